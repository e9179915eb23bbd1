package cell

import "time"

// The years in which a date is believed.
const (
	FirstYear = 1990
	LastYear  = 2099
)

// Order is that of day, month and year in a date of three numbers.
type Order string

// The orders in use.
const (
	DayFirst   Order = "dmy"
	MonthFirst Order = "mdy"
	YearFirst  Order = "ymd"
)

// Wall returns what the clock on the wall showed, as a time in UTC. It fails for a day that does not exist.
func (s *Stamp) Wall(order Order) (time.Time, bool) {
	year, month, day := s.Date[0], s.Date[1], s.Date[2]
	switch {
	case s.Separator == 0 || order == YearFirst:
	case order == DayFirst:
		day, year = year, day
	default:
		month, day, year = year, month, day
	}
	if year < 100 {
		year += 2000
	}
	date := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	return date.Add(s.Clock), s.HasDate && month >= 1 && month <= 12 && date.Day() == day
}

// Moment is where a time lies. Early and Late differ in the hour that autumn repeats.
type Moment struct {
	Early, Late time.Time
	// Wall is the time as written, in UTC.
	Wall time.Time
	// Skipped is set in the hour that spring leaves out; the time is then read as if the clock had not moved.
	Skipped bool
}

// Place finds when a zone's clocks showed a wall time.
func Place(wall time.Time, zone *time.Location) Moment {
	offsetAt := func(t time.Time) time.Duration {
		_, seconds := t.In(zone).Zone()
		return time.Duration(seconds) * time.Second
	}
	before, after := offsetAt(wall.Add(-24*time.Hour)), offsetAt(wall.Add(24*time.Hour))
	m := Moment{Early: wall.Add(-before).In(zone), Late: wall.Add(-after).In(zone), Wall: wall}
	if before == after {
		return m
	}
	earlyFits, lateFits := offsetAt(m.Early) == before, offsetAt(m.Late) == after
	if !lateFits {
		m.Late, m.Skipped = m.Early, !earlyFits
	} else if !earlyFits {
		m.Early = m.Late
	}
	return m
}

// AsEnd reads the time as the end of an interval. Publishers write the instant at which clocks change on either
// the old clock or the new, so that instant becomes one more meaning of both times.
func (m Moment) AsEnd() Moment {
	zone := m.Early.Location()
	if zone == time.UTC {
		return m
	}
	before := Place(m.Wall.Add(-time.Second), zone)
	switch {
	case before.Skipped:
	case m.Skipped:
		m.Early, m.Late, m.Skipped = before.Early.Add(time.Second), before.Late.Add(time.Second), false
	case before.Early.Before(before.Late):
		m.Early = before.Early.Add(time.Second)
	}
	return m
}

// NextDay is the same time of day on the day after.
func (m Moment) NextDay() Moment {
	const day = 24 * time.Hour
	if zone := m.Early.Location(); zone != time.UTC {
		return Place(m.Wall.Add(day), zone)
	}
	return Moment{Early: m.Early.Add(day), Late: m.Late.Add(day), Wall: m.Wall.Add(day)}
}
