package sizing

import (
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

// Coverage is how much of a year a study's sessions stand for.
type Coverage struct {
	// From is the midnight before the first arrival and To that after the last, or the edges of their months where
	// only a long weekend lies between.
	From, To time.Time
	// Days lie between them, in Months calendar months.
	Days, Months int
}

// CoverageOf needs at least one session.
func CoverageOf(sessions []model.Session, tariff *model.Tariff) Coverage {
	byArrival := func(a, b model.Session) int { return a.Arrival.Compare(b.Arrival) }
	first, last := tariff.Local(slices.MinFunc(sessions, byArrival).Arrival), tariff.Local(slices.MaxFunc(sessions, byArrival).Arrival)
	c := Coverage{From: midnight(first), To: midnight(last).AddDate(0, 0, 1), Months: tariff.Month(last) - tariff.Month(first) + 1}
	if start, end := monthStart(first), monthStart(last).AddDate(0, 1, 0); mayBeIdle(start, c.From) && mayBeIdle(c.To, end) {
		c.From, c.To = start, end
	}
	c.Days = daysBetween(c.From, c.To)
	return c
}

// mayBeIdle reports whether a span has at most one working day, which may be a holiday.
func mayBeIdle(from, to time.Time) bool {
	working := 0
	for day := from; day.Before(to); day = day.AddDate(0, 0, 1) {
		if day.Weekday() != time.Saturday && day.Weekday() != time.Sunday {
			working++
		}
	}
	return working <= 1
}

// IsOneYear reports whether the figures need no scaling.
func (c Coverage) IsOneYear() bool { return c.To.Equal(c.From.AddDate(1, 0, 0)) && c.Months == 12 }

// Yearly scales what goes by the day, such as energy, to a year.
func (c Coverage) Yearly(amount float64) float64 {
	if c.IsOneYear() {
		return amount
	}
	return amount * 365 / float64(c.Days)
}

// YearlyBill scales energy by the day, and demand charges by the month.
func (c Coverage) YearlyBill(energyCost, demandCost float64) float64 {
	return c.Yearly(energyCost) + demandCost*12/float64(c.Months)
}

func midnight(t time.Time) time.Time {
	return time.Date(t.Year(), t.Month(), t.Day(), 0, 0, 0, 0, t.Location())
}

func monthStart(t time.Time) time.Time {
	return time.Date(t.Year(), t.Month(), 1, 0, 0, 0, 0, t.Location())
}

func daysBetween(from, to time.Time) int {
	return int((to.Sub(from) + 12*time.Hour) / (24 * time.Hour))
}

// leastPeriods are needed to speak of a spread.
const leastPeriods = 3

// split sorts sessions into the whole months that they arrive in, or into whole weeks where months are too few.
// It returns none where weeks are too few too.
func (c Coverage) split(sessions []model.Session) (periods [][]model.Session, unit string) {
	firstMonth := monthStart(c.From.AddDate(0, 0, -1)).AddDate(0, 1, 0)
	if periods = c.cut(sessions, firstMonth, 1, 0); len(periods) >= leastPeriods {
		return periods, "month"
	}
	if periods = c.cut(sessions, c.From, 0, 7); len(periods) >= leastPeriods {
		return periods, "week"
	}
	return nil, ""
}

func (c Coverage) cut(sessions []model.Session, from time.Time, months, days int) (periods [][]model.Session) {
	for to := from.AddDate(0, months, days); !to.After(c.To); from, to = to, to.AddDate(0, months, days) {
		var period []model.Session
		for i := range sessions {
			if arrival := sessions[i].Arrival; !arrival.Before(from) && arrival.Before(to) {
				period = append(period, sessions[i])
			}
		}
		if len(period) > 0 {
			periods = append(periods, period)
		}
	}
	return periods
}
