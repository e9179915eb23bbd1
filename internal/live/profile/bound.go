package profile

import (
	"time"

	"github.com/evenwatt/evenwatt/internal/live/safety"
)

// BoundKW is the most that all of the charger's connectors may draw at any instant of a span, if nothing more
// were sent to it.
func (ch *Charger) BoundKW(s safety.Span) (kw float64) {
	for _, c := range ch.Connectors {
		kw += c.BoundKW(s)
	}
	return kw
}

// BoundKW is the same for one connector.
func (c *Connector) BoundKW(s safety.Span) float64 { return max(c.PermittedKW(s), c.ExcessKW) }

// PermittedKW is the bound of a connector that obeys. A TxProfile overrides the default, but the default counts
// even so: the transaction may end and another begin at any time.
func (c *Connector) PermittedKW(s safety.Span) float64 {
	return max(c.charger.defaultKW(s), c.TxProfileKW(s))
}

// TxProfileKW is the most that any TxProfile which may be installed allows during a span.
func (c *Connector) TxProfileKW(s safety.Span) (kw float64) {
	for i := range c.TxProfiles {
		kw = max(kw, c.TxProfiles[i].highestKW(s))
	}
	if c.IsChanging() {
		kw = max(kw, c.charger.pending.txProfile.highestKW(s))
	}
	return min(kw, c.charger.FullKW)
}

// defaultKW is the most that a transaction without a TxProfile may draw during a span.
func (ch *Charger) defaultKW(s safety.Span) (kw float64) {
	switch {
	case ch.spec.Live.FailsOpen || ch.Seen && !ch.Limited || !ch.Seen && ch.isFullWhileUnseen:
		return ch.FullKW
	case !ch.Seen:
		return ch.ShareKW
	}
	if ch.Clock.IsFast {
		// It may have reached its share already.
		s.To = time.Time{}
	}
	for i := range ch.Defaults {
		kw = max(kw, ch.Defaults[i].highestKW(s))
	}
	if ch.pending != nil && ch.pending.Kind == SetDefault {
		kw = max(kw, ch.pending.defaultProfile.highestKW(s))
	}
	return min(kw, ch.FullKW)
}

// HoldKW is what the default should allow while the controller lives. That is nothing, so that a new transaction
// waits for its TxProfile, unless waiting would do harm or no TxProfile will come.
func (ch *Charger) HoldKW(now time.Time) (kw float64) {
	if ch.OnePeriod || ch.Clock.IsFast {
		return ch.ShareKW
	}
	if ch.spec.Live.CannotPause {
		kw = ch.LowestKW()
	}
	for _, c := range ch.Connectors {
		switch tx := c.Transaction; {
		case c.isBeyondTxProfiles(now):
			return ch.ShareKW
		case ch.Outlet.NeverPause && tx != nil && tx.Starts > 0 && tx.WantsEnergy:
			kw = ch.LowestKW()
		}
	}
	return min(kw, ch.ShareKW)
}

// isBeyondTxProfiles reports whether a vehicle waits on a connector that no TxProfile can reach: the charger
// refuses them, or runs a transaction whose id it has not told.
func (c *Connector) isBeyondTxProfiles(now time.Time) bool {
	if tx := c.Transaction; tx != nil {
		return tx.retry.refusals > 1 && tx.WantsEnergy
	}
	return !c.InUseSince.IsZero() && now.Sub(c.InUseSince) > 3*MeterInterval
}
