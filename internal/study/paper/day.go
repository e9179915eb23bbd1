package paper

import (
	"context"
	"fmt"

	"github.com/evenwatt/evenwatt/internal/admm"
	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/plan"
	"github.com/evenwatt/evenwatt/internal/study/sim"
)

// Two plans that know the whole day and have a charger for every vehicle. Each minds one measure only, so no
// policy that fills the vehicles can do better on it.
const (
	leastCost = "hindsight-cost"
	leastWear = "hindsight-wear"
)

// outcome is the measures of one day.
type outcome struct {
	requestedKWh, deliveredKWh float64
	// cost is that of energy, wear is Σ kW²·h, and slotsUsed the mean number in which a vehicle draws power.
	cost, wear, slotsUsed float64
}

func (s setup) runDay(ctx context.Context, seed uint64) (outcome, error) {
	network, err := grid.New(nil, limitKW)
	if err != nil {
		return outcome{}, err
	}
	sessions, shift := Fleet(s.vehicles, s.reading, seed), s.tariff.Day().Sub(midnight)
	for i := range sessions {
		sessions[i].Arrival, sessions[i].Departure = sessions[i].Arrival.Add(shift), sessions[i].Departure.Add(shift)
	}
	scenario := &sim.Scenario{Network: network, Tariff: s.tariff.Tariff, Sessions: sessions, Slot: slot, Wear: s.wear, SkipSchedule: true}
	if s.chargers < ampleChargers {
		scenario.Chargers = &s.chargers
	}
	var result *sim.Result
	switch s.policy {
	case leastCost:
		result, err = replayPlan(ctx, scenario, scenario.Tariff, 0)
	case leastWear:
		result, err = replayPlan(ctx, scenario, model.FlatTariff(0), 1)
	default:
		result, err = sim.Run(ctx, scenario, s.policy)
	}
	if err != nil {
		return outcome{}, err
	}
	if result.Fallbacks > 0 {
		return outcome{}, fmt.Errorf("the policy had no answer %d times, so the day does not show what it does", result.Fallbacks)
	}
	return outcome{result.RequestedKWh, result.DeliveredKWh, result.EnergyCost, result.Wear, result.MeanChargingHours / slot.Hours()}, nil
}

// replayPlan plans the scenario for the given prices and wear, and measures that plan under the scenario's own.
func replayPlan(ctx context.Context, scenario *sim.Scenario, tariff *model.Tariff, wear float64) (*sim.Result, error) {
	planned, err := plan.Plan(ctx, scenario.Network, tariff, scenario.Sessions, plan.Options{Slot: slot, Wear: wear})
	if err != nil {
		return nil, err
	}
	if planned.Status != admm.Optimal {
		return nil, fmt.Errorf("the plan ended with the status %s, so it is no bound", planned.Status)
	}
	var rows []sim.Row
	for i := range scenario.Sessions {
		edges := planned.Frame.Edges[planned.Vehicles[i].First:]
		for t, kw := range planned.KW(i) {
			if kw > 0 {
				rows = append(rows, sim.Row{Session: i, Start: edges[t], End: edges[t+1], KW: kw})
			}
		}
	}
	return sim.Measure(scenario, rows), nil
}
