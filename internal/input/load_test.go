package input_test

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/evenwatt/evenwatt/internal/input"
)

// load reads files whose texts are given; an empty text is no file.
func load(files input.Files, opts input.Options, sessions, site, tariff string) (*input.Inputs, error) {
	texts := fstest.MapFS{"prices.csv": {Data: []byte(hourlyPrices(1, 2))}}
	for path, file := range map[*string][2]string{&files.Sessions: {"s.csv", sessions}, &files.Site: {"site.yaml", site}, &files.Tariff: {"tariff", tariff}} {
		if file[1] != "" {
			*path, texts[file[0]] = file[0], &fstest.MapFile{Data: []byte(file[1])}
		}
	}
	files.FS = texts
	return input.Load(files, opts)
}

// hourlyPrices covers days of June 2024, in UTC.
func hourlyPrices(days ...int) string {
	text := "time,EUR/MWh\n"
	for _, day := range days {
		for hour := range 24 {
			text += fmt.Sprintf("2024-06-%02dT%02d:00Z,100\n", day, hour)
		}
	}
	return text
}

func TestWhoseZoneCounts(t *testing.T) {
	const (
		naive    = plainHeader + "2024-06-01 12:00,2024-06-01 18:00,10,11\n"
		site     = "timezone: Europe/Berlin"
		zoneless = "rates: [{from: '12:00', to: '13:00', price: 1}, {price: 0}]"
		tariff   = "timezone: Asia/Shanghai\n" + zoneless
	)
	for _, c := range []struct{ flag, sessions, site, tariff, arrival, tariffZone string }{
		{"America/New_York", naive, site, tariff, "2024-06-01T12:00-04:00", "Asia/Shanghai"},
		{"", naive, site, tariff, "2024-06-01T12:00+02:00", "Asia/Shanghai"},
		{"", naive, "", tariff, "2024-06-01T12:00+08:00", "Asia/Shanghai"},
		{"", naive, site, zoneless, "2024-06-01T12:00+02:00", "Europe/Berlin"},
		{"UTC", naive, site, zoneless, "2024-06-01T12:00Z", "Europe/Berlin"},
		{"", naive, "", zoneless, "2024-06-01T12:00Z", "UTC"},
		{"", plainHeader + "2024-03-09T12:00-08:00,2024-03-10T12:00-07:00,10,11", "", zoneless, "2024-03-09T12:00-08:00", "America/Los_Angeles"},
	} {
		var opts input.Options
		if c.flag != "" {
			opts.Zone = zone(t, c.flag)
		}
		in, err := load(input.Files{}, opts, c.sessions, c.site, c.tariff)
		if err != nil {
			t.Fatal(err)
		}
		if !in.Sessions[0].Arrival.Equal(at(t, c.arrival)) || in.Tariff.Zone.String() != c.tariffZone {
			t.Errorf("%+v: arrival %v, tariff in %v", c, in.Sessions[0].Arrival, in.Tariff.Zone)
		}
		if c.site == "" && c.tariff == zoneless {
			wantNote(t, in.Notes, "neither site nor tariff names a time zone", c.tariffZone)
		}
	}
}

func TestPeriod(t *testing.T) {
	sessions := plainHeader
	for _, arrival := range []string{"05-31 23:59", "06-01 00:00", "06-30 23:59", "07-01 00:00"} {
		sessions += "2024-" + arrival + ",2024-07-02 00:00,10,11\n"
	}
	for period, lines := range map[[2]string][]int{
		{"2024-06", "2024-06"}: {3, 4}, {"2024-06-01", "2024-06-30"}: {3, 4}, {"", "2024-06-01T00:00"}: {2}, {"2024", ""}: {2, 3, 4, 5},
		{"2024-06-30T21:59Z", ""}: {4, 5}, {"2025", ""}: nil,
	} {
		from, fromErr := input.ParseBound(period[0])
		to, toErr := input.ParseBound(period[1])
		if fromErr != nil || toErr != nil {
			t.Fatal(fromErr, toErr)
		}
		in, err := load(input.Files{From: from, To: to}, input.Options{Zone: zone(t, "Europe/Berlin")}, sessions, "", "")
		if lines == nil {
			wantError(t, err, "no session arrives", "2024-05-31 23:59 to 2024-07-02")
		} else if err != nil || !slices.Equal(in.Lines, lines) {
			t.Errorf("%v: lines %v, %v", period, in.Lines, err)
		}
	}
	_, err := input.ParseBound("01/02/2024")
	wantError(t, err, "2019-06-30")
}

