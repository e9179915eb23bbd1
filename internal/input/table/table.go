// Package table reads delimited text, workbooks, JSON and meter data formats into rows of text cells.
package table

import (
	"fmt"
	"strings"

	"github.com/evenwatt/evenwatt/internal/input/source"
)

// Limits on a table.
const (
	MaxRows    = 5_000_000
	MaxColumns = 1000
	maxCells   = 100_000_000
)

// Table holds rows of trimmed cells, without its empty rows. The cells lie end to end in one string, so that
// each costs four bytes beside its text.
type Table struct {
	// Format describes the file for people.
	Format string
	// Separator is 0 for anything but delimited text.
	Separator byte
	// Keys is the header where the format itself names the columns, as JSON does.
	Keys []string
	// Meta holds what a JSON file says beside its records, by lower-case key.
	Meta map[string]string
	// Epoch1904 is set for a workbook that counts days from 1904.
	Epoch1904 bool
	// IsInner is set for a table made of the lists or the keyed values within a JSON document's records.
	IsInner bool
	// CutAtLine is where a JSON file broke off, or 0.
	CutAtLine int

	text     strings.Builder
	cellEnds []uint32
	rowEnds  []uint32
	lines    []int32
	extents  []uint16
}

// Read returns a file's tables: one for each sheet of a workbook, else one. JSON may add other ways of
// seeing it: as the lists within its records, or as a single record.
func Read(file *source.File, opts source.Options) ([]*Table, error) {
	var t *Table
	var err error
	switch {
	case file.Workbook != nil:
		opts.Usage.Mark("--sheet", opts.Sheet)
		return readWorkbook(file, opts.Sheet)
	case file.IsJSON():
		return readJSON(file)
	case IsGreenButton(file):
		t, err = readGreenButton(file)
	case file.IsXML():
		err = source.Errorf(file.Name, 1, "this is XML or a web page, not a table")
	default:
		if t, err = readDelimited(file); err == nil && t.isNEM12() {
			t, err = t.nem12(file.Name)
		}
	}
	return []*Table{t}, err
}

// Rows is the number of rows.
func (t *Table) Rows() int { return len(t.rowEnds) }

// Line is where a row begins in its file or sheet.
func (t *Table) Line(row int) int { return int(t.lines[row]) }

// Width counts a row's cells up to its last that is not empty.
func (t *Table) Width(row int) int { return int(t.rowEnds[row]) - endBefore(t.rowEnds, row) }

// Extent counts a row's cells as written, empty ones too.
func (t *Table) Extent(row int) int { return int(t.extents[row]) }

// Cell is empty for a column that the row lacks, and for a negative one.
func (t *Table) Cell(row, column int) string {
	i := endBefore(t.rowEnds, row) + column
	if column < 0 || i >= int(t.rowEnds[row]) {
		return ""
	}
	return t.text.String()[endBefore(t.cellEnds, i):t.cellEnds[i]]
}

// Row returns a row's cells.
func (t *Table) Row(row int) []string {
	cells := make([]string, t.Width(row))
	for column := range cells {
		cells[column] = t.Cell(row, column)
	}
	return cells
}

func endBefore(ends []uint32, i int) int {
	if i == 0 {
		return 0
	}
	return int(ends[i-1])
}

// reserve makes room in an empty table, which growing step by step would take several times over.
func (t *Table) reserve(textBytes, rows, cells int) {
	rows, cells = min(rows, MaxRows), min(cells, maxCells)
	t.text.Grow(textBytes)
	t.cellEnds, t.rowEnds = make([]uint32, 0, cells), make([]uint32, 0, rows)
	t.lines, t.extents = make([]int32, 0, rows), make([]uint16, 0, rows)
}

func (t *Table) add(line int, cells []string) error {
	width := 0
	for i := range cells {
		if cells[i] = trim(cells[i]); cells[i] != "" {
			width = i + 1
		}
	}
	switch {
	case width == 0:
		return nil
	case width > MaxColumns:
		return errTooWide
	case t.Rows() == MaxRows:
		return fmt.Errorf("the table has more than the limit of %d rows", MaxRows)
	case len(t.cellEnds)+width > maxCells:
		return fmt.Errorf("the table has more than the limit of %d cells", maxCells)
	}
	for _, cell := range cells[:width] {
		// A workbook can repeat one long string in every cell.
		if t.text.Len()+len(cell) > source.MaxBytes {
			return fmt.Errorf("the cells hold more than the limit of %d MiB", source.MaxBytes>>20)
		}
		t.text.WriteString(cell)
		t.cellEnds = append(t.cellEnds, uint32(t.text.Len()))
	}
	t.rowEnds = append(t.rowEnds, uint32(len(t.cellEnds)))
	t.lines, t.extents = append(t.lines, int32(line)), append(t.extents, uint16(len(cells)))
	return nil
}

var errTooWide = fmt.Errorf("the row has more than the limit of %d columns", MaxColumns)

// trim removes white space, and the marks with which exports keep a spreadsheet from reformatting a value.
func trim(cell string) string {
	cell = strings.TrimSpace(cell)
	switch {
	case len(cell) < 2:
	case len(cell) > 2 && cell[0] == '=' && cell[1] == '"' && cell[len(cell)-1] == '"':
		return strings.TrimSpace(cell[2 : len(cell)-1])
	case cell[0] == '\'':
		return strings.TrimSpace(strings.TrimSuffix(cell[1:], "'"))
	case cell[0] == '`':
		return cell[1:]
	}
	return cell
}
