// Package column finds a table's header, gives its columns roles by meaning, and reads each column's numbers
// and times in the way that all of its values together suggest.
package column

import (
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/evenwatt/evenwatt/internal/input/cell"
	"github.com/evenwatt/evenwatt/internal/input/header"
	"github.com/evenwatt/evenwatt/internal/input/source"
	"github.com/evenwatt/evenwatt/internal/input/table"
)

const (
	// maxTitleRows is how far down a header is looked for.
	maxTitleRows = 50
	sampleRows   = 200
)

// Frame is a table with its header found.
type Frame struct {
	*source.Reading
	Options source.Options
	Columns []*Column
	// Title is the text above the header.
	Title string
	// HeaderLine is 0 where no row is a header.
	HeaderLine int

	table     *table.Table
	headerRow int
	firstRow  int
	extent    int
}

// Column is one column of a frame. A nil column has only empty cells.
type Column struct {
	Header string
	header.Meaning

	table *table.Table
	index int
	// entry is the column's place in Reading.Columns, once it has a role.
	entry         int
	taken, noRows bool
	// These count a sample of the cells.
	filled, numbers, dates, bareDates, clocks, durations int
}

// Open finds the table in a file. Of a workbook it takes the sheet with the most telling header.
func Open(file *source.File, opts source.Options) (*Frame, error) {
	tables, err := table.Read(file, opts)
	if err != nil {
		return nil, err
	}
	var t *table.Table
	headerRow, bestScore := -1, -1
	for _, candidate := range tables {
		if row, score := findHeader(candidate, opts); score > bestScore {
			t, headerRow, bestScore = candidate, row, score
		}
	}
	reading := source.NewReading(file, t.Format)
	f := &Frame{Reading: &reading, Options: opts, table: t, headerRow: headerRow, firstRow: headerRow + 1}
	if len(tables) > 1 {
		f.Notef("only one of %d sheets was read (%s); --sheet names another", len(tables), t.Format)
	}
	if t.CutAtLine > 0 {
		f.Skip(t.CutAtLine, "the file breaks off", "the records before that were read")
	}
	for i, name := range f.readHeader() {
		c := &Column{Header: name, Meaning: header.Parse(name), table: t, index: i}
		c.sample(f.firstRow)
		f.Columns = append(f.Columns, c)
	}
	if len(f.Columns) < 2 && t.Separator != 0 && t.Rows() > 0 {
		return nil, source.Errorf(file.Name, t.Line(0), "this is not a table with commas, semicolons or tabs between its columns; it begins %s", source.Quote(t.Cell(0, 0)))
	}
	return f, nil
}

// findHeader returns the row of words that means the most, or -1 where values come first.
func findHeader(t *table.Table, opts source.Options) (row, score int) {
	row = -1
	if t.Keys != nil {
		return row, 0
	}
	widestValues := 0
	for r := range min(t.Rows(), maxTitleRows) {
		cells := t.Row(r)
		if slices.ContainsFunc(cells, cell.IsDate) {
			if row >= 0 && len(cells) > 2 && score > 2*table.MaxColumns {
				break
			}
			widestValues = max(widestValues, len(cells))
			continue
		}
		if len(cells) < max(2, widestValues) {
			continue
		}
		candidate := len(cells)
		for _, text := range cells {
			if header.Parse(text).Has(^header.Other) || isMapped(text, opts) {
				candidate += table.MaxColumns
			}
		}
		if candidate > score {
			row, score = r, candidate
		}
	}
	return row, score
}

func isMapped(text string, opts source.Options) bool {
	for _, name := range opts.Columns {
		if strings.EqualFold(name, text) {
			return true
		}
	}
	return false
}

func (f *Frame) readHeader() []string {
	t := f.table
	if t.Keys != nil {
		f.extent = len(t.Keys)
		return t.Keys
	}
	var names []string
	if f.headerRow < 0 {
		for row := range min(t.Rows(), sampleRows) {
			f.extent = max(f.extent, t.Width(row))
		}
		return make([]string, f.extent)
	}
	for row := range f.headerRow {
		f.Title += strings.Join(t.Row(row), " ") + " "
	}
	f.HeaderLine, f.extent = t.Line(f.headerRow), t.Extent(f.headerRow)
	names = t.Row(f.headerRow)
	if f.firstRow < t.Rows() && t.Width(f.firstRow) <= len(names) && isUnitsRow(t.Row(f.firstRow)) {
		for i, unit := range t.Row(f.firstRow) {
			names[i] = strings.TrimSpace(names[i] + " " + unit)
		}
		f.firstRow++
	}
	return names
}

func isUnitsRow(cells []string) bool {
	isValue := func(text string) bool {
		_, isNumber := cell.ParseNumber(text)
		return isNumber || cell.IsDate(text)
	}
	return !slices.ContainsFunc(cells, isValue) &&
		slices.ContainsFunc(cells, func(text string) bool { return header.Parse(text).Has(header.EnergyUnit | header.PowerUnit) })
}

