package input_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/evenwatt/evenwatt/internal/input"
	"github.com/evenwatt/evenwatt/internal/model"
)

const (
	plainHeader = "arrival,departure,energy_kwh,max_kw\n"
	goodRow     = "2024-03-13T18:00Z,2024-03-14T06:00Z,10,11\n"
)

func TestEveryColumnOfThePlainFile(t *testing.T) {
	got := read(t, "id,charger,arrival,departure,energy_kwh,capacity_kwh,soc,target_soc,max_kw,phases,priority,stated_departure\n"+
		"late,B,2024-03-13T20:00Z,2024-03-14T06:00Z,,60,0.25,,11,,,\n"+
		"007,A,2024-03-13T18:00Z,2024-03-14T06:00Z,10,,,,3.7,1,2.5,2024-03-14T07:00Z\n", input.Options{Strict: true})
	want := []model.Session{
		{ID: "007", Charger: "A", Arrival: at(t, "2024-03-13T18:00Z"), Departure: at(t, "2024-03-14T06:00Z"),
			StatedDeparture: at(t, "2024-03-14T07:00Z"), EnergyKWh: 10, MaxKW: 3.7, Phases: 1, Priority: 2.5},
		{ID: "late", Charger: "B", Arrival: at(t, "2024-03-13T20:00Z"), Departure: at(t, "2024-03-14T06:00Z"), EnergyKWh: 45, MaxKW: 11},
	}
	if fmt.Sprint(got.List) != fmt.Sprint(want) || !slices.Equal(got.Lines, []int{3, 2}) {
		t.Errorf("got %v on lines %v\nwant %v", got.List, got.Lines, want)
	}
}

func TestDirtyRowsAreSkippedOrRefused(t *testing.T) {
	for row, reason := range map[string]string{
		"2024-03-13T18:00Z,2024-03-14T06:00Z,NaN,11":   "no energy",
		"2024-03-13T18:00Z,2024-03-14T06:00Z,Inf,11":   "energy is not a number",
		"2024-03-13T18:00Z,2024-03-14T06:00Z,1e999,11": "energy is not a number",
		"2024-03-13T18:00Z,2024-03-14T06:00Z,5 kg,11":  "energy is not a number",
		"2024-03-13T18:00Z,2024-03-14T06:00Z,0,11":     "zero energy",
		"2024-03-13T18:00Z,2024-03-14T06:00Z,-4,11":    "negative energy",
		"2024-03-13T18:00Z,2024-03-14T06:00Z,1e9,11":   "energy above 100000 kWh",
		"2024-03-13T18:00Z,2024-03-14T06:00Z,10,-11":   "negative power",
		"2024-03-13T18:00Z,2024-03-14T06:00Z,10,5,11":  "more cells than the header",
		"2024-03-13T18:00Z,2024-03-13T18:00Z,10,11":    "departure is not after arrival",
		"2024-03-13T18:00Z,,10,11":                     "no departure",
		"soon,2024-03-14T06:00Z,10,11":                 "arrival is not a date and time",
		`"2024-03-13T18:00Z,2024-03-14T06:00Z,10,11`:   "arrival is not a date and time",
		"2023-02-29T18:00Z,2023-03-01T06:00Z,10,11":    "arrival is on a day that does not exist",
		"2024-03-13T18:00Z,9999-03-14T06:00Z,10,11":    "departure is outside the years 1990 to 2099",
		"2024-03-13T18:00Z,2034-03-14T06:00Z,10,11":    "stay is longer than 366 days",
	} {
		t.Run(reason, func(t *testing.T) {
			file := plainHeader + goodRow + "\n" + row + "\n" + goodRow
			got := read(t, file, input.Options{})
			if got.Rows != 3 || len(got.List) != 2 || len(got.Skipped) != 1 || got.Skipped[0].Reason != reason {
				t.Fatalf("%d rows, %d usable, skipped %v", got.Rows, len(got.List), got.Skipped)
			}
			wantNote(t, got.Messages(), "s.csv", "line 4", reason)
			_, err := input.ReadSessions("s.csv", strings.NewReader(file), input.Options{Strict: true})
			wantError(t, err, "s.csv, line 4", reason)
			_, err = input.ReadSessions("s.csv", strings.NewReader(plainHeader+row), input.Options{})
			wantError(t, err, "s.csv, line 2", reason)
		})
	}
}

