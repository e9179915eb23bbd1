package core

import (
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/live/profile"
	"github.com/evenwatt/evenwatt/internal/live/safety"
	"github.com/evenwatt/evenwatt/internal/model"
)

// stallPatience is how long a limit may bring no current before the next remedy is tried. It is shorter than
// rampTime, after which the scheduler would take the vehicle for full.
const stallPatience = 25 * time.Second

// resendPause is the least time between two attempts with the same limit. It grows with the length of the stall.
const resendPause = 5 * time.Minute

// Some vehicles do not start at the usual minimum. These currents are tried, or on DC these shares of the maximum.
var (
	trialAmps      = [...]float64{8, 10, 16}
	trialFractions = [...]float64{0.05, 0.1, 0.2}
)

// stall is the search for why an accepted limit brings no current.
type stall struct {
	// since is when the stall was found, or zero while there is none. The last remedy was tried at triedAt.
	since, triedAt time.Time
	// isWithheld is set where the charger says that it withholds the current. Otherwise the vehicle takes none.
	isWithheld bool
	// isTrying is set while a remedy may still work.
	isTrying bool
	// resentAt is when the limit was last sent again, or zero.
	resentAt time.Time
	// The vehicle has drawn under a limit as low as lowestDrawnKW, and taken nothing under one as high as refusedKW.
	lowestDrawnKW, refusedKW float64
	// minKW is the least that the vehicle is offered, or 0 for the charger's own minimum.
	minKW float64
}

// drew notes that the vehicle has just taken power.
func (s *session) drew() {
	cn, st := s.connector, &s.stall
	if limitKW := s.limit.LimitKW; limitKW > 0 && cn.draw.from.Sub(s.limit.SetAt) >= profile.FollowTime || s.limit.PreviousKW < limitKW {
		if st.lowestDrawnKW == 0 || limitKW < st.lowestDrawnKW {
			st.lowestDrawnKW = limitKW
		}
		cn.profiles.NoteDraw(cn.drawAsSettingKW(), cn.draw.from)
		*st = stall{lowestDrawnKW: st.lowestDrawnKW, minKW: min(st.minKW, limitKW)}
	}
	s.drewAt = cn.draw.at
}

// takesNothing reports whether the meter, or without one the status, shows no current under the present limit.
func (s *session) takesNothing(now time.Time) bool {
	cn := s.connector
	if cn.hasFreshDraw(now) && (cn.draw.at.After(s.limit.SetAt) || !cn.isSuspended()) {
		return cn.draw.kw <= idleKW && (cn.isSuspended() || cn.draw.from.Sub(s.limit.SetAt) >= profile.FollowTime)
	}
	return cn.isSuspended()
}

// watchStall tries one remedy after another for a vehicle that is offered current and gets none: a higher current,
// the same limit again, and for the charger's fault another strategy.
func (c *Core) watchStall(s *session) {
	cn, st, limit := s.connector, &s.stall, s.limit
	if limit.PreviousKW == 0 && limit.LimitKW > 0 {
		s.resumedAt = limit.SetAt
	}
	switch {
	case !s.wantsEnergy() || cn.status.State == ocpp.Charging && !cn.hasFreshDraw(c.now):
		st.since, st.isTrying = time.Time{}, false
		return
	case limit.LimitKW == 0, limit.LimitKW < s.profiles().LowestKW()-toleranceKW && cn.status.State != ocpp.SuspendedByCharger:
		return
	case s.profiles().IsSilent() || cn.profiles.IsChanging() || !s.takesNothing(c.now):
		return
	case c.now.Sub(model.Later(model.Later(limit.SetAt, st.triedAt), s.drewAt)) < stallPatience:
		return
	}
	if st.since.IsZero() {
		st.since = c.now
	}
	st.triedAt, st.refusedKW, st.isWithheld = c.now, max(st.refusedKW, limit.LimitKW), cn.status.State == ocpp.SuspendedByCharger
	switch trialKW := c.nextTrialKW(s); {
	case trialKW > 0:
		st.minKW, st.isTrying = trialKW, true
	case c.now.Sub(st.resentAt) > max(resendPause, st.resentAt.Sub(st.since)) && (st.isWithheld || s.failedToResume()):
		// Some chargers miss the first limit after a pause.
		st.resentAt, st.isTrying = c.now, st.isWithheld && st.resentAt.IsZero()
		cn.profiles.Resend()
	case st.isWithheld && s.profiles().TryAnother(profile.WithholdsCurrent):
		st.isTrying = true
	case st.lowestDrawnKW == 0 && !st.isWithheld && cn.isSteerable() && s.profiles().Outlet.KWPerAmp > 0:
		// It may be waiting for a timer of its own, and is left enough to start then.
		st.minKW, st.isTrying = c.ifItFitsKW(s, trialAmps[0]*s.profiles().Outlet.KWPerAmp), false
	default:
		st.minKW, st.isTrying = min(st.minKW, st.lowestDrawnKW), false
	}
}

