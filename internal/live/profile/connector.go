package profile

import (
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/live/safety"
	"github.com/evenwatt/evenwatt/internal/model"
)

// Connector is one connector, or in 2.0.1 one EVSE.
type Connector struct {
	connectorRecord
	// Transaction is nil where none is known to run.
	Transaction *TxLimit
	// ToleratedOverKW is how far its vehicle has been measured to draw above its limit while still following it.
	ToleratedOverKW float64

	charger *Charger
	number  int
	// installed is the last default that was confirmed, in the generation installedIn; nil if it may be gone.
	installed   *defaultProfile
	installedIn int
	// resentAt holds the last times that a default was sent only because it might have been lost.
	resentAt [2]time.Time
	// A vehicle has been there since occupiedSince, and the status has shown a transaction since inUseSince.
	occupiedSince, inUseSince time.Time
	hasStatus                 bool
	// permittedKW was the limit at the last Update. cuts has its recent falls, each from lower than the one before.
	permittedKW float64
	cuts        []cut
	away        away
	// cutLostAt is when a cut last went unanswered.
	cutLostAt time.Time
}

type cut struct {
	at     time.Time
	fromKW float64
}

// away is the last time without a link, and the most that was permitted in it.
type away struct {
	safety.Span
	permittedKW float64
}

// TxLimit is the limit wanted for a running transaction, and the one that it has.
type TxLimit struct {
	ID string
	// WantsEnergy is false for a vehicle that is full, paused or not authorised. IsFinished leaves out the paused.
	WantsEnergy, IsFinished bool
	// MustEnd is set where a limit leaves no room for a charger that cannot pause.
	MustEnd bool
	// TargetKW is the limit wanted, once HasTarget is set.
	HasTarget bool
	TargetKW  float64
	// CapKW bounds also a limit that cannot follow the target. It is model.Unlimited unless a back end sets one.
	CapKW float64
	// LimitKW is the limit in force, be it the default's. It has held since SetAt, and was PreviousKW before.
	LimitKW, PreviousKW, HighestKW float64
	SetAt                          time.Time
	// Starts counts how often the limit has gone from 0 to more.
	Starts int

	// It started at stamp by the charger's clock, which is startedAt by ours.
	stamp, startedAt time.Time
	// readyStamp is when the vehicle was both plugged in and authorised, or zero if that was not seen. It can be seen
	// only on the connection that the transaction began on, which is the generation beganIn, or -1 for none.
	readyStamp time.Time
	beganIn    int
	// defaultStart is the earliest that a Relative default may count from.
	defaultStart time.Time
	// The target last changed at targetAt, and a limit was last confirmed at writtenAt, in the generation writtenIn.
	targetAt, writtenAt time.Time
	writtenIn, writes   int
	// confirmed is the last TxProfile that the charger accepted; nil if there is none, or it may be gone.
	confirmed *txProfile
	retry     retry
	// The highest limit that it accepted is acceptedKW. raises spaces out the attempts at refusedKW or more.
	acceptedKW, refusedKW float64
	raises                retry
	phases                phases
}

// phases is how far a transaction has been confined to one phase.
type phases int

const (
	allPhases phases = iota
	onePhase
	// neverOnePhase is for a vehicle or a charger that has not kept to it.
	neverOnePhase
)

// Begin notes that a transaction runs on the connector.
func (c *Connector) Begin(id string, stamp time.Time) {
	ch := c.charger
	started := model.Earlier(stamp.Add(-min(ch.Clock.Offset, 0)), ch.site.Now)
	c.Transaction = &TxLimit{ID: id, beganIn: -1, CapKW: model.Unlimited(), stamp: stamp, startedAt: started, defaultStart: model.Earlier(started, c.nextStart())}
	c.HasSureTxProfile = c.HasSureTxProfile && len(c.TxProfiles) > 0 && !slices.ContainsFunc(c.TxProfiles, func(p txProfile) bool { return p.Transaction != id })
	if ch.IsOnline && !started.Before(ch.connectedAt.Add(-ch.site.ClockMargin())) {
		c.Transaction.beganIn = ch.generation
		c.noteReady(stamp)
	}
}

// noteReady takes the first status that shows the transaction in use as the time when it became ready.
func (c *Connector) noteReady(stamp time.Time) {
	if tx := c.Transaction; tx != nil && !c.inUseSince.IsZero() && tx.readyStamp.IsZero() && tx.beganIn == c.charger.generation {
		tx.readyStamp = stamp
	}
}

func (c *Connector) hasRelativeTxProfiles() bool {
	return c.Transaction != nil && c.charger.strategy.carrier == inTxProfile && c.charger.strategy.txKind == ocpp.Relative
}

