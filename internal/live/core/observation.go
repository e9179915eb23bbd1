package core

import (
	"slices"
	"strconv"
	"time"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/live/safety"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
)

// SolveRequest is the site as the scheduler should see it. It shares nothing that a later step changes.
type SolveRequest struct {
	policy.Observation
	Config policy.Config
	// Epoch changes when Config does, so that the scheduler has to be made anew.
	Epoch int
	// sessions has the session of each of the observation's vehicles, and shares its realShare at the time.
	sessions []*session
	shares   []float64
}

// decisionInputs is what the scheduler is told of a connector, less what drifts as time passes. A change to any
// of it makes a decision due.
type decisionInputs struct {
	isSilent, isUnbounded, isSteerable bool
	holdKW, leftOverKW                 float64
	// excessSteps is the draw above the limit, coarse enough that a meter's noise does not show.
	excessSteps int

	session                                *session
	request                                model.Request
	mode                                   model.Mode
	wantsEnergy, isSuspendedByEV, isPinned bool
	realShare                              float64
	maxKW, priority                        float64
	known                                  *model.Vehicle
	needsCount                             int
	surprisedAt                            time.Time
}

// decisionInputs appends those of each connector.
func (ch *charger) decisionInputs(all []decisionInputs, now time.Time) []decisionInputs {
	for _, cn := range ch.connectors {
		in := decisionInputs{
			isSilent: ch.profiles.IsSilent(now), isUnbounded: ch.profiles.IsUnbounded(), isSteerable: cn.isSteerable(now),
			holdKW: ch.profiles.HoldKW(now), excessSteps: int(cn.profiles.ExcessKW / idleKW),
		}
		if s := cn.session; s == nil {
			in.leftOverKW = cn.profiles.TxProfileKW(safety.Span{From: now})
		} else {
			in.session, in.request, in.mode, in.wantsEnergy = s, s.Request, s.Mode, s.wantsEnergy()
			in.known, in.priority = s.known, s.Priority
			in.isPinned, in.needsCount = now.Before(s.pinnedUntil), s.needsCount
			in.isSuspendedByEV = cn.status.State == ocpp.SuspendedByVehicle
			in.realShare, in.maxKW, in.surprisedAt = s.realShare(), min(s.maxKW(), s.backendCapKW(now)), s.surprisedAt
		}
		all = append(all, in)
	}
	return all
}

// solveRequest describes the site, with the trial session in place of the real one if it is not nil. It changes nothing.
func (c *Core) solveRequest(trial *session) *SolveRequest {
	span := safety.Span{From: c.now, To: c.timing().Horizon}
	r := &SolveRequest{
		Observation: policy.Observation{
			Conditions: c.plannedConditions(span), Tariff: c.tariff, WindowKWh: c.tally.meter.WindowKWh(), PeaksKW: c.tally.meter.PaidKW(),
		},
		Config: c.policyConfig(), Epoch: c.plan.epoch,
	}
	for _, ch := range c.chargers {
		reservedKW, holdKW := 0.0, ch.profiles.HoldKW(c.now)
		for _, cn := range ch.connectors {
			s := cn.session
			if trial != nil && trial.connector == cn {
				s = trial
			}
			switch {
			case cn.isSteerable(c.now) && (holdKW == 0 || s.wantsEnergy() && !c.now.Before(s.pinnedUntil)):
				r.Vehicles, r.sessions, r.shares = append(r.Vehicles, s.vehicle(holdKW, c.now)), append(r.sessions, s), append(r.shares, s.realShare())
			case cn.profiles.ExcessKW > 0 || ch.profiles.IsUnbounded() || ch.profiles.IsSilent(c.now):
				reservedKW += cn.profiles.BoundKW(span)
			case s == nil || s.limit.Failures() > 0:
				// Its default can be renewed, but a TxProfile that cannot be replaced has to run out.
				reservedKW += max(holdKW, cn.profiles.TxProfileKW(span))
			default:
				reservedKW += holdKW
			}
		}
		if reservedKW > 0 {
			r.Reserved = append(r.Reserved, grid.Draw{Outlet: ch.profiles.Outlet, KW: reservedKW})
		}
	}
	r.Expected = c.expectedVehicles(&r.Observation)
	return r
}