func TestSeriesMustCoverTheSessions(t *testing.T) {
	stay := func(from, to string) string { return fmt.Sprintf("2024-%sZ,2024-%sZ,10,11\n", from, to) }
	_, err := load(input.Files{}, input.Options{}, plainHeader+stay("07-01T08:00", "07-01T18:00"), "", hourlyPrices(1, 2))
	wantError(t, err, "tariff:", "2024-06-01 00:00 to 2024-06-03 00:00", "2024-07-01 08:00 to 2024-07-01 18:00")
	_, err = load(input.Files{}, input.Options{}, plainHeader+stay("05-31T23:00", "06-01T18:00"), "", "prices: prices.csv")
	wantError(t, err, "2024-05-31 23:00")
	_, err = load(input.Files{}, input.Options{}, plainHeader+stay("06-01T08:00", "06-05T18:00"), "", hourlyPrices(1, 5))
	wantError(t, err, "gap from 2024-06-02 00:00 to 2024-06-05 00:00")
	_, err = load(input.Files{}, input.Options{}, plainHeader+stay("07-01T08:00", "07-01T18:00"), "solar: {file: prices.csv, column: 2, unit: kW}", "")
	wantError(t, err, "site.yaml:", "solar values cover")

	// A departure beyond the published prices is planned on those of the day before.
	in, err := load(input.Files{}, input.Options{}, plainHeader+stay("06-02T18:00", "06-03T07:00"), "", "prices: prices.csv\nsurcharge: 0.2")
	if err != nil {
		t.Fatal(err)
	}
	wantNote(t, in.Notes, "end before the last departure")
	wantPrices(t, in.Tariff, map[string]float64{"2024-06-03T06:00Z": 0.3})
	start := at(t, "2024-06-02T18:00Z")
	if err := input.CheckCoverage(in.Tariff, start, start.Add(30*time.Hour)); err != nil {
		t.Error(err)
	}
	wantError(t, input.CheckCoverage(in.Tariff, start, start.Add(100*time.Hour)), "prices cover")
}

func TestSessionsOnASite(t *testing.T) {
	const site = "line_voltage: 400\nchargers:\n- {id: fast, wiring: dc, max_kw: 150}"
	const sessions = "charger,arrival,departure,kWh\nfast,2024-06-01T08:00Z,2024-06-01T18:00Z,10\n"
	for defaultKW, want := range map[*float64]float64{nil: 150, new(11.0): 11} {
		if in, err := load(input.Files{}, input.Options{DefaultKW: defaultKW}, sessions, site, ""); err != nil || in.Sessions[0].MaxKW != want {
			t.Errorf("%+v, %v; want %g kW", in.Sessions, err, want)
		}
	}
	_, err := load(input.Files{}, input.Options{}, strings.Replace(sessions, "fast", "slow", 1), site, "")
	wantError(t, err, "s.csv, line 2", `"slow"`, "site.yaml", "charger=none")
}

func TestAbsurdHorizon(t *testing.T) {
	_, err := load(input.Files{}, input.Options{}, plainHeader+goodRow+strings.ReplaceAll(goodRow, "2024", "2094")+goodRow, "", "")
	wantError(t, err, "s.csv, line 3", "20 years", "2094-03-14")
}

func TestSessionsWithoutAFreeOutletAreNoted(t *testing.T) {
	const site = "timezone: UTC\nline_voltage: 400\ncharger_defaults: {wiring: L1, max_amps: 16}\nchargers: [{id: A}, {id: B, connectors: 2}]"
	for _, c := range []struct{ stays, line string }{
		{"A,08,10 A,10,12 B,08,12 B,09,12", ""},
		{"A,08,10 A,09,12", "line 3"},
		{"B,08,12 B,08,12 B,11,13", "line 4"},
		{",08,12 ,08,12 A,08,12 ,09,10 ,12,13", "line 5"},
	} {
		sessions := "charger,arrival,departure,energy_kwh,max_kw\n"
		for stay := range strings.FieldsSeq(c.stays) {
			part := strings.Split(stay, ",")
			sessions += fmt.Sprintf("%s,2024-06-01 %s:00,2024-06-01 %s:00,5,11\n", part[0], part[1], part[2])
		}
		in, err := load(input.Files{}, input.Options{}, sessions, site, "")
		switch {
		case err != nil:
			t.Fatal(err)
		case c.line != "":
			wantNote(t, in.Notes, "1 session found no free outlet (at "+c.line+")")
		case len(in.Notes) > 0:
			t.Errorf("%s: notes %q", c.stays, in.Notes)
		}
	}
}

func TestSessionsAreNotTakenForPrices(t *testing.T) {
	for _, header := range []string{"arrival,departure,energy_kwh", "Beginn,Ende,Energie (kWh)"} {
		sessions := header + "\n2024-06-01 12:00,2024-06-01 18:00,10\n"
		_, err := load(input.Files{}, input.Options{}, sessions, "", sessions)
		wantError(t, err, "tariff, line 1", "charging sessions, not prices", "--column price=")
	}
	const withVolume = "start,end,price (EUR/MWh),volume (MWh)\n2024-06-01 00:00,2024-06-02 00:00,80,1200\n"
	if _, err := load(input.Files{}, input.Options{}, plainHeader+"2024-06-01 12:00,2024-06-01 18:00,10,11\n", "", withVolume); err != nil {
		t.Error(err)
	}
}

func TestSortingKeepsEachSessionWithItsLine(t *testing.T) {
	const rows = 60
	text := "id," + plainHeader
	for i := range rows {
		text += fmt.Sprintf("%d,2024-06-01 12:%02d,2024-06-01 18:00,10,%d\n", i+2, i*i%23, 11*(i%2))
	}
	got := read(t, text, input.Options{})
	for i, s := range got.List {
		line := got.Lines[i]
		if s.ID != strconv.Itoa(line) || got.PowerAssumed[i] != (line%2 == 0) {
			t.Errorf("session %s has line %d, and its power assumed: %v", s.ID, line, got.PowerAssumed[i])
		}
		if i > 0 && cmp.Or(got.List[i-1].Arrival.Compare(s.Arrival), got.Lines[i-1]-line) >= 0 {
			t.Errorf("line %d comes after line %d", line, got.Lines[i-1])
		}
	}
}
