package control

import (
	"context"
	"errors"
	"math"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
)

const (
	setUpInterval = time.Hour
	// For this long after a cut is sent, a raise that it would complete waits rather than going in two parts.
	cutWait = 500 * time.Millisecond
)

type commandKind int

const (
	askCapabilities commandKind = iota
	clearProfiles
	sendDefault
	sendPlan
	askStatus
	setUpMeter
)

// command is one call to a charger.
type command struct {
	kind          commandKind
	life          int
	sentAt, dueAt time.Time
	// fallback is for sendDefault; outlet, session and grant are for sendPlan.
	fallback fallback
	outlet   *outlet
	session  *session
	grant    grant
	// isCut marks a plan that allows no more at any time than the one confirmed.
	isCut bool
}

// nextCommand returns the most pressing call that a connected, idle charger needs, or nil.
func (c *Controller) nextCommand(ch *charger, g *guard, h *horizon, othersPending bool) *command {
	mayRetry := !h.now.Before(ch.retry.at)
	if c.storeErr != nil {
		// What cannot be stored must not be granted. Nor are defaults renewed, so the site falls to its shares.
		for _, o := range ch.outlets {
			if s := o.session; s != nil && s.isDecided && s.targetKW < s.settingKW(h.now)-tinyKW && !h.now.Before(s.retry.at) {
				return planCommand(o, s.targetKW, s.setting.Until)
			}
		}
		return nil
	}
	switch {
	case !ch.Limited && (ch.askedAt.IsZero() || ch.ignoredQuestion && ch.retry.refusals > 0):
		return &command{kind: askCapabilities}
	case !ch.Cleared && mayRetry:
		return &command{kind: clearProfiles}
	case !ch.Cleared:
		return nil
	}

	var cut, plan *command
	for _, o := range ch.outlets {
		if cmd := o.nextPlan(g, h, othersPending); cmd != nil && cmd.grant.KW < o.session.settingKW(h.now)-tinyKW {
			cut = cmd
		} else if plan == nil {
			plan = cmd
		}
	}
	want := ch.nextDefault(g, h)
	freesRoom := !want.From.Equal(ch.installed.From) || want.HoldKW < ch.installed.HoldKW-tinyKW || want.ShareKW < ch.installed.ShareKW-tinyKW
	switch {
	case mayRetry && ch.installedLife != ch.life:
		return &command{kind: sendDefault, fallback: want}
	case cut != nil:
		return cut
	case mayRetry && (freesRoom || ch.retry.failures > 0):
		return &command{kind: sendDefault, fallback: want}
	case plan != nil:
		return plan
	case mayRetry && (want.HoldKW > ch.installed.HoldKW+tinyKW || want.ShareKW > ch.installed.ShareKW+tinyKW):
		return &command{kind: sendDefault, fallback: want}
	case h.now.Sub(ch.askedAt) > setUpInterval && ch.statusLife != ch.life:
		return &command{kind: askCapabilities}
	case h.now.Sub(ch.meterSetAt) > setUpInterval && ch.statusLife != ch.life:
		return &command{kind: setUpMeter}
	case ch.statusLife != ch.life:
		return &command{kind: askStatus}
	}
	return nil
}

// nextDefault is the default profile that the charger should have, as far as the guard allows.
func (ch *charger) nextDefault(g *guard, h *horizon) fallback {
	shareKW := g.defaultKW(ch, lastStretch, ch.shareKW)
	holdKW := min(ch.holdKW(h), shareKW)
	holdKW = g.defaultKW(ch, farStretch, g.defaultKW(ch, nearStretch, holdKW))
	if ch.OnePeriod || ch.clock.isFast {
		// Such a charger cannot be told when to rise.
		shareKW = holdKW
	}
	return fallback{holdKW, shareKW, h.fallback}
}

// nextPlan returns the plan that moves an outlet towards its target, or nil if it has that or must wait.
func (o *outlet) nextPlan(g *guard, h *horizon, othersPending bool) *command {
	s := o.session
	if s == nil || !s.isDecided || h.now.Before(s.retry.at) {
		return nil
	}
	kw, until := g.planKW(o, nearStretch, s.targetKW), h.planEnd
	if farKW := g.planKW(o, farStretch, kw); farKW < kw-tinyKW {
		// Early in a turn the far stretch is still held by defaults that are being renewed, so the plan is kept
		// short. Later, there is no more time to wait for them.
		if h.near.Sub(h.now) > h.turn/2 {
			until = h.near
		} else {
			kw = farKW
		}
	}
	isCurrent := s.settingLife == o.charger.life && s.retry.failures == 0
	isSame := math.Abs(kw-s.setting.KW) <= tinyKW
	switch {
	case isCurrent && isSame && !until.After(s.setting.Until):
		return nil
	case othersPending && kw < s.targetKW-tinyKW && kw >= s.settingKW(h.now)-tinyKW && h.now.Sub(s.targetAt) < cutWait:
		return nil
	}
	return planCommand(o, kw, until)
}

func planCommand(o *outlet, kw float64, until time.Time) *command {
	s := o.session
	return &command{
		kind: sendPlan, outlet: o, session: s, grant: grant{s.Transaction, kw, until},
		isCut: kw <= s.setting.KW && !until.After(s.setting.Until),
	}
}

// send gives each idle charger its next command, all at once, and returns how many calls are in flight.
func (c *Controller) send(ctx context.Context) (inFlight int) {
	c.sending.Lock()
	defer c.sending.Unlock()
	calls, inFlight := c.chooseCalls()
	// A grant is stored before it is sent, so that a restarted controller knows of it.
	storeErr := c.commit(ctx)
	// A caller who hangs up must not cut off a call to a charger. The link bounds its time.
	ctx = context.WithoutCancel(ctx)
	for _, call := range calls {
		if storeErr != nil && !call.command.isCut {
			c.finish(call, ocpp.ErrNotSent)
			continue
		}
		c.launch(func() func() {
			err := call.run(ctx)
			return func() { c.finish(call, err) }
		})
	}
	return inFlight
}

