package smart

import (
	"cmp"
	"slices"

	"github.com/evenwatt/evenwatt/internal/policy"
)

// levelHours is the difference in slack between a vehicle at full power and one at none. Above 0, it lets vehicles
// with about the same slack share power instead of swapping it at every decision.
const levelHours = 0.5

// levelling is one vehicle's part in sharing a route's power by slack.
type levelling struct {
	index, route                       int
	priority                           float64
	slackHours, maxKW, leastKW, mostKW float64
}

func (l *levelling) kw(level float64) float64 {
	return min(max(l.maxKW*(level-l.slackHours)/levelHours, l.leastKW), l.mostKW)
}

// level keeps the power that the plan gives each route and priority now, but hands it to the vehicles with the least slack.
// To the plan, which knows only the vehicles present, that is much the same. To later arrivals it is not: it leaves
// as little as possible that must be delivered by any given time.
func (p *mpc) level(s *policy.Observation, targets []policy.Target) {
	p.levellings = p.levellings[:0]
	for i := range s.Vehicles {
		c := p.trajectories[i]
		v := &c.now
		if c.firstKWh > 0 {
			continue
		}
		// Slack is counted on what the plan grants, so that a shortage stays shared by need and priority.
		dueKWh := max(v.NeedKWh-c.unplannedKWh, 0)
		l := levelling{
			index: i, route: v.Outlet.Route, priority: v.Priority, maxKW: c.maxKW(v), slackHours: c.end.Sub(s.From).Hours() - dueKWh/c.maxKW(v),
			mostKW: min(s.UsableKW(v), max(dueKWh/s.Hours(), targets[i].KW)),
		}
		if v.Stay != nil {
			l.slackHours, l.mostKW = targets[i].Rank, s.UsableKW(&s.Vehicles[i])
		}
		l.leastKW = min(max(c.mustKW(s), 0), l.mostKW)
		p.levellings = append(p.levellings, l)
	}
	slices.SortStableFunc(p.levellings, func(a, b levelling) int { return cmp.Or(a.route-b.route, cmp.Compare(a.priority, b.priority)) })
	for rest := p.levellings; len(rest) > 0; {
		n := 1
		for n < len(rest) && rest[n].route == rest[0].route && rest[n].priority == rest[0].priority {
			n++
		}
		levelRoute(rest[:n], targets)
		rest = rest[n:]
	}
}

func levelRoute(vehicles []levelling, targets []policy.Target) {
	const bisections = 32
	totalKW, low, high := 0.0, vehicles[0].slackHours, vehicles[0].slackHours
	for i := range vehicles {
		l := &vehicles[i]
		totalKW, low = totalKW+targets[l.index].KW, min(low, l.slackHours)
		high = max(high, l.slackHours+levelHours*max(l.mostKW/l.maxKW, 1))
	}
	for range bisections {
		middle, kw := (low+high)/2, 0.0
		for i := range vehicles {
			kw += vehicles[i].kw(middle)
		}
		if kw > totalKW {
			high = middle
		} else {
			low = middle
		}
	}
	for i := range vehicles {
		targets[vehicles[i].index].KW = vehicles[i].kw(low)
	}
}
