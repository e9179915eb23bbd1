package core

import (
	"cmp"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/live/profile"
	"github.com/evenwatt/evenwatt/internal/model"
)

// shortfallWorthWarningKWh keeps rounding out of the warnings.
const shortfallWorthWarningKWh = 0.5

type warnings struct {
	// inForce is sorted by code and subject. It is replaced, never changed in place.
	inForce []Warning
	// reported holds the text of each warning that comes from outside the core.
	reported map[WarningCode]string
	// ofBackends is as in SetBackendWarnings.
	ofBackends []Warning
}

// Report raises a warning whose cause lies outside the core, or with a nil cause ends it.
type Report struct {
	Code  WarningCode
	Cause error
}

func (e Report) apply(c *Core) error {
	text := ""
	if e.Cause != nil {
		text = e.Cause.Error()
	}
	c.out.IsChanged = c.warnings.reported[e.Code] != text
	c.warnings.reported[e.Code] = text
	return nil
}

// Review brings the warnings up to date at once. Each Tick does so too.
type Review struct{}

func (Review) apply(c *Core) error {
	c.out.IsChanged = false
	c.reconcile()
	c.reviewWarnings()
	return nil
}

// warnFunc raises a warning. Of several with one code and subject, the first counts.
type warnFunc func(code WarningCode, subject, format string, args ...any)

func compareWarnings(a, b Warning) int {
	return cmp.Or(cmp.Compare(a.Code, b.Code), cmp.Compare(a.Subject, b.Subject))
}

// reviewWarnings works out every warning from the facts, and logs each one's start and end.
func (c *Core) reviewWarnings() {
	var now []Warning
	warn := func(code WarningCode, subject, format string, args ...any) {
		now = append(now, Warning{code, subject, c.now, fmt.Sprintf(format, args...)})
	}
	c.warnOfSite(warn)
	c.warnOfBackends(warn)
	c.warnOfOverload(warn)
	c.warnOfFleet(warn)
	c.warnOfContact(warn)
	timing := c.timing()
	for _, ch := range c.chargers {
		c.warnOfCharger(ch, &timing, warn)
		for _, cn := range ch.connectors {
			cn.warn(warn)
		}
	}
	slices.SortStableFunc(now, compareWarnings)
	now = slices.CompactFunc(now, func(a, b Warning) bool { return compareWarnings(a, b) == 0 })

	before := c.warnings.inForce
	for i, w := range now {
		if old, lasts := slices.BinarySearchFunc(before, w, compareWarnings); lasts {
			now[i].Since = before[old].Since
		} else {
			c.note(slog.LevelWarn, w.Text, "warning", w.Code)
			c.out.IsChanged = true
		}
	}
	for _, w := range before {
		if _, lasts := slices.BinarySearchFunc(now, w, compareWarnings); !lasts {
			c.note(slog.LevelInfo, "a warning has ended", "warning", w.Code, "subject", w.Subject)
			c.out.IsChanged = true
		}
	}
	c.warnings.inForce = now
}

func (c *Core) warnOfSite(warn warnFunc) {
	if c.site.Live.Meter != nil && !c.building.isFresh {
		warn(MeterStale, "", "the grid meter is silent, so the building is taken to draw %.4g kW%s",
			c.safeBase().kw, because(c.warnings.reported[MeterStale]))
	}
	for code, text := range c.warnings.reported {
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
	unseen, open := 0, 0
	for _, ch := range c.chargers {
		if !ch.profiles.Seen {
			unseen++
		}
		if ch.spec.Live.Password == "" {
			open++
		}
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
}

func (c *Core) warnOfOverload(warn warnFunc) {
	// An excess is no news while the cuts that end it are on their way.
	areCutsPending := c.plan.isDue || slices.ContainsFunc(c.chargers, func(ch *charger) bool {
		return !ch.profiles.IsSilent(c.now) && (ch.isBusy || !ch.profiles.Limited)
	})
	if areCutsPending && !slices.ContainsFunc(c.warnings.inForce, func(w Warning) bool { return w.Code == Overcommitted }) {
		return
	}
	if usage, isOver := c.boundsNow().Overload(); isOver {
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

func (c *Core) warnOfCharger(ch *charger, timing *profile.Timing, warn warnFunc) {
	id, p := ch.spec.ID, &ch.profiles
	switch {
	case !p.IsOnline:
		// After a restart, chargers are given time to dial in again.
		if p.Seen && (ch.version != "" || c.now.Sub(c.startedAt) > time.Minute) {
			warn(ChargerOffline, id, "%s is offline, and is counted at the most that it may draw", id)
		}
	case p.IsSlow(c.now):
		warn(ChargerRefusesProfiles, id, "%s is slow to confirm its limit, and is counted at the most that it may draw", id)
	case p.Failures() > 1:
		warn(ChargerRefusesProfiles, id, "%s does not confirm its default limit, and is counted at the most that it may draw", id)
	}
	// Readings are somewhat late by nature, so a clock has to be further behind than ahead to show.
	if ahead := p.Clock.Ahead; p.Clock.IsFast || ahead < -timing.ClockMargin()-profile.MeterInterval {
		warn(ChargerClockWrong, id, "the clock of %s is off by %v, so its limits change at the wrong time", id, ahead.Round(time.Second))
	}
	if listed := max(ch.spec.Connectors, 1); len(ch.connectors) > listed {
		warn(ChargerHasMoreOutlets, id, "%s has %d connectors, but the site file gives it %d", id, len(ch.connectors), listed)
	}
}

func (cn *connector) warn(warn warnFunc) {
	id, s := cn.charger.spec.ID, cn.session
	if cn.status.State == ocpp.Faulted {
		warn(ChargerFaulted, id, "%s reports a fault%s", id, because(cn.status.Fault))
	}
	if cn.profiles.ExcessKW > 0 {
		warn(ChargerIgnoresLimit, id, "%s draws more than its limit, and is counted at the %.1f kW measured", id, cn.profiles.ExcessKW)
	}
	if s == nil {
		return
	}
	if cn.charger.profiles.IsOnline && s.limit.Failures() > 1 {
		warn(ChargerRefusesProfiles, id, "%s does not confirm its plans, and is counted at the most that it may draw", id)
	}
	if s.resumeFailed && s.wantsEnergy() {
		warn(ResumeFailed, id, "the vehicle at %s has not woken after a pause; never_pause prevents that", id)
	}
	if s.outlook.ShortKWh > shortfallWorthWarningKWh {
		warn(Shortfall, id, "the vehicle at %s will leave %.1f kWh short", id, s.outlook.ShortKWh)
	}
}
