package ocpp

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"
)

// Purpose is a profile's layer. The limit in force is the lower of the StationMax profile and the TxProfile, or
// where no TxProfile is valid the TxDefault. With no valid profile at all, charging is unlimited.
type Purpose uint8

// The purposes of a profile.
const (
	// StationMax goes to outlet 0 and bounds the sum of all outlets.
	StationMax Purpose = iota + 1
	// TxDefault holds for every transaction on its outlet, or from outlet 0 for each outlet separately.
	TxDefault
	// TxProfile overrides the default for one transaction, and ends with it.
	TxProfile
	// External is 2.0.1's ChargingStationExternalConstraints, which a charger reports but no server may set.
	External
)

// Kind says what a profile's periods count from.
type Kind uint8

// The kinds of profile.
const (
	// Absolute counts from Start.
	Absolute Kind = iota
	// Relative counts from the start of the transaction.
	Relative
	// Daily and Weekly count from Start, and begin again each day or week.
	Daily
	Weekly
)

// Cycle is how often a profile of this kind begins again, or 0 if it does not.
func (k Kind) Cycle() time.Duration {
	switch k {
	case Daily:
		return 24 * time.Hour
	case Weekly:
		return 7 * 24 * time.Hour
	}
	return 0
}

// Unit is the unit of a profile's limits.
type Unit string

// The units of a limit.
const (
	// Amps is the current on each phase.
	Amps Unit = "A"
	// Watts is the total, which an AC charger divides by its nominal voltage and the period's phases.
	Watts Unit = "W"
)

// Profile limits what a charger may draw over time. On the wire, times are cut to whole seconds and limits to
// whole tenths, both downwards.
type Profile struct {
	// ID should be fixed for each outlet and purpose, since only then do both versions replace alike.
	ID         int
	Outlet     int
	Purpose    Purpose
	StackLevel int
	// Transaction is for a TxProfile, which needs it.
	Transaction string
	Kind        Kind
	// Start should lie slightly in the past: the profile that this one replaces goes at once.
	Start time.Time
	// Duration ends the schedule. Without one, the last period never ends.
	Duration time.Duration
	// ValidFrom and ValidTo, if set, are when the profile takes effect and lapses.
	ValidFrom, ValidTo time.Time
	Unit               Unit
	Periods            []Period
}

// maxPeriods is the 2.0.1 schema's bound on the periods of a schedule.
const maxPeriods = 1024

// Period is a limit that holds until the next period.
type Period struct {
	// Offset counts from the start of the schedule. The first is 0.
	Offset time.Duration
	Limit  float64
	// Phases is left out if 0, and the charger then assumes 3. A limit in watts for an AC outlet needs it.
	Phases int
}

// ProfileFilter picks profiles by ID if that is set, else by Purpose if that is, else all.
type ProfileFilter struct {
	ID      int
	Purpose Purpose
}

// Matches reports whether the filter picks the profile.
func (f ProfileFilter) Matches(profile *Profile) bool {
	if f.ID != 0 {
		return f.ID == profile.ID
	}
	return f.Purpose == 0 || f.Purpose == profile.Purpose
}

// Validate says why no charger should accept the profile, if that is so.
func (p *Profile) Validate() error {
	switch {
	case p.Purpose < StationMax || p.Purpose > TxProfile || p.Kind > Weekly:
		return errors.New("the profile has no purpose, or an unknown kind")
	case p.Unit != Amps && p.Unit != Watts:
		return fmt.Errorf("the unit is %q; it must be A or W", p.Unit)
	case p.Outlet < 0 || p.StackLevel < 0:
		return errors.New("the outlet or the stack level is negative")
	case p.Duration != 0 && p.Duration < time.Second:
		return errors.New("the duration is under a second")
	case p.Purpose == StationMax && (p.Outlet != 0 || p.Kind == Relative):
		return errors.New("a station's cap must go to outlet 0 and cannot be relative")
	case p.Purpose == TxProfile && (p.Outlet == 0 || p.Transaction == ""):
		return errors.New("a transaction's profile needs an outlet and a transaction")
	case p.Purpose != TxProfile && p.Transaction != "":
		return errors.New("only a transaction's profile may name a transaction")
	case p.Kind != Relative && p.Start.IsZero():
		return errors.New("the profile needs a start")
	case len(p.Periods) == 0 || len(p.Periods) > maxPeriods || p.Periods[0].Offset != 0:
		return fmt.Errorf("the profile needs 1 to %d periods, the first at 0", maxPeriods)
	}
	for i, period := range p.Periods {
		if !(period.Limit >= 0) || math.IsInf(period.Limit, 0) || period.Phases < 0 || period.Phases > 3 {
			return fmt.Errorf("period %d has a limit of %g on %d phases", i+1, period.Limit, period.Phases)
		}
		if i > 0 && period.Offset/time.Second <= p.Periods[i-1].Offset/time.Second {
			return fmt.Errorf("period %d does not start after the one before", i+1)
		}
	}
	return nil
}

// AsSent returns a copy of the profile as a charger receives it.
func (p Profile) AsSent() Profile {
	p.Start, p.ValidTo = p.Start.Truncate(time.Second), p.ValidTo.Truncate(time.Second)
	p.ValidFrom = p.ValidFrom.Truncate(time.Second)
	p.Duration, p.Periods = p.Duration.Truncate(time.Second), slices.Clone(p.Periods)
	for i := range p.Periods {
		period := &p.Periods[i]
		period.Offset = period.Offset.Truncate(time.Second)
		// The slack keeps a 6 that was computed as 5.9999999999 from pausing the vehicle.
		period.Limit = math.Floor(period.Limit*10+1e-6) / 10
	}
	return p
}

// PeriodAt returns the period in force at t, or false where the profile has not begun or has lapsed.
// transactionStart matters only to a Relative profile.
func (p *Profile) PeriodAt(t, transactionStart time.Time) (Period, bool) {
	elapsed := t.Sub(p.Start)
	if p.Kind == Relative {
		elapsed = t.Sub(transactionStart)
	} else if cycle := p.Kind.Cycle(); cycle > 0 && elapsed > 0 {
		elapsed %= cycle
	}
	lapsed := (p.Duration > 0 && elapsed >= p.Duration) || (!p.ValidTo.IsZero() && !t.Before(p.ValidTo))
	if !lapsed && !t.Before(p.ValidFrom) {
		for _, period := range slices.Backward(p.Periods) {
			if period.Offset <= elapsed {
				return period, true
			}
		}
	}
	return Period{}, false
}

// RelativeTo turns an Absolute profile into a Relative one with the same limits from its Start on, for chargers
// that obey no other kind. The profile must not have lapsed before the transaction began.
func (p Profile) RelativeTo(transactionStart time.Time) Profile {
	shift := p.Start.Truncate(time.Second).Sub(transactionStart.Truncate(time.Second))
	var periods []Period
	for i, period := range p.Periods {
		period.Offset += shift
		if i == 0 || period.Offset < time.Second {
			period.Offset, periods = 0, periods[:0]
		}
		periods = append(periods, period)
	}
	if p.Duration > 0 {
		p.Duration = max(p.Duration+shift, time.Second)
	}
	p.Kind, p.Start, p.Periods = Relative, time.Time{}, periods
	return p
}
