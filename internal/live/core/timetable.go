package core

import (
	"cmp"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
)

const (
	// A vehicle that is plugged in again within replugWithin has only changed chargers, and keeps what it has taken.
	replugWithin = time.Hour
	// A request for a state of charge follows the readings once they ask for this many points more, or fewer. Readings
	// come in whole points, and every change plans the site again.
	raiseAtPercent, lowerAtPercent = 0.25, 1.5
	// The last nearlyPercent of a request may be too little for a charger's lowest limit, and so never come.
	nearlyPercent = 0.1
	// nothingKWh is the request of a vehicle that needs nothing, since 0 would mean that nobody has said.
	nothingKWh = policy.FullKWh / 2
)

// duty is the departure that a known vehicle's session is charged for.
type duty struct {
	// departure is zero where the timetable has none. It is looked up again at reviewAt.
	departure model.Departure
	reviewAt  time.Time
	// carriedKWh was delivered for the same departure by the session before.
	carriedKWh float64
	// lastSoC was first read when the session stood at lastSoCAtKWh.
	lastSoC      ocpp.Value
	lastSoCAtKWh float64
}

// followTimetable sets a session's request, unless a person has set one that still holds.
func (c *Core) followTimetable(s *session) {
	if s.soc != s.lastSoC {
		s.lastSoC, s.lastSoCAtKWh = s.soc, s.EnergyKWh
	}
	if s.known != nil && !c.now.Before(s.reviewAt) {
		s.departure, _ = s.known.Timetable.Due(c.site.Local(c.now))
		s.reviewAt, s.carriedKWh = cmp.Or(s.departure.At, c.now).Add(model.DepartureGrace), 0
		if last := c.fleet.visits[s.Vehicle]; last.Departure.Equal(s.departure.At) && s.Started.Sub(last.Ended) < replugWithin {
			s.carriedKWh = last.DeliveredKWh
		}
	}
	request := &s.Request
	isPersonal := request.Source == model.SourceDriver || request.Source == model.SourceOperator
	switch {
	case isPersonal && (request.Departure.IsZero() || c.now.Sub(request.Departure) < model.DepartureGrace):
	case s.departure.At.IsZero():
		if request.Source == model.SourceTimetable {
			*request = model.Request{}
		}
	case request.Source != model.SourceTimetable || !request.Departure.Equal(s.departure.At) || s.isOutdated(s.dutyKWh()):
		*request = model.Request{Source: model.SourceTimetable, Departure: s.departure.At, EnergyKWh: s.dutyKWh()}
	}
}

// kWhPerPercent is 0 unless both the battery's size and its state of charge are known.
func (s *session) kWhPerPercent() float64 {
	if s.known == nil || !s.soc.Known {
		return 0
	}
	return s.known.KWhPerPercent(s.connector.charger.spec.Wiring.Kind)
}

// dutyKWh is what the timetable asks of the whole session. It is 0 where that is a state of charge which the charger
// does not report, so that the vehicle charges promptly until it stops by itself.
func (s *session) dutyKWh() float64 {
	stated, perPercent := 0.0, s.kWhPerPercent()
	if s.departure.EnergyKWh > 0 {
		stated = max(s.departure.EnergyKWh-s.carriedKWh, nothingKWh)
	}
	if perPercent == 0 {
		return stated
	}
	missingPercent := cmp.Or(s.departure.SoCPercent, 100) - s.soc.Number
	kwh := s.lastSoCAtKWh + max(missingPercent, 0)*perPercent
	if missingPercent > 0 && s.EnergyKWh >= kwh-nearlyPercent*perPercent {
		// More was lost than assumed. Only one point is added, in case the readings have stopped.
		kwh += perPercent
	}
	if s.departure.SoCPercent == 0 {
		kwh = min(kwh, stated)
	}
	return max(kwh, nothingKWh)
}

// isOutdated reports whether the timetable's request should change to an energy.
func (s *session) isOutdated(kwh float64) bool {
	perPercent, change := s.kWhPerPercent(), kwh-s.Request.EnergyKWh
	if perPercent == 0 {
		// After a restart, the request that was worked out from earlier readings is the better one.
		return change != 0 && (s.departure.SoCPercent == 0 || s.Request.EnergyKWh == 0)
	}
	isMet := func(kwh float64) bool { return kwh-s.EnergyKWh <= policy.FullKWh }
	return s.Request.EnergyKWh == 0 || isMet(kwh) != isMet(s.Request.EnergyKWh) ||
		change > raiseAtPercent*perPercent || -change > lowerAtPercent*perPercent
}
