package sim

import (
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/input"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
	"github.com/evenwatt/evenwatt/internal/testkit/sharedtest"
)

// score is a run's result without the sessions of its first month, which is for learning.
type score struct{ energyPercent, servedPercent, bill float64 }

func scoreAfterFirstMonth(s *Scenario, r *Result) score {
	first, lastMonth := s.Tariff.Month(s.Sessions[0].Arrival), s.Tariff.Month(s.Sessions[len(s.Sessions)-1].Arrival)
	isScored := func(session int) bool { return s.Tariff.Month(s.Sessions[session].Arrival) > first }
	var wantedKWh, deliveredKWh, stays, served, bill float64
	for i, outcome := range r.Outcomes {
		if isScored(i) {
			wantedKWh, deliveredKWh, stays = wantedKWh+s.Sessions[i].EnergyKWh, deliveredKWh+outcome.DeliveredKWh, stays+1
			if outcome.ShortKWh <= 1 {
				served++
			}
		}
	}
	windowsKW, peaksKW := map[time.Time]float64{}, make([]float64, lastMonth-first+1)
	for _, row := range r.Schedule {
		if kwh := row.KW * row.End.Sub(row.Start).Hours(); isScored(row.Session) {
			bill += kwh * s.Tariff.MeanPrice(row.Start, row.End)
			window, month := row.Start.UTC().Truncate(model.DemandWindow), min(s.Tariff.Month(row.Start), lastMonth)-first
			windowsKW[window] += kwh / model.DemandWindow.Hours()
			peaksKW[month] = max(peaksKW[month], windowsKW[window])
		}
	}
	for _, charge := range s.Tariff.DemandCharges {
		for _, kw := range peaksKW {
			bill += charge.PricePerKW * kw
		}
	}
	return score{100 * deliveredKWh / wantedKWh, 100 * served / stays, bill}
}

// The optima are HiGHS's. One unforeseen day moves a month's peak, so the floors lie a little below the results.
func TestDriversAsTheyAre(t *testing.T) {
	const demandCharge = "sce-tou-ev-4.yaml"
	for _, c := range []struct {
		sessions, tariff                     string
		drivers                              Drivers
		service, uncontrolled, optimum       float64
		leastEnergy, leastServed, leastSaved float64
	}{
		{"campus-2019.csv", demandCharge, DriversSilent, 99.3, 11341.35, 6203.22, 99.15, 98.3, 82},
		{"campus-2019.csv", demandCharge, DriversStated, 99.5, 11341.35, 6203.22, 99.35, 98.7, 80},
		{"office-2019.csv", demandCharge, DriversSilent, 99.3, 21496.36, 13751.39, 99.15, 97.4, 85},
		{"homes-2024.csv", "spot-2024.yaml", DriversSilent, 99, 6316.02, 4367.86, 98.8, 97, 39},
		{"mixed-2021.csv", demandCharge, DriversStated, 100, 4678.41, 3596.63, 99, 96, 15},
	} {
		t.Run(c.sessions+" "+string(c.drivers), func(t *testing.T) {
			in, err := input.Load(input.Files{Sessions: sharedtest.Path(t, "bench/"+c.sessions), Tariff: sharedtest.Path(t, "bench/"+c.tariff)}, input.Options{})
			if err != nil {
				t.Fatal(err)
			}
			s := scene(t, in.Site, model.Unlimited(), in.Sessions...)
			s.Tariff, s.Slot, s.Wear, s.WearIsDefault = in.Tariff, 5*time.Minute, in.Tariff.DefaultWear(), true
			s.Drivers, s.Network.Site().Care.ServicePercent = c.drivers, c.service
			near(t, "uncontrolled's bill", scoreAfterFirstMonth(s, replayed(t, s, policy.Uncontrolled)).bill, c.uncontrolled, 0.002*c.uncontrolled)
			got := scoreAfterFirstMonth(s, replayed(t, s, policy.Smart))
			saved := 100 * (c.uncontrolled - 100*got.bill/got.energyPercent) / (c.uncontrolled - c.optimum)
			t.Logf("energy %.2f%%, served %.2f%%, saving %.1f%%, bill %.0f", got.energyPercent, got.servedPercent, saved, got.bill)
			if got.energyPercent < c.leastEnergy || got.servedPercent < c.leastServed || saved < c.leastSaved {
				t.Errorf("want at least %g%%, %g%% and %g%%", c.leastEnergy, c.leastServed, c.leastSaved)
			}
		})
	}
}
