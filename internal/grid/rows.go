package grid

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/evenwatt/evenwatt/internal/model"
)

const (
	lineToLineAngle = math.Pi / 6
	// Four facets give up at most 0.9% of a line's current, and nothing where its two pairs are loaded evenly.
	facetCount = 4
)

// TotalRow indexes the row on the site's total power, which every network has.
const TotalRow = 0

// Row is one linear limit. A line that carries loads at several angles has a few, the facets of a polygon
// inside its circle.
type Row struct {
	Limit   Limit
	circuit int
	// direction is the unit phasor that currents are projected on.
	direction complex128
	isFacet   bool
}

// Term is the load that one kW on a route puts on a row.
type Term struct {
	Row   int
	PerKW float64
}

// Rows returns the linear limits. Callers must not change them.
func (n *Network) Rows() []Row { return n.rows }

// Routes returns each route's terms. Callers must not change them.
func (n *Network) Routes() [][]Term { return n.terms }

// Bounds writes what each row leaves for vehicles under the conditions: never below 0, perhaps model.Unlimited.
func (n *Network) Bounds(c *Conditions, bounds []float64) {
	n.Room(c, bounds)
	for k := range n.rows {
		bounds[k] = max(bounds[k], 0)
	}
}

// Room is Bounds, but negative where a row is overloaded without any vehicle.
func (n *Network) Room(c *Conditions, bounds []float64) {
	var rating model.Rating
	var baseKW float64
	var baseAmps [lineCount]float64
	for k := range n.rows {
		row := &n.rows[k]
		if k == 0 || row.circuit != n.rows[k-1].circuit {
			rating = n.rating(row.circuit, c)
			baseKW, baseAmps = n.base(row.circuit, c)
		}
		switch {
		case row.Limit.Line == 0:
			bounds[k] = rating.MaxKW - baseKW
		case row.isFacet:
			bounds[k] = rating.MaxAmps*math.Cos(lineToLineAngle/facetCount) - baseAmps[row.Limit.Line-1]*real(row.direction)
		default:
			bounds[k] = reach(complex(baseAmps[row.Limit.Line-1], 0), row.direction, rating.MaxAmps)
		}
	}
	for i := range c.Reserved {
		for _, term := range n.terms[c.Reserved[i].Outlet.Route] {
			bounds[term.Row] -= term.PerKW * c.Reserved[i].KW
		}
	}
}

func (n *Network) addRows() {
	routesThrough := make([][]int, len(n.circuits))
	for r := range n.routes {
		for _, circuit := range n.routes[r].path {
			routesThrough[circuit] = append(routesThrough[circuit], r)
		}
	}
	n.terms = make([][]Term, len(n.routes))
	for circuit, routes := range routesThrough {
		c := &n.circuits[circuit]
		limitsAmps := !math.IsInf(c.MaxAmps, 1)
		for _, timed := range c.Timed {
			limitsAmps = limitsAmps || !math.IsInf(timed.MaxAmps, 1)
		}
		// A circuit with no rating in kW has this row too, since a model.Limit may come for it at any time.
		if circuit == 0 || len(routes) > 0 {
			n.addRow(Row{Limit: Limit{Circuit: c.ID}, circuit: circuit}, routes)
		}
		for line := 0; limitsAmps && line < lineCount; line++ {
			n.addLineRows(circuit, line, routes)
		}
	}
}

func (n *Network) addLineRows(circuit, line int, routes []int) {
	var angles []float64
	for _, r := range routes {
		if amps := n.routes[r].ampsPerKW[line]; amps != 0 && !slices.Contains(angles, cmplx.Phase(amps)) {
			angles = append(angles, cmplx.Phase(amps))
		}
	}
	isFacet := len(angles) > 1
	if isFacet {
		angles = angles[:0]
		for facet := range facetCount {
			angles = append(angles, lineToLineAngle*(float64(2*facet+1)/facetCount-1))
		}
	}
	for _, angle := range angles {
		n.addRow(Row{Limit{Circuit: n.circuits[circuit].ID, Line: line + 1}, circuit, cmplx.Rect(1, angle), isFacet}, routes)
	}
}

func (n *Network) addRow(row Row, routes []int) {
	for _, r := range routes {
		perKW := 1.0
		if row.Limit.Line > 0 {
			perKW = real(n.routes[r].ampsPerKW[row.Limit.Line-1] * cmplx.Conj(row.direction))
		}
		if perKW > 0 {
			n.terms[r] = append(n.terms[r], Term{len(n.rows), perKW})
		}
	}
	n.rows = append(n.rows, row)
}
