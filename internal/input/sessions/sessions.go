// Package sessions reads charging sessions from a table: the plain CSV, or a back end's export.
package sessions

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/evenwatt/evenwatt/internal/input/cell"
	"github.com/evenwatt/evenwatt/internal/input/column"
	"github.com/evenwatt/evenwatt/internal/input/source"
	"github.com/evenwatt/evenwatt/internal/model"
)

const (
	// DefaultKW is the power of a vehicle whose row gives none.
	DefaultKW = 7.0
	// maxRaisedKW keeps a faulty row, such as 40 kWh in a minute, from posing as a megawatt charger.
	maxRaisedKW = 400
	// longStay is more than vehicles stand at a charger, and less than swapping day and month adds.
	longStay = 21 * 24 * time.Hour

	maxNameBytes      = 200
	reasonNoDeparture = "no departure"
)

// ErrNoDeparture is the cause for a file that says how long vehicles charged, but not how long they stayed.
var ErrNoDeparture = errors.New("there is no departure, only a charging time")

// Sessions are the usable rows of a file.
type Sessions struct {
	source.Reading
	// List is in order of arrival. Every session is valid and has an id of its own.
	List []model.Session
	// Lines holds each session's line in the file.
	Lines []int
	// PowerAssumed marks the sessions whose row gave no power.
	PowerAssumed []bool
	// Zone is the local clock that the file points to, or nil.
	Zone *time.Location
	// Unusable says why no session came of a file that has rows, or that a strict reading met a dirty row.
	Unusable error
}

type reader struct {
	*layout
	frame    *column.Frame
	calendar *column.Calendar

	// These tally rows that were used with a change or a doubt.
	unreadableStated, impossibleStated, badStatedEnergy, assumedPower, raisedPower, longStays, renamed source.Skip
}

// Read fails only where the columns make no sense. Whether the rows are of any use is in Sessions.Unusable.
func Read(f *column.Frame) (*Sessions, error) {
	l, err := findLayout(f)
	if err != nil {
		return nil, err
	}
	r := &reader{layout: l, frame: f}
	if r.calendar, err = f.Calendar(l.arrival.Date, l.arrival.Clock, l.departure.Date, l.departure.Clock, l.stated.Date); err != nil {
		return nil, err
	}
	result := &Sessions{List: make([]model.Session, 0, f.Size()), Lines: make([]int, 0, f.Size())}
	for row := range f.Records() {
		s, fault := r.session(row)
		if fault != nil {
			f.Skip(f.Line(row), fault.reason, fault.detail)
			continue
		}
		result.PowerAssumed = append(result.PowerAssumed, s.MaxKW == 0)
		if s.MaxKW == 0 {
			s.MaxKW = r.assumePower(row, &s)
		}
		if s.ID == "" {
			s.ID = "s" + strconv.Itoa(f.Rows)
		}
		if s.Departure.Sub(s.Arrival) > longStay {
			r.longStays.Add(f.Line(row))
		}
		result.List, result.Lines = append(result.List, s), append(result.Lines, f.Line(row))
	}
	r.renameRepeats(result)
	result.sort()
	result.Zone = r.calendar.Finish()
	result.Unusable = cmp.Or(r.refuseMeterData(result.List), r.report(len(result.List)))
	result.Reading = *f.Reading
	return result, nil
}

// name copies a cell, so that the table can be freed.
func name(text string) string {
	if cell.IsMissing(text) {
		return ""
	}
	return strings.Clone(source.Printable(strings.ToValidUTF8(text[:min(len(text), maxNameBytes)], "")))
}

func (r *reader) defaultKW() float64 {
	if kW := r.frame.Options.DefaultKW; kW != nil {
		return *kW
	}
	return DefaultKW
}

// assumePower is the default, or the mean power of the session where that was more.
func (r *reader) assumePower(row int, s *model.Session) float64 {
	if r.assumedPower.Add(r.frame.Line(row)); r.assumedPower.Count == 1 && r.maxPower != nil {
		r.assumedPower.Detail = r.maxPower.Show(row)
	}
	hours := s.Departure.Sub(s.Arrival).Hours()
	if charging, ok := r.chargingTime.At(row); ok && charging < hours && s.EnergyKWh <= maxRaisedKW*charging {
		hours = charging
	}
	drawn := min(math.Ceil(10*s.EnergyKWh/hours)/10, maxRaisedKW)
	if drawn > r.defaultKW() {
		r.raisedPower.Add(r.frame.Line(row))
	}
	return max(drawn, r.defaultKW())
}

