// Package form knows the forms in which publishers save their files. Each is described by one file in forms/,
// so that adding one touches no code.
package form

import (
	"embed"
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/evenwatt/evenwatt/internal/input/source"
	"github.com/evenwatt/evenwatt/internal/input/yamldoc"
)

// What a form's files hold.
const (
	Sessions = "sessions"
	Prices   = "prices"
	Load     = "load"
	Solar    = "solar"
)

// Form describes a publisher's files. Headers and cells are given as a source.Pattern. The user's options win
// over all of it but the time zone, the order of dates and the decimal mark, which are facts about the publisher.
type Form struct {
	// ID is the name of the description's file.
	ID   string
	Name string `yaml:"name"`
	Kind string `yaml:"kind"`

	// Headers must each match a cell of the header, and Title a cell above it.
	Headers []string `yaml:"headers"`
	Title   string   `yaml:"title"`
	// Refuse says why such a file is of no use.
	Refuse string `yaml:"refuse"`

	Layout source.Layout `yaml:",inline"`
	// Names are the headers of a file that has only a title in their place.
	Names []string `yaml:"names"`
	// Ignore matches the first cell of rows that hold no record. SkipFrom matches that of a row that begins
	// another table, which runs until the header comes again.
	Ignore   string `yaml:"ignore"`
	SkipFrom string `yaml:"skip_from"`
	// Columns gives roles their headers. Once it names the start or the arrival, no other role is guessed.
	Columns map[string]string `yaml:"columns"`
	Units   map[string]string `yaml:"units"`
	// SolarColumn is read in place of the load where solar power is asked for.
	SolarColumn string `yaml:"solar_column"`
	// AreaColumns matches the prices of a table with a column for each area; the first * is the area's name.
	AreaColumns string `yaml:"area_columns"`
	// HomeArea is the area to take unless the user names one.
	HomeArea string `yaml:"home_area"`
	// Period is the length of the periods that a column numbers.
	Period time.Duration `yaml:"period"`
	// EndsIfShorterThan is set where times end the intervals shorter than this, and start the others.
	EndsIfShorterThan time.Duration `yaml:"ends_if_shorter_than"`
	// RepeatedWhere picks the rows of the second pass through autumn's repeated hour.
	RepeatedWhere map[string]string `yaml:"repeated_where"`
	// MissingIsZero is set where a power is left out when there is none.
	MissingIsZero bool `yaml:"missing_is_zero"`
	// TypicalYear is set for modelled values that stand for any year.
	TypicalYear bool `yaml:"typical_year"`
	// StatedWhere picks the sessions whose stated departure and energy came from the driver.
	StatedWhere map[string]string `yaml:"stated_where"`

	Timezone  string `yaml:"timezone"`
	DateOrder string `yaml:"date_order"`
	Decimal   string `yaml:"decimal"`
	Currency  string `yaml:"currency"`
	// Note is shown with every reading.
	Note string `yaml:"note"`

	headers []source.Pattern
	title   source.Pattern
}

//go:embed forms/*.yaml
var descriptions embed.FS

// All returns the forms, those that ask for more headers first. It panics on a faulty description, which no
// test run survives.
var All = sync.OnceValue(func() []*Form {
	names, _ := fs.Glob(descriptions, "forms/*.yaml")
	forms := make([]*Form, len(names))
	for i, name := range names {
		var err error
		if forms[i], err = parse(name); err != nil {
			panic(err)
		}
	}
	slices.SortStableFunc(forms, func(a, b *Form) int { return len(b.Headers) - len(a.Headers) })
	return forms
})

func parse(name string) (*Form, error) {
	file, err := source.Opener(descriptions.Open).Read(name, source.Options{})
	if err != nil {
		return nil, err
	}
	root, err := yamldoc.Parse(file)
	if err != nil {
		return nil, err
	}
	f := &Form{ID: strings.TrimSuffix(path.Base(name), ".yaml")}
	if err := root.Decode(f); err != nil {
		return nil, err
	}
	for _, header := range f.Headers {
		f.headers = append(f.headers, source.NewPattern(header))
	}
	if f.Title != "" {
		f.title = source.NewPattern(f.Title)
	}
	return f, nil
}

// Candidates returns the forms that Layout.Form allows.
func Candidates(id string) ([]*Form, error) {
	switch id {
	case "":
		return All(), nil
	case source.NoForm:
		return nil, nil
	}
	if i := slices.IndexFunc(All(), func(f *Form) bool { return f.ID == id }); i >= 0 {
		return All()[i : i+1], nil
	}
	return nil, fmt.Errorf("form %s is unknown; the forms are none, %s", source.Quote(id), strings.Join(IDs(), ", "))
}

// IDs lists the forms in alphabetical order.
func IDs() []string {
	var ids []string
	for _, f := range All() {
		ids = append(ids, f.ID)
	}
	slices.Sort(ids)
	return ids
}

// Matches reports whether a header, with the cells above it, is the form's.
func (f *Form) Matches(header, above []string) bool {
	lacks := func(p source.Pattern) bool { return !slices.ContainsFunc(header, p.Matches) }
	return !slices.ContainsFunc(f.headers, lacks) && (f.title == nil || slices.ContainsFunc(above, f.title.Matches))
}

// NamesAllColumns reports whether roles that the form leaves out stay empty.
func (f *Form) NamesAllColumns() bool {
	return f.Columns["start"] != "" || f.Columns["month"] != "" || f.Columns["arrival"] != ""
}