// sample looks at filled cells from all over the column.
func (c *Column) sample(firstRow int) {
	rows := c.table.Rows()
	c.noRows = rows == firstRow
	stride := max(1, (rows-firstRow)/sampleRows)
	for from := firstRow; from < rows; from += stride {
		text := ""
		for row := from; row < min(rows, from+stride, from+sampleRows) && cell.IsMissing(text); row++ {
			text = c.Text(row)
		}
		if cell.IsMissing(text) {
			continue
		}
		c.filled++
		if n, ok := cell.ParseNumber(text); ok && header.Parse(n.Unit).Unknown == 0 {
			c.numbers++
		} else if _, ok := cell.ParseHours(text); ok {
			c.durations++
		}
		start, _ := cell.SplitSpan(text)
		if stamp, ok := cell.ParseStamp(start); ok {
			if stamp.HasDate {
				c.dates++
			}
			if !stamp.HasClock {
				c.bareDates++
			}
			if stamp.HasClock && (stamp.Clock != 0 || !stamp.HasDate) {
				c.clocks++
			}
		}
	}
}

// Text returns the column's cell in a row.
func (c *Column) Text(row int) string {
	if c == nil {
		return ""
	}
	return c.table.Cell(row, c.index)
}

// Name is the header, or the number of a column that has none.
func (c *Column) Name() string {
	if c.Header == "" {
		return fmt.Sprintf("column %d", c.index+1)
	}
	return c.Header
}

// Show names a cell for a message.
func (c *Column) Show(row int) string {
	if c.Text(row) == "" {
		return source.Quote(c.Name()) + " is empty"
	}
	return source.Quote(c.Name()) + " is " + source.Quote(c.Text(row))
}

// mostly holds for anything in a table without rows, whose headers must speak for themselves.
func (c *Column) mostly(count int) bool { return c.noRows || (count > 0 && 2*count >= c.filled) }

// IsFilled reports whether the column holds any values.
func (c *Column) IsFilled() bool { return c.filled > 0 }

// HasNumbers reports whether most values are numbers.
func (c *Column) HasNumbers() bool { return c.mostly(c.numbers) }

// HasDates reports whether most values hold a date.
func (c *Column) HasDates() bool { return c.mostly(c.dates) }

// HasTimesOfDay reports whether any date comes with a time other than midnight.
func (c *Column) HasTimesOfDay() bool { return c.clocks > 0 }

// HasBareDates reports whether most values are a date with no time at all.
func (c *Column) HasBareDates() bool { return c.mostly(c.bareDates) }

// HasOnlyClocks reports whether most values are a time of day without a date.
func (c *Column) HasOnlyClocks() bool { return !c.HasDates() && c.mostly(c.clocks) }

// HasDurations reports whether most values can be durations.
func (c *Column) HasDurations() bool { return c.mostly(c.numbers + c.durations) }

// Meta returns what a JSON file says beside its records under a key in lower case.
func (f *Frame) Meta(key string) string { return f.table.Meta[key] }

// Line is where a row begins in the file.
func (f *Frame) Line(row int) int { return f.table.Line(row) }

// Size is at least the number of records.
func (f *Frame) Size() int { return f.table.Rows() - f.firstRow }

// all yields the rows below the header, without comments and without the header's repeats in joined files.
func (f *Frame) all(yield func(row int) bool) {
	t := f.table
	for row := f.firstRow; row < t.Rows(); row++ {
		isHeader := f.headerRow >= 0 && t.Cell(row, 0) == t.Cell(f.headerRow, 0) && t.Cell(row, 1) == t.Cell(f.headerRow, 1)
		isComment := t.Width(row) == 1 && strings.HasPrefix(t.Cell(row, 0), "#")
		if !isHeader && !isComment && !yield(row) {
			return
		}
	}
}

// Records counts and yields the rows to be read. A row with more cells than the header has its values in
// the wrong columns, and is skipped.
func (f *Frame) Records() iter.Seq[int] {
	return func(yield func(int) bool) {
		for row := range f.all {
			f.Rows++
			if width := f.table.Width(row); width > f.extent && f.table.Separator != 0 {
				f.Skip(f.Line(row), "more cells than the header",
					fmt.Sprintf("%d against %d; put quotes around a value that holds the separator", width, f.extent))
			} else if !yield(row) {
				return
			}
		}
	}
}

// Distinct lists a column's values in the order in which they first appear.
func (f *Frame) Distinct(c *Column) []string {
	var values []string
	seen := map[string]bool{"": true}
	for row := range f.all {
		if text := c.Text(row); !seen[text] {
			seen[text], values = true, append(values, text)
		}
	}
	return values
}

// HasGaps reports whether any row gives no value in the column.
func (f *Frame) HasGaps(c *Column) bool {
	for row := range f.all {
		if cell.IsMissing(c.Text(row)) {
			return true
		}
	}
	return false
}
