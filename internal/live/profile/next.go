package profile

import (
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/live/safety"
	"github.com/evenwatt/evenwatt/internal/model"
)

const (
	// For this long after its target changes, a raise that only partly fits waits for others' cuts, to save a write.
	cutWait = 500 * time.Millisecond
	// smallRaiseWait is how long after a write a raise that is not worthwhile waits, in case another change comes.
	smallRaiseWait = 5 * time.Minute
	// promptWrites is how many of a transaction's first writes do not wait so, since its driver may be watching.
	promptWrites = 4
)

// urgency orders the calls that one charger needs, most pressing last.
type urgency int

const (
	notNeeded urgency = iota
	tidying
	raisingDefault
	raisingLimit
	cuttingDefault
	cuttingLimit
	limitingAtAll
)

// Next starts the most pressing call that the charger needs and the guard allows, and returns it or nil. From then
// on the charger's bound covers both outcomes, until Finish.
func (ch *Charger) Next() *Call {
	if ch.pending != nil || !ch.IsOnline {
		return nil
	}
	call := ch.firstContact()
	if call == nil {
		call = ch.nextWrite()
	}
	if call == nil {
		call = ch.nextQuestion()
	}
	if call == nil {
		call = ch.probeQuestion()
	}
	if call == nil {
		return nil
	}
	call.generation, call.sentAt, call.dueAt = ch.generation, ch.site.Now, ch.site.Now.Add(ch.site.Patience)
	if ch.pending = call; call.IsWrite() {
		ch.encode(call)
		ch.countWrite()
	}
	return call
}

// WantsRoom reports whether the charger has less than it should, so that room freed elsewhere may lead to a call.
func (ch *Charger) WantsRoom() bool {
	for _, c := range ch.Connectors {
		tx := c.Transaction
		if tx != nil && tx.HasTarget && tx.TargetKW > tx.LimitKW+toleranceKW || !c.carriesLimitInDefault() && (c.installed == nil || *c.installed != c.wantedDefault()) {
			return ch.IsOnline && ch.strategy.defaultPurpose != 0
		}
	}
	return false
}

func (ch *Charger) nextWrite() (best *Call) {
	if ch.strategy.defaultPurpose == 0 {
		return nil
	}
	for _, c := range ch.Connectors {
		for _, call := range [...]*Call{c.nextDefault(), c.nextLimit(), c.nextRemoval()} {
			if call != nil && (!call.IsWrite() || ch.mayWrite(call)) && (best == nil || call.urgency > best.urgency) {
				best = call
			}
		}
	}
	return best
}

func (c *Connector) carriesLimitInDefault() bool {
	ch := c.charger
	return c.Transaction != nil && ch.strategy.carrier == inDefault && (!ch.IsStationWide || len(ch.Connectors) == 1)
}

// isSureOfDefault reports whether the last default that was confirmed is the only one that may be installed.
func (c *Connector) isSureOfDefault() bool {
	return c.installed != nil && len(c.Defaults) == 1 && c.Defaults[0] == *c.installed
}

// nextDefault returns the call that installs the wanted default, or nil if it is there or has to wait.
func (c *Connector) nextDefault() *Call {
	ch, now := c.charger, c.charger.site.Now
	if now.Before(ch.retry.at) || c.carriesLimitInDefault() && (c.Transaction.HasTarget || len(c.Defaults) > 0) {
		return nil
	}
	want := c.wantedDefault()
	if c.isSureOfDefault() && *c.installed == want && c.installedIn == ch.generation {
		return nil
	}
	call := c.defaultCall(want)
	switch have := c.installed; {
	case call.urgency == limitingAtAll && c.DefaultBackAt.After(now) && !c.hasRoomFor(&want):
		// The refusal may have left the old default in place, and the wanted one would then be a raise.
		return c.defaultCall(c.defaultOf(constant(c.leastKW())))
	case call.urgency == limitingAtAll:
		return call
	case !c.isSureOfDefault() || have.form != want.form || have.HoldSeconds != want.HoldSeconds || have.schedule(now).isLoan() && now.Before(have.From):
	case isSame(have.ShareKW, want.ShareKW) && (isSame(have.HoldKW, want.HoldKW) || have.HoldSeconds == 0 && !now.Before(have.From)):
		if c.installedIn == ch.generation || !c.mayResendDefault() {
			return nil
		}
		call.isResend, call.IsCut, call.NeedsNoRecord, call.urgency = true, false, false, cuttingDefault
	case c.Transaction == nil && have.ShareKW > 0 && want.ShareKW > have.ShareKW && want.ShareKW < have.ShareKW+ch.WorthwhileKW(have.ShareKW):
		// A slightly larger share is not worth a write to an idle charger.
		return nil
	}
	if !call.IsCut && !call.isResend && !c.isAdmitted(call) {
		return nil
	}
	return call
}

