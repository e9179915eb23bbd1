// Package profile keeps the OCPP charging profiles of one charger: which may be installed, the most that they may
// let flow, and which call comes next. It does no I/O.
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
	// Outlet describes each of its connectors, and FullKW is what one draws with no limit.
	Outlet     grid.Outlet
	FullKW     float64
	Connectors []*Connector
	// ShareKW is the safe share that each connector should have.
	ShareKW  float64
	Clock    Clock
	IsOnline bool

	spec *model.Charger
	// isFullWhileUnseen is set where the charger may be at work before it first connects.
	isFullWhileUnseen bool
	// generation counts connections and reboots. What was confirmed in an earlier one is sent again.
	generation int
	// pending is the one call in flight, or nil.
	pending *Call
	// retry concerns the default profile and the clearing before it.
	retry retry
	// installed is the default that was confirmed in installedIn.
	installed   defaultProfile
	installedIn int
	// Capabilities and meter settings are renewed seldom: some chargers reboot when they are set up.
	askedAt, meterSetAt time.Time
	// ignoredQuestion is set where a hurried question for its capabilities got no answer.
	ignoredQuestion bool
	statusAskedIn   int
}

// Connector is one connector, or in 2.0.1 one EVSE.
type Connector struct {
	connectorRecord
	// LoweredAt is when a confirmation last lowered its bound. Readings from before may show more.
	LoweredAt time.Time
	// Transaction is nil where none runs.
	Transaction *Transaction
	// InUseSince is since when its status has said that a transaction runs, or zero.
	InUseSince time.Time

	charger *Charger
	number  int
}

// Transaction is the limit wanted for a running transaction, and the one that it has.
type Transaction struct {
	ID      string
	Started time.Time
	// WantsEnergy is false for a vehicle that is full, paused or not authorised.
	WantsEnergy bool
	// TargetKW is the limit wanted, once HasTarget is set.
	HasTarget bool
	TargetKW  float64
	// The confirmed limit has held since SetAt, and was PreviousKW before.
	SetAt                 time.Time
	PreviousKW, HighestKW float64
	// Starts counts how often the limit has gone from 0 to more.
	Starts int

	targetAt time.Time
	// confirmed is the TxProfile that the charger accepted in the generation confirmedIn.
	confirmed   txProfile
	confirmedIn int
	retry       retry
}

// retry spaces out the attempts at something that fails.
type retry struct {
	failures int
	// refusals counts those of the failures that the charger itself answered.
	refusals int
	at       time.Time
}

func (r *retry) fail(now time.Time, isRefusal bool) {
	const longestShift = 6 // 64 s
	r.at = now.Add(time.Second << min(r.failures, longestShift))
	r.failures++
	if isRefusal {
		r.refusals++
	}
}

// Configure puts the site file's description of the charger in force.
func (ch *Charger) Configure(spec *model.Charger, outlet grid.Outlet, isFullWhileUnseen bool) {
	if ch.spec != nil && (ch.spec.Live.RateUnit != spec.Live.RateUnit || ch.spec.Live.RelativeProfiles != spec.Live.RelativeProfiles) {
		ch.generation++
	}
	outlet.NeverPause = outlet.NeverPause || spec.Live.CannotPause
	ch.spec, ch.Outlet, ch.FullKW, ch.isFullWhileUnseen = spec, outlet, spec.MaxKW, isFullWhileUnseen
	if outlet.KWPerAmp > 0 {
		ch.FullKW = min(spec.MaxKW, spec.MaxAmps*outlet.KWPerAmp)
	}
	ch.grow(max(spec.Connectors, 1))
	ch.rewire()
}

func (ch *Charger) grow(connectors int) {
	for len(ch.Connectors) < connectors {
		ch.Connectors = append(ch.Connectors, &Connector{charger: ch, number: len(ch.Connectors) + 1})
	}
}

// Discover adds connectors that the site file does not list.
func (ch *Charger) Discover(connectors int) {
	if ch.grow(connectors); ch.PerConnector {
		ch.Limited = false
		ch.generation++
	}
}

// rewire forgets limits that were sent for another wiring or voltage, as they no longer mean the same power.
func (ch *Charger) rewire() {
	if ch.Seen && math.Abs(ch.KWPerAmp-ch.Outlet.KWPerAmp) > toleranceKW {
		ch.Limited, ch.Defaults = false, nil
		ch.generation++
		for _, c := range ch.Connectors {
			for i := range c.TxProfiles {
				c.TxProfiles[i].KW = ch.FullKW
			}
		}
		if call := ch.pending; call != nil {
			call.defaultProfile.HoldKW, call.defaultProfile.ShareKW, call.txProfile.KW = ch.FullKW, ch.FullKW, ch.FullKW
		}
	}
	ch.KWPerAmp = ch.Outlet.KWPerAmp
}

