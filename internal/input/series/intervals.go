package series

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/input/column"
	"github.com/evenwatt/evenwatt/internal/input/source"
	"github.com/evenwatt/evenwatt/internal/model"
)

// withValues gives the points their values, skips those that are dirty, and returns one for each time, in order.
// A row without a usable value stays as NaN, since it shows the length of its neighbours.
func (t *timeline) withValues(points []point, n *column.Numbers, what string, isAbsurd func(value float64) bool) []point {
	f := t.frame
	t.missing.Reason = "no " + what
	kept, next := points[:0], 0
	keepAsGap := func(p point) {
		if p.value = math.NaN(); !p.at.Skipped {
			kept = append(kept, p)
		}
	}
	for row := range f.Records() {
		for points[next].row != row {
			next++
		}
		p, line := points[next], f.Line(row)
		var ok bool
		isMissing := n.IsMissing(row)
		if p.value, ok = n.At(row); isMissing && f.Known.MissingIsZero && !n.Unit.IsEnergy() {
			isMissing, ok = false, true
		}
		switch {
		case errors.Is(p.err, column.ErrNoTime):
			f.Skip(line, "no time", t.start.Show(row))
		case p.err != nil:
			f.Skip(line, "time is "+p.err.Error(), t.start.Show(row))
		case isMissing:
			if t.missing.Add(line); t.missing.Count == 1 {
				t.missing.Detail = n.Show(row)
			}
			keepAsGap(p)
		case !ok:
			f.Skip(line, what+" is not a number", n.Show(row))
			keepAsGap(p)
		case isAbsurd(p.value):
			f.Skip(line, what+" is absurdly large", n.Show(row))
			keepAsGap(p)
		case p.at.Skipped && p.value == 0:
			t.skipSpringHour(p)
		default:
			kept = append(kept, p)
		}
	}
	return withoutFillers(t.distinct(kept))
}

// withoutFillers drops the empty rows of a column that has a value only in every second row or fewer, as hourly
// values have beside quarter-hours. Those rows do not show the length of its intervals.
func withoutFillers(points []point) []point {
	const fewest = 4
	values, neighbours := 0, 0
	for i, p := range points {
		if !math.IsNaN(p.value) {
			if values++; i > 0 && !math.IsNaN(points[i-1].value) {
				neighbours++
			}
		}
	}
	if values < fewest || 100*neighbours > values {
		return points
	}
	return slices.DeleteFunc(points, func(p point) bool { return math.IsNaN(p.value) })
}

// skipSpringHour leaves out a row in the hour that spring does not have. Zeros there are only a filler.
func (t *timeline) skipSpringHour(p point) {
	f := t.frame
	if p.value == 0 {
		f.Notef("the zeros in the hour that a clock change leaves out were passed over")
		return
	}
	f.Skip(f.Line(p.row), "time is in the hour that a clock change leaves out", t.start.Show(p.row))
	f.Notef("there are values for the hour that %s leaves out in spring, so the file's clock may have no summer time; "+
		"--timezone with an offset like +01:00 says so", p.at.Early.Location())
}

// distinct sorts the rows and keeps the first for each time.
func (t *timeline) distinct(points []point) []point {
	f := t.frame
	slices.SortStableFunc(points, func(a, b point) int { return a.at.Early.Compare(b.at.Early) })
	kept := points[:0]
	for _, p := range points {
		if len(kept) == 0 || !kept[len(kept)-1].at.Early.Equal(p.at.Early) {
			kept = append(kept, p)
			continue
		}
		first := &kept[len(kept)-1]
		other := fmt.Sprintf("the other is line %d", f.Line(first.row))
		switch {
		case math.IsNaN(first.value):
			*first = p
		case math.IsNaN(p.value):
		case first.at.Skipped && !p.at.Skipped:
			t.skipSpringHour(*first)
			*first = p
		case p.at.Skipped, p.at.Wall.Sub(first.at.Wall) == time.Hour && p.at.Early.Location() != time.UTC:
			t.skipSpringHour(p)
		case first.value == p.value:
			f.Skip(f.Line(p.row), "repeats another row", other)
		case mayBeClockChange(p.at.Wall):
			f.Skip(f.Line(p.row), "another row gives another value for this time", other+"; if clocks went back then, --timezone names the zone")
		default:
			f.Skip(f.Line(p.row), "another row gives another value for this time", other)
		}
	}
	return kept
}

// finish makes a series of the values, unless there are none or the reading is strict and rows were dirty.
func (t *timeline) finish(values model.Series, what string) (*Series, error) {
	f := t.frame
	t.noteNumbering()
	s := &Series{Values: values, Zone: t.calendar.Finish(), IsTypical: f.Known.TypicalYear || t.parts.isUndated()}
	// A value that is not published is a gap, not a dirty row.
	err := f.Verdict(f.Options.Strict, max(len(values), 1))
	if t.missing.Count > 0 {
		f.Skipped = append(f.Skipped, t.missing)
	}
	if err == nil && len(values) == 0 {
		err = cmp.Or(f.Verdict(false, 0), source.Errorf(f.File, f.HeaderLine, "there is no row with a %s", what))
	}
	if err != nil {
		return nil, err
	}
	if t.parts.isUndated() {
		f.Notef("the rows have no year, so they are a typical year on a clock without summer time, shown here as %s", t.parts.nominalYear)
	}
	if s.Reading = *f.Reading; !s.IsTypical {
		s.noteGaps()
	}
	return s, nil
}

// intervals gives every row an end: its own, or the next row's start unless that is a gap.
func (t *timeline) intervals(points []point) model.Series {
	step := func(i int) time.Duration {
		if i < 0 || i+1 >= len(points) {
			return 0
		}
		return points[i+1].at.Early.Sub(points[i].at.Early)
	}
	if t.marksNote != "" {
		t.frame.Notef("%s", t.marksNote)
	}
	if len(points) == 1 && points[0].length == 0 {
		t.frame.Notef("there is only one time and no end, so its interval was taken to last an hour")
	}
	marksEnds := t.marks == source.MarksEnd
	usual, regular := usualStep(len(points)-1, step)
	intervals := make(model.Series, 0, len(points))
	last := usual
	for i, p := range points {
		own := i
		if marksEnds {
			own--
		}
		toNext := step(own)
		persists := toNext == step(own+1) && toNext == step(own+2)
		length := p.length
		if length == 0 {
			length = last
			// A longer step is a gap, unless it is a day of 25 hours or the new length of the rows that follow.
			if toNext > 0 && (!regular || toNext < last+last/4 || persists) {
				length = toNext
			}
		}
		if toNext > 0 {
			length = min(length, toNext)
		}
		last = length
		interval := model.Interval{Start: p.at.Early, End: p.at.Early.Add(length), Value: p.value}
		if marksEnds {
			interval.Start, interval.End = p.at.Early.Add(-length), p.at.Early
		}
		if !math.IsNaN(p.value) {
			intervals = append(intervals, interval)
		}
	}
	return intervals
}

// usualStep returns the first step that comes twice in a row, and whether rows come at regular times at all.
// Otherwise they log changes, and each holds until the next.
func usualStep(count int, step func(int) time.Duration) (usual time.Duration, regular bool) {
	repeats, shortest := 0, time.Hour
	for i := range count {
		if i == 0 || step(i) < shortest {
			shortest = step(i)
		}
		if step(i) == step(i+1) {
			repeats, usual = repeats+1, cmp.Or(usual, step(i))
		}
	}
	return cmp.Or(usual, shortest), repeats > 0 && 4*repeats >= count
}