func (c *Controller) chooseCalls() (calls []*call, inFlight int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.plan.decidedAt.IsZero() {
		return nil, 0
	}
	h := c.horizonAt(c.Now())
	// After a long stall, what the guard goes by may have lapsed.
	c.checkMeter(h.now)
	c.checkFeeder()
	g := c.newGuard(&h)
	othersPending := false
	for _, ch := range c.chargers {
		othersPending = othersPending || ch.pending != nil || ch.awaitsCut(h.now)
	}
	for _, ch := range c.chargers {
		if ch.pending == nil && ch.link != nil {
			if cmd := c.nextCommand(ch, g, &h, othersPending); cmd != nil {
				cmd.life, cmd.sentAt, cmd.dueAt = ch.life, h.now, h.now.Add(c.config.Patience)
				g.admit(ch, cmd)
				if cmd.kind == sendDefault || cmd.kind == sendPlan {
					c.unsaved.addCharger(ch)
					c.counters.ProfilesSent++
				}
				calls = append(calls, c.newCall(ch, cmd, &h))
			}
		}
		if ch.pending != nil {
			inFlight++
		}
	}
	return calls, inFlight
}

func (ch *charger) awaitsCut(now time.Time) bool {
	for _, o := range ch.outlets {
		if s := o.session; ch.link != nil && s != nil && s.isDecided && s.targetKW < s.settingKW(now)-tinyKW {
			return true
		}
	}
	return false
}

// finish takes in a call's outcome. Only a confirmation frees anything; a call with no answer counts as both
// obeyed and lost.
func (c *Controller) finish(call *call, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	defer wake(c.wakeSend)
	ch, cmd, now := call.charger, call.command, c.Now()
	wasSilent := ch.isSilent(now)
	lately := span{now.Add(-replayAge), now}
	permittedKW := make([]float64, len(ch.outlets))
	for i, o := range ch.outlets {
		permittedKW[i] = c.permittedKW(o, lately)
	}
	ch.pending = nil
	refused := errors.Is(err, ocpp.ErrRejected)
	mayHaveObeyed := !refused && !errors.Is(err, ocpp.ErrNotSent)
	if err != nil {
		c.log.Debug("a call to a charger failed", "charger", ch.spec.ID, "error", err)
	}
	switch cmd.kind {
	case askCapabilities:
		ch.askedAt, ch.ignoredQuestion = now, call.isHurried && err != nil && !refused
		if err == nil {
			ch.WattsOnly, ch.OnePeriod = !call.capabilities.Amps, call.capabilities.MaxPeriods == 1
		}
	case clearProfiles:
		// A charger that cannot clear its profiles still needs ours.
		if ch.Cleared = err == nil || refused || ch.retry.failures > 0; !ch.Cleared {
			ch.retry.fail(now, false)
		}
	case askStatus:
		ch.statusLife = cmd.life
	case setUpMeter:
		ch.meterSetAt = now
	case sendDefault:
		ch.finishDefault(cmd, err, mayHaveObeyed, now)
	case sendPlan:
		c.finishPlan(cmd, err, mayHaveObeyed, now)
	}
	if cmd.kind == sendDefault || cmd.kind == sendPlan {
		c.unsaved.addCharger(ch)
		c.touch()
		if err != nil {
			c.counters.ProfilesFailed++
		}
	}
	for i, o := range ch.outlets {
		if c.permittedKW(o, lately) < permittedKW[i]-tinyKW {
			o.loweredAt = now
		}
	}
	if ch.isSilent(now) != wasSilent {
		c.replan()
	}
}

func (ch *charger) finishDefault(cmd *command, err error, mayHaveObeyed bool, now time.Time) {
	if err == nil {
		// An answer from before the charger was replaced or rewired proves nothing about it now.
		ch.Limited = ch.Limited || cmd.life == ch.life
		ch.Fallbacks, ch.retry = []fallback{cmd.fallback}, retry{}
		ch.installed, ch.installedLife = cmd.fallback, cmd.life
		return
	}
	// Of several profiles, the first may have been taken though the last was refused.
	if mayHaveObeyed || ch.PerOutlet && len(ch.outlets) > 1 {
		ch.Fallbacks = withFallback(ch.Fallbacks, cmd.fallback)
	}
	refused := errors.Is(err, ocpp.ErrRejected)
	ch.retry.fail(now, refused)
	if refused && !ch.Limited && len(ch.Fallbacks) == 0 {
		ch.PerOutlet = true
	}
}

func (c *Controller) finishPlan(cmd *command, err error, mayHaveObeyed bool, now time.Time) {
	o, s := cmd.outlet, cmd.session
	if failed := err != nil; failed != (s.retry.failures > 0) {
		c.replan()
	}
	if err != nil {
		if mayHaveObeyed {
			o.Grants = withGrant(o.Grants, cmd.grant, now)
		}
		s.retry.fail(now, errors.Is(err, ocpp.ErrRejected))
		return
	}
	o.Grants, s.retry = []grant{cmd.grant}, retry{}
	s.isNamed = s.isNamed || cmd.grant.Transaction != lostStart
	if s.confirm(cmd.grant, cmd.life, now) {
		c.log.Debug("limit set", "charger", s.Charger, "connector", s.Connector, "session", s.ID,
			"kw", cmd.grant.KW, "reason", s.reason.Code)
	}
}
