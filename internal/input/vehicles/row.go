package vehicles

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/evenwatt/evenwatt/internal/input/cell"
	"github.com/evenwatt/evenwatt/internal/input/source"
	"github.com/evenwatt/evenwatt/internal/model"
)

// row reads the cells of one row, and keeps the first fault.
type row struct {
	*sheet
	index int
	err   error
}

func (r *row) failf(format string, args ...any) { r.err = cmp.Or(r.err, fmt.Errorf(format, args...)) }

func (r *row) addTo(e *Entry) error {
	merge(r, "name", &e.Name, r.text("name"))
	merge(r, "bay", &e.Bay, r.text("bay"))
	merge(r, "connector", &e.Connector, r.whole("connector"))
	merge(r, "battery_kwh", &e.BatteryKWh, r.number("battery_kwh", "kWh"))
	merge(r, "max_kw", &e.MaxKW, r.number("max_kw", "kW"))
	merge(r, "phases", &e.Phases, r.whole("phases"))
	merge(r, "priority", &e.Priority, r.number("priority", ""))
	merge(r, "margin", &e.Margin, r.value("margin"))
	e.Tags, e.Except = union(e.Tags, r.tags()), union(e.Except, r.daysOff())
	trip := Trip{
		Days: r.value("days"), Date: r.date("date", r.value("date")), At: r.value("departs"), Returns: r.value("returns"),
		EnergyKWh: r.number("energy_kwh", "kWh"), SoCPercent: r.number("soc_percent", "%"),
	}
	if r.err != nil || trip == (Trip{}) {
		return r.err
	}
	e.Departs = append(e.Departs, trip)
	_, err := trip.Read()
	return err
}

// merge takes a vehicle's value from whichever of its rows has one.
func merge[Value comparable](r *row, k key, into *Value, value Value) {
	var none Value
	if *into != none && value != none && *into != value {
		r.failf("%s is %v, but %v in an earlier row of this vehicle", k, value, *into)
	}
	*into = cmp.Or(*into, value)
}

// union stops a little past what any vehicle may have, which keeps it quick.
func union(have, more []string) []string {
	for _, item := range more {
		if len(have) <= model.MaxDaysOff && !slices.Contains(have, item) {
			have = append(have, item)
		}
	}
	return have
}

func (r *row) text(k key) string {
	if places := r.places[k]; places != nil {
		return r.Cell(r.index, places[0])
	}
	return ""
}

// value is "" for a cell such as "n/a".
func (r *row) value(k key) string {
	if text := r.text(k); !cell.IsMissing(text) {
		return text
	}
	return ""
}

func (r *row) number(k key, unit string) float64 {
	text := r.value(k)
	if text == "" {
		return 0
	}
	n, ok := cell.ParseNumber(text)
	switch {
	case !ok || n.Unit != "" && !strings.EqualFold(n.Unit, unit):
		r.failf("%s is %s; it must be a number", k, source.Quote(text))
	case n.Ambiguous && (n.Mark != '.' || r.Separator == ';'):
		r.failf("%s is %s, whose mark may be decimal or group thousands; write it with fewer decimals, or without the mark", k, source.Quote(text))
	}
	return n.Value
}

func (r *row) whole(k key) int {
	const most = 1000
	n := r.number(k, "")
	if n != math.Trunc(n) || math.Abs(n) > most {
		r.failf("%s is %s; it must be a small whole number", k, source.Quote(r.text(k)))
		return 0
	}
	return int(n)
}

var (
	listSeparator = regexp.MustCompile(`\s*[;,|\n]\s*`)
	spacedBytes   = regexp.MustCompile(`^[[:xdigit:]]{2}( [[:xdigit:]]{2})+$`)
	roundedNumber = regexp.MustCompile(`^\d([.,]\d+)?[eE]\+\d+$`)
)

func (r *row) tags() (tags []string) {
	for _, place := range r.places["tags"] {
		text := r.Cell(r.index, place)
		if roundedNumber.MatchString(text) {
			r.failf("the tag %s was rounded by a spreadsheet; format the column as text, and enter it again", source.Quote(text))
		}
		for _, part := range listSeparator.Split(text, -1) {
			if spacedBytes.MatchString(part) {
				tags = append(tags, part)
			} else if !cell.IsMissing(part) {
				tags = append(tags, strings.Fields(part)...)
			}
		}
	}
	return tags
}

var rangeMarks = strings.NewReplacer(" to ", "..", " - ", "..", "–", "..")

func (r *row) daysOff() (ranges []string) {
	for _, part := range listSeparator.Split(r.value("except"), -1) {
		if first, last, isRange := strings.Cut(rangeMarks.Replace(part), ".."); isRange {
			ranges = append(ranges, r.date("except", first)+".."+r.date("except", last))
		} else if part != "" {
			ranges = append(ranges, r.date("except", part))
		}
	}
	return ranges
}

// date writes a date of any spelling as 2006-01-02. It never guesses which of day and month comes first.
func (r *row) date(k key, text string) string {
	if text == "" {
		return ""
	}
	orders := []cell.Order{cell.DayFirst, cell.MonthFirst}
	if r.opts.DateOrder != "" {
		orders = []cell.Order{cell.Order(r.opts.DateOrder)}
	}
	var readings []string
	stamp, isStamp := cell.ParseStamp(strings.TrimSpace(text))
	for _, order := range orders {
		if wall, ok := stamp.Wall(order); ok && isStamp {
			if stamp.Serial && r.Epoch1904 {
				wall = wall.AddDate(0, 0, daysFrom1900To1904)
			}
			readings = union(readings, []string{wall.Format(time.DateOnly)})
		}
	}
	switch len(readings) {
	case 0:
		r.failf("%s holds %s; write a date like 2026-12-24", k, source.Quote(text))
		return ""
	case 2:
		r.failf("%s holds %s, which may be %s or %s; write it as one of those", k, source.Quote(text), readings[0], readings[1])
	}
	return readings[0]
}

const daysFrom1900To1904 = 1462
