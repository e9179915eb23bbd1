package grid

import (
	"math"
	"math/cmplx"

	"github.com/evenwatt/evenwatt/internal/model"
)

// roundingSlack is the excess, in kW or A, that floating-point sums may show on a circuit loaded to its limit.
const roundingSlack = 1e-6

// Limit names one bound of the network.
type Limit = model.Bottleneck

// Usage is the load on one limit: in kW where Limit.Line is 0, else in A. Max may be model.Unlimited.
type Usage struct {
	Limit     Limit
	Load, Max float64
}

// Ledger adds up loads exactly, as phasors. Less power through any outlet never brings a circuit nearer
// to an import overload, so entitlements that fit are safe whatever the vehicles really draw.
type Ledger struct {
	network  *Network
	accounts []account
}

type account struct {
	rating model.Rating
	// exportKW is the rating for export, on which no model.Limit bears.
	exportKW float64
	baseKW   float64
	kw       float64
	// baseAmps is apart from amps because the building's own overload is not the chargers' doing.
	baseAmps, signedBaseAmps [lineCount]float64
	amps                     [lineCount]complex128
}

// NewLedger returns a ledger that allows nothing until it is Reset.
func (n *Network) NewLedger() *Ledger {
	return &Ledger{n, make([]account, len(n.circuits))}
}

// Reset empties the ledger but for the conditions' base and reserved load.
func (l *Ledger) Reset(c *Conditions) {
	for i := range l.accounts {
		own := l.network.ownRating(i, c)
		a := account{rating: l.network.inForce(i, own, c), exportKW: own.MaxKW}
		_, a.signedBaseAmps = l.network.signedBase(i, c)
		a.baseKW, a.baseAmps = l.network.base(i, c)
		l.accounts[i] = a
	}
	for i := range c.Reserved {
		l.Add(&c.Reserved[i].Outlet, c.Reserved[i].KW)
	}
}

// Add books power through an outlet; a negative amount takes it back.
func (l *Ledger) Add(outlet *Outlet, kw float64) {
	route := &l.network.routes[outlet.Route]
	for _, circuit := range route.path {
		a := &l.accounts[circuit]
		a.kw += kw
		for line, perKW := range route.ampsPerKW {
			a.amps[line] += complex(real(perKW)*kw, imag(perKW)*kw)
		}
	}
}

// HeadroomKW returns how much more the circuits allow through an outlet, and the limit that says so.
func (l *Ledger) HeadroomKW(outlet *Outlet) (float64, Limit) {
	route := &l.network.routes[outlet.Route]
	headroomKW, tightestCircuit, tightestLine := model.Unlimited(), 0, 0
	for _, circuit := range route.path {
		a := &l.accounts[circuit]
		if kw := a.rating.MaxKW - a.baseKW - a.kw; kw < headroomKW {
			headroomKW, tightestCircuit, tightestLine = kw, circuit, 0
		}
		if math.IsInf(a.rating.MaxAmps, 1) {
			continue
		}
		for line, perKW := range route.ampsPerKW {
			if perKW == 0 {
				continue
			}
			if kw := reach(a.lineAmps(line), perKW, a.rating.MaxAmps); kw < headroomKW {
				headroomKW, tightestCircuit, tightestLine = kw, circuit, line+1
			}
		}
	}
	return max(headroomKW, 0), Limit{Circuit: l.network.circuits[tightestCircuit].ID, Line: tightestLine}
}

// Overload returns a limit that charging or discharge exceeds, if there is one. A circuit that the building overloads
// alone counts only while vehicles add to it.
func (l *Ledger) Overload() (Usage, bool) {
	for i := range l.accounts {
		a, id := &l.accounts[i], l.network.circuits[i].ID
		if kw := a.baseKW + a.kw; a.kw > roundingSlack && kw > a.rating.MaxKW+roundingSlack {
			return Usage{Limit{Circuit: id}, kw, a.rating.MaxKW}, true
		}
		for line := range a.amps {
			if real(a.amps[line]) <= roundingSlack {
				continue
			}
			if amps := a.lineAmps(line); real(amps) > 0 && cmplx.Abs(amps) > a.rating.MaxAmps+roundingSlack {
				return Usage{Limit{Circuit: id, Line: line + 1}, cmplx.Abs(amps), a.rating.MaxAmps}, true
			}
		}
	}
	return l.exportOverload()
}

// Usages lists the site's total, then each circuit's power and its three line currents. Export is negative.
func (l *Ledger) Usages() []Usage {
	var usages []Usage
	for i := range l.accounts {
		a, id := &l.accounts[i], l.network.circuits[i].ID
		usages = append(usages, Usage{Limit{Circuit: id}, a.baseKW + a.kw, a.rating.MaxKW})
		for line := 0; i > 0 && line < lineCount; line++ {
			amps := a.lineAmps(line)
			usages = append(usages, Usage{Limit{Circuit: id, Line: line + 1}, math.Copysign(cmplx.Abs(amps), real(amps)), a.rating.MaxAmps})
		}
	}
	return usages
}

func (a *account) lineAmps(line int) complex128 {
	return a.amps[line] + complex(a.baseAmps[line], 0)
}

// reach is the largest x with |from + x·step| ≤ radius, or 0 if there is none.
func reach(from, step complex128, radius float64) float64 {
	stepSquared := real(step)*real(step) + imag(step)*imag(step)
	along := real(from)*real(step) + imag(from)*imag(step)
	across := real(from)*imag(step) - imag(from)*real(step)
	discriminant := radius*radius*stepSquared - across*across
	if discriminant < 0 {
		return 0
	}
	return (math.Sqrt(discriminant) - along) / stepSquared
}
