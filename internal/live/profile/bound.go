package profile

import (
	"time"

	"github.com/evenwatt/evenwatt/internal/live/safety"
	"github.com/evenwatt/evenwatt/internal/model"
)

// FollowTime is how long a vehicle may take to come down to a new limit.
const FollowTime = 15 * time.Second

// BoundKW is the most that the charger's connectors may draw through Outlet at any instant of a span, if nothing
// more were sent to it. OnePhaseBoundKW comes on top.
func (ch *Charger) BoundKW(s safety.Span) (kw float64) {
	for _, c := range ch.Connectors {
		kw += c.BoundKW(s)
	}
	return kw
}

// OnePhaseBoundKW is what transactions that are confined to one phase may draw through OnePhase, beyond BoundKW.
func (ch *Charger) OnePhaseBoundKW(s safety.Span) (kw float64) {
	for _, c := range ch.Connectors {
		kw += c.OnePhaseBoundKW(s)
	}
	return kw
}

// BoundKW is the most that the connector may draw on all its phases during a span. It leaves out one-phase TxProfiles.
func (c *Connector) BoundKW(s safety.Span) float64 {
	return max(c.allPhasesKW(s)+c.ToleratedOverKW, c.DisobedientKW)
}

// OnePhaseBoundKW is what one-phase TxProfiles add to that on the first phase, as real power.
func (c *Connector) OnePhaseBoundKW(s safety.Span) float64 {
	onePhaseKW := c.txProfilesKW(s, true)
	if onePhaseKW == 0 {
		return 0
	}
	return max(onePhaseKW+c.ToleratedOverKW-c.BoundKW(s), 0) / float64(c.charger.Outlet.Phases)
}

// ClaimKW is the charger's BoundKW with each connector at its safe share at least, even one that has yet to be given it.
func (ch *Charger) ClaimKW(s safety.Span) (kw float64) {
	for _, c := range ch.Connectors {
		kw += c.claimKW(s)
	}
	return kw
}

func (c *Connector) claimKW(s safety.Span) float64 { return max(c.BoundKW(s), c.charger.ShareKW) }

// PermittedKW is the highest limit that the connector may have on any phase at any instant of a span.
func (c *Connector) PermittedKW(s safety.Span) float64 {
	return max(c.allPhasesKW(s), c.txProfilesKW(s, true))
}

// LatelyPermittedKW is the highest limit that a vehicle may have been following at any time since then.
func (c *Connector) LatelyPermittedKW(since time.Time) float64 {
	for _, cut := range c.cuts {
		if cut.at.After(since.Add(-FollowTime)) {
			return max(c.permittedKW, cut.fromKW)
		}
	}
	return c.permittedKW
}

// PermittedKWh is the most energy that may have flowed from one time to another, as far as the limits during the
// charger's last time offline tell.
func (c *Connector) PermittedKWh(from, to time.Time) float64 {
	offline := max(model.Earlier(to, c.away.To).Sub(model.Later(from, c.away.From)), 0)
	return c.away.permittedKW*offline.Hours() + max(c.charger.FullKW, c.away.permittedKW)*(to.Sub(from)-offline).Hours()
}

// WasAwayAt reports whether an instant lies in the charger's last time offline.
func (c *Connector) WasAwayAt(at time.Time) bool {
	return at.After(c.away.From) && at.Before(c.away.To)
}

// TimeAway is how long the charger was last offline, if it came back only lately.
func (ch *Charger) TimeAway() time.Duration {
	const lately = 10 * time.Minute
	if a := &ch.Connectors[0].away; ch.site.Now.Sub(a.To) < lately {
		return min(a.To.Sub(a.From), model.MaxStay)
	}
	return 0
}

// OrphanKW is the most that the TxProfiles of a transaction which is presumed over may allow during a span.
func (c *Connector) OrphanKW(s safety.Span) float64 {
	return max(c.txProfilesKW(s, false), c.txProfilesKW(s, true))
}

// allPhasesKW counts the default beside the TxProfiles, since the transaction may end and another begin at any time.
func (c *Connector) allPhasesKW(s safety.Span) float64 {
	return max(c.DefaultKW(s), c.txProfilesKW(s, false))
}

