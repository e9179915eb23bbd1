// Package bpcs is the method of Chai, He and Lu (2020), "battery protection and cost saving". At every decision it
// minimises Σ λ·Q + σ/2·Q² (their equation 10) for the vehicles present, and applies the first slot. Like the
// paper it knows energy prices and limits, but no demand charge, export price, queue or later arrival.
package bpcs

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/admm"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/plan"
	"github.com/evenwatt/evenwatt/internal/policy"
)

// leastMeanKW keeps λ finite as a battery fills: a vehicle that needs less than this on average is weighed as if
// it needed this much. Price then outweighs its wear so far that it takes the cheapest slots either way.
const leastMeanKW = 0.05

const (
	// idleKW is planned power too small to mean anything.
	idleKW = 0.01
	// usableGap is the worst plan that is still followed when time runs out.
	usableGap = 0.02
)

type method struct {
	config policy.Config
	solver solver
	prices priceRange
	// problem and kw are the last decision's; kw has each vehicle's mean power in each slot of its stay.
	problem *slotProblem
	kw      [][]float64
}

// slotProblem has a vehicle for each of the observation's, with λ as its PriceWeight times Grid.Price.
type slotProblem struct {
	*plan.Frame
	vehicles []admm.Vehicle
	keys     []plan.VehicleKey
}

type solver interface {
	solve(context.Context, *slotProblem) (kw [][]float64, err error)
}

// New returns the method, solved by the main engine.
func New(config policy.Config) policy.Policy { return newMethod(config) }

func newMethod(config policy.Config) *method { return &method{config: config, solver: &engineSolver{}} }

func (p *method) Allocate(ctx context.Context, o *policy.Observation, allocation *policy.Allocation) (err error) {
	if len(o.Vehicles) == 0 {
		return nil
	}
	if p.problem, err = p.state(o); err != nil {
		return err
	}
	if p.kw, err = p.solver.solve(ctx, p.problem); err != nil {
		return err
	}
	for i := range o.Vehicles {
		v, target := &o.Vehicles[i], &allocation.Targets[i]
		hours := min(o.Hours(), o.HoursLeft(v))
		target.Rank = o.LaxityHours(v)
		if kw := p.kw[i][0] * o.Hours() / hours; kw > min(idleKW, v.NeedKWh/o.HoursLeft(v)/2) {
			target.KW = kw
		} else if next := slices.IndexFunc(p.kw[i], func(kw float64) bool { return kw > idleKW }); next > 0 {
			target.Reason = model.Reason{Code: model.ReasonTakingTurns, Until: p.problem.Edges[next]}
			if p.problem.ImportPrice[next] < p.problem.ImportPrice[0] {
				target.Reason.Code = model.ReasonWaitingForPrice
			}
		}
		// What cannot be made up later, such as the crumbs that a solver's tolerance leaves, is taken from spare capacity.
		if target.Rank < hours {
			target.UpToKW, target.Urgent = v.MaxKW*min(1, 1-target.Rank/hours), true
		}
	}
	return nil
}

// state puts the observation in the paper's terms.
func (p *method) state(o *policy.Observation) (*slotProblem, error) {
	if o.Tariff != p.prices.tariff {
		p.config.Wear = p.config.WearUnder(o.Tariff)
	}
	p.prices.update(o.Tariff, o.From)
	inputs := plan.Inputs{
		Network: p.config.Network, Tariff: &p.prices.energyOnly, Wear: p.config.Wear, Conditions: o.ConditionsAhead(p.config.Network),
	}
	last := o.To
	for i := range o.Vehicles {
		inputs.HighestKW, last = max(inputs.HighestKW, o.Vehicles[i].MaxKW), model.Later(last, o.Vehicles[i].Departure)
	}
	frame, err := plan.NewFrame(&inputs, p.edges(o, model.Earlier(last, o.From.Add(policy.Horizon))))
	if err != nil {
		return nil, err
	}
	frame.DropRow(plan.RowKey{Kind: plan.SolarRow})
	p.prices.factors(frame.ImportPrice, frame.Grid.Price)

	problem, heaviest := &slotProblem{Frame: frame}, 0.0
	for i := range o.Vehicles {
		v := &o.Vehicles[i]
		left := o.HoursLeft(v) // (5)
		vehicle := frame.Vehicle(plan.Stay{
			From: o.From, To: v.Departure, EnergyKWh: v.NeedKWh * min(1, policy.Horizon.Hours()/left),
			MaxKW: v.MaxKW, Route: v.Outlet.Route, Priority: v.Priority,
		})
		vehicle.PriceWeight = min(left/v.NeedKWh, 1/leastMeanKW) // (7)
		heaviest = max(heaviest, vehicle.PriceWeight)
		problem.vehicles, problem.keys = append(problem.vehicles, vehicle), append(problem.keys, plan.VehicleKey{ID: v.ID})
	}
	// The paper's needs are constraints, so no λ may make a shortfall pay.
	frame.Grid.ShortfallPrice += 2 * heaviest * slices.Max(frame.Grid.Price)
	return problem, nil
}

