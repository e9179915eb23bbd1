package transaction

import (
	"math"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/model"
)

const (
	// A register may rise by this much more than the rating allows: for high voltage, for a clock that is a little
	// off, and for a meter that counts whole kWh.
	ratingTolerance, clockTolerance, roundingKWh = 1.15, time.Minute, 1.0
	// A jump up to batteryKWh may be true energy under a wrong clock, so it is booked but doubted. A larger one is not booked.
	batteryKWh = 100
	// Reported power is trusted to tell a wrong unit once it adds up to leastReportedKWh, and across gaps up to longestGap.
	leastReportedKWh, longestGap = 0.05, 20 * time.Minute
)

// Doubt is something wrong with a charger's energy register, in words that follow "the energy register".
type Doubt string

// The doubts.
const (
	Jumped      Doubt = "rose faster than the charger can deliver; the session's energy is marked as doubtful"
	Implausible Doubt = "gave a value that cannot be true, which was left out"
	Rebased     Doubt = "moved to another count; the session's energy carries on from there"
	WrongUnit   Doubt = "is off by a factor of 1,000, which was corrected"
	Lagging     Doubt = "stands far below what the reported power adds up to"
)

// register is what is known of a session's energy register beyond its first and last value.
type register struct {
	// scale corrects a register whose every value is in the wrong unit; 0 stands for 1.
	scale float64
	// otherOriginsWh are values that it may count from, other than the session's first.
	otherOriginsWh []float64
	// roseAt is when the energy last rose.
	roseAt time.Time
	// suspect is the last value that fitted nothing, or nil. If the next one carries on from it, it was true.
	suspect *sample
	// reportedKWh adds up the reported power, which was powerKW at powerAt. It stood at reportedAtRiseKWh at roseAt.
	reportedKWh, reportedAtRiseKWh, powerKW float64
	powerAt                                 time.Time
}

// sample is the register at a time. energyKWh is the best guess at the session's energy then.
type sample struct {
	wh, energyKWh float64
	at            time.Time
}

// TrustedKWh is the session's energy less what is in doubt. A charge ends only on this.
func (s *Session) TrustedKWh() float64 { return s.EnergyKWh - s.DoubtfulKWh }

// addPower adds up the power that the charger reports, as a check on its register.
func (u *Update) addPower(s *Session, reading *ocpp.Reading, at time.Time) {
	r, kw := &s.register, reading.PowerW.Number/1000
	if !reading.PowerW.Known || kw < 0 || kw > 2*u.charger.MaxKW || at.Before(r.powerAt) {
		return
	}
	if gap := at.Sub(r.powerAt); gap <= longestGap {
		r.reportedKWh += (r.powerKW + kw) / 2 * gap.Hours()
	} else if gap = at.Sub(model.Later(s.Started, s.ReadAt)); r.powerAt.IsZero() && s.EnergyKWh == 0 && gap > 0 && gap <= longestGap {
		// The power before the first reading is a guess: good enough to fill a gap, but not to accuse the register.
		r.reportedAtRiseKWh -= kw * gap.Hours()
	}
	r.powerKW, r.powerAt = kw, at
}

// mostKWh is the most that a connector can deliver from one time to another.
func (u *Update) mostKWh(from, to time.Time) float64 {
	return ratingTolerance*u.charger.MaxKW*(max(to.Sub(from), 0)+clockTolerance+u.Outage).Hours() + roundingKWh
}

// ceilingKWh is the most that the session's energy can be at a time.
func (u *Update) ceilingKWh(s *Session, at time.Time) float64 {
	since := s.register.roseAt
	if since.IsZero() && s.EnergyKWh == 0 {
		since = s.Started
	} else if since.IsZero() {
		since = s.ReadAt
	}
	return s.EnergyKWh + u.mostKWh(since, at)
}

// continues reports whether a register value could be this session's at a time.
func (u *Update) continues(s *Session, registerWh ocpp.Value, at time.Time) bool {
	if !registerWh.Known || s.LastWh == nil {
		return true
	}
	gainKWh := (registerWh.Number - *s.LastWh) / 1000
	return gainKWh >= 0 && s.EnergyKWh+gainKWh <= u.ceilingKWh(s, at)
}

// meter takes in the energy register as it was at a time. Registers are absolute, so a reading that is repeated
// or overtaken adds nothing. Each is checked against the charger's rating and its reported power.
func (u *Update) meter(s *Session, wh float64, at time.Time, isFinal bool) {
	if s.FirstWh == nil {
		s.FirstWh = &wh
	}
	if s.StopReceived {
		return
	}
	u.correctScale(s, wh, at)
	r := &s.register
	energyKWh, ceilingKWh := r.energyKWh(wh, *s.FirstWh), u.ceilingKWh(s, at)
	isPlausible := func(kwh float64) bool { return kwh >= s.TrustedKWh() && kwh <= ceilingKWh }
	switch {
	case energyKWh < s.EnergyKWh && !isFinal && at.Before(model.Later(s.ReadAt, s.Started)):
		return
	case isPlausible(energyKWh), isFinal && energyKWh > 0 && energyKWh <= ceilingKWh && s.TrustedKWh()-energyKWh <= max(roundingKWh, s.EnergyKWh/20):
		s.LastWh = &wh
		u.accept(s, energyKWh, at)
		return
	case energyKWh >= -roundingKWh && energyKWh < s.EnergyKWh && !isFinal && *s.FirstWh > 0:
		// An earlier value again, or one that is rounded otherwise.
		return
	}
	if kwh, doubt, isFound := s.reinterpret(wh, isPlausible); isFound {
		u.doubt(doubt)
		u.accept(s, kwh, at)
		return
	}
	switch likelyKWh := s.TrustedKWh() + r.reportedKWh - r.reportedAtRiseKWh; {
	case r.suspect != nil && wh > r.suspect.wh && r.energyKWh(wh, r.suspect.wh) <= u.mostKWh(r.suspect.at, at):
		u.rebase(s, wh, at)
	case energyKWh > ceilingKWh && energyKWh <= ceilingKWh+batteryKWh:
		u.doubt(Jumped)
		s.LastWh = &wh
		u.accept(s, energyKWh, at)
		s.DoubtfulKWh = energyKWh - min(likelyKWh, ceilingKWh)
	default:
		// A passing 0 is common, and harmless.
		if wh != 0 {
			u.doubt(Implausible)
		}
		r.suspect = &sample{wh, min(likelyKWh, ceilingKWh) + s.DoubtfulKWh, at}
	}
}

