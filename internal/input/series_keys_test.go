package input_test

import (
	"archive/zip"
	"bytes"
	"fmt"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/evenwatt/evenwatt/internal/input"
	"github.com/evenwatt/evenwatt/internal/input/inputtest"
)

// loadWith reads a run whose site or tariff may refer to data.csv.
func loadWith(opts input.Options, sessions, site, tariff, data string) (*input.Inputs, error) {
	texts := fstest.MapFS{"data.csv": {Data: []byte(data)}}
	files := input.Files{FS: texts}
	for path, file := range map[*string][2]string{&files.Sessions: {"s.csv", sessions}, &files.Site: {"site.yaml", site}, &files.Tariff: {"tariff", tariff}} {
		if file[1] != "" {
			*path, texts[file[0]] = file[0], &fstest.MapFile{Data: []byte(file[1])}
		}
	}
	return input.Load(files, opts)
}

const (
	// awkwardTable is in Windows-1250, and needs every key to be read.
	awkwardTable = "Start date;Energy (kWh);Price;Power (kW)\n\nt;M\xec\xf8idlo;a;b\n" +
		"2024-06-01T01:00Z;x;1.000;2.000\n2024-06-01T01:00Z;y;7;7\n2024-06-01T02:00Z;x;3.000;1.000\n"
	awkwardKeys = "header_row: 3, where: {Měřidlo: x}, time_marks: end, column: a + b, columns: {start: t}, encoding: windows-1250, decimal: comma"
)

func TestKeysDescribeATable(t *testing.T) {
	const want = "06-01T00:00/60=3 06-01T01:00/60=4"
	in, err := loadWith(input.Options{Strict: true}, "", "building_load: {file: data.csv, unit: W, "+awkwardKeys+"}",
		"prices: {file: data.csv, unit: JPY/MWh, "+awkwardKeys+"}", awkwardTable)
	if err != nil {
		t.Fatal(err)
	}
	if steps(in.Site.BuildingKW) != want || steps(in.Tariff.Prices) != want {
		t.Errorf("load %s, prices %s; want %s", steps(in.Site.BuildingKW), steps(in.Tariff.Prices), want)
	}
	tariff, _, err := inputtest.ParseTariff("t.yaml", []byte("prices: {url: 'https://example.org/', unit: JPY/MWh, "+awkwardKeys+"}"), input.Options{})
	if err != nil {
		t.Fatal(err)
	}
	if feed, err := input.ParseFeed(tariff, []byte(awkwardTable)); err != nil || steps(feed.Values) != want {
		t.Errorf("from a URL: %v, %v", feed, err)
	}
	for keys, cause := range map[string]string{
		"time_marks: middle": "start, end or within", "form: nobody": `form "nobody" is unknown`, "columns: {energy: a}": `no role "energy"`,
		"where: [a]": "keys with values", "header_row: -1": "header_row must be", "encoding: klingon": "unknown",
	} {
		_, err := loadWith(input.Options{}, "", "name: a\nsolar: {file: data.csv, "+keys+"}", "", awkwardTable)
		wantError(t, err, "site.yaml, line 2", cause)
	}
}

func TestEachFlagFindsItsFile(t *testing.T) {
	const (
		sessions = "site,arrival,departure,energy_kwh\nA,2024-06-01T00:00Z,2024-06-01T02:00Z,5\nB,2024-06-01T00:00Z,2024-06-01T02:00Z,9\n"
		prices   = "time,market,EUR/MWh\n2024-06-01T01:00Z,DA,10\n2024-06-01T01:00Z,RT,99\n2024-06-01T02:00Z,DA,20\n"
	)
	in, err := loadWith(input.Options{
		DateOrder:   "ymd",
		Layout:      input.Layout{Where: map[string]string{"site": "B"}, TimeMarks: "end"},
		PriceLayout: input.Layout{Where: map[string]string{"market": "DA"}},
	}, sessions, "solar: data.csv", prices, "time,kW\n2024-06-01T00:00Z,3\n2024-06-01T01:00Z,4")
	if err != nil {
		t.Fatal(err)
	}
	if got := fmt.Sprint(len(in.Sessions), in.Sessions[0].EnergyKWh, " ", steps(in.Tariff.Prices), " ", steps(in.Site.SolarKW)); got !=
		"1 9 06-01T00:00/60=0.01 06-01T01:00/60=0.02 06-01T00:00/60=3 06-01T01:00/60=4" {
		t.Error(got)
	}
	for cause, opts := range map[string]input.Options{
		`--price-area "FR" matches nothing`:     {Area: "FR"},
		`--unit "price=ct/kWh" matches nothing`: {Units: map[string]string{"price": "ct/kWh"}},
		`--sheet "June" matches nothing`:        {Layout: input.Layout{Sheet: "June"}},
		"describes a table of prices":           {Layout: input.Layout{TimeMarks: "end"}},
	} {
		_, err := loadWith(opts, sessions, "", "rates: [{price: 1}]", "")
		wantError(t, err, cause)
	}
}