func (c *Core) policyConfig() policy.Config {
	config := policy.Config{Network: c.network, Slot: c.config.Slot, Wear: c.tariff.DefaultWear()}
	if c.config.Wear != nil {
		config.Wear = *c.config.Wear
	}
	return config
}

// plannedConditions are those of the present slot. A profile sent now holds one level up to the end of the span, so
// it must already fit every limit and rating that starts by then.
func (c *Core) plannedConditions(span safety.Span) grid.Conditions {
	conditions := c.conditions(span)
	conditions.Limits = slices.Clone(conditions.Limits)
	for i := range conditions.Limits {
		if limit := &conditions.Limits[i]; limit.From.Before(span.To) {
			limit.From = time.Time{}
		}
	}
	if slotEnd := c.slotEnd(); !span.To.After(slotEnd) || !c.ratingFalls(slotEnd, span.To) {
		conditions.To = slotEnd
	}
	return conditions
}

// ratingFalls reports whether some circuit is rated lower before the later time than it is before the earlier.
func (c *Core) ratingFalls(earlier, later time.Time) bool {
	from := c.site.Local(c.now)
	for i := range c.site.Circuits {
		if circuit := &c.site.Circuits[i]; circuit.LowestRating(from, c.site.Local(earlier)) != circuit.LowestRating(from, c.site.Local(later)) {
			return true
		}
	}
	return false
}

// slotEnd counts slots on the site's clock, so that hourly ones start on the hour in every zone.
func (c *Core) slotEnd() time.Time {
	_, offset := c.site.Local(c.now).Zone()
	shift := time.Duration(offset) * time.Second
	return c.now.Add(shift).Truncate(c.config.Slot).Add(c.config.Slot - shift)
}

// vehicle describes the session as if it used all its connector's phases, since its limit allows that. One that
// uses a third of them needs three times the setting, and so is said to need three times the energy.
func (s *session) vehicle(holdKW float64, now time.Time) policy.Vehicle {
	share := s.realShare()
	v := policy.Vehicle{
		ID: strconv.FormatInt(s.ID, 10), Outlet: s.profiles().Outlet, Arrival: s.Started, Departure: s.Request.Departure,
		NeedKWh: s.needKWh() / share, DeliveredKWh: s.EnergyKWh / share, MaxKW: s.maxKW(),
		Boost: s.isBoosted(), Paused: s.isHeld(), SetKW: s.limit.SettingKW(now),
	}
	if capKW := s.backendCapKW(now); capKW > 0 {
		v.MaxKW = min(v.MaxKW, capKW)
	} else {
		v.Paused = true
	}
	s.describeTo(&v)
	if holdKW > 0 {
		// The default takes that much room whatever the plan says, so the plan may as well use it.
		v.Outlet.MinKW, v.Outlet.NeverPause, v.SetKW = holdKW, true, max(v.SetKW, holdKW)
	}
	v.DrawnKW, v.Measured = s.drawnKW(now)
	return v
}

// maxKW is the highest setting that the vehicle has said it can use, or model.Unlimited.
func (s *session) maxKW() float64 {
	kw := model.Unlimited()
	if s.vehicleMaxKW.Or(0) > 0 {
		kw = s.vehicleMaxKW.Number / s.realShare()
	}
	if perAmp := s.profiles().Outlet.KWPerAmp; s.vehicleMaxAmps.Or(0) > 0 && perAmp > 0 {
		kw = min(kw, s.vehicleMaxAmps.Number*perAmp)
	}
	return kw
}

// realOutlook undoes what session.vehicle did to the energy of the vehicle at an index.
func (r *SolveRequest) realOutlook(i int, outlook model.Outlook) model.Outlook {
	share := r.shares[i]
	outlook.EnergyKWh, outlook.Cost, outlook.ShortKWh = outlook.EnergyKWh*share, outlook.Cost*share, outlook.ShortKWh*share
	for step := range outlook.PowerKW {
		outlook.PowerKW[step].Value *= share
	}
	return outlook
}
