// Package smart is model predictive control: it plans all vehicles together over a horizon, follows the start of
// that plan, and plans again when something changes.
package smart

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/dispatch"
	"github.com/evenwatt/evenwatt/internal/forecast"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
)

const (
	// A plan is followed for at most planLife, since its slots are coarser further out.
	planLife = 30 * time.Minute
	// A new plan is made when a vehicle falls behindKWh further behind than rounding explains, or gets aheadHours of
	// full power ahead, or when vehicles that have gone leave goneShare of the plan unused.
	behindKWh  = 0.05
	aheadHours = 0.5
	goneShare  = 0.02
	// Rounding explains ever less of a lag in a stay's last settleHours.
	settleHours = 3
	// samePriceShare of the typical price is a difference too small to wait for.
	samePriceShare = 0.005
	toleranceKW    = 1e-6
	day            = 24 * time.Hour
)

// mpc plans all vehicles together, leaving room for those it expects, and follows that plan until something changes.
type mpc struct {
	config policy.Config
	plan   *horizonPlan
	// trajectories has the plan of each vehicle of the last observation, which began at now.
	trajectories []*trajectory
	now          time.Time

	arrivals arrivals
	shortage shortage
	tariff   *model.Tariff
	// typicalPrice is the tariff's, which takes a pass over all its prices to find.
	typicalPrice float64

	bounds     []float64
	levellings []levelling
}

// New returns the policy.
func New(config policy.Config) policy.Policy {
	return &mpc{config: config, bounds: make([]float64, len(config.Network.Rows()))}
}

func (p *mpc) Allocate(ctx context.Context, s *policy.Observation, allocation *policy.Allocation) error {
	if len(s.Vehicles) == 0 {
		return nil
	}
	repriced := s.Tariff != p.tariff
	if repriced {
		p.tariff, p.typicalPrice = s.Tariff, s.Tariff.TypicalPrice()
	}
	p.now, p.trajectories = s.From, zeroed(p.trajectories, len(s.Vehicles))
	for i := 0; p.plan != nil && i < len(s.Vehicles); i++ {
		p.trajectories[i] = p.plan.trajectories[s.Vehicles[i].ID]
	}
	if p.plan == nil || repriced || !p.onCourse(s) || !p.sameConditions(s) {
		if err := p.replan(ctx, s); err != nil {
			p.plan = nil
			return err
		}
	}
	slot, totalKW, leastKW := p.plan.Frame.Slot(s.From), 0.0, 0.0
	for i := range s.Vehicles {
		v := &s.Vehicles[i]
		p.trajectories[i].needKWh = v.NeedKWh
		allocation.Targets[i] = p.follow(s, v, p.trajectories[i], slot)
		totalKW, leastKW = totalKW+allocation.Targets[i].KW, max(leastKW, v.Outlet.MinKW)
	}
	if p.plan.tight {
		p.level(s, allocation.Targets)
	}
	// No peak can be kept below what one charger needs to run at all.
	allocation.SoftCapKW = max(p.plan.underPeakKW(s), totalKW, leastKW)
	if s.Station != nil {
		p.freeChargers(s, allocation)
	}
	return nil
}

// onCourse reports whether the plan is recent, and the vehicles are those that it was made for and near where it
// has them.
func (p *mpc) onCourse(s *policy.Observation) bool {
	m := p.plan
	now, plannedKWh := m.hoursAt(s.From), 0.0
	if now < 0 || now >= planLife.Hours() {
		return false
	}
	for i, c := range p.trajectories {
		v := &s.Vehicles[i]
		if c == nil || now >= c.endHours || !sameRequest(&c.vehicle, v) {
			return false
		}
		leftKWh := m.kwhBetween(c, now, math.Inf(1))
		lagKWh := v.NeedKWh - c.unplannedKWh - leftKWh
		roundingKWh := dispatch.RoundingKWh(&v.Outlet) * min((c.endHours-now)/settleHours, 1)
		// Levelling puts some vehicles behind on purpose.
		if !m.tight && lagKWh > behindKWh+roundingKWh || -lagKWh > aheadHours*v.MaxKW {
			return false
		}
		plannedKWh += leftKWh
	}
	return m.totalKWhFrom(now)-plannedKWh <= goneShare*plannedKWh+behindKWh
}

func sameRequest(then, now *policy.Vehicle) bool {
	const sameShare = 0.1
	fallKWh, meteredKWh := then.NeedKWh-now.NeedKWh, now.DeliveredKWh-then.DeliveredKWh
	return then.Departure.Equal(now.Departure) && then.Priority == now.Priority && then.Outlet == now.Outlet &&
		math.Abs(then.MaxKW-now.MaxKW) <= sameShare*now.MaxKW && math.Abs(fallKWh-meteredKWh) <= sameShare*meteredKWh+behindKWh
}

// sameConditions reports whether the limits, the building and the peaks are about what the plan took them to be.
func (p *mpc) sameConditions(s *policy.Observation) bool {
	const sameShare, sameKW = 0.03, 0.1
	differ := func(a, b float64) bool { return a != b && !(math.Abs(a-b) <= sameShare*min(a, b)+sameKW) }
	frame := p.plan.Frame
	slot := frame.Slot(s.From)
	p.config.Network.Bounds(&s.Conditions, p.bounds)
	for k, bound := range p.bounds {
		if differ(bound, frame.Grid.Limits[k].Bound[slot]) {
			return false
		}
	}
	for i, levelKW := range p.plan.peaksKW {
		if i < len(s.PeaksKW) && s.PeaksKW[i] > levelKW && differ(s.PeaksKW[i], levelKW) {
			return false
		}
	}
	return math.Abs(fixedKW(s)-frame.BaseKW[slot]) <= sameShare*p.plan.totalKW[slot]+sameKW &&
		sameLimitsAhead(s, p.plan.limits) && s.Tariff.Month(s.From) == p.plan.month
}

