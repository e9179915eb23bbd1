package policy

import (
	"slices"
	"sort"
	"time"

	"github.com/evenwatt/evenwatt/internal/admm"
	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/plan"
)

// idleKW is planned power too small to mean anything.
const idleKW = 0.01

// roadmap is a solved plan, in the form in which it is followed.
type roadmap struct {
	*plan.Solution
	// courses finds each of all by its vehicle's ID.
	all     []course
	courses map[string]*course
	// edges are the slots' edges in hours from the first.
	edges   []float64
	totalKW []float64
	// peaksKW is the month's peak that the plan comes to for each demand charge, and atPeak marks the slots that
	// one of them holds back.
	peaksKW []float64
	atPeak  []bool
	// worth is what a kWh costs in each route and slot, with the prices of the limits but not of the peaks.
	worth []float64
	// crowded is set where the vehicles present and expected will meet a limit or a peak, and tight where a limit
	// may then leave some short.
	crowded, tight bool
	month          int
	capUntil       time.Time
}

func newRoadmap(solution *plan.Solution, s *Situation, courses []course) *roadmap {
	hours := solution.Frame.Grid.Hours
	m := &roadmap{
		Solution: solution, all: courses, courses: make(map[string]*course, len(courses)), edges: make([]float64, len(hours)+1),
		totalKW: solution.TotalKW(), month: s.Tariff.Month(s.From), capUntil: s.CapUntil,
	}
	for t, h := range hours {
		m.edges[t+1] = m.edges[t] + h
	}
	for i := range courses {
		courses[i].adopt(solution)
		m.courses[courses[i].vehicle.ID] = &courses[i]
	}
	return m
}

// readLimits reads the prices of the limits, which are the network's rows, perhaps the solar surplus, and the
// rows' twins.
func (m *roadmap) readLimits(rows int, roomPrice float64) {
	// A limit's price below this share of the price of room only picks among cheap hours.
	const tightShare = 0.1
	g := &m.Frame.Grid
	m.worth = slices.Repeat(g.Price, g.Routes)
	for k, prices := range m.Prices.Limits {
		isSolar := k >= rows && k < len(g.Limits)-rows
		for t, price := range prices {
			if price == 0 {
				continue
			}
			for _, share := range g.Limits[k].Shares {
				m.worth[share.Route*len(prices)+t] += price * share.PerKW
				m.tight = m.tight || !isSolar && price*share.PerKW > tightShare*roomPrice
			}
			m.crowded = m.crowded || !isSolar
		}
	}
}

func (m *roadmap) readPeaks(s *Situation, f *forecast) {
	const nearShare = 0.995
	m.peaksKW, m.atPeak = make([]float64, len(s.Tariff.DemandCharges)), make([]bool, len(m.totalKW))
	for charge := range m.peaksKW {
		peak := thisMonth(m.Frame, s, charge)
		loadsKW, levelKW := PeakLoads(peak, m.totalKW)
		m.peaksKW[charge] = peak.FloorKW
		for w := range peak.Windows {
			// The expected arrivals may not come, so only what the vehicles present need of the level is taken.
			window := &peak.Windows[w]
			ownKW := loadsKW[w] - meanOver(window, f.likelyKW)
			m.peaksKW[charge] = max(m.peaksKW[charge], ownKW)
			if peak.PricePerKW == 0 {
				continue
			}
			m.crowded = m.crowded || ownKW+meanOver(window, f.row(grid.TotalRow)) >= nearShare*levelKW
			for j := range window.Weights {
				m.atPeak[window.First+j] = m.atPeak[window.First+j] || loadsKW[w] >= nearShare*levelKW
			}
		}
	}
}

// PeakLoads returns the site's mean load in each of a peak's windows and the level that is then paid for, given
// the vehicles' total in each slot.
func PeakLoads(peak *admm.Peak, totalKW []float64) (loadsKW []float64, levelKW float64) {
	loadsKW, levelKW = make([]float64, len(peak.Windows)), peak.FloorKW
	for w := range peak.Windows {
		loadsKW[w] = peak.Windows[w].BaseKW + meanOver(&peak.Windows[w], totalKW)
		levelKW = max(levelKW, loadsKW[w])
	}
	return loadsKW, levelKW
}

// underPeakKW is the most that the vehicles can draw now without raising a peak above the plan's.
func (m *roadmap) underPeakKW(s *Situation) float64 {
	window := s.From.Truncate(model.DemandWindow)
	kw, leftHours := model.Unlimited(), window.Add(model.DemandWindow).Sub(s.From).Hours()
	for i, peakKW := range m.peaksKW {
		charge := &s.Tariff.DemandCharges[i]
		for at := window; charge.PricePerKW > 0 && at.Before(s.To); at = at.Add(model.DemandWindow) {
			if !charge.Applies(s.Tariff.Local(at)) {
				continue
			}
			if kw = min(kw, peakKW); at.Equal(window) {
				kw = min(kw, (peakKW*model.DemandWindow.Hours()-s.WindowKWh)/leftHours)
			}
		}
	}
	return kw - fixedKW(s)
}

func (m *roadmap) hoursAt(t time.Time) float64 { return t.Sub(m.Frame.Edges[0]).Hours() }

// kwhBetween is a course's planned energy between two times, given in hours from the plan's start.
func (m *roadmap) kwhBetween(c *course, from, to float64) float64 {
	kwh := 0.0
	for t := max(sort.SearchFloat64s(m.edges, from)-1, 0); t < len(c.kw) && m.edges[t] < to; t++ {
		start, end := m.edges[t], min(m.edges[t+1], c.endHours)
		if covered := min(end, to) - max(start, from); covered > 0 {
			kwh += c.kw[t] * (m.edges[t+1] - start) * covered / (end - start)
		}
	}
	return kwh
}

// totalKWhFrom is the energy planned for all courses from a time on.
func (m *roadmap) totalKWhFrom(from float64) float64 {
	kwh := 0.0
	for t, kw := range m.totalKW {
		kwh += kw * max(m.edges[t+1]-max(m.edges[t], from), 0)
	}
	return kwh
}

// cheaperKWh is the energy that a course takes after a slot where a kWh is worth less than price.
func (m *roadmap) cheaperKWh(c *course, slot int, price float64) float64 {
	worth, kwh := m.worth[c.vehicle.Outlet.Route*len(m.totalKW):], 0.0
	for t := slot + 1; t < len(c.kw); t++ {
		if worth[t] < price {
			kwh += c.kw[t] * m.Frame.Grid.Hours[t]
		}
	}
	return kwh
}
