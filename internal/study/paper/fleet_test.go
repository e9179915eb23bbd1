package paper

import (
	"math"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/evenwatt/evenwatt/internal/model"
)

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %g, want %g ± %g", what, got, want, tolerance)
	}
}

func stayHours(s *model.Session) float64 { return s.Departure.Sub(s.Arrival).Hours() }

func TestFleetFollowsThePapersDistributions(t *testing.T) {
	const vehicles = 20_000
	stays, needs := Fleet(vehicles, Stay, 1), Fleet(vehicles, Need, 1)
	shareByKW := map[float64]float64{}
	var arrivals, departures, visits, visitorArrivals, visitorNeeds []float64
	for i, s := range stays {
		shareByKW[s.MaxKW] += 1.0 / vehicles
		if other := needs[i]; s == other {
			arrivals = append(arrivals, s.Arrival.Sub(midnight).Hours())
			departures = append(departures, s.Departure.Sub(midnight).Hours())
		} else {
			visits = append(visits, stayHours(&s))
			visitorArrivals = append(visitorArrivals, s.Arrival.Sub(midnight).Hours())
			visitorNeeds = append(visitorNeeds, other.EnergyKWh/other.MaxKW)
		}
	}
	for kw, want := range map[float64]float64{1.6: 0.2, 3.4: 0.3, 3.6: 0.3, 9.6: 0.2} {
		near(t, "share of a type", shareByKW[kw], want, 0.01)
	}
	near(t, "share of commuters", float64(len(arrivals))/vehicles, 0.3, 0.01)
	for _, c := range []struct {
		what            string
		hours           []float64
		mean, deviation float64
	}{
		{"commuters' arrival", arrivals, 6, 1},
		{"commuters' departure", departures, 17, 1},
		{"visitors' arrival", visitorArrivals, 11.875, 24 / math.Sqrt(12)},
		{"visitors' stay, read as the stay", visits, 3, 1},
		{"visitors' time at full power, read as the need", visitorNeeds, 3, 1},
	} {
		mean, deviation := stat.MeanStdDev(c.hours, nil)
		near(t, "mean of "+c.what, mean, c.mean, 0.05*c.deviation)
		near(t, "deviation of "+c.what, deviation, c.deviation, 0.05*c.deviation)
	}
}

func TestEveryVehicleCanBeFilledAndFitsItsBattery(t *testing.T) {
	for _, reading := range Readings() {
		for _, s := range Fleet(20_000, reading, 2) {
			if err := s.Validate(); err != nil {
				t.Fatal(err)
			}
			if hours := s.EnergyKWh / s.MaxKW; hours <= 0 || hours > 5.001 || hours > 0.801*stayHours(&s) {
				t.Fatalf("%s: %+v needs %g h at full power", reading, s, hours)
			}
			if s.Arrival.Sub(midnight)%slot != 0 || s.Departure.Sub(midnight)%slot != 0 || s.Arrival.Sub(midnight) >= 24*time.Hour {
				t.Fatalf("%s: %+v is off the day's slots", reading, s)
			}
		}
	}
}

func TestFleetDependsOnItsSeedAlone(t *testing.T) {
	if !slices.Equal(Fleet(100, Stay, 7), Fleet(700, Stay, 7)[:100]) {
		t.Error("a larger fleet does not begin with the smaller one")
	}
	if slices.Equal(Fleet(100, Stay, 7), Fleet(100, Stay, 8)) {
		t.Error("two seeds give one fleet")
	}
}
