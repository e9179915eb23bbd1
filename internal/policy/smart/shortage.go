package smart

import (
	"math"

	"github.com/evenwatt/evenwatt/internal/forecast"
)

// shortage tells whether the site has lately been short of power. Then no capacity is left idle at any price:
// whatever a vehicle takes early is room that a later one will need.
type shortage struct {
	// These sum over the vehicles that have gone, and fade over a week.
	wantedKWh, limitedKWh float64
	chronic               bool
}

func (s *shortage) update(last, next *horizonPlan) {
	const chronicShare = 0.005
	if last != nil {
		fade := math.Exp(-max(last.hoursAt(next.Frame.Edges[0]), 0) / forecast.Week.Hours())
		s.wantedKWh, s.limitedKWh = s.wantedKWh*fade, s.limitedKWh*fade
		for i := range last.all {
			if c := &last.all[i]; next.trajectories[c.vehicle.ID] == nil {
				s.add(c)
			}
		}
	}
	total := *s
	for i := range next.all {
		total.add(&next.all[i])
	}
	s.chronic = total.limitedKWh > chronicShare*total.wantedKWh
}

func (s *shortage) add(c *trajectory) {
	s.wantedKWh += c.vehicle.DeliveredKWh + c.aimKWh
	s.limitedKWh += c.limitedKWh
}
