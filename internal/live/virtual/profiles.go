package virtual

import (
	"cmp"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/model"
)

// SetProfile installs a profile, or refuses it with [ocpp.ErrRejected].
func (c *Charger) SetProfile(profile ocpp.Profile) error {
	if err := profile.Validate(); err != nil {
		return refusal(err.Error())
	}
	able := c.config.Capabilities
	switch {
	case profile.Outlet > len(c.outlets):
		return refusal("no such outlet")
	case (profile.Unit == ocpp.Amps && !able.Amps) || (profile.Unit == ocpp.Watts && !able.Watts):
		return refusal("unsupported unit")
	case len(profile.Periods) > able.MaxPeriods:
		return refusal("too many periods")
	case profile.StackLevel > able.MaxStackLevel:
		return refusal("stack level too high")
	case c.config.refuses(&profile):
		return refusal("not supported")
	case c.config.IgnoresStationDefault && profile.Purpose == ocpp.TxDefault && profile.Outlet == 0:
		return nil
	}
	if profile.Purpose == ocpp.TxProfile {
		if id, _ := c.Transaction(profile.Outlet); id != profile.Transaction && (id == "" || !c.hasOverflowed) {
			return refusal("no such transaction")
		}
	}
	kept := make([]ocpp.Profile, 0, len(c.profiles)+1)
	for _, old := range c.profiles {
		sameLayer := old.Purpose == profile.Purpose && old.StackLevel == profile.StackLevel
		covered := sameLayer && (old.Outlet == profile.Outlet || profile.Outlet == 0)
		lapsed := !old.ValidTo.IsZero() && !old.ValidTo.After(c.now)
		switch {
		case old.ID == profile.ID || lapsed || (covered && c.config.Version == ocpp.V16):
		case c.config.Version == ocpp.V201 && (covered || (sameLayer && old.Outlet == 0)):
			return refusal("another profile has this purpose and stack level")
		default:
			kept = append(kept, old)
		}
	}
	if len(kept) >= able.MaxProfiles {
		return refusal("too many profiles")
	}
	kept = append(kept, profile.AsSent())
	c.profiles = kept
	c.report()
	return nil
}

// ClearProfiles removes the matching profiles, and reports whether there were any.
func (c *Charger) ClearProfiles(filter ocpp.ProfileFilter) bool {
	before := len(c.profiles)
	c.profiles = slices.DeleteFunc(c.profiles, func(p ocpp.Profile) bool { return filter.Matches(&p) })
	c.report()
	return len(c.profiles) < before
}

// RefusesToClear reports whether the charger turns such a request down.
func (c *Charger) RefusesToClear(filter ocpp.ProfileFilter) bool {
	return c.config.ClearsOnlyByPurpose && filter == ocpp.ProfileFilter{}
}

// Obeys reports whether a valid profile of this purpose holds for the outlet now.
func (c *Charger) Obeys(n int, purpose ocpp.Purpose) bool {
	profile, _ := c.inForce(n, purpose)
	return profile != nil
}

// Offered is what the outlet lets a vehicle draw now. With no transaction, it is what one would be offered if it
// began this instant.
func (c *Charger) Offered(n int) Flow {
	amps, phases := c.config.MaxAmps, c.config.Phases
	bound := func(profile *ocpp.Profile, period ocpp.Period, sharers int) {
		limit := period.Limit
		if profile.Unit == ocpp.Watts && c.config.DC {
			limit /= c.config.Volts * 3
		} else if profile.Unit == ocpp.Watts {
			limit /= c.config.Volts * float64(cmp.Or(period.Phases, 3))
		}
		if amps = min(amps, limit/float64(sharers)); period.Phases > 0 && !c.config.DC {
			phases = min(phases, period.Phases)
		}
	}
	own, period := c.inForce(n, ocpp.TxProfile)
	if own != nil {
		bound(own, period, 1)
	}
	if profile, period := c.inForce(n, ocpp.TxDefault); profile != nil && (own == nil || c.config.LowerProfileWins) && !c.config.FreeVend {
		bound(profile, period, 1)
	}
	if profile, period := c.inForce(n, ocpp.StationMax); profile != nil {
		sharers := 1
		for i, o := range c.outlets {
			if i+1 != n && o.transaction != nil {
				sharers++
			}
		}
		bound(profile, period, sharers)
	}
	// A limit in watts is cut to tenths, so one meant as the minimum current may fall a hair short of it.
	const slackAmps = 1e-3
	if amps < c.config.MinAmps-slackAmps {
		amps = 0
	}
	return c.flow(amps, phases)
}

func (c *Charger) flow(amps float64, phases int) Flow {
	return Flow{Amps: amps, Phases: phases, Watts: amps * float64(phases) * c.config.Volts}
}

// inForce returns the valid profile of this purpose with the highest stack level. At the same level, an outlet's
// own comes before the station's.
func (c *Charger) inForce(n int, purpose ocpp.Purpose) (best *ocpp.Profile, bestPeriod ocpp.Period) {
	profiles := c.profiles
	if t := c.outlets[n-1].transaction; t != nil && purpose == ocpp.TxDefault && c.config.DefaultFixedAtStart {
		profiles = t.firstProfiles
	}
	for i := range profiles {
		p := &profiles[i]
		if p.Purpose != purpose || (p.Outlet != 0 && p.Outlet != n) {
			continue
		}
		period, valid := p.PeriodAt(c.now, c.transactionStart(n))
		if valid && (best == nil || cmp.Or(p.StackLevel-best.StackLevel, p.Outlet-best.Outlet) > 0) {
			best, bestPeriod = p, period
		}
	}
	return best, bestPeriod
}

func (c *Charger) transactionStart(n int) time.Time {
	switch o := &c.outlets[n-1]; {
	case c.config.CountsFromPlugIn && o.vehicle != nil && !o.finished:
		return o.pluggedAt
	case o.transaction != nil:
		return o.transaction.start
	}
	return c.now
}

// nextProfileChange returns the first time after now, and at most until, at which an outlet's limit may change.
func (c *Charger) nextProfileChange(n int, until time.Time) time.Time {
	consider := func(t time.Time) {
		if t.After(c.now) {
			until = model.Earlier(until, t)
		}
	}
	profiles := c.profiles
	if t := c.outlets[n-1].transaction; t != nil && c.config.DefaultFixedAtStart {
		profiles = slices.Concat(profiles, t.firstProfiles)
	}
	for i := range profiles {
		p := &profiles[i]
		origin := p.Start
		switch p.Kind {
		case ocpp.Relative:
			origin = c.transactionStart(n)
		case ocpp.Daily, ocpp.Weekly:
			origin = origin.Add(max(c.now.Sub(origin), 0).Truncate(p.Kind.Cycle()))
			consider(origin.Add(p.Kind.Cycle()))
		}
		consider(p.ValidTo)
		consider(origin.Add(p.Duration))
		for _, period := range p.Periods {
			consider(origin.Add(period.Offset))
		}
	}
	return until
}
