// Package forecast says what a site can expect, from what it has seen.
package forecast

import (
	"slices"
	"sort"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

// Span is how far back a History reaches.
const Span = daysRemembered * day

const (
	day            = 24 * time.Hour
	daysRemembered = 7
	// TrendSpan is how far back the recent arrivals reach, which stand in for the coming ones on a day unlike any
	// remembered.
	TrendSpan = 3 * time.Hour
	// likelyShare of a future's steady load is expected to weigh on the peak. The rest can be moved out of its way,
	// or does not come, since most days are not the week's busiest.
	likelyShare = 0.5
	// Between these local hours a run of arrivals tends to go on; an evening's is followed by a quiet night.
	morningFrom, morningTo = 4, 12
)

// Visit is a session as far as it is known.
type Visit struct {
	Arrival, Departure time.Time
	KWh, MaxKW         float64
	Route              int
}

// SteadyKW is the least that the visit asks of the network at its worst moment.
func (v *Visit) SteadyKW() float64 {
	return min(v.KWh/max(v.Departure.Sub(v.Arrival), time.Second).Hours(), v.MaxKW)
}

// History holds the visits of the last days, in order of arrival.
type History struct {
	Visits []*Visit
	// Distrust is what leaving a kWh to the very end of a stated stay is taken to cost, in typical prices.
	Distrust float64
}

// Left notes that a vehicle has gone without lostKWh that charging sooner would have given it. The distrust rises
// with each such loss and falls with every visit, so it settles where toleratedShare is lost, if it can.
func (h *History) Left(v *Visit, lostKWh float64) {
	const toleratedShare, step, most = 0.005, 2, 20
	if v.KWh > 0 {
		h.Distrust = min(max(h.Distrust+step*(lostKWh/v.KWh-toleratedShare), 0), most)
	}
}

// Add records a visit, which its caller may go on updating.
func (h *History) Add(v *Visit) {
	h.Visits = slices.Insert(h.Visits, h.firstAfter(v.Arrival), v)
}

// ForgetBefore drops the visits that began by t.
func (h *History) ForgetBefore(t time.Time) { h.Visits = h.Visits[h.firstAfter(t):] }

func (h *History) firstAfter(t time.Time) int {
	return sort.Search(len(h.Visits), func(i int) bool { return h.Visits[i].Arrival.After(t) })
}

// Between returns the visits that began in (from, to].
func (h *History) Between(from, to time.Time) []*Visit {
	return h.Visits[h.firstAfter(from):h.firstAfter(to)]
}

// Future is one way in which arrivals may go on: past visits, moved forward by shift.
type Future struct {
	Visits []*Visit
	Shift  time.Duration
	// Possible scales the visits' load where energy is at stake, and likely where only money is.
	Possible, Likely float64
}

// Futures lists the arrivals that may come within a span from now, a local time: those of each remembered day, and
// the last hours' once more as far as they were busier than the same hours of any such day.
func (h *History) Futures(now time.Time, span time.Duration, into []Future) []Future {
	into = into[:0]
	usual := 0
	for days := 1; days <= daysRemembered; days++ {
		then := now.AddDate(0, 0, -days)
		into = append(into, Future{h.Between(then, model.Earlier(then.Add(span), now)), now.Sub(then), 1, likelyShare})
		usual = max(usual, len(h.Between(then.Add(-TrendSpan), then)))
	}
	recent := h.Between(now.Add(-TrendSpan), now)
	// Vehicles that all came at once are no sign of more to come.
	if len(recent) > 0 {
		recent = h.Between(recent[0].Arrival, now)
	}
	if len(recent) <= usual {
		return into
	}
	trend := Future{Visits: recent, Shift: TrendSpan, Possible: 1 - float64(usual)/float64(len(recent))}
	if hour := now.Hour(); hour >= morningFrom && hour < morningTo {
		lastHour := min(len(h.Between(now.Add(-time.Hour), now)), len(recent))
		trend.Likely = likelyShare * trend.Possible * float64(lastHour) / float64(len(recent))
	}
	return append(into, trend)
}

// UsualPerHour is the median number of arrivals in an hour of the last day, or their rate while too little of it
// is known.
func (h *History) UsualPerHour(now time.Time) float64 {
	if len(h.Visits) == 0 {
		return 0
	}
	known := max(now.Sub(h.Visits[0].Arrival), time.Hour/4)
	if known < TrendSpan {
		return float64(len(h.Visits)) / known.Hours()
	}
	counts := make([]int, min(known, day)/time.Hour)
	for i := range counts {
		to := now.Add(-time.Duration(i) * time.Hour)
		counts[i] = len(h.Between(to.Add(-time.Hour), to))
	}
	slices.Sort(counts)
	return float64(counts[len(counts)/2])
}

// DaysAlike estimates how many more days of the month will be about as busy as the one that ends now, a local
// time: as large a share of them as of the days remembered.
func (h *History) DaysAlike(now time.Time) float64 {
	const asBusyShare = 0.7
	var kwh [daysRemembered]float64
	for d := range kwh {
		to := now.Add(-time.Duration(d) * day)
		for _, v := range h.Between(to.Add(-day), to) {
			kwh[d] += v.KWh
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
