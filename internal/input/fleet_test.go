package input_test

import (
	"bytes"
	"reflect"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/evenwatt/evenwatt/internal/input"
	"github.com/evenwatt/evenwatt/internal/input/vehicles"
	"github.com/evenwatt/evenwatt/internal/model"
)

const (
	depotChargers = "timezone: Europe/Berlin\nchargers: [{id: DC1, wiring: dc, max_kw: 150, connectors: 2}]\n"
	depotList     = `
vehicle_defaults: {margin: 30m}
vehicles:
  - id: bus-1
    name: Airport
    tags: [04a2b3c4, "VID:00A0C914C829"]
    battery_kwh: 350
    max_kw: 120.5
    priority: 2
    except: [2026-03-04, 2026-12-24..2027-01-02]
    departs:
      - {days: mon-fri, at: "05:30", returns: "19:00", energy_kwh: 200, soc_percent: 90}
      - {date: 2026-03-14, at: "22:00", returns: "02:00", energy_kwh: 80}
  - {id: van, bay: DC1, connector: 2, departs: [{days: [sat, sun], at: 7:00, returns: 12:00, energy_kwh: 40}]}
`
)

func loadDepot(files input.Files, texts map[string]string) (*input.Inputs, error) {
	folder := fstest.MapFS{}
	for name, text := range texts {
		folder[name] = &fstest.MapFile{Data: []byte(text)}
	}
	files.Site, files.FS = "site.yaml", folder
	return input.Load(files, input.Options{})
}

// depotWorkbook has real dates, times and a percentage, as a spreadsheet stores what is typed into it.
func depotWorkbook(t *testing.T) string {
	book := excelize.NewFile()
	for cell, row := range map[string][]any{
		"A1": {"Fleet, spring"},
		"A3": {"Vehicle", "Name", "Card", "Autocharge id", "Bay", "Connector", "Battery (kWh)", "Power (kW)", "Priority", "Margin", "Days off", "Days", "Date", "Departure", "Return", "Energy (kWh)", "Target SoC"},
		"A4": {"bus-1", "Airport", "04a2b3c4", "VID:00A0C914C829", nil, nil, 350, 120.5, 2, "30m", "2026-03-04; 2026-12-24 to 2027-01-02", "Mon–Fri", nil, 5.5 / 24, 19.0 / 24, 200, 0.9},
		"A5": {"bus-1", nil, nil, nil, nil, nil, nil, nil, nil, nil, nil, nil, time.Date(2026, 3, 14, 0, 0, 0, 0, time.UTC), 22.0 / 24, 2.0 / 24, 80},
		"A6": {"van", nil, nil, nil, "DC1", 2, nil, nil, nil, "0:30", nil, "weekends", nil, 7.0 / 24, 0.5, 40},
	} {
		if err := book.SetSheetRow("Sheet1", cell, &row); err != nil {
			t.Fatal(err)
		}
	}
	for columns, numberFormat := range map[string]int{"N:O": 20, "Q": 9} {
		style, _ := book.NewStyle(&excelize.Style{NumFmt: numberFormat})
		if err := book.SetColStyle("Sheet1", columns, style); err != nil {
			t.Fatal(err)
		}
	}
	data, err := book.WriteToBuffer()
	if err != nil {
		t.Fatal(err)
	}
	return data.String()
}

func TestAFleetReadsTheSameFromEveryForm(t *testing.T) {
	listed, err := loadDepot(input.Files{}, map[string]string{"site.yaml": depotChargers + depotList})
	if err != nil {
		t.Fatal(err)
	}
	want := listed.Site.Fleet.Vehicles
	trips := []model.Trip{{Days: 0b111110, Minute: 330, AwayMinutes: 810, EnergyKWh: 200, SoCPercent: 90}, {Date: "2026-03-14", Minute: 1320, AwayMinutes: 240, EnergyKWh: 80}}
	if !reflect.DeepEqual(want[0].Timetable.Trips, trips) || want[1].Margin != 30*time.Minute || want[1].Bay.Connector != 2 {
		t.Fatalf("the list reads as %+v", want)
	}
	var exported bytes.Buffer
	if err := vehicles.WriteCSV(&exported, want); err != nil {
		t.Fatal(err)
	}
	for form, table := range map[string]string{
		"an export":  exported.String(),
		"a workbook": depotWorkbook(t),
		"semicolons": "id;name;tags;bay;connector;battery_kwh;max_kw;priority;margin;except;days;date;departs;returns;energy_kwh;soc_percent\n" +
			"bus-1;Airport;04a2b3c4 VID:00A0C914C829;;;350;120,5;2;30 min;2026-03-04, 24.12.2026..2027-01-02;weekdays;;5:30 AM;7:00 PM;200 kWh;90 %\n" +
			"van;;;DC1;2;;;;30m;;sat,sun;;07:00:00;12:00;40;\nbus-1;Airport;;;;350;;;;;;14.03.2026;22:00;02:00;80;\n",
	} {
		got, err := loadDepot(input.Files{}, map[string]string{"site.yaml": depotChargers + "vehicles: fleet", "fleet": table})
		if err != nil {
			t.Errorf("%s: %v", form, err)
		} else if !reflect.DeepEqual(got.Site.Fleet.Vehicles, want) {
			t.Errorf("%s reads as\n%+v, not\n%+v", form, got.Site.Fleet.Vehicles, want)
		}
	}
}

