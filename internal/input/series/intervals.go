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

// values says which values of a table make up a series.
type values struct {
	*column.Numbers
	// what names them in messages.
	what string
	// most is the largest size that is believed.
	most float64
	// wanted picks the rows of one series where a table holds several.
	wanted func(row int) bool
}

// read collects a table's rows into a series.
func (t *timeline) read(v values) (*Series, error) {
	f := t.frame
	var points []point
	missing := source.Skip{Reason: "no " + v.what}
	for row := range f.Records() {
		if !v.wanted(row) {
			continue
		}
		line := f.Line(row)
		at, length, err := t.at(row)
		value, ok := v.At(row)
		switch {
		case errors.Is(err, column.ErrNoTime):
			f.Skip(line, "no time", t.start.Show(row))
		case err != nil:
			f.Skip(line, "time is "+err.Error(), t.start.Show(row))
		case v.IsMissing(row):
			// The row still counts as a pass through a repeated hour, and shows the length of its neighbours.
			if missing.Add(line); missing.Count == 1 {
				missing.Detail = v.Show(row)
			}
			if !at.Skipped {
				points = append(points, point{at, length, math.NaN(), line})
			}
		case !ok:
			f.Skip(line, v.what+" is not a number", v.Show(row))
		case math.Abs(value) > v.most:
			f.Skip(line, v.what+" is absurdly large", v.Show(row))
		case at.Skipped:
			f.Skip(line, "time is in the hour that a clock change leaves out", t.start.Show(row))
		default:
			points = append(points, point{at, length, value, line})
		}
	}
	s := &Series{Values: t.intervals(t.distinct(points)), Zone: t.calendar.Finish()}
	// A value that is not published is a gap, not a dirty row.
	err := f.Verdict(f.Options.Strict, max(len(s.Values), 1))
	if missing.Count > 0 {
		f.Skipped = append(f.Skipped, missing)
	}
	if err == nil && len(s.Values) == 0 {
		err = cmp.Or(f.Verdict(false, 0), source.Errorf(f.File, f.HeaderLine, "there is no row with a %s", v.what))
	}
	if err != nil {
		return nil, err
	}
	s.Reading = *f.Reading
	s.noteGaps()
	return s, nil
}

// distinct sorts the rows and keeps the first for each time.
func (t *timeline) distinct(points []point) []point {
	placeRepeats(points)
	slices.SortStableFunc(points, func(a, b point) int { return a.at.Early.Compare(b.at.Early) })
	kept := points[:0]
	for _, p := range points {
		if len(kept) == 0 || !kept[len(kept)-1].at.Early.Equal(p.at.Early) {
			kept = append(kept, p)
			continue
		}
		switch first := &kept[len(kept)-1]; {
		case math.IsNaN(first.value):
			*first = p
		case math.IsNaN(p.value):
		case first.value == p.value:
			t.frame.Skip(p.line, "repeats another row", fmt.Sprintf("the other is line %d", first.line))
		default:
			t.frame.Skip(p.line, "another row gives another value for this time",
				fmt.Sprintf("the other is line %d; if clocks went back then, --timezone names the zone", first.line))
		}
	}
	return kept
}

// intervals gives every row an end: its own, or the next row's start unless that is a gap.
func (t *timeline) intervals(points []point) model.Series {
	step := func(i int) time.Duration {
		if i < 0 || i+1 >= len(points) {
			return 0
		}
		return points[i+1].at.Early.Sub(points[i].at.Early)
	}
	usual, regular := usualStep(len(points)-1, step)
	intervals := make(model.Series, 0, len(points))
	last := usual
	for i, p := range points {
		toNext := step(i)
		if t.marksEnds {
			toNext = step(i - 1)
		}
		length := p.length
		if length == 0 {
			length = last
			// A longer step is a gap, unless it is a day of 25 hours or the new length of the rows that follow.
			if toNext > 0 && (!regular || toNext < last+last/4 || toNext == step(i+1)) {
				length = toNext
			}
		}
		if toNext > 0 {
			length = min(length, toNext)
		}
		last = length
		interval := model.Interval{Start: p.at.Early, End: p.at.Early.Add(length), Value: p.value}
		if t.marksEnds {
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