func TestFilesThatHoldNoSessions(t *testing.T) {
	for file, parts := range map[string][]string{
		"":                                   {"empty"},
		"arrival,energy_kwh\n2024-03-13,5":   {"line 1", "no column for the departure", "--column departure="},
		"departure,energy_kwh\n2024-03-13,5": {"line 1", "no column for the arrival"},
		"arrival,departure\n2024-03-13,2024-03-14":                         {"line 1", "no column for the energy", `"arrival", "departure"`},
		"arrival,departure,soc\n2024-03-13,2024-03-14,0.5":                 {"no column for the energy"},
		"start,charging time,kWh\n2024-03-13 18:00,01:30:00,5":             {"no departure", "nothing can be shifted", "duration=charging time"},
		"arrival,departure,capacity_kwh,soc\n2024-03-13,2024-03-14,50,120": {"line 2", "state of charge"},
		"Dear customer\nthank you":                                         {"not a table"},
		"<html></html>":                                                    {"web page"},
		"chargers:\n  - {id: a, max_amps: 16}":                             {"site file"},
		"a,b\n1,\x002\n":                                                   {"line 2", "NUL"},
		"\xd0\xcf\x11\xe0":                                                 {"save it as xlsx"},
		"\x1f\x8bcut":                                                      {"gzip file is damaged"},
		"PK\x03\x04cut":                                                    {"damaged"},
		"[{\"a\": 1}\n}":                                                   {"line 2", "JSON"},
	} {
		_, err := input.ReadSessions("s.csv", strings.NewReader(file), input.Options{})
		wantError(t, err, append(parts, "s.csv")...)
	}
	if got := read(t, plainHeader, input.Options{}); len(got.List) != 0 {
		t.Errorf("a header alone gave %v", got.List)
	}
}

func TestOrderOfDayAndMonth(t *testing.T) {
	file := func(dates ...string) (text string) {
		for _, date := range dates {
			text += fmt.Sprintf("%s 08:00,%[1]s 17:00,10,11\n", date)
		}
		return plainHeader + text
	}
	for name, c := range map[string]struct {
		file, order, first string
		noted              bool
	}{
		"a late row decides":      {file("02/03/2024", "04/03/2024", "04/13/2024"), "", "2024-02-03", false},
		"dots":                    {file("02.03.2024"), "", "2024-03-02", false},
		"neighbouring days":       {file("03/02/2024", "03/03/2024", "03/04/2024"), "", "2024-03-02", true},
		"nothing to go by":        {file("02/03/2024"), "", "2024-03-02", true},
		"the flag":                {file("02/03/2024"), "mdy", "2024-02-03", false},
		"the file proves another": {file("13/03/2024"), "mdy", "2024-03-13", true},
		"two spellings":           {file("2024-03-20", "13/03/24"), "", "2024-03-13", false},
		"another spelling hints":  {file("02-03-2024", "03/14/2024"), "", "2024-02-03", true},
		"a short year first":      {file("24-03-01", "24-03-02", "24-03-29"), "", "2024-03-01", true},
	} {
		t.Run(name, func(t *testing.T) {
			got := read(t, c.file, input.Options{Zone: time.UTC, DateOrder: c.order, Strict: true})
			noted := strings.Contains(strings.Join(got.Notes, " "), "--date-order")
			if first := got.List[0].Arrival.Format(time.DateOnly); first != c.first || noted != c.noted {
				t.Errorf("first day %s, notes %q", first, got.Notes)
			}
		})
	}
	_, err := input.ReadSessions("s.csv", strings.NewReader(file("13/03/2024", "03/14/2024")), input.Options{})
	wantError(t, err, "line 2", "line 3", "--date-order")
}

func TestGuessesAreNamedWithTheirFlag(t *testing.T) {
	const header, times = "start;end;energy\n", "2024-03-13 18:00;2024-03-14 06:00;"
	for _, c := range []struct {
		energy, flag string
		opts         input.Options
		kWh          float64
	}{
		{"8000", "--unit energy=", input.Options{}, 8},
		{"8000", "--timezone", input.Options{Units: map[string]string{"energy": "kWh"}}, 8000},
		{"1,234", "--decimal", input.Options{}, 1.234},
		{"1.234", "--decimal", input.Options{Units: map[string]string{"energy": "Wh"}}, 1.234},
		{"1,234", "--default-kw", input.Options{Decimal: "point", Units: map[string]string{"energy_kwh": "kWh"}}, 1234},
	} {
		got := read(t, header+times+c.energy, c.opts)
		if wantNote(t, got.Notes, c.flag); !near(got.List[0].EnergyKWh, c.kWh) {
			t.Errorf("%s with %+v is %g kWh, want %g", c.energy, c.opts, got.List[0].EnergyKWh, c.kWh)
		}
	}
}

