package series

import (
	"errors"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/input/cell"
	"github.com/evenwatt/evenwatt/internal/input/column"
	h "github.com/evenwatt/evenwatt/internal/input/header"
	"github.com/evenwatt/evenwatt/internal/input/source"
)

type (
	rule  = column.Rule
	needs = []h.Concept
)

const notATime = h.Price | h.Energy | h.EnergyUnit | h.Power | h.PowerUnit | h.Other | h.Value

var (
	hasDates   = (*column.Column).HasDates
	hasClocks  = (*column.Column).HasOnlyClocks
	hasNumbers = (*column.Column).HasNumbers
)

// timeline says where a table keeps its times.
type timeline struct {
	frame    *column.Frame
	calendar *column.Calendar
	start    column.When
	end      *column.Column
	parts    dateParts
	// numbering is set where the clock column numbers a day's periods.
	numbering *numbering
	// marks is what a row's only time stands for, and marksNote why that was assumed.
	marks, marksNote string
	// missing counts the rows without a value.
	missing source.Skip
}

func findTimeline(f *column.Frame, a *column.Assignment) (*timeline, error) {
	const likes = h.Start | h.Date | h.Time | h.Period
	t := &timeline{frame: f, parts: findDateParts(f, a)}
	if t.start.Date = t.parts.day; t.start.Date == nil {
		t.start.Date = a.Find(column.Start,
			// Of one time given twice, the one that names its zone is safer.
			rule{Never: notATime | h.End | h.Created, Likes: likes, Fits: func(c *column.Column) bool { return c.HasDates() && c.NamesZone() }},
			rule{Never: notATime | h.End | h.Created, Likes: likes, Fits: hasDates},
			rule{Needs: needs{h.Start, h.End}, Never: notATime, Fits: hasDates},
			rule{Never: notATime, Fits: hasDates},
			rule{Needs: needs{likes}, Fits: hasDates},
			rule{Needs: needs{likes}, Never: notATime, Plain: true})
	}
	date := t.start.Date
	if date == nil {
		return nil, f.Missing(column.Start, "the time")
	}
	var clockRules []rule
	if !date.HasTimesOfDay() {
		clockRules = []rule{
			{Never: notATime | h.End | h.Duration, Likes: h.Start, Fits: hasClocks},
			{Never: notATime | h.Duration, Fits: hasClocks},
			{Needs: needs{h.Time | h.TimeUnit | h.Period}, Never: notATime | h.Duration, Fits: hasNumbers},
		}
	}
	t.start.Clock = a.Find(column.StartTime, clockRules...)
	t.start.Zone = a.Find(column.TimeZone, rule{Needs: needs{h.Zone}})
	t.end = a.Find(column.End, rule{Needs: needs{h.End}, Never: notATime, Fits: func(c *column.Column) bool {
		// Beside a column of clock times, a date alone does not say when an interval ends.
		return c.HasOnlyClocks() || t.start.Clock == nil && c.HasDates() && c.HasTimesOfDay() == date.HasTimesOfDay()
	}})
	if t.end != nil && f.Options.TimeMarks != "" && f.Options.TimeMarks != source.MarksStart {
		return nil, source.Errorf(f.File, f.HeaderLine, "--time-marks does not apply, since %s gives each interval's end; --column end=none leaves it out", source.Quote(t.end.Name()))
	}
	var err error
	if t.calendar, err = f.Calendar(date, t.end); err != nil {
		return nil, err
	}
	if t.parts.isUndated() {
		t.calendar.PublisherZone = standardTime(f.Options.Zone)
	}
	return t, nil
}

// finest is the column that gives the time of day.
func (t *timeline) finest() *column.Column {
	if t.start.Clock != nil {
		return t.start.Clock
	}
	return t.start.Date
}

// point is a row of a series.
type point struct {
	at cell.Moment
	// length is that which the row gives its interval, or 0.
	length time.Duration
	value  float64
	row    int
	// err says why the row has no time.
	err error
}

