package plan

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/admm"
	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
)

var monday = time.Date(2026, 6, 1, 0, 0, 0, 0, time.UTC)

func hourly(values ...float64) (series model.Series) {
	for hour, value := range values {
		start := monday.Add(time.Duration(hour) * time.Hour)
		series = append(series, model.Interval{Start: start, End: start.Add(time.Hour), Value: value})
	}
	return series
}

func planSite(t *testing.T, site *model.Site, limitKW float64, tariff *model.Tariff, sessions []model.Session, slot time.Duration) (*grid.Network, *Result) {
	t.Helper()
	network, err := grid.New(site, limitKW)
	if err != nil {
		t.Fatal(err)
	}
	result, err := Plan(t.Context(), network, tariff, sessions, Options{Slot: slot, Settings: admm.Settings{MaxRounds: 20_000}})
	if err != nil {
		t.Fatal(err)
	}
	// On lines loaded at several angles, storage can make the problem slightly non-convex.
	if result.Gap > 10*admm.DefaultGap || result.Status != admm.Optimal && len(site.Circuits) == 0 {
		t.Fatalf("ended %s with a gap of %g", result.Status, result.Gap)
	}
	return network, result
}

func wantKW(t *testing.T, what string, got []float64, want ...float64) {
	t.Helper()
	for i := range want {
		if math.Abs(got[i]-want[i]) > 0.02 {
			t.Fatalf("%s draws %.3f, want %v", what, got, want)
		}
	}
}

func stayOf(hours int, kWh float64) []model.Session {
	return []model.Session{{Arrival: monday, Departure: monday.Add(time.Duration(hours) * time.Hour), EnergyKWh: kWh, MaxKW: 10}}
}

func TestABatteryBuysCheapAndServesTheBuilding(t *testing.T) {
	site := &model.Site{BuildingKW: hourly(4, 4), Batteries: []model.Battery{{CapacityKWh: 100, MaxKW: 20, RoundTrip: 0.8, StartSoC: 0.5}}}
	_, result := planSite(t, site, model.Unlimited(), &model.Tariff{Prices: hourly(0.1, 0.5)}, stayOf(2, 0), time.Hour)
	wantKW(t, "the battery", result.BatteryKW(0), 5, -4)

	site.Batteries[0].WearPerKWh = 0.4
	_, result = planSite(t, site, model.Unlimited(), &model.Tariff{Prices: hourly(0.1, 0.5)}, stayOf(2, 0), time.Hour)
	wantKW(t, "a battery that wears for more than the spread", result.BatteryKW(0), 0, 0)
}

func TestExportKeepsToTheConnection(t *testing.T) {
	site := &model.Site{Batteries: []model.Battery{{CapacityKWh: 100, MaxKW: 50, RoundTrip: 1, StartSoC: 0.5}}}
	_, result := planSite(t, site, 10, &model.Tariff{Prices: hourly(0.5, 0.1, 0.1), ExportPerKWh: 0.4}, stayOf(3, 0), time.Hour)
	wantKW(t, "the battery", result.BatteryKW(0), -10)
}

func TestABatteryRelievesTheBuildingBeforeItServesAVehicle(t *testing.T) {
	site := &model.Site{BuildingKW: hourly(16, 10, 0), Batteries: []model.Battery{{CapacityKWh: 8, MaxKW: 20, RoundTrip: 1, StartSoC: 1}}}
	sessions := append(stayOf(2, 20), stayOf(3, 0)...)
	_, result := planSite(t, site, 10, model.FlatTariff(0.2), sessions, time.Hour)
	if kw := result.BatteryKW(0)[0] + result.KW(0)[0]; kw > -5.99 || math.Abs(result.DeliveredKWh-2) > 0.02 {
		t.Errorf("the building is relieved by %v kW, and the vehicle gets %v kWh", -kw, result.DeliveredKWh)
	}
}

func TestNegativePricesFillABatteryOnce(t *testing.T) {
	site := &model.Site{Batteries: []model.Battery{{CapacityKWh: 9, MaxKW: 10, RoundTrip: 0.81}}}
	_, result := planSite(t, site, 50, &model.Tariff{Prices: hourly(-0.3, -0.2, -0.2, -0.2)}, stayOf(4, 0), time.Hour)
	wantKW(t, "the battery", result.BatteryKW(0), 10, 0, 0, 0)
}

func TestAVehicleDischargesDownToItsFloorAndLeavesFull(t *testing.T) {
	site := &model.Site{BuildingKW: hourly(20, 20), VehicleDischarge: &model.DischargeTerms{RoundTrip: 0.8, WearPerKWh: 0.05}}
	sessions := stayOf(2, 3)
	sessions[0].Discharge = model.Discharge{MaxKW: 10, SpareKWh: 5}
	_, result := planSite(t, site, model.Unlimited(), &model.Tariff{Prices: hourly(0.5, 0.1)}, sessions, time.Hour)
	wantKW(t, "the vehicle", result.KW(0), -4, 8)
	if len(result.Shortfalls) > 0 || math.Abs(result.DeliveredKWh-3) > 1e-3 {
		t.Errorf("it gets %v kWh", result.DeliveredKWh)
	}
}

