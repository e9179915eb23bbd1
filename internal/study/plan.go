package study

import (
	"context"
	"iter"
	"time"

	"github.com/evenwatt/evenwatt/internal/admm"
	"github.com/evenwatt/evenwatt/internal/plan"
	"github.com/evenwatt/evenwatt/internal/study/sim"
)

// PlanName stands where a plan's run needs the name of a policy.
const PlanName = "plan"

// leastKW is a thousandth of a watt. Less is the solver's rounding, not power.
const leastKW = 1e-6

// Planned is the best schedule, measured like a policy's run.
type Planned struct {
	Run
	Status admm.Status
	// Objective is the bill plus the cost of wear, which includes that of discharge.
	Objective, WearCost, Gap float64
	Rounds                   int
	SolveTime                time.Duration
}

// Plan finds the best schedule with every session known in advance.
func Plan(ctx context.Context, scenario *sim.Scenario, settings admm.Settings) (*Planned, error) {
	options := plan.Options{Slot: scenario.Slot, Wear: scenario.Wear, Settings: settings}
	solved, err := plan.Plan(ctx, scenario.Network, scenario.Tariff.ForSessions(scenario.Sessions), scenario.Sessions, options)
	if err != nil {
		return nil, err
	}
	p := &Planned{Status: solved.Status, Gap: solved.Gap, Rounds: solved.Rounds, SolveTime: solved.SolveTime}
	p.Run = Run{measure(scenario, solved), Rows(solved.Frame.Edges, solved.Vehicles, solved.KW)}
	p.WearCost = scenario.Wear/2*p.Wear + p.Storage.WearCost + p.Storage.VehiclesWearCost
	p.Objective = p.Bill + p.WearCost
	return p, nil
}

// Rows yields the schedule of planned vehicles: the mean power in each whole slot in which there is any.
// kw gives a vehicle's power from its first slot on.
func Rows(edges []time.Time, vehicles []admm.Vehicle, kw func(vehicle int) []float64) iter.Seq[sim.Row] {
	return func(yield func(sim.Row) bool) {
		for i := range vehicles {
			own := edges[vehicles[i].First:]
			for j, meanKW := range kw(i) {
				if max(meanKW, -meanKW) >= leastKW && !yield(sim.Row{Session: i, Start: own[j], End: own[j+1], KW: meanKW}) {
					return
				}
			}
		}
	}
}

func measure(scenario *sim.Scenario, solved *plan.Result) *sim.Result {
	billed := sim.MeasurePlan(scenario, solved)
	result := &sim.Result{Policy: PlanName, Outcomes: make([]sim.Outcome, len(scenario.Sessions)), Measures: sim.Measures{
		RequestedKWh: solved.RequestedKWh, DeliveredKWh: solved.DeliveredKWh, MeteredKWh: solved.DeliveredKWh,
		FullyServed: len(scenario.Sessions) - len(solved.Shortfalls),
		EnergyCost:  billed.EnergyCost, DemandCost: billed.DemandCost, Bill: billed.Bill, BuildingBill: billed.BuildingBill, PeakKW: billed.PeakKW,
	}}
	result.Storage, result.BatterySchedule = billed.Storage, billed.BatterySchedule
	result.Months, result.BuildingMonths = billed.Months, billed.BuildingMonths
	for i := range result.Outcomes {
		result.Outcomes[i].DeliveredKWh = solved.Solution.DeliveredKWh(i)
		hours, beforeKW := solved.Frame.Grid.Hours[solved.Vehicles[i].First:], 0.0
		for j, kw := range solved.KW(i) {
			result.Wear += kw * kw * hours[j]
			if kw >= leastKW && beforeKW < leastKW {
				result.Starts++
			}
			beforeKW = kw
		}
	}
	for _, shortfall := range solved.Shortfalls {
		outcome := &result.Outcomes[shortfall.Session]
		outcome.ShortKWh = shortfall.KWh
		switch {
		case shortfall.StayKWh >= shortfall.KWh/2:
			outcome.Cause = sim.StayTooShort
		case shortfall.Limit != nil:
			outcome.Cause, outcome.Limit = sim.AtLimit, *shortfall.Limit
		default:
			outcome.Cause = sim.Deferred
		}
	}
	return result
}
