package control

import (
	"math"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/model"
)

const (
	// followTime is how long a vehicle may take to come down to a new limit, and rampTime to come up to one.
	followTime, rampTime = 15 * time.Second, 30 * time.Second
	// A vehicle that draws less than this share of its setting is limiting itself.
	followingShare = 0.9
	// A draw above the limit by this share and idleKW is no longer put down to high voltage or a poor meter.
	excessShare = 1.12
	idleKW      = 0.3
)

// draw is what a vehicle took from one time to another; for an instant's reading the two are the same.
type draw struct {
	from, at time.Time
	kw       float64
	// amps is the current on the busiest phase, and phases how many carried any; both are 0 where not measured.
	amps   float64
	phases int
}

// measure finds the power in a reading: as reported, else from the currents, else from the energy since the last.
func measure(ch *charger, reading *ocpp.Reading, at time.Time, extraKWh float64, since time.Time) (draw, bool) {
	const flowingAmps, shortestSpan = 1, 20 * time.Second
	d := draw{from: at, at: at}
	perPhaseKW := ch.electrical.KWPerAmp / float64(ch.electrical.Phases)
	hasEachPhase := perPhaseKW > 0
	for _, amps := range reading.Amps[:ch.electrical.Phases] {
		hasEachPhase = hasEachPhase && amps.Known
		d.kw, d.amps = d.kw+amps.Or(0)*perPhaseKW, max(d.amps, amps.Or(0))
		if amps.Or(0) > flowingAmps {
			d.phases++
		}
	}
	if !hasEachPhase {
		// A lone current may be that of one phase, of each, or their sum.
		d.amps, d.phases = 0, 0
	}
	switch {
	case reading.PowerW.Known:
		d.kw = reading.PowerW.Number / 1000
	case hasEachPhase:
	case reading.EnergyWh.Known && !since.IsZero() && at.Sub(since) >= shortestSpan:
		d.from, d.kw = since, extraKWh/at.Sub(since).Hours()
	default:
		return d, false
	}
	// Twice the hardware's most is a wrong unit or a glitch.
	return d, d.kw >= 0 && d.kw <= 2*ch.fullKW && d.amps*ch.electrical.KWPerAmp <= 2*ch.fullKW
}

// observe takes in a measured draw, and asks for a decision if the last one assumed another.
func (c *Controller) observe(s *session, d draw, now time.Time) {
	if d.kw > s.PeakKW {
		s.PeakKW = d.kw
		c.unsaved.addSession(s)
	}
	o := s.outlet
	if o == nil || now.Sub(d.at) > replayAge || d.at.Before(s.draw.at) {
		return
	}
	s.draw = d
	if d.kw > idleKW {
		s.drewAt, s.resumeFailed = d.at, false
	}
	share := s.realShare()
	s.learnPhases(now)
	c.checkObedience(o, now)
	drawnKW, measured := s.drawnKW(now)
	isSurprise := measured && (math.Abs(drawnKW-s.assumedKW) > (1-followingShare)*s.settingKW(now) ||
		s.reason.Code == model.ReasonVehicleDrawsLess && drawnKW > followingShare*s.settingKW(now) && c.plan.decidedAt.Before(s.settingAt.Add(rampTime)))
	if s.isPlanned && (isSurprise || share != s.realShare()) {
		c.replan()
	}
}

// learnPhases tells a one-phase vehicle from a slow one. The first must keep its current, as it uses all of it.
func (s *session) learnPhases(now time.Time) {
	const closeness = 0.04
	phases := float64(s.outlet.charger.electrical.Phases)
	settingKW := s.settingKW(now)
	switch d := &s.draw; {
	case phases == 1 || s.outlet.charger.electrical.KWPerAmp == 0 || d.kw <= idleKW:
	case d.phases > 0:
		s.phaseShare = float64(d.phases) / phases
	case settingKW > 0 && d.from.Sub(s.settingAt) >= rampTime:
		share := d.kw / settingKW
		nearest := min(math.Round(share*phases), phases) / phases
		if s.phaseShare == 0 && nearest > 0 && math.Abs(share-nearest) < closeness {
			s.phaseShare = nearest
		} else if s.phaseShare > 0 && share > s.phaseShare*excessShare {
			s.phaseShare = min(math.Ceil(share*phases/excessShare), phases) / phases
		}
	}
}

// asSettingKW is the lowest setting that would allow the last draw.
func (s *session) asSettingKW() float64 {
	if s.draw.amps > 0 {
		return s.draw.amps * s.outlet.charger.electrical.KWPerAmp
	}
	return s.draw.kw / s.realShare()
}

