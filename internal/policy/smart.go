package policy

import (
	"context"
	"math"
	"time"

	"github.com/evenwatt/evenwatt/internal/dispatch"
	"github.com/evenwatt/evenwatt/internal/model"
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
)

// smart plans all vehicles together, leaving room for those it expects, and follows that plan until something changes.
type smart struct {
	config Config
	plan   *roadmap
	// courses has the plan of each vehicle of the last situation, which began at now.
	courses []*course
	now     time.Time

	forecast forecast
	shortage shortage
	tariff   *model.Tariff
	// typicalPrice is the tariff's, which takes a pass over all its prices to find.
	typicalPrice float64

	bounds     []float64
	levellings []levelling
}

func newSmart(config Config) *smart {
	return &smart{config: config, bounds: make([]float64, len(config.Network.Rows()))}
}

func (p *smart) Wish(ctx context.Context, s *Situation, wishes *Wishes) error {
	if len(s.Vehicles) == 0 {
		return nil
	}
	repriced := s.Tariff != p.tariff
	if repriced {
		p.tariff, p.typicalPrice = s.Tariff, s.Tariff.TypicalPrice()
	}
	p.now, p.courses = s.From, zeroed(p.courses, len(s.Vehicles))
	for i := 0; p.plan != nil && i < len(s.Vehicles); i++ {
		p.courses[i] = p.plan.courses[s.Vehicles[i].ID]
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
		p.courses[i].needKWh = v.NeedKWh
		wishes.Each[i] = p.follow(s, v, p.courses[i], slot)
		totalKW, leastKW = totalKW+wishes.Each[i].KW, max(leastKW, v.Outlet.MinKW)
	}
	if p.plan.tight {
		p.level(s, wishes.Each)
	}
	// No peak can be kept below what one charger needs to run at all.
	wishes.SoftCapKW = max(p.plan.underPeakKW(s), totalKW, leastKW)
	if s.Station != nil {
		p.freeChargers(s, wishes)
	}
	return nil
}

// onCourse reports whether the plan is recent, and the vehicles are those that it was made for and near where it
// has them.
func (p *smart) onCourse(s *Situation) bool {
	m := p.plan
	now, plannedKWh := m.hoursAt(s.From), 0.0
	if now < 0 || now >= planLife.Hours() {
		return false
	}
	for i, c := range p.courses {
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

func sameRequest(then, now *Vehicle) bool {
	const sameShare = 0.1
	fallKWh, meteredKWh := then.NeedKWh-now.NeedKWh, now.DeliveredKWh-then.DeliveredKWh
	return then.Departure.Equal(now.Departure) && then.Priority == now.Priority && then.Outlet == now.Outlet &&
		math.Abs(then.MaxKW-now.MaxKW) <= sameShare*now.MaxKW && math.Abs(fallKWh-meteredKWh) <= sameShare*meteredKWh+behindKWh
}

// sameConditions reports whether the limits, the building and the peaks are about what the plan took them to be.
func (p *smart) sameConditions(s *Situation) bool {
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
		s.CapUntil.Equal(p.plan.capUntil) && s.Tariff.Month(s.From) == p.plan.month
}

// fixedKW is the load that the policy cannot move.
func fixedKW(s *Situation) float64 {
	kw := s.BaseKW
	for i := range s.Reserved {
		kw += s.Reserved[i].KW
	}
	return kw
}

// follow turns a vehicle's course into a wish.
func (p *smart) follow(s *Situation, v *Vehicle, c *course, slot int) Wish {
	m := p.plan
	now, hours := m.hoursAt(s.From), min(s.Hours(), hoursLeft(s, v))
	wish := Wish{KW: m.kwhBetween(c, now, now+hours) / hours, Rank: laxityHours(s, v)}
	if kw := mustKW(s, v, c); kw > toleranceKW {
		wish.KW, wish.Urgent = max(wish.KW, kw), true
	}
	// Whatever is not planned for a cheaper time costs no more now, and taking it leaves room for what may come. Only
	// wear speaks against that, and only while nothing will be scarce.
	movableKWh := v.NeedKWh - (c.vehicle.NeedKWh - c.aimKWh) - m.cheaperKWh(c, slot, m.Frame.ImportPrice[slot]-samePriceShare*p.typicalPrice)
	wish.MayRunAhead = movableKWh > behindKWh
	if c.shortKWh > 0 || p.shortage.chronic {
		wish.UpToKW = v.MaxKW
	} else if wish.MayRunAhead && (m.crowded || p.config.Wear == 0) {
		wish.UpToKW = movableKWh / hours
	}
	// A vehicle that will be short waits for room, whatever the price.
	wish.Reason = p.reason(c, slot, c.shortKWh == 0 && wish.KW < max(v.Outlet.MinKW, idleKW))
	return wish
}

// reason says why a course is below full power in a slot, where it may be off altogether.
func (p *smart) reason(c *course, slot int, off bool) Reason {
	m, reason := p.plan, Reason{Kind: OnPlan}
	for t := slot + 1; off && t < len(c.kw); t++ {
		if c.kw[t] <= idleKW {
			continue
		}
		if reason.Until.IsZero() && c.kw[slot] <= idleKW {
			reason.Until = m.Frame.Edges[t]
		}
		if m.Frame.Grid.Price[t] < m.Frame.Grid.Price[slot]-samePriceShare*p.typicalPrice {
			return Reason{Kind: CheaperLater, Until: m.Frame.Edges[t]}
		}
	}
	if m.atPeak[slot] {
		reason.Kind = UnderPeak
	}
	return reason
}

// Ahead implements Forecaster. A vehicle that is ahead of its course finishes sooner, and one that is behind
// makes up for it evenly.
func (p *smart) Ahead(vehicle int) model.Series {
	m, c := p.plan, p.courses[vehicle]
	var series model.Series
	leftKWh, scale := c.needKWh, 1.0
	if plannedKWh := m.kwhBetween(c, m.hoursAt(p.now), math.Inf(1)); plannedKWh > 0 {
		// The solver's crumbs are made up too.
		scale = max((c.needKWh-c.shortKWh-(c.vehicle.NeedKWh-c.aimKWh))/plannedKWh, 1)
	}
	add := func(from, to time.Time, kwh float64) {
		hours := to.Sub(from).Hours()
		if hours <= 0 || kwh <= toleranceKW*hours || leftKWh <= FullKWh {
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

func (s *shortage) update(last, next *roadmap) {
	const chronicShare = 0.005
	if last != nil {
		fade := math.Exp(-max(last.hoursAt(next.Frame.Edges[0]), 0) / History.Hours())
		s.wantedKWh, s.limitedKWh = s.wantedKWh*fade, s.limitedKWh*fade
		for i := range last.all {
			if c := &last.all[i]; next.courses[c.vehicle.ID] == nil {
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

func (s *shortage) add(c *course) {
	s.wantedKWh += c.vehicle.DeliveredKWh + c.aimKWh
	s.limitedKWh += c.limitedKWh
}
