package grid

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/evenwatt/evenwatt/internal/model"
)

// exportFacetCount facets close the polygon of a line's forward facets. They give up at most 3.4% of its current.
const exportFacetCount = 10

// addBatteries gives each battery a route that loads the lines evenly.
func (n *Network) addBatteries(routeOf func(circuit int) int) error {
	for i := range n.site.Batteries {
		b := &n.site.Batteries[i]
		circuit, found := n.circuitIndex[b.Circuit]
		if !found {
			return fmt.Errorf("battery %q is on the unknown circuit %q", b.ID, b.Circuit)
		}
		if circuit == 0 {
			circuit = n.meteredCircuit
		}
		n.batteries = append(n.batteries, Outlet{Route: routeOf(circuit), Phases: lineCount, MaxKW: b.MaxKW})
	}
	return nil
}

// BatteryOutlet is where the site's i-th battery is connected. Callers must not change it.
func (n *Network) BatteryOutlet(i int) *Outlet { return &n.batteries[i] }

// Feeds reports whether an outlet is behind a circuit. The empty id stands for the whole site.
func (n *Network) Feeds(circuit string, outlet *Outlet) bool {
	index, known := n.circuitIndex[circuit]
	return known && slices.Contains(n.routes[outlet.Route].path, index)
}

// supported raises a circuit's rating by what the batteries below it stand ready to give. Any load within the
// result can be brought within the real rating by discharging no more than that.
func (n *Network) supported(circuit int, rating model.Rating, c *Conditions) model.Rating {
	kw, support := 0.0, c.Support
	for i := range support {
		if slices.Contains(n.routes[support[i].Outlet.Route].path, circuit) {
			kw += support[i].KW
		}
	}
	if rating.MaxKW += kw; kw == 0 || math.IsInf(rating.MaxAmps, 1) {
		return rating
	}
	amps := kw / n.site.BalancedKWPerAmp()
	if n.hasUnevenLoad(circuit) {
		// The lines that carry nothing must export all of the battery's current, beside any solar surplus.
		_, baseAmps := n.signedBase(circuit, c)
		amps = max(min(amps, rating.MaxAmps+min(slices.Min(baseAmps[:]), 0)), 0)
	}
	if n.circuits[circuit].skewed {
		sin, cos := math.Sincos(lineToLineAngle)
		rating.MaxAmps = amps*cos + math.Sqrt(rating.MaxAmps*rating.MaxAmps-amps*amps*sin*sin)
	} else {
		rating.MaxAmps += amps
	}
	return rating
}

func (n *Network) hasUnevenLoad(circuit int) bool {
	return slices.ContainsFunc(n.routes, func(r route) bool {
		lines := r.ampsPerKW[:n.site.Supply.Lines()]
		return slices.ContainsFunc(lines, func(amps complex128) bool { return amps != lines[0] }) && slices.Contains(r.path, circuit)
	})
}

// ExportRow is a linear limit that only discharge can break. Circuits have the same rating in both directions, and a
// model.Limit holds for import alone.
type ExportRow struct {
	Row
	// Routes and PerKW are parallel: the load of one kW drawn on each route, which is mostly negative.
	Routes []int
	PerKW  []float64
}

// ExportRows returns the rows that must hold beside Rows when the given routes can discharge.
func (n *Network) ExportRows(discharging []int) []ExportRow {
	fed := make([]bool, len(n.circuits))
	for _, r := range discharging {
		for _, circuit := range n.routes[r].path {
			fed[circuit] = true
		}
	}
	var rows []ExportRow
	for k, row := range n.rows {
		if !fed[row.circuit] || k > 0 && row.Limit == n.rows[k-1].Limit {
			continue
		}
		if !row.isFacet {
			row.direction = -row.direction
			rows = append(rows, n.exportRow(row))
			continue
		}
		for facet := range exportFacetCount {
			row.direction = cmplx.Rect(1, lineToLineAngle+float64(2*facet+1)*exportFacetAngle)
			rows = append(rows, n.exportRow(row))
		}
	}
	return rows
}

// exportFacetAngle is half the angle that one facet spans.
const exportFacetAngle = (math.Pi - lineToLineAngle) / exportFacetCount

