// Package dispatch turns the power that a policy wishes into settings that chargers accept: 0, or a minimum to
// a maximum in steps, inside every limit. What rounding withholds is owed and repaid later, so vehicles take
// turns when not all fit.
package dispatch

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
)

const (
	// turnHours is how far, in time at its minimum, a vehicle may run ahead of its share or fall behind it before
	// it is stopped or started. Longer turns mean fewer starts.
	turnHours = 0.5
	// tinyKW is below anything a charger can meter, and above floating-point error.
	tinyKW = 1e-7
)

// Request is one vehicle's claim on the network.
type Request struct {
	Outlet *grid.Outlet
	// ShareKW is the mean power that the vehicle is due. All shares together should fit the limits.
	ShareKW float64
	// UpToKW is how far capacity that the shares leave over may raise it.
	UpToKW float64
	// UsableKW is the most that the vehicle could draw; a higher setting would only waste capacity.
	UsableKW float64
	// Rank orders the claims on what is left over, lowest first.
	Rank float64
	// OwedKWh is what earlier rounding withheld from the shares; it is negative where more was given.
	OwedKWh float64
	// Running is set while the vehicle charges, and Started once it ever has.
	Running, Started bool
	// Urgent is set where the vehicle cannot wait for a later turn.
	Urgent bool
	// MayRunAhead keeps a running vehicle on however far ahead of its share it is, while there is room.
	MayRunAhead bool
	// Pooled is set where the total of the shares matters more than this one. Such vehicles take turns so that
	// together they follow it.
	Pooled bool
}

// Grant is the answer to a Request.
type Grant struct {
	// KW is a setting that the charger accepts.
	KW float64
	// Limited is set where Limit allows no higher setting.
	Limited bool
	Limit   grid.Limit
}

// Dispatcher holds working memory for one network. It is not safe for concurrent use.
type Dispatcher struct {
	ledger   *grid.Ledger
	requests []Request
	grants   []Grant
	totalKW  float64
	byRank   []int
	turns    []turn
}

// turn is a vehicle's claim to be switched on.
type turn struct {
	index int
	claim float64
}

// New returns a dispatcher for a network.
func New(network *grid.Network) *Dispatcher {
	return &Dispatcher{ledger: network.NewLedger()}
}

// Dispatch answers each request for the conditions' span of time, in O(n log n). Left-over capacity is handed
// out only while the vehicles' total stays under softCapKW, which may be model.Unlimited. The grants are valid
// until the next call.
func (d *Dispatcher) Dispatch(conditions *grid.Conditions, requests []Request, softCapKW float64) []Grant {
	d.ledger.Reset(conditions)
	d.requests, d.totalKW = requests, 0
	d.grants = append(d.grants[:0], make([]Grant, len(requests))...)
	d.byRank = d.byRank[:0]
	for i := range requests {
		d.byRank = append(d.byRank, i)
	}
	slices.SortFunc(d.byRank, func(a, b int) int {
		return cmp.Or(cmp.Compare(requests[a].Rank, requests[b].Rank), a-b)
	})
	hours := conditions.To.Sub(conditions.From).Hours()

	d.holdUnpausable()
	d.switchOn(hours, softCapKW)
	for _, i := range d.byRank {
		if r := &requests[i]; (d.grants[i].KW > 0 || r.Outlet.MinKW == 0) && !r.takesTurnsInPool() {
			d.raise(i, r.dueKW(hours), softCapKW)
		}
	}
	d.followTotal(hours, softCapKW)
	for _, i := range d.byRank {
		if r := &requests[i]; r.MayRunAhead && (r.Running || r.takesTurnsInPool() && r.claim(hours) > 0) {
			d.raise(i, r.Outlet.MinKW, softCapKW)
		}
	}
	for _, i := range d.byRank {
		d.raise(i, CeilKW(requests[i].Outlet, min(requests[i].UpToKW, requests[i].UsableKW)), softCapKW)
	}
	for i := range requests {
		outlet, grant := requests[i].Outlet, &d.grants[i]
		headroomKW, limit := d.ledger.HeadroomKW(outlet)
		if grant.KW < outlet.MaxKW && outlet.FloorKW(grant.KW+headroomKW) <= grant.KW+tinyKW {
			grant.Limited, grant.Limit = true, limit
		}
	}
	return d.grants
}

