package control

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/live/store"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
	"github.com/evenwatt/evenwatt/internal/scheduler"
)

// decisionBudget is the real time after which power is shared equally instead. Two of them, the one under way at
// an event and the one that answers it, fit into a second.
const decisionBudget = 400 * time.Millisecond

// policyRetry is how soon a policy that gave no answer is asked again.
const policyRetry = 30 * time.Second

// plan is the standing of the last decision.
type plan struct {
	isDue bool
	// decidedAt is zero before the first decision. The next regular one is due at renewAt.
	decidedAt, renewAt time.Time
	// fallback is why the policy gave no answer, or nil.
	fallback error
}

// question is a situation with the sessions that its vehicles stand for.
type question struct {
	policy.Observation
	config policy.Config
	// isFirst is set where the scheduler is new.
	isFirst  bool
	sessions []*session
	// shares holds each session's realShare when it was asked.
	shares []float64
}

// decide asks the scheduler for new targets, if any are due, and reports whether it did. In a hurry it may leave
// the outlooks, which only people read, to the next decision.
func (c *Controller) decide(ctx context.Context, inAHurry bool) bool {
	c.deciding.Lock()
	defer c.deciding.Unlock()
	decider, q, err := c.prepare()
	if q == nil {
		return false
	}
	began := time.Now()
	var decision *scheduler.Decision
	if err == nil {
		decision, err = c.consult(ctx, decider, q)
	}
	if err != nil {
		// The scheduler's own fallback covers a policy that fails. This covers one that brings it down.
		if decider, _ = scheduler.New(policy.Equal, q.config); decider == nil {
			return false
		}
		decision = decider.Decide(ctx, &q.Observation)
		decision.Fallback = err
	}
	isDueAgain := c.adopt(q, decision, time.Since(began), err != nil)
	wake(c.wakeSend)
	if inAHurry && isDueAgain && time.Since(c.lookedAheadAt) < time.Second {
		return true
	}
	c.lookedAheadAt = time.Now()

	outlooks := make([]model.Outlook, len(q.sessions))
	for i := range outlooks {
		outlooks[i] = scaled(decider.Outlook(i), q.shares[i])
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	for i, s := range q.sessions {
		s.outlook = outlooks[i]
	}
	c.touch()
	return true
}

func (c *Controller) consult(ctx context.Context, decider *scheduler.Scheduler, q *question) (decision *scheduler.Decision, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the policy crashed: %v", cause)
		}
	}()
	if q.isFirst {
		c.remind(ctx, decider, q)
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), c.budget)
	defer cancel()
	return decider.Decide(ctx, &q.Observation), nil
}

// remind tells a new scheduler of the last days' sessions, from which it expects the arrivals to come.
func (c *Controller) remind(ctx context.Context, decider *scheduler.Scheduler, q *question) {
	const mostSessions = 20_000
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), c.budget)
	defer cancel()
	past, err := c.records.EndedSessions(ctx, store.SessionFilter{From: q.From.Add(-scheduler.History)}, mostSessions, 0)
	if err != nil {
		c.log.Warn("planning without the last days' sessions", "error", err)
	}
	for _, s := range slices.Backward(past) {
		if outlet, err := q.config.Network.Outlet(s.Charger, 0); err == nil {
			decider.Remember(&model.Session{Arrival: s.Started, Departure: s.Ended, EnergyKWh: s.EnergyKWh}, &outlet)
		}
	}
}

func (c *Controller) policyConfig() policy.Config {
	config := policy.Config{Network: c.network, Slot: c.config.Slot, Wear: c.tariff.DefaultWear()}
	if c.config.Wear != nil {
		config.Wear = *c.config.Wear
	}
	return config
}

// prepare returns a nil question if no decision is due.
func (c *Controller) prepare() (_ *scheduler.Scheduler, _ *question, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	now := c.Now()
	if !c.plan.isDue && now.Before(c.plan.renewAt) && !now.Before(c.plan.decidedAt) {
		return nil, nil, nil
	}
	h := c.horizonAt(now)
	c.plan.isDue, c.plan.renewAt = false, model.Earlier(c.slotEnd(now), h.near)
	if c.limit != nil && c.limit.Until.After(now) {
		c.plan.renewAt = model.Earlier(c.plan.renewAt, c.limit.Until)
	}
	c.divideShares(&h)
	for _, ch := range c.chargers {
		ch.decidedHoldKW = ch.holdKW(&h)
	}
	q := c.ask(&h)
	c.targetUnplanned(q, &h)
	if c.scheduler == nil {
		c.scheduler, err = c.newScheduler(q.config)
		q.isFirst = true
	}
	return c.scheduler, q, err
}