func (r *reader) renameRepeats(result *Sessions) {
	if r.id == nil {
		return
	}
	uses := make(map[string]int, len(result.List))
	for i := range result.List {
		s := &result.List[i]
		if uses[s.ID] > 0 {
			r.renamed.Add(result.Lines[i])
		}
		for base := s.ID; uses[s.ID] > 0; {
			uses[base]++
			s.ID = base + "#" + strconv.Itoa(uses[base])
		}
		uses[s.ID] = 1
	}
}

func (s *Sessions) sort() {
	byArrival := func(a, b model.Session) int { return a.Arrival.Compare(b.Arrival) }
	if slices.IsSortedFunc(s.List, byArrival) {
		return
	}
	type key struct {
		nanoseconds int64
		index       int
	}
	keys := make([]key, len(s.List))
	for i := range keys {
		keys[i] = key{s.List[i].Arrival.UnixNano(), i}
	}
	slices.SortFunc(keys, func(a, b key) int { return cmp.Or(cmp.Compare(a.nanoseconds, b.nanoseconds), a.index-b.index) })
	// Swapping along each cycle of the order needs no second list, which would be the reader's largest piece of memory.
	for first := range keys {
		at := first
		for from := keys[at].index; from != first; from = keys[at].index {
			s.List[at], s.List[from] = s.List[from], s.List[at]
			s.Lines[at], s.Lines[from] = s.Lines[from], s.Lines[at]
			s.PowerAssumed[at], s.PowerAssumed[from] = s.PowerAssumed[from], s.PowerAssumed[at]
			keys[at].index, at = at, from
		}
		keys[at].index = at
	}
}

// report notes what was assumed, and returns why the file is of no use, if it is not.
func (r *reader) report(usable int) error {
	f := r.frame
	if r.departure.Date == nil && r.duration == nil {
		return source.Errorf(f.File, f.HeaderLine, "%w (%s), so nothing can be shifted; "+
			"export the time of unplugging too, or let --column %s take charging time for the whole stay",
			ErrNoDeparture, source.Quote(r.chargingTime.Name()), source.Quote("duration="+r.chargingTime.Name()))
	}
	if f.Rows == 0 {
		f.Notef("there is no row below the header")
	}
	if r.departureIsClock && r.duration == nil {
		f.Notef("departures have no date, so each stay was taken to last under 24 hours")
	}
	if r.arrival.Clock == nil && usable > 0 && !r.arrival.Date.HasTimesOfDay() && r.arrival.Date.HasBareDates() {
		f.Notef("%s gives no time of day, so vehicles arrive at midnight; --column arrival_time=HEADER adds one", source.Quote(r.arrival.Date.Name()))
	}
	if r.assumedPower.Count > 0 {
		where := ""
		if r.maxPower != nil {
			where = " (at " + r.assumedPower.Where() + "; " + r.assumedPower.Detail + ")"
		}
		raised := ""
		if r.raisedPower.Count > 0 {
			raised = fmt.Sprintf(", raised for %d that evidently drew more", r.raisedPower.Count)
		}
		f.Notef("no power is given for %s%s: %g kW was assumed%s; --default-kw sets it",
			source.Count(r.assumedPower.Count, "session"), where, r.defaultKW(), raised)
	}
	for _, doubt := range []struct {
		rows *source.Skip
		text string
	}{
		{&r.unreadableStated, "the stated departure is not a date and time, and was left out"},
		{&r.impossibleStated, "the stated departure is not after the arrival, or over a year after it, and was left out"},
		{&r.badStatedEnergy, "the stated energy is not an amount of energy, and was left out"},
		{&r.renamed, "the id was used before, and was given a suffix such as #2"},
		{&r.longStays, "the stay is longer than three weeks; if the export has swapped day and month, --date-order ydm swaps them back"},
	} {
		if doubt.rows.Count > 0 {
			f.Notef("%s: %s", doubt.rows.Where(), doubt.text)
		}
	}
	if f.Options.Strict && len(f.Skipped) == 0 && r.unreadableStated.Count > 0 {
		return source.Errorf(f.File, r.unreadableStated.Lines[0], "the stated departure is not a date and time; --strict allows no dirty row")
	}
	if f.Options.Strict && len(f.Skipped) == 0 && r.badStatedEnergy.Count > 0 {
		return source.Errorf(f.File, r.badStatedEnergy.Lines[0], "the stated energy is not an amount of energy; --strict allows no dirty row")
	}
	return f.Verdict(f.Options.Strict, usable)
}
