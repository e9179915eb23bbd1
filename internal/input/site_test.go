package input_test

import (
	"reflect"
	"regexp"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/evenwatt/evenwatt/internal/input"
	"github.com/evenwatt/evenwatt/internal/input/config"
	"github.com/evenwatt/evenwatt/internal/input/inputtest"
	"github.com/evenwatt/evenwatt/internal/model"
)

func TestSiteFile(t *testing.T) {
	site, notes, err := inputtest.ParseSite("site.yaml", []byte(`
name: Depot
timezone: Europe/Berlin
line_voltage: 400
first_kwh: 5
departure_margin: 1h 30min
tags: [0123, 1e3]
meter: {worst_case_kw: 20, stale_after: 45s, modbus: {address: "meter:502", power: {register: 0x34, type: float32}}}
circuits:
  - {id: garage, parent: main, max_amps: 0}
  - id: main
    max_amps: 63
    limits:
      - {months: nov-feb, days: [sat, Sunday], from: 22:00, to: 6:30, max_kw: 20}
charger_defaults: {circuit: garage, max_amps: 32, wiring: "L1,L2,L3", password: 007, ocpp: 1.6}
chargers:
  - &rotated {id: 010, wiring: [L2, L3, L1], connectors: 2, never_pause: yes}
  - {<<: *rotated, id: b, min_amps: 0, step_amps: 0, password: "${B}"}
  - {id: c, wiring: dc, max_kw: 50, circuit: main}
`), input.Options{})
	if err != nil || len(notes) > 0 {
		t.Fatal(err, notes)
	}
	none, rotated, live := model.Unlimited(), model.Wiring{Lines: [3]uint8{2, 3, 1}}, model.LiveCharger{Password: "007", OCPP: "1.6"}
	winterWeekends := model.Period{Months: 1<<11 | 1<<12 | 1<<1 | 1<<2, Days: 1<<time.Saturday | 1<<time.Sunday, FromMinute: 22 * 60, ToMinute: 390}
	for _, pair := range [][2]any{
		{site.Circuits, []model.Circuit{
			{ID: "garage", Parent: "main", Rating: model.Rating{MaxKW: none}},
			{ID: "main", Rating: model.Rating{MaxAmps: 63, MaxKW: none}, Timed: []model.TimedRating{{When: winterWeekends, Rating: model.Rating{MaxAmps: 63, MaxKW: 20}}}},
		}},
		{site.Chargers, []model.Charger{
			{ID: "010", Circuit: "garage", Wiring: rotated, MinAmps: 6, MaxAmps: 32, StepAmps: 1, MaxKW: none, Connectors: 2, NeverPause: true, Live: live},
			{ID: "b", Circuit: "garage", Wiring: rotated, MaxAmps: 32, MaxKW: none, Connectors: 2, NeverPause: true, Live: model.LiveCharger{Password: "${B}", OCPP: "1.6"}},
			{ID: "c", Circuit: "main", Wiring: model.Wiring{Kind: model.DC}, MaxKW: 50, Connectors: 1, Live: live},
		}},
		{site.Care, model.Care{FirstKWh: 5, DepartureMargin: 90 * time.Minute}},
		{site.Live.Tags, []string{"0123", "1e3"}},
		{site.Live.Meter.StaleAfter, 45 * time.Second},
		{*site.Live.Meter.Modbus.Power.Address, uint16(52)},
		{site.Zone.String(), "Europe/Berlin"},
	} {
		if !reflect.DeepEqual(pair[0], pair[1]) {
			t.Errorf("got  %+v\nwant %+v", pair[0], pair[1])
		}
	}
}

func TestSiteFaultsNameTheirLine(t *testing.T) {
	for _, c := range []struct{ file, line, cause string }{
		{"circuits:\n- {id: c, parent: a}\n- {id: a, parent: b}\n- {id: b, parent: a}", "3", "cycle: a → b → a"},
		{"circuits:\n- id: a\n  parent: a", "3", "cycle"},
		{"circuits:\n- {id: a}\n- id: b\n  parent: z", "4", `unknown parent "z"`},
		{"circuits:\n- {id: a}\n- {id: a}", "3", `duplicate circuit id "a"; it is already on line 2`},
		{"circuits:\n- {max_kw: 5}", "2", "no id"},
		{"circuits:\n- id: a\n  max_amps: -1", "3", "max_amps is -1"},
		{"circuits:\n- id: a\n  max_amps: .nan", "3", "plain number"},
		{"circuits:\n- id: a\n  max_amps: 32A", "3", "no unit"},
		{"circuits:\n- id: a\n  max_amps:", "3", "no value"},
		{"circuits:\n- id: a\n  max_amp: 32", "3", `unknown key "max_amp"; did you mean max_amps?`},
		{"circuits:\n- {id: a, max_kw: 7,5}", "2", "decimal point"},
		{"circuits:\n- id: a\n  limits:\n  - {from: '25:00', max_kw: 1}", "4", "time of day"},
		{"circuits:\n- id: a\n  limits:\n  - {days: mon}", "4", "needs max_amps or max_kw"},
		{"chargers:\n- {id: a, max_amps: 16}\n- {id: a, max_amps: 16}", "3", "duplicate charger id"},
		{"chargers:\n- id: a\n  max_amps: 16\n  min_amps: 20", "4", "min_amps 20 above its max_amps 16"},
		{"charger_defaults: {min_amps: 8}\nchargers:\n- {id: a, max_amps: 7}", "3", "min_amps 8 above"},
		{"charger_defaults:\n  min_amps: 20\n  max_amps: 16\nchargers:\n- {id: a}", "2", "min_amps 20 above"},
		{"charger_defaults:\n  colour: red", "2", `unknown key "colour"`},
		{"chargers:\n- {id: a, max_amps: 16, max_kw: 2}", "2", "above its max_kw"},
		{"chargers:\n- {id: a}", "2", "needs max_amps"},
		{"chargers:\n- {id: a, wiring: dc}", "2", "needs max_kw"},
		{"chargers:\n- {id: a, max_amps: 16, wiring: L4}", "2", "wiring"},
		{"chargers:\n- {id: a, max_amps: 16, wiring: L1,L2,L3}", "2", `quotes around "L1,L2,L3"`},
		{"chargers:\n- {id: a, max_amps: 16, circuit: z}", "2", `unknown circuit "z"`},
		{"chargers:\n- {id: a, max_amps: 16, connectors: 0}", "2", "connectors is 0"},
		{"chargers:\n- id: a\n  max_amps: 16\n  ocpp: 1.5", "4", "ocpp"},
		{"circuits: [{id: a}, {id: b}]\nchargers:\n- {id: a, max_amps: 16}", "3", "needs a circuit"},
		{"name: a\nmeter:\n  stale_after: 5s", "2", "worst_case_kw"},
		{"name: a\nname: b", "2", "already on line 1"},
		{"name: a\ntimezone: Mars/Olympus", "2", "time zone"},
		{"name: a\nline_voltage: 0", "2", "line_voltage is 0"},
		{"name: a\ndeparture_margin: 30", "2", "with its unit"},
		{"name: a\n---\nname: b", "3", "second YAML document"},
		{"name: a\nchargers: *none", "2", "no anchor"},
		{"circuits:\n\t- id: a", "2", "tab"},
		{"name: a\nsolar: 12", "2", "{kw: 12}"},
		{"name: a\nsolar: roof.csv", "2", "file does not exist"},
	} {
		_, _, err := inputtest.ParseSite("site.yaml", []byte(c.file), input.Options{})
		wantError(t, err, "site.yaml, line "+c.line+":", c.cause)
	}
}

