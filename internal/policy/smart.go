package policy

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/dispatch"
	"github.com/evenwatt/evenwatt/internal/model"
)

const (
	// A plan is followed for at most planLife, since its slots are coarser further out.
	planLife = 30 * time.Minute
	// behindKWh is how far a vehicle may fall behind its plan, beyond what rounding explains, before a new one is made.
	behindKWh = 0.05
	// samePriceShare of the typical price is a difference too small to wait for.
	samePriceShare = 0.005
)

// smart plans all vehicles together, and follows that plan until something changes.
type smart struct {
	config Config
	plan   *roadmap
	// courses has the plan of each vehicle of the last situation, which began at now.
	courses []*course
	now     time.Time

	forecast forecast
	bounds   []float64
	tariff   *model.Tariff
	// typicalPrice is the tariff's, which takes a pass over all its prices to find.
	typicalPrice float64
}

func newSmart(config Config) *smart {
	return &smart{config: config, bounds: make([]float64, len(config.Network.Rows()))}
}

func (p *smart) Wish(ctx context.Context, s *Situation, wishes *Wishes) error {
	if len(s.Vehicles) == 0 {
		return nil
	}
	if s.Tariff != p.tariff {
		p.tariff, p.typicalPrice, p.plan = s.Tariff, s.Tariff.TypicalPrice(), nil
	}
	p.now = s.From
	if !p.stillHolds(s) {
		if err := p.replan(ctx, s); err != nil {
			p.plan = nil
			return err
		}
	}
	totalKW, leastKW := 0.0, 0.0
	for i := range s.Vehicles {
		v := &s.Vehicles[i]
		p.courses[i].needKWh = v.NeedKWh
		wishes.Each[i] = p.follow(s, v, p.courses[i])
		totalKW, leastKW = totalKW+wishes.Each[i].KW, max(leastKW, v.Outlet.MinKW)
	}
	wishes.SoftCapKW = max(p.plan.underPeakKW(s), totalKW, leastKW)
	if s.Station != nil {
		freeChargers(s, wishes)
	}
	return nil
}

// stillHolds finds each vehicle's course, and reports whether the plan can be followed further.
func (p *smart) stillHolds(s *Situation) bool {
	p.courses = zeroed(p.courses, len(s.Vehicles))
	if p.plan == nil {
		return false
	}
	m := p.plan
	now := m.hoursAt(s.From)
	holds := now >= 0 && s.From.Sub(m.Frame.Edges[0]) < time.Duration(K("life", 1)*float64(planLife)) && now < m.edges[len(m.edges)-1]
	plannedKWh := 0.0
	for i := range s.Vehicles {
		v := &s.Vehicles[i]
		c := m.courses[v.ID]
		if p.courses[i] = c; c == nil || !holds {
			holds = false
			continue
		}
		aheadKWh := m.kwhBetween(c, now, math.Inf(1))
		plannedKWh += aheadKWh
		offKWh := v.NeedKWh - c.unplannedKWh - aheadKWh
		holds = c.vehicle.Departure.Equal(v.Departure) && c.vehicle.Priority == v.Priority && c.vehicle.Outlet == v.Outlet &&
			math.Abs(c.vehicle.MaxKW-v.MaxKW) <= (1-followingShare)*v.MaxKW &&
			offKWh <= behindKWh+dispatch.RoundingKWh(&v.Outlet) && v.NeedKWh <= c.vehicle.NeedKWh+behindKWh &&
			-offKWh <= K("ahead", 0.5)*v.MaxKW
	}
	// What was planned for vehicles that have gone is free for the others.
	return holds && m.totalKWhFrom(now)-plannedKWh <= K("gone", 0.02)*plannedKWh+behindKWh && p.sameConditions(s)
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
func (p *smart) follow(s *Situation, v *Vehicle, c *course) Wish {
	m := p.plan
	now, hours := m.hoursAt(s.From), min(s.Hours(), hoursLeft(s, v))
	slot := m.Frame.Slot(s.From)
	wish := Wish{KW: m.kwhBetween(c, now, now+hours) / hours, Rank: laxityHours(s, v)}
	if K("rank", 0) == 1 {
		wish.Rank = hoursLeft(s, v)
	}

	// This much cannot be made up later, even at full power.
	mustKW := min((v.NeedKWh-c.shortKWh-v.MaxKW*(hoursLeft(s, v)-hours))/hours, v.MaxKW)
	if mustKW > toleranceKW {
		wish.KW, wish.Urgent = max(wish.KW, mustKW), true
	}
	// A kWh taken now instead of the dearest one planned costs no more, and leaves room for whatever comes.
	noDearer := m.Frame.ImportPrice[slot] <= m.dearestAfter(c, slot)+samePriceShare*p.typicalPrice
	if c.shortKWh > 0 || noDearer && (m.crowded || p.config.Wear == 0) || K("always", 0) == 1 {
		wish.UpToKW = v.MaxKW
	}
	wish.MayRunAhead = noDearer
	if c.shortKWh == 0 && c.firstKWh == 0 && v.SetKW > 0 {
		wish.Rank -= K("stick", 0)
	}
	wish.Reason = p.reason(c, slot, wish.KW)
	return wish
}

func (p *smart) reason(c *course, slot int, kw float64) Reason {
	m := p.plan
	var reason Reason
	if kw <= idleKW {
		next := slices.IndexFunc(c.kw[min(slot+1, len(c.kw)):], func(kw float64) bool { return kw > idleKW })
		if next >= 0 {
			next += slot + 1
			reason = Reason{Kind: TakingTurns, Until: m.Frame.Edges[next]}
			if m.Frame.Grid.Price[next] < m.Frame.ImportPrice[slot]-samePriceShare*p.typicalPrice {
				reason.Kind = CheaperLater
				return reason
			}
		}
	}
	if m.atPeak[slot] {
		reason.Kind = UnderPeak
	}
	return reason
}

// Ahead implements Forecaster.
func (p *smart) Ahead(vehicle int) model.Series {
	m, c := p.plan, p.courses[vehicle]
	var series model.Series
	leftKWh := c.needKWh
	add := func(from, to time.Time, kwh float64) {
		hours := to.Sub(from).Hours()
		if hours <= 0 || kwh <= idleKW*hours || leftKWh <= 0 {
			return
		}
		if kwh > leftKWh {
			to = from.Add(time.Duration(float64(to.Sub(from)) * leftKWh / kwh))
		}
		leftKWh -= kwh
		series = append(series, model.Interval{Start: from, End: to, Value: kwh / hours})
	}
	for t := range c.kw {
		from, to := model.Later(m.Frame.Edges[t], p.now), model.Earlier(m.Frame.Edges[t+1], c.end)
		add(from, to, m.kwhBetween(c, m.hoursAt(from), m.hoursAt(to)))
	}
	add(c.end, c.vehicle.Departure, c.unplannedKWh-c.shortKWh)
	return series
}
