package smart

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/admm"
	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/plan"
	"github.com/evenwatt/evenwatt/internal/policy"
)

const (
	// Only a plan's first minutes are followed, so it need not be as exact as one that is followed to its end.
	planGap, planRounds = 5e-4, 400
	// usableGap is the worst plan that is still followed when time runs out.
	usableGap = 0.02
)

// replan solves for the vehicles present, and sets their trajectories.
func (p *mpc) replan(ctx context.Context, s *policy.Observation) error {
	network := p.config.Network
	inputs := plan.Inputs{
		Network: network, Tariff: p.tariffAhead, Wear: p.config.Wear, Conditions: s.ConditionsAhead(network),
		PeakKW: make([]float64, len(s.Tariff.DemandCharges)), WindowKWh: s.WindowKWh,
	}
	copy(inputs.PeakKW, s.PeaksKW)
	trajectories := make([]trajectory, len(p.trajectories))
	stakes, dearestMissed := p.stakes(s), 0.0
	for i := range trajectories {
		v, start := vehicle(s, i), s.From
		if i >= len(s.Vehicles) {
			start = model.Later(v.Arrival, s.To)
		}
		trajectories[i] = newTrajectory(s, v, start, &network.Site().Care, &stakes)
		inputs.HighestKW, dearestMissed = max(inputs.HighestKW, v.MaxKW), max(dearestMissed, trajectories[i].missedPerKWh)
	}
	frame, err := plan.NewFrame(&inputs, p.edges(s, trajectories))
	if err != nil {
		return err
	}
	routeKW := mostByRoute(network, &frame.Grid)
	for i := range trajectories {
		trajectories[i].routeKW = routeKW[trajectories[i].vehicle.Outlet.Route]
	}
	p.arrivals.update(network, s, frame.Edges)
	p.hedgeSolar(frame, s)
	roomPrice := p.leaveRoom(frame, s, inputs.HighestKW)
	p.aimAtPeaks(frame, s, stakes, trajectories)
	frame.Grid.ShortfallPrice += 2 * dearestMissed

	var earlier *plan.Solution
	if p.plan != nil {
		earlier = p.plan.Solution
	}
	solution, err := p.solve(ctx, frame, trajectories, earlier)
	if err == nil && postponeFirstEnergy(solution, trajectories) {
		solution, err = p.solve(ctx, frame, trajectories, solution)
	}
	if err != nil {
		return err
	}
	next := newHorizonPlan(solution, s, trajectories)
	next.readLimits(roomPrice)
	next.crowded = next.crowded || p.needsTurns(s, &frame.Grid)
	next.readPeaks(s, &p.arrivals)
	// Near a limit these would flip with every arrival, and each flip rewrites all chargers' profiles. So they last out the slot.
	if p.plan != nil && s.From.Before(p.plan.Frame.Edges[1]) {
		next.crowded, next.tight = next.crowded || p.plan.crowded, next.tight || p.plan.tight
	}
	p.shortage.update(p.plan, next)
	p.plan = next
	return nil
}

// solve plans the trajectories, starting from where p.trajectories lie in the earlier solution, and then replaces those.
func (p *mpc) solve(ctx context.Context, frame *plan.Frame, trajectories []trajectory, earlier *plan.Solution) (*plan.Solution, error) {
	warm := plan.WarmStart{Solution: earlier, Keys: make([]plan.VehicleKey, 0, len(trajectories))}
	stays := make([]admm.Vehicle, 0, len(trajectories))
	for i := range trajectories {
		c := &trajectories[i]
		for part, stay := range c.parts() {
			if c.places[part] = -1; stay.EnergyKWh > 0 {
				vehicle := frame.Vehicle(stay)
				c.weigh(frame, &vehicle, part == restPart)
				c.places[part] = len(stays)
				stays, warm.Keys = append(stays, vehicle), append(warm.Keys, plan.VehicleKey{ID: c.vehicle.ID, Part: part})
			}
		}
		p.trajectories[i] = c
	}
	solution, err := frame.Solve(ctx, stays, &warm, admm.Settings{Gap: planGap, MaxRounds: planRounds})
	if err == nil && solution.Status == admm.TimeLimit && solution.Gap > usableGap {
		return nil, fmt.Errorf("no good plan was found in time: %w", context.DeadlineExceeded)
	}
	return solution, err
}

// postponeFirstEnergy moves what the limits leave no room for at once to the rest of each trajectory, and reports
// whether there was any.
func postponeFirstEnergy(solution *plan.Solution, trajectories []trajectory) (moved bool) {
	for i := range trajectories {
		c := &trajectories[i]
		if place := c.places[firstPart]; place >= 0 && c.firstKWh > solution.DeliveredKWh(place)+behindKWh {
			c.firstKWh, moved = solution.DeliveredKWh(place), true
		}
	}
	return moved
}

// needsTurns reports whether the chargers' minimums together exceed a limit at some time ahead. The plan, to which
// power is continuous, cannot see that.
func (p *mpc) needsTurns(s *policy.Observation, g *admm.Grid) bool {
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

// edges cuts the time ahead into slots that grow with their distance. The next departures get edges of their own:
// within one slot the plan cannot see that several vehicles all need its first minutes.
func (p *mpc) edges(s *policy.Observation, trajectories []trajectory) []time.Time {
	const exactEnds = 12
	edges := make([]time.Time, 0, len(trajectories))
	for i := range trajectories {
		if end := trajectories[i].end.Truncate(time.Minute); end.After(s.To) && !trajectories[i].isSoft {
			edges = append(edges, end)
		}
	}
	edges = sortedOnce(edges)
	edges = append(edges[:min(len(edges), exactEnds)], s.From, s.To)
	last := slices.MaxFunc(trajectories, func(a, b trajectory) int { return a.end.Compare(b.end) }).end
	for at := s.Limits.NextChange(s.To); !at.IsZero() && at.Before(last); at = s.Limits.NextChange(at) {
		edges = append(edges, at)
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
