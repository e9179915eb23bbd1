package control

import (
	"math"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/live/store"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
)

// session is a stored record with what the controller knows of it while it runs.
type session struct {
	store.Session
	// outlet is nil once the session has ended.
	outlet *outlet
	// isNamed is set once the charger has shown that it knows the session's own id.
	isNamed bool

	// targetKW is what the last decision wants, and has wanted since targetAt.
	isDecided bool
	targetKW  float64
	targetAt  time.Time
	reason    model.Reason
	outlook   model.Outlook
	// isPlanned is set where the scheduler chose the target. It then took the vehicle to draw assumedKW.
	isPlanned bool
	assumedKW float64
	// Until pinnedUntil it is left at what its charger's default holds, which the scheduler would not give it.
	pinnedUntil time.Time

	// setting is the plan that the charger confirmed in settingLife. Its level has held since settingAt.
	setting     grant
	settingLife int
	settingAt   time.Time
	previousKW  float64
	highestKW   float64
	starts      int
	retry       retry

	draw draw
	// phaseShare is the part of the outlet's phases that the vehicle uses; 0 until that has shown.
	phaseShare float64
	// drewAt is when the vehicle last took power.
	drewAt       time.Time
	resumeFailed bool
	// vehicleMaxAmps and vehicleMaxKW are from the vehicle itself.
	vehicleMaxAmps, vehicleMaxKW, soc ocpp.Value
}

// settingKW is the confirmed plan's level, or 0 once it has expired.
func (s *session) settingKW(now time.Time) float64 { return s.setting.highestKW(span{from: now}) }

// confirm notes a plan that the charger has accepted, and reports whether its level is new.
func (s *session) confirm(g grant, life int, now time.Time) bool {
	before := s.settingKW(now)
	isNew := s.settingAt.IsZero() || math.Abs(g.KW-before) > tinyKW
	if isNew {
		s.settingAt, s.previousKW, s.highestKW = now, before, max(s.highestKW, g.KW)
		if before == 0 && g.KW > 0 {
			s.starts++
		}
	}
	s.setting, s.settingLife = g, life
	return isNew
}

func (s *session) setTarget(kw float64, reason model.Reason, now time.Time) {
	if !s.isDecided || math.Abs(kw-s.targetKW) > tinyKW {
		s.targetAt = now
	}
	s.isDecided, s.targetKW, s.reason = true, kw, reason
}

// needKWh is the energy still wanted, or model.Unlimited where nobody has said.
func (s *session) needKWh() float64 {
	if s.Request.EnergyKWh == 0 || s.isBoosted() && s.EnergyKWh >= s.Request.EnergyKWh {
		return model.Unlimited()
	}
	return max(s.Request.EnergyKWh-s.EnergyKWh, 0)
}

func (s *session) isBoosted() bool { return s.Mode == store.ModeBoost }

func (s *session) isHeld() bool { return s.Mode == store.ModePaused || s.Mode == store.ModeDenied }

func (s *session) wantsEnergy() bool { return !s.isHeld() && s.needKWh() > policy.FullKWh }

// realShare converts a setting on all the outlet's phases to the power that this vehicle takes from it.
func (s *session) realShare() float64 {
	if s.phaseShare == 0 {
		return 1
	}
	return s.phaseShare
}

// meter takes in the energy register as it was at a time. Registers are absolute, so a reading that is repeated
// or overtaken adds nothing. The final one overrules all others.
func (c *Controller) meter(s *session, registerWh float64, at time.Time, isFinal bool) {
	// A register this far below the first is another register, which counts from 0 in each session. Less is rounding.
	const otherRegisterWh = 1000
	if s.FirstWh == nil {
		s.FirstWh = &registerWh
	}
	energyKWh := (registerWh - *s.FirstWh) / 1000
	isLifetime := registerWh >= *s.FirstWh-otherRegisterWh
	if !isLifetime {
		energyKWh = registerWh / 1000
	}
	overrules := isFinal && isLifetime && energyKWh > 0
	if energyKWh > model.MaxSessionEnergyKWh || energyKWh < s.EnergyKWh && !overrules || s.StopReceived {
		return
	}
	if isLifetime {
		s.LastWh = &registerWh
	}
	since := model.Later(s.ReadAt, s.Started)
	if extraKWh := energyKWh - s.EnergyKWh; extraKWh >= 0 {
		s.Cost += extraKWh * c.tariff.MeanPrice(model.Earlier(since, at), at)
		c.counters.DeliveredKWh += extraKWh
	} else {
		s.Cost *= energyKWh / s.EnergyKWh
	}
	s.EnergyKWh, s.ReadAt = energyKWh, model.Later(since, at)
	s.UncontrolledCost = c.uncontrolledCost(s)
	c.unsaved.addSession(s)
}

// uncontrolledCost prices the session's energy as if it had been drawn at full power from the start.
func (c *Controller) uncontrolledCost(s *session) float64 {
	kw := c.byID[s.Charger].electrical.MaxKW * s.realShare()
	if s.PeakKW > 0 && (s.outlet == nil || s.PeakKW < followingShare*s.highestKW*s.realShare()) {
		kw = s.PeakKW
	}
	end := s.ReadAt
	if hours := s.EnergyKWh / kw; hours < end.Sub(s.Started).Hours() {
		end = s.Started.Add(time.Duration(hours * float64(time.Hour)))
	}
	return s.EnergyKWh * c.tariff.MeanPrice(s.Started, end)
}

// open makes a session the one that runs on an outlet.
func (c *Controller) open(s *session, o *outlet) {
	s.Ended, s.outlet, o.session, c.sessions[s.ID] = time.Time{}, o, s, s
	c.replan()
}

// end closes a session, or moves its end. Unless the caller sets StopReceived, the end is only presumed.
func (c *Controller) end(s *session, at time.Time) {
	s.Ended = model.Later(at, s.Started)
	c.unsaved.addSession(s)
	if s.outlet != nil {
		s.outlet.session, s.outlet = nil, nil
		delete(c.sessions, s.ID)
		c.log.Info("session ended", "charger", s.Charger, "connector", s.Connector, "session", s.ID, "kwh", s.EnergyKWh)
		c.replan()
	}
}