func (r *register) energyKWh(wh, originWh float64) float64 {
	if r.scale != 0 {
		return (wh - originWh) * r.scale / 1000
	}
	return (wh - originWh) / 1000
}

// correctScale notices a register whose every value is in kWh or mWh, by the power that is reported beside it or
// by a second rise in a row that is a thousand times too large.
func (u *Update) correctScale(s *Session, wh float64, at time.Time) {
	const mostLifetimeKWh = 3e6
	r := &s.register
	if r.scale != 0 {
		return
	}
	energyKWh, ceilingKWh := r.energyKWh(wh, *s.FirstWh), u.ceilingKWh(s, at)
	isNearReported := func(kwh, slackKWh float64) bool {
		return r.reportedKWh >= leastReportedKWh && kwh >= r.reportedKWh/2 && kwh <= 2*r.reportedKWh+slackKWh
	}
	risesTooFast := r.suspect != nil && r.energyKWh(wh, r.suspect.wh) > u.mostKWh(r.suspect.at, at) && r.suspect.wh > *s.FirstWh
	switch {
	case wh < mostLifetimeKWh && isNearReported(energyKWh*1000, 2*roundingKWh) && (wh != math.Trunc(wh) || r.reportedKWh >= 2*roundingKWh):
		r.scale = 1000
	case energyKWh > ceilingKWh && energyKWh/1000 <= ceilingKWh && (isNearReported(energyKWh/1000, 0) || risesTooFast):
		r.scale = 0.001
		s.DoubtfulKWh = s.EnergyKWh
	default:
		return
	}
	u.doubt(WrongUnit)
}

// reinterpret looks for another reading of a value that makes it plausible.
func (s *Session) reinterpret(wh float64, isPlausible func(kwh float64) bool) (kwh float64, _ Doubt, isFound bool) {
	r := &s.register
	// This one value is in kWh, and may have lost its decimals.
	if kwh = r.energyKWh(wh*1000, *s.FirstWh); wh > 0 && *s.FirstWh > 1000*roundingKWh && isPlausible(max(kwh, min(kwh+roundingKWh, s.EnergyKWh))) {
		return max(kwh, s.EnergyKWh), WrongUnit, true
	}
	for i, originWh := range r.otherOriginsWh {
		if kwh = r.energyKWh(wh, originWh); wh > 0 && isPlausible(kwh) {
			// Only the first and last value are stored, so they must be of the count that is in use.
			r.otherOriginsWh[i], s.FirstWh, s.LastWh = *s.FirstWh, &originWh, &wh
			return kwh, Rebased, true
		}
	}
	// The first value was in kWh.
	if kwh = r.energyKWh(wh, *s.FirstWh*1000); *s.FirstWh > 0 && isPlausible(kwh) {
		s.FirstWh, s.LastWh = new(*s.FirstWh*1000), &wh
		return kwh, WrongUnit, true
	}
	// Some chargers count from 0 within a transaction, and over their lifetime at its start and end.
	kwh = r.energyKWh(wh, 0)
	return kwh, "", wh < *s.FirstWh && isPlausible(kwh)
}

// rebase follows a register that has carried on from its suspect value: it was reset or replaced, or the
// session's first value was wrong.
func (u *Update) rebase(s *Session, wh float64, at time.Time) {
	r := &s.register
	originWh := r.suspect.wh - r.suspect.energyKWh/r.energyKWh(1, 0)
	if sinceResetKWh := r.energyKWh(r.suspect.wh, 0); s.EnergyKWh+sinceResetKWh <= u.ceilingKWh(s, r.suspect.at) && sinceResetKWh > 0 {
		originWh = -s.EnergyKWh / r.energyKWh(1, 0)
	}
	r.otherOriginsWh = []float64{*s.FirstWh}
	s.FirstWh, s.LastWh = &originWh, &wh
	u.doubt(Rebased)
	u.accept(s, r.energyKWh(wh, originWh), at)
}

// accept makes a checked value the session's energy.
func (u *Update) accept(s *Session, energyKWh float64, at time.Time) {
	r := &s.register
	if energyKWh < s.EnergyKWh {
		s.DoubtfulKWh = 0
	}
	if energyKWh != s.EnergyKWh {
		r.roseAt, r.reportedAtRiseKWh = model.Later(r.roseAt, at), r.reportedKWh
	}
	if r.suspect = nil; r.reportedKWh > 2*energyKWh+3*roundingKWh {
		u.doubt(Lagging)
	}
	u.book(s, energyKWh, at)
}

func (u *Update) doubt(doubt Doubt) {
	if doubt != "" {
		u.Doubt = doubt
	}
}
