package column

import (
	"strconv"

	"github.com/evenwatt/evenwatt/internal/input/cell"
)

// swappedOrder is the date order of a publisher whose spreadsheet took 01/09 for 9 January wherever it could,
// and then wrote ISO dates.
const swappedOrder = "ydm"

// isoDate reads the date that a text like 2017-09-01T00:00 begins with.
func isoDate(text string) (date [3]int, ok bool) {
	if len(text) < len("2006-01-02") || text[4] != text[7] || text[4] != '-' && text[4] != '/' {
		return date, false
	}
	for i, digits := range [...]string{text[:4], text[5:7], text[8:10]} {
		var err error
		if date[i], err = strconv.Atoi(digits); err != nil {
			return date, false
		}
	}
	return date, true
}

// swapBack undoes swappedOrder.
func swapBack(date [3]int) [3]int {
	if date[2] <= 12 {
		date[1], date[2] = date[2], date[1]
	}
	return date
}

// leaps counts the pairs of dates that lie weeks apart, as written and swapped back.
type leaps struct{ written, swapped, firstLine int }

func (l *leaps) add(from, to [3]int, line int) {
	const longestStep = 21
	isLeap := func(a, b [3]int) bool {
		days := 372*(b[0]-a[0]) + 31*(b[1]-a[1]) + b[2] - a[2]
		return max(days, -days) > longestStep
	}
	if isLeap(from, to) {
		if l.written++; l.written == 1 {
			l.firstLine = line
		}
	}
	if isLeap(swapBack(from), swapBack(to)) {
		l.swapped++
	}
}

func (l *leaps) showSwap() bool { return l.written >= fewestTelling && 4*l.swapped <= l.written }

// hasSwappedDates reports whether ISO dates are in swappedOrder. Then neighbouring rows, or the two ends of a
// stay, leap by months as written and not when swapped back.
func (f *Frame) hasSwappedDates(columns []*Column) bool {
	if order := f.Options.DateOrder; order == swappedOrder || order == string(cell.YearFirst) || len(columns) == 0 {
		return order == swappedOrder
	}
	var betweenRows, withinRows leaps
	var previous [3]int
	hasLateDays := false
	for row := range f.All {
		first, ok := isoDate(columns[0].Text(row))
		if !ok {
			continue
		}
		if previous[0] != 0 {
			betweenRows.add(previous, first, f.Line(row))
		}
		for _, c := range columns[1:] {
			if date, ok := isoDate(c.Text(row)); ok {
				withinRows.add(first, date, f.Line(row))
			}
		}
		previous, hasLateDays = first, hasLateDays || first[2] > 12
	}
	// A value for the first of each month leaps too, but has no day past the 12th.
	for _, l := range []leaps{withinRows, betweenRows} {
		if hasLateDays && l.showSwap() {
			f.Notef("line %d: the dates leap by months, unless day and month are swapped wherever the day is 12 or less; "+
				"they were swapped back; --date-order ydm or ymd settles it", l.firstLine)
			return true
		}
	}
	return false
}
