package baseline

import (
	"cmp"
	"context"
	"slices"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
)

// Equal gives every vehicle the same power, as far as it can use it and its own circuits allow. It needs no
// solver and cannot fail, so it is also the fallback.
type Equal struct {
	network *grid.Network
	// room is what each row has left, and slope its load for one more kW to every vehicle still rising.
	room, slope []float64
	// risingOn counts each route's vehicles that are still rising.
	risingOn []int
	levelKW  []float64
	claims   []claim
}

type claim struct {
	index    int
	usableKW float64
}

// NewEqual returns the policy for a network.
func NewEqual(network *grid.Network) *Equal {
	rows, routes := len(network.Rows()), len(network.Routes())
	return &Equal{
		network: network,
		room:    make([]float64, rows), slope: make([]float64, rows),
		risingOn: make([]int, routes), levelKW: make([]float64, routes),
	}
}

// Allocate implements policy.Policy.
func (e *Equal) Allocate(_ context.Context, o *policy.Observation, allocation *policy.Allocation) error {
	e.Share(o, allocation.Targets)
	return nil
}

// Share is max-min fairness by water-filling: all vehicles rise together.
// One stops at what it can use, and a whole route when one of its rows is full.
func (e *Equal) Share(o *policy.Observation, targets []policy.Target) {
	e.network.Bounds(&o.Conditions, e.room)
	clear(e.slope)
	clear(e.risingOn)
	e.claims = e.claims[:0]
	for i := range o.Vehicles {
		v := &o.Vehicles[i]
		e.claims = append(e.claims, claim{i, o.UsableKW(v)})
		e.join(v.Outlet.Route, 1)
		e.levelKW[v.Outlet.Route] = model.Unlimited()
	}
	slices.SortFunc(e.claims, func(a, b claim) int { return cmp.Compare(a.usableKW, b.usableKW) })

	levelKW := 0.0
	for _, c := range e.claims {
		v := &o.Vehicles[c.index]
		route := v.Outlet.Route
		for e.risingOn[route] > 0 && levelKW < c.usableKW {
			levelKW = e.rise(levelKW, c.usableKW)
		}
		if e.risingOn[route] > 0 {
			e.join(route, -1)
		}
		targets[c.index] = policy.Target{KW: min(c.usableKW, e.levelKW[route]), UpToKW: v.MaxKW, Rank: v.DeliveredKWh}
	}
}

// rise lifts the level towards toKW, stops the routes of the first row that fills, and returns the new level.
func (e *Equal) rise(fromKW, toKW float64) float64 {
	const flat = 1e-9
	fullRow := -1
	for k, slope := range e.slope {
		if slope > flat && fromKW+e.room[k]/slope < toKW {
			toKW, fullRow = fromKW+max(e.room[k], 0)/slope, k
		}
	}
	for k, slope := range e.slope {
		e.room[k] -= slope * (toKW - fromKW)
	}
	if fullRow < 0 {
		return toKW
	}
	for route, terms := range e.network.Routes() {
		if e.risingOn[route] > 0 && slices.ContainsFunc(terms, func(t grid.Term) bool { return t.Row == fullRow }) {
			e.levelKW[route] = toKW
			e.join(route, -e.risingOn[route])
		}
	}
	e.slope[fullRow] = 0
	return toKW
}

func (e *Equal) join(route, vehicles int) {
	e.risingOn[route] += vehicles
	for _, term := range e.network.Routes()[route] {
		e.slope[term.Row] += term.PerKW * float64(vehicles)
	}
}