func TestThePricesClockComesLast(t *testing.T) {
	const sessions, prices = plainHeader + "2024-06-01 12:00,2024-06-01 18:00,10,11\n", "start,end,EUR/MWh\n2024-06-01T00:00+10:00,2024-06-03T00:00+10:00,80"
	for site, want := range map[string]string{"timezone: Australia/Adelaide": "Australia/Adelaide", "": "UTC+10:00"} {
		in, err := loadWith(input.Options{}, sessions, site, "prices: data.csv\ndemand_charge: 5", prices)
		if err != nil || in.Tariff.Zone.String() != want || in.Zone.String() != want {
			t.Fatalf("%+v, %v; want %s", in, err, want)
		}
		if site == "" {
			wantNote(t, in.Notes, "that of the prices was taken")
		}
	}
}

// yearOfHours has, in each hour, the hour times 10,000 plus the month times 100 plus the day.
func yearOfHours(header, layout string, year int) string {
	var text strings.Builder
	text.WriteString(header + "\n")
	for at := time.Date(year, 1, 1, 0, 0, 0, 0, time.UTC); at.Year() == year; at = at.Add(time.Hour) {
		fmt.Fprintf(&text, "%s,%d,0,0\n", at.Format(layout), at.Hour()*10000+int(at.Month())*100+at.Day())
	}
	return text.String()
}

func TestATypicalYearIsLaidOverThePeriod(t *testing.T) {
	const sessions = plainHeader + "2027-12-31 12:00,2027-12-31 18:00,10,11\n2028-07-01 12:00,2028-07-01 18:00,10,11\n"
	pvWatts := yearOfHours("Month,Day,Hour,AC System Output (W),a,b", "1,2,15", 2001)
	pvgis := yearOfHours("time,P,H_sun,T2m", "20060102:1504", 2019)
	measured := yearOfHours("time,W,a,b", time.RFC3339, 2019)
	for name, c := range map[string]struct {
		sessions, solar, data string
		wantKW                map[string]float64
	}{
		"PVWatts, on standard time": {sessions, "data.csv", pvWatts,
			map[string]float64{"2027-12-31T23:00-07:00": 231.231, "2028-02-29T09:00-07:00": 90.228, "2028-07-01T13:00-06:00": 120.701}},
		"PVGIS, in UTC":    {sessions, "{file: data.csv, scale: 2}", pvgis, map[string]float64{"2028-07-01T12:00Z": 241.402}},
		"by key":           {sessions, "{file: data.csv, typical_year: true}", measured, map[string]float64{"2028-03-01T05:00Z": 50.301}},
		"without sessions": {"", "data.csv", pvWatts, map[string]float64{"2033-07-01T13:00-06:00": 120.701}},
	} {
		in, err := loadWith(input.Options{}, c.sessions, "timezone: America/Denver\nsolar: "+c.solar, "", c.data)
		if err != nil {
			t.Fatal(name, err)
		}
		wantNote(t, in.Notes, "laid over the period")
		for when, want := range c.wantKW {
			if got := in.Site.SolarKW.Mean(at(t, when), at(t, when).Add(time.Hour)); !near(got, want) {
				t.Errorf("%s: %g kW at %s, want %g", name, got, when, want)
			}
		}
	}
	_, err := loadWith(input.Options{}, sessions, "solar: {file: data.csv, typical_year: false}", "", pvgis)
	wantError(t, err, "solar values cover 2019")
}

func TestATypicalYearHasNoIntervalUnderAQuarterHour(t *testing.T) {
	in, err := loadWith(input.Options{}, "", "solar: {file: data.csv, typical_year: true}", "",
		"time,kW\n2019-06-01T12:00Z,1\n2019-06-01T12:05Z,2\n2019-06-01T12:10Z,6\n2019-06-01T12:15Z,4")
	if err != nil || !strings.HasPrefix(steps(in.Site.SolarKW), "06-01T12:00/15=3 06-01T12:15/5=4 06-01T12:00/15=3") {
		t.Errorf("%v, %v", in.Site, err)
	}
}

