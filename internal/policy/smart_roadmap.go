package policy

import (
	"sort"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/plan"
)

const (
	// idleKW is planned power too small to mean anything.
	idleKW = 0.01
	// firstPriority puts the energy that every vehicle gets first ahead of the rest of anyone's.
	firstPriority = 2
)

// course is one vehicle's part in a plan.
type course struct {
	// vehicle is as it was when the plan was made, and needKWh its need at the last decision.
	vehicle Vehicle
	needKWh float64
	// The plan aims to deliver aimKWh by end, and firstKWh of that at once.
	end              time.Time
	aimKWh, firstKWh float64
	// places are those of the first energy and the rest among the solution's vehicles, or -1.
	places [2]int
	// kw is the mean power in each slot up to end, which lies endHours after the plan's start.
	kw       []float64
	endHours float64
	// unplannedKWh is the need that the plan leaves open: shortKWh for want of power or time, and the rest for the
	// part of the stay beyond the horizon.
	unplannedKWh, shortKWh float64
}

func newCourse(s *Situation, v *Vehicle, care model.Care) course {
	c := course{vehicle: *v, needKWh: v.NeedKWh, aimKWh: v.NeedKWh, end: v.Departure, places: [2]int{-1, -1}}
	stayHours, chargeHours := hoursLeft(s, v), v.NeedKWh/v.MaxKW
	if stayHours > horizon.Hours() {
		c.end, c.aimKWh = s.From.Add(horizon), v.NeedKWh*horizon.Hours()/stayHours
	} else if care.DepartureMargin > 0 && chargeHours < stayHours {
		c.end = model.Later(v.Departure.Add(-care.DepartureMargin), s.From.Add(duration(chargeHours)))
		c.end = model.Earlier(model.Later(c.end, s.To), v.Departure)
	}
	c.firstKWh = min(max(care.FirstKWh-v.DeliveredKWh, 0), v.NeedKWh)
	c.aimKWh = max(c.aimKWh, c.firstKWh)
	return c
}

func duration(hours float64) time.Duration { return time.Duration(hours * float64(time.Hour)) }

// stays splits the course into the energy due at once and the rest.
func (c *course) stays(now time.Time) [2]plan.Stay {
	v := &c.vehicle
	split := now.Add(duration(min(c.firstKWh/v.MaxKW, c.end.Sub(now).Hours())))
	return [2]plan.Stay{
		{From: now, To: split, EnergyKWh: c.firstKWh, MaxKW: v.MaxKW, Route: v.Outlet.Route, Priority: firstPriority * v.Priority},
		{From: split, To: c.end, EnergyKWh: c.aimKWh - c.firstKWh, MaxKW: v.MaxKW, Route: v.Outlet.Route, Priority: v.Priority},
	}
}

// roadmap is a solved plan, in the form in which it is followed.
type roadmap struct {
	*plan.Solution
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
	// crowded is set where the vehicles present and expected will meet a limit or a peak.
	crowded  bool
	month    int
	capUntil time.Time
}

func newRoadmap(solution *plan.Solution, s *Situation, courses []course, expectedKW []float64, roomPrice float64) *roadmap {
	hours := solution.Frame.Grid.Hours
	m := &roadmap{
		Solution: solution, courses: make(map[string]*course, len(courses)), edges: make([]float64, len(hours)+1),
		totalKW: solution.TotalKW(), month: s.Tariff.Month(s.From), capUntil: s.CapUntil,
	}
	for t, h := range hours {
		m.edges[t+1] = m.edges[t] + h
	}
	for i := range courses {
		m.adopt(&courses[i])
	}
	m.priceLimits()
	m.findPeaks(s, expectedKW)
	return m
}

func (m *roadmap) adopt(c *course) {
	m.courses[c.vehicle.ID], c.endHours = c, m.hoursAt(c.end)
	plannedKWh := 0.0
	for _, place := range c.places {
		if place < 0 {
			continue
		}
		plannedKWh += m.DeliveredKWh(place)
		first, kw := int(m.Vehicles[place].First), m.KW(place)
		if c.firstKWh == 0 {
			c.kw = kw
			continue
		}
		c.kw = append(c.kw, make([]float64, max(first+len(kw)-len(c.kw), 0))...)
		for j := range kw {
			c.kw[first+j] += kw[j]
		}
	}
	c.unplannedKWh = max(c.vehicle.NeedKWh-plannedKWh, 0)
	// The solver's tolerance leaves crumbs, which are made up at the end.
	if c.aimKWh-plannedKWh > behindKWh {
		c.shortKWh = c.aimKWh - plannedKWh
	}
}

func (m *roadmap) priceLimits() {
	g := &m.Frame.Grid
	slots := len(g.Hours)
	m.worth = make([]float64, 0, g.Routes*slots)
	for range g.Routes {
		m.worth = append(m.worth, g.Price...)
	}
	for k, prices := range m.Prices.Limits {
		isSolar := g.Limits[k].OverflowPrice != nil && len(g.Limits)%2 == 1 && k == len(g.Limits)/2
		for t, price := range prices {
			if price == 0 {
				continue
			}
			m.crowded = m.crowded || !isSolar
			for _, share := range g.Limits[k].Shares {
				m.worth[share.Route*slots+t] += price * share.PerKW
			}
		}
	}
}

func (m *roadmap) findPeaks(s *Situation, expectedKW []float64) {
	const nearShare = 0.995
	charges, peaks := s.Tariff.DemandCharges, m.Frame.Grid.Peaks
	m.peaksKW, m.atPeak = make([]float64, len(charges)), make([]bool, len(m.totalKW))
	for i := range charges {
		// Each charge has a peak for every month in the plan, and the present month's comes first.
		peak := &peaks[i*len(peaks)/len(charges)]
		loadsKW := make([]float64, len(peak.Windows))
		m.peaksKW[i] = peak.FloorKW
		for w, window := range peak.Windows {
			loadsKW[w] = window.BaseKW
			for j, weight := range window.Weights {
				loadsKW[w] += weight * m.totalKW[window.First+j]
			}
			m.peaksKW[i] = max(m.peaksKW[i], loadsKW[w])
		}
		for w, window := range peak.Windows {
			if charges[i].PricePerKW == 0 {
				break
			}
			m.crowded = m.crowded || loadsKW[w]+expectedKW[window.First] >= nearShare*m.peaksKW[i]
			for j := range window.Weights {
				m.atPeak[window.First+j] = m.atPeak[window.First+j] || loadsKW[w] >= nearShare*m.peaksKW[i]
			}
		}
	}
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

// dearestAfter is the highest worth of a kWh that the course takes after a slot, or in it if there is none.
func (m *roadmap) dearestAfter(c *course, slot int) float64 {
	worth := m.worth[c.vehicle.Outlet.Route*len(m.totalKW):]
	dearest := -model.Unlimited()
	for t := slot + 1; t < len(c.kw); t++ {
		if c.kw[t] > idleKW {
			dearest = max(dearest, worth[t])
		}
	}
	if dearest == -model.Unlimited() {
		return worth[slot]
	}
	return dearest
}
