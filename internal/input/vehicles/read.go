package vehicles

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/evenwatt/evenwatt/internal/input/header"
	"github.com/evenwatt/evenwatt/internal/input/source"
	"github.com/evenwatt/evenwatt/internal/input/table"
	"github.com/evenwatt/evenwatt/internal/model"
)

const (
	// headerRows is how far down a table its header is looked for.
	headerRows = 20
	maxRows    = 200_000
)

// Table is the vehicles of a file, and the record of how it was read.
type Table struct {
	source.Reading
	Fleet model.Fleet
}

// sheet is a table whose header is found.
type sheet struct {
	*table.Table
	opts      source.Options
	headerRow int
	// places has each key's columns. Only tags may have several.
	places map[key][]int
}

// draft is a vehicle with the line on which it first appears.
type draft struct {
	Entry
	line int
}

// Read reads a table with a row for each departure; a vehicle's other cells need only be in one of its rows. Any bad
// row is an error, since a vehicle that was skipped would not be ready. site has the chargers that bays may name.
func Read(file *source.File, site *model.Site, opts source.Options) (*Table, error) {
	tables, err := table.Read(file, opts)
	if err != nil {
		return nil, err
	}
	s := findSheet(tables, opts)
	if s == nil {
		return nil, source.Errorf(file.Name, 0, "no header has the column id; a table of vehicles begins like id,tags,days,departs,energy_kwh")
	}
	if s.Rows() > maxRows {
		return nil, source.Errorf(file.Name, 0, "the table has more than the limit of %d rows", maxRows)
	}
	read := &Table{Reading: source.NewReading(file, s.Format)}
	if err := s.checkHeader(&read.Reading); err != nil {
		return nil, source.Errorf(file.Name, s.Line(s.headerRow), "%w", err)
	}
	drafts, err := s.drafts(&read.Reading)
	if err != nil {
		return nil, err
	}
	if len(drafts) == 0 {
		read.Notef("the table lists no vehicles")
	}
	for _, d := range drafts {
		vehicle, err := d.Vehicle()
		if err == nil {
			err = cmp.Or(site.CheckBay(vehicle.Bay), read.Fleet.Add(vehicle))
		}
		if err != nil {
			return nil, source.Errorf(file.Name, d.line, "vehicle %s: %w", source.Quote(d.ID), err)
		}
	}
	return read, nil
}

// findSheet returns the table whose header has the most known columns, an id among them, or nil.
func findSheet(tables []*table.Table, opts source.Options) (best *sheet) {
	for _, t := range tables {
		headers := [][]string{t.Keys}
		for row := 0; t.Keys == nil && row < min(t.Rows(), headerRows); row++ {
			headers = append(headers, t.Row(row))
		}
		for i, headings := range headers {
			s := &sheet{t, opts, i - 1, map[key][]int{}}
			for place, heading := range headings {
				if k := keyOf(heading); k != "" {
					s.places[k] = append(s.places[k], place)
				}
			}
			if s.places["id"] != nil && t.Rows() > 0 && (best == nil || len(s.places) > len(best.places)) {
				best = s
			}
		}
	}
	return best
}

func (s *sheet) headings() []string {
	if s.headerRow < 0 {
		return s.Keys
	}
	return s.Row(s.headerRow)
}

// Line is 1 for the header of a format that has no row for it.
func (s *sheet) Line(row int) int {
	if row < 0 {
		return 1
	}
	return s.Table.Line(row)
}

func (s *sheet) checkHeader(reading *source.Reading) error {
	var unknown []string
	headings := s.headings()
	for place, heading := range headings {
		switch k := keyOf(heading); {
		case k == "" && heading != "":
			unknown = append(unknown, heading)
		case k != "" && k != "tags" && s.places[k][0] != place:
			return fmt.Errorf("the columns %s and %s both mean %s; rename one", source.Quote(headings[s.places[k][0]]), source.Quote(heading), k)
		}
	}
	if len(unknown) > 0 {
		reading.Notef("these columns are not known, and were left out: %s", source.QuoteAll(unknown))
	}
	return nil
}

func (s *sheet) drafts(reading *source.Reading) (drafts []*draft, err error) {
	byID, headings := map[string]*draft{}, s.headings()
	for i := s.headerRow + 1; i < s.Rows(); i++ {
		r := row{sheet: s, index: i}
		id := r.text("id")
		if slices.Equal(s.Row(i), headings) || s.Width(i) == 1 && isRemark(s.Cell(i, 0)) {
			continue
		}
		if i == s.Rows()-1 && r.text("departs") == "" && slices.Contains([]string{"total", "sum", "合计"}, header.Fold(s.Cell(i, 0))) {
			reading.Notef("line %d holds totals, and was left out", s.Line(i))
			continue
		}
		d := byID[id]
		if d == nil {
			d = &draft{Entry{ID: id}, s.Line(i)}
			byID[id], drafts = d, append(drafts, d)
		}
		switch {
		case id == "":
			err = errors.New("id is empty; each row needs its vehicle's")
		case s.Width(i) > max(len(headings), s.Extent(max(s.headerRow, 0))):
			err = errors.New("the row has more cells than the header; put quotes around a cell that holds the separator")
		default:
			err = r.addTo(&d.Entry)
		}
		if err != nil {
			return nil, source.Errorf(reading.File, s.Line(i), "%w", err)
		}
	}
	return drafts, nil
}

// isRemark is true of a comment, and of a rule such as "-----".
func isRemark(text string) bool { return strings.HasPrefix(text, "#") || header.Fold(text) == "" }
