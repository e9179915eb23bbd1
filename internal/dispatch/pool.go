package dispatch

import (
	"cmp"
	"slices"
)

// A pooled vehicle stays on while the total has room for keepShare of its minimum. Another starts when there is room
// for startShare of its own, or when those that run can take no more.
const keepShare, startShare = 0.5, 1.5

// takesTurnsInPool reports whether a pooled vehicle's share is too small for its charger.
func (r *Request) takesTurnsInPool() bool {
	return r.Pooled && !r.Urgent && r.ShareKW > tinyKW && r.ShareKW < r.Outlet.MinKW
}

// followTotal runs as many of the pooled vehicles with small shares as the total of the shares has room for. Left to
// itself, each would start when the others do. Those that run stay on, and take up small changes of the total.
func (d *Dispatcher) followTotal(hours, softCapKW float64) {
	d.turns = d.turns[:0]
	leftKW := 0.0
	for _, i := range d.byRank {
		r := &d.requests[i]
		if r.Pooled {
			leftKW += r.ShareKW - min(d.grants[i].KW, r.UsableKW)
		}
		if r.takesTurnsInPool() {
			d.turns = append(d.turns, turn{i, r.claim(hours)})
		}
	}
	d.sortTurns()
	raise := func(i int, kw float64) {
		before := d.totalKW
		d.raise(i, kw, softCapKW)
		leftKW -= d.totalKW - before
	}
	switchOn := func(running bool, share float64) {
		for _, t := range d.turns {
			if r := &d.requests[t.index]; r.Running == running && leftKW >= share*min(r.Outlet.MinKW, r.UsableKW) {
				raise(t.index, r.Outlet.MinKW)
			}
		}
	}
	fill := func() {
		for _, t := range d.turns {
			if r, kw := &d.requests[t.index], d.grants[t.index].KW; kw > 0 {
				raise(t.index, min(kw+leftKW+r.Outlet.StepKW/2, CeilKW(r.Outlet, r.UsableKW)))
			}
		}
	}
	switchOn(true, keepShare)
	switchOn(false, startShare)
	fill()
	switchOn(false, keepShare)
	fill()
}

func (d *Dispatcher) sortTurns() {
	slices.SortStableFunc(d.turns, func(a, b turn) int { return cmp.Compare(b.claim, a.claim) })
}