func TestColumnsMappedByHand(t *testing.T) {
	const row = "x1,2024-03-13 18:00,2024-03-14 06:00,9000,90\n"
	for file, columns := range map[string]map[string]string{
		"Bil,Kom,Gikk,Mengde,Tid\n" + row: {"arrival": "kom", "departure": "Gikk", "energy": "MENGDE"},
		row:                               {"arrival": "2", "departure": "3", "energy": "4"},
		"charger,arrival,departure,kWh,Tid\n" + row: {"charger": "none"},
	} {
		s := read(t, file, input.Options{Columns: columns, Units: map[string]string{"energy": "Wh"}}).List[0]
		if s.Departure.Sub(s.Arrival) != 12*time.Hour || s.EnergyKWh != 9 || s.Charger != "" {
			t.Errorf("%v gave %+v", columns, s)
		}
	}
	s := read(t, "charger,arrival,departure,Wh,Tid\n"+row, input.Options{Columns: map[string]string{"duration": "Tid"}, Units: map[string]string{"duration": "min"}}).List[0]
	if s.Departure.Sub(s.Arrival) != 90*time.Minute {
		t.Errorf("a mapped duration gave %+v", s)
	}
	_, err := input.ReadSessions("s.csv", strings.NewReader(plainHeader+goodRow), input.Options{Columns: map[string]string{"energy": "Menge"}})
	wantError(t, err, `no column "Menge"`, `"energy_kwh"`)
}

func TestPowerIsAssumedAndRaised(t *testing.T) {
	const file = "start,end,charging time,kWh\n" +
		"2024-03-13T10:00Z,2024-03-13T20:00Z,5:00:00,10\n" +
		"2024-03-13T11:00Z,2024-03-13T20:00Z,1:00:00,22\n" +
		"2024-03-13T12:00Z,2024-03-13T12:30Z,,25\n" +
		"2024-03-13T13:00Z,2024-03-13T13:01Z,,40\n"
	for defaultKW, want := range map[*float64][]float64{nil: {7, 22, 50, 400}, new(30.0): {30, 30, 50, 400}} {
		for i, s := range read(t, file, input.Options{DefaultKW: defaultKW}).List {
			if s.MaxKW != want[i] {
				t.Errorf("session %d has %g kW, want %g", i, s.MaxKW, want[i])
			}
		}
	}
	got := read(t, plainHeader+"2024-03-13T10:00Z,2024-03-13T11:00Z,50,11\n2024-03-13T12:00Z,2024-03-13T20:00Z,5,NaN\n", input.Options{})
	if wantNote(t, got.Notes, "max_kw", "NaN", "line 3"); got.List[0].MaxKW != 11 {
		t.Errorf("a given power became %g", got.List[0].MaxKW)
	}
}

func TestWordsInOptionalColumnsLeaveARowUsable(t *testing.T) {
	const file = "arrival,departure,energy_kwh,max_kw,priority\n2024-03-13T10:00Z,2024-03-13T20:00Z,5,unknown,high\n"
	got := read(t, file, input.Options{})
	wantNote(t, got.Notes, "line 2", `"max_kw" is "unknown"`)
	wantNote(t, got.Notes, `"priority" does not hold numbers`)
	_, err := input.ReadSessions("s.csv", strings.NewReader(file), input.Options{Strict: true})
	wantError(t, err, "line 2: power is not a number")
}

func TestStaysAcrossClockChanges(t *testing.T) {
	for times, want := range map[string]time.Duration{
		"2024-03-30 22:00,2024-03-31 06:00": 7 * time.Hour,
		"2024-10-26 22:00,2024-10-27 06:00": 9 * time.Hour,
		"2024-10-27 02:40,2024-10-27 02:10": 30 * time.Minute,
		"2024-10-27 02:10,2024-10-27 02:40": 30 * time.Minute,
		"2024-03-31 02:40,2024-03-31 03:10": 30 * time.Minute,
	} {
		s := read(t, plainHeader+times+",1,11", input.Options{Zone: zone(t, "Europe/Berlin")}).List[0]
		if got := s.Departure.Sub(s.Arrival); got != want {
			t.Errorf("%s lasts %v, want %v", times, got, want)
		}
	}
}

