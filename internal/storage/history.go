package storage

import (
	"math"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

const (
	day = 24 * time.Hour
	// horizon is the number of demand windows that are planned: a day's.
	horizon = int(day / model.DemandWindow)
	// daysKept is how far back loads are remembered.
	daysKept = 21
)

var windowHours = model.DemandWindow.Hours()

// history is the site's mean load without the batteries, in each demand window of the last daysKept days.
type history struct {
	windows [(daysKept + 1) * horizon]pastWindow
}

type pastWindow struct {
	number     int64
	kWh, hours float64
}

func windowNumber(at time.Time) int64 { return at.Unix() / int64(model.DemandWindow.Seconds()) }

func (h *history) window(number int64) *pastWindow {
	count := int64(len(h.windows))
	return &h.windows[(number%count+count)%count]
}

func (h *history) add(from, to time.Time, kw float64) {
	for from.Before(to) {
		until, number := model.Earlier(from.Truncate(model.DemandWindow).Add(model.DemandWindow), to), windowNumber(from)
		w, hours := h.window(number), until.Sub(from).Hours()
		if w.number != number {
			*w = pastWindow{number: number}
		}
		w.kWh += kw * hours
		w.hours += hours
		from = until
	}
}

// meanKW reports false for a window that was not seen.
func (h *history) meanKW(number int64) (float64, bool) {
	w := h.window(number)
	if w.number != number || w.hours == 0 {
		return 0, false
	}
	return w.kWh / w.hours, true
}

func (h *history) highestKW() (kw float64) {
	for _, w := range h.windows {
		if w.hours > 0 {
			kw = max(kw, w.kWh/w.hours)
		}
	}
	return kw
}

// profile has a value for each window of the horizon.
type profile [horizon]float64

// similarDays appends the loads that followed this time of day on earlier days. A day is similar if it and the next
// are working days or not as today and tomorrow are; without any such, if only it is as today.
func (h *history) similarDays(days []profile, now time.Time, zone func(time.Time) time.Time) (_ []profile, coversTomorrow bool) {
	const most = 8
	local := zone(now)
	works := func(daysAgo int) bool {
		weekday := (int(local.Weekday()) - daysAgo + 7*daysKept) % 7
		return weekday != int(time.Saturday) && weekday != int(time.Sunday)
	}
	for _, both := range []bool{true, false} {
		for ago := 1; ago <= daysKept && len(days) < most; ago++ {
			if works(ago) != works(0) || both && works(ago-1) != works(-1) {
				continue
			}
			if loads, seen := h.dayFrom(windowNumber(local.AddDate(0, 0, -ago))); seen {
				days = append(days, loads)
			}
		}
		if len(days) > 0 {
			return days, both
		}
	}
	return days, false
}

// dayFrom bridges short gaps, such as a restart leaves, with the load before them.
func (h *history) dayFrom(first int64) (loads profile, seen bool) {
	const mostMissing = 8
	missing, lastKW := 0, 0.0
	for w := range loads {
		if kw, found := h.meanKW(first + int64(w)); found {
			lastKW = kw
		} else if missing++; missing > mostMissing {
			return loads, false
		}
		loads[w] = lastKW
	}
	return loads, true
}

// Loads returns the mean load in each demand window that is remembered before a time, with nil for those not seen.
// Given to Observe, they restore what has been learnt.
func (s *Smart) Loads(before time.Time) (first time.Time, kw []*float64) {
	kw = make([]*float64, daysKept*horizon)
	first = before.Truncate(model.DemandWindow).Add(-daysKept * day)
	for w := range kw {
		if mean, seen := s.history.meanKW(windowNumber(first) + int64(w)); seen {
			kw[w] = new(math.Round(mean*100) / 100)
		}
	}
	return first, kw
}
