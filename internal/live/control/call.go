package control

import (
	"context"
	"math"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
)

const (
	meterInterval = 30 * time.Second
	// setUpPatience is the real time allowed for a call that sets no limit. It keeps the charger's profiles waiting,
	// and a charger without any may leave no room for the others.
	setUpPatience = 4 * time.Second
	// Each outlet and purpose keeps one profile id, at stack level 0: only then do both versions replace alike,
	// and some chargers refuse the levels that they advertise.
	firstDefaultID, firstPlanID = 1, 1001
	// A replacement that a charger takes for future leaves it without any limit. So profiles start in the past, even
	// for a clock that is set to the wrong zone.
	backdating = 15 * time.Hour
)

// call is a command in the charger's terms. It runs outside the controller's lock.
type call struct {
	charger      *charger
	command      *command
	link         ocpp.Charger
	profiles     []ocpp.Profile
	capabilities ocpp.Capabilities
	isHurried    bool
}

func (c *Controller) newCall(ch *charger, cmd *command, h *horizon) *call {
	call := &call{charger: ch, command: cmd, link: ch.link}
	switch cmd.kind {
	case askCapabilities, clearProfiles:
		// Once a default has been refused, the answer is worth waiting for.
		call.isHurried = ch.retry.refusals == 0
	case askStatus, setUpMeter:
		call.isHurried = ch.ignoredQuestion
	}
	start := h.now.Add(-backdating).Truncate(time.Second)
	unit, period := c.wireUnit(ch)
	switch cmd.kind {
	case sendDefault:
		profile := ocpp.Profile{
			ID: firstDefaultID, Purpose: ocpp.TxDefault, Start: start, Unit: unit,
			Periods: []ocpp.Period{period(0, cmd.fallback.HoldKW)},
		}
		if cmd.fallback.ShareKW != cmd.fallback.HoldKW {
			rise := cmd.fallback.From.Add(h.clockMargin()).Sub(start)
			profile.Periods = append(profile.Periods, period(rise, cmd.fallback.ShareKW))
		}
		if !ch.PerOutlet {
			call.profiles = []ocpp.Profile{profile}
			break
		}
		for _, o := range ch.outlets {
			profile.ID, profile.Outlet = firstDefaultID+o.number, o.number
			call.profiles = append(call.profiles, profile)
		}
	case sendPlan:
		// Chargers differ in which of the two ends they honour, so a plan has both.
		end := cmd.grant.Until.Add(-h.clockMargin())
		profile := ocpp.Profile{
			ID: firstPlanID + cmd.outlet.number, Outlet: cmd.outlet.number, Purpose: ocpp.TxProfile,
			Transaction: cmd.grant.Transaction, Start: start, Duration: end.Sub(start), ValidTo: end, Unit: unit,
			Periods: []ocpp.Period{period(0, cmd.grant.KW)},
		}
		if ch.spec.Live.RelativeProfiles {
			profile = profile.RelativeTo(cmd.session.Started)
		}
		call.profiles = []ocpp.Profile{profile}
	}
	return call
}

// wireUnit returns the unit that a charger takes, and a function that writes a period in it.
func (c *Controller) wireUnit(ch *charger) (ocpp.Unit, func(offset time.Duration, kw float64) ocpp.Period) {
	// Sums of kW come out a hair under the setting that they mean, which the wire would round down to the next.
	tidy := func(limit float64) float64 { return math.Round(limit*1e4) / 1e4 }
	perAmp, phases := ch.electrical.KWPerAmp, ch.electrical.Phases
	if perAmp == 0 {
		return ocpp.Watts, func(offset time.Duration, kw float64) ocpp.Period {
			return ocpp.Period{Offset: offset, Limit: math.Floor(tidy(kw * 1000))}
		}
	}
	unit, perAmpOnWire := ocpp.Amps, 1.0
	if pinned := ocpp.Unit(ch.spec.Live.RateUnit); pinned == ocpp.Watts || pinned == "" && ch.WattsOnly {
		unit, perAmpOnWire = ocpp.Watts, nominalVolts(perAmp*1000/float64(phases))*float64(phases)
	}
	return unit, func(offset time.Duration, kw float64) ocpp.Period {
		return ocpp.Period{Offset: offset, Limit: tidy(kw / perAmp * perAmpOnWire), Phases: phases}
	}
}

// nominalVolts is what a charger divides watts by: 230 V on a 400 V grid, and not the exact 230.9 V.
func nominalVolts(volts float64) float64 {
	if round := math.Round(volts/10) * 10; math.Abs(round-volts) < 0.005*volts {
		return round
	}
	return math.Round(volts)
}

func (call *call) run(ctx context.Context) (err error) {
	if call.isHurried {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, setUpPatience)
		defer cancel()
	}
	switch call.command.kind {
	case askCapabilities:
		call.capabilities, err = call.link.Capabilities(ctx)
		return err
	case clearProfiles:
		return call.link.ClearProfiles(ctx, ocpp.ProfileFilter{})
	case askStatus:
		return call.link.RequestStatus(ctx)
	case setUpMeter:
		return call.link.ConfigureMeter(ctx, meterInterval)
	}
	for _, profile := range call.profiles {
		if err := call.link.SetProfile(ctx, profile); err != nil {
			return err
		}
	}
	return nil
}
