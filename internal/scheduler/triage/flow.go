package triage

import (
	"math"
	"slices"

	"github.com/evenwatt/evenwatt/internal/grid"
)

const (
	tiny = 1e-6
	// searchBudget bounds the steps of all searches together. Past it, a vehicle gets only the room that is free.
	searchBudget = 10_000_000
)

// flow is a schedule that keeps every limit. The problem's Room is what it leaves.
type flow struct {
	*Problem
	// kwh has each vehicle's energy in each slot.
	kwh    [][]float64
	budget int
}

// move is a link of an augmenting path: a vehicle gives up energy in a slot, for the vehicle before it on the path.
type move struct {
	vehicle, slot int
	// before indexes the search's moves, and is -1 at the path's start.
	before int
	// kwh is what the vehicle gives up, and so must take elsewhere, for each kWh that the path's first gains.
	kwh float64
}

func newFlow(p *Problem) *flow {
	f := &flow{p, make([][]float64, len(p.Vehicles)), searchBudget}
	for i := range f.kwh {
		f.kwh[i] = make([]float64, len(p.Room))
	}
	return f
}

// fill gives a vehicle all it can without taking any from the others, and reports whether that is its need.
func (f *flow) fill(i int) bool {
	v := &f.Vehicles[i]
	leftKWh := v.NeedKWh
	for slot, kwh := range v.MostKWh {
		for _, term := range v.Route {
			kwh = min(kwh, f.Room[slot][term.Row]/term.PerKW)
		}
		kwh = max(min(kwh, leftKWh), 0)
		f.add(i, slot, kwh)
		leftKWh -= kwh
	}
	for leftKWh > tiny {
		gainKWh := f.augment(f.search(i), leftKWh)
		if gainKWh < tiny*tiny {
			return false
		}
		leftKWh -= gainKWh
	}
	return true
}

func (f *flow) withdraw(i int) {
	for slot, kwh := range f.kwh[i] {
		f.add(i, slot, -kwh)
	}
}

func (f *flow) add(i, slot int, kwh float64) {
	f.kwh[i][slot] += kwh
	for _, term := range f.Vehicles[i].Route {
		f.Room[slot][term.Row] -= term.PerKW * kwh
	}
}

// change is energy that a vehicle gains in a slot, for each kWh that a path's first vehicle gains.
type change struct {
	vehicle, slot int
	kwh           float64
}

// search looks breadth first for a chain of vehicles, each making room for the one before, whose last finds room that
// is free. It returns nil if there is none.
func (f *flow) search(first int) []change {
	moves := []move{{vehicle: first, before: -1, kwh: 1}}
	var others []int
	for i := range f.kwh {
		if i != first {
			others = append(others, i)
		}
	}
	var full []grid.Term
	for at := 0; at < len(moves) && f.budget > 0; at++ {
		taker := moves[at]
		v := &f.Vehicles[taker.vehicle]
		for slot, mostKWh := range v.MostKWh {
			if f.budget--; mostKWh-f.kwh[taker.vehicle][slot] <= tiny {
				continue
			}
			full = slices.DeleteFunc(append(full[:0], v.Route...), func(term grid.Term) bool { return f.Room[slot][term.Row] > tiny })
			if len(full) == 0 {
				return pathTo(moves, at, slot)
			}
			f.budget -= len(others)
			others = slices.DeleteFunc(others, func(giver int) bool {
				if f.kwh[giver][slot] <= tiny {
					return false
				}
				rate := exchangeRate(full, f.Vehicles[giver].Route)
				if rate > 0 {
					moves = append(moves, move{giver, slot, at, taker.kwh * rate})
				}
				return rate > 0
			})
		}
	}
	return nil
}

// exchangeRate is what a vehicle on a route must give up to free one kWh on all the full rows; 0 if it cannot.
func exchangeRate(full, route []grid.Term) (rate float64) {
	for _, wanted := range full {
		k := slices.IndexFunc(route, func(term grid.Term) bool { return term.Row == wanted.Row })
		if k < 0 {
			return 0
		}
		rate = max(rate, wanted.PerKW/route[k].PerKW)
	}
	return rate
}

func pathTo(moves []move, last, freeSlot int) (path []change) {
	for at, slot := last, freeSlot; at >= 0; at, slot = moves[at].before, moves[at].slot {
		m := &moves[at]
		if path = append(path, change{m.vehicle, slot, m.kwh}); m.before >= 0 {
			path = append(path, change{m.vehicle, m.slot, -m.kwh})
		}
	}
	return path
}

// augment follows a path as far as it keeps every limit, and returns what its first vehicle gained.
func (f *flow) augment(path []change, wantedKWh float64) float64 {
	if path == nil {
		return 0
	}
	gainKWh, loads := wantedKWh, map[[2]int]float64{}
	for _, c := range path {
		v, haveKWh := &f.Vehicles[c.vehicle], f.kwh[c.vehicle][c.slot]
		if c.kwh > 0 {
			haveKWh = v.MostKWh[c.slot] - haveKWh
		}
		gainKWh = min(gainKWh, haveKWh/math.Abs(c.kwh))
		for _, term := range v.Route {
			loads[[2]int{c.slot, term.Row}] += term.PerKW * c.kwh
		}
	}
	for at, load := range loads {
		if load > tiny*tiny {
			gainKWh = min(gainKWh, max(f.Room[at[0]][at[1]], 0)/load)
		}
	}
	for _, c := range path {
		f.add(c.vehicle, c.slot, c.kwh*gainKWh)
	}
	return gainKWh
}