// slotEnd counts slots on the site's clock, so that hourly ones start on the hour in every zone.
func (c *Controller) slotEnd(now time.Time) time.Time {
	_, offset := c.site.Local(now).Zone()
	shift := time.Duration(offset) * time.Second
	return now.Add(shift).Truncate(c.config.Slot).Add(c.config.Slot - shift)
}

// isSteerable reports whether the scheduler may choose an outlet's limit. Any other outlet is planned around.
func (o *outlet) isSteerable(now time.Time) bool {
	return o.session != nil && o.session.retry.failures == 0 && o.IgnoredKW == 0 && !o.charger.isSilent(now) && !o.charger.isUnbounded()
}

// ask describes the site to the scheduler. It changes nothing.
func (c *Controller) ask(h *horizon) *question {
	planned := span{h.now, h.planEnd}
	q := &question{
		Observation: policy.Observation{Conditions: c.conditions(planned), Tariff: c.tariff, WindowKWh: c.tally.windowKWh},
		config:      c.policyConfig(),
	}
	// A plan has one level, so it must already fit a rating that starts before it ends.
	if slotEnd := c.slotEnd(h.now); !c.ratingFalls(h.now, slotEnd, h.planEnd) {
		q.To = slotEnd
	}
	peaks := c.peaksAt(h.now)
	for _, charge := range c.tariff.DemandCharges {
		q.PeaksKW = append(q.PeaksKW, peaks.ByCharge[charge.Name])
	}
	for _, ch := range c.chargers {
		reservedKW := 0.0
		for _, o := range ch.outlets {
			switch {
			case o.isSteerable(h.now) && (ch.holdKW(h) == 0 || o.session.wantsEnergy() && !h.now.Before(o.session.pinnedUntil)):
				q.add(o.session, ch.holdKW(h), h.now)
			case o.IgnoredKW > 0 || ch.isUnbounded() || ch.isSilent(h.now):
				reservedKW += c.entitledKW(o, planned)
			case o.session == nil || o.session.retry.failures > 0:
				// Its default can be renewed, but a plan that cannot be replaced has to run out.
				reservedKW += max(ch.holdKW(h), o.grantedKW(planned))
			default:
				reservedKW += ch.holdKW(h)
			}
		}
		if reservedKW > 0 {
			q.Reserved = append(q.Reserved, grid.Draw{Outlet: ch.electrical, KW: reservedKW})
		}
	}
	return q
}

func (c *Controller) ratingFalls(now, slotEnd, planEnd time.Time) bool {
	from := c.site.Local(now)
	for i := range c.site.Circuits {
		circuit := &c.site.Circuits[i]
		if planEnd.After(slotEnd) && circuit.LowestRating(from, c.site.Local(slotEnd)) != circuit.LowestRating(from, c.site.Local(planEnd)) {
			return true
		}
	}
	return false
}

// add describes a vehicle as if it used all its outlet's phases, since that is what a limit entitles it to. One
// that uses a third of them needs three times the setting, and so is said to need three times the energy.
func (q *question) add(s *session, holdKW float64, now time.Time) {
	electrical, share := &s.outlet.charger.electrical, s.realShare()
	vehicle := policy.Vehicle{
		ID: strconv.FormatInt(s.ID, 10), Outlet: *electrical, Arrival: s.Started, Departure: s.Request.Departure,
		NeedKWh: s.needKWh() / share, DeliveredKWh: s.EnergyKWh / share, MaxKW: model.Unlimited(),
		Boost: s.isBoosted(), Paused: s.isHeld(), SetKW: s.settingKW(now),
	}
	if holdKW > 0 {
		// The default takes that much room whatever the plan says, so the plan may as well use it.
		vehicle.Outlet.MinKW, vehicle.Outlet.NeverPause, vehicle.SetKW = holdKW, true, max(vehicle.SetKW, holdKW)
	}
	if s.vehicleMaxKW.Or(0) > 0 {
		vehicle.MaxKW = s.vehicleMaxKW.Number / share
	}
	if s.vehicleMaxAmps.Or(0) > 0 && electrical.KWPerAmp > 0 {
		vehicle.MaxKW = min(vehicle.MaxKW, s.vehicleMaxAmps.Number*electrical.KWPerAmp)
	}
	vehicle.DrawnKW, vehicle.Measured = s.drawnKW(now)
	q.Vehicles, q.sessions, q.shares = append(q.Vehicles, vehicle), append(q.sessions, s), append(q.shares, share)
}