func (c *Connector) defaultCall(want defaultProfile) *Call {
	call, now := &Call{Kind: SetDefault, connector: c, defaultProfile: want, urgency: raisingDefault}, c.charger.site.Now
	isRaised := func(have defaultProfile) bool {
		// A Relative default counts from a start that may be long past, or may be now.
		return !have.schedule(now).covers(want.schedule(now), now) || !have.schedule(time.Time{}).covers(want.schedule(time.Time{}), now)
	}
	switch have := c.installed; {
	case len(c.Defaults) == 0:
		call.IsCut, call.urgency = true, limitingAtAll
	case have == nil:
		call.IsCut, call.urgency = !slices.ContainsFunc(c.Defaults, isRaised), cuttingDefault
	default:
		if call.IsCut = !isRaised(*have); call.IsCut || want.ShareKW < have.ShareKW {
			call.urgency = cuttingDefault
		}
	}
	call.NeedsNoRecord = call.IsCut
	return call
}

// hasRoomFor reports whether a default alone would fit the guard, on every connector that it concerns.
func (c *Connector) hasRoomFor(want *defaultProfile) bool {
	ch, booked, connectors := c.charger, safety.Bound(c.BoundKW), 1
	if want.IsStationWide {
		booked, connectors = ch.BoundKW, len(ch.Connectors)
	}
	return ch.site.Guard.Admits(safety.Booking{Outlet: &ch.Outlet, Bound: booked}, func(s safety.Span) float64 {
		return float64(connectors) * want.schedule(c.defaultStart()).highestKW(s, true)
	})
}

// isAdmitted reports whether the guard has room for a new default, wherever that may allow more than the old one.
func (c *Connector) isAdmitted(call *Call) bool {
	ch, start := c.charger, c.nextStart()
	if c.Transaction != nil {
		start = model.Earlier(start, c.Transaction.defaultStart)
	}
	return ch.site.Guard.Admits(safety.Booking{Outlet: &ch.Outlet, Bound: ch.BoundKW}, func(s safety.Span) float64 {
		hasKW := 0.0
		if c.installed == nil || c.installed.form != call.defaultProfile.form {
			// A new kind of default can only lower what the charger takes in spite of the old one.
			hasKW = c.DisobedientKW
		}
		if c.installed != nil && s.To.IsZero() {
			hasKW = max(hasKW, c.installed.ShareKW)
		} else if c.installed != nil {
			hasKW = max(hasKW, c.installed.schedule(ch.site.Now).lowestKW(s))
		}
		if call.defaultProfile.schedule(start).highestKW(s, true) <= hasKW+toleranceKW {
			return 0
		}
		ch.pending = call
		defer func() { ch.pending = nil }()
		return ch.BoundKW(s)
	})
}

// nextLimit returns the call that moves the running transaction towards its target, or nil if none is worth making.
func (c *Connector) nextLimit() *Call {
	ch, tx, now := c.charger, c.Transaction, c.charger.site.Now
	inDefault := c.carriesLimitInDefault()
	switch {
	case tx == nil || !tx.HasTarget || now.Before(tx.retry.at) || c.isLeftToFall():
		return nil
	case inDefault && now.Before(ch.retry.at), !inDefault && ch.strategy.carrier != inTxProfile:
		return nil
	}
	want := c.probed(c.wantedLimit())
	have, isSure := c.confirmedLimit()
	call := &Call{Kind: SetTxProfile, connector: c, txProfile: txProfile{tx.ID, want.KW, want.Until, true, want.ThenKW, c.IsOnePhase()}}
	if inDefault {
		call = c.defaultCall(c.defaultOf(want))
	} else if ch.strategy.expires {
		call.txProfile.Lasts, call.txProfile.ThenKW = want.Until.IsZero(), 0
		if call.txProfile.Lasts {
			call.txProfile.ThenKW = want.KW
		}
	}
	call.transaction = tx
	if ch.site.AreOnlyCutsAllowed {
		return c.unstoredCut(want.KW)
	}
	if call.urgency != limitingAtAll {
		call.urgency = c.urgencyOf(want, have, isSure)
		call.IsCut = c.lowers(want, have) || !isSure && c.lowersUnconfirmed(want, have) || c.beganWithoutDefault()
		addsPhases := tx.confirmed != nil && tx.confirmed.IsOnePhase && !c.IsOnePhase()
		call.NeedsNoRecord = call.IsCut && c.sureLimit().covers(want, now) && !addsPhases
	}
	if call.urgency == notNeeded {
		return nil
	}
	return call
}

// unstoredCut returns the call that lowers the limit while nothing can be stored, or nil. It keeps the times of the
// stored profile, which has to bound it after a restart.
func (c *Connector) unstoredCut(kw float64) *Call {
	tx := c.Transaction
	call := &Call{Kind: SetTxProfile, connector: c, transaction: tx, IsCut: true, NeedsNoRecord: true, urgency: cuttingLimit}
	switch {
	case kw >= tx.LimitKW-toleranceKW:
		return nil
	case c.carriesLimitInDefault() && c.installed != nil:
		p := *c.installed
		p.HoldKW, p.ShareKW = min(kw, p.HoldKW), min(kw, p.ShareKW)
		call.Kind, call.defaultProfile = SetDefault, p
	case tx.confirmed != nil:
		p := *tx.confirmed
		p.KW, p.ThenKW = min(kw, p.KW), min(kw, p.ThenKW)
		call.txProfile = p
	default:
		return nil
	}
	return call
}

