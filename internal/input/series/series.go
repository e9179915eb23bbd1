// Package series reads values over time: a market's prices, a building's load and solar power.
package series

import (
	"fmt"
	"time"

	"github.com/evenwatt/evenwatt/internal/input/source"
	"github.com/evenwatt/evenwatt/internal/model"
)

// Series is a file's values: prices per kWh in the currency's main unit, or power in kW.
type Series struct {
	source.Reading
	Values model.Series
	// Currency and Area are empty where the file does not name them.
	Currency, Area string
	// Zone is the local clock that the file points to, or nil.
	Zone *time.Location
	// IsTypical is set for values that stand for any year; LayOver repeats them.
	IsTypical bool
}

// Range returns the lowest and the highest value.
func (s *Series) Range() (lowest, highest float64) {
	for i, interval := range s.Values {
		if i == 0 {
			lowest, highest = interval.Value, interval.Value
		}
		lowest, highest = min(lowest, interval.Value), max(highest, interval.Value)
	}
	return lowest, highest
}

// Gaps returns the stretches within [from, to) that lie between a series' intervals.
func Gaps(values model.Series, from, to time.Time) model.Series {
	var gaps model.Series
	for i := 1; i < len(values); i++ {
		gap := model.Interval{Start: values[i-1].End, End: values[i].Start}
		if gap.End.After(gap.Start) && gap.End.After(from) && gap.Start.Before(to) {
			gaps = append(gaps, gap)
		}
	}
	return gaps
}

// Between writes a range of time for a message.
func Between(from, to time.Time, zone *time.Location) string {
	const layout = "2006-01-02 15:04"
	if zone == nil {
		zone = time.UTC
	}
	return from.In(zone).Format(layout) + " to " + to.In(zone).Format(layout+" MST")
}

func (s *Series) noteGaps() {
	from, to := s.Values.Span()
	gaps := Gaps(s.Values, from, to)
	if len(gaps) == 0 {
		return
	}
	var total time.Duration
	for _, gap := range gaps {
		total += gap.End.Sub(gap.Start)
	}
	s.Notef("%s of %.6g h in all, the first from %s; a gap is filled from the day before",
		source.Count(len(gaps), "gap"), total.Hours(), Between(gaps[0].Start, gaps[0].End, gaps[0].Start.Location()))
}

// Length writes the length of an interval, as in "15 min".
func Length(d time.Duration) string {
	if d%time.Minute != 0 {
		return d.String()
	}
	return fmt.Sprintf("%d min", d/time.Minute)
}
