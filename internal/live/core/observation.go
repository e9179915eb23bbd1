package core

import (
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/evenwatt/evenwatt/internal/dispatch"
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
	// sessions and scales have an entry for each of the observation's vehicles.
	sessions []*session
	scales   []scale
}

// scale converts the power that the scheduler gives a vehicle: to its charger's setting, and to what it really draws.
type scale struct{ toSetting, toReal float64 }

// decisionInputs is what the scheduler is told of a connector, less what drifts as time passes. A change to any
// of it makes a decision due.
type decisionInputs struct {
	isUnreliable, isSteerable bool
	floorKW                   float64
	// reservedSteps is what is reserved for it, coarse enough that a meter's noise does not show.
	reservedSteps int

	session                                *session
	request                                model.Request
	mode                                   model.Mode
	wantsEnergy, isSuspendedByEV, isPinned bool
	drawFraction                           float64
	maxKW, priority                        float64
	known                                  *model.Vehicle
	isOnePhase, isTrying                   bool
	minKW                                  float64
	needsCount                             int
	surprisedAt                            time.Time
}

// decisionInputs appends those of each connector.
func (ch *charger) decisionInputs(all []decisionInputs, near safety.Span) []decisionInputs {
	now := near.From
	for _, cn := range ch.connectors {
		in := decisionInputs{isUnreliable: cn.isUnreliable(), isSteerable: cn.isSteerable(), floorKW: cn.profiles.FloorKW()}
		in.reservedSteps = int(math.Ceil(cn.reservedKW(near, in.isSteerable, in.floorKW) / idleKW))
		if s := cn.session; s != nil {
			in.isOnePhase, in.isTrying, in.minKW = cn.profiles.IsOnePhase(), s.stall.isTrying, s.stall.minKW
			in.session, in.request, in.mode, in.wantsEnergy = s, s.Request, s.Mode, s.wantsEnergy()
			in.known, in.priority = s.known, s.Priority
			in.isPinned, in.needsCount = now.Before(s.pinnedUntil), s.needsCount
			in.isSuspendedByEV = cn.status.State == ocpp.SuspendedByVehicle
			in.drawFraction, in.maxKW, in.surprisedAt = s.drawFraction(), min(s.maxKW(), s.backendCapKW(now)), s.surprisedAt
		}
		all = append(all, in)
	}
	return all
}

// solveRequest describes the site, with the trial session in place of the real one if it is not nil. It changes nothing.
func (c *Core) solveRequest(trial *session) *SolveRequest {
	span := c.shared.Near()
	r := &SolveRequest{
		Observation: policy.Observation{
			Conditions: c.plannedConditions(span), Tariff: c.tariff, WindowKWh: c.tally.meter.WindowKWh(), PeaksKW: c.tally.meter.PaidKW(),
		},
		Config: c.policyConfig(), Epoch: c.plan.epoch,
	}
	// Growing would copy a large site's vehicles several times in every decision.
	room := len(c.sessions)
	r.Vehicles, r.sessions, r.scales = make([]policy.Vehicle, 0, room), make([]*session, 0, room), make([]scale, 0, room)
	for _, ch := range c.chargers {
		allPhases, firstPhase := grid.Draw{Outlet: ch.profiles.Outlet}, grid.Draw{Outlet: ch.profiles.OnePhase}
		for _, cn := range ch.connectors {
			s, floorKW := cn.session, cn.profiles.FloorKW()
			if trial != nil && trial.connector == cn {
				s = trial
			}
			isPlanned := cn.isSteerable() && (floorKW == 0 || s.wantsEnergy() && !c.now.Before(s.pinnedUntil))
			if isPlanned {
				r.add(s, floorKW, c.now)
			} else if cn.isUnreliable() {
				firstPhase.KW += cn.profiles.OnePhaseBoundKW(span)
			}
			allPhases.KW += cn.reservedKW(span, isPlanned, floorKW)
		}
		for _, reserved := range [...]grid.Draw{allPhases, firstPhase} {
			if reserved.KW > 0 {
				r.Reserved = append(r.Reserved, reserved)
			}
		}
	}
	c.offerBatteries(r)
	r.Expected = c.expectedVehicles(&r.Observation)
	return r
}

