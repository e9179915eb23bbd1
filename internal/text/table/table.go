// Package table holds tables of text, and writes them so that users' words stay words in terminals and spreadsheets.
package table

import (
	"encoding/csv"
	"io"
	"strings"
	"unicode"

	"golang.org/x/text/width"
)

// Column is a heading of two lines.
type Column struct {
	Title, Unit string
	// Numeric columns are aligned right.
	Numeric bool
}

// Text is a column of words.
func Text(title string) Column { return Column{Title: title} }

// Numbers is a column of figures.
func Numbers(title, unit string) Column { return Column{Title: title, Unit: unit, Numeric: true} }

// Row has a cell for each column.
type Row struct {
	Cells []string
	// Marked rows stand out on a page.
	Marked bool
}

// Table is rows under headings.
type Table struct {
	Columns []Column
	Rows    []Row
}

// New starts a table.
func New(columns ...Column) *Table { return &Table{Columns: columns} }

// Add appends a row.
func (t *Table) Add(cells ...string) { t.Rows = append(t.Rows, Row{Cells: cells}) }

// Mark makes the last row stand out.
func (t *Table) Mark() { t.Rows[len(t.Rows)-1].Marked = true }

// String lays the table out for a terminal.
func (t *Table) String() string {
	titles, units := make([]string, len(t.Columns)), make([]string, len(t.Columns))
	for i, column := range t.Columns {
		titles[i], units[i] = column.Title, column.Unit
	}
	lines := [][]string{titles}
	if strings.Join(units, "") != "" {
		lines = append(lines, units)
	}
	for _, row := range t.Rows {
		lines = append(lines, row.Cells)
	}
	widths := make([]int, len(t.Columns))
	for _, cells := range lines {
		for i, cell := range cells {
			widths[i] = max(widths[i], displayWidth(Printable(cell)))
		}
	}
	var text strings.Builder
	for _, cells := range lines {
		padded := make([]string, len(cells))
		for i, cell := range cells {
			cell = Printable(cell)
			padding := strings.Repeat(" ", widths[i]-displayWidth(cell))
			if t.Columns[i].Numeric {
				padded[i] = padding + cell
			} else {
				padded[i] = cell + padding
			}
		}
		text.WriteString(strings.TrimRight(strings.Join(padded, "  "), " "))
		text.WriteByte('\n')
	}
	return text.String()
}

// WriteCSV writes the titles and the rows. Cells of columns that are not numeric go through SpreadsheetText.
func (t *Table) WriteCSV(w io.Writer) error {
	records := make([][]string, 1, 1+len(t.Rows))
	for _, column := range t.Columns {
		records[0] = append(records[0], SpreadsheetText(column.Title))
	}
	for _, row := range t.Rows {
		record := make([]string, len(row.Cells))
		for i, cell := range row.Cells {
			if !t.Columns[i].Numeric {
				cell = SpreadsheetText(cell)
			}
			record[i] = cell
		}
		records = append(records, record)
	}
	return csv.NewWriter(w).WriteAll(records)
}

// SpreadsheetText puts an apostrophe before text that a spreadsheet would take for a formula. A spreadsheet set
// to split at semicolons or tabs starts a cell after each, and after a line break, so those places get one too.
func SpreadsheetText(text string) string {
	var safe strings.Builder
	cellStart := true
	for _, r := range text {
		if cellStart && strings.ContainsRune("=+-@＝＋－＠", r) {
			safe.WriteByte('\'')
		}
		safe.WriteRune(r)
		cellStart = strings.ContainsRune(";\t\r\n", r) || cellStart && (unicode.IsSpace(r) || r == '"')
	}
	return safe.String()
}

// Printable replaces the characters that would steer a terminal or turn a line's direction.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) || unicode.In(r, unicode.Bidi_Control, unicode.Zl, unicode.Zp) {
			return unicode.ReplacementChar
		}
		return r
	}, text)
}

// displayWidth counts terminal columns: two for a Chinese character, none for an accent.
func displayWidth(text string) int {
	columns := 0
	for _, r := range text {
		switch kind := width.LookupRune(r).Kind(); {
		case unicode.In(r, unicode.Mn, unicode.Me, unicode.Cf):
		case kind == width.EastAsianWide || kind == width.EastAsianFullwidth:
			columns += 2
		default:
			columns++
		}
	}
	return columns
}
