package series

import (
	"cmp"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/input/cell"
	"github.com/evenwatt/evenwatt/internal/input/column"
	"github.com/evenwatt/evenwatt/internal/input/source"
)

// clash is two rows that give different values for one time.
type clash struct {
	first, second *point
}

// oneSeries returns the table's points, once it is sure that they are of one series. Where a column tells several
// apart, choose may pick one of that column's values; if it returns none, the table is refused.
func (t *timeline) oneSeries(values *column.Column, choose func(names []string) string) ([]point, error) {
	f := t.frame
	for {
		points := t.points()
		clashes, deepest := findClashes(points, values)
		if len(clashes) == 0 || areClockChanges(clashes, len(points)) {
			return points, nil
		}
		first, second := clashes[0].first.row, clashes[0].second.row
		c := t.separator(clashes, deepest)
		if c == nil {
			if last := clashes[len(clashes)-1]; f.TableOf(first) != f.TableOf(second) && 10*len(clashes) >= len(points) {
				return nil, source.Errorf(f.File, f.Line(second), "the header comes again above this line, and the table there has other values for the same times; "+
					"--where table=NUMBER picks one, from 1 to %d", f.TableOf(last.second.row))
			}
			if len(clashes) < 3 || 10*len(clashes) < len(points) {
				return points, nil
			}
			return nil, source.Errorf(f.File, f.Line(second), "%s of %d give a second value for their time, as this one does for that of line %d; "+
				"--column start_time=HEADER adds a time of day, and --where HEADER=VALUE keeps one series of several",
				source.Count(len(clashes), "row"), len(points), f.Line(first))
		}
		names := f.Distinct(c)
		name := choose(names)
		if name == "" {
			return nil, source.Errorf(f.File, f.Line(second), "the table holds several series, which %s tells apart: %s; --where %s=VALUE picks one",
				source.Quote(c.Name()), source.QuoteAll(names), c.Flag())
		}
		size := f.Size()
		if f.Keep(c, func(text string) bool { return text == name }); f.Size() == size {
			return points, nil
		}
		f.Notef("of the series that %s tells apart, %s was taken; --where %s=VALUE picks another: %s", source.Quote(c.Name()), source.Quote(name),
			c.Flag(), source.QuoteAll(slices.DeleteFunc(names, func(other string) bool { return other == name })))
	}
}

// findClashes also returns the most rows that share one time.
func findClashes(points []point, values *column.Column) (clashes []clash, deepest int) {
	type group struct {
		first *point
		size  int
	}
	groups := make(map[int64]group, len(points))
	for i := range points {
		p := &points[i]
		if p.err != nil || p.at.Skipped || cell.IsMissing(values.Text(p.row)) {
			continue
		}
		g := groups[p.at.Early.UnixNano()]
		g.first, g.size = cmp.Or(g.first, p), g.size+1
		groups[p.at.Early.UnixNano()], deepest = g, max(deepest, g.size)
		if values.Text(g.first.row) != values.Text(p.row) {
			clashes = append(clashes, clash{g.first, p})
		}
	}
	return clashes, deepest
}

// mayBeClockChange is true of the small hours of the weekends on which clocks change somewhere.
func mayBeClockChange(wall time.Time) bool {
	return wall.Weekday() == time.Sunday && clockOf(wall) <= 4*time.Hour &&
		slices.Contains([]time.Month{time.March, time.April, time.October, time.November}, wall.Month())
}

func areClockChanges(clashes []clash, points int) bool {
	return 3*len(clashes) <= points && !slices.ContainsFunc(clashes, func(c clash) bool { return !mayBeClockChange(c.second.at.Wall) })
}

// separator finds the column that differs between clashing rows, and has about as few values as there are series.
func (t *timeline) separator(clashes []clash, deepest int) (best *column.Column) {
	const mostCompared = 500
	clashes = clashes[:min(len(clashes), mostCompared)]
	bestScore := 0
	for _, c := range t.frame.Free(rule{Fits: func(c *column.Column) bool { return c.IsFilled() && !c.HasDates() && !c.HasOnlyClocks() }}) {
		differing := 0
		for _, pair := range clashes {
			if c.Text(pair.first.row) != c.Text(pair.second.row) {
				differing++
			}
		}
		// A name is of more use to the user than the number that goes with it.
		score := 2 * differing
		if !c.HasNumbers() {
			score++
		}
		if 3*differing < len(clashes) || score <= bestScore {
			continue
		}
		if count := len(t.frame.Distinct(c)); count <= 2*deepest && (!c.HasNumbers() || 2*count <= t.frame.Size()) {
			best, bestScore = c, score
		}
	}
	return best
}
