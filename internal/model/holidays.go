package model

import "time"

// Holidays is a set of calendar days. A nil one is empty.
type Holidays struct{ days map[calendarDay]bool }

type calendarDay struct {
	year  int
	month time.Month
	day   int
}

func dayOf(t time.Time) calendarDay {
	year, month, day := t.Date()
	return calendarDay{year, month, day}
}

// Add adds the day of t, read in its own location.
func (h *Holidays) Add(t time.Time) {
	if h.days == nil {
		h.days = map[calendarDay]bool{}
	}
	h.days[dayOf(t)] = true
}

// Has reports whether t, read in its own location, falls on a holiday.
func (h *Holidays) Has(t time.Time) bool { return h != nil && h.days[dayOf(t)] }

// Weekday is the day of the week that t counts as: a holiday counts as a Sunday.
func (h *Holidays) Weekday(t time.Time) time.Weekday {
	if h.Has(t) {
		return time.Sunday
	}
	return t.Weekday()
}
