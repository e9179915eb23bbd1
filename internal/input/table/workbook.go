package table

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/evenwatt/evenwatt/internal/input/source"
)

const (
	// formatSampleRows is how many rows are read a second time, as the spreadsheet shows them.
	formatSampleRows = 60
	// A number shown as a time is a duration or a time of day below this many days, and a date above.
	maxClockDays = 1000
	maxSheets    = 100
)

func readWorkbook(file *source.File, sheet string) (tables []*Table, err error) {
	defer func() {
		// excelize indexes by numbers that it finds in the file.
		if cause := recover(); cause != nil {
			tables, err = nil, source.Errorf(file.Name, 0, "the workbook is damaged: %v", cause)
		}
	}()
	// Equal limits keep excelize from spilling into temporary files.
	book, err := excelize.OpenReader(bytes.NewReader(file.Workbook),
		excelize.Options{UnzipSizeLimit: source.MaxBytes, UnzipXMLSizeLimit: source.MaxBytes})
	if err != nil {
		return nil, source.Errorf(file.Name, 0, "the workbook is damaged: %w", err)
	}
	defer book.Close()
	names := book.GetSheetList()
	if sheet != "" && sheet != source.AllSheets {
		i := slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(name, sheet) })
		if i < 0 {
			return nil, source.Errorf(file.Name, 0, "there is no sheet %s, only %s", source.Quote(sheet), source.QuoteAll(names))
		}
		names = names[i : i+1]
	}
	if len(names) > maxSheets {
		return nil, source.Errorf(file.Name, 0, "the workbook has more than the limit of %d sheets; --sheet names one", maxSheets)
	}
	properties, err := book.GetWorkbookProps()
	if err != nil {
		return nil, source.Errorf(file.Name, 0, "the workbook is damaged: %w", err)
	}
	textBytes := 0
	for _, name := range names {
		t := &Table{Format: "xlsx, sheet " + source.Quote(name), Epoch1904: properties.Date1904 != nil && *properties.Date1904}
		if line, err := t.addSheet(book, name); err != nil {
			return nil, source.Errorf(file.Name, line, "sheet %s: %w", source.Quote(name), err)
		}
		if textBytes += t.text.Len() + 4*len(t.cellEnds); textBytes > source.MaxBytes {
			return nil, source.Errorf(file.Name, 0, "the sheets hold more than the limit of %d MiB", source.MaxBytes>>20)
		}
		if t.Rows() > 0 {
			tables = append(tables, t)
		}
	}
	if len(tables) == 0 {
		return nil, source.Errorf(file.Name, 0, "the workbook is empty")
	}
	return tables, nil
}

// addSheet takes stored values, since shown ones are rounded. How a column is shown still tells a time of day
// or a percentage from a plain number.
func (t *Table) addSheet(book *excelize.File, name string) (line int, err error) {
	stored, err := book.Rows(name)
	if err != nil {
		return 0, err
	}
	defer stored.Close()
	shown, err := book.Rows(name)
	if err != nil {
		return 0, err
	}
	defer shown.Close()
	var looks [MaxColumns]string
	for line = 1; stored.Next(); line++ {
		cells, err := stored.Columns(excelize.Options{RawCellValue: true})
		if err != nil {
			return line, err
		}
		if line > excelize.TotalRows {
			return line, excelize.ErrMaxRows
		}
		if len(cells) > MaxColumns {
			return line, errTooWide
		}
		if t.Rows() < formatSampleRows && shown.Next() {
			texts, err := shown.Columns()
			if err != nil {
				return line, err
			}
			for i := range min(len(texts), len(cells)) {
				if texts[i] != cells[i] {
					looks[i] = texts[i]
				}
			}
		}
		for i := range cells {
			cells[i] = spell(cells[i], looks[i])
		}
		if err := t.add(line, cells); err != nil {
			return line, err
		}
	}
	return 0, stored.Error()
}

// spell writes a stored number in the kind of its column's look.
func spell(stored, look string) string {
	isClock, isPercent := strings.Contains(look, ":"), strings.HasSuffix(look, "%")
	if !isClock && !isPercent {
		return stored
	}
	number, err := strconv.ParseFloat(stored, 64)
	switch {
	case err != nil:
	case isPercent:
		return strconv.FormatFloat(100*number, 'g', 12, 64) + "%"
	case number >= 0 && number < maxClockDays:
		seconds := int(math.Round(number * 24 * 3600))
		return fmt.Sprintf("%d:%02d:%02d", seconds/3600, seconds/60%60, seconds%60)
	}
	return stored
}