// Connected notes a new connection.
func (ch *Charger) Connected() {
	ch.IsOnline, ch.Seen = true, true
	ch.invalidateProfiles()
}

// Booted notes a BootNotification.
func (ch *Charger) Booted(boot ocpp.Boot) {
	if ch.Serial != "" && boot.Serial != "" && ch.Serial != boot.Serial {
		// Another device has taken the id, and holds none of our profiles.
		ch.Record, ch.askedAt, ch.meterSetAt = Record{Seen: true, KWPerAmp: ch.KWPerAmp}, time.Time{}, time.Time{}
	}
	ch.Vendor, ch.Model, ch.Serial, ch.Firmware = boot.Vendor, boot.Model, boot.Serial, boot.Firmware
	ch.invalidateProfiles()
}

// invalidateProfiles has every profile sent again at once, as some chargers lose them with their link or their power.
func (ch *Charger) invalidateProfiles() {
	ch.generation++
	ch.retry.at = time.Time{}
	for _, c := range ch.Connectors {
		if c.Transaction != nil {
			c.Transaction.retry.at = time.Time{}
		}
	}
}

// IsSilent reports whether the charger cannot be counted on to take a new limit soon.
func (ch *Charger) IsSilent(now time.Time) bool {
	return !ch.IsOnline || ch.retry.failures > 0 || ch.pending != nil && now.After(ch.pending.dueAt)
}

// IsUnbounded reports whether no default profile can be relied on to hold the charger back.
func (ch *Charger) IsUnbounded() bool {
	return ch.spec.Live.FailsOpen || ch.Seen && !ch.Limited && (!ch.IsOnline || ch.retry.failures > 0)
}

// IsCalling reports whether a call is in flight.
func (ch *Charger) IsCalling() bool { return ch.pending != nil }

// IsSlow reports whether the answer to a profile is overdue.
func (ch *Charger) IsSlow(now time.Time) bool {
	return ch.pending != nil && now.After(ch.pending.dueAt) && ch.pending.IsWrite()
}

// Failures counts the attempts in a row at which the default was not confirmed.
func (ch *Charger) Failures() int { return ch.retry.failures }

// AwaitsCut reports whether a connected charger has yet to confirm a lower limit.
func (ch *Charger) AwaitsCut(now time.Time) bool {
	return ch.IsOnline && slices.ContainsFunc(ch.Connectors, func(c *Connector) bool { return c.Transaction.awaitsCut(now) })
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

// Begin notes that a transaction runs on the connector.
func (c *Connector) Begin(id string, started time.Time) {
	c.Transaction = &Transaction{ID: id, Started: started}
}

// Resume takes the last TxProfile that was stored as the running transaction's limit.
func (c *Connector) Resume() {
	if last, tx := len(c.TxProfiles)-1, c.Transaction; last >= 0 && c.TxProfiles[last].Transaction == tx.ID {
		tx.confirmed, tx.TargetKW = c.TxProfiles[last], c.TxProfiles[last].KW
	}
}

// Stopped forgets the TxProfiles of a transaction that the charger has ended.
func (c *Connector) Stopped(id string) {
	c.TxProfiles = slices.DeleteFunc(c.TxProfiles, func(p txProfile) bool { return p.Transaction == id })
}

// SetTarget says which limit the running transaction should have. It is rounded to a setting that does no harm.
func (c *Connector) SetTarget(kw float64, now time.Time) {
	if c.charger.spec.Live.CannotPause {
		kw = max(kw, c.charger.LowestKW())
	}
	tx, kw := c.Transaction, c.charger.SettingKW(kw)
	if !tx.HasTarget || math.Abs(kw-tx.TargetKW) > toleranceKW {
		tx.targetAt = now
	}
	tx.HasTarget, tx.TargetKW = true, kw
}

// IsChanging reports whether a new limit is on its way to the connector.
func (c *Connector) IsChanging() bool {
	return c.charger.pending != nil && c.charger.pending.connector == c
}

// Rename follows a charger that has changed the transaction's id.
func (tx *Transaction) Rename(id string) { tx.ID, tx.retry = id, retry{} }

// Resend has the limit sent again, even if it is unchanged.
func (tx *Transaction) Resend() { tx.confirmedIn = 0 }

// Failures counts the attempts in a row at which a TxProfile was not confirmed.
func (tx *Transaction) Failures() int { return tx.retry.failures }

// SettingKW is the confirmed limit, or 0 once it has expired.
func (tx *Transaction) SettingKW(now time.Time) float64 {
	return tx.confirmed.highestKW(safety.Span{From: now})
}

// HasExpired reports whether no confirmed TxProfile holds.
func (tx *Transaction) HasExpired(now time.Time) bool { return !tx.confirmed.Until.After(now) }

func (tx *Transaction) awaitsCut(now time.Time) bool {
	return tx != nil && tx.HasTarget && tx.TargetKW < tx.SettingKW(now)-toleranceKW
}
