package series

import (
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

// The years in which values without a year are shown.
const (
	nominalYear     = 2001
	nominalLeapYear = 2000
)

// standardTime is a zone's clock without summer time, which models of solar power keep to. It is nil for nil.
func standardTime(zone *time.Location) *time.Location {
	if zone == nil {
		return nil
	}
	const year = 2025 // Some zones have moved since the nominal year.
	name, offset := time.Date(year, time.January, 15, 0, 0, 0, 0, zone).Zone()
	if julyName, july := time.Date(year, time.July, 15, 0, 0, 0, 0, zone).Zone(); july < offset {
		name, offset = julyName, july
	}
	return time.FixedZone(name, offset)
}

// LayOver repeats a typical year through the calendar years from first to last. A day that the values cover keeps
// its own; any other takes the same day of their latest year, and 29 February the day before if need be.
func LayOver(typical model.Series, first, last int) model.Series {
	if len(typical) == 0 {
		return nil
	}
	// Days are cut on a clock without summer time, so that each has 24 hours.
	zone := standardTime(typical[0].Start.Location())
	type day struct {
		year  int
		month time.Month
		day   int
	}
	days, latestYear := map[day]model.Series{}, map[day]int{}
	for _, interval := range atMostQuarterHourly(typical) {
		for start := interval.Start.In(zone); start.Before(interval.End); {
			year, month, date := start.Date()
			end := model.Earlier(interval.End, time.Date(year, month, date+1, 0, 0, 0, 0, zone))
			key := day{year, month, date}
			days[key] = append(days[key], model.Interval{Start: start, End: end, Value: interval.Value})
			// A day at the edge of the values may be cut short.
			if anyYear := (day{0, month, date}); len(days[key]) >= len(days[day{latestYear[anyYear], month, date}]) {
				latestYear[anyYear] = year
			}
			start = end.In(zone)
		}
	}
	var laid model.Series
	for midnight := time.Date(first, time.January, 1, 0, 0, 0, 0, zone); midnight.Year() <= last; midnight = midnight.AddDate(0, 0, 1) {
		year, month, date := midnight.Date()
		if month == time.February && date == 29 && latestYear[day{0, month, date}] == 0 {
			date--
		}
		from := day{latestYear[day{0, month, date}], month, date}
		if own := (day{year, month, date}); len(days[own]) >= len(days[from]) {
			from = own
		}
		shift := midnight.Sub(time.Date(from.year, month, date, 0, 0, 0, 0, zone))
		for _, interval := range days[from] {
			laid = appendMerged(laid, model.Interval{Start: interval.Start.Add(shift), End: interval.End.Add(shift), Value: interval.Value})
		}
	}
	return slices.Clip(laid)
}

// atMostQuarterHourly averages shorter intervals, of which decades would not fit in memory.
func atMostQuarterHourly(values model.Series) (coarse model.Series) {
	for _, next := range values {
		n := len(coarse)
		if n == 0 || !coarse[n-1].End.Equal(next.Start) || next.End.After(coarse[n-1].Start.Truncate(model.DemandWindow).Add(model.DemandWindow)) {
			coarse = append(coarse, next)
			continue
		}
		last := &coarse[n-1]
		weight := next.End.Sub(next.Start).Seconds() / next.End.Sub(last.Start).Seconds()
		last.Value, last.End = last.Value+weight*(next.Value-last.Value), next.End
	}
	return coarse
}

// appendMerged makes one interval of a night's zeros.
func appendMerged(values model.Series, next model.Interval) model.Series {
	if n := len(values); n > 0 && next.Value == 0 && values[n-1].Value == 0 && values[n-1].End.Equal(next.Start) {
		values[n-1].End = next.End
		return values
	}
	return append(values, next)
}