// randomSite has every wiring, and batteries that are stronger than its circuits.
func randomSite(r *rand.Rand, withStorage bool) (*model.Site, *model.Tariff, []model.Session) {
	const hours = 8
	draw := func(choices ...float64) model.Series {
		values := make([]float64, hours)
		for i := range values {
			values[i] = choices[r.IntN(len(choices))]
		}
		return hourly(values...)
	}
	site := &model.Site{LineVoltage: 400, BuildingKW: draw(0, 0, 5), SolarKW: draw(0, 0, 0, 9), Circuits: []model.Circuit{
		{ID: "main", Rating: model.Rating{MaxAmps: 20 + 20*r.Float64(), MaxKW: 25}},
		{ID: "panel", Parent: "main", Rating: model.Rating{MaxAmps: 16, MaxKW: model.Unlimited()}},
	}}
	tariff := &model.Tariff{Prices: draw(-0.1, 0.1, 0.1, 0.6), ExportPerKWh: 0.5 * float64(r.IntN(2))}
	if r.IntN(2) == 0 {
		tariff.DemandCharges = []model.DemandCharge{{PricePerKW: 0.5, When: []model.Period{{FromMinute: 60 * r.IntN(3), ToMinute: 360}}}}
	}
	var sessions []model.Session
	for i := range 2 + r.IntN(4) {
		wiring, _ := model.ParseWiring([]string{"L1", "L2", "L1-L2", "L2-L3", "L1,L2,L3"}[r.IntN(5)])
		id := fmt.Sprint(i)
		site.Chargers = append(site.Chargers, model.Charger{ID: id, Circuit: site.Circuits[r.IntN(2)].ID, Wiring: wiring, MaxAmps: 32, MaxKW: model.Unlimited()})
		arrival := monday.Add(time.Duration(r.IntN(240)) * time.Minute)
		s := model.Session{Charger: id, Arrival: arrival, Departure: arrival.Add(time.Duration(30+r.IntN(200)) * time.Minute), EnergyKWh: 20 * r.Float64(), MaxKW: 22}
		if withStorage && r.IntN(3) == 0 {
			s.Discharge = model.Discharge{MaxKW: 11, SpareKWh: 15}
		}
		sessions = append(sessions, s)
	}
	for i := 0; withStorage && i <= r.IntN(2); i++ {
		site.Batteries = append(site.Batteries, model.Battery{Circuit: site.Circuits[i].ID, CapacityKWh: 40, MaxKW: 30, RoundTrip: 0.9, StartSoC: 0.5, MinSoC: 0.1})
	}
	return site, tariff, sessions
}

func TestPlansWithStorageHoldEveryCircuitAsPhasors(t *testing.T) {
	exports := 0
	for seed := range uint64(60) {
		site, tariff, sessions := randomSite(rand.New(rand.NewPCG(seed, 1)), true)
		network, result := planSite(t, site, model.Unlimited(), tariff, sessions, 15*time.Minute)
		outlets, _ := network.Outlets(sessions)
		ledger, edges := network.NewLedger(), result.Frame.Edges
		for slot := range len(edges) - 1 {
			// The ledger gives a solar surplus no credit, so it goes in where the first battery does, at the main circuit.
			conditions := network.Expected(edges[slot], edges[slot+1])
			baseKW := conditions.BaseKW
			conditions.BaseKW = 0
			ledger.Reset(&conditions)
			ledger.Add(network.BatteryOutlet(0), baseKW)
			for i, v := range result.Vehicles {
				if j := slot - int(v.First); j >= 0 && j < int(v.Slots) {
					ledger.Add(&outlets[i], result.KW(i)[j])
				}
			}
			for b := range site.Batteries {
				ledger.Add(network.BatteryOutlet(b), result.BatteryKW(b)[slot])
			}
			for _, usage := range ledger.Usages() {
				if math.Abs(usage.Load) > usage.Max+1e-8 {
					t.Fatalf("seed %d, slot %d: %v carries %v of %v", seed, slot, usage.Limit, usage.Load, usage.Max)
				}
				if usage.Load < -0.95*usage.Max {
					exports++
				}
			}
		}
	}
	if exports == 0 {
		t.Error("no limit on export was ever reached")
	}
}

func TestMergedSlotsGiveTheSameOptimum(t *testing.T) {
	merged := 0
	for seed := range uint64(40) {
		r := rand.New(rand.NewPCG(seed, 2))
		site, tariff, sessions := randomSite(r, seed%2 == 0)
		network, result := planSite(t, site, model.Unlimited(), tariff, sessions, []time.Duration{5, 5, 7, 15, 20}[r.IntN(5)]*time.Minute)
		frame, _ := NewFrame(&Inputs{Network: network, Tariff: tariff, HighestKW: 22}, result.Frame.Edges)
		vehicles, _ := frame.Vehicles(sessions)
		vehicles = frame.withStorage(tariff, sessions, vehicles)
		if newMerging(&frame.Grid, vehicles) != nil {
			merged++
		}
		whole, err := frame.Solve(t.Context(), vehicles, nil, admm.Settings{})
		if err != nil {
			t.Fatal(err)
		}
		if whole.LowerBound > result.Cost+result.ShortfallCost+1e-7 || result.LowerBound > whole.Cost+whole.ShortfallCost+1e-7 {
			t.Errorf("seed %d: merged, the optimum is from %v to %v, and else from %v to %v",
				seed, result.LowerBound, result.Cost+result.ShortfallCost, whole.LowerBound, whole.Cost+whole.ShortfallCost)
		}
	}
	if merged < 20 {
		t.Errorf("only %d problems had slots merged", merged)
	}
}
