package smart

import (
	"math"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
)

// A vehicle that was promised nothing and has more than ampleHours of laxity waits because of habits.
// One with less waits for want of room.
const ampleHours = 0.5

// follow turns a vehicle's trajectory into a target.
func (p *mpc) follow(s *policy.Observation, c *trajectory, slot int) policy.Target {
	m, v := p.plan, &c.now
	now, hours := m.hoursAt(s.From), min(s.Hours(), s.HoursLeft(v))
	target := policy.Target{KW: m.kwhBetween(c, now, now+hours) / hours, Rank: c.laxityHours(s)}
	if kw := c.mustKW(s); kw > toleranceKW {
		target.KW, target.Urgent = max(target.KW, kw), true
	}
	// Whatever is not planned for a cheaper time costs no more now, and taking it leaves room for what may come. Only
	// wear speaks against that, and only while nothing will be scarce.
	movableKWh := v.NeedKWh - (c.vehicle.NeedKWh - c.aimKWh) - m.cheaperKWh(c, slot, m.Frame.ImportPrice[slot]-samePriceShare*p.typicalPrice)
	target.MayRunAhead = movableKWh > behindKWh && !m.isSunny(c, slot)
	if c.shortKWh > 0 || c.isEager || p.shortage.chronic {
		target.UpToKW = v.MaxKW
	} else if target.MayRunAhead && (m.crowded || p.config.Wear == 0) {
		target.UpToKW = movableKWh / hours
	}
	// A vehicle that will be short waits for room, whatever the price.
	target.Reason = p.reason(c, slot, c.shortKWh == 0 && target.KW < max(v.Outlet.MinKW, idleKW))
	if c.isSoft && target.Rank > ampleHours {
		target.Reason.Code = model.ReasonUsuallyStays
	}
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
	leftKWh, scale := min(c.now.NeedKWh, c.askedKWh), 1.0
	if plannedKWh := m.kwhBetween(c, m.hoursAt(p.now), math.Inf(1)); plannedKWh > 0 {
		// The solver's crumbs are made up too.
		scale = max((c.now.NeedKWh-c.shortKWh-(c.vehicle.NeedKWh-c.aimKWh))/plannedKWh, 1)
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
		from, to := model.Later(m.Frame.Edges[t], model.Later(c.start, p.now)), model.Earlier(m.Frame.Edges[t+1], c.end)
		add(from, to, scale*m.kwhBetween(c, m.hoursAt(from), m.hoursAt(to)))
	}
	// What is left falls into the margin before departure, or beyond the horizon.
	restHours := c.vehicle.Departure.Sub(c.end).Hours()
	add(c.end, c.vehicle.Departure, min(leftKWh, c.maxKW(&c.vehicle)*restHours))
	return series
}
