package column

import (
	"cmp"
	"slices"
	"strings"

	"github.com/evenwatt/evenwatt/internal/input/cell"
	"github.com/evenwatt/evenwatt/internal/input/form"
	"github.com/evenwatt/evenwatt/internal/input/header"
	"github.com/evenwatt/evenwatt/internal/input/source"
	"github.com/evenwatt/evenwatt/internal/input/table"
)

// Open finds the table in a file: by a publisher's form where one fits, else by its most telling header.
func Open(file *source.File, opts source.Options) (*Frame, error) {
	tables, err := table.Read(file, opts)
	if err != nil {
		return nil, err
	}
	place, known, err := locate(tables, opts)
	if err != nil {
		return nil, &source.Error{File: file.Name, Err: err}
	}
	t := place.table
	reading := source.NewReading(file, t.Format)
	f := &Frame{Reading: &reading, Options: opts, Known: known, table: t, headerRow: place.row, firstRow: place.row + 1}
	if err := f.adoptForm(); err != nil {
		return nil, err
	}
	if file.Workbook != nil {
		if err := f.joinSheets(tables); err != nil {
			return nil, err
		}
	}
	if t.CutAtLine > 0 {
		f.Skip(t.CutAtLine, "the file breaks off", "the records before that were read")
	}
	names, units := f.readHeader()
	if len(names) < 2 && t.Separator != 0 && t.Rows() > 0 {
		return nil, source.Errorf(file.Name, t.Line(0), "this is not a table with commas, semicolons or tabs between its columns; it begins %s", source.Quote(t.Cell(0, 0)))
	}
	if unfolded, err := f.unfoldDays(names); err != nil {
		return nil, err
	} else if unfolded {
		names, units = f.table.Keys, make([]string, len(f.table.Keys))
	}
	for i, name := range names {
		full := strings.TrimSpace(name + " " + units[i])
		f.Columns = append(f.Columns, &Column{Header: full, Meaning: header.Parse(full), label: name, table: f.table, index: i})
	}
	if f.IsUnfolded {
		f.Columns[len(names)-1].Meaning = header.Meaning{Concepts: header.Value}
	}
	return f, f.selectRows()
}

// adoptForm lays the user's options over what the form says.
func (f *Frame) adoptForm() error {
	known, opts := f.Known, &f.Options
	if known.Refuse != "" {
		return source.Errorf(f.File, 0, "this is %s: %s", known.Name, known.Refuse)
	}
	f.Form = known.Name
	// The form's conditions are kept apart, since unlike the user's they may name a column that is not there.
	where := opts.Where
	opts.Layout = opts.Over(known.Layout)
	opts.Where = where
	opts.Decimal = cmp.Or(known.Decimal, opts.Decimal)
	if known.Note != "" {
		f.Notef("%s", known.Note)
	}
	return nil
}

// Expect refuses a known form that holds something else, unless the user has named the column to read. Of a form
// that holds both load and solar power, it picks the one asked for.
func (f *Frame) Expect(kind string, role Role) error {
	holds := f.Known.Kind
	isPower := func(kind string) bool { return kind == form.Load || kind == form.Solar }
	if _, mapped := Given(f.Options.Columns, role); holds == "" || holds == kind || mapped {
		return nil
	}
	if !isPower(holds) || !isPower(kind) {
		return source.Errorf(f.File, f.HeaderLine, "this is %s, which holds %s, not %s; --form none reads it like any other table", f.Form, holds, kind)
	}
	switch {
	case kind == form.Solar && f.Known.SolarColumn != "":
		solar := *f.Known
		solar.Columns = source.Merged(solar.Columns, map[string]string{string(Load): solar.SolarColumn})
		f.Known = &solar
	case kind == form.Solar:
		f.Notef("this is %s, which holds what a building draws, but it was read as solar power", f.Form)
	}
	return nil
}