func (n *Network) exportRow(row Row) ExportRow {
	export := ExportRow{Row: row}
	for r := range n.routes {
		perKW := -1.0
		if row.Limit.Line > 0 {
			perKW = real(n.routes[r].ampsPerKW[row.Limit.Line-1] * cmplx.Conj(row.direction))
		}
		if perKW != 0 && slices.Contains(n.routes[r].path, row.circuit) {
			export.Routes, export.PerKW = append(export.Routes, r), append(export.PerKW, perKW)
		}
	}
	return export
}

// ExportBound is what a row leaves under the conditions: never below 0, perhaps model.Unlimited.
func (n *Network) ExportBound(row *ExportRow, c *Conditions) float64 {
	rating := n.ownRating(row.circuit, c)
	baseKW, baseAmps := n.signedBase(row.circuit, c)
	switch {
	case row.Limit.Line == 0:
		return max(rating.MaxKW+baseKW, 0)
	case row.isFacet:
		return max(rating.MaxAmps*math.Cos(exportFacetAngle)-baseAmps[row.Limit.Line-1]*real(row.direction), 0)
	}
	return max(reach(complex(baseAmps[row.Limit.Line-1], 0), row.direction, rating.MaxAmps), 0)
}

// RangeKW returns the least and the most that may be added through an outlet with every circuit above it within its
// rating, in either direction. Where a circuit is overloaded, most is negative: the discharge that would relieve it.
func (l *Ledger) RangeKW(outlet *Outlet) (least, most float64) {
	route := &l.network.routes[outlet.Route]
	least, most = -model.Unlimited(), model.Unlimited()
	for _, circuit := range route.path {
		a := &l.accounts[circuit]
		least, most = max(least, -a.exportKW-a.baseKW-a.kw), min(most, a.rating.MaxKW-a.baseKW-a.kw)
		for line, perKW := range route.ampsPerKW {
			if perKW != 0 && !math.IsInf(a.rating.MaxAmps, 1) {
				least = max(least, -reach(a.signedLineAmps(line), -perKW, a.rating.MaxAmps))
				most = min(most, reach(a.lineAmps(line), perKW, a.rating.MaxAmps))
			}
		}
	}
	return least, most
}

// SupportNeededKW is the least Conditions.Support through an outlet with which every circuit above it would admit
// the ledger's load. Beside loads between lines that is more than RangeKW asks, since their angle may change.
func (l *Ledger) SupportNeededKW(outlet *Outlet) (kw float64) {
	for _, circuit := range l.network.routes[outlet.Route].path {
		a := &l.accounts[circuit]
		kw = max(kw, a.baseKW+a.kw-a.rating.MaxKW)
		for line := range a.amps {
			amps := cmplx.Abs(a.lineAmps(line))
			if real(a.lineAmps(line)) <= 0 || amps <= a.rating.MaxAmps {
				continue
			}
			relief := amps - a.rating.MaxAmps
			if l.network.circuits[circuit].skewed {
				relief = -reach(cmplx.Rect(min(amps, a.rating.MaxAmps/math.Sin(lineToLineAngle)*(1-1e-12)), lineToLineAngle), 1, a.rating.MaxAmps)
			}
			kw = max(kw, relief*l.network.site.BalancedKWPerAmp())
		}
	}
	return kw
}

// exportOverload returns a limit that discharge exceeds, if there is one.
func (l *Ledger) exportOverload() (Usage, bool) {
	for i := range l.accounts {
		a, id := &l.accounts[i], l.network.circuits[i].ID
		if kw := -a.baseKW - a.kw; a.kw < -roundingSlack && kw > a.exportKW+roundingSlack {
			return Usage{Limit{Circuit: id}, kw, a.exportKW}, true
		}
		for line := range a.amps {
			if real(a.amps[line]) >= -roundingSlack {
				continue
			}
			if amps := a.signedLineAmps(line); real(amps) < 0 && cmplx.Abs(amps) > a.rating.MaxAmps+roundingSlack {
				return Usage{Limit{Circuit: id, Line: line + 1}, cmplx.Abs(amps), a.rating.MaxAmps}, true
			}
		}
	}
	return Usage{}, false
}

// signedLineAmps counts surplus solar current even where lineAmps gives it no credit.
func (a *account) signedLineAmps(line int) complex128 {
	return a.amps[line] + complex(a.signedBaseAmps[line], 0)
}
