package source

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
)

// What a row's only time stands for.
const (
	MarksStart = "start"
	MarksEnd   = "end"
	// MarksWithin is for a sample that is taken at some point of its interval.
	MarksWithin = "within"
)

// NoForm says in Layout.Form that no publisher's form applies.
const NoForm = "none"

// AllSheets says in Layout.Sheet that the sheets with one header are one table.
const AllSheets = "*"

// Layout says how one table is laid out. Flags, site and tariff files, and publishers' forms all set it; what
// they leave at zero is found from the file.
type Layout struct {
	// Form is the id of a publisher's form, or NoForm.
	Form  string `yaml:"form"`
	Sheet string `yaml:"sheet"`
	// HeaderRow is the header's line in the file, or 0 where there is no header.
	HeaderRow *int `yaml:"header_row"`
	// Where keeps the rows in which each column matches its pattern, or does not match one that begins with "!".
	Where map[string]string `yaml:"where"`
	// TimeMarks is MarksStart, MarksEnd or MarksWithin.
	TimeMarks string `yaml:"time_marks"`
	// DayRows says whether each row holds a day, with a column for each interval.
	DayRows *bool `yaml:"day_rows"`
	// Counter says whether the values are a meter's running total.
	Counter *bool `yaml:"counter"`
}

// IsZero reports whether nothing is set.
func (l Layout) IsZero() bool { return reflect.ValueOf(l).IsZero() }

// SpeaksOfSeries reports whether something is set that a table of sessions cannot have.
func (l Layout) SpeaksOfSeries() bool {
	return l.TimeMarks != "" || l.DayRows != nil || l.Counter != nil
}

// Over returns the layout with what it leaves open taken from another.
func (l Layout) Over(base Layout) Layout {
	return Layout{
		Form: cmp.Or(l.Form, base.Form), Sheet: cmp.Or(l.Sheet, base.Sheet), HeaderRow: cmp.Or(l.HeaderRow, base.HeaderRow),
		Where: Merged(base.Where, l.Where), TimeMarks: cmp.Or(l.TimeMarks, base.TimeMarks),
		DayRows: cmp.Or(l.DayRows, base.DayRows), Counter: cmp.Or(l.Counter, base.Counter),
	}
}

// Merged lays one set of settings over another, and changes neither.
func Merged(base, over map[string]string) map[string]string {
	if len(over) == 0 {
		return base
	}
	merged := maps.Clone(over)
	for key, value := range base {
		if _, set := merged[key]; !set {
			merged[key] = value
		}
	}
	return merged
}

// Check refuses values that no file could fit. Its messages begin with the key at fault.
func (l Layout) Check() error {
	switch {
	case l.HeaderRow != nil && *l.HeaderRow < 0:
		return errors.New("header_row must be a line of the file, or 0 for no header")
	case !slices.Contains([]string{"", MarksStart, MarksEnd, MarksWithin}, l.TimeMarks):
		return fmt.Errorf("time_marks is %s; it must be start, end or within", Quote(l.TimeMarks))
	}
	return nil
}
