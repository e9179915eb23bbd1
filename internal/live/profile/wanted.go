package profile

import (
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/live/safety"
)

// unknownTransactionWait is how long a connector may be in use before its transaction is given up on.
const unknownTransactionWait = 3 * MeterInterval

// IsFixed reports whether the running transaction can only be given a limit that is safe for ever: the charger
// cannot be told when a limit ends, its clock is ahead, or it has few writes left.
func (c *Connector) IsFixed() bool {
	ch, s := c.charger, &c.charger.strategy
	isTimeless := s.carrier == nowhere || s.carrier == inDefault && (s.defaultKind == ocpp.Relative || ch.OnePeriod || ch.IsStationWide && len(ch.Connectors) > 1)
	isTimeless = isTimeless || ch.countsFromReady && c.hasRelativeTxProfiles() && c.Transaction.readyStamp.IsZero()
	return c.Transaction != nil && (isTimeless || ch.Clock.Offset > 0 || ch.IsSparingWrites())
}

// WantsLastingRoom reports whether the vehicle rests on a limit that is safe for ever, and has no safe share to give it one.
func (c *Connector) WantsLastingRoom() bool {
	ch := c.charger
	isTimeless := c.Transaction != nil && c.Transaction.WantsEnergy && (c.IsFixed() || ch.Clock.Offset != 0)
	return (isTimeless || c.isBeyondTxProfiles()) && ch.ShareKW == 0 && ch.IsOnline
}

// fixedKW is the limit of a transaction that IsFixed.
func (c *Connector) fixedKW() float64 {
	ch := c.charger
	switch {
	case ch.strategy.carrier == nowhere, ch.strategy.carrier == inDefault && ch.IsStationWide && len(ch.Connectors) > 1:
		return ch.ShareKW
	case c.Transaction.WantsEnergy && !ch.hasWritesLeft():
		return min(c.failsafeKW(), c.sureLimit().ThenKW)
	case c.Transaction.WantsEnergy:
		return c.failsafeKW()
	}
	return c.leastKW()
}

// LacksOwnShare reports whether the charger cannot pause, and even its minimum does not fit the worst case.
func (c *Connector) LacksOwnShare() bool {
	return c.charger.spec.Live.CannotPause && c.charger.ShareKW == 0
}

// leastKW is the lowest limit that the charger may be sent.
func (c *Connector) leastKW() float64 {
	if ch := c.charger; ch.spec.Live.CannotPause {
		return min(ch.LowestKW(), ch.ShareKW)
	}
	return 0
}

// failsafeKW is what the connector should fall to without a controller. That is its safe share. On a site where
// that is 0, it is the minimum for a vehicle that is there, as far as there is room.
func (c *Connector) failsafeKW() float64 {
	ch, tx := c.charger, c.Transaction
	isWaiting := tx != nil && tx.WantsEnergy || tx == nil && c.isBeyondTxProfiles()
	if ch.ShareKW > 0 || !isWaiting || c.lastingKW() < ch.LowestKW()-toleranceKW {
		return ch.ShareKW
	}
	return ch.LowestKW()
}

// lastingKW is the highest limit that would fit for ever beside all the others, and beside every safe share.
func (c *Connector) lastingKW() float64 {
	site := c.charger.site
	return c.ceilingKW(site.Claims, c.claimKW, site.beyond(), constant(0).lowestKW)
}

// isBeyondTxProfiles reports whether a vehicle waits on a connector that no TxProfile reaches: the charger refuses
// them, or runs a transaction whose id it has not told.
func (c *Connector) isBeyondTxProfiles() bool {
	if tx := c.Transaction; tx != nil {
		return tx.retry.refusals > 1 && tx.WantsEnergy && tx.writtenAt.IsZero() && (c.charger.Choice.TookTxProfile || c.charger.Choice.IsExhausted)
	}
	return !c.inUseSince.IsZero() && c.charger.site.Now.Sub(c.inUseSince) > unknownTransactionWait
}

// wantedDefault is the default that the connector should have while it does not carry a transaction's limit.
func (c *Connector) wantedDefault() defaultProfile {
	ch := c.charger
	want := c.defaultOf(constant(ch.ShareKW))
	switch isShared := want.IsStationWide && len(ch.Connectors) > 1; {
	case !isShared && c.isBeyondTxProfiles():
		return c.defaultOf(constant(c.failsafeKW()))
	case ch.strategy.holds && c.leastKW() < ch.ShareKW-toleranceKW:
		want.HoldKW, want.HoldSeconds = c.leastKW(), int(ch.site.Hold()/time.Second)
	}
	return want
}