// drawnKW is the draw in terms of a setting, and whether the vehicle has had time to follow the present one.
func (s *session) drawnKW(now time.Time) (float64, bool) {
	o := s.outlet
	switch {
	case s.settingKW(now) == 0 || now.Sub(s.settingAt) < rampTime:
		return 0, false
	case s.hasFreshDraw(now):
		return s.asSettingKW(), s.draw.from.Sub(s.settingAt) >= rampTime
	case o.status.State == ocpp.SuspendedByVehicle:
		return 0, true
	}
	// Without a meter, a vehicle that charges is taken to use what it has.
	return s.settingKW(now), o.status.State == ocpp.Charging
}

func (s *session) hasFreshDraw(now time.Time) bool { return now.Sub(s.draw.at) <= replayAge }

// checkObedience believes the meter over the charger's word: an outlet that draws more than it may is counted at
// what it draws, until it is seen to obey.
func (c *Controller) checkObedience(o *outlet, now time.Time) {
	s, ch := o.session, o.charger
	if s.settingAt.IsZero() || s.draw.from.Sub(model.Later(s.settingAt, o.loweredAt)) < followTime+max(ch.clock.ahead, 0) {
		return
	}
	before := o.IgnoredKW
	o.IgnoredKW = 0
	if drawnKW := s.asSettingKW(); drawnKW > excessShare*c.permittedKW(o, span{s.draw.from, now})+idleKW {
		o.IgnoredKW = drawnKW
	}
	if before == 0 && o.IgnoredKW > 0 {
		s.settingLife = 0
	}
	if o.IgnoredKW != before {
		c.unsaved.addCharger(ch)
	}
	if o.IgnoredKW > before+idleKW || o.IgnoredKW < followingShare*before {
		c.replan()
	}
}

// checkQuietObedience clears an outlet that was ignoring its limit, once it says that it has paused and no longer
// reports any power: some chargers send no closing zero.
func (c *Controller) checkQuietObedience(s *session, now time.Time) {
	o := s.outlet
	if o.IgnoredKW > 0 && o.charger.link != nil && o.isSuspended() && !s.hasFreshDraw(now) && now.Sub(o.heardAt) > replayAge {
		o.IgnoredKW = 0
		c.unsaved.addCharger(o.charger)
		c.replan()
	}
}

func (o *outlet) isSuspended() bool {
	return o.status.State == ocpp.SuspendedByVehicle || o.status.State == ocpp.SuspendedByCharger
}

// checkResume notices a vehicle that charged before a pause and has not woken after it. The plan is sent once
// more, since some chargers miss the first limit after a zero.
func (s *session) checkResume(now time.Time) {
	drawnKW, measured := s.drawnKW(now)
	wasCutOff := s.starts > 1 && s.previousKW == 0 && !s.drewAt.IsZero() && s.drewAt.Before(s.settingAt)
	if s.resumeFailed || !wasCutOff || !measured || drawnKW > idleKW || !s.wantsEnergy() {
		return
	}
	s.resumeFailed, s.settingLife = true, 0
}

// drawRange returns the least and the most that an outlet is likely to be drawing now.
func (c *Controller) drawRange(o *outlet, now time.Time) (lowKW, highKW float64) {
	s, ch := o.session, o.charger
	if s == nil {
		return 0, 0
	}
	allowedKW := c.entitledKW(o, span{now, now}) * s.realShare()
	isChanging := now.Sub(s.settingAt) < followTime
	if isChanging {
		allowedKW = max(allowedKW, s.previousKW*s.realShare())
	}
	switch {
	case !s.hasFreshDraw(now) && o.isSuspended() && ch.link != nil && !isChanging:
		return 0, 0
	case !s.hasFreshDraw(now):
		return 0, allowedKW
	case o.isSuspended() && o.heardAt.After(s.draw.at):
		return 0, max(s.draw.kw, allowedKW)
	case s.draw.from.Sub(s.settingAt) >= followTime && (ch.pending == nil || ch.pending.outlet != o):
		return s.draw.kw, s.draw.kw
	}
	return min(s.draw.kw, min(s.settingKW(now), s.targetKW)*s.realShare()), max(s.draw.kw, allowedKW)
}

// likelyKW is the best guess at an outlet's draw, for display and for the month's peak.
func (c *Controller) likelyKW(o *outlet, now time.Time) float64 {
	s := o.session
	if s == nil {
		return 0
	}
	lowKW, highKW := c.drawRange(o, now)
	if !s.hasFreshDraw(now) && !s.setting.Until.After(now) {
		return highKW
	}
	if s.hasFreshDraw(now) && s.draw.at.After(s.settingAt) || s.reason.Code == model.ReasonVehicleDrawsLess {
		return max(lowKW, min(s.draw.kw, highKW))
	}
	return min(max(s.settingKW(now)*s.realShare(), lowKW), highKW)
}
