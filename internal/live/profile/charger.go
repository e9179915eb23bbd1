// Package profile keeps the OCPP charging profiles of one charger: which may be installed, the most that they may
// let flow, and which call comes next. It does no I/O.
//
// Each connector has a safe share, and all safe shares fit the site together. A TxDefaultProfile, written once,
// keeps a new transaction waiting and then gives it that share. A TxProfile sets the planned limit, and returns to
// the share within its own schedule. A limit above the share is a loan of room that others leave unused: it ends
// before any waiting transaction can take up its share, so the site stays safe if the controller dies.
//
// Chargers that cannot do all that get another strategy (strategy.go).
package profile

import (
	"math"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/live/safety"
	"github.com/evenwatt/evenwatt/internal/model"
)

const toleranceKW = safety.ToleranceKW

// Charger is the profiles of one charging station, connected or not.
type Charger struct {
	Record
	// Outlet describes each of its connectors, and OnePhase the same with current on the first phase only.
	Outlet, OnePhase grid.Outlet
	// FullKW is what a connector draws with no limit, and ShareKW the safe share that each should have.
	FullKW, ShareKW float64
	Connectors      []*Connector
	Clock           Clock
	IsOnline        bool

	site     *Site
	spec     *model.Charger
	known    knownMake
	strategy strategy
	// generation counts connections and reboots, either of which may lose profiles. This one began at connectedAt.
	generation  int
	connectedAt time.Time
	// countsFromReady is set where a Relative profile counts from when the vehicle is both plugged in and authorised,
	// as 2.0.1's errata say. That may be long after the transaction's start.
	countsFromReady bool
	// isQueueStuck is set from a message that could not be taken in until one is. Others may wait behind it.
	isQueueStuck bool
	// pending is the one call in flight, or nil.
	pending *Call
	// retry concerns the default profiles.
	retry  retry
	writes []int64
	setUp  setUp
	probe  probe
	stored Document
}

// retry spaces out the attempts at something that fails.
type retry struct {
	failures int
	// refusals counts those of the failures that the charger itself answered, and blamed those that it answered or
	// left unanswered on a link that stayed up.
	refusals, blamed int
	at               time.Time
}

func (r *retry) fail(now time.Time) {
	const longestShift = 11 // 34 minutes, since a refused profile may wear the flash too
	r.at = now.Add(time.Second << min(r.failures, longestShift))
	r.failures++
}

// Configure puts the site file's description of the charger in force.
func (ch *Charger) Configure(site *Site, spec *model.Charger, outlet, onePhase grid.Outlet) {
	before := ch.spec
	outlet.NeverPause = outlet.NeverPause || spec.Live.CannotPause
	onePhase.NeverPause = outlet.NeverPause
	ch.site, ch.spec, ch.Outlet, ch.OnePhase, ch.FullKW = site, spec, outlet, onePhase, spec.MaxKW
	if outlet.KWPerAmp > 0 {
		ch.FullKW = min(spec.MaxKW, spec.MaxAmps*outlet.KWPerAmp)
	}
	ch.Grow(max(spec.Connectors, 1))
	ch.rewire()
	ch.chooseStrategy()
	if before != nil && (before.Live.RateUnit != spec.Live.RateUnit || before.Live.RelativeProfiles != spec.Live.RelativeProfiles || before.Live.Profiles != spec.Live.Profiles) {
		ch.Choose(Choice{})
	}
}

// Grow makes sure that the charger has so many connectors.
func (ch *Charger) Grow(connectors int) {
	for len(ch.Connectors) < connectors {
		c := &Connector{charger: ch, number: len(ch.Connectors) + 1}
		if c.number > 1 && ch.IsStationWide {
			c.Defaults = slices.Clone(ch.Connectors[0].Defaults)
		}
		ch.Connectors = append(ch.Connectors, c)
		ch.chooseStrategy()
	}
}