// points places every row in time, and returns them in the order of the file.
func (t *timeline) points() []point {
	t.numbering = t.findNumbering()
	points := make([]point, 0, t.frame.Size())
	for row := range t.frame.All {
		p := point{row: row}
		p.at, p.length, p.err = t.at(row)
		points = append(points, p)
	}
	ordered := oldestFirst(points)
	t.settleMarks(ordered)
	placeRepeats(ordered, t.frame.RowTest(t.frame.Known.RepeatedWhere))
	return points
}

func (t *timeline) dateText(row int) string {
	if t.parts.day != nil {
		return t.parts.date(row)
	}
	return t.start.Date.Text(row)
}

// at returns a row's time, and the length that the row gives its interval, or 0.
func (t *timeline) at(row int) (cell.Moment, time.Duration, error) {
	date, endDate := cell.SplitSpan(t.dateText(row))
	clock, endClock := cell.SplitSpan(t.parts.clock(row, t.start.Clock.Text(row)))
	if t.start.Clock != nil && cell.IsMissing(clock) {
		return cell.Moment{}, 0, column.ErrNoTime
	}
	if t.numbering != nil {
		return t.numberedAt(row)
	}
	start, err := t.calendar.Read(row, t.start, date, clock)
	endText := t.end.Text(row)
	if endText == "" {
		endText = endDate + endClock
	}
	if err != nil || endText == "" {
		return start, 0, err
	}
	end, err := t.calendar.Read(row, t.start, endText, "")
	endIsClock := errors.Is(err, column.ErrNotATime)
	if endIsClock {
		if end, err = t.calendar.Read(row, t.start, date, endText); err == nil && !end.Wall.After(start.Wall) {
			end = end.NextDay()
		}
	}
	if err != nil {
		return start, 0, nil //nolint:nilerr // The next row's start serves as well as a faulty end.
	}
	// Around a clock change publishers write either the real end or the start plus the usual length.
	length := end.Wall.Sub(start.Wall)
	if elapsed := end.Early.Sub(start.Early); length <= 0 || length >= 23*time.Hour || (elapsed > 0 && elapsed < length) {
		length = elapsed
	}
	if length < 0 || (length > 23*time.Hour && endIsClock && !isMidnight(start.Wall)) {
		length = 0
	}
	return start, withLastTick(length), nil
}

// withLastTick lengthens an interval whose end is written as its last minute or second, like 00:00 to 00:59.
func withLastTick(length time.Duration) time.Duration {
	const grid = 5 * time.Minute
	if short := grid - length%grid; length > 0 && (short == time.Minute || short <= time.Second) {
		return length + short
	}
	return length
}

func clockOf(wall time.Time) time.Duration { return wall.Sub(wall.Truncate(24 * time.Hour)) }

func isMidnight(wall time.Time) bool { return clockOf(wall) == 0 }

// oldestFirst returns the rows that have a time, in the file's order or its reverse.
func oldestFirst(points []point) []*point {
	ordered := make([]*point, 0, len(points))
	rising := 0
	for i := range points {
		if p := &points[i]; p.err == nil {
			if len(ordered) > 0 {
				rising += p.at.Early.Compare(ordered[len(ordered)-1].at.Early)
			}
			ordered = append(ordered, p)
		}
	}
	if rising < 0 {
		slices.Reverse(ordered)
	}
	return ordered
}

// placeRepeats decides which pass through autumn's repeated hour each row belongs to: by the publisher's flag,
// or where isRepeat is nil by the order of the rows.
func placeRepeats(ordered []*point, isRepeat func(row int) bool) {
	taken := map[int64]bool{}
	for _, p := range ordered {
		if at := &p.at; !at.Early.Equal(at.Late) {
			if isRepeat == nil && taken[at.Early.Unix()] || isRepeat != nil && isRepeat(p.row) {
				at.Early = at.Late
			}
			taken[at.Early.Unix()] = true
		}
	}
}
