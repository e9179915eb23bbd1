package scheduler

import (
	"math"

	"github.com/evenwatt/evenwatt/internal/forecast"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
)

// record tells the forecasts how a visit stands, and gives the vehicle the forecast of its stay.
func (s *Scheduler) record(m *memory, seen *policy.Vehicle) {
	var visit *forecast.Visit
	if s.config.IsTrial {
		visit = &forecast.Visit{Arrival: seen.Arrival}
	} else {
		visit = s.config.Forecast.Open(seen.ID, seen.Arrival)
	}
	visit.Driver, visit.Route, visit.Timetabled = seen.Driver, seen.Outlet.Route, seen.Timetabled
	visit.Departure, visit.KWh = model.Later(seen.Departure, s.view.To), seen.DeliveredKWh
	visit.MaxKW, visit.TaperHours = min(m.ratedKW, m.ownMaxKW), m.taperHours
	// What a pause keeps from a vehicle is not the policy's doing.
	visit.Full, visit.StatedDeparture = m.stopped || seen.Paused || !(seen.NeedKWh > policy.FullKWh), seen.Departure
	if !math.IsInf(seen.NeedKWh, 1) {
		visit.StatedKWh = seen.DeliveredKWh + max(seen.NeedKWh, 0)
	}
	if !visit.Full && visit.MaxKW > 0 {
		m.stay = s.config.Forecast.Stay(visit, s.view.From, m.stay)
		seen.Stay = m.stay
	}
	// A vehicle that has stopped drawing is most likely full. It keeps its charger's minimum where there is room, but
	// that must not count against the peak, which others are waiting under.
	if m.stopped && math.IsInf(seen.NeedKWh, 1) && s.mayWaitForMoney() {
		seen.MaxKW = min(seen.MaxKW, probeKW)
	}
}

func (s *Scheduler) mayWaitForMoney() bool {
	return s.config.Forecast.MissableShare(&s.config.Network.Site().Care, s.view.From) > 0
}
