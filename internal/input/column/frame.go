// Package column finds a table's header, gives its columns roles by meaning, and reads each column's numbers
// and times in the way that all of its values together suggest.
package column

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/evenwatt/evenwatt/internal/input/cell"
	"github.com/evenwatt/evenwatt/internal/input/form"
	"github.com/evenwatt/evenwatt/internal/input/header"
	"github.com/evenwatt/evenwatt/internal/input/source"
	"github.com/evenwatt/evenwatt/internal/input/table"
)

const sampleRows = 200

// Frame is a table with its header found.
type Frame struct {
	*source.Reading
	Options source.Options
	Columns []*Column
	// Known is the publisher's form. It is empty where none was recognised.
	Known *form.Form
	// IsUnfolded is set where the file has a day to a row.
	IsUnfolded bool
	// HeaderLine is 0 where no row is a header.
	HeaderLine int

	table     *table.Table
	headerRow int
	firstRow  int
	extent    int
	// above holds the rows above the header.
	above [][]string
	// rows are those that are kept of all the records.
	rows    []int32
	records int
	// repeatedHeaders are the rows in which the header comes again.
	repeatedHeaders []int
}

// Column is one column of a frame. A nil column has only empty cells.
type Column struct {
	Header string
	header.Meaning

	// label is the header without the unit that stands below it.
	label string
	// unitHint names the unit where the header does not.
	unitHint string
	table    *table.Table
	index    int
	// terms are set for a sum of columns.
	terms []term
	// part is set for a column that is a part of another's cells.
	part *regexp.Regexp
	// entry is the column's place in Reading.Columns, once it has a role.
	entry         int
	taken, noRows bool
	// These count a sample of the cells.
	filled, numbers, fractions, dates, bareDates, clocks, durations int
}

// sample looks at filled cells from all over the column.
func (c *Column) sample(rows []int32) {
	c.noRows = len(rows) == 0
	// An odd stride does not keep to midnight, as one of 24 or 96 rows would.
	stride := len(rows)/sampleRows | 1
	for from := 0; from < len(rows); from += stride {
		text := ""
		for i := from; i < min(len(rows), from+stride, from+sampleRows) && cell.IsMissing(text); i++ {
			text = c.Text(int(rows[i]))
		}
		if cell.IsMissing(text) {
			continue
		}
		c.filled++
		if n, ok := cell.ParseNumber(text); ok && header.Parse(n.Unit).Unknown == 0 {
			if c.numbers++; n.Value != math.Trunc(n.Value) {
				c.fractions++
			}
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
	if c.terms != nil {
		return c.termsText(row)
	}
	text := c.table.Cell(row, c.index)
	if c.part == nil {
		return text
	}
	if match := c.part.FindStringSubmatch(text); match != nil {
		return match[1]
	}
	return ""
}

// Extract returns a column of what an expression's first group matches in another's cells.
func (f *Frame) Extract(from *Column, name string, part *regexp.Regexp) *Column {
	name = from.Name() + "." + name
	c := &Column{Header: name, Meaning: header.Parse(name), table: from.table, index: from.index, part: part}
	c.sample(f.rows)
	return c
}

// Name is the header, or the number of a column that has none.
func (c *Column) Name() string {
	if c.Header == "" {
		return fmt.Sprintf("column %d", c.index+1)
	}
	return c.Header
}

// Flag names the column as a user would type it in a shell.
func (c *Column) Flag() string {
	isPlain := func(r rune) bool { return r == '_' || r == '.' || unicode.IsLetter(r) || unicode.IsDigit(r) }
	switch {
	case c.Header == "":
		return strconv.Itoa(c.index + 1)
	case strings.TrimFunc(c.Header, isPlain) == "":
		return c.Header
	}
	return source.Quote(c.Header)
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

// Title is the text above the header.
func (f *Frame) Title() string { return strings.Join(slices.Concat(f.above...), " ") }

// Above is the text that stands above a column's header.
func (f *Frame) Above(c *Column) (text string) {
	for _, cells := range f.above {
		if c.index < len(cells) && !f.IsUnfolded {
			text += cells[c.index] + " "
		}
	}
	return text
}

// Line is where a row begins in the file.
func (f *Frame) Line(row int) int { return f.table.Line(row) }
