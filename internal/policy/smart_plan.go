package policy

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/admm"
	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/plan"
)

const (
	// horizon bounds the look-ahead; a longer stay gets its share of energy within it.
	horizon = 4 * day
	// Only a plan's first minutes are followed, so it need not be as exact as one that is followed to its end.
	planGap, planRounds = 5e-4, 400
	// usableGap is the worst plan that is still followed when time runs out.
	usableGap = 0.02
	// surplusLife is how long a measured load below the expected one, such as a sunny spell's, is counted on.
	surplusLife = 2 * time.Hour
)

// replan solves for the vehicles present, and sets their courses.
func (p *smart) replan(ctx context.Context, s *Situation) error {
	network := p.config.Network
	outlook := plan.Outlook{
		Network: network, Tariff: s.Tariff, Wear: p.config.Wear, Conditions: conditionsAhead(network, s),
		PeakKW: make([]float64, len(s.Tariff.DemandCharges)), WindowKWh: s.WindowKWh,
	}
	copy(outlook.PeakKW, s.PeaksKW)
	courses := make([]course, len(s.Vehicles))
	for i := range courses {
		courses[i] = newCourse(s, &s.Vehicles[i], network.Site().Care)
		outlook.HighestKW = max(outlook.HighestKW, s.Vehicles[i].MaxKW)
	}
	frame, err := plan.NewFrame(&outlook, p.edges(s, courses))
	if err != nil {
		return err
	}
	routeKW := mostByRoute(network, &frame.Grid)
	for i := range courses {
		courses[i].routeKW = routeKW[courses[i].vehicle.Outlet.Route]
	}
	p.forecast.update(network, s, frame.Edges)
	roomPrice := p.leaveRoom(frame, s, outlook.HighestKW)
	p.foreseePeaks(frame, s)
	latePrice := s.history.distrust * p.typicalPrice
	frame.Grid.ShortfallPrice += 2 * latePrice

	var earlier *plan.Solution
	if p.plan != nil {
		earlier = p.plan.Solution
	}
	solution, err := p.solve(ctx, frame, courses, latePrice, earlier)
	if err == nil && postponeFirstEnergy(solution, courses) {
		solution, err = p.solve(ctx, frame, courses, latePrice, solution)
	}
	if err != nil {
		return err
	}
	next := newRoadmap(solution, s, courses)
	next.readLimits(len(network.Rows()), roomPrice)
	next.crowded = next.crowded || p.needsTurns(s, &frame.Grid)
	next.readPeaks(s, &p.forecast)
	p.shortage.update(p.plan, next)
	p.plan = next
	return nil
}

// solve plans the courses, starting from where p.courses lie in the earlier solution, and then replaces those.
func (p *smart) solve(ctx context.Context, frame *plan.Frame, courses []course, latePrice float64, earlier *plan.Solution) (*plan.Solution, error) {
	warm := plan.WarmStart{Solution: earlier, Places: make([]int, 0, len(courses))}
	stays := make([]admm.Vehicle, 0, len(courses))
	for i := range courses {
		c, before := &courses[i], [partCount]int{-1, -1}
		if p.courses[i] != nil {
			before = p.courses[i].places
		}
		for part, stay := range c.parts(frame.Edges[0]) {
			if c.places[part] = -1; stay.EnergyKWh > 0 {
				vehicle := frame.Vehicle(stay)
				if latePrice > 0 {
					vehicle.Cost = c.lateCosts(frame, &vehicle, latePrice)
				}
				c.places[part] = len(stays)
				stays, warm.Places = append(stays, vehicle), append(warm.Places, before[part])
			}
		}
		p.courses[i] = c
	}
	solution, err := frame.Solve(ctx, stays, &warm, admm.Settings{Gap: planGap, MaxRounds: planRounds})
	if err == nil && solution.Status == admm.TimeLimit && solution.Gap > usableGap {
		return nil, fmt.Errorf("no good plan was found in time: %w", context.DeadlineExceeded)
	}
	return solution, err
}

// postponeFirstEnergy moves what the limits leave no room for at once to the rest of each course, and reports
// whether there was any.
func postponeFirstEnergy(solution *plan.Solution, courses []course) (moved bool) {
	for i := range courses {
		c := &courses[i]
		if place := c.places[firstPart]; place >= 0 && c.firstKWh > solution.DeliveredKWh(place)+behindKWh {
			c.firstKWh, moved = solution.DeliveredKWh(place), true
		}
	}
	return moved
}

