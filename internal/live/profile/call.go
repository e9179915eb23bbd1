package profile

import (
	"math"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/model"
)

const (
	// Each connector and purpose keeps one profile id, at stack level 0: only then do both versions replace alike,
	// and some chargers refuse the levels that they advertise. Defaults count from 1.
	stationMaxID, firstTxProfileID = 900, 1001
	// If a new profile starts in the future by the charger's clock, the old one is gone and nothing limits it. So
	// profiles start in the past, even for a clock that is set to the wrong zone.
	backdating = 15 * time.Hour
)

// Kind is what a call does.
type Kind int

// The kinds of call.
const (
	AskCapabilities Kind = iota
	// ClearOldProfiles removes an earlier back end's profiles, and RemoveProfiles our own of an earlier strategy.
	ClearOldProfiles
	RemoveProfiles
	SetDefault
	SetTxProfile
	AskStatus
	SetUpMeter
	AskReadings
	AskCompositeSchedule
)

// Call is one thing to ask of a charger. Of its exported fields, each kind sets those that its OCPP message needs.
type Call struct {
	Kind      Kind
	Profile   ocpp.Profile
	Filter    ocpp.ProfileFilter
	Connector int
	Length    time.Duration
	Unit      ocpp.Unit
	WantsSoC  bool
	// IsHurried asks for a short timeout, because profiles may be waiting behind the call.
	IsHurried bool
	// IsCut marks a profile that lowers a limit. It is sent past the cap on writes.
	IsCut bool
	// NeedsNoRecord marks a cut that raises nothing at any later time either. It is sent even if it cannot be stored.
	NeedsNoRecord bool

	urgency       urgency
	generation    int
	sentAt, dueAt time.Time
	// isResend marks a default that is probably there already. isVoid is set once an answer would prove nothing.
	isResend, isVoid bool
	connector        *Connector
	// transaction is set where the call carries its limit.
	transaction    *TxLimit
	defaultProfile defaultProfile
	txProfile      txProfile
}

// IsWrite reports whether the call installs a profile.
func (call *Call) IsWrite() bool { return call.Kind == SetDefault || call.Kind == SetTxProfile }

// concerns reports whether the call, which may be nil, installs a profile that holds for the connector.
func (call *Call) concerns(c *Connector) bool {
	return call != nil && call.IsWrite() && (call.connector == c || call.Kind == SetDefault && call.defaultProfile.IsStationWide)
}

// encode fills in the profile that goes on the wire.
func (ch *Charger) encode(call *Call) {
	number := call.connector.number
	if call.Kind == SetTxProfile {
		want := &call.txProfile
		p := ch.absolute(want.schedule(), !want.Lasts, want.IsOnePhase)
		p.ID, p.Outlet, p.Purpose, p.Transaction = firstTxProfileID+number, number, ocpp.TxProfile, want.Transaction
		if ch.strategy.txKind == ocpp.Relative {
			// A loan must not end late, nor a wait early, whichever of the two times the charger counts from.
			origin := call.transaction.stamp
			if ch.countsFromReady && want.schedule().isLoan() {
				origin = model.Later(origin, call.transaction.readyStamp)
			}
			p = p.RelativeTo(origin)
		}
		call.Profile = p
		return
	}
	want := &call.defaultProfile
	p := ocpp.Profile{Kind: ocpp.Relative, Unit: ch.unit(), Periods: []ocpp.Period{ch.period(0, want.HoldKW, false)}}
	if !want.IsRelative {
		p = ch.absolute(want.schedule(time.Time{}), false, false)
	} else if want.HoldSeconds > 0 {
		p.Periods = append(p.Periods, ch.period(time.Duration(want.HoldSeconds)*time.Second, want.ShareKW, false))
	}
	switch p.Purpose = want.purpose(); {
	case want.IsStationMax:
		p.ID = stationMaxID
	case want.IsStationWide:
		p.ID = ch.FirstDefaultID + 1
	default:
		p.ID, p.Outlet = ch.FirstDefaultID+number, number
	}
	call.Profile = p
}

// absolute writes a schedule by the charger's clock. One that expires has no second period.
func (ch *Charger) absolute(s schedule, expires, isOnePhase bool) ocpp.Profile {
	// A clock that is ahead gets no profile that depends on it.
	shift, margin := min(ch.Clock.Offset, 0), ch.site.ClockMargin()
	start := model.Later(ch.site.Now.Add(shift-backdating), time.Unix(0, 0)).Truncate(time.Second)
	p := ocpp.Profile{Start: start, Unit: ch.unit(), Periods: []ocpp.Period{ch.period(0, s.KW, isOnePhase)}}
	switch end := s.Until.Add(shift - margin); {
	case expires:
		// Chargers differ in which of duration and validTo they honour, so both are given.
		p.Duration, p.ValidTo = end.Sub(start), end
	case s.isLoan():
		p.Periods = append(p.Periods, ch.period(end.Sub(start), s.ThenKW, isOnePhase))
	case !isSame(s.KW, s.ThenKW):
		p.Periods = append(p.Periods, ch.period(end.Add(2*margin+time.Second).Sub(start), s.ThenKW, isOnePhase))
	}
	return p
}

// unit is the one that the charger takes.
func (ch *Charger) unit() ocpp.Unit {
	if pinned := ocpp.Unit(ch.spec.Live.RateUnit); ch.Outlet.KWPerAmp == 0 || pinned == ocpp.Watts || pinned == "" && ch.WattsOnly {
		return ocpp.Watts
	}
	return ocpp.Amps
}

// period writes a limit in the charger's unit.
func (ch *Charger) period(offset time.Duration, kw float64, isOnePhase bool) ocpp.Period {
	// Sums of kW come out a hair under the setting that they mean, which the wire would round down to the next.
	tidy := func(limit float64) float64 { return math.Round(limit*1e4) / 1e4 }
	perAmp, phases := ch.Outlet.KWPerAmp, ch.Outlet.Phases
	if perAmp == 0 {
		return ocpp.Period{Offset: offset, Limit: math.Floor(tidy(kw * 1000))}
	}
	limit, volts := kw/perAmp, nominalVolts(perAmp*1000/float64(phases))
	if isOnePhase {
		phases = 1
	}
	if ch.unit() == ocpp.Watts {
		limit *= volts * float64(phases)
	}
	return ocpp.Period{Offset: offset, Limit: tidy(limit), Phases: phases}
}

// nominalVolts is what a charger divides watts by: 230 V on a 400 V grid, and not the exact 230.9 V.
func nominalVolts(volts float64) float64 {
	if round := math.Round(volts/10) * 10; math.Abs(round-volts) < 0.005*volts {
		return round
	}
	return math.Round(volts)
}