func TestStarterSiteIsValidWithEveryOptionSwitchedOn(t *testing.T) {
	commented := regexp.MustCompile(`(?m)^( *)# ( *(?:[a-z_]+:( |$)|- \{))`)
	files := fstest.MapFS{"roof.csv": {Data: []byte("time,kW\n2024-01-01T12:00Z,10\n2024-01-01T13:00Z,8\n")}}
	for chargers, text := range map[int]string{4: config.StarterSite, 5: commented.ReplaceAllString(config.StarterSite, "$1$2")} {
		files["site.yaml"] = &fstest.MapFile{Data: []byte(text)}
		in, err := input.Load(input.Files{Site: "site.yaml", FS: files}, input.Options{})
		if err != nil || len(in.Notes) > 0 || len(in.Site.Chargers) != chargers {
			t.Fatalf("%v, notes %q, in\n%s", err, in.Notes, text)
		}
	}
}

func TestBuildingLoadAndSolar(t *testing.T) {
	register := "time,Meter reading (kWh)\n"
	for hour := range 10 {
		register += time.Date(2024, 1, 1, hour, 0, 0, 0, time.UTC).Format(time.RFC3339) + "," + []string{"100", "103", "104", "105", "106", "107", "108", "109", "110", "111"}[hour] + "\n"
	}
	for name, c := range map[string]struct{ key, file, want string }{
		"newest first, through autumn": {"solar: {file: data/s.csv, scale: 2}",
			"DateTime,RealPower\n11/3/2019 2:00,4\n11/3/2019 1:00,3\n11/3/2019 1:00,2\n11/3/2019 0:00,-0.3",
			"11-03T07:00/60=0 11-03T08:00/60=4 11-03T09:00/60=6 11-03T10:00/60=8"},
		"generation as a negative": {"solar: data/s.csv", "time,PV (W)\n2024-01-01T12:00Z,-5000\n2024-01-01T13:00Z,20", "01-01T12:00/60=5 01-01T13:00/60=0"},
		"energy per interval":      {"building_load: data/s.csv", "Zeit;Verbrauch (kWh)\n2024-01-01T00:00Z;2,5\n2024-01-01T00:15Z;1", "01-01T00:00/15=10 01-01T00:15/15=4"},
		"ends of intervals":        {"building_load: data/s.csv", "Interval end,kW\n2024-01-01T00:30Z,2\n2024-01-01T01:00Z,1", "01-01T00:00/30=2 01-01T00:30/30=1"},
		"by hand":                  {"building_load: {file: data/s.csv, column: b, unit: MW, timezone: UTC, date_order: mdy}", "t,a,b\n1/2/2024 0:00,1,0.5", "01-02T00:00/60=500"},
		"a running total":          {"building_load: data/s.csv", register, "01-01T00:00/60=3 01-01T01:00/60=1"},
	} {
		t.Run(name, func(t *testing.T) {
			in, err := input.Load(input.Files{Site: "depot/site.yaml", FS: fstest.MapFS{
				"depot/site.yaml":  {Data: []byte("timezone: America/Los_Angeles\n" + c.key)},
				"depot/data/s.csv": {Data: []byte(c.file)},
			}}, input.Options{Strict: true})
			if err != nil {
				t.Fatal(err)
			}
			if got := steps(in.Site.BuildingKW) + steps(in.Site.SolarKW); !strings.HasPrefix(got, c.want) {
				t.Errorf("got  %s\nwant %s", got, c.want)
			}
		})
	}
	site, _, err := inputtest.ParseSite("s", []byte("building_load: {kw: 12}"), input.Options{})
	if now := at(t, "2031-05-05T05:00Z"); err != nil || site.BaseKW(now, now.Add(time.Hour)) != 12 {
		t.Errorf("a constant load gave %v, %v", site, err)
	}
}
