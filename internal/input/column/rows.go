package column

import (
	"cmp"
	"fmt"
	"iter"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/evenwatt/evenwatt/internal/input/cell"
	"github.com/evenwatt/evenwatt/internal/input/form"
	"github.com/evenwatt/evenwatt/internal/input/source"
)

// selectRows settles which rows are records: those below the header that the user's conditions and the form's keep.
func (f *Frame) selectRows() error {
	f.listRows()
	var chosen []*Column
	for _, name := range slices.Sorted(maps.Keys(f.Options.Where)) {
		c := f.Named(name)
		if c == nil && name == tableNumber {
			if err := f.keepTable(f.Options.Where[name]); err != nil {
				return err
			}
			continue
		}
		if c == nil {
			return source.Errorf(f.File, f.HeaderLine, "there is no column %s to choose rows by; the columns are %s", source.Quote(name), f.Names())
		}
		if _, err := f.keepMatching(c, f.Options.Where[name]); err != nil {
			return err
		}
		chosen = append(chosen, c)
	}
	for _, name := range slices.Sorted(maps.Keys(f.Known.Layout.Where)) {
		for _, c := range f.Matching(name) {
			if slices.Contains(chosen, c) {
				continue
			}
			others, err := f.keepMatching(c, f.Known.Layout.Where[name])
			if err != nil {
				return err
			}
			if len(others) > 0 {
				f.Notef("rows were left out where %s is %s; --where %s=VALUE chooses others", source.Quote(c.Name()), source.QuoteAll(others), c.Flag())
			}
		}
	}
	for _, c := range f.Columns {
		c.sample(f.rows)
	}
	return nil
}

// listRows passes over comments, the header's repeats in joined files, and what the form says is no record.
func (f *Frame) listRows() {
	t, known := f.table, f.Known
	ignore, skipFrom := source.NewPattern(known.Ignore), source.NewPattern(known.SkipFrom)
	isKnownSeries := known.Kind != "" && known.Kind != form.Sessions
	f.rows = make([]int32, 0, t.Rows()-f.firstRow)
	left := 0 // A table in a sheet need not begin in the first column.
	for f.headerRow >= 0 && t.Cell(f.headerRow, left) == "" {
		left++
	}
	inOtherTable, otherTable := false, ""
	for row := f.firstRow; row < t.Rows(); row++ {
		first := t.Cell(row, 0)
		switch {
		case f.headerRow >= 0 && t.Cell(row, left) == t.Cell(f.headerRow, left) && t.Cell(row, left+1) == t.Cell(f.headerRow, left+1):
			inOtherTable, f.repeatedHeaders = false, append(f.repeatedHeaders, row)
		case known.SkipFrom != "" && skipFrom.Matches(first):
			inOtherTable = true
			otherTable = cmp.Or(otherTable, first)
		case inOtherTable, known.Ignore != "" && ignore.Matches(first):
		case t.Width(row) == 1 && (strings.HasPrefix(first, "#") || isKnownSeries && !cell.IsDate(first)):
		default:
			f.rows = append(f.rows, int32(row))
		}
	}
	if f.records = len(f.rows); otherTable != "" {
		f.Notef("the rows below %s were left out", source.Quote(otherTable))
	}
}

// tableNumber stands for a column that numbers the tables of a file in which the header comes again.
const tableNumber = "table"

// TableOf returns which of the tables below one another a row is in, counted from 1.
func (f *Frame) TableOf(row int) int {
	before, _ := slices.BinarySearch(f.repeatedHeaders, row)
	return before + 1
}

func (f *Frame) keepTable(wanted string) error {
	holds := condition(wanted)
	if f.rows = slices.DeleteFunc(f.rows, func(row int32) bool { return !holds(strconv.Itoa(f.TableOf(int(row)))) }); len(f.rows) == 0 {
		return source.Errorf(f.File, 0, "there is no table %s; the file has %d with this header", source.Quote(wanted), len(f.repeatedHeaders)+1)
	}
	return nil
}

// condition returns a test of a column's cells. A text that begins with "!" must not match.
func condition(text string) func(cell string) bool {
	text, negated := strings.CutPrefix(text, "!")
	pattern := source.NewPattern(text)
	return func(cell string) bool { return (cell == text || pattern.Matches(cell)) != negated }
}

// RowTest returns a test of rows by a form's condition on one column, or nil where the table lacks that column.
func (f *Frame) RowTest(where map[string]string) func(row int) bool {
	for pattern, text := range where {
		if columns := f.Matching(pattern); len(columns) > 0 {
			holds := condition(text)
			return func(row int) bool { return holds(columns[0].Text(row)) }
		}
	}
	return nil
}

// keepMatching returns the values whose rows it left out. It is an error to keep none.
func (f *Frame) keepMatching(c *Column, wanted string) (others []string, err error) {
	holds, kept := condition(wanted), map[string]bool{}
	kept[""] = holds("")
	for _, value := range f.Distinct(c) {
		if kept[value] = holds(value); !kept[value] {
			others = append(others, value)
		}
	}
	before := len(f.rows)
	if f.Keep(c, func(text string) bool { return kept[text] }); len(f.rows) == 0 && before > 0 {
		return nil, source.Errorf(f.File, 0, "no row has %s in %s, only %s; --where %s=VALUE chooses rows",
			source.Quote(wanted), source.Quote(c.Name()), cmp.Or(source.QuoteAll(others), "empty cells"), c.Flag())
	}
	return others, nil
}

// Keep leaves only the rows whose cell in a column is wanted.
func (f *Frame) Keep(c *Column, wanted func(text string) bool) {
	f.rows = slices.DeleteFunc(f.rows, func(row int32) bool { return !wanted(c.Text(int(row))) })
}

// Size is at least the number of records.
func (f *Frame) Size() int { return len(f.rows) }

// All yields the rows that are kept.
func (f *Frame) All(yield func(row int) bool) {
	for _, row := range f.rows {
		if !yield(int(row)) {
			return
		}
	}
}

// Records counts and yields the rows to be read. A row with more cells than the header has its values in
// the wrong columns, and is skipped.
func (f *Frame) Records() iter.Seq[int] {
	return func(yield func(int) bool) {
		defer func() { f.Rows = f.records }()
		for row := range f.All {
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
	for row := range f.All {
		if text := c.Text(row); !seen[text] {
			seen[text], values = true, append(values, text)
		}
	}
	return values
}

// Filled counts the rows that give a value in the column.
func (f *Frame) Filled(c *Column) (count int) {
	for row := range f.All {
		if !cell.IsMissing(c.Text(row)) {
			count++
		}
	}
	return count
}

// HasGaps reports whether any row gives no value in the column.
func (f *Frame) HasGaps(c *Column) bool {
	for row := range f.All {
		if cell.IsMissing(c.Text(row)) {
			return true
		}
	}
	return false
}
