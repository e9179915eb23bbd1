package reshape

import (
	"math"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

// Move maps the days of another year to recorded ones.
type Move struct {
	from, to days
	// Weeks is how far most days move.
	Weeks int
}

// NewMove plans to move sessions, of which there must be some, so that they begin in the given year. Keeping weekdays
// shifts dates by up to three days. From a fortnight on the dates are kept too, so that whole months stay whole:
// the days that then fall off one end are dropped, and those missing at the other repeat the next week's.
func NewMove(sessions []model.Session, year int) *Move {
	first, last := sessions[0].Arrival, sessions[len(sessions)-1].Arrival
	years := year - first.Year()
	m := &Move{from: arrivalDays(sessions), to: days{dayOf(first.AddDate(years, 0, 0)), sameDate(last, years)}}
	m.Weeks = int(math.Round(float64(m.to.first-m.from.first) / week))
	if m.from.count() < 2*week {
		m.to = days{m.from.first + week*m.Weeks, m.from.last + week*m.Weeks}
	}
	return m
}

// sameDate keeps the last of February the last, leap year or not.
func sameDate(t time.Time, years int) int {
	if next := t.AddDate(0, 0, 1); next.Day() == 1 {
		return dayOf(next.AddDate(years, 0, 0)) - 1
	}
	return dayOf(t.AddDate(years, 0, 0))
}

// back is how many days before a new day its recorded one lies.
func (m *Move) back(day int) int {
	if day > m.to.last || m.from.count() < 2*week {
		return week * m.Weeks
	}
	return day - m.from.nearest(day-week*m.Weeks)
}

// Sessions returns the moved sessions.
func (m *Move) Sessions(sessions []model.Session) []Stay {
	var stays []Stay
	recorded := byDay(sessions)
	for day := m.to.first; day <= m.to.last; day++ {
		back := m.back(day)
		for _, i := range recorded[day-back] {
			stay := Stay{shifted(sessions[i], back, 0), i}
			if back != week*m.Weeks {
				stay.ID += "-again"
			}
			stays = append(stays, stay)
		}
	}
	return inOrder(stays)
}

// Series returns the values of the recorded days for the span [from, to) of the moved ones, by quarter-hours.
func (m *Move) Series(values model.Series, from, to time.Time) model.Series {
	var moved model.Series
	for at := from.Truncate(model.DemandWindow); at.Before(to); at = at.Add(model.DemandWindow) {
		then := at.AddDate(0, 0, -m.back(dayOf(at)))
		moved = append(moved, model.Interval{Start: at, End: at.Add(model.DemandWindow), Value: values.Mean(then, then.Add(model.DemandWindow))})
	}
	return moved
}
