package series

import (
	"errors"
	"math"
	"slices"
	"strconv"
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
	// counterStep is the length of a period where the clock column numbers a day's periods from 1.
	counterStep time.Duration
	// marksEnds is set where a row's only time is the end of its interval.
	marksEnds bool
}

func findTimeline(f *column.Frame, a *column.Assignment) (*timeline, error) {
	const likes = h.Start | h.Date | h.Time | h.Period
	t := &timeline{frame: f}
	t.start.Date = a.Find(column.Start,
		// Of one time given twice, the one that names its zone is safer.
		rule{Never: notATime | h.End | h.Created, Likes: likes, Fits: func(c *column.Column) bool { return c.HasDates() && c.NamesZone() }},
		rule{Never: notATime | h.End | h.Created, Likes: likes, Fits: hasDates},
		rule{Needs: needs{h.Start, h.End}, Never: notATime, Fits: hasDates},
		rule{Never: notATime, Fits: hasDates},
		rule{Needs: needs{likes}, Never: notATime, Plain: true})
	date := t.start.Date
	if date == nil {
		return nil, f.Missing(column.Start, "the time")
	}
	var clockRules []rule
	if !date.HasTimesOfDay() {
		clockRules = []rule{
			{Never: notATime | h.End, Likes: h.Start, Fits: hasClocks},
			{Never: notATime, Fits: hasClocks},
			{Needs: needs{h.Time | h.TimeUnit | h.Period}, Never: notATime, Fits: hasNumbers},
		}
	}
	t.start.Clock = a.Find(column.StartTime, clockRules...)
	t.start.Zone = a.Find(column.TimeZone, rule{Needs: needs{h.Zone}})
	isTime := func(c *column.Column) bool {
		return c.HasDates() && c.HasTimesOfDay() == date.HasTimesOfDay() || c.HasOnlyClocks()
	}
	t.end = a.Find(column.End, rule{Needs: needs{h.End}, Never: notATime, Fits: isTime})

	finest := date
	if clock := t.start.Clock; clock != nil {
		finest = clock
		if clock.HasNumbers() && !clock.HasOnlyClocks() {
			t.findCounter()
		}
		if t.end != nil && t.end.HasDates() {
			t.end = nil // A date alone does not say when an hour ends.
		}
	}
	if t.marksEnds = t.end == nil && t.counterStep == 0 && finest.Has(h.End) && !finest.Has(h.Start); t.marksEnds {
		f.Notef("each time in %s was taken as the end of its interval", source.Quote(finest.Name()))
	}
	var err error
	t.calendar, err = f.Calendar(date, t.end)
	return t, err
}

// findCounter tells hours 0 to 23 from periods numbered from 1, of which a day has up to 25, 50 or 100.
func (t *timeline) findCounter() {
	lowest, highest := math.MaxInt, 0
	for _, text := range t.frame.Distinct(t.start.Clock) {
		if n, err := strconv.Atoi(text); err == nil {
			lowest, highest = min(lowest, n), max(highest, n)
		}
	}
	if lowest == 0 || highest == 0 || highest > 100 {
		return
	}
	for t.counterStep = time.Hour; time.Duration(highest)*t.counterStep > 25*time.Hour; {
		t.counterStep /= 2
	}
	t.frame.Notef("%s was taken to number the day's periods of %s, with 1 starting at midnight",
		source.Quote(t.start.Clock.Name()), Length(t.counterStep))
}

// at returns a row's time, and the length that the row gives its interval, or 0.
func (t *timeline) at(row int) (cell.Moment, time.Duration, error) {
	date, endDate := cell.SplitSpan(t.start.Date.Text(row))
	clock, endClock := cell.SplitSpan(t.start.Clock.Text(row))
	if t.start.Clock != nil && cell.IsMissing(clock) {
		return cell.Moment{}, 0, column.ErrNoTime
	}
	if t.counterStep > 0 {
		midnight, err := t.calendar.Read(row, t.start, date, "")
		count, countErr := strconv.Atoi(clock)
		if err == nil && countErr != nil {
			err = column.ErrNotATime
		}
		start := midnight.Early.Add(time.Duration(count-1) * t.counterStep)
		return cell.Moment{Early: start, Late: start}, t.counterStep, err
	}
	start, err := t.calendar.Read(row, t.start, date, clock)
	endText := t.end.Text(row) + endDate + endClock
	if err != nil || endText == "" {
		return start, 0, err
	}
	end, err := t.calendar.Read(row, t.start, endText, "")
	if errors.Is(err, column.ErrNotATime) {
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
	if length < 0 || (length > 23*time.Hour && t.endIsClock(endText)) {
		length = 0
	}
	return start, length, nil
}

func (t *timeline) endIsClock(text string) bool {
	stamp, _ := cell.ParseStamp(text)
	return !stamp.HasDate
}

// point is a row of a series.
type point struct {
	at     cell.Moment
	length time.Duration
	value  float64
	line   int
}

// placeRepeats decides which pass through autumn's repeated hour each row belongs to, by the order of the rows.
func placeRepeats(points []point) {
	rising := 0
	for i := 1; i < len(points); i++ {
		rising += points[i].at.Early.Compare(points[i-1].at.Early)
	}
	if rising < 0 {
		slices.Reverse(points)
	}
	seen := map[int64]bool{}
	for i := range points {
		if at := &points[i].at; !at.Early.Equal(at.Late) {
			if seen[at.Early.Unix()] {
				at.Early = at.Late
			}
			seen[at.Early.Unix()] = true
		}
	}
}
