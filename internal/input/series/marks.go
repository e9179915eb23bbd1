package series

import (
	"fmt"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/input/cell"
	h "github.com/evenwatt/evenwatt/internal/input/header"
	"github.com/evenwatt/evenwatt/internal/input/source"
)

// settleMarks decides whether each time starts or ends its interval, and places it accordingly.
func (t *timeline) settleMarks(ordered []*point) {
	t.marks, t.marksNote = source.MarksStart, ""
	if t.numbering != nil || slices.ContainsFunc(ordered, func(p *point) bool { return p.length > 0 }) {
		return
	}
	closesDays := t.closeDays(ordered)
	step, _ := usualStep(len(ordered)-1, func(i int) time.Duration {
		if i+1 >= len(ordered) {
			return 0
		}
		return ordered[i+1].at.Wall.Sub(ordered[i].at.Wall)
	})
	if t.marks = t.frame.Options.TimeMarks; t.marks == "" {
		t.guessMarks(ordered, step, closesDays)
	}
	for _, p := range ordered {
		switch {
		case t.marks == source.MarksEnd:
			p.at = p.at.AsEnd()
		case t.marks == source.MarksWithin && step > 0:
			into := clockOf(p.at.Wall) % step
			p.at.Early, p.at.Late = p.at.Early.Add(-into), p.at.Late.Add(-into)
		}
	}
}

// closeDays moves a 00:00 that follows 23:45 of the same date to the end of that day. It reports whether any
// day ends with such a row, or with 24:00.
func (t *timeline) closeDays(ordered []*point) (found bool) {
	for i, p := range ordered {
		if !isMidnight(p.at.Wall) {
			continue
		}
		if stamp, _ := cell.ParseStamp(t.finest().Text(p.row)); stamp.Clock == 24*time.Hour || t.finest().Text(p.row) == "24" {
			found = true
			continue
		}
		isLate := func(other *point) bool {
			since := other.at.Wall.Sub(p.at.Wall)
			return since >= 23*time.Hour && since < 24*time.Hour
		}
		isLast := i+1 == len(ordered) || ordered[i+1].at.Wall.Sub(p.at.Wall) > 24*time.Hour
		if i > 0 && isLate(ordered[i-1]) && isLast {
			p.at, found = p.at.NextDay(), true
		}
	}
	return found
}

// guessMarks goes by the header, and else by whether the times run from 00:15 to 24:00.
func (t *timeline) guessMarks(ordered []*point, step time.Duration, closesDays bool) {
	const fewest = 3
	finest := t.finest()
	name := source.Quote(finest.Name())
	skipsMidnight := len(ordered) >= fewest && step > 0 && step <= time.Hour && clockOf(ordered[0].at.Wall) == step
	runsToMidnight := skipsMidnight && isMidnight(ordered[len(ordered)-1].at.Wall) ||
		closesDays && !isMidnight(ordered[0].at.Wall)
	t.marks = source.MarksStart
	switch {
	case step > 0 && step < t.frame.Known.EndsIfShorterThan:
		t.marks = source.MarksEnd
		return
	case finest.Has(h.End) && !finest.Has(h.Start):
		t.marks, t.marksNote = source.MarksEnd, fmt.Sprintf("each time in %s was taken as the end of its interval", name)
	case runsToMidnight && !finest.Has(h.Start):
		t.marks = source.MarksEnd
		t.marksNote = fmt.Sprintf("the times in %s run from just after midnight up to midnight, so each was taken as the end of its interval", name)
	case runsToMidnight || skipsMidnight && !finest.Has(h.Start):
		t.marksNote = fmt.Sprintf("the times in %s begin %s after midnight, as ends of intervals do, but each was taken as a start", name, Length(step))
	default:
		return
	}
	t.marksNote += "; --time-marks start or end settles it"
}
