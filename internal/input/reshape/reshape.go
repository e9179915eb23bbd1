// Package reshape moves recorded sessions to another year, and scales them for growth. Both work by whole days on
// the wall clock, so that each stay keeps its weekday and time of day.
package reshape

import (
	"math"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

const (
	week          = 7
	secondsPerDay = 24 * 60 * 60
)

// Stay is a session, with the index of the recorded one that it was made from.
type Stay struct {
	model.Session
	Origin int
}

// dayOf numbers the day of t, read in its own location.
func dayOf(t time.Time) int {
	year, month, day := t.Date()
	return int(time.Date(year, month, day, 0, 0, 0, 0, time.UTC).Unix() / secondsPerDay)
}

// days is a range of them, both ends included.
type days struct{ first, last int }

// arrivalDays needs sessions in order of arrival, as everything here does.
func arrivalDays(sessions []model.Session) days {
	return days{dayOf(sessions[0].Arrival), dayOf(sessions[len(sessions)-1].Arrival)}
}

func (d days) count() int { return d.last - d.first + 1 }

// nearest returns the closest day in the range that has the same weekday. The range must be a week or more.
func (d days) nearest(day int) int {
	if day < d.first {
		return day + week*int(math.Ceil(float64(d.first-day)/week))
	}
	return day - week*int(math.Ceil(float64(max(day-d.last, 0))/week))
}

func byDay(sessions []model.Session) map[int][]int {
	indexes := map[int][]int{}
	for i := range sessions {
		day := dayOf(sessions[i].Arrival)
		indexes[day] = append(indexes[day], i)
	}
	return indexes
}

// shifted keeps a stay's length, so that a clock change cannot make it too short for its energy.
func shifted(s model.Session, days int, extra time.Duration) model.Session {
	by := s.Arrival.AddDate(0, 0, days).Add(extra).Sub(s.Arrival)
	s.Arrival, s.Departure = s.Arrival.Add(by), s.Departure.Add(by)
	if !s.StatedDeparture.IsZero() {
		s.StatedDeparture = s.StatedDeparture.Add(by)
	}
	return s
}

func inOrder(stays []Stay) []Stay {
	slices.SortStableFunc(stays, func(a, b Stay) int { return a.Arrival.Compare(b.Arrival) })
	return stays
}
