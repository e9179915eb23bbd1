package plan

import (
	"context"
	"math"
	"slices"

	"github.com/evenwatt/evenwatt/internal/admm"
)

// merging is a presolve that joins neighbouring slots which nothing in the problem tells apart. The problem is convex,
// so some optimal plan is the same in all of them, and the smaller problem has the same optimum and lower bounds.
type merging struct {
	// slot has the merged slot of each slot, and starts the first slot of each merged one.
	slot, starts []int
	// window has the merged window of each window of each peak.
	window [][]int
}

// solveMerged is Solve without a warm start, on merged slots where that pays.
func (f *Frame) solveMerged(ctx context.Context, vehicles []admm.Vehicle, settings admm.Settings) (*Solution, error) {
	m := newMerging(&f.Grid, vehicles)
	if m == nil {
		return f.Solve(ctx, vehicles, nil, settings)
	}
	small, fewer := m.grid(&f.Grid), m.vehicles(vehicles)
	agent, err := admm.NewAgent(&small.Terms, fewer)
	if err != nil {
		return nil, err
	}
	result, err := admm.Solve(ctx, small, agent, settings)
	if err != nil {
		return nil, err
	}
	m.expand(&f.Grid, result)
	plans := make([][]float64, len(vehicles))
	for i := range vehicles {
		plans[i] = make([]float64, vehicles[i].Slots)
		m.spread(plans[i], agent.KW(i), int(vehicles[i].First))
	}
	return &Solution{Result: result, Frame: f, Vehicles: vehicles, kw: func(i int) []float64 { return plans[i] }}, nil
}

// newMerging returns nil where few slots can be joined, or the plans would be too large to expand.
func newMerging(g *admm.Grid, vehicles []admm.Vehicle) *merging {
	// apart[t] keeps slot t apart from the one before it.
	apart, values := make([]bool, len(g.Hours)+1), 0
	pays := func() bool {
		const leastSavedShare = 0.2
		joined := 0
		for _, isApart := range apart[:len(g.Hours)] {
			if !isApart {
				joined++
			}
		}
		return float64(joined) > leastSavedShare*float64(len(g.Hours))
	}
	apart[0] = true
	for i := range vehicles {
		v := &vehicles[i]
		first, end := v.First, v.First+v.Slots
		apart[first], apart[end] = true, true
		apart[first+1] = apart[first+1] || v.FirstKW < v.MaxKW
		apart[end-1] = apart[end-1] || v.LastKW < v.MaxKW
		partChanges(apart[first:], v.Cost)
		if v.Storage != nil {
			partChanges(apart[first:], v.Storage.DischargeCost)
		}
		values += int(v.Slots)
	}
	if !pays() || values > admm.MaxVehicleSlots {
		return nil
	}
	partChanges(apart, g.Price)
	for k := range g.Limits {
		partChanges(apart, g.Limits[k].Bound)
		partChanges(apart, g.Limits[k].OverflowPrice)
	}
	partWindows(apart, g.Peaks)
	if !pays() {
		return nil
	}
	m := &merging{slot: make([]int, len(g.Hours))}
	for t := range m.slot {
		if apart[t] {
			m.starts = append(m.starts, t)
		}
		m.slot[t] = len(m.starts) - 1
	}
	return m
}

func partChanges(apart []bool, values []float64) {
	for t := 1; t < len(values); t++ {
		if values[t] != values[t-1] {
			apart[t] = true
		}
	}
}

