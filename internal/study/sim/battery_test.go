package sim

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
)

func TestABatteryDeliversEnergyThroughASmallConnection(t *testing.T) {
	site := &model.Site{Batteries: []model.Battery{{CapacityKWh: 10, MaxKW: 10, RoundTrip: 0.81, StartSoC: 1}}}
	s := scene(t, site, 2, visit(8, 11, 30), visit(30, 33, 30))
	s.Tariff = model.FlatTariff(0.2)
	for _, drivers := range []Drivers{DriversDefault, DriversSilent} {
		for _, name := range []string{policy.Smart, policy.FCFS} {
			s.Drivers = drivers
			r := replayed(t, s, name)
			// Each stay gets 6 kWh from the grid and 9 from the battery, which the night between refills.
			near(t, name+"'s energy", r.DeliveredKWh, 30, 0.01)
			near(t, name+"'s highest import", r.HighestKW, 2, 1e-6)
			near(t, name+"'s bill, with the last refill", r.Bill, 0.2*(12+2*10/0.9), 0.01)
		}
	}
}

func TestVehiclesDischargeInDearHoursAndLeaveFull(t *testing.T) {
	session := visit(16, 31, 5)
	session.Discharge = model.Discharge{MaxKW: 5, SpareKWh: 10}
	site := &model.Site{BuildingKW: model.Series{{Start: at(-24), End: at(48), Value: 8}}, VehicleDischarge: &model.DischargeTerms{RoundTrip: 0.9, WearPerKWh: 0.02}}
	s := scene(t, site, model.Unlimited(), session)
	s.Wear = 0
	for name, wantKWh := range map[string]float64{policy.Smart: 9, Hindsight: 9, policy.FCFS: 0} {
		r := replayed(t, s, name)
		near(t, name+" takes", r.Storage.VehiclesKWh, wantKWh, 0.05)
		near(t, name+" pays", r.Storage.VehiclesWearCost, 0.02*wantKWh, 0.01)
		near(t, name+" delivers", r.DeliveredKWh, 5, 0.01)
	}
}

func withRandomStorage(t *testing.T, seed uint64) *Scenario {
	s, random := randomScenario(t, seed), rand.New(rand.NewPCG(seed, 9))
	site := *s.Network.Site()
	for i := range 1 + random.IntN(2) {
		b := model.Battery{ID: fmt.Sprint(i), CapacityKWh: oneOf[float64](random, 5, 60), MaxKW: oneOf[float64](random, 4, 40), RoundTrip: 0.85, StartSoC: 0.5, MinSoC: 0.1}
		if len(site.Circuits) > 0 {
			b.Circuit = oneOf(random, "", "sub")
		}
		site.Batteries = append(site.Batteries, b)
	}
	for i := range s.Sessions {
		s.Sessions[i].Discharge = oneOf(random, model.Discharge{}, model.Discharge{MaxKW: 7, SpareKWh: 6})
	}
	var err error
	if s.Network, err = grid.New(&site, oneOf(random, 2, 12, model.Unlimited())); err != nil {
		t.Fatal(err)
	}
	s.Tariff.ExportPerKWh, s.Behaviour = oneOf(random, 0, 0.3), Behaviour{}
	return s
}

func TestStorageHoldsEveryLimitAndItsOwnBounds(t *testing.T) {
	var givenKWh, dischargedKWh float64
	for seed := range uint64(40) {
		s := withRandomStorage(t, seed)
		for _, name := range []string{policy.Smart, policy.LLF, Hindsight} {
			r := replayed(t, s, name)
			givenKWh, dischargedKWh = givenKWh+r.Storage.VehiclesKWh, dischargedKWh+r.Storage.DischargedKWh
			if r.Overloads.Duration > 0 {
				t.Errorf("seed %d, %s: %+v", seed, name, r.Overloads)
			}
			for _, b := range s.Network.Site().Batteries {
				soc := b.StartSoC
				for _, row := range r.BatterySchedule {
					if row.ID == b.ID {
						soc += b.StoredKW(row.KW) * row.End.Sub(row.Start).Hours() / b.CapacityKWh
					}
					if soc < b.MinSoC-1e-5 || soc > 1+1e-5 {
						t.Fatalf("seed %d, %s: a battery is at %v after %+v", seed, name, soc, row)
					}
				}
			}
			kWh := make([]float64, len(s.Sessions))
			for _, row := range r.Schedule {
				kWh[row.Session] += min(row.KW, row.KW/0.87) * row.End.Sub(row.Start).Hours()
				if session := &s.Sessions[row.Session]; kWh[row.Session] < -session.Discharge.SpareKWh-1e-6 || kWh[row.Session] > session.EnergyKWh+1e-6 {
					t.Fatalf("seed %d, %s: %+v holds %v kWh", seed, name, session, kWh[row.Session])
				}
			}
		}
	}
	if givenKWh == 0 || dischargedKWh == 0 {
		t.Errorf("vehicles gave %v kWh, and batteries %v", givenKWh, dischargedKWh)
	}
}
