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
	// rampTime is how long a vehicle may take to come up to a new limit.
	rampTime = 30 * time.Second
	// A vehicle that draws less than this share of its setting is limiting itself.
	followingFraction = 0.9
	// A power above the limit by this share and idleKW is no longer put down to high voltage or a poor meter.
	excessShare = 1.12
	idleKW      = 0.3
	// onePhaseProof is how long a vehicle must draw on one phase alone before its other lines go to others.
	onePhaseProof = 2 * time.Minute
)

// draw is what a connector delivered from one time to another, on our clock. For an instant's reading the two are
// the same.
type draw struct {
	from, at time.Time
	kw       float64
	// amps is the current on the busiest phase, and phases is the number of the last that carried any. Both are 0
	// where not measured.
	amps   float64
	phases int
}

// measure finds the power in a reading: as reported, else from the currents, else from the energy since the last.
func measure(ch *profile.Charger, reading *ocpp.Reading, now time.Time, gain transaction.Gain) (draw, bool) {
	const flowingAmps, shortestSpan = 1, 20 * time.Second
	at := transaction.Believable(ch.Clock.Ours(reading.At), now)
	d := draw{from: at, at: at}
	perPhaseKW := ch.Outlet.KWPerAmp / float64(ch.Outlet.Phases)
	hasEachPhase := perPhaseKW > 0
	for phase, amps := range reading.Amps[:ch.Outlet.Phases] {
		hasEachPhase = hasEachPhase && amps.Known
		d.kw, d.amps = d.kw+amps.Or(0)*perPhaseKW, max(d.amps, amps.Or(0))
		if amps.Or(0) > flowingAmps {
			d.phases = phase + 1
		}
	}
	if !hasEachPhase {
		// A lone current may be that of one phase, of each, or their sum.
		d.amps, d.phases = 0, 0
	}
	switch span := transaction.Believable(reading.At, now).Sub(gain.Since); {
	case reading.PowerW.Known:
		d.kw = reading.PowerW.Number / 1000
	case hasEachPhase:
	case reading.EnergyWh.Known && !gain.Since.IsZero() && span >= shortestSpan:
		d.from, d.kw = at.Add(-span), gain.KWh/span.Hours()
	default:
		return d, false
	}
	// The site file may understate a charger, but not by this much: it is a wrong unit or a glitch.
	const mostOverRating = 4
	return d, d.kw >= 0 && max(d.kw, d.amps*ch.Outlet.KWPerAmp) <= mostOverRating*ch.FullKW
}

// observe takes in a measured draw, with or without a transaction.
func (c *Core) observe(cn *connector, d draw) {
	cn.checkDrawWhileAway(d, c.shared.ClockMargin())
	if c.now.Sub(d.at) > transaction.ReplayAge || d.at.Before(cn.draw.at) {
		return
	}
	cn.draw, cn.isStatusNewer = d, false
	s := cn.session
	if s != nil {
		s.learnPhases()
	}
	beyondKW := cn.profiles.DisobedientKW + cn.profiles.ToleratedOverKW
	if cn.checkObedience(c.now); cn.profiles.DisobedientKW+cn.profiles.ToleratedOverKW > beyondKW+idleKW {
		// The cuts that follow will be in force before the next review.
		c.noteChargersOverload()
	}
	if s == nil {
		return
	}
	if d.kw > idleKW {
		s.drew()
	}
	drawnKW, isMeasured := s.drawnKW(c.now)
	tookTheRaise := s.reason.Code == model.ReasonVehicleDrawsLess && drawnKW > followingFraction*s.limit.LimitKW && c.plan.decidedAt.Before(s.limit.SetAt.Add(rampTime))
	if s.isPlanned && isMeasured && (math.Abs(drawnKW-s.assumedKW) > (1-followingFraction)*s.limit.LimitKW || tookTheRaise) {
		s.surprisedAt = c.now
	}
}

// learnPhases tells a one-phase vehicle from a slow one. The first must keep its current, as it uses all of it.
func (s *session) learnPhases() {
	const closeness = 0.04
	cn, outlet := s.connector, &s.profiles().Outlet
	phases := float64(outlet.Phases)
	switch d := &cn.draw; {
	case phases == 1 || outlet.KWPerAmp == 0 || d.kw <= idleKW:
	case d.phases > 0:
		s.phaseFraction = float64(d.phases) / phases
		if d.phases > 1 {
			s.onePhaseSince = time.Time{}
			cn.profiles.ReleasePhases()
		} else if s.onePhaseSince.IsZero() {
			s.onePhaseSince = d.at
		}
	case s.limit.LimitKW > 0 && d.from.Sub(s.limit.SetAt) >= rampTime:
		share := d.kw / s.limit.LimitKW
		nearest := min(math.Round(share*phases), phases) / phases
		if s.phaseFraction == 0 && nearest > 0 && math.Abs(share-nearest) < closeness {
			s.phaseFraction = nearest
		} else if s.phaseFraction > 0 && share > s.phaseFraction*excessShare {
			s.phaseFraction = min(math.Ceil(share*phases/excessShare), phases) / phases
			cn.profiles.ReleasePhases()
		}
	}
}

