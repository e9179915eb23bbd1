package column

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/evenwatt/evenwatt/internal/input/cell"
	"github.com/evenwatt/evenwatt/internal/input/form"
	"github.com/evenwatt/evenwatt/internal/input/header"
	"github.com/evenwatt/evenwatt/internal/input/source"
	"github.com/evenwatt/evenwatt/internal/input/table"
)

// maxTitleRows is how far down a header is looked for.
const maxTitleRows = 60

// place is where a header stands. Its row is -1 where the table has keys, or no header.
type place struct {
	table *table.Table
	row   int
}

// locate finds the header, and the form that it belongs to or an empty one.
func locate(tables []*table.Table, opts source.Options) (place, *form.Form, error) {
	forms, err := form.Candidates(opts.Form)
	if err != nil {
		return place{}, nil, err
	}
	for _, t := range tables {
		if row, known := recognise(t, forms, opts.HeaderRow); known != nil {
			return place{t, row}, known, nil
		}
	}
	if opts.Form != "" && opts.Form != source.NoForm {
		return place{}, nil, fmt.Errorf("this is not %s, whose header has %s", forms[0].Name, source.QuoteAll(forms[0].Headers))
	}
	var best place
	bestScore := -1
	for _, t := range tables {
		if row, score := findHeader(t, opts); score > bestScore {
			best, bestScore = place{t, row}, score
		}
	}
	if len(tables) > 1 && tables[1].IsInner && !namesEnergy(tables[0].Keys) {
		best.table = tables[1]
	}
	if opts.HeaderRow != nil {
		best.row, err = rowAtLine(best.table, *opts.HeaderRow)
	}
	return best, &form.Form{}, err
}

// namesEnergy tells sessions, which may each hold a list of meter values, from records that only wrap a series.
func namesEnergy(keys []string) bool {
	return slices.ContainsFunc(keys, func(key string) bool {
		meaning := header.Parse(key)
		return !strings.Contains(key, ".") && meaning.Has(header.Energy|header.EnergyUnit|header.Session) && !meaning.Has(header.Price)
	})
}

func rowAtLine(t *table.Table, line int) (int, error) {
	if t.Keys != nil {
		return 0, errors.New("--header-row does not apply, since this format names its columns itself")
	}
	for row := 0; row < t.Rows() && t.Line(row) <= line; row++ {
		if t.Line(row) == line {
			return row, nil
		}
	}
	if line == 0 {
		return -1, nil
	}
	return 0, fmt.Errorf("--header-row is %d, but that line is empty or past the end", line)
}

// recognise returns the first row that is a form's header. A line, where given, is the only one to try.
func recognise(t *table.Table, forms []*form.Form, line *int) (int, *form.Form) {
	match := func(header, above []string) *form.Form {
		if i := slices.IndexFunc(forms, func(f *form.Form) bool { return f.Matches(header, above) }); i >= 0 {
			return forms[i]
		}
		return nil
	}
	if t.Keys != nil && line == nil {
		return -1, match(t.Keys, nil)
	}
	var above []string
	for row := range min(t.Rows(), maxTitleRows) {
		cells := t.Row(row)
		if (line == nil || *line == t.Line(row)) && !slices.ContainsFunc(cells, cell.IsDate) {
			if known := match(cells, above); known != nil {
				return row, known
			}
		}
		above = append(above, cells...)
	}
	return -1, nil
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
		switch {
		case !slices.ContainsFunc(cells, cell.IsDate):
			if candidate := headerScore(cells, opts); len(cells) >= max(2, widestValues) && candidate > score {
				row, score = r, candidate
			}
		case isHeaderBelow(t, r, row, opts):
			row, score, widestValues = -1, 0, 0
		case row >= 0 && len(cells) > 2 && score > 2*table.MaxColumns:
			return row, score
		default:
			widestValues = max(widestValues, len(cells))
		}
	}
	return row, score
}

func headerScore(cells []string, opts source.Options) int {
	if _, namesIntervals := table.IntervalColumns(cells); namesIntervals {
		return len(cells) * table.MaxColumns
	}
	score := len(cells)
	for _, text := range cells {
		if header.Parse(text).Has(^header.Other) || isMapped(text, opts) {
			score += table.MaxColumns
		}
	}
	return score
}

// isHeaderBelow tells a row of facts about the file, such as its period, from the first row of values: another
// header follows it, and values follow that.
func isHeaderBelow(t *table.Table, row, headerSoFar int, opts source.Options) bool {
	if row+2 >= t.Rows() || row > 0 && slices.ContainsFunc(t.Row(row-1), cell.IsDate) && t.Width(row) > 2 {
		return false
	}
	below := t.Row(row + 1)
	if headerSoFar >= 0 && slices.Equal(below, t.Row(headerSoFar)) || slices.ContainsFunc(below, isValue) {
		return false
	}
	return headerScore(below, opts) > 2*table.MaxColumns && t.Width(row+2) != t.Width(row) && slices.ContainsFunc(t.Row(row+2), cell.IsDate)
}

func isMapped(text string, opts source.Options) bool {
	for _, name := range opts.Columns {
		if strings.EqualFold(name, text) {
			return true
		}
	}
	return false
}