// joinSheets appends the sheets that have the same header where that is asked for, and else names them.
func (f *Frame) joinSheets(sheets []*table.Table) error {
	t, alike := f.table, 1
	for _, other := range sheets {
		if other == t || f.headerRow < 0 || other.Rows() <= f.headerRow || !slices.Equal(other.Row(f.headerRow), t.Row(f.headerRow)) {
			continue
		}
		if alike++; f.Options.Sheet == source.AllSheets {
			if err := t.Append(other, f.firstRow); err != nil {
				return &source.Error{File: f.File, Err: err}
			}
		}
	}
	switch {
	case alike > 1 && f.Options.Sheet == source.AllSheets:
		f.Notef("%d of %d sheets share one header, and were read as one table; a line is that of its own sheet", alike, len(sheets))
	case alike > 1:
		f.Notef("only one of %d sheets was read (%s); --sheet names another, and --sheet '*' joins the %d that share its header", len(sheets), t.Format, alike)
	case len(sheets) > 1:
		f.Notef("only one of %d sheets was read (%s); --sheet names another", len(sheets), t.Format)
	}
	return nil
}

// readHeader returns each column's name, and the unit that stands below it.
func (f *Frame) readHeader() (names, units []string) {
	t := f.table
	switch {
	case t.Keys != nil:
		names, f.extent = t.Keys, len(t.Keys)
	case f.headerRow < 0:
		for row := range min(t.Rows(), sampleRows) {
			f.extent = max(f.extent, t.Width(row))
		}
		names = make([]string, f.extent)
	default:
		for row := range f.headerRow {
			f.above = append(f.above, t.Row(row))
		}
		f.HeaderLine, f.extent = t.Line(f.headerRow), t.Extent(f.headerRow)
		if names = t.Row(f.headerRow); f.Known.Names != nil {
			names, f.extent = f.Known.Names, len(f.Known.Names)
		}
	}
	units = make([]string, len(names))
	const maxRowsBelow = 3
	for row := f.firstRow; f.headerRow >= 0 && row < min(t.Rows(), f.headerRow+1+maxRowsBelow); row++ {
		cells := t.Row(row)
		if len(cells) > len(names) || slices.ContainsFunc(cells, isValue) {
			break
		}
		if slices.ContainsFunc(cells, namesUnit) {
			copy(units, cells)
			f.firstRow = row + 1
			break
		}
	}
	return names, units
}

func isValue(text string) bool {
	_, isNumber := cell.ParseNumber(text)
	return isNumber || cell.IsDate(text)
}

func namesUnit(text string) bool { return header.Parse(text).Has(header.EnergyUnit | header.PowerUnit) }

// unfoldDays replaces a table that has a day to a row with one that has an interval to a row.
func (f *Frame) unfoldDays(names []string) (unfolded bool, err error) {
	intervals, found := table.IntervalColumns(names)
	if asked := f.Options.DayRows; asked == nil && !found || asked != nil && !*asked {
		return false, nil
	}
	if !found {
		intervals, err = f.table.NumberColumns(f.firstRow)
	}
	titleDate := ""
	for _, text := range slices.Concat(f.above...) {
		if stamp, ok := cell.ParseStamp(text); ok && stamp.HasDate && !stamp.HasClock && !stamp.Serial {
			titleDate = text
		}
	}
	if err == nil {
		f.table, err = f.table.OneIntervalToARow(names, f.firstRow, intervals, titleDate)
	}
	if err != nil {
		return false, &source.Error{File: f.File, Line: f.HeaderLine, Err: err}
	}
	if f.Options.DayRows == nil {
		f.Notef("each row was taken to hold a day, from %s to %s; --day-rows=false says otherwise",
			source.Quote(names[intervals.First]), source.Quote(names[intervals.End-1]))
	}
	f.IsUnfolded, f.headerRow, f.firstRow, f.extent = true, -1, 0, len(f.table.Keys)
	return true, nil
}
