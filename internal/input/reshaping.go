package input

import (
	"fmt"
	"time"

	"github.com/evenwatt/evenwatt/internal/input/reshape"
	"github.com/evenwatt/evenwatt/internal/input/source"
	"github.com/evenwatt/evenwatt/internal/model"
)

// maxScaledSessions is about what a plan holds in a few GB.
const maxScaledSessions = 2_000_000

// reshape moves and scales the sessions as the files ask.
func (l *loader) reshape(file string) error {
	if len(l.Sessions) == 0 {
		return nil
	}
	if year := l.files.MoveToYear; year != 0 {
		l.move(year)
	}
	factor, before := l.files.Scale, len(l.Sessions)
	if factor == 0 || factor == 1 {
		return nil
	}
	if factor*float64(before) > maxScaledSessions {
		return source.Errorf(file, 0, "%g times %s are more than the limit of %d", factor, source.Count(before, "session"), maxScaledSessions)
	}
	l.adopt(reshape.Scale(l.Sessions, factor))
	if len(l.Sessions) == 0 {
		return source.Errorf(file, 0, "%g times %s leave no driver; choose a larger --scale", factor, source.Count(before, "session"))
	}
	l.Changes = append(l.Changes, fmt.Sprintf("demand was scaled by %g, from %s to %d", factor, source.Count(before, "session"), len(l.Sessions)))
	return nil
}

func (l *loader) move(year int) {
	oldFrom, oldYear, before := l.Sessions[0].Arrival, l.Sessions[0].Arrival.Year(), len(l.Sessions)
	move := reshape.NewMove(l.Sessions, year)
	l.adopt(move.Sessions(l.Sessions))
	change := fmt.Sprintf("the sessions were moved from %d to %d, each to the same weekday", oldYear, year)
	if len(l.Sessions) != before {
		change += fmt.Sprintf("; keeping the dates at both ends makes %d of %d", len(l.Sessions), before)
	}
	l.Changes = append(l.Changes, change)
	from, to := model.Span(l.Sessions)
	for _, s := range []struct {
		name   string
		values *model.Series
	}{{"building load", &l.Site.BuildingKW}, {"solar power", &l.Site.SolarKW}} {
		if covers(*s.values, oldFrom) && (!covers(*s.values, from) || !covers(*s.values, to.Add(-maxOverhang))) {
			// Added stays may come on any of the days.
			*s.values = move.Series(*s.values, from.AddDate(0, 0, -1), to.AddDate(0, 0, 7))
			l.Changes = append(l.Changes, "the "+s.name+" was moved with them")
		}
	}
}

func covers(values model.Series, at time.Time) bool {
	start, end := values.Span()
	return !at.Before(start) && at.Before(end)
}

func (l *loader) adopt(stays []reshape.Stay) {
	sessions, lines := make([]model.Session, len(stays)), make([]int, len(stays))
	for i, stay := range stays {
		sessions[i], lines[i] = stay.Session, l.Lines[stay.Origin]
	}
	l.Sessions, l.Lines = sessions, lines
}
