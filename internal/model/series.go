package model

import (
	"sort"
	"time"
)

// Interval is a value that holds from Start up to End.
type Interval struct {
	Start, End time.Time
	Value      float64
}

// Series is a step function: intervals in order, without overlap, perhaps with gaps.
type Series []Interval

// Span returns the start of the first interval and the end of the last, or zero times for an empty series.
func (s Series) Span() (from, to time.Time) {
	if len(s) == 0 {
		return from, to
	}
	return s[0].Start, s[len(s)-1].End
}

// Mean returns the mean over [from, to). Where the series has no value it repeats the latest day before that
// has one, or else its nearest value. An empty series is 0 everywhere.
func (s Series) Mean(from, to time.Time) float64 {
	if len(s) == 0 {
		return 0
	}
	return meanOfSteps(from, to, s.step)
}

// step returns the value at t and a later time up to which it holds.
func (s Series) step(t time.Time) (float64, time.Time) {
	const day, daysSearched = 24 * time.Hour, 7
	next := s.firstEndingAfter(t)
	if next < len(s) && !s[next].Start.After(t) {
		return s[next].Value, s[next].End
	}
	gapEnd := t.Add(day)
	if next < len(s) {
		gapEnd = s[next].Start
	}
	if next == 0 {
		return s[0].Value, gapEnd
	}
	back := t.Sub(s[next-1].End).Truncate(day) + day
	for range daysSearched {
		then := t.Add(-back)
		if i := s.firstEndingAfter(then); i < len(s) && !s[i].Start.After(then) {
			return s[i].Value, Earlier(s[i].End.Add(back), gapEnd)
		}
		back += day
	}
	return s[next-1].Value, Earlier(t.Truncate(DemandWindow).Add(DemandWindow), gapEnd)
}

func (s Series) firstEndingAfter(t time.Time) int {
	return sort.Search(len(s), func(i int) bool { return s[i].End.After(t) })
}

// meanOfSteps averages a step function. An empty span gives the value at its start.
func meanOfSteps(from, to time.Time, step func(time.Time) (value float64, until time.Time)) float64 {
	sum := 0.0
	for t := from; ; {
		value, until := step(t)
		if !until.Before(to) {
			if t.Equal(from) {
				return value
			}
			return (sum + value*to.Sub(t).Hours()) / to.Sub(from).Hours()
		}
		sum += value * until.Sub(t).Hours()
		t = until
	}
}
