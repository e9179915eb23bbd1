package generate

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

func halfYear(t *testing.T, kind *Kind, seed uint64) *Site {
	t.Helper()
	zone, err := time.LoadLocation("Europe/Berlin")
	if err != nil {
		t.Fatal(err)
	}
	from := time.Date(2026, time.January, 5, 0, 0, 0, 0, zone)
	return &Site{Kind: kind, Use: kind.Usual, Vehicles: 40, From: from, To: from.AddDate(0, 0, 26*7), Seed: seed}
}

func TestSessionsArePossibleAndComeToTheDistance(t *testing.T) {
	for _, kind := range Kinds {
		for _, shift := range []time.Duration{0, 5 * time.Hour, 14 * time.Hour} {
			site := halfYear(t, kind, 1)
			site.Arrive, site.Leave = (site.Arrive+shift)%(24*time.Hour), (site.Leave+shift)%(24*time.Hour)
			var before time.Time
			kwh, left := 0.0, map[string]time.Time{}
			for s := range site.Sessions() {
				if err := s.Validate(); err != nil || s.Arrival.Before(before) || s.Arrival.Before(left[s.Driver]) || !s.Arrival.Before(site.To) ||
					s.EnergyKWh > s.MaxKW*s.Departure.Sub(s.Arrival).Hours() || s.StatedDeparture.After(s.Departure) {
					t.Fatalf("%s: %+v: %v", kind.Name, s, err)
				}
				before, left[s.Driver], kwh = s.Arrival, s.Departure, kwh+s.EnergyKWh
			}
			want := 40 * 26 * site.KMPerDay * float64(site.DaysPerWeek) * site.KWhPer100KM / 100
			if math.Abs(kwh/want-1) > 0.05 || len(left) != 40 {
				t.Errorf("%s, %v later: %.0f kWh from %d drivers, want %.0f from 40", kind.Name, shift, kwh, len(left), want)
			}
		}
	}
}

func TestTheSeedDecides(t *testing.T) {
	sessions := func(seed uint64) []model.Session { return slices.Collect(halfYear(t, Kinds[0], seed).Sessions()) }
	same := func(a, b model.Session) bool { return a.Arrival.Equal(b.Arrival) && a.EnergyKWh == b.EnergyKWh }
	if !slices.EqualFunc(sessions(1), sessions(1), same) || slices.EqualFunc(sessions(1), sessions(2), same) {
		t.Error("one seed must give one result, and another another")
	}
	if !Generated(sessions(1)) || Generated([]model.Session{{ID: "s1"}}) {
		t.Error("generated sessions are not told from others")
	}
}

func TestDriversAreRegular(t *testing.T) {
	byDriver, all := map[string][]float64{}, []float64{}
	for s := range halfYear(t, Kinds[0], 1).Sessions() {
		hour := float64(s.Arrival.Hour()) + float64(s.Arrival.Minute())/60
		byDriver[s.Driver], all = append(byDriver[s.Driver], hour), append(all, hour)
	}
	middleHalf := func(hours []float64) float64 {
		slices.Sort(hours)
		return hours[3*len(hours)/4] - hours[len(hours)/4]
	}
	regular := 0
	for _, hours := range byDriver {
		if middleHalf(hours) < middleHalf(all)/3 {
			regular++
		}
	}
	if regular < 24 {
		t.Errorf("only %d of 40 drivers keep to a time of their own", regular)
	}
}
