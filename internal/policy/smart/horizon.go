package smart

import (
	"slices"
	"sort"
	"time"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/plan"
	"github.com/evenwatt/evenwatt/internal/policy"
)

// idleKW is planned power too small to mean anything.
const idleKW = 0.01

// horizonPlan is a solved plan, in the form in which it is followed.
type horizonPlan struct {
	*plan.Solution
	// trajectories finds each of all by its vehicle's ID.
	all          []trajectory
	trajectories map[string]*trajectory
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
	limits         model.Limits
}

func newHorizonPlan(solution *plan.Solution, s *policy.Observation, trajectories []trajectory) *horizonPlan {
	hours := solution.Frame.Grid.Hours
	m := &horizonPlan{
		Solution: solution, all: trajectories, trajectories: make(map[string]*trajectory, len(trajectories)), edges: make([]float64, len(hours)+1),
		totalKW: solution.TotalKW(), month: s.Tariff.Month(s.From), limits: timedLimits(s),
	}
	for t, h := range hours {
		m.edges[t+1] = m.edges[t] + h
	}
	for i := range trajectories {
		trajectories[i].adopt(solution)
		m.trajectories[trajectories[i].vehicle.ID] = &trajectories[i]
	}
	return m
}

// readLimits reads the dual variables of the limits.
func (m *horizonPlan) readLimits(roomPrice float64) {
	// A limit's price below this share of the price of room only picks among cheap hours.
	const tightShare = 0.1
	g := &m.Frame.Grid
	m.worth = slices.Repeat(g.Price, g.Routes)
	for k, prices := range m.Prices.Limits {
		// A slot with surplus counts as cheap even where the plan uses it up: power taken sooner would leave it unused.
		if m.Frame.Rows[k].Kind == plan.SolarRow {
			continue
		}
		for t, price := range prices {
			if price == 0 {
				continue
			}
			for _, share := range g.Limits[k].Shares {
				m.worth[share.Route*len(prices)+t] += price * share.PerKW
				m.tight = m.tight || price*share.PerKW > tightShare*roomPrice
			}
			m.crowded = true
		}
	}
}

func (m *horizonPlan) readPeaks(s *policy.Observation, f *arrivals) {
	const nearShare = 0.995
	m.peaksKW, m.atPeak = make([]float64, len(s.Tariff.DemandCharges)), make([]bool, len(m.totalKW))
	for charge := range m.peaksKW {
		peak := thisMonth(m.Frame, s, charge)
		loadsKW, levelKW := plan.PeakLoads(peak, m.totalKW)
		m.peaksKW[charge] = peak.FloorKW
		for w := range peak.Windows {
			// The expected arrivals may not come, so only what the vehicles present need of the level is taken.
			window := &peak.Windows[w]
			ownKW := loadsKW[w] - plan.WindowMean(window, f.likelyKW)
			m.peaksKW[charge] = max(m.peaksKW[charge], ownKW)
			if peak.PricePerKW == 0 {
				continue
			}
			m.crowded = m.crowded || ownKW+plan.WindowMean(window, f.row(grid.TotalRow)) >= nearShare*levelKW
			for j := range window.Weights {
				m.atPeak[window.First+j] = m.atPeak[window.First+j] || loadsKW[w] >= nearShare*levelKW
			}
		}
	}
}

// underPeakKW is the most that the vehicles can draw now without raising a peak above the plan's.
func (m *horizonPlan) underPeakKW(s *policy.Observation) float64 {
	window := s.From.Truncate(model.DemandWindow)
	kw, leftHours := model.Unlimited(), window.Add(model.DemandWindow).Sub(s.From).Hours()
	for i, peakKW := range m.peaksKW {
		charge := &s.Tariff.DemandCharges[i]
		for at := window; charge.PricePerKW > 0 && at.Before(s.To); at = at.Add(model.DemandWindow) {
			if !s.Tariff.Counts(charge, at) {
				continue
			}
			if kw = min(kw, peakKW); at.Equal(window) {
				kw = min(kw, (peakKW*model.DemandWindow.Hours()-s.WindowKWh)/leftHours)
			}
		}
	}
	return kw - fixedKW(s)
}

func (m *horizonPlan) hoursAt(t time.Time) float64 { return t.Sub(m.Frame.Edges[0]).Hours() }

// kwhBetween is a trajectory's planned energy between two times, given in hours from the plan's start.
func (m *horizonPlan) kwhBetween(c *trajectory, from, to float64) float64 {
	kwh := 0.0
	for t := max(sort.SearchFloat64s(m.edges, from)-1, 0); t < len(c.kw) && m.edges[t] < to; t++ {
		start, end := m.edges[t], min(m.edges[t+1], c.endHours)
		startHours := max(start, c.startHours)
		if covered := min(end, to) - max(startHours, from); covered > 0 {
			kwh += c.kw[t] * (m.edges[t+1] - start) * covered / (end - startHours)
		}
	}
	return kwh
}

// totalKWhFrom is the energy planned for all trajectories from a time on.
func (m *horizonPlan) totalKWhFrom(from float64) float64 {
	kwh := 0.0
	for t, kw := range m.totalKW {
		kwh += kw * max(m.edges[t+1]-max(m.edges[t], from), 0)
	}
	return kwh
}

// cheaperKWh is the energy that a trajectory takes after a slot where a kWh is worth less than price.
func (m *horizonPlan) cheaperKWh(c *trajectory, slot int, price float64) float64 {
	worth, kwh := m.worth[c.vehicle.Outlet.Route*len(m.totalKW):], 0.0
	for t := slot + 1; t < len(c.kw); t++ {
		if worth[t] < price {
			kwh += c.kw[t] * m.Frame.Grid.Hours[t]
		}
	}
	return kwh
}

// isSunny reports whether surplus solar power is expected at any time from a slot to the end of a trajectory.
func (m *horizonPlan) isSunny(c *trajectory, slot int) bool {
	for t := slot; t < len(c.kw); t++ {
		if m.Frame.BaseKW[t] < 0 && m.Frame.Grid.Price[t] < m.Frame.ImportPrice[t] {
			return true
		}
	}
	return false
}
