package input_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"math"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/input"
	"github.com/evenwatt/evenwatt/internal/input/config"
	"github.com/evenwatt/evenwatt/internal/input/describe"
	"github.com/evenwatt/evenwatt/internal/input/inputtest"
	"github.com/evenwatt/evenwatt/internal/model"
)

// refused checks that an error names the file and is safe to print.
func refused(t rapid.TB, err error) bool {
	t.Helper()
	if _, named := errors.AsType[*input.Error](err); err != nil && (!named || strings.ContainsAny(err.Error(), "\x1b\n")) {
		t.Fatalf("error %q", err)
	}
	return err != nil
}

func isFinite(value float64) bool { return !math.IsNaN(value) && !math.IsInf(value, 0) }

// TestAnyMixOfColumns reaches layouts that random bytes seldom do: it builds tables from meaningful headers and values.
func TestAnyMixOfColumns(t *testing.T) {
	words := rapid.SampledFrom(strings.Fields(`start end arrival departure date time hour duration charging connected energy kWh Wh meter
		capacity soc target max kW stated timezone id charger phases price EUR/MWh area sequence unit load UTC year month day minute export T1 driver`))
	values := rapid.SampledFrom([]string{"", "NaN", "0", "1", "-3", "25", "0,5", "1.234", "45364.5", "1e300", "80%", "5 kWh", "x", "PDT", "Europe/Oslo",
		"02:30", "24:00", "00 - 01", "2024-10-27", "2024-10-27 02:30", "2024-03-31 02:30", "2024-10-28T06:00Z", "3/4/24 2:30 PM"})
	roles := rapid.SampledFrom(strings.Fields(`arrival arrival_time departure departure_time duration charging_time energy meter_start meter_stop
		capacity soc max_power timezone start start_time end price area load year month day minute quarter`))
	kinds := rapid.SampledFrom([]input.Kind{"", input.KindSessions, input.KindPrices, input.KindLoad})
	berlin := zone(t, "Europe/Berlin")
	rapid.Check(t, func(t *rapid.T) {
		rows := make([]string, rapid.IntRange(1, 6).Draw(t, "rows"))
		for range rapid.IntRange(2, 7).Draw(t, "columns") {
			rows[0] += strings.Join(rapid.SliceOfN(words, 1, 3).Draw(t, "header"), " ") + ";"
			usual := values.Draw(t, "usual")
			for row := 1; row < len(rows); row++ {
				rows[row] += rapid.OneOf(rapid.Just(usual), values).Draw(t, "value") + ";"
			}
		}
		opts := input.Options{Zone: berlin, Columns: rapid.MapOfN(roles, rapid.SampledFrom([]string{"1", "2", "none", "1+2", "*"}), 0, 4).Draw(t, "mapped")}
		opts.TimeMarks = rapid.SampledFrom([]string{"", "", "start", "end", "within"}).Draw(t, "marks")
		opts.Counter = rapid.SampledFrom([]*bool{nil, nil, nil, new(true)}).Draw(t, "counter")
		found, err := input.Inspect(input.StandardInput, kinds.Draw(t, "kind"), input.Files{Stdin: strings.NewReader(strings.Join(rows, "\n"))}, opts)
		if refused(t, err) {
			return
		}
		for _, s := range found.Sessions {
			if err := s.Validate(); err != nil {
				t.Fatalf("session %+v: %v", s, err)
			}
		}
		if found.Series != nil {
			checkIntervals(t, found.Series.Values)
		}
		if _, err := json.Marshal(describe.New(found).JSON()); err != nil {
			t.Fatal(err)
		}
	})
}

func checkIntervals(t rapid.TB, values model.Series) {
	t.Helper()
	for i, interval := range values {
		if !interval.End.After(interval.Start) || !isFinite(interval.Value) || (i > 0 && interval.Start.Before(values[i-1].End)) {
			t.Fatalf("interval %d of %v", i, values)
		}
	}
}

func FuzzSessions(f *testing.F) {
	f.Add([]byte(plainHeader + goodRow))
	f.Add([]byte("Datum;Von;Bis;Meter start;Meter stop;id;phases\n13.03.24;18:30;07:15;1.000,5;2.000;a;1\n3/4/24;2:30 PM;24:00;1;9;a;3"))
	f.Add([]byte("start\tduration\tcapacity\tsoc\tcharging time\n45364.5\t1 day 2:00:00\t50 kWh\t20%\tPT1H"))
	f.Add([]byte(`{"_items": [{"connectionTime": "Tue, 07 Sep 2021 15:00:00 GMT", "disconnectTime": 1631056000, "kWhDelivered": 9.5, "userInputs": [{"requestedDeparture": null}]}]}`))
	berlin := zone(f, "Europe/Berlin")
	f.Fuzz(func(t *testing.T, data []byte) {
		got, err := input.ReadSessions("f", bytes.NewReader(data), input.Options{Zone: berlin})
		if refused(t, err) {
			return
		}
		ids := map[string]bool{"": true}
		for i, s := range got.List {
			if err := s.Validate(); err != nil || ids[s.ID] || (i > 0 && s.Arrival.Before(got.List[i-1].Arrival)) {
				t.Fatalf("session %+v: %v", s, err)
			}
			ids[s.ID] = true
		}
		accounted := len(got.List)
		for _, skip := range got.Skipped {
			accounted += skip.Count
		}
		if accounted < got.Rows {
			t.Fatalf("%d of %d rows are accounted for", accounted, got.Rows)
		}
	})
}

