package admm

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// randomStorageProblem adds batteries, vehicles that discharge, and limits and prices on export to a random problem.
func randomStorageProblem(seed uint64, maxVehicles, maxSlots int) (*Grid, []Vehicle) {
	g, vehicles := randomProblem(seed, maxVehicles, maxSlots)
	r, slots := rand.New(rand.NewPCG(seed, 8)), len(g.Hours)
	g.Storage = true
	exportCost := pick(r, 0, 0.1)
	storage := func(v *Vehicle, stationary bool) *Storage {
		s := &Storage{DischargeKW: v.MaxKW * pick(r, 1, 1, 0.5), SpareKWh: v.MaxKW * pick(r, 0, 0.2, 2), RoundTrip: pick(r, 1, 0.9, 0.7), Stationary: stationary}
		cost := max(pick(r, 0, 0.02), LeastDischargeCost(slices.Min(g.Price)-exportCost, s.RoundTrip))
		s.DischargeCost = slices.Repeat([]float64{cost}, int(v.Slots))
		return s
	}
	for i := range vehicles {
		if v := &vehicles[i]; r.IntN(4) == 0 {
			v.Storage = storage(v, false)
		}
	}
	for range r.IntN(3) {
		kw := pick(r, 5.0, 30)
		v := Vehicle{Slots: int32(slots), Route: r.Int32N(int32(g.Routes)), MaxKW: kw, FirstKW: kw, LastKW: kw, EnergyKWh: kw * pick(r, 0, 0.3, 2), Priority: 1, PriceWeight: 1}
		v.Storage = storage(&v, true)
		vehicles = append(vehicles, v)
	}
	var export []Share
	for route := range g.Routes {
		export = append(export, Share{route, -1})
	}
	each := func(x float64) []float64 { return slices.Repeat([]float64{x}, slots) }
	g.Limits = append(g.Limits, Limit{Shares: export, Bound: each(pick(r, 0, 4, math.Inf(1)))},
		Limit{Shares: export, Bound: each(pick(r, 0.0, 3, -3)), OverflowPrice: each(exportCost)})
	g.ShortfallPrice /= 0.7
	return g, vehicles
}

// checkDevice fails unless the plan holds the device's bounds. It returns the plan's part of the objective.
func checkDevice(t *testing.T, g *Grid, v *Vehicle, plan []float64) (objective float64) {
	t.Helper()
	s, wear, need := v.Storage, g.Wear, min(v.EnergyKWh, reachKWh(g, v))
	if s.Stationary {
		wear, need = 0, 0
	}
	const rounding = 2e-9
	kWh := 0.0
	for j, kw := range plan {
		hours := g.Hours[int(v.First)+j]
		if !(kw <= capOf(v, j) && -kw <= s.DischargeKW*capOf(v, j)/v.MaxKW+1e-12) {
			t.Fatalf("a device of %v and %v kW draws %v", capOf(v, j), s.DischargeKW, kw)
		}
		kWh += hours * (max(kw, 0) + min(kw, 0)/s.RoundTrip)
		if kWh > v.EnergyKWh+rounding || kWh < -s.SpareKWh-rounding {
			t.Fatalf("a device holds %v kWh, outside -%v to %v", kWh, s.SpareKWh, v.EnergyKWh)
		}
		objective += hours * (kw*(priceOf(g, v, j)+wear/2*kw) + max(-kw, 0)*s.DischargeCost[j])
	}
	if kWh < -rounding {
		t.Fatalf("a device ends %v kWh emptier than it began", -kWh)
	}
	if short := need - kWh; need > 0 {
		objective += v.Priority * g.ShortfallPrice * short * (1 + g.ShortfallSpread/2*short/need)
	}
	return objective
}

func TestStorageAgreesWithAnInteriorPointSolution(t *testing.T) {
	discharging := 0
	for seed := range uint64(200) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			g, vehicles := randomStorageProblem(seed, 4, 6)
			agent, result := solve(t.Context(), t, g, vehicles, Settings{MaxRounds: 20_000})
			objective, optimum := checkPlan(t, g, vehicles, agent.KW, result), referenceOptimum(t, g, vehicles)
			slack := 1e-6 * (1 + math.Abs(optimum))
			if result.Status != Optimal || result.Gap > DefaultGap {
				t.Fatalf("ended %s with a gap of %g", result.Status, result.Gap)
			}
			if result.LowerBound > optimum+slack || objective < optimum-slack {
				t.Fatalf("the optimum %v is not between the bound %v and the objective %v", optimum, result.LowerBound, objective)
			}
			if slices.ContainsFunc(agent.devices, func(d device) bool { return slices.Min(d.centre) < -0.1 }) {
				discharging++
			}
		})
	}
	if discharging < 30 {
		t.Errorf("only %d plans discharge", discharging)
	}
}

func TestLargerProblemsWithStorageConverge(t *testing.T) {
	for seed := range uint64(100) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			g, vehicles := randomStorageProblem(seed, 30, 60)
			agent, result := solve(t.Context(), t, g, vehicles, Settings{MaxRounds: 20_000})
			checkPlan(t, g, vehicles, agent.KW, result)
			if result.Status != Optimal {
				t.Fatalf("ended %s with a gap of %g", result.Status, result.Gap)
			}
		})
	}
}

func TestAPlanWithStorageCutShortIsStillSafe(t *testing.T) {
	for seed := range uint64(300) {
		g, vehicles := randomStorageProblem(seed, 30, 40)
		agent, result := solve(t.Context(), t, g, vehicles, Settings{MaxRounds: 3 + int(seed%20)})
		if objective := checkPlan(t, g, vehicles, agent.KW, result); !(result.LowerBound <= objective+1e-6) || !finite(result.Gap) {
			t.Errorf("seed %d: the bound is %v, the objective %v and the gap %v", seed, result.LowerBound, objective, result.Gap)
		}
	}
}

func TestAFullBatteryWastesNothingAtANegativePrice(t *testing.T) {
	g := &Grid{Terms: Terms{Hours: []float64{1}, Price: []float64{-1}, ShortfallPrice: 9, ShortfallSpread: 0.2, Routes: 1, Storage: true}}
	storage := &Storage{DischargeKW: 10, SpareKWh: 10, RoundTrip: 0.8, DischargeCost: []float64{0}, Stationary: true}
	vehicles := []Vehicle{{Slots: 1, MaxKW: 10, FirstKW: 10, LastKW: 10, Priority: 1, PriceWeight: 1, Storage: storage}}
	agent, result := solve(t.Context(), t, g, vehicles, Settings{MaxRounds: 100})
	if kw := agent.KW(0)[0]; math.Abs(kw) > 1e-9 || math.Abs(result.Cost) > 1e-9 {
		t.Errorf("it draws %v kW for %v", kw, result.Cost)
	}
}

func TestDevicesInAgentsOfTheirOwnShareOnlySums(t *testing.T) {
	g, vehicles := crowdedDay(20)
	g.Storage = true
	storage := &Storage{DischargeKW: 10, SpareKWh: 15, RoundTrip: 0.9, DischargeCost: slices.Repeat([]float64{0.02}, len(g.Hours)), Stationary: true}
	vehicles = append(vehicles, Vehicle{Slots: int32(len(g.Hours)), MaxKW: 10, FirstKW: 10, LastKW: 10, EnergyKWh: 15, Priority: 1, PriceWeight: 1, Storage: storage})
	checkRemoteAgents(t, g, vehicles)
}
