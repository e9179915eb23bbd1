package model

import "time"

const minutesPerDay = 24 * 60

// Period is a recurring stretch of local clock time. Its zero value is "always".
type Period struct {
	// Months has bit m set for time.Month(m); 0 means every month.
	Months uint16
	// Days has bit d set for time.Weekday(d); 0 means every day.
	Days uint8
	// FromMinute and ToMinute count from midnight. The span may cross midnight; equal values mean all day.
	FromMinute, ToMinute int
	// Holidays count as Sundays. It may be nil.
	Holidays *Holidays
}

// Contains reports whether t, read in its own location, lies in the period. Month and day are those of t
// itself, also in a span that began the evening before.
func (p Period) Contains(t time.Time) bool {
	if !p.inMonth(t.Month()) {
		return false
	}
	if p.Days != 0 && p.Days&(1<<p.Holidays.Weekday(t)) == 0 {
		return false
	}
	from, to := p.FromMinute%minutesPerDay, p.ToMinute%minutesPerDay
	if from == to {
		return true
	}
	minute := minuteOfDay(t)
	if from < to {
		return minute >= from && minute < to
	}
	return minute >= from || minute < to
}

func (p Period) inMonth(month time.Month) bool { return p.Months == 0 || p.Months&(1<<month) != 0 }

// NextChange returns the first instant after t at which Contains may give another answer.
func (p Period) NextChange(t time.Time) time.Time {
	minute := minuteOfDay(t)
	next := minutesPerDay
	for _, edge := range [...]int{p.FromMinute, p.ToMinute} {
		if edge > minute && edge < next {
			next = edge
		}
	}
	intoMinute := time.Duration(t.Second())*time.Second + time.Duration(t.Nanosecond())
	change := t.Add(time.Duration(next-minute)*time.Minute - intoMinute)
	// A clock change moves the local time under us, so look again from there.
	if _, zoneEnd := t.ZoneBounds(); zoneEnd.After(t) && zoneEnd.Before(change) {
		return zoneEnd
	}
	return change
}

func minuteOfDay(t time.Time) int {
	hour, minute, _ := t.Clock()
	return hour*60 + minute
}

// Earlier returns the earlier of two times.
func Earlier(a, b time.Time) time.Time {
	if b.Before(a) {
		return b
	}
	return a
}

// Later returns the later of two times.
func Later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}
