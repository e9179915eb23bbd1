package table

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"

	"github.com/evenwatt/evenwatt/internal/input/cell"
)

// shortestDay is the number of hours in the day on which clocks go forward.
const shortestDay = 23

// Span is a run of columns, from First up to End.
type Span struct{ First, End int }

var (
	numberedLabel = regexp.MustCompile(`^(\pL[\pL ._-]*)?(\d{1,3})(?: ?[hH])? ?(?i:([abx*]|dst))?$`)
	quarterLabel  = regexp.MustCompile(`^H(\d\d?)Q([1-4])$`)
)

// periodNumber reads a header like 7, HE07, "Hour 7" or H2Q3. A suffix, as in 3B, marks the hour that autumn repeats.
func periodNumber(label string) (prefix string, number int, suffix string, ok bool) {
	if match := quarterLabel.FindStringSubmatch(label); match != nil {
		hour, _ := strconv.Atoi(match[1])
		return "", 4*(hour-1) + int(match[2][0]-'0'), "", true
	}
	if match := numberedLabel.FindStringSubmatch(label); match != nil {
		number, _ = strconv.Atoi(match[2])
		return match[1], number, match[3], true
	}
	return "", 0, "", false
}

func isClockLabel(label string) bool {
	from, _ := cell.SplitSpan(label)
	stamp, ok := cell.ParseStamp(from)
	return ok && stamp.HasClock && !stamp.HasDate
}

// follows reports whether two headers name neighbouring intervals of a day.
func follows(before, label string) bool {
	if isClockLabel(before) {
		return isClockLabel(label)
	}
	prefix, number, _, ok := periodNumber(before)
	nextPrefix, next, suffix, nextOK := periodNumber(label)
	return ok && nextOK && prefix == nextPrefix && (next == number+1 || next == number && suffix != "")
}

// IntervalColumns finds the headers that name a whole day's intervals, as times of day or by number.
func IntervalColumns(header []string) (Span, bool) {
	if len(header) < shortestDay {
		return Span{}, false
	}
	for first, end := 0, 1; end <= len(header); end++ {
		if end < len(header) && follows(header[end-1], header[end]) {
			continue
		}
		if _, number, _, isNumbered := periodNumber(header[first]); end-first >= shortestDay && (!isNumbered || number <= 1) {
			return Span{first, end}, true
		}
		first = end
	}
	return Span{}, false
}

// NumberColumns finds a day's intervals where no header names them: the widest run of numbers in the first rows.
func (t *Table) NumberColumns(firstRow int) (widest Span, err error) {
	const sampleRows = 400
	for row := firstRow; row < min(t.Rows(), firstRow+sampleRows); row++ {
		first := 0
		for column, text := range t.Row(row) {
			_, isNumber := cell.ParseNumber(text)
			if isDate := column == first && cell.IsDate(text); !isNumber || isDate {
				first = column + 1
			} else if column+1-first > widest.End-widest.First {
				widest = Span{first, column + 1}
			}
		}
	}
	count := widest.End - widest.First
	for _, perHour := range []int{1, 2, 4, 6, 12} {
		if count == 24*perHour || count == 25*perHour {
			return widest, nil
		}
	}
	return widest, fmt.Errorf("a row with a day needs a header for each interval, or 24, 48, 96, 144 or 288 numbers; the most is %d", count)
}

// OneIntervalToARow unfolds a table that has a day to a row. The new table has the other columns, then "date" if
// only the title gives one, then "period" or "time", and "interval value".
func (t *Table) OneIntervalToARow(header []string, firstRow int, intervals Span, titleDate string) (*Table, error) {
	width := max(len(header), intervals.End)
	header = append(slices.Clone(header), make([]string, width-len(header))...)
	others := func(cells []string) []string { return slices.Concat(cells[:intervals.First], cells[intervals.End:]) }
	long := &Table{Format: t.Format, Separator: t.Separator, Epoch1904: t.Epoch1904, Meta: t.Meta, Keys: others(header)}
	cells := func(row int) []string {
		cells := t.Row(row)
		return append(cells, make([]string, max(0, width-len(cells)))...)[:width]
	}
	var extra []string
	if firstRow < t.Rows() && !slices.ContainsFunc(others(cells(firstRow)), cell.IsDate) && titleDate != "" {
		long.Keys, extra = append(long.Keys, "date"), []string{titleDate}
	}
	labels, labelHeader := slices.Clone(header[intervals.First:intervals.End]), "time"
	if !isClockLabel(labels[0]) {
		labelHeader = "period"
		count, last := 0, -1
		for i := range labels {
			_, number, _, isNumbered := periodNumber(labels[i])
			if !isNumbered || number != last {
				count++
			}
			labels[i], last = strconv.Itoa(count), number
		}
	}
	long.Keys = append(long.Keys, labelHeader, "interval value")
	for row := firstRow; row < t.Rows(); row++ {
		day := cells(row)
		if slices.Equal(day, header) {
			continue
		}
		shared := append(others(day), extra...)
		for i, value := range day[intervals.First:intervals.End] {
			if value == "" {
				continue // Most days leave the columns of a 25th hour empty.
			}
			if err := long.add(t.Line(row), append(shared, labels[i], value)); err != nil {
				return nil, err
			}
		}
	}
	if long.Rows() == 0 {
		return nil, errors.New("no row holds a day's values")
	}
	return long, nil
}

// Append adds another table's rows, from one of them on.
func (t *Table) Append(other *Table, firstRow int) error {
	for row := firstRow; row < other.Rows(); row++ {
		if err := t.add(other.Line(row), other.Row(row)); err != nil {
			return err
		}
	}
	return nil
}