// edges has as many slots as the paper's day, and longer ones beyond them.
func (p *method) edges(o *policy.Observation, last time.Time) []time.Time {
	const slotsOfADay = 96
	edges := []time.Time{o.From, o.To}
	for at := o.To; at.Before(last); edges = append(edges, at) {
		step := p.config.Slot
		if len(edges) > slotsOfADay {
			step = max(step, time.Hour)
		}
		at = at.Add(step)
	}
	return edges
}

// Trajectory implements Planner.
func (p *method) Trajectory(vehicle int) model.Series {
	var series model.Series
	for t, kw := range p.kw[vehicle] {
		if kw <= idleKW {
			continue
		}
		// A stay that ends within a slot draws that slot's energy in the part that it covers.
		v, start, end := &p.problem.vehicles[vehicle], p.problem.Edges[t], p.problem.Edges[t+1]
		covered := mostKW(v, t) / v.MaxKW
		series = append(series, model.Interval{
			Start: start, End: start.Add(time.Duration(covered * float64(end.Sub(start))).Round(time.Millisecond)), Value: kw / covered,
		})
	}
	return series
}

// mostKW bounds a vehicle's mean power in a slot. Every stay here begins with the first.
func mostKW(v *admm.Vehicle, slot int) float64 {
	if slot == int(v.Slots)-1 {
		return v.LastKW
	}
	return v.MaxKW
}

// priceRange holds what the price factor needs from a tariff, and changes once a day.
type priceRange struct {
	tariff     *model.Tariff
	energyOnly model.Tariff
	day        time.Time
	// typical turns λ, which has no currency, into money, so that σ means what it does for every other policy.
	typical, lowest, highest float64
}

func (p *priceRange) update(tariff *model.Tariff, now time.Time) {
	local := tariff.Local(now)
	year, month, date := local.Date()
	day := time.Date(year, month, date, 0, 0, 0, 0, local.Location())
	if tariff != p.tariff {
		p.tariff, p.energyOnly, p.typical = tariff, *tariff, tariff.TypicalPrice()
		p.energyOnly.DemandCharges = nil
	} else if day.Equal(p.day) {
		return
	}
	p.day, p.lowest, p.highest = day, model.Unlimited(), -model.Unlimited()
	for at, end := day, day.AddDate(0, 0, 1); at.Before(end); at = at.Add(model.DemandWindow) {
		price := tariff.MeanPrice(at, at.Add(model.DemandWindow))
		p.lowest, p.highest = min(p.lowest, price), max(p.highest, price)
	}
}

// factors is the paper's (6), in money. Its range covers the day and the slots planned; a flat one gives 0.
func (p *priceRange) factors(prices, factors []float64) {
	const flatShare = 1e-9
	lowest, highest := min(p.lowest, slices.Min(prices)), max(p.highest, slices.Max(prices))
	clear(factors)
	if highest-lowest > flatShare*p.typical {
		for t, price := range prices {
			factors[t] = p.typical * (price - lowest) / (highest - lowest)
		}
	}
}

// engineSolver solves with the main engine, starting from its last solution.
type engineSolver struct {
	last *plan.Solution
}

func (e *engineSolver) solve(ctx context.Context, problem *slotProblem) ([][]float64, error) {
	// The plan holds every limit whenever it stops, and all but its first slot is made again.
	const maxRounds = 400
	warm := plan.WarmStart{Solution: e.last, Keys: problem.keys}
	solution, err := problem.Solve(ctx, problem.vehicles, &warm, admm.Settings{MaxRounds: maxRounds})
	if err != nil {
		return nil, err
	}
	if solution.Status == admm.TimeLimit && solution.Gap > usableGap {
		return nil, fmt.Errorf("no good plan was found in time: %w", context.DeadlineExceeded)
	}
	e.last = solution
	kw := make([][]float64, len(problem.vehicles))
	for i := range kw {
		kw[i] = solution.KW(i)
	}
	return kw, nil
}