// defaultOf puts a schedule in the form of the charger's defaults.
func (c *Connector) defaultOf(s schedule) defaultProfile {
	ch := c.charger
	isMax := ch.strategy.defaultPurpose == ocpp.StationMax
	return defaultProfile{HoldKW: s.KW, ShareKW: s.ThenKW, From: s.Until, form: form{
		IsRelative: ch.strategy.defaultKind == ocpp.Relative, IsStationMax: isMax, IsStationWide: ch.IsStationWide || isMax, InWatts: ch.unit() == ocpp.Watts,
	}}
}

// wantedLimit is the schedule that comes nearest to the running transaction's target, as far as the guard allows.
func (c *Connector) wantedLimit() schedule {
	ch, site, tx := c.charger, c.charger.site, c.Transaction
	if c.IsFixed() {
		return constant(c.allowedKW(min(c.fixedKW(), max(tx.CapKW, c.leastKW())), safety.Span{From: site.Now}))
	}
	s := schedule{KW: c.allowedKW(tx.TargetKW, site.Near()), ThenKW: c.allowedKW(c.failsafeKW(), site.beyond())}
	if ch.strategy.expires {
		s.ThenKW = ch.ShareKW
	}
	if ch.Clock.Offset != 0 {
		// If its clock is put right, the limit changes early.
		s.ThenKW = c.allowedKW(s.ThenKW, site.Near())
	}
	switch {
	case isSame(s.KW, s.ThenKW) && !ch.strategy.expires:
	case !s.isLoan():
		s.Until = site.longEnd(!tx.IsFinished)
	case ch.ShareKW == 0 && !site.IsLastingRoomWanted && s.KW <= c.lastingKW()+toleranceKW:
		// No safe share has a claim on this room.
		s.Until = site.longEnd(true)
	default:
		s.Until = site.Horizon()
	}
	return s
}

// allowedKW is the highest setting up to wantKW that the guard lets the connector have throughout a span.
func (c *Connector) allowedKW(wantKW float64, during safety.Span) float64 {
	ch := c.charger
	if wantKW == 0 {
		return 0
	}
	return ch.SettingKW(min(wantKW, c.ceilingKW(ch.site.Guard, c.BoundKW, during, c.sureLimit().lowestKW)))
}

// sureLimit is what the running transaction has for certain, on the phases that it is to use.
func (c *Connector) sureLimit() schedule {
	switch confirmed := c.Transaction.confirmed; {
	case !c.carriesLimitInDefault() && confirmed != nil && (!confirmed.IsOnePhase || c.IsOnePhase()):
		have, _ := c.confirmedLimit()
		if !confirmed.Lasts {
			// It then falls to the default that it has, which may still be below its share.
			if have.ThenKW = 0; c.installed != nil {
				have.ThenKW = c.installed.ShareKW
			}
		}
		return have
	case c.installed == nil:
		return constant(0)
	case c.carriesLimitInDefault() && len(c.TxProfiles) == 0 && c.installed.HoldSeconds == 0:
		return c.installed.schedule(time.Time{})
	}
	// It is sure only of the share that the default gives it in the end.
	return schedule{ThenKW: c.installed.ShareKW, Until: c.charger.site.Horizon()}
}

// ceilingKW asks a guard for the highest setting on the phases that the transaction is to use.
func (c *Connector) ceilingKW(guard *safety.Guard, booked safety.Bound, during safety.Span, has safety.Bound) float64 {
	ch := c.charger
	outlet, toSetting := &ch.Outlet, 1.0
	if c.IsOnePhase() {
		outlet, toSetting = &ch.OnePhase, float64(ch.Outlet.Phases)
	}
	kw := guard.CeilingKW(outlet, during, func(s safety.Span) float64 { return (has(s) + c.ToleratedOverKW) / toSetting },
		safety.Booking{Outlet: &ch.Outlet, Bound: booked}, safety.Booking{Outlet: &ch.OnePhase, Bound: c.OnePhaseBoundKW})
	return kw*toSetting - c.ToleratedOverKW
}
