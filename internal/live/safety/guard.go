// Package safety holds the rule that no breaker trips: at every instant, now and after the controller has died,
// the most that all chargers may draw fits every circuit. It knows that upper bound only as power over time, and
// nothing of the charging profiles behind it.
package safety

import (
	"math"
	"time"

	"github.com/evenwatt/evenwatt/internal/grid"
)

// ToleranceKW is below anything a charger can tell apart, and above floating-point error.
const ToleranceKW = 1e-7

// Span is the time from From up to To. A zero To is for ever.
type Span struct{ From, To time.Time }

// Instant is the span that holds only t.
func Instant(t time.Time) Span { return Span{t, t.Add(time.Nanosecond)} }

// EndsAfter reports whether any of the span lies after t.
func (s Span) EndsAfter(t time.Time) bool { return s.To.IsZero() || s.To.After(t) }

// Bound gives the most power that may flow at any instant of a span.
type Bound func(Span) float64

// Stretch is a part of the future, with the limits and the building load that it is held to.
type Stretch struct {
	Span
	Network    *grid.Network
	Conditions grid.Conditions
}

// Guard adds up the chargers' bounds for each stretch of the future, and says how far one of them may rise. The
// cost of a call does not depend on the number of chargers.
type Guard struct {
	spans   []Span
	ledgers []*grid.Ledger
	// bookedKW has what each load is counted at in each stretch.
	bookedKW []float64
}

// NewGuard returns a guard with nothing booked. The stretches follow each other, and the last never ends.
func NewGuard(stretches []Stretch, loads int) *Guard {
	g := &Guard{bookedKW: make([]float64, loads*len(stretches))}
	for i := range stretches {
		ledger := stretches[i].Network.NewLedger()
		ledger.Reset(&stretches[i].Conditions)
		g.spans, g.ledgers = append(g.spans, stretches[i].Span), append(g.ledgers, ledger)
	}
	return g
}

// MoveTo leaves the past out of the first stretch, within which now must lie.
func (g *Guard) MoveTo(now time.Time) { g.spans[0].From = now }

// Book replaces what the load with this index is counted at, and reports whether that freed any room. The outlet must stay the
// same for the life of the guard.
func (g *Guard) Book(load int, outlet *grid.Outlet, bound Bound) (isFreed bool) {
	bookedKW := g.bookedKW[load*len(g.spans):]
	for i, span := range g.spans {
		if kw := bound(span); kw != bookedKW[i] {
			g.ledgers[i].Add(outlet, kw-bookedKW[i])
			isFreed = isFreed || kw < bookedKW[i]
			bookedKW[i] = kw
		}
	}
	return isFreed
}

// Booking is a part of what a load is counted at.
type Booking struct {
	Outlet *grid.Outlet
	Bound  Bound
}

// CeilingKW returns the highest power that may flow through an outlet throughout a span, in place of the bookings.
// In each stretch that is the room which all other loads leave, or what it is sure to have already if that is more.
//
// has is the confirmed limit and not the booking, which may be a worst case that never fitted.
func (g *Guard) CeilingKW(outlet *grid.Outlet, during Span, has Bound, inPlaceOf ...Booking) float64 {
	ceilingKW := math.Inf(1)
	for i, span := range g.spans {
		if !span.EndsAfter(during.From) || !during.EndsAfter(span.From) {
			continue
		}
		ceilingKW = min(ceilingKW, max(has(span), g.roomKW(i, outlet, inPlaceOf)))
	}
	return ceilingKW
}

func (g *Guard) roomKW(stretch int, outlet *grid.Outlet, without []Booking) (kw float64) {
	ledger := g.ledgers[stretch]
	if len(without) == 0 {
		kw, _ = ledger.HeadroomKW(outlet)
		return kw
	}
	bookedKW := without[0].Bound(g.spans[stretch])
	ledger.Add(without[0].Outlet, -bookedKW)
	defer ledger.Add(without[0].Outlet, bookedKW)
	return g.roomKW(stretch, outlet, without[1:])
}

// Admits reports whether a new bound fits every stretch in place of a booking.
func (g *Guard) Admits(inPlaceOf Booking, bound Bound) bool {
	for i, span := range g.spans {
		if kw := bound(span); kw > ToleranceKW && kw > g.roomKW(i, inPlaceOf.Outlet, []Booking{inPlaceOf})+ToleranceKW {
			return false
		}
	}
	return true
}
