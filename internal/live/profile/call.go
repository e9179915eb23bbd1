package profile

import (
	"math"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
)

const (
	// MeterInterval is how often chargers are asked to send meter values.
	MeterInterval = 30 * time.Second
	// Each connector and purpose keeps one profile id, at stack level 0: only then do both versions replace alike,
	// and some chargers refuse the levels that they advertise.
	firstDefaultID, firstTxProfileID = 1, 1001
	// A replacement that a charger takes for future leaves it without any limit. So profiles start in the past, even
	// for a clock that is set to the wrong zone.
	backdating = 15 * time.Hour
)

// Kind is what a call does.
type Kind int

// The kinds of call.
const (
	AskCapabilities Kind = iota
	ClearProfiles
	SetDefault
	SetTxProfile
	AskStatus
	SetUpMeter
)

// Call is one thing to ask of a charger.
type Call struct {
	Kind Kind
	// Profiles are sent in order, until one fails.
	Profiles []ocpp.Profile
	// IsHurried asks for a short timeout, because profiles are waiting behind the call.
	IsHurried bool
	// IsCut marks a call that allows no more at any time than is confirmed. Only such a call may be sent unstored.
	IsCut bool

	generation    int
	sentAt, dueAt time.Time
	// defaultProfile is for SetDefault, and the rest for SetTxProfile.
	defaultProfile defaultProfile
	connector      *Connector
	transaction    *Transaction
	txProfile      txProfile
}

// IsWrite reports whether the call installs a profile.
func (call *Call) IsWrite() bool { return call.Kind == SetDefault || call.Kind == SetTxProfile }

// encode fills in what goes on the wire.
func (ch *Charger) encode(call *Call, t *Timing) {
	start := t.Now.Add(-backdating).Truncate(time.Second)
	switch call.Kind {
	case AskCapabilities, ClearProfiles:
		// Once a default has been refused, the answer is worth waiting for.
		call.IsHurried = ch.retry.refusals == 0
	case AskStatus, SetUpMeter:
		call.IsHurried = ch.ignoredQuestion
	case SetDefault:
		want := call.defaultProfile
		profile := ocpp.Profile{
			ID: firstDefaultID, Purpose: ocpp.TxDefault, Start: start, Unit: ch.unit(), Periods: []ocpp.Period{ch.period(0, want.HoldKW)},
		}
		if want.ShareKW != want.HoldKW {
			profile.Periods = append(profile.Periods, ch.period(want.From.Add(t.ClockMargin()).Sub(start), want.ShareKW))
		}
		if !ch.PerConnector {
			call.Profiles = []ocpp.Profile{profile}
			break
		}
		for _, c := range ch.Connectors {
			profile.ID, profile.Outlet = firstDefaultID+c.number, c.number
			call.Profiles = append(call.Profiles, profile)
		}
	case SetTxProfile:
		// Chargers differ in which of duration and validTo they honour, so both are given.
		end := call.txProfile.Until.Add(-t.ClockMargin())
		profile := ocpp.Profile{
			ID: firstTxProfileID + call.connector.number, Outlet: call.connector.number, Purpose: ocpp.TxProfile,
			Transaction: call.txProfile.Transaction, Start: start, Duration: end.Sub(start), ValidTo: end, Unit: ch.unit(),
			Periods: []ocpp.Period{ch.period(0, call.txProfile.KW)},
		}
		if ch.spec.Live.RelativeProfiles {
			profile = profile.RelativeTo(call.transaction.Started)
		}
		call.Profiles = []ocpp.Profile{profile}
	}
}

// unit is the one that the charger takes.
func (ch *Charger) unit() ocpp.Unit {
	if pinned := ocpp.Unit(ch.spec.Live.RateUnit); ch.Outlet.KWPerAmp == 0 || pinned == ocpp.Watts || pinned == "" && ch.WattsOnly {
		return ocpp.Watts
	}
	return ocpp.Amps
}

// period writes a limit in the charger's unit.
func (ch *Charger) period(offset time.Duration, kw float64) ocpp.Period {
	// Sums of kW come out a hair under the setting that they mean, which the wire would round down to the next.
	tidy := func(limit float64) float64 { return math.Round(limit*1e4) / 1e4 }
	perAmp, phases := ch.Outlet.KWPerAmp, ch.Outlet.Phases
	if perAmp == 0 {
		return ocpp.Period{Offset: offset, Limit: math.Floor(tidy(kw * 1000))}
	}
	limit := kw / perAmp
	if ch.unit() == ocpp.Watts {
		limit *= nominalVolts(perAmp*1000/float64(phases)) * float64(phases)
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