// Resume takes the last TxProfile that was stored as the running transaction's limit.
func (c *Connector) Resume() {
	c.Transaction.readyStamp = c.ReadyStamp
	if last, tx := len(c.TxProfiles)-1, c.Transaction; last >= 0 && c.TxProfiles[last].Transaction == tx.ID {
		tx.confirmed = new(c.TxProfiles[last])
		tx.TargetKW, tx.LimitKW = c.limitKW(), c.limitKW()
		if tx.confirmed.IsOnePhase {
			tx.phases = onePhase
		}
	}
}

// End notes that the transaction is over, or presumed to be.
func (c *Connector) End() {
	c.Transaction, c.HasSureTxProfile, c.ToleratedOverKW, c.occupiedSince, c.inUseSince = nil, false, 0, time.Time{}, time.Time{}
}

// Stopped forgets the TxProfiles of a transaction that the charger has ended.
func (c *Connector) Stopped(id string) {
	c.dropTxProfiles(func(p txProfile) bool { return p.Transaction == id })
}

func (c *Connector) dropTxProfiles(isGone func(txProfile) bool) {
	if slices.ContainsFunc(c.TxProfiles, isGone) {
		c.TxProfiles, c.ListedSince = slices.DeleteFunc(c.TxProfiles, isGone), c.charger.site.Now
	}
}

// Rename follows a charger that has changed the transaction's id.
func (c *Connector) Rename(id string) {
	tx := c.Transaction
	for i := range c.TxProfiles {
		if c.TxProfiles[i].Transaction == tx.ID {
			c.TxProfiles[i].Transaction = id
		}
	}
	if call := c.charger.pending; call != nil && call.transaction == tx {
		call.txProfile.Transaction = id
	}
	tx.ID, tx.retry = id, retry{}
}

// Status takes in the connector's state, with the charger's own time of it.
func (c *Connector) Status(state ocpp.State, stamp time.Time) {
	now := c.charger.site.Now
	c.hasStatus = true
	switch state {
	case ocpp.Charging, ocpp.SuspendedByCharger, ocpp.SuspendedByVehicle, ocpp.Occupied:
		if c.occupiedSince.IsZero() && c.Transaction == nil {
			c.occupiedSince = c.nextStart()
		}
		if state == ocpp.Occupied {
			c.inUseSince = time.Time{}
		} else if c.inUseSince.IsZero() {
			c.inUseSince = now
		}
		c.noteReady(stamp)
	default:
		c.occupiedSince, c.inUseSince, c.ToleratedOverKW = time.Time{}, time.Time{}, 0
	}
	if c.Transaction == nil {
		c.Heard(stamp)
	}
}

// Heard takes a message about the connector's present state as proof that no other transaction has begun, unless
// it is from a queue that may have more to come.
func (c *Connector) Heard(stamp time.Time) {
	if ch := c.charger; ch.IsOnline && !ch.Clock.Ours(stamp).Before(ch.connectedAt.Add(-ch.site.ClockMargin())) {
		c.UnheardSince = time.Time{}
	}
}

// Update brings up to date what follows from the profiles and the time. Call it after every change.
func (c *Connector) Update() {
	ch, now := c.charger, c.charger.site.Now
	hasHadItsSay := !ch.setUp.statusAskedAt.Before(ch.connectedAt) && now.Sub(ch.setUp.statusAskedAt) >= statusWait
	if ch.IsOnline && !ch.isQueueStuck && (hasHadItsSay || now.Sub(ch.connectedAt) > ch.site.Silence()) {
		// By now it would have told of a transaction.
		c.UnheardSince = time.Time{}
	}
	c.extendTimeAway()
	c.expireOrphans()
	kw := c.PermittedKW(safety.Instant(now))
	if kw < c.permittedKW-toleranceKW {
		// A reading that is worked out from the register covers all the time since the one before.
		const remembered = time.Hour
		c.cuts = slices.DeleteFunc(c.cuts, func(old cut) bool { return old.fromKW <= c.permittedKW || now.Sub(old.at) > remembered })
		c.cuts, c.LoweredAt = append(c.cuts, cut{now, c.permittedKW}), now
	}
	c.permittedKW = kw
	tx := c.Transaction
	if tx == nil {
		return
	}
	if kw := c.limitKW(); tx.SetAt.IsZero() || !isSame(kw, tx.LimitKW) {
		if tx.LimitKW == 0 && kw > 0 {
			tx.Starts++
		}
		tx.SetAt, tx.PreviousKW, tx.LimitKW, tx.HighestKW = now, tx.LimitKW, kw, max(tx.HighestKW, kw)
	}
}

func (c *Connector) extendTimeAway() {
	if ch, a := c.charger, &c.away; !ch.IsOnline && ch.Seen && a.From.Before(ch.site.Now) {
		a.To = ch.site.Now
		a.permittedKW = max(a.permittedKW, c.PermittedKW(a.Span))
	}
}

// expireOrphans counts the TxProfile of a transaction whose end is only presumed for one more failsafe time.
func (c *Connector) expireOrphans() {
	site := c.charger.site
	for i := range c.TxProfiles {
		if p := &c.TxProfiles[i]; p.Lasts && (c.Transaction == nil || p.Transaction != c.Transaction.ID) {
			p.KW = p.schedule().highestKW(site.Near(), true)
			p.Until, p.Lasts, p.ThenKW = site.Horizon(), false, 0
		}
	}
	c.dropTxProfiles(func(p txProfile) bool { return !p.Lasts && !p.Until.After(site.Now) })
}