// targetUnplanned gives a target to each session that the question leaves out. It lies within what is reserved.
func (c *Controller) targetUnplanned(q *question, h *horizon) {
	for _, s := range c.sessions {
		s.isPlanned = false
	}
	for _, s := range q.sessions {
		s.isPlanned = true
	}
	ledger := c.network.NewLedger()
	ledger.Reset(&q.Conditions)
	_, isOvercommitted := ledger.Overload()
	for _, s := range c.sessions {
		if s.isPlanned {
			continue
		}
		ch := s.outlet.charger
		kw, reason := min(s.targetKW, c.entitledKW(s.outlet, span{h.now, h.planEnd})), model.Reason{Code: model.ReasonUncontrolled}
		switch {
		case !s.wantsEnergy():
			kw, reason.Code = 0, model.ReasonDone
		case ch.isUnbounded() && isOvercommitted:
			kw = ch.shareKW
		case ch.isUnbounded():
			kw = ch.electrical.MaxKW
		case s.outlet.isSteerable(h.now):
			kw, reason = ch.holdKW(h), s.reason
		case s.isDecided && s.retry.failures+ch.retry.failures == 0 && s.outlet.IgnoredKW == 0:
			// It is only slow to answer, or offline.
			reason = s.reason
		}
		s.setTarget(ch.targetKW(kw), reason, h.now)
		s.outlook = model.Outlook{}
	}
}

// targetKW turns a wish into a setting that does the charger no harm.
func (ch *charger) targetKW(kw float64) float64 {
	if ch.spec.Live.CannotPause {
		kw = max(kw, ch.lowestKW())
	}
	return ch.settingKW(kw)
}

func (c *Controller) adopt(q *question, decision *scheduler.Decision, took time.Duration, schedulerIsBroken bool) (isDueAgain bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for i, s := range q.sessions {
		if s.outlet == nil {
			continue
		}
		setting, vehicle := &decision.Settings[i], &q.Vehicles[i]
		ch, reason := s.outlet.charger, setting.Reason
		if setting.KW < ch.decidedHoldKW-tinyKW && s.wantsEnergy() {
			// The room that went to others is not free, so they are planned again around it.
			setting.KW, reason.Code, s.pinnedUntil = ch.decidedHoldKW, model.ReasonHeldByLimit, c.plan.renewAt
			c.replan()
		}
		s.setTarget(ch.targetKW(setting.KW), reason, q.From)
		s.assumedKW = setting.KW
		if vehicle.Measured && math.Abs(setting.KW-vehicle.SetKW) <= tinyKW {
			s.assumedKW = vehicle.DrawnKW
		}
	}
	if schedulerIsBroken {
		c.scheduler = nil
	}
	c.plan.decidedAt, c.plan.fallback = q.From, decision.Fallback
	c.counters.Decisions++
	c.counters.DecisionSeconds = took.Seconds()
	if decision.Fallback != nil {
		c.counters.Fallbacks++
		c.plan.renewAt = model.Earlier(c.plan.renewAt, q.From.Add(policyRetry))
	}
	return c.plan.isDue
}

// scaled undoes what question.add did to a vehicle's energy.
func scaled(outlook model.Outlook, share float64) model.Outlook {
	outlook.EnergyKWh, outlook.Cost, outlook.ShortKWh = outlook.EnergyKWh*share, outlook.Cost*share, outlook.ShortKWh*share
	for i := range outlook.PowerKW {
		outlook.PowerKW[i].Value *= share
	}
	return outlook
}