// reservedKW is what the scheduler has to leave for the connector on all its phases, beside any limit that it plans.
func (cn *connector) reservedKW(span safety.Span, isPlanned bool, floorKW float64) float64 {
	floorKW = max(floorKW, cn.checkOrders().ReservedKW)
	switch p := cn.profiles; {
	case isPlanned:
		return p.ToleratedOverKW
	case cn.isUnreliable():
		return max(p.BoundKW(span), floorKW)
	case cn.session == nil:
		return max(p.OrphanKW(span), floorKW) + p.ToleratedOverKW
	default:
		return floorKW + p.ToleratedOverKW
	}
}

// add puts a session among the vehicles. One that is confined to one phase is described on that phase.
func (r *SolveRequest) add(s *session, floorKW float64, now time.Time) {
	v, scale := s.vehicle(floorKW, now), scale{1, s.drawFraction()}
	if s.connector.profiles.IsOnePhase() && floorKW == 0 {
		phases, minKW := float64(v.Outlet.Phases), v.Outlet.MinKW
		v.Outlet, scale.toSetting, scale.toReal = s.profiles().OnePhase, phases, scale.toReal*phases
		v.Outlet.MinKW, v.Outlet.MaxKW = minKW/phases, s.profiles().Outlet.MaxKW/phases
		for _, value := range [...]*float64{&v.NeedKWh, &v.DeliveredKWh, &v.MaxKW, &v.SetKW, &v.DrawnKW} {
			*value /= phases
		}
	}
	r.Vehicles, r.sessions, r.scales = append(r.Vehicles, v), append(r.sessions, s), append(r.scales, scale)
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
func (s *session) vehicle(floorKW float64, now time.Time) policy.Vehicle {
	share := s.drawFraction()
	v := policy.Vehicle{
		ID: strconv.FormatInt(s.ID, 10), Outlet: s.profiles().Outlet, Arrival: s.Started, Departure: s.Request.Departure,
		NeedKWh: s.needKWh() / share, DeliveredKWh: s.TrustedKWh() / share, MaxKW: s.maxKW(),
		Boost: s.isBoosted(), Paused: s.isHeld(), SetKW: s.limit.LimitKW,
	}
	if capKW := s.backendCapKW(now); capKW > 0 {
		v.MaxKW = min(v.MaxKW, capKW)
	} else {
		v.Paused = true
	}
	s.describeTo(&v)
	v.Margin = max(v.Margin, s.backendMargin(&v, now))
	v.Outlet.MinKW = max(v.Outlet.MinKW, s.stall.minKW, dispatch.CeilKW(&v.Outlet, s.vehicleMinAmps.Or(0)*v.Outlet.KWPerAmp))
	if floorKW > 0 {
		// The default takes that much room whatever the plan says, so the plan may as well use it.
		v.Outlet.MinKW, v.Outlet.NeverPause, v.SetKW = max(floorKW, v.Outlet.MinKW), true, max(v.SetKW, floorKW)
	}
	v.DrawnKW, v.Measured = s.drawnKW(now)
	return v
}

// maxKW is the highest setting that the vehicle has said it can use, and its charger will take, or model.Unlimited.
func (s *session) maxKW() float64 {
	kw := s.connector.profiles.AcceptsUpToKW()
	if s.vehicleMaxKW.Or(0) > 0 {
		kw = min(kw, s.vehicleMaxKW.Number/s.drawFraction())
	}
	if perAmp := s.profiles().Outlet.KWPerAmp; s.vehicleMaxAmps.Or(0) > 0 && perAmp > 0 {
		kw = min(kw, s.vehicleMaxAmps.Number*perAmp)
	}
	return kw
}

// realOutlook undoes what session.vehicle did to the energy of the vehicle at an index.
func (r *SolveRequest) realOutlook(i int, outlook model.Outlook) model.Outlook {
	share := r.scales[i].toReal
	outlook.EnergyKWh, outlook.Cost, outlook.ShortKWh = outlook.EnergyKWh*share, outlook.Cost*share, outlook.ShortKWh*share
	for step := range outlook.PowerKW {
		outlook.PowerKW[step].Value *= share
	}
	return outlook
}