// limitKW is the limit that the running transaction is believed to have.
func (c *Connector) limitKW() float64 {
	tx, now := c.Transaction, c.charger.site.Now
	switch p := tx.confirmed; {
	case p != nil && (p.Lasts || now.Before(p.Until)):
		return p.schedule().at(now)
	case c.installed != nil:
		return c.installed.schedule(tx.startedAt).at(now)
	}
	return c.charger.FullKW
}

// SetTarget says which limit the running transaction should have. It is rounded to a setting that does no harm.
func (c *Connector) SetTarget(kw float64) {
	ch, tx := c.charger, c.Transaction
	if tx.MustEnd {
		kw = 0
	} else if ch.spec.Live.CannotPause {
		kw = max(kw, ch.LowestKW())
	}
	if kw = ch.SettingKW(kw); !tx.HasTarget || !isSame(kw, tx.TargetKW) {
		tx.targetAt = ch.site.Now
	}
	tx.HasTarget, tx.TargetKW = true, kw
}

// TargetAt is when the target last changed.
func (tx *TxLimit) TargetAt() time.Time { return tx.targetAt }

// Resend has the connector's limit sent again, even if it is unchanged.
func (c *Connector) Resend() {
	if c.Transaction != nil {
		c.Transaction.writtenIn = 0
	}
}

// IsChanging reports whether a new limit is on its way to the connector.
func (c *Connector) IsChanging() bool { return c.charger.pending.concerns(c) }

// MayHaveBeenCutSince reports whether the vehicle may have followed a cut since then that has not been confirmed.
func (c *Connector) MayHaveBeenCutSince(since time.Time) bool {
	return c.IsChanging() && c.charger.pending.IsCut || since.Sub(c.cutLostAt) < FollowTime
}

// IsAboutToFall reports whether a loan is so near its end that the charger may have ended it already.
func (c *Connector) IsAboutToFall() bool {
	if c.Transaction == nil {
		return false
	}
	have, _ := c.confirmedLimit()
	site := c.charger.site
	return have.at(site.Now.Add(2*site.ClockMargin())) < have.at(site.Now)
}

// InUseSince is since when the status has shown a transaction, or zero.
func (c *Connector) InUseSince() time.Time { return c.inUseSince }

// IsOnePhase reports whether the running transaction is to be confined to the first phase.
func (c *Connector) IsOnePhase() bool {
	return c.Transaction != nil && c.Transaction.phases == onePhase && c.charger.strategy.holds
}

// ConfineToOnePhase asks for numberPhases 1 in the transaction's profiles, which frees the other lines.
func (c *Connector) ConfineToOnePhase() {
	if tx := c.Transaction; tx.phases == allPhases && c.charger.Outlet.KWPerAmp > 0 && c.charger.Outlet.Phases > 1 {
		tx.phases = onePhase
	}
}

// ReleasePhases counts the transaction on all phases again, for the rest of its life.
func (c *Connector) ReleasePhases() {
	tx := c.Transaction
	if tx.phases != onePhase {
		return
	}
	tx.phases = neverOnePhase
	for i := range c.TxProfiles {
		c.TxProfiles[i].IsOnePhase = false
	}
	if call := c.charger.pending; call.concerns(c) {
		call.txProfile.IsOnePhase = false
	}
	c.Resend()
}

// AcceptsUpToKW is the highest limit worth sending, or model.Unlimited. Some chargers refuse one above their own rating,
// so after a refused raise it lies halfway between that and the highest accepted, for ever longer.
func (c *Connector) AcceptsUpToKW() float64 {
	ch, tx := c.charger, c.Transaction
	if tx == nil || !ch.site.Now.Before(tx.raises.at) {
		return model.Unlimited()
	}
	return ch.SettingKW((max(tx.acceptedKW, ch.LowestKW()) + tx.refusedKW) / 2)
}

// RefusesRaises reports whether the charger has again and again refused a limit above those that it accepts.
func (tx *TxLimit) RefusesRaises() bool {
	return tx.raises.failures > attemptsOfOneForm && tx.acceptedKW > 0
}

// Failures counts the attempts in a row at which a TxProfile was not confirmed.
func (tx *TxLimit) Failures() int { return tx.retry.failures }

// IsWritten reports whether a limit has been confirmed for this transaction in particular.
func (tx *TxLimit) IsWritten() bool { return !tx.writtenAt.IsZero() || tx.confirmed != nil }

func (c *Connector) awaitsCut() bool {
	tx := c.Transaction
	return tx != nil && tx.HasTarget && tx.retry.failures == 0 && !c.IsFixed() && tx.TargetKW < tx.LimitKW-toleranceKW
}
