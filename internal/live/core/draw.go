package core

import (
	"math"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/live/profile"
	"github.com/evenwatt/evenwatt/internal/live/safety"
	"github.com/evenwatt/evenwatt/internal/live/transaction"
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
func measure(ch *profile.Charger, reading *ocpp.Reading, at time.Time, gain transaction.Gain) (draw, bool) {
	const flowingAmps, shortestSpan = 1, 20 * time.Second
	d := draw{from: at, at: at}
	perPhaseKW := ch.Outlet.KWPerAmp / float64(ch.Outlet.Phases)
	hasEachPhase := perPhaseKW > 0
	for _, amps := range reading.Amps[:ch.Outlet.Phases] {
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
	case reading.EnergyWh.Known && !gain.Since.IsZero() && at.Sub(gain.Since) >= shortestSpan:
		d.from, d.kw = gain.Since, gain.KWh/at.Sub(gain.Since).Hours()
	default:
		return d, false
	}
	// Twice the hardware's most is a wrong unit or a glitch.
	return d, d.kw >= 0 && d.kw <= 2*ch.FullKW && d.amps*ch.Outlet.KWPerAmp <= 2*ch.FullKW
}

// observe takes in a measured draw.
func (c *Core) observe(s *session, d draw) {
	now := c.now
	if now.Sub(d.at) > transaction.ReplayAge || d.at.Before(s.draw.at) {
		return
	}
	s.draw = d
	if d.kw > idleKW {
		s.drewAt, s.resumeFailed = d.at, false
	}
	s.learnPhases(now)
	s.connector.checkObedience(now)
	drawnKW, isMeasured := s.drawnKW(now)
	settingKW := s.limit.SettingKW(now)
	tookTheRaise := s.reason.Code == model.ReasonVehicleDrawsLess && drawnKW > followingShare*settingKW && c.plan.decidedAt.Before(s.limit.SetAt.Add(rampTime))
	if s.isPlanned && isMeasured && (math.Abs(drawnKW-s.assumedKW) > (1-followingShare)*settingKW || tookTheRaise) {
		s.surprisedAt = now
	}
}

// learnPhases tells a one-phase vehicle from a slow one. The first must keep its current, as it uses all of it.
func (s *session) learnPhases(now time.Time) {
	const closeness = 0.04
	phases := float64(s.profiles().Outlet.Phases)
	settingKW := s.limit.SettingKW(now)
	switch d := &s.draw; {
	case phases == 1 || s.profiles().Outlet.KWPerAmp == 0 || d.kw <= idleKW:
	case d.phases > 0:
		s.phaseShare = float64(d.phases) / phases
	case settingKW > 0 && d.from.Sub(s.limit.SetAt) >= rampTime:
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
		return s.draw.amps * s.profiles().Outlet.KWPerAmp
	}
	return s.draw.kw / s.realShare()
}

// drawnKW is the draw in terms of a setting, and whether the vehicle has had time to follow the present one.
func (s *session) drawnKW(now time.Time) (float64, bool) {
	cn := s.connector
	switch {
	case s.limit.SettingKW(now) == 0 || now.Sub(s.limit.SetAt) < rampTime:
		return 0, false
	case s.hasFreshDraw(now):
		return s.asSettingKW(), s.draw.from.Sub(s.limit.SetAt) >= rampTime
	case cn.status.State == ocpp.SuspendedByVehicle:
		return 0, true
	}
	// Without a meter, a vehicle that charges is taken to use what it has.
	return s.limit.SettingKW(now), cn.status.State == ocpp.Charging
}

func (s *session) hasFreshDraw(now time.Time) bool {
	return now.Sub(s.draw.at) <= transaction.ReplayAge
}

// checkObedience believes the meter over the charger's word: a connector that draws more than it may is counted at
// what it draws, until it is seen to obey.
func (cn *connector) checkObedience(now time.Time) {
	s, ch := cn.session, &cn.charger.profiles
	if s.limit.SetAt.IsZero() || s.draw.from.Sub(model.Later(s.limit.SetAt, cn.profiles.LoweredAt)) < followTime+max(ch.Clock.Ahead, 0) {
		return
	}
	before := cn.profiles.ExcessKW
	cn.profiles.ExcessKW = 0
	if drawnKW := s.asSettingKW(); drawnKW > excessShare*cn.profiles.PermittedKW(safety.Span{From: s.draw.from, To: now})+idleKW {
		cn.profiles.ExcessKW = drawnKW
	}
	if before == 0 && cn.profiles.ExcessKW > 0 {
		s.limit.Resend()
	}
}

// checkQuietObedience clears a connector that was ignoring its limit, once it says that it has paused and no longer
// reports any power: some chargers send no closing zero.
func (cn *connector) checkQuietObedience(now time.Time) {
	s := cn.session
	if cn.profiles.ExcessKW > 0 && cn.charger.profiles.IsOnline && cn.isSuspended() && !s.hasFreshDraw(now) && now.Sub(cn.statusAt) > transaction.ReplayAge {
		cn.profiles.ExcessKW = 0
	}
}

// checkResume notices a vehicle that charged before a pause and has not woken after it. The plan is sent once
// more, since some chargers miss the first limit after a zero.
func (s *session) checkResume(now time.Time) {
	drawnKW, measured := s.drawnKW(now)
	wasCutOff := s.limit.Starts > 1 && s.limit.PreviousKW == 0 && !s.drewAt.IsZero() && s.drewAt.Before(s.limit.SetAt)
	if s.resumeFailed || !wasCutOff || !measured || drawnKW > idleKW || !s.wantsEnergy() {
		return
	}
	s.resumeFailed = true
	s.limit.Resend()
}

// drawRange returns the least and the most that a connector is likely to be drawing now.
func (cn *connector) drawRange(now time.Time) (lowKW, highKW float64) {
	s, ch := cn.session, &cn.charger.profiles
	if s == nil {
		return 0, 0
	}
	allowedKW := cn.profiles.BoundKW(safety.Instant(now)) * s.realShare()
	isChanging := now.Sub(s.limit.SetAt) < followTime
	if isChanging {
		allowedKW = max(allowedKW, s.limit.PreviousKW*s.realShare())
	}
	switch {
	case !s.hasFreshDraw(now) && cn.isSuspended() && ch.IsOnline && !isChanging:
		return 0, 0
	case !s.hasFreshDraw(now):
		return 0, allowedKW
	case cn.isSuspended() && cn.statusAt.After(s.draw.at):
		return 0, max(s.draw.kw, allowedKW)
	case s.draw.from.Sub(s.limit.SetAt) >= followTime && !cn.profiles.IsChanging():
		return s.draw.kw, s.draw.kw
	}
	return min(s.draw.kw, min(s.limit.SettingKW(now), s.limit.TargetKW)*s.realShare()), max(s.draw.kw, allowedKW)
}

// likelyKW is the best guess at a connector's draw, for display and for the month's peak.
func (cn *connector) likelyKW(now time.Time) float64 {
	s := cn.session
	if s == nil {
		return 0
	}
	lowKW, highKW := cn.drawRange(now)
	if !s.hasFreshDraw(now) && s.limit.HasExpired(now) {
		return highKW
	}
	if s.hasFreshDraw(now) && s.draw.at.After(s.limit.SetAt) || s.reason.Code == model.ReasonVehicleDrawsLess {
		return max(lowKW, min(s.draw.kw, highKW))
	}
	return min(max(s.limit.SettingKW(now)*s.realShare(), lowKW), highKW)
}