func TestAFleetsFaultsNameTheirLine(t *testing.T) {
	const header = "id,tags,date,departs,energy_kwh,battery_kwh\n"
	for _, c := range []struct{ site, table, want string }{
		{"vehicles:\n- id: a\n  departs:\n  - {at: \"25:00\", energy_kwh: 4}", "", `line 6: at is "25:00"`},
		{"vehicles:\n- id: a\n  departs: [{at: \"06:00\"}]", "", "line 5: a departure needs energy_kwh or soc_percent"},
		{"vehicles:\n- {id: a, battery_kwh: 50, departs: [{at: \"06:00\", soc_percent: 0.8}]}", "", "write a percentage"},
		{"vehicles:\n- {id: a, tags: [x]}\n- {id: b, tags: [X]}", "", `line 5: tags holds "X", which belongs to "a"`},
		{"vehicles:\n- {id: a, bay: DC2}", "", "line 4: bay is \"DC2\", but the site has no such charger"},
		{"vehicles:\n- {id: a, depart: []}", "", "did you mean departs?"},
		{"when_short: first", "", "one of share, fill"},
		{"vehicles: fleet", "plate,kwh\nx,1\n", "no header has the column id"},
		{"vehicles: fleet", header + "a,,,06:00,40\n,,,07:00,40\n", "fleet, line 3: id is empty"},
		{"vehicles: fleet", header + "a,,03/04/2026,06:00,40\n", "may be 2026-04-03 or 2026-03-04"},
		{"vehicles: fleet", header + "a,1.23457E+11,,06:00,40\n", "rounded by a spreadsheet"},
		{"vehicles: fleet", header + "a,,,06:00,40,50\na,,,14:00,40,60\n", "line 3: battery_kwh is 60, but 50"},
		{"vehicles: fleet", header + "a,,,06:00,40\na,,,06:00,30\n", "two departures at 06:00"},
		{"vehicles: fleet", header + "a,,,06:00,40000 Wh\n", "must be a number"},
	} {
		_, err := loadDepot(input.Files{}, map[string]string{"site.yaml": depotChargers + c.site, "fleet": c.table})
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q %q: got %v, want %q", c.site, c.table, err, c.want)
		}
	}
}

func TestStudiesTakeTheSitesFleet(t *testing.T) {
	describe := func(in *input.Inputs) (lines []string) {
		for _, s := range in.Sessions {
			lines = append(lines, s.Driver+" "+s.Arrival.Format("Mon 15:04 ")+s.StatedDeparture.Format("Mon 15:04"))
		}
		return lines
	}
	from, _ := input.ParseBound("2026-03-02")
	to, _ := input.ParseBound("2026-03-07")
	in, err := loadDepot(input.Files{OrTimetables: true, From: from, To: to}, map[string]string{"site.yaml": depotChargers + depotList})
	if err != nil {
		t.Fatal(err)
	}
	want := []string{"bus-1 Mon 19:00 Tue 05:30", "bus-1 Tue 19:00 Thu 05:30", "bus-1 Thu 19:00 Fri 05:30", "bus-1 Fri 19:00 Mon 05:30", "van Sat 12:00 Sun 07:00"}
	if got := describe(in); !reflect.DeepEqual(got, want) || in.Sessions[0].EnergyKWh != 200 || in.Sessions[0].Priority != 2 {
		t.Errorf("the timetables give %q, the first %+v", got, in.Sessions[0])
	}

	in, err = loadDepot(input.Files{Sessions: "log.csv"}, map[string]string{
		"site.yaml": depotChargers + depotList,
		"log.csv":   "driver,arrival,departure,energy_kwh\n04A2B3C4,2026-03-02 20:10,2026-03-03 05:40,170\nguest,2026-03-02 21:00,2026-03-02 22:00,10\n",
	})
	if err != nil {
		t.Fatal(err)
	}
	if bus, guest := in.Sessions[0], in.Sessions[1]; describe(in)[0] != "bus-1 Mon 20:10 Tue 05:30" || bus.StatedEnergyKWh != 170 || bus.MaxKW != 120.5 || bus.Priority != 2 ||
		!guest.StatedDeparture.IsZero() {
		t.Errorf("the recorded sessions are %+v", in.Sessions)
	}
}

func TestATableOfVehiclesCannotHaveSwappedISODates(t *testing.T) {
	_, err := loadWith(input.Options{}, "", "vehicles: {file: data.csv, date_order: ydm}", "", "id,date,departs,energy_kwh\na,03/04/2026,06:00,5\n")
	wantError(t, err, "site.yaml, line 1", "dmy, mdy or ymd")
}

func TestATimetablesAssumedPowerIsNoted(t *testing.T) {
	day, _ := input.ParseBound("2026-03-03")
	site := fstest.MapFS{"site.yaml": {Data: []byte(`vehicles: [{id: bus, departs: [{at: "05:30", returns: "19:00", energy_kwh: 200}]}]`)}}
	in, err := input.Load(input.Files{Site: "site.yaml", FS: site, OrTimetables: true, From: day, To: day}, input.Options{})
	if err != nil || len(in.Sessions) != 1 || in.Sessions[0].MaxKW != 7 {
		t.Fatalf("got %+v, %v", in.Sessions, err)
	}
	wantNote(t, in.Notes, "assumed to draw 7 kW", "--default-kw")
}