// holdUnpausable comes first: only a limit may stop a vehicle that might not wake again.
func (d *Dispatcher) holdUnpausable() {
	for _, wasRunning := range [...]bool{true, false} {
		for _, i := range d.byRank {
			if r := &d.requests[i]; r.Outlet.NeverPause && r.Started && r.Running == wasRunning {
				d.raise(i, r.Outlet.MinKW, model.Unlimited())
			}
		}
	}
}

// switchOn gives their minimum to the vehicles whose turn it is, strongest claim first.
func (d *Dispatcher) switchOn(hours, softCapKW float64) {
	d.turns = d.turns[:0]
	for _, i := range d.byRank {
		r := &d.requests[i]
		if r.Outlet.MinKW == 0 || r.ShareKW <= tinyKW || r.takesTurnsInPool() {
			continue
		}
		if claim := r.claim(hours); claim > 0 {
			d.turns = append(d.turns, turn{i, claim})
		}
	}
	d.sortTurns()
	for _, t := range d.turns {
		r := &d.requests[t.index]
		if r.Urgent {
			d.raise(t.index, CeilKW(r.Outlet, min(r.ShareKW, r.UsableKW)), model.Unlimited())
		} else {
			d.raise(t.index, r.Outlet.MinKW, softCapKW)
		}
	}
}

// raise lifts a grant as near to kw as the charger, the limits and the soft cap allow.
func (d *Dispatcher) raise(i int, kw, softCapKW float64) {
	outlet, grant := d.requests[i].Outlet, &d.grants[i]
	if kw <= grant.KW {
		return
	}
	// The limits must hold whatever the vehicle does with its setting, but the soft cap counts only what it can use.
	usableKW := d.requests[i].UsableKW
	drawnKW := min(grant.KW, usableKW)
	if capKW := drawnKW + softCapKW - d.totalKW + tinyKW; capKW < usableKW {
		kw = min(kw, capKW)
	}
	headroomKW, _ := d.ledger.HeadroomKW(outlet)
	if kw = outlet.FloorKW(min(kw, grant.KW+headroomKW)); kw > grant.KW+2*tinyKW {
		d.ledger.Add(outlet, kw-grant.KW)
		d.totalKW += min(kw, usableKW) - drawnKW
		grant.KW = kw
	}
}

// claim is the hours at its minimum that a vehicle would be owed if it stayed off, with a head start if it is running.
func (r *Request) claim(hours float64) float64 {
	claim := (r.OwedKWh + r.ShareKW*hours) / r.Outlet.MinKW
	switch {
	case r.Urgent:
		return math.Inf(1)
	case r.Running:
		return claim + turnHours
	}
	return claim
}

// dueKW is the setting nearest to the share with its debt repaid over one turn.
func (r *Request) dueKW(hours float64) float64 {
	if r.ShareKW <= tinyKW {
		return 0
	}
	kw := r.ShareKW + r.OwedKWh/max(hours, turnHours)
	return min(r.Outlet.FloorKW(kw+r.Outlet.StepKW/2), CeilKW(r.Outlet, r.UsableKW))
}

// Owed returns what a request is owed after it was set to setKW for a while. Left-over capacity is a gift and
// not a loan, and no debt outgrows a few turns, so that an old one cannot distort the shares for long.
func (r *Request) Owed(setKW float64, elapsed time.Duration) float64 {
	const turnsRemembered = 4
	boundKWh := turnsRemembered * RoundingKWh(r.Outlet)
	owedKWh := r.OwedKWh + (r.ShareKW-min(setKW, r.UsableKW))*elapsed.Hours()
	if setKW > max(r.Outlet.MinKW, r.ShareKW+r.Outlet.StepKW)+tinyKW || r.ShareKW <= tinyKW {
		owedKWh = max(owedKWh, min(r.OwedKWh, 0))
	}
	return min(max(owedKWh, -boundKWh), boundKWh)
}

// RoundingKWh is how far taking turns and steps may keep a vehicle from its shares.
func RoundingKWh(outlet *grid.Outlet) float64 { return turnHours * max(outlet.MinKW, outlet.StepKW) }

// CeilKW returns the lowest setting that the charger accepts at or above kw, or else its highest.
func CeilKW(outlet *grid.Outlet, kw float64) float64 {
	if kw <= tinyKW {
		return 0
	}
	return outlet.FloorKW(max(kw+max(outlet.StepKW-tinyKW, 0), outlet.MinKW))
}