func FuzzTariff(f *testing.F) {
	for _, seed := range []string{smard, nordPool, byArea, "Data;Ora;PUN\n20241027;1;100\n20241027;25;130", "interval end,price\n2024-10-27 02:00,1\n2024-10-27 02:00,2",
		marketDocument(marketSeries(1, "A03", "2025-09-30T20:00Z", "2025-09-30T22:00Z", "PT60M", "50")),
		`{"unix_seconds": [1704067200, 1704068100], "price": [1, null]}`,
		`{"items": [{"energyratestructure": [[{"rate": 1}]], "energyweekdayschedule": [[0]], "flatdemandmonths": [0]}]}`,
		"demand_charges: [{name: a, price: 1, days: mon}]\nrates:\n- {months: jun-sep, from: '8:00', to: '9:00', price: 1}\n- price: 2",
	} {
		f.Add([]byte(seed))
	}
	berlin := zone(f, "Europe/Berlin")
	f.Fuzz(func(t *testing.T, data []byte) {
		tariff, _, err := inputtest.ParseTariff("f", data, input.Options{Zone: berlin})
		if refused(t, err) {
			return
		}
		checkIntervals(t, tariff.Prices)
		if day := time.Date(2024, 10, 27, 0, 0, 0, 0, berlin); !isFinite(tariff.MeanPrice(day, day.AddDate(0, 0, 1))) {
			t.Fatalf("no finite price in %+v", tariff)
		}
	})
}

func FuzzLoad(f *testing.F) {
	f.Add([]byte("200,1,E1,1,E1,,M,kWh,60,\n300,20240701" + strings.Repeat(",1", 24) + ",A"))
	f.Add([]byte("OMIE - Mercado de electricidad;26/03/2023\n;1;2;3;4;5;6;7;8;9;10;11;12;13;14;15;16;17;18;19;20;21;22;23\nPrecio;1;2"))
	f.Add([]byte("Month,Day,Hour,kWh T1,kWh T2\n2,29,0,100,\n2,29,1,101,5\n2,29,2,0,6"))
	f.Add([]byte(`<feed><entry><content><ReadingType><uom>72</uom></ReadingType><IntervalBlock><IntervalReading><timePeriod><duration>900</duration>` +
		`<start>1704067200</start></timePeriod><value>7</value></IntervalReading></IntervalBlock></content></entry></feed>`))
	f.Add([]byte(`[{"unit": "kW", "a": [{"t": 1704067200, "v": 1}` + strings.Repeat(`, {"t": 1704068100, "v": 2}`, 8) + "]}]"))
	f.Add([]byte(`{"data": {"kW": {"1704067200": 1, "1704068100": null}, "0": {"a": [2]}}}`))
	f.Add([]byte(`{"columns": ["kW"], "index": [1704067200, 1704068100, 1704069000], "data": [[1], [null], [2]]}`))
	berlin := zone(f, "Europe/Berlin")
	f.Fuzz(func(t *testing.T, data []byte) {
		found, err := input.Inspect(input.StandardInput, "", input.Files{Stdin: bytes.NewReader(data)}, input.Options{Zone: berlin})
		if !refused(t, err) && found.Series != nil {
			checkIntervals(t, found.Series.Values)
		}
	})
}

func FuzzSite(f *testing.F) {
	f.Add([]byte(config.StarterSite))
	f.Add([]byte("circuits: [&a {id: a, limits: [{days: mon, max_kw: 1}]}, {<<: *a, id: b, parent: a}]\nchargers:\n- {id: !!str c, wiring: dc, max_kw: 5}\nsolar: {kw: 1}"))
	f.Fuzz(func(t *testing.T, data []byte) {
		site, _, err := inputtest.ParseSite("f", data, input.Options{})
		if refused(t, err) {
			return
		}
		if _, err := grid.New(site, model.Unlimited()); err != nil {
			t.Fatalf("the site was read, but: %v", err)
		}
	})
}