// txProfilesKW is the most that any TxProfile which may be installed allows, of those on one phase or of the others.
func (c *Connector) txProfilesKW(s safety.Span, isOnePhase bool) (kw float64) {
	isClockTrusted := c.charger.Clock.Offset == 0
	for i := range c.TxProfiles {
		if p := &c.TxProfiles[i]; p.IsOnePhase == isOnePhase {
			kw = max(kw, p.schedule().highestKW(s, isClockTrusted))
		}
	}
	if call := c.charger.pending; call.concerns(c) && call.Kind == SetTxProfile && call.txProfile.IsOnePhase == isOnePhase {
		kw = max(kw, call.txProfile.schedule().highestKW(s, isClockTrusted))
	}
	return kw
}

// DefaultKW is the most that a transaction without a TxProfile may draw at any instant of a span.
func (c *Connector) DefaultKW(s safety.Span) (kw float64) {
	ch := c.charger
	switch {
	case !ch.Seen && !ch.IsUnbounded():
		return ch.ShareKW
	case ch.IsAlwaysAtFull() || !ch.Cleared || len(c.Defaults) == 0 || c.beganWithoutDefault():
		kw = ch.FullKW
	}
	start := c.defaultStart()
	highestKW := func(p *defaultProfile) float64 {
		return p.schedule(start).highestKW(s, p.HoldSeconds > 0 || ch.Clock.Offset == 0)
	}
	for i := range c.Defaults {
		kw = max(kw, highestKW(&c.Defaults[i]))
	}
	if call := ch.pending; call.concerns(c) && call.Kind == SetDefault {
		kw = max(kw, highestKW(&call.defaultProfile))
	}
	return kw
}

// beganWithoutDefault reports whether the transaction still awaits a TxProfile, and began while the default may have
// been gone. Some chargers do not apply a new default to a running transaction.
func (c *Connector) beganWithoutDefault() bool {
	tx, ch := c.Transaction, c.charger
	return tx != nil && ch.strategy.carrier == inTxProfile && !tx.IsWritten() && tx.startedAt.Before(c.DefaultBackAt.Add(ch.site.ClockMargin()))
}

// defaultStart is the earliest that a Relative default may count from, for any transaction that it may limit.
func (c *Connector) defaultStart() time.Time {
	if tx := c.Transaction; tx != nil && (!c.HasSureTxProfile || !c.charger.strategy.holds) {
		return model.Earlier(c.nextStart(), tx.defaultStart)
	}
	return c.nextStart()
}

// nextStart is the earliest that a Relative default may count from for a transaction that we do not know of yet.
// Some chargers count from when the vehicle was plugged in.
func (c *Connector) nextStart() time.Time {
	start := c.charger.site.Now.Add(-c.charger.site.Silence())
	for _, since := range [...]time.Time{c.UnheardSince, c.charger.QuietSince} {
		if !since.IsZero() {
			start = model.Earlier(start, since)
		}
	}
	if !c.occupiedSince.IsZero() && c.Transaction == nil {
		start = model.Earlier(start, c.occupiedSince)
	}
	return start
}

// FloorKW is the least that the connector will be counted at up to the horizon, whatever its target.
func (c *Connector) FloorKW() float64 {
	ch := c.charger
	switch {
	case c.IsFixed() && ch.strategy.carrier == inTxProfile && !ch.hasWritesLeft():
		// A TxProfile that may be gone cannot be sent again, so the default may apply.
		return max(c.fixedKW(), c.DefaultKW(ch.site.Near()))
	case c.IsFixed():
		return c.fixedKW()
	case c.Transaction != nil && c.LacksOwnShare():
		return ch.LowestKW()
	case c.Transaction != nil && ch.Clock.Offset != 0:
		return c.failsafeKW()
	case c.Transaction != nil && ch.strategy.carrier == inDefault:
		return c.leastKW()
	}
	want := c.wantedDefault()
	return want.schedule(c.nextStart()).highestKW(ch.site.Near(), true)
}