// needsTurns reports whether the chargers' minimums together exceed a limit at some time ahead. The plan, to which
// power is continuous, cannot see that.
func (p *smart) needsTurns(s *Situation, g *admm.Grid) bool {
	loads := zeroed(p.bounds, len(p.bounds))
	for i := range s.Vehicles {
		outlet := &s.Vehicles[i].Outlet
		for _, term := range p.config.Network.Routes()[outlet.Route] {
			loads[term.Row] += term.PerKW * outlet.MinKW
		}
	}
	for k, load := range loads {
		if load > slices.Min(g.Limits[k].Bound) {
			return true
		}
	}
	return false
}

// mostByRoute is the most power that the limits allow through each route in any slot.
func mostByRoute(network *grid.Network, g *admm.Grid) []float64 {
	mostKW := make([]float64, len(network.Routes()))
	for route, terms := range network.Routes() {
		for t := range g.Hours {
			kw := model.Unlimited()
			for _, term := range terms {
				kw = min(kw, g.Limits[term.Row].Bound[t]/term.PerKW)
			}
			mostKW[route] = max(mostKW[route], kw)
		}
	}
	return mostKW
}

// conditionsAhead extends the present conditions: the site's own series, corrected by what is measured now, a cap
// until it ends, and reserved load for as long as it may last.
func conditionsAhead(network *grid.Network, s *Situation) func(from, to time.Time) grid.Conditions {
	surpriseKW := s.BaseKW - network.Site().BaseKW(s.From, s.To)
	lasting := len(s.Reserved) - len(s.commitments)
	var reserved []grid.Draw
	return func(from, to time.Time) grid.Conditions {
		if from.Before(s.To) {
			return s.Conditions
		}
		c := network.Expected(from, to)
		if fade := from.Sub(s.From).Hours() / surplusLife.Hours(); surpriseKW > 0 {
			c.BaseKW += surpriseKW
		} else if fade < 1 {
			c.BaseKW += surpriseKW * (1 - fade)
		}
		if len(network.Site().BuildingKW)+len(network.Site().SolarKW) == 0 && surpriseKW > 0 {
			c.BaseAmps = s.BaseAmps
		}
		if s.CapUntil.IsZero() || from.Before(s.CapUntil) {
			c.CapKW = s.CapKW
		}
		reserved = append(reserved[:0], s.Reserved[:lasting]...)
		for i, until := range s.commitments {
			if from.Before(until) {
				reserved = append(reserved, s.Reserved[lasting+i])
			}
		}
		c.Reserved = reserved
		return c
	}
}

// edges cuts the time ahead into slots that grow with their distance. The next departures get edges of their own:
// within one slot the plan cannot see that several vehicles all need its first minutes.
func (p *smart) edges(s *Situation, courses []course) []time.Time {
	const exactEnds = 12
	edges := make([]time.Time, 0, len(courses))
	for i := range courses {
		if end := courses[i].end.Truncate(time.Minute); end.After(s.To) {
			edges = append(edges, end)
		}
	}
	edges = sortedOnce(edges)
	edges = append(edges[:min(len(edges), exactEnds)], s.From, s.To)
	last := slices.MaxFunc(courses, func(a, b course) int { return a.end.Compare(b.end) }).end
	if s.CapUntil.After(s.To) && s.CapUntil.Before(last) {
		edges = append(edges, s.CapUntil)
	}
	for at := s.To; at.Before(last); edges = append(edges, at) {
		step := 3 * time.Hour
		switch ahead := at.Sub(s.From); {
		case ahead < time.Hour:
			step = model.DemandWindow
		case ahead < 3*time.Hour:
			step = 2 * model.DemandWindow
		case ahead < day:
			step = time.Hour
		}
		// Tariffs change on the local clock, which may be half an hour off the world's.
		_, seconds := s.Tariff.Local(at).Zone()
		offset := time.Duration(seconds) * time.Second
		if step <= p.config.Slot {
			step, offset = p.config.Slot, 0
		}
		at = at.Add(offset).Truncate(step).Add(step - offset)
	}
	return sortedOnce(edges)
}

func sortedOnce(times []time.Time) []time.Time {
	slices.SortFunc(times, time.Time.Compare)
	return slices.CompactFunc(times, time.Time.Equal)
}
