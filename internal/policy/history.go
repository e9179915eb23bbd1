package policy

import (
	"math"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
)

// History is how far back a Scheduler looks to foresee arrivals.
const History = daysRemembered * 24 * time.Hour

const (
	daysRemembered = 7
	// trendSpan is how far back the recent arrivals reach, which stand in for the coming ones on a day unlike any
	// remembered.
	trendSpan = 3 * time.Hour
)

// visit is a session as far as it is known.
type visit struct {
	arrival, departure time.Time
	kwh, maxKW         float64
	route              int
}

// steadyKW is the least that the visit asks of the network at its worst moment.
func (v *visit) steadyKW() float64 {
	return min(v.kwh/v.departure.Sub(v.arrival).Hours(), v.maxKW)
}

func (v *visit) update(vehicle *Vehicle, until time.Time) {
	v.departure, v.kwh = model.Later(vehicle.Departure, until), vehicle.DeliveredKWh
	if !math.IsInf(vehicle.NeedKWh, 1) {
		v.kwh += vehicle.NeedKWh
	}
	v.maxKW, v.route = min(vehicle.MaxKW, vehicle.Outlet.MaxKW), vehicle.Outlet.Route
}

// history holds the visits of the last days, in order of arrival.
type history struct {
	visits []*visit
}

func (h *history) add(v *visit) {
	h.visits = slices.Insert(h.visits, h.firstAfter(v.arrival), v)
}

func (h *history) forgetBefore(t time.Time) {
	for len(h.visits) > 0 && h.visits[0].arrival.Before(t) {
		h.visits = h.visits[1:]
	}
}

func (h *history) firstAfter(t time.Time) int {
	i, _ := slices.BinarySearchFunc(h.visits, t, func(v *visit, t time.Time) int {
		if v.arrival.After(t) {
			return 1
		}
		return -1
	})
	return i
}

// between returns the visits that began in (from, to].
func (h *history) between(from, to time.Time) []*visit {
	return h.visits[h.firstAfter(from):h.firstAfter(to)]
}

// future is one way in which arrivals may go on: past visits, moved forward by shift and scaled by weight.
type future struct {
	visits []*visit
	shift  time.Duration
	weight float64
}

// futures lists the arrivals that may come in (now, until]: those of each remembered day, and the last hours'
// once more as far as they were busier than the same hours of any such day.
func (h *history) futures(site *model.Site, now, until time.Time, into []future) []future {
	into = into[:0]
	local, usual := site.Local(now), 0
	for days := 1; days <= daysRemembered; days++ {
		then := local.AddDate(0, 0, -days)
		shift := now.Sub(then)
		into = append(into, future{h.between(then, model.Earlier(until.Add(-shift), now)), shift, 1})
		usual = max(usual, len(h.between(then.Add(-trendSpan), then)))
	}
	recent := h.between(now.Add(-trendSpan), now)
	// Vehicles that all came at once are no sign of more to come.
	if len(recent) > 0 {
		recent = h.between(recent[0].arrival, now)
	}
	if len(recent) > usual {
		for k := 1; k <= int(K("repeats", 1)); k++ {
			into = append(into, future{recent, trendSpan, K("trend", 1) * (1 - float64(usual)/float64(len(recent)))})
		}
	}
	return into
}

// Remember tells a new Scheduler of a session that has ended within the last History, so that a restart does not
// cost it what it knew of the site's days.
func (s *Scheduler) Remember(session *model.Session, outlet *grid.Outlet) {
	if session.Departure.After(session.Arrival) && session.EnergyKWh > 0 {
		s.history.add(&visit{session.Arrival, session.Departure, session.EnergyKWh, outlet.MaxKW, outlet.Route})
	}
}
