package policy

import (
	"math"
	"slices"
	"sort"
	"time"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
)

// History is how far back a Scheduler looks to foresee arrivals.
const History = daysRemembered * day

const (
	day            = 24 * time.Hour
	daysRemembered = 7
	// trendSpan is how far back the recent arrivals reach, which stand in for the coming ones on a day unlike any
	// remembered.
	trendSpan = 3 * time.Hour
	// likelyShare of a future's steady load is expected to weigh on the peak. The rest can be moved out of its way,
	// or does not come, since most days are not the week's busiest.
	likelyShare = 0.5
	// Between these local hours a run of arrivals tends to go on; an evening's is followed by a quiet night.
	morningFrom, morningTo = 4, 12
)

// visit is a session as far as it is known.
type visit struct {
	arrival, departure time.Time
	kwh, maxKW         float64
	route              int
}

// steadyKW is the least that the visit asks of the network at its worst moment.
func (v *visit) steadyKW() float64 {
	return min(v.kwh/max(v.departure.Sub(v.arrival), time.Second).Hours(), v.maxKW)
}

func (v *visit) update(vehicle *Vehicle, until time.Time) {
	v.departure, v.kwh = model.Later(vehicle.Departure, until), vehicle.DeliveredKWh
	if vehicle.NeedKWh > 0 && !math.IsInf(vehicle.NeedKWh, 1) {
		v.kwh += vehicle.NeedKWh
	}
	v.maxKW, v.route = min(vehicle.MaxKW, vehicle.Outlet.MaxKW), vehicle.Outlet.Route
}

// Remember tells a new Scheduler of a session that has ended within the last History, so that a restart does not
// cost it what it knew of the site's days.
func (s *Scheduler) Remember(session *model.Session, outlet *grid.Outlet) {
	if session.Departure.After(session.Arrival) && session.EnergyKWh > 0 {
		s.history.add(&visit{session.Arrival, session.Departure, session.EnergyKWh, outlet.MaxKW, outlet.Route})
	}
}

// history holds the visits of the last days, in order of arrival.
type history struct {
	visits []*visit
	// distrust is what leaving a kWh to the very end of a stated stay is taken to cost, in typical prices.
	distrust float64
}

// left notes that a vehicle has gone without lostKWh that charging sooner would have given it. The distrust rises
// with each such loss and falls with every visit, so it settles where toleratedShare is lost, if it can.
func (h *history) left(v *visit, lostKWh float64) {
	const toleratedShare, step, most = 0.005, 2, 20
	if v.kwh > 0 {
		h.distrust = min(max(h.distrust+step*(lostKWh/v.kwh-toleratedShare), 0), most)
	}
}

func (h *history) add(v *visit) {
	h.visits = slices.Insert(h.visits, h.firstAfter(v.arrival), v)
}

func (h *history) forgetBefore(t time.Time) { h.visits = h.visits[h.firstAfter(t):] }

func (h *history) firstAfter(t time.Time) int {
	return sort.Search(len(h.visits), func(i int) bool { return h.visits[i].arrival.After(t) })
}

// between returns the visits that began in (from, to].
func (h *history) between(from, to time.Time) []*visit {
	return h.visits[h.firstAfter(from):h.firstAfter(to)]
}

// future is one way in which arrivals may go on: past visits, moved forward by shift.
type future struct {
	visits []*visit
	shift  time.Duration
	// possible scales the visits' load where energy is at stake, and likely where only money is.
	possible, likely float64
}

// futures lists the arrivals that may come within a span from now, a local time: those of each remembered day, and
// the last hours' once more as far as they were busier than the same hours of any such day.
func (h *history) futures(now time.Time, span time.Duration, into []future) []future {
	into = into[:0]
	usual := 0
	for days := 1; days <= daysRemembered; days++ {
		then := now.AddDate(0, 0, -days)
		into = append(into, future{h.between(then, model.Earlier(then.Add(span), now)), now.Sub(then), 1, likelyShare})
		usual = max(usual, len(h.between(then.Add(-trendSpan), then)))
	}
	recent := h.between(now.Add(-trendSpan), now)
	// Vehicles that all came at once are no sign of more to come.
	if len(recent) > 0 {
		recent = h.between(recent[0].arrival, now)
	}
	if len(recent) <= usual {
		return into
	}
	trend := future{visits: recent, shift: trendSpan, possible: 1 - float64(usual)/float64(len(recent))}
	if hour := now.Hour(); hour >= morningFrom && hour < morningTo {
		lastHour := min(len(h.between(now.Add(-time.Hour), now)), len(recent))
		trend.likely = likelyShare * trend.possible * float64(lastHour) / float64(len(recent))
	}
	return append(into, trend)
}

// usualPerHour is the median number of arrivals in an hour of the last day, or their rate while too little of it
// is known.
func (h *history) usualPerHour(now time.Time) float64 {
	if len(h.visits) == 0 {
		return 0
	}
	known := max(now.Sub(h.visits[0].arrival), time.Hour/4)
	if known < trendSpan {
		return float64(len(h.visits)) / known.Hours()
	}
	counts := make([]int, min(known, day)/time.Hour)
	for i := range counts {
		to := now.Add(-time.Duration(i) * time.Hour)
		counts[i] = len(h.between(to.Add(-time.Hour), to))
	}
	slices.Sort(counts)
	return float64(counts[len(counts)/2])
}

// daysAlike estimates how many more days of the month will be about as busy as the one that ends now, a local
// time: as large a share of them as of the days remembered.
func (h *history) daysAlike(now time.Time) float64 {
	const asBusyShare = 0.7
	var kwh [daysRemembered]float64
	for d := range kwh {
		to := now.Add(-time.Duration(d) * day)
		for _, v := range h.between(to.Add(-day), to) {
			kwh[d] += v.kwh
		}
	}
	alike := 0.0
	for _, earlier := range kwh[1:] {
		if earlier > asBusyShare*kwh[0] {
			alike++
		}
	}
	daysLeft := time.Date(now.Year(), now.Month()+1, 0, 0, 0, 0, 0, time.UTC).Day() - now.Day()
	return float64(daysLeft) * alike / (daysRemembered - 1)
}