// confirmedLimit is the running transaction's schedule as last confirmed, and whether the charger is sure to have it.
func (c *Connector) confirmedLimit() (_ schedule, isSure bool) {
	ch, tx := c.charger, c.Transaction
	switch {
	case !c.carriesLimitInDefault() && tx.confirmed != nil:
		have := tx.confirmed.schedule()
		if !tx.confirmed.Lasts {
			have.ThenKW = ch.ShareKW
		}
		return have, tx.writtenIn == ch.generation && tx.retry.failures == 0 && tx.confirmed.IsOnePhase == c.IsOnePhase() &&
			(tx.confirmed.Lasts || ch.strategy.expires && ch.site.Now.Before(have.Until))
	case c.installed == nil:
		return constant(ch.FullKW), false
	}
	isSure = c.carriesLimitInDefault() && c.installedIn == ch.generation && c.isSureOfDefault() &&
		c.installed.form == c.defaultOf(schedule{}).form && c.installed.HoldSeconds == 0 && (tx.writtenAt.IsZero() || tx.writtenIn == ch.generation)
	return c.installed.schedule(tx.startedAt), isSure
}

// lowers reports whether a schedule takes away something that the transaction has now, or would have for ever.
func (c *Connector) lowers(want, have schedule) bool {
	site := c.charger.site
	shortensLoan := want.isLoan() && have.isLoan() && have.Until.After(site.Horizon()) && !want.Until.After(site.Horizon())
	return want.KW < have.at(site.Now)-toleranceKW || want.KW <= have.at(site.Now)+toleranceKW && (want.ThenKW < have.ThenKW-toleranceKW || shortensLoan)
}

// lowersUnconfirmed reports whether a schedule that raises nothing would replace a higher one that may be installed.
func (c *Connector) lowersUnconfirmed(want, have schedule) bool {
	return have.covers(want, c.charger.site.Now) && !c.carriesLimitInDefault() && slices.ContainsFunc(c.TxProfiles, func(p txProfile) bool {
		return p.Transaction == c.Transaction.ID && c.lowers(want, p.schedule())
	})
}

// urgencyOf says whether a schedule is worth a write in place of the one confirmed. Cuts go at once. A raise waits
// until it is worthwhile, and a renewal until it is due.
func (c *Connector) urgencyOf(want, have schedule, isSure bool) urgency {
	ch, site, tx := c.charger, c.charger.site, c.Transaction
	nowKW, sinceWrite := have.at(site.Now), site.Now.Sub(tx.writtenAt)
	notice := site.waitNotice()
	if have.isLoan() {
		notice = site.loanNotice()
	}
	isEnding := site.Now.Before(have.Until) && have.Until.Sub(site.Now) <= notice && (want.Until.IsZero() || want.Until.After(have.Until))
	switch {
	case c.lowers(want, have):
		return cuttingLimit
	case isEnding && tx.IsWritten():
		return raisingLimit
	case site.AreCutsPending && want.KW < tx.TargetKW-toleranceKW && site.Now.Sub(tx.targetAt) < cutWait:
		return notNeeded
	case !isSure, want.ThenKW < have.ThenKW-toleranceKW:
		return raisingLimit
	case want.KW > nowKW+toleranceKW && (nowKW == 0 || want.KW >= min(nowKW+ch.WorthwhileKW(nowKW/2), ch.Outlet.MaxKW)-toleranceKW):
		return raisingLimit
	case want.KW > nowKW+toleranceKW && (sinceWrite >= smallRaiseWait || tx.writes < promptWrites):
		return raisingLimit
	case have.ThenKW == 0 && want.ThenKW > 0:
		// Otherwise the vehicle would be stranded if the controller died.
		return raisingLimit
	}
	return notNeeded
}

// nextRemoval returns the call that removes a profile of an earlier strategy, once the new one's default is in place.
func (c *Connector) nextRemoval() *Call {
	ch := c.charger
	if c.installed == nil || c.installed.form != c.defaultOf(schedule{}).form || ch.site.Now.Before(ch.setUp.removal.at) || ch.site.AreOnlyCutsAllowed {
		return nil
	}
	var filter ocpp.ProfileFilter
	switch {
	case ch.strategy.carrier != inTxProfile && len(c.TxProfiles) > 0 && c.Transaction != nil:
		filter.ID = firstTxProfileID + c.number
	case c.HasLeftover && c.installed.IsStationMax:
		filter.Purpose = ocpp.TxDefault
	case c.HasLeftover:
		filter.Purpose = ocpp.StationMax
	default:
		return nil
	}
	return &Call{Kind: RemoveProfiles, connector: c, urgency: tidying, Filter: filter}
}
