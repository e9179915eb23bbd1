package series

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/evenwatt/evenwatt/internal/input/cell"
	"github.com/evenwatt/evenwatt/internal/input/column"
	"github.com/evenwatt/evenwatt/internal/input/source"
)

// numbering says how a column numbers the periods of a day.
type numbering struct {
	// first is the number of the period that starts at midnight.
	first int
	// step is a period's length, except on the dates in steps.
	step  time.Duration
	steps map[string]time.Duration
	// byClock is set where numbers follow the clock through its changes, rather than count on.
	byClock bool
	// isSure is set where a publisher's form gives the step, or has a whole day that shows it.
	isSure bool
}

// stepFor returns the longest period of which a day of up to 25 hours has so many, or 0.
func stepFor(count int) time.Duration {
	for _, minutes := range []time.Duration{60, 30, 15, 10, 5} {
		if time.Duration(count)*minutes <= 25*60 {
			return minutes * time.Minute
		}
	}
	return 0
}

var hourSpan = regexp.MustCompile(`^(\d\d) ?- ?\d\d$`)

// periodNumber also reads a repeated hour like 02X, and a span of hours like 24-25.
func periodNumber(text string) (int, error) {
	if match := hourSpan.FindStringSubmatch(text); match != nil {
		hour, err := strconv.Atoi(match[1])
		return hour + 1, err
	}
	return strconv.Atoi(strings.TrimRight(text, "Xx*"))
}

func (t *timeline) hasPeriodNumbers() bool {
	clock := t.start.Clock
	if !clock.HasOnlyClocks() {
		return clock.HasNumbers()
	}
	return !slices.ContainsFunc(t.frame.Distinct(clock), func(text string) bool { return !hourSpan.MatchString(text) })
}

// findNumbering tells hours 0 to 23 from numbered periods. It returns nil for the first, and for clock times.
func (t *timeline) findNumbering() *numbering {
	f, clock := t.frame, t.start.Clock
	if clock == nil || t.parts.minute != nil || !t.hasPeriodNumbers() {
		return nil
	}
	lowest, highest, lastRows := math.MaxInt, 0, map[string]int{}
	number := func(row int) int {
		n, _ := periodNumber(clock.Text(row))
		return n
	}
	for row := range f.All {
		if n, err := periodNumber(clock.Text(row)); err == nil {
			lowest, highest = min(lowest, n), max(highest, n)
			if last, known := lastRows[t.dateText(row)]; !known || n > number(last) {
				lastRows[t.dateText(row)] = row
			}
		}
	}
	n := &numbering{first: min(lowest, 1), byClock: f.Options.TimeMarks == source.MarksEnd, steps: map[string]time.Duration{}}
	n.step = cmp.Or(f.Known.Period, stepFor(highest+1-n.first))
	areHoursOfDay := lowest == 0 && highest <= 24 || f.Options.TimeMarks == source.MarksStart && highest < 24
	if areHoursOfDay || lowest < 0 || highest == 0 || n.step == 0 {
		return nil
	}
	// Markets have moved from hours to quarter-hours, so whole days of longer periods keep their own length.
	wholeDays := map[time.Duration][]string{}
	for date, row := range lastRows {
		count := time.Duration(number(row) + 1 - n.first)
		if own := stepFor(int(count)); own*count >= 23*time.Hour && f.Known.Period == 0 {
			wholeDays[own] = append(wholeDays[own], date)
		}
		midnight, err := t.calendar.Read(row, t.start, date, "")
		if err == nil && midnight.NextDay().Early.Sub(midnight.Early) != 24*time.Hour && count*stepFor(int(count)) == 24*time.Hour {
			n.byClock = true
		}
	}
	isKnown := f.Known.Kind != ""
	n.isSure = isKnown && (f.Known.Period > 0 || len(wholeDays) > 0)
	for step, dates := range wholeDays {
		for _, date := range dates {
			// A single such day may be one that was cut short, but publishers give whole days.
			if len(dates) > 1 || isKnown {
				n.steps[date] = step
			}
		}
	}
	return n
}

func (t *timeline) noteNumbering() {
	if n := t.numbering; n != nil && !n.isSure {
		t.frame.Notef("%s was taken to number the day's periods of %s, with %d starting at midnight",
			source.Quote(t.start.Clock.Name()), Length(n.step), n.first)
	}
}

// numberedAt returns the start and the length of a row's period.
func (t *timeline) numberedAt(row int) (cell.Moment, time.Duration, error) {
	n, date := t.numbering, t.dateText(row)
	midnight, err := t.calendar.Read(row, t.start, date, "")
	if err != nil {
		return midnight, 0, err
	}
	number, err := periodNumber(t.start.Clock.Text(row))
	step := cmp.Or(n.steps[date], n.step)
	end := time.Duration(number+1-n.first) * step
	if t.parts.quarter != nil && err == nil {
		var quarter int
		if quarter, err = strconv.Atoi(t.parts.quarter.Text(row)); quarter < 1 || quarter > 4 {
			err = column.ErrNotATime
		}
		step /= 4
		end -= time.Duration(4-quarter) * step
	}
	if err != nil || end <= 0 || end > 25*time.Hour {
		return midnight, 0, column.ErrNotATime
	}
	at := cell.Moment{Early: midnight.Early.Add(end), Late: midnight.Early.Add(end), Wall: midnight.Wall.Add(end)}
	if zone := midnight.Early.Location(); n.byClock && zone != time.UTC {
		at = cell.Place(at.Wall, zone).AsEnd()
	}
	at.Early, at.Late, at.Wall = at.Early.Add(-step), at.Late.Add(-step), at.Wall.Add(-step)
	return at, step, nil
}