func TestAnArchiveOfDailyFilesIsOneTable(t *testing.T) {
	pack := func(texts ...string) []byte {
		var packed bytes.Buffer
		archive := zip.NewWriter(&packed)
		for i, text := range texts {
			w, err := archive.Create(fmt.Sprint(i, ".csv"))
			if _, writeErr := fmt.Fprint(w, text); err != nil || writeErr != nil {
				t.Fatal(err, writeErr)
			}
		}
		if err := archive.Close(); err != nil {
			t.Fatal(err)
		}
		return packed.Bytes()
	}
	const header = "time,area,EUR/MWh\n"
	got, err := input.ParsePrices("p", pack(header+"2024-06-01T23:00Z,A,1", header+"2024-06-02T00:00Z,A,2"), input.Options{Strict: true})
	if err != nil || steps(got.Values) != "06-01T23:00/60=0.001 06-02T00:00/60=0.002" {
		t.Errorf("%v, %v", got, err)
	}
	_, err = input.ParsePrices("p", pack(header+"2024-06-01T23:00Z,A,1", "read me"), input.Options{})
	wantError(t, err, "2 files that do not share one header")
}

func TestVehiclesThatDischarge(t *testing.T) {
	s := read(t, "arrival,departure,discharge_kw,spare_kwh,energy_kwh\n2024-06-01T00:00Z,2024-06-01T02:00Z,11,20,5", input.Options{}).List[0]
	if s.Discharge.MaxKW != 11 || s.Discharge.SpareKWh != 20 || s.EnergyKWh != 5 || s.MaxKW != input.DefaultKW {
		t.Errorf("read %+v", s)
	}
}

func TestARegionsLoadServesOnceItIsScaledDown(t *testing.T) {
	const data = "time,load (MW)\n2024-06-01T00:00Z,9000\n2024-06-01T01:00Z,41000\n2024-06-01T02:00Z,40000\n"
	in, err := loadWith(input.Options{Strict: true}, "", "building_load: {file: data.csv, scale: 0.000001}", "", data)
	if want := "06-01T00:00/60=9 06-01T01:00/60=41 06-01T02:00/60=40"; err != nil || steps(in.Site.BuildingKW) != want {
		t.Errorf("got %+v, %v; want %s", in.Site, err, want)
	}
	_, err = loadWith(input.Options{}, "", "building_load: data.csv", "", data)
	wantError(t, err, "site.yaml, line 1", "reaches 4.1e+07 kW", "scale")
}

func TestOneFileGivesLoadAndSolarPower(t *testing.T) {
	const data = `{"data": [
		{"time": "2024-06-01T10:00:00Z", "power": {"solar": {"power": 3000}, "consumption": {"power": 500}}},
		{"time": "2024-06-01T10:05:00Z", "power": {"solar": {"power": 2000}, "consumption": {"power": 750}}}]}`
	in, err := loadWith(input.Options{}, "", "solar: data.csv\nbuilding_load: data.csv", "", data)
	if err != nil {
		t.Fatal(err)
	}
	if load, solar := steps(in.Site.BuildingKW), steps(in.Site.SolarKW); load != "06-01T10:00/5=0.5 06-01T10:05/5=0.75" || solar != "06-01T10:00/5=3 06-01T10:05/5=2" {
		t.Errorf("load %s, solar power %s", load, solar)
	}
}

func TestERCOTsFlagPlacesTheRepeatedHour(t *testing.T) {
	const data = `{"fields": [{"name": "deliveryDate"}, {"name": "hourEnding"}, {"name": "settlementPoint"}, {"name": "settlementPointPrice"}, {"name": "DSTFlag"}],
		"data": [["2024-11-03", "01:00", "HB", 10, false], ["2024-11-03", "02:00", "HB", 30, true], ["2024-11-03", "02:00", "HB", 20, false]]}`
	in, err := loadWith(input.Options{Strict: true}, "", "", "prices: data.csv", data)
	if want := "11-03T05:00/60=0.01 11-03T06:00/60=0.02 11-03T07:00/60=0.03"; err != nil || steps(in.Tariff.Prices) != want {
		t.Errorf("got %+v, %v; want %s", in.Tariff, err, want)
	}
}