// partWindows lets slots join across the edge of two demand windows only where each is all alike, and like the other.
func partWindows(apart []bool, peaks []admm.Peak) {
	end := func(w *admm.Window) int { return w.First + len(w.Weights) }
	for _, peak := range peaks {
		for k := 1; k < len(peak.Windows); k++ {
			if shared := peak.Windows[k].First; shared < end(&peak.Windows[k-1]) {
				apart[shared], apart[shared+1] = true, true
			}
		}
	}
	whole := func(w *admm.Window) bool {
		share := 0.0
		for _, weight := range w.Weights {
			share += weight
		}
		return math.Abs(share-1) < 1e-12 && !slices.Contains(apart[w.First+1:end(w)], true)
	}
	for _, peak := range peaks {
		for k := range peak.Windows {
			w := &peak.Windows[k]
			if k == 0 {
				apart[w.First] = true
			} else if before := &peak.Windows[k-1]; end(before) != w.First || before.BaseKW != w.BaseKW || !whole(before) || !whole(w) {
				apart[end(before)], apart[w.First] = true, true
			}
			if k+1 == len(peak.Windows) {
				apart[end(w)] = true
			}
		}
	}
}

// pick returns the value of each merged slot, given values from slot first on.
func (m *merging) pick(values []float64, first int) []float64 {
	if len(values) == 0 {
		return values
	}
	starts := m.starts[m.slot[first] : m.slot[first+len(values)-1]+1]
	picked := make([]float64, len(starts))
	for j, t := range starts {
		picked[j] = values[t-first]
	}
	return picked
}

// spread is the inverse of pick.
func (m *merging) spread(values, picked []float64, first int) {
	for j := range values {
		values[j] = picked[m.slot[first+j]-m.slot[first]]
	}
}

func (m *merging) grid(g *admm.Grid) *admm.Grid {
	small := &admm.Grid{Terms: g.Terms}
	small.Hours, small.Price = make([]float64, len(m.starts)), m.pick(g.Price, 0)
	for t, hours := range g.Hours {
		small.Hours[m.slot[t]] += hours
	}
	for _, limit := range g.Limits {
		small.Limits = append(small.Limits, admm.Limit{Shares: limit.Shares, Bound: m.pick(limit.Bound, 0), OverflowPrice: m.pick(limit.OverflowPrice, 0)})
	}
	for _, peak := range g.Peaks {
		windows, places := make([]admm.Window, 0, len(peak.Windows)), make([]int, len(peak.Windows))
		for k, w := range peak.Windows {
			if k == 0 || m.starts[m.slot[w.First]] == w.First {
				merged := admm.Window{First: m.slot[w.First], BaseKW: w.BaseKW}
				merged.Weights = make([]float64, m.slot[w.First+len(w.Weights)-1]-merged.First+1)
				for j, weight := range w.Weights {
					merged.Weights[m.slot[w.First+j]-merged.First] += weight
				}
				windows = append(windows, merged)
			}
			places[k] = len(windows) - 1
		}
		peak.Windows = windows
		small.Peaks, m.window = append(small.Peaks, peak), append(m.window, places)
	}
	return small
}

func (m *merging) vehicles(vehicles []admm.Vehicle) []admm.Vehicle {
	fewer := slices.Clone(vehicles)
	for i := range fewer {
		v := &fewer[i]
		first := int(v.First)
		v.First, v.Slots, v.Cost = int32(m.slot[first]), int32(m.slot[first+int(v.Slots)-1]-m.slot[first]+1), m.pick(v.Cost, first)
		if v.Storage != nil {
			storage := *v.Storage
			storage.DischargeCost, v.Storage = m.pick(storage.DischargeCost, first), &storage
		}
	}
	return fewer
}

// expand restates a result in the slots and windows of g.
func (m *merging) expand(g *admm.Grid, result *admm.Result) {
	slots, loadKW, duals := len(m.slot), make([]float64, g.Routes*len(m.slot)), admm.NewDuals(g)
	for route := range g.Routes {
		m.spread(loadKW[route*slots:][:slots], result.LoadKW[route*len(m.starts):], 0)
	}
	for k := range duals.Limits {
		m.spread(duals.Limits[k], result.Prices.Limits[k], 0)
	}
	for k, places := range m.window {
		counts := make([]float64, len(result.Prices.Peaks[k]))
		for _, place := range places {
			counts[place]++
		}
		for w, place := range places {
			duals.Peaks[k][w] = result.Prices.Peaks[k][place] / counts[place]
		}
	}
	result.LoadKW, result.Prices = loadKW, duals
}
