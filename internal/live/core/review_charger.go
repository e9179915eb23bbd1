package core

import (
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/live/safety"
)

const (
	// shortfallWorthWarningKWh keeps rounding out of the warnings.
	shortfallWorthWarningKWh = 0.5
	// newsTime is how long something that has been dealt with stays a warning.
	newsTime = 24 * time.Hour
)

func (c *Core) warnOfCharger(ch *charger, warn warnFunc) {
	id, p := ch.spec.ID, &ch.profiles
	switch {
	case !p.IsOnline:
		// After a restart, chargers are given time to dial in again.
		if p.Seen && (ch.version != "" || c.now.Sub(c.startedAt) > time.Minute) {
			warn(ChargerOffline, id, "%s is offline, and is counted at the most that it may draw", id)
		}
	case p.IsSlow():
		warn(ChargerRefusesProfiles, id, "%s is slow to confirm its limit, and is counted at the most that it may draw", id)
	case p.Failures() > 1:
		warn(ChargerRefusesProfiles, id, "%s does not confirm its default limit, and is counted at the most that it may draw", id)
	}
	if p.KeepsOldProfiles() {
		warn(ChargerKeepsOldProfiles, id, "%s has not cleared the profiles that it came with, which may override ours, so it is counted at full power", id)
	}
	if p.Forgets {
		warn(ChargerForgetsLimits, id, "%s drew more than its limit while it was offline, so it is counted at full power until it passes a check", id)
	}
	if p.Disobeys {
		warn(ChargerIgnoresLimit, id, "%s has exceeded its limits, and no strategy is known to hold it, so it is counted at full power until it passes a check", id)
	}
	if choice := &p.Choice; choice.Fault != "" && !choice.IsExhausted && c.now.Sub(choice.MovedAt) < newsTime {
		warn(ChargerStrategyChanged, id, "%s %s, so it is now limited by the strategy %s", id, choice.Fault, p.Strategy())
	}
	if offset := p.Clock.Offset.Round(time.Second); offset > 0 {
		warn(ChargerClockWrong, id, "the clock of %s is %v ahead, so it is given no more than its safe share", id, offset)
	} else if offset < 0 {
		warn(ChargerClockWrong, id, "the clock of %s is %v behind, so its safe share stays reserved while it charges", id, -offset)
	}
	if p.IsSparingWrites() {
		warn(ChargerOutOfWrites, id, "%s has nearly had its %d profiles for the day, so it is given no more than its safe share", id, p.WritesPerDay())
	}
	if ch.doubt != "" && c.now.Sub(ch.doubtAt) < newsTime {
		warn(ChargerMeterWrong, id, "the energy register of %s %s", id, ch.doubt)
	}
	if listed := max(ch.spec.Connectors, 1); len(ch.connectors) > listed {
		warn(ChargerHasMoreOutlets, id, "%s has %d connectors, but the site file gives it %d", id, len(ch.connectors), listed)
	}
	if ch.fault.State == ocpp.Faulted || ch.fault.Fault != "" {
		warn(ChargerFaulted, id, "%s reports a fault of the whole station%s%s", id, because(ch.fault.Fault), because(ch.fault.Info))
	}
}

func (cn *connector) warn(now time.Time, warn warnFunc) {
	id, s, p := cn.charger.spec.ID, cn.session, cn.profiles
	if cn.status.State == ocpp.Faulted {
		warn(ChargerFaulted, id, "%s reports a fault%s%s", id, because(cn.status.Fault), because(cn.status.Info))
	}
	if s == nil {
		isInUse := !p.InUseSince().IsZero() && now.Sub(p.InUseSince()) > 2*startPatience && cn.charger.profiles.IsOnline
		if isInUse || p.DisobedientKW > 0 {
			warn(ChargerWithoutTransaction, id, "%s is in use with no transaction that could be given a limit, and is counted at %.1f kW; switch off any free mode", id, p.BoundKW(safety.Instant(now)))
		}
		return
	}
	if p.DisobedientKW > 0 {
		warn(ChargerIgnoresLimit, id, "%s draws more than its limit, and is counted at the %.1f kW measured", id, p.DisobedientKW)
	}
	if cn.charger.profiles.IsOnline && s.limit.Failures() > 1 {
		warn(ChargerRefusesProfiles, id, "%s does not confirm its plans, and is counted at the most that it may draw", id)
	}
	if s.outlook.ShortKWh > shortfallWorthWarningKWh {
		warn(Shortfall, id, "the vehicle at %s will leave %.1f kWh short", id, s.outlook.ShortKWh)
	}
	s.warnOfStall(now, warn)
}