func TestACNData(t *testing.T) {
	const record = `{"connectionTime": "Tue, 07 Sep 2021 15:00:00 GMT", "disconnectTime": "Tue, 07 Sep 2021 23:00:00 GMT",
		"kWhDelivered": 9.5, "sessionID": "same", "spaceID": "A", "timezone": "America/Los_Angeles", "userInputs": %s}`
	file := `{"_meta": {"site": "x"}, "_items": [` + fmt.Sprintf(record, "null") + ",\n" + fmt.Sprintf(record,
		`[{"kWhRequested": 20, "requestedDeparture": "Tue, 07 Sep 2021 18:00:00 GMT"}, {"kWhRequested": 20, "requestedDeparture": "Tue, 07 Sep 2021 21:00:00 GMT"}]`)
	got := read(t, file+"]}", input.Options{Strict: true})
	first, second := got.List[0], got.List[1]
	if !first.StatedDeparture.IsZero() || !second.StatedDeparture.Equal(at(t, "2021-09-07T18:00Z")) || second.EnergyKWh != 9.5 ||
		second.ID != "same#2" || got.Zone.String() != "America/Los_Angeles" || !slices.Equal(got.Lines, []int{1, 3}) {
		t.Errorf("read %+v on lines %v in %v", got.List, got.Lines, got.Zone)
	}
	cut := read(t, file+`, {"connectionTime": "Tue`, input.Options{})
	if wantNote(t, cut.Messages(), "breaks off"); len(cut.List) != 2 {
		t.Errorf("a download that broke off gave %d sessions", len(cut.List))
	}
}

func TestTextFromAFileCannotSteerATerminal(t *testing.T) {
	got := read(t, "id,arrival,departure,energy_kwh\na\x1b[2Jb,2024-03-13T18:00Z,2024-03-14T06:00Z,10\nc,\x1b[31m,x,1\n", input.Options{})
	if all := got.List[0].ID + strings.Join(got.Messages(), ""); strings.Contains(all, "\x1b") {
		t.Errorf("an escape is left in %q", all)
	}
}

// TestAnySpellingReadsTheSame writes random sessions in a random style and reads them back.
func TestAnySpellingReadsTheSame(t *testing.T) {
	berlin := zone(t, "Europe/Berlin")
	rapid.Check(t, func(t *rapid.T) {
		separator := rapid.SampledFrom([]string{",", ";", "\t", "|"}).Draw(t, "separator")
		layout := rapid.SampledFrom([]string{time.RFC3339, time.RFC1123, time.DateTime, time.UnixDate, "02.01.2006 15:04", "2/1/06 15:04",
			"1/2/2006 3:04:05 PM", "2-Jan-06 15:04", "January 2, 2006 at 3:04 pm", "20060102T1504", "2006/01/02 15:04:05-07"}).Draw(t, "layout")
		mark := rapid.SampledFrom([]string{".", ","}).Draw(t, "mark")
		changeCase := []func(string) string{strings.ToUpper, strings.ToLower, strings.Clone}[rapid.IntRange(0, 2).Draw(t, "case")]
		order := rapid.Permutation([]int{0, 1, 2}).Draw(t, "order")
		text := rapid.SampledFrom([]string{"", "Export, all sites; 2024\n\n"}).Draw(t, "title")
		write := func(cells ...string) {
			for i, column := range order {
				if strings.Contains(cells[column], separator) {
					cells[column] = `"` + cells[column] + `"`
				}
				text += cells[column] + []string{separator, separator, "\r\n"}[i]
			}
		}
		write(changeCase("connectionTime"), changeCase("Ladeende"), changeCase("TotalEnergy (kWh)"))
		var want []model.Session
		arrival := time.Date(2024, 5, 13, 0, 0, 0, 0, berlin)
		for range rapid.IntRange(1, 6).Draw(t, "rows") {
			arrival = arrival.Add(time.Duration(rapid.IntRange(1, 2000).Draw(t, "wait")) * time.Minute)
			departure := arrival.Add(time.Duration(rapid.IntRange(1, 2000).Draw(t, "stay")) * time.Minute)
			kWh := float64(rapid.IntRange(1, 9999).Draw(t, "energy")) / 100
			want = append(want, model.Session{Arrival: arrival, Departure: departure, EnergyKWh: kWh})
			write(arrival.Format(layout), departure.Format(layout), strings.Replace(fmt.Sprint(kWh), ".", mark, 1))
		}
		got, err := input.ReadSessions("s.csv", strings.NewReader(text), input.Options{Zone: berlin, Strict: true})
		if err != nil {
			t.Fatalf("%v in\n%s", err, text)
		}
		if !slices.EqualFunc(got.List, want, func(a, b model.Session) bool {
			return a.Arrival.Equal(b.Arrival) && a.Departure.Equal(b.Departure) && a.EnergyKWh == b.EnergyKWh
		}) {
			t.Fatalf("read %v from\n%s", got.List, text)
		}
	})
}
