package smart

import (
	"math"
	"slices"

	"github.com/evenwatt/evenwatt/internal/dispatch"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
)

// onCourse reports whether the plan is recent, and the vehicles are those that it was made for and near where it
// has them.
func (p *mpc) onCourse(s *policy.Observation) bool {
	m := p.plan
	now, plannedKWh := m.hoursAt(s.From), 0.0
	if now < 0 || now >= planLife.Hours() {
		return false
	}
	for i := range p.trajectories {
		v := vehicle(s, i)
		c := m.trajectories[v.ID]
		if c == nil || now >= c.endHours || !sameRequest(&c.told, v) || !c.update(s, v) {
			return false
		}
		p.trajectories[i], v = c, &c.now
		leftKWh := m.kwhBetween(c, now, math.Inf(1))
		lagKWh := v.NeedKWh - c.unplannedKWh - leftKWh
		roundingKWh := dispatch.RoundingKWh(&v.Outlet) * min((c.endHours-now)/settleHours, 1)
		// Levelling puts some vehicles behind on purpose.
		isLevelled := m.tight || m.atPeak[m.Frame.Slot(s.From)] && v.Stay != nil
		if !isLevelled && lagKWh > behindKWh+roundingKWh || -lagKWh > aheadHours*v.MaxKW {
			return false
		}
		plannedKWh += leftKWh
	}
	return m.totalKWhFrom(now)-plannedKWh <= goneShare*plannedKWh+behindKWh
}

func sameRequest(then, now *policy.Vehicle) bool {
	const sameShare = 0.1
	fallKWh, meteredKWh := then.NeedKWh-now.NeedKWh, now.DeliveredKWh-then.DeliveredKWh
	sameNeed := math.Abs(fallKWh-meteredKWh) <= sameShare*meteredKWh+behindKWh || math.IsInf(then.NeedKWh, 1) && math.IsInf(now.NeedKWh, 1)
	return then.Arrival.Equal(now.Arrival) && then.Margin == now.Margin && (then.Stay == nil) == (now.Stay == nil) &&
		then.Departure.Equal(now.Departure) && then.Priority == now.Priority && then.Outlet == now.Outlet &&
		math.Abs(then.MaxKW-now.MaxKW) <= sameShare*now.MaxKW && sameNeed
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