// nextTrialKW is the next higher minimum that is worth trying, or 0. A vehicle that has refused a limit under which
// it once drew is full or asleep.
func (c *Core) nextTrialKW(s *session) float64 {
	st, outlet := &s.stall, &s.profiles().Outlet
	if st.lowestDrawnKW > 0 && st.refusedKW >= st.lowestDrawnKW-toleranceKW || !s.connector.isSteerable() {
		return 0
	}
	for i, amps := range trialAmps {
		kw := amps * outlet.KWPerAmp
		if outlet.KWPerAmp == 0 {
			kw = trialFractions[i] * outlet.MaxKW
		}
		if kw = c.ifItFitsKW(s, kw); kw > st.refusedKW+toleranceKW {
			return kw
		}
	}
	return 0
}

// ifItFitsKW returns the setting nearest to kw if the site could give it to this vehicle alone, and else 0.
func (c *Core) ifItFitsKW(s *session, kw float64) float64 {
	outlet, ledger := &s.profiles().Outlet, c.network.NewLedger()
	ledger.Reset(new(c.conditions(safety.Instant(c.now))))
	kw = s.profiles().SettingKW(kw + outlet.StepKW/2)
	if roomKW, _ := ledger.HeadroomKW(outlet); kw > roomKW+toleranceKW {
		return 0
	}
	return kw
}

// failedToResume reports whether a vehicle that charged before a pause has not woken after it.
func (s *session) failedToResume() bool {
	return !s.stall.since.IsZero() && !s.drewAt.IsZero() && s.drewAt.Before(s.resumedAt)
}

func (s *session) warnOfStall(now time.Time, warn warnFunc) {
	id, st, p := s.Charger, &s.stall, s.connector.profiles
	// A vehicle may take a while to start, so it is given longer than a charger that says it withholds.
	const vehiclePatience = time.Minute
	switch {
	case !s.wantsEnergy():
	case s.limit.RefusesRaises():
		warn(ChargerRefusesProfiles, id, "%s refuses higher limits; its max_amps in the site file may be too high", id)
	case !st.since.IsZero() && st.isWithheld || s.failedToResume():
		// A charger that withholds current after a pause may do so because of the pause, or for another reason.
		if st.isWithheld {
			warn(ChargerWithholdsCurrent, id, "%s has accepted a limit above 0, but gives no current", id)
		}
		if s.failedToResume() {
			warn(ResumeFailed, id, "the vehicle at %s has not woken after a pause; never_pause prevents that", id)
		}
	case !st.since.IsZero() && s.drewAt.IsZero() && now.Sub(st.since) >= vehiclePatience:
		warn(VehicleNotCharging, id, "the vehicle at %s is offered current and has taken none: it may be full, asleep or on a timer of its own", id)
	case p.IsFixed() && s.limit.LimitKW == 0 && now.Sub(s.limit.SetAt) >= vehiclePatience:
		warn(VehicleNotCharging, id, "the vehicle at %s gets no current: its charger can only be given a limit that is safe for ever, and there is no room for one", id)
	case s.limit.LimitKW == 0 && s.limit.TargetKW > 0 && s.profiles().IsAlwaysAtFull() && now.Sub(s.limit.SetAt) >= vehiclePatience:
		warn(VehicleNotCharging, id, "the vehicle at %s gets no current: chargers that are counted at full power leave no room", id)
	case s.limit.LimitKW == 0 && s.limit.TargetKW > 0 && !s.profiles().IsSilent() && now.Sub(model.Later(s.limit.SetAt, s.limit.TargetAt())) >= 2*vehiclePatience:
		warn(VehicleNotCharging, id, "the vehicle at %s gets no current: its room is still reserved for what other chargers may draw", id)
	}
}
