package solar_test

import (
	"math"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/input"
	"github.com/evenwatt/evenwatt/internal/input/inputtest"
	"github.com/evenwatt/evenwatt/internal/input/solar"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/testkit/sharedtest"
)

func date(year int, month time.Month) time.Time {
	return time.Date(year, month, 1, 0, 0, 0, 0, time.UTC)
}

func filled(t *testing.T, yaml string, from, to time.Time) *model.Site {
	t.Helper()
	site, _, err := inputtest.ParseSite("site.yaml", []byte(yaml), input.Options{})
	if err != nil {
		t.Fatal(err)
	}
	solar.Fill(site, []model.Session{{Arrival: from, Departure: to}})
	return site
}

func kwh(values model.Series, from, to time.Time) float64 {
	return values.Mean(from, to) * to.Sub(from).Hours()
}

// PVGIS (EU Joint Research Centre) gives these kWh per kWp near Bratislava, from January to August.
func TestAgreesWithPVGIS(t *testing.T) {
	const years = 20
	site := filled(t, "solar: {kwp: 1, latitude: 48.17, longitude: 17.18, tilt: 38}", date(2015, 1), date(2015+years, 1))
	sum, wantSum := 0.0, 0.0
	for i, want := range []float64{46, 64, 108, 136, 136, 137, 144, 136} {
		got, month := 0.0, time.Month(i+1)
		for year := 2015; year < 2015+years; year++ {
			got += kwh(site.SolarKW, date(year, month), date(year, month+1)) / years
		}
		if t.Logf("%s: %.0f against %.0f", month, got, want); math.Abs(got/want-1) > 0.25 {
			t.Fail()
		}
		sum, wantSum = sum+got, wantSum+want
	}
	if t.Logf("in all %.0f against %.0f", sum, wantSum); math.Abs(sum/wantSum-1) > 0.12 {
		t.Fail()
	}
}

func TestFollowsARealRoofThroughTheDay(t *testing.T) {
	measured, _, err := input.LoadSite(sharedtest.Path(t, "bench/jpl-solar.yaml"), input.Options{})
	if err != nil {
		t.Fatal(err)
	}
	from, to := date(2019, 1), date(2020, 1)
	made := filled(t, "timezone: America/Los_Angeles\nsolar: {kwp: 1, latitude: 32.9, tilt: 10}", from, to)
	var difference [24]float64
	madeKWh, measuredKWh := kwh(made.SolarKW, from, to), kwh(measured.SolarKW, from, to)
	for at := from; at.Before(to); at = at.Add(time.Hour) {
		difference[at.Hour()] += made.SolarKW.Mean(at, at.Add(time.Hour))/madeKWh - measured.SolarKW.Mean(at, at.Add(time.Hour))/measuredKWh
	}
	misplaced := 0.0
	for _, share := range difference {
		misplaced += math.Abs(share) / 2
	}
	if t.Logf("%.1f%% of the energy comes in another hour of the day; %.0f kWh per kWp", 100*misplaced, madeKWh); misplaced > 0.1 {
		t.Fail()
	}
}

func TestKeysHaveTheirEffect(t *testing.T) {
	from, to := date(2020, 1), date(2024, 1)
	south := filled(t, "solar: {kwp: 10, latitude: -40, yearly_kwh_per_kwp: 1200}", from, to).SolarKW
	if yearly := kwh(south, from, to) / 4; math.Abs(yearly-12000) > 60 || kwh(south, date(2021, 1), date(2021, 2)) < 2*kwh(south, date(2021, 6), date(2021, 7)) {
		t.Errorf("%.0f kWh a year, or no summer in January", yearly)
	}
	day := date(2021, 6)
	east := filled(t, "solar: {kwp: 10, latitude: 40, azimuth: 90, tilt: 60}", day, date(2021, 7)).SolarKW
	morning, afternoon := 0.0, 0.0
	for ; day.Month() == time.June; day = day.AddDate(0, 0, 1) {
		morning, afternoon = morning+kwh(east, day, day.Add(12*time.Hour)), afternoon+kwh(east, day.Add(12*time.Hour), day.Add(24*time.Hour))
	}
	if morning < 2*afternoon {
		t.Errorf("panels facing east give %.0f kWh before noon, and %.0f after", morning, afternoon)
	}
	if polar := filled(t, "solar: {kwp: 10, latitude: 90}", date(2021, 12), date(2022, 1)); kwh(polar.SolarKW, date(2021, 12), date(2022, 1)) != 0 {
		t.Error("the sun shines in the polar night")
	}
}
