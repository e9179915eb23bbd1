package policy

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/admm"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/plan"
)

// leastMeanKW keeps λ finite as a battery fills: a vehicle that needs less than this on average is weighed as if
// it needed this much. Price then outweighs its wear so far that it takes the cheapest slots either way.
const leastMeanKW = 0.05

// bpcs is the method of Chai, He and Lu (2020), "battery protection and cost saving". At every decision it
// minimises Σ λ·Q + σ/2·Q² (their equation 10) for the vehicles present, and applies the first slot. Like the
// paper it knows energy prices and limits, but no demand charge, export price, queue or later arrival.
type bpcs struct {
	config Config
	solver bpcsSolver
	prices bpcsPrices
	// problem and kw are the last decision's; kw has each vehicle's mean power in each slot of its stay.
	problem *bpcsProblem
	kw      [][]float64
}

// bpcsProblem has a vehicle for each of the situation's, with λ as its PriceWeight times Grid.Price.
type bpcsProblem struct {
	*plan.Frame
	vehicles []admm.Vehicle
	ids      []string
}

type bpcsSolver interface {
	solve(context.Context, *bpcsProblem) (kw [][]float64, err error)
}

func newBPCS(config Config) *bpcs { return &bpcs{config: config, solver: &bpcsEngine{}} }

func (p *bpcs) Wish(ctx context.Context, s *Situation, wishes *Wishes) (err error) {
	if len(s.Vehicles) == 0 {
		return nil
	}
	if p.problem, err = p.state(s); err != nil {
		return err
	}
	if p.kw, err = p.solver.solve(ctx, p.problem); err != nil {
		return err
	}
	for i := range s.Vehicles {
		v, wish := &s.Vehicles[i], &wishes.Each[i]
		hours := min(s.Hours(), hoursLeft(s, v))
		wish.Rank = laxityHours(s, v)
		if kw := p.kw[i][0] * s.Hours() / hours; kw > min(idleKW, v.NeedKWh/hoursLeft(s, v)/2) {
			wish.KW = kw
		} else if next := slices.IndexFunc(p.kw[i], func(kw float64) bool { return kw > idleKW }); next > 0 {
			wish.Reason = Reason{Kind: TakingTurns, Until: p.problem.Edges[next]}
			if p.problem.ImportPrice[next] < p.problem.ImportPrice[0] {
				wish.Reason.Kind = CheaperLater
			}
		}
		// What cannot be made up later, such as the crumbs that a solver's tolerance leaves, is taken from spare capacity.
		if wish.Rank < hours {
			wish.UpToKW, wish.Urgent = v.MaxKW*min(1, 1-wish.Rank/hours), true
		}
	}
	return nil
}

// state puts the situation in the paper's terms.
func (p *bpcs) state(s *Situation) (*bpcsProblem, error) {
	p.prices.update(s.Tariff, s.From)
	outlook := plan.Outlook{
		Network: p.config.Network, Tariff: &p.prices.energyOnly, Wear: p.config.Wear, Conditions: conditionsAhead(p.config.Network, s),
	}
	last := s.To
	for i := range s.Vehicles {
		outlook.HighestKW, last = max(outlook.HighestKW, s.Vehicles[i].MaxKW), model.Later(last, s.Vehicles[i].Departure)
	}
	frame, err := plan.NewFrame(&outlook, p.edges(s, model.Earlier(last, s.From.Add(horizon))))
	if err != nil {
		return nil, err
	}
	frame.Grid.Limits = frame.Grid.Limits[:len(p.config.Network.Rows())] // without the price of surplus solar power
	p.prices.factors(frame.ImportPrice, frame.Grid.Price)

	problem, heaviest := &bpcsProblem{Frame: frame}, 0.0
	for i := range s.Vehicles {
		v := &s.Vehicles[i]
		left := hoursLeft(s, v) // (5)
		vehicle := frame.Vehicle(plan.Stay{
			From: s.From, To: v.Departure, EnergyKWh: v.NeedKWh * min(1, horizon.Hours()/left),
			MaxKW: v.MaxKW, Route: v.Outlet.Route, Priority: v.Priority,
		})
		vehicle.PriceWeight = min(left/v.NeedKWh, 1/leastMeanKW) // (7)
		heaviest = max(heaviest, vehicle.PriceWeight)
		problem.vehicles, problem.ids = append(problem.vehicles, vehicle), append(problem.ids, v.ID)
	}
	// The paper's needs are constraints, so no λ may make a shortfall pay.
	frame.Grid.ShortfallPrice += 2 * heaviest * slices.Max(frame.Grid.Price)
	return problem, nil
}

// edges has as many slots as the paper's day, and longer ones beyond them.
func (p *bpcs) edges(s *Situation, last time.Time) []time.Time {
	const slotsOfADay = 96
	edges := []time.Time{s.From, s.To}
	for at := s.To; at.Before(last); edges = append(edges, at) {
		step := p.config.Slot
		if len(edges) > slotsOfADay {
			step = max(step, time.Hour)
		}
		at = at.Add(step)
	}
	return edges
}

// Ahead implements Forecaster.
func (p *bpcs) Ahead(vehicle int) model.Series {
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

// bpcsPrices holds what the price factor needs from a tariff, and changes once a day.
type bpcsPrices struct {
	tariff     *model.Tariff
	energyOnly model.Tariff
	day        time.Time
	// typical turns λ, which has no currency, into money, so that σ means what it does for every other policy.
	typical, lowest, highest float64
}

func (p *bpcsPrices) update(tariff *model.Tariff, now time.Time) {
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
func (p *bpcsPrices) factors(prices, factors []float64) {
	const flatShare = 1e-9
	lowest, highest := min(p.lowest, slices.Min(prices)), max(p.highest, slices.Max(prices))
	clear(factors)
	if highest-lowest > flatShare*p.typical {
		for t, price := range prices {
			factors[t] = p.typical * (price - lowest) / (highest - lowest)
		}
	}
}

// bpcsEngine solves with the main engine, starting from its last solution.
type bpcsEngine struct {
	last   *plan.Solution
	places map[string]int
}

func (e *bpcsEngine) solve(ctx context.Context, problem *bpcsProblem) ([][]float64, error) {
	// The plan holds every limit whenever it stops, and all but its first slot is made again.
	const maxRounds = 400
	warm, places := plan.WarmStart{Solution: e.last}, make(map[string]int, len(problem.ids))
	for i, id := range problem.ids {
		place, known := e.places[id]
		if !known {
			place = -1
		}
		warm.Places, places[id] = append(warm.Places, place), i
	}
	solution, err := problem.Solve(ctx, problem.vehicles, &warm, admm.Settings{MaxRounds: maxRounds})
	if err != nil {
		return nil, err
	}
	if solution.Status == admm.TimeLimit && solution.Gap > usableGap {
		return nil, fmt.Errorf("no good plan was found in time: %w", context.DeadlineExceeded)
	}
	e.last, e.places = solution, places
	kw := make([][]float64, len(problem.vehicles))
	for i := range kw {
		kw[i] = solution.KW(i)
	}
	return kw, nil
}
