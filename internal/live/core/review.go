package core

import (
	"cmp"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
)

type warnings struct {
	// inForce is sorted by code and subject. It is replaced, never changed in place.
	inForce []Warning
	// reported holds the text of each warning that comes from outside the core.
	reported map[WarningCode]string
	// overload is the last that was measured, at overloadAt.
	overload   grid.Usage
	overloadAt time.Time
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
	c.warnOfOvercommitment(warn)
	c.warnOfOverload(warn)
	c.warnOfFleet(warn)
	c.warnOfContact(warn)
	c.warnOfBatteries(warn)
	for _, ch := range c.chargers {
		c.warnOfCharger(ch, warn)
		for _, cn := range ch.connectors {
			cn.warn(c.now, warn)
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
	c.warnOfMeters(warn)
	for code, text := range c.warnings.reported {
		if text != "" {
			warn(code, "", "%s", text)
		}
	}
	if c.storeErr != nil {
		warn(StoreFailed, "", "nothing can be stored, so chargers will fall back to their safe shares: %v", c.storeErr)
	}
	if c.plan.fallback != nil {
		warn(PolicyFailed, "", "power is shared equally, because the policy gave no answer: %v", c.plan.fallback)
	}
	if c.supplyDoubt != "" {
		warn(SupplyDoubt, "", "%s", c.supplyDoubt)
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

func because(cause string) string {
	if cause == "" {
		return ""
	}
	return ": " + cause
}