// sameLimitsAhead compares the limits that have times. The others show in the present bounds.
func sameLimitsAhead(s *policy.Observation, planned model.Limits) bool {
	return slices.Equal(timedLimits(s), planned)
}

func timedLimits(s *policy.Observation) model.Limits {
	return slices.DeleteFunc(slices.Clone(s.Limits), func(l model.Limit) bool { return !l.From.After(s.From) && !l.Until.After(s.From) })
}

// fixedKW is the load that the policy cannot move.
func fixedKW(s *policy.Observation) float64 {
	kw := s.BaseKW
	for i := range s.Reserved {
		kw += s.Reserved[i].KW
	}
	return kw
}

// follow turns a vehicle's trajectory into a target.
func (p *mpc) follow(s *policy.Observation, v *policy.Vehicle, c *trajectory, slot int) policy.Target {
	m := p.plan
	now, hours := m.hoursAt(s.From), min(s.Hours(), s.HoursLeft(v))
	target := policy.Target{KW: m.kwhBetween(c, now, now+hours) / hours, Rank: s.LaxityHours(v)}
	if kw := mustKW(s, v, c); kw > toleranceKW {
		target.KW, target.Urgent = max(target.KW, kw), true
	}
	// Whatever is not planned for a cheaper time costs no more now, and taking it leaves room for what may come. Only
	// wear speaks against that, and only while nothing will be scarce.
	movableKWh := v.NeedKWh - (c.vehicle.NeedKWh - c.aimKWh) - m.cheaperKWh(c, slot, m.Frame.ImportPrice[slot]-samePriceShare*p.typicalPrice)
	target.MayRunAhead = movableKWh > behindKWh
	if c.shortKWh > 0 || p.shortage.chronic {
		target.UpToKW = v.MaxKW
	} else if target.MayRunAhead && (m.crowded || p.config.Wear == 0) {
		target.UpToKW = movableKWh / hours
	}
	// A vehicle that will be short waits for room, whatever the price.
	target.Reason = p.reason(c, slot, c.shortKWh == 0 && target.KW < max(v.Outlet.MinKW, idleKW))
	return target
}

// reason says why a trajectory is below full power in a slot, where it may be off altogether.
func (p *mpc) reason(c *trajectory, slot int, off bool) model.Reason {
	m, reason := p.plan, model.Reason{Code: model.ReasonSpreading}
	for t := slot + 1; off && t < len(c.kw); t++ {
		if c.kw[t] <= idleKW {
			continue
		}
		if reason.Until.IsZero() && c.kw[slot] <= idleKW {
			reason.Until = m.Frame.Edges[t]
		}
		if m.Frame.Grid.Price[t] < m.Frame.Grid.Price[slot]-samePriceShare*p.typicalPrice {
			return model.Reason{Code: model.ReasonWaitingForPrice, Until: m.Frame.Edges[t]}
		}
	}
	if m.atPeak[slot] {
		reason.Code = model.ReasonAvoidingPeak
	}
	return reason
}

// Trajectory implements Planner. A vehicle that is ahead of its trajectory finishes sooner, and one that is behind
// makes up for it evenly.
func (p *mpc) Trajectory(vehicle int) model.Series {
	m, c := p.plan, p.trajectories[vehicle]
	var series model.Series
	leftKWh, scale := c.needKWh, 1.0
	if plannedKWh := m.kwhBetween(c, m.hoursAt(p.now), math.Inf(1)); plannedKWh > 0 {
		// The solver's crumbs are made up too.
		scale = max((c.needKWh-c.shortKWh-(c.vehicle.NeedKWh-c.aimKWh))/plannedKWh, 1)
	}
	add := func(from, to time.Time, kwh float64) {
		hours := to.Sub(from).Hours()
		if hours <= 0 || kwh <= toleranceKW*hours || leftKWh <= policy.FullKWh {
			return
		}
		if kwh > leftKWh {
			to = from.Add(duration(hours * leftKWh / kwh))
		}
		leftKWh -= kwh
		series = append(series, model.Interval{Start: from, End: to, Value: kwh / hours})
	}
	for t := range c.kw {
		from, to := model.Later(m.Frame.Edges[t], p.now), model.Earlier(m.Frame.Edges[t+1], c.end)
		add(from, to, scale*m.kwhBetween(c, m.hoursAt(from), m.hoursAt(to)))
	}
	// What is left falls into the margin before departure, or beyond the horizon.
	restHours := c.vehicle.Departure.Sub(c.end).Hours()
	add(c.end, c.vehicle.Departure, min(leftKWh, c.maxKW(&c.vehicle)*restHours))
	return series
}

// shortage tells whether the site has lately been short of power. Then no capacity is left idle at any price:
// whatever a vehicle takes early is room that a later one will need.
type shortage struct {
	// These sum over the vehicles that have gone, and fade over History.
	wantedKWh, limitedKWh float64
	chronic               bool
}

func (s *shortage) update(last, next *horizonPlan) {
	const chronicShare = 0.005
	if last != nil {
		fade := math.Exp(-max(last.hoursAt(next.Frame.Edges[0]), 0) / forecast.Span.Hours())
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

// zeroed returns n zero values, in the old slice's memory where they fit.
func zeroed[T any](old []T, n int) []T { return append(old[:0], make([]T, n)...) }
