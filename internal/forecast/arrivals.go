package forecast

import (
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

const (
	daysRemembered = 7
	// Week is how far back the scenarios of arrivals reach.
	Week = daysRemembered * day
	// TrendSpan is how far back the recent arrivals reach, which stand in for the coming ones on a day unlike any
	// remembered.
	TrendSpan = 3 * time.Hour
	// Of the busiest scenario's load, likelyShare is expected to weigh on the bill. The rest can be moved out of the
	// way, or does not come, since most days are not the week's busiest.
	likelyShare = 0.5
	// Between these local hours a run of arrivals tends to go on; an evening's is followed by a quiet night.
	morningFrom, morningTo = 4, 12
)

// Scenario is one way in which arrivals may go on: past visits, moved forward by Shift.
type Scenario struct {
	Visits []*Visit
	Shift  time.Duration
	// Possible scales the visits' load where energy is at stake, and Likely where only money is.
	Possible, Likely float64
}

// Scenarios lists the arrivals that may come within a span from now, a local time: those of each remembered day, and
// the last hours' once more as far as they were busier than the same hours of any such day.
func (s *Site) Scenarios(now time.Time, span time.Duration, into []Scenario) []Scenario {
	into = into[:0]
	usual := 0
	for days := 1; days <= daysRemembered; days++ {
		then := now.AddDate(0, 0, -days)
		into = append(into, Scenario{s.between(then, model.Earlier(then.Add(span), now)), now.Sub(then), 1, likelyShare})
		usual = max(usual, len(s.between(then.Add(-TrendSpan), then)))
	}
	recent := s.between(now.Add(-TrendSpan), now)
	// Vehicles that all came at once are no sign of more to come.
	if len(recent) > 0 {
		recent = s.between(recent[0].Arrival, now)
	}
	if len(recent) <= usual {
		return into
	}
	trend := Scenario{Visits: recent, Shift: TrendSpan, Possible: 1 - float64(usual)/float64(len(recent))}
	if hour := now.Hour(); hour >= morningFrom && hour < morningTo {
		lastHour := min(len(s.between(now.Add(-time.Hour), now)), len(recent))
		trend.Likely = likelyShare * trend.Possible * float64(lastHour) / float64(len(recent))
	}
	return append(into, trend)
}

// UsualPerHour is the median number of arrivals in an hour of the last day, or their rate while too little of it
// is known.
func (s *Site) UsualPerHour(now time.Time) float64 {
	if len(s.visits) == 0 {
		return 0
	}
	known := max(now.Sub(s.visits[0].Arrival), time.Hour/4)
	if known < TrendSpan {
		return float64(len(s.visits)) / known.Hours()
	}
	counts := make([]int, min(known, day)/time.Hour)
	for i := range counts {
		to := now.Add(-time.Duration(i) * time.Hour)
		counts[i] = len(s.between(to.Add(-time.Hour), to))
	}
	slices.Sort(counts)
	return float64(counts[len(counts)/2])
}

// DaysAlike estimates how many more days of the month will be about as busy as the one that ends now, a local
// time: as large a share of them as of the days remembered.
func (s *Site) DaysAlike(now time.Time) float64 {
	const asBusyShare = 0.7
	var kwh [daysRemembered]float64
	for d := range kwh {
		to := now.Add(-time.Duration(d) * day)
		for _, v := range s.between(to.Add(-day), to) {
			kwh[d] += max(v.KWh, v.StatedKWh)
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

// Arrivals counts the visits that began in (from, to].
func (s *Site) Arrivals(from, to time.Time) int { return len(s.between(from, to)) }
