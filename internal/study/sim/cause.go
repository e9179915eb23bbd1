package sim

import (
	"cmp"
	"slices"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
)

// heldBack is the energy that a limit kept from a vehicle which was ready to take it.
type heldBack struct {
	limit grid.Limit
	kwh   float64
}

func (s *stay) holdBack(limit grid.Limit, kwh float64) {
	for i := range s.held {
		if s.held[i].limit == limit {
			s.held[i].kwh += kwh
			return
		}
	}
	s.held = append(s.held, heldBack{limit, kwh})
}

// explain gives a departing vehicle that is short the cause of the larger part of its shortfall.
func (r *run) explain(stay *stay) {
	session, outcome := &r.sessions[stay.session], &r.tally.result.Outcomes[stay.session]
	if model.Served(session.EnergyKWh, outcome.DeliveredKWh) {
		return
	}
	behaviour := &r.scenario.Behaviour
	ratedKW := min(session.MaxKW, r.outlets[stay.session].MaxKW)
	halfShortKWh := (session.EnergyKWh - outcome.DeliveredKWh) / 2
	explainedBy := func(hours float64) bool { return session.EnergyKWh-ratedKW*hours >= halfShortKWh }
	stayHours := session.Departure.Sub(session.Arrival).Hours()
	earlyHours := earlyBy(&r.told[stay.session], session).Hours()
	var worst heldBack
	if len(stay.held) > 0 {
		worst = slices.MaxFunc(stay.held, func(a, b heldBack) int { return cmp.Compare(a.kwh, b.kwh) })
	}
	switch {
	case explainedBy(stayHours + earlyHours):
		outcome.Cause = StayTooShort
	case explainedBy(stayHours):
		outcome.Cause = LeftEarly
	case r.scenario.Chargers != nil && explainedBy(stayHours-outcome.Waited.Hours()):
		outcome.Cause = Queued
	case worst.kwh >= halfShortKWh:
		outcome.Cause, outcome.Limit = AtLimit, worst.limit
	case earlyHours > 0:
		outcome.Cause = LeftEarly
	case behaviour.TaperShare+behaviour.LossShare > 0:
		outcome.Cause = Tapered
	case worst.kwh > 0:
		outcome.Cause, outcome.Limit = AtLimit, worst.limit
	default:
		outcome.Cause = Deferred
	}
}