// rewire forgets limits that were sent for another wiring or voltage, as they no longer mean the same power.
func (ch *Charger) rewire() {
	if ch.Seen && !isSame(ch.KWPerAmp, ch.Outlet.KWPerAmp) {
		ch.forgetProfiles()
	}
	ch.KWPerAmp = ch.Outlet.KWPerAmp
}

// forgetProfiles counts the charger as holding none of ours, whatever the answer to the call in flight.
func (ch *Charger) forgetProfiles() {
	if ch.pending != nil {
		ch.pending.isVoid = true
	}
	for _, c := range ch.Connectors {
		c.Defaults, c.installed, c.HasSureTxProfile = nil, nil, false
		for i := range c.TxProfiles {
			p := &c.TxProfiles[i]
			p.KW, p.ThenKW, p.IsOnePhase = max(p.KW, ch.FullKW), max(p.ThenKW, ch.FullKW), false
		}
		c.Resend()
	}
}

// Connected notes a new connection.
func (ch *Charger) Connected(version ocpp.Version) {
	ch.countsFromReady = version == ocpp.V201
	for _, c := range ch.Connectors {
		c.extendTimeAway()
	}
	if !ch.Seen {
		// Whatever runs on it began before our time.
		ch.Unheard(time.Time{})
	}
	ch.IsOnline, ch.Seen, ch.connectedAt = true, true, ch.site.Now
	ch.invalidateProfiles()
}

// Disconnected notes the end of a connection on which the charger was last heard at that time.
func (ch *Charger) Disconnected(heardAt time.Time) {
	ch.IsOnline = false
	ch.Unheard(heardAt)
	for _, c := range ch.Connectors {
		c.away = away{Span: safety.Span{From: model.Later(heardAt, model.Later(c.LoweredAt, c.ListedSince).Add(FollowTime))}}
	}
}

// Booted notes a BootNotification.
func (ch *Charger) Booted(boot ocpp.Boot) {
	switch {
	case ch.Serial != "" && boot.Serial != "" && ch.Serial != boot.Serial:
		// Another device has taken the id, and holds none of our profiles.
		ch.Record, ch.setUp, ch.Clock = Record{Seen: true, KWPerAmp: ch.KWPerAmp}, setUp{}, Clock{}
		ch.forgetProfiles()
	case ch.Firmware != boot.Firmware && ch.Choice.IsExhausted:
		ch.Choice, ch.Disobeys = Choice{}, false
	}
	ch.Vendor, ch.Model, ch.Serial, ch.Firmware = boot.Vendor, boot.Model, boot.Serial, boot.Firmware
	ch.probe.boots++
	ch.chooseStrategy()
	ch.invalidateProfiles()
}

// invalidateProfiles has every profile sent again, as some chargers lose them with their link or their power.
func (ch *Charger) invalidateProfiles() {
	ch.generation++
	ch.retry.at = time.Time{}
	for _, c := range ch.Connectors {
		if c.Transaction != nil {
			c.Transaction.retry.at = time.Time{}
		}
	}
}

// Unheard notes that a transaction may have begun on the charger at any time since then without our knowing.
func (ch *Charger) Unheard(since time.Time) {
	if !ch.QuietSince.IsZero() {
		since, ch.QuietSince = model.Earlier(since, ch.QuietSince), time.Time{}
	}
	// A zero time would stand for none.
	since = model.Later(since, time.Unix(0, 0).UTC())
	for _, c := range ch.Connectors {
		if c.UnheardSince.IsZero() || since.Before(c.UnheardSince) {
			c.UnheardSince = since
		}
	}
	ch.connectedAt = ch.site.Now
}

// Dropped notes a message that could not be taken in. It, or one behind it, may be the start of a transaction.
func (ch *Charger) Dropped() {
	ch.Unheard(ch.site.Now.Add(-ch.site.Silence()))
	ch.isQueueStuck = true
}

// Taken notes a message that was taken in.
func (ch *Charger) Taken() {
	if ch.isQueueStuck {
		ch.isQueueStuck, ch.connectedAt = false, ch.site.Now
	}
}