// isProvenOnePhase reports whether the currents have shown for long enough that the vehicle uses only the first phase.
func (s *session) isProvenOnePhase() bool {
	return !s.onePhaseSince.IsZero() && s.connector.draw.at.Sub(s.onePhaseSince) >= onePhaseProof
}

// drawFraction converts a setting on all the connector's phases to the power that is taken from it.
func (cn *connector) drawFraction() float64 {
	if cn.session != nil {
		return cn.session.drawFraction()
	}
	if cn.draw.phases > 0 {
		return float64(cn.draw.phases) / float64(cn.charger.profiles.Outlet.Phases)
	}
	return 1
}

// drawAsSettingKW is the lowest setting that would allow the last draw.
func (cn *connector) drawAsSettingKW() float64 {
	if cn.draw.amps > 0 {
		return cn.draw.amps * cn.charger.profiles.Outlet.KWPerAmp
	}
	return cn.draw.kw / cn.drawFraction()
}

func (cn *connector) hasFreshDraw(now time.Time) bool {
	return now.Sub(cn.draw.at) <= transaction.ReplayAge
}

// drawnKW is the draw in terms of a setting, and whether it shows what the vehicle makes of the present one.
func (s *session) drawnKW(now time.Time) (float64, bool) {
	cn := s.connector
	switch {
	case s.limit.LimitKW == 0 || now.Sub(s.limit.SetAt) < rampTime || s.stall.isTrying:
		return 0, false
	case cn.hasFreshDraw(now):
		return cn.drawAsSettingKW(), cn.draw.from.Sub(s.limit.SetAt) >= rampTime
	case cn.status.State == ocpp.SuspendedByVehicle:
		return 0, true
	}
	// Without a meter, a vehicle that charges is taken to use what it has.
	return s.limit.LimitKW, cn.status.State == ocpp.Charging
}

// drawRange returns the least and the most that a connector is likely to be drawing now.
func (cn *connector) drawRange(now time.Time) (lowKW, highKW float64) {
	s, d := cn.session, &cn.draw
	switch isFresh := cn.hasFreshDraw(now); {
	case s == nil && isFresh && (d.at.After(cn.statusAt) || cn.status.State == ocpp.Charging):
		return d.kw, d.kw
	case s == nil && cn.status.State == ocpp.Charging:
		return 0, cn.profiles.BoundKW(safety.Instant(now))
	case s == nil:
		return 0, 0
	}
	limit, share := s.limit, s.drawFraction()
	allowedKW := max(limit.LimitKW+cn.profiles.ToleratedOverKW, cn.profiles.DisobedientKW) * share
	if cn.profiles.IsChanging() || limit.Failures() > 0 || !cn.charger.profiles.IsOnline {
		allowedKW = max(allowedKW, cn.profiles.PermittedKW(safety.Instant(now))*share)
	}
	// A reading that lies just under the limit shows that the vehicle has followed it, however soon it came.
	hasFollowed := d.from.After(limit.SetAt) && d.kw <= excessShare*allowedKW && d.kw >= followingFraction*allowedKW
	isChanging := now.Sub(limit.SetAt) < profile.FollowTime && !hasFollowed
	if isChanging {
		allowedKW = max(allowedKW, limit.PreviousKW*share)
	}
	switch {
	case !cn.hasFreshDraw(now) && cn.isSuspended() && cn.charger.profiles.IsOnline && !isChanging:
		return 0, 0
	case !cn.hasFreshDraw(now):
		return 0, allowedKW
	case cn.isSuspended() && (cn.isStatusNewer || cn.statusAt.After(d.at)), cn.profiles.MayHaveBeenCutSince(d.from):
		return 0, max(d.kw, allowedKW)
	case (hasFollowed || d.from.Sub(limit.SetAt) >= profile.FollowTime) && !cn.profiles.IsChanging():
		return d.kw, d.kw
	case limit.TargetKW < limit.LimitKW || limit.LimitKW < limit.PreviousKW || d.from.Before(cn.profiles.LoweredAt):
		// Some vehicles answer a cut by stopping altogether.
		return 0, max(d.kw, allowedKW)
	}
	return min(d.kw, limit.LimitKW*share), max(d.kw, allowedKW)
}

// likelyKW is the best guess at a connector's draw, for display and for the month's peak.
func (cn *connector) likelyKW(now time.Time) float64 {
	lowKW, highKW := cn.drawRange(now)
	s := cn.session
	switch {
	case s == nil:
		return highKW
	case cn.hasFreshDraw(now) && cn.draw.at.After(s.limit.SetAt) || s.reason.Code == model.ReasonVehicleDrawsLess:
		return max(lowKW, min(cn.draw.kw, highKW))
	}
	return min(max(s.limit.LimitKW*s.drawFraction(), lowKW), highKW)
}
