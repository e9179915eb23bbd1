package control

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/model"
)

// shortfallWorthWarningKWh keeps rounding out of the warnings.
const shortfallWorthWarningKWh = 0.5

type warningKey struct {
	code    WarningCode
	subject string
}

// reviewWarnings brings the warnings up to date, and logs each one's start and end.
func (c *Controller) reviewWarnings(now time.Time) {
	before := make(map[warningKey]Warning, len(c.warnings))
	for _, w := range c.warnings {
		before[warningKey{w.Code, w.Subject}] = w
	}
	var warnings []Warning
	warn := func(code WarningCode, subject, format string, args ...any) {
		warnings = append(warnings, Warning{code, subject, now, fmt.Sprintf(format, args...)})
	}
	c.warnOfSite(now, warn)
	h := c.horizonAt(now)
	for _, ch := range c.chargers {
		// After a restart, chargers are given time to dial in again.
		if ch.Seen && ch.link == nil && (ch.life > 0 || now.Sub(c.startedAt) > time.Minute) {
			warn(ChargerOffline, ch.spec.ID, "%s is offline, and is counted at the most that it may draw", ch.spec.ID)
		}
		ch.warn(&h, warn)
	}
	slices.SortStableFunc(warnings, func(a, b Warning) int { return cmp.Or(cmp.Compare(a.Code, b.Code), cmp.Compare(a.Subject, b.Subject)) })
	warnings = slices.CompactFunc(warnings, func(a, b Warning) bool { return a.Code == b.Code && a.Subject == b.Subject })

	isChanged := false
	for i := range warnings {
		w := &warnings[i]
		key := warningKey{w.Code, w.Subject}
		if old, lasts := before[key]; lasts {
			w.Since = old.Since
			delete(before, key)
		} else {
			c.log.Warn(w.Text, "warning", w.Code)
			isChanged = true
		}
	}
	for key := range before {
		c.log.Info("a warning has ended", "warning", key.code, "subject", key.subject)
		isChanged = true
	}
	if c.warnings = warnings; isChanged {
		c.touch()
	}
}

type warnFunc func(code WarningCode, subject, format string, args ...any)

func (c *Controller) warnOfSite(now time.Time, warn warnFunc) {
	if c.site.Live.Meter != nil && !c.building.isFresh {
		warn(MeterStale, "", "the grid meter is silent, so the building is taken to draw %.4g kW%s",
			c.conditions(span{now, now}).BaseKW, because(c.reported[MeterStale]))
	}
	for code, text := range c.reported {
		if text != "" && code != MeterStale {
			warn(code, "", "%s", text)
		}
	}
	if c.storeErr != nil {
		warn(StoreFailed, "", "nothing can be stored, so chargers will fall back to their safe shares: %v", c.storeErr)
	}
	if c.plan.fallback != nil {
		warn(PolicyFailed, "", "power is shared equally, because the policy gave no answer: %v", c.plan.fallback)
	}
	unseen, open, isSettled := 0, 0, !c.plan.isDue
	for _, ch := range c.chargers {
		if !ch.Seen {
			unseen++
		}
		if ch.spec.Live.Password == "" {
			open++
		}
		isSettled = isSettled && (ch.isSilent(now) || ch.pending == nil && ch.Limited && !ch.awaitsCut(now))
	}
	if unseen > 0 {
		counted := "its safe share"
		if c.site.Live.UnseenChargers == model.UnseenAtFull {
			counted = "full power"
		}
		warn(ChargersUnseen, "", "%d of %d chargers have never connected; each is counted at %s, so leave those that are not installed yet out of the site file", unseen, len(c.chargers), counted)
	}
	if open > 0 {
		warn(ChargersOpen, "", "%d of %d chargers have no password, so anyone who can reach this server can pose as them", open, len(c.chargers))
	}
	// An excess is no news while the cuts that end it are on their way.
	wasWarned := slices.ContainsFunc(c.warnings, func(w Warning) bool { return w.Code == Overcommitted })
	if usage, isOver := c.entitlements(now).Overload(); isOver && (isSettled || wasWarned) {
		unit := "A"
		if usage.Limit.Line == 0 {
			unit = "kW"
		}
		warn(Overcommitted, usage.Limit.Circuit, "chargers that cannot be lowered may load %s with %.1f %s, over its %.1f %s",
			usage.Limit, usage.Load, unit, usage.Max, unit)
	}
}

func because(cause string) string {
	if cause == "" {
		return ""
	}
	return ": " + cause
}

func (ch *charger) warn(h *horizon, warn warnFunc) {
	id := ch.spec.ID
	if ch.link != nil && ch.pending != nil && h.now.After(ch.pending.dueAt) && (ch.pending.kind == sendDefault || ch.pending.kind == sendPlan) {
		warn(ChargerRefusesProfiles, id, "%s is slow to confirm its limit, and is counted at the most that it may draw", id)
	}
	if ch.link != nil && ch.retry.failures > 1 {
		warn(ChargerRefusesProfiles, id, "%s does not confirm its default limit, and is counted at the most that it may draw", id)
	}
	// Readings are somewhat late by nature, so a clock has to be further behind than ahead to show.
	if ahead := ch.clock.ahead; ch.clock.isFast || ahead < -h.clockMargin()-meterInterval {
		warn(ChargerClockWrong, id, "the clock of %s is off by %v, so its limits change at the wrong time", id, ahead.Round(time.Second))
	}
	if listed := max(ch.spec.Connectors, 1); len(ch.outlets) > listed {
		warn(ChargerHasMoreOutlets, id, "%s has %d connectors, but the site file gives it %d", id, len(ch.outlets), listed)
	}
	for _, o := range ch.outlets {
		if o.status.State == ocpp.Faulted {
			warn(ChargerFaulted, id, "%s reports a fault%s", id, because(o.status.Fault))
		}
		if o.IgnoredKW > 0 {
			warn(ChargerIgnoresLimit, id, "%s draws more than its limit, and is counted at the %.1f kW measured", id, o.IgnoredKW)
		}
		s := o.session
		if s == nil {
			continue
		}
		if ch.link != nil && s.retry.failures > 1 {
			warn(ChargerRefusesProfiles, id, "%s does not confirm its plans, and is counted at the most that it may draw", id)
		}
		if s.resumeFailed && s.wantsEnergy() {
			warn(ResumeFailed, id, "the vehicle at %s has not woken after a pause; never_pause prevents that", id)
		}
		if s.outlook.ShortKWh > shortfallWorthWarningKWh {
			warn(Shortfall, id, "the vehicle at %s will leave %.1f kWh short", id, s.outlook.ShortKWh)
		}
	}
}