// IsSilent reports whether the charger cannot be counted on to take a new limit soon.
func (ch *Charger) IsSilent() bool {
	return !ch.IsOnline || ch.retry.failures > 0 || ch.pending != nil && ch.site.Now.After(ch.pending.dueAt)
}

// HasBacklog reports whether the charger's messages may be held up, although its link is open.
func (ch *Charger) HasBacklog() bool { return !ch.QuietSince.IsZero() || ch.isQueueStuck }

// IsUnbounded reports whether no profile can be relied on to hold the charger back, now or in a moment.
func (ch *Charger) IsUnbounded() bool {
	if ch.IsAlwaysAtFull() || !ch.Seen {
		return ch.IsAlwaysAtFull() || ch.site.AreUnseenAtFull
	}
	return !ch.IsLimited() && (!ch.IsOnline || ch.retry.failures > 0 || ch.KeepsOldProfiles())
}

// IsAlwaysAtFull reports whether the charger counts at full power whatever it confirms.
func (ch *Charger) IsAlwaysAtFull() bool {
	return ch.spec.Live.FailsOpen || ch.Forgets || ch.Disobeys || ch.strategy.defaultPurpose == 0 || ch.probe.isAtFull
}

// IsLimited reports whether every connector has a default of ours, and no older one can override it.
func (ch *Charger) IsLimited() bool {
	return ch.Cleared && !slices.ContainsFunc(ch.Connectors, func(c *Connector) bool { return len(c.Defaults) == 0 })
}

// NeedsOwnShare reports whether the charger cannot do with a safe share of 0.
func (ch *Charger) NeedsOwnShare() bool {
	return ch.spec.Live.CannotPause || ch.strategy.carrier == nowhere
}

// IsSettled reports whether time alone changes nothing about the charger within a turn.
func (ch *Charger) IsSettled() bool {
	return ch.pending == nil && ch.retry.failures == 0 && !ch.probe.isActive() && !slices.ContainsFunc(ch.Connectors, func(c *Connector) bool {
		return c.Transaction != nil || !c.inUseSince.IsZero() || c.DisobedientKW > 0 || ch.IsOnline && !c.UnheardSince.IsZero()
	})
}

// IsCalling reports whether a call is in flight.
func (ch *Charger) IsCalling() bool { return ch.pending != nil }

// IsSlow reports whether the answer to a profile is overdue.
func (ch *Charger) IsSlow() bool {
	return ch.pending != nil && ch.site.Now.After(ch.pending.dueAt) && ch.pending.IsWrite()
}

// Failures counts the attempts in a row at which a default was not confirmed.
func (ch *Charger) Failures() int { return ch.retry.failures }

// AwaitsCut reports whether a connected charger has yet to confirm a lower limit.
func (ch *Charger) AwaitsCut() bool {
	return ch.IsOnline && slices.ContainsFunc(ch.Connectors, (*Connector).awaitsCut)
}

// SettingKW returns the highest setting at or below kw that the charger accepts and the wire can carry.
func (ch *Charger) SettingKW(kw float64) float64 {
	kw = ch.Outlet.FloorKW(kw)
	if ch.Outlet.StepKW > 0 {
		return kw
	}
	tenthKW := 0.1
	if ch.Outlet.KWPerAmp > 0 {
		tenthKW *= ch.Outlet.KWPerAmp
	}
	return ch.Outlet.FloorKW(math.Floor((kw+toleranceKW)/tenthKW) * tenthKW)
}

// LowestKW is the least setting at which a vehicle charges.
func (ch *Charger) LowestKW() float64 {
	if ch.Outlet.MinKW > 0 {
		return ch.Outlet.MinKW
	}
	return ch.SettingKW(min(1, ch.Outlet.MaxKW))
}

// WorthwhileKW is the least change to a limit of this size that is worth a write of its own.
func (ch *Charger) WorthwhileKW(kw float64) float64 {
	const leastAmps, leastShare = 2, 0.2
	return max(leastAmps*ch.Outlet.KWPerAmp, leastShare*kw)
}
