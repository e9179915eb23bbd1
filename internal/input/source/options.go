package source

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"
	_ "time/tzdata" // Zones must not depend on the host.
)

// Options settle what a file leaves open. The zero value finds everything out from the file.
type Options struct {
	// Zone is for times that carry none; nil means UTC, with a note.
	Zone *time.Location
	// Strict makes an error of a row that would be skipped.
	Strict bool
	// Columns maps a role, such as "energy", to a header or a column number. NoColumn leaves the role empty.
	Columns map[string]string
	// Units maps a role to its unit, such as "Wh".
	Units map[string]string
	// DateOrder is "dmy", "mdy", "ymd", or "ydm" for ISO dates with day and month swapped up to the 12th.
	DateOrder string
	// Decimal is "point" or "comma".
	Decimal string
	// Encoding is for text that is not Unicode.
	Encoding string
	// Area picks among the price areas of a file.
	Area string
	// DefaultKW is the power of a vehicle whose row gives none; nil means a stated default.
	DefaultKW *float64

	// Layout is that of the table being read. Of a run's files it describes the sessions, and PriceLayout the prices.
	Layout
	PriceLayout Layout
	// Usage is shared by the readers of a run.
	Usage Usage
}

// NoColumn says in Options.Columns that the file has no column for a role.
const NoColumn = "none"

// Validate checks the options that have a fixed set of values.
func (o Options) Validate() error {
	if !slices.Contains([]string{"", "dmy", "mdy", "ymd", "ydm"}, o.DateOrder) {
		return fmt.Errorf("the date order %s is not dmy, mdy, ymd or ydm", Quote(o.DateOrder))
	}
	if !slices.Contains([]string{"", "point", "comma"}, o.Decimal) {
		return fmt.Errorf("the decimal mark %s is not point or comma", Quote(o.Decimal))
	}
	if err := cmp.Or(o.Check(), o.PriceLayout.Check()); err != nil || o.Encoding == "" {
		return err
	}
	_, err := namedEncoding(o.Encoding)
	return err
}

// LoadZone finds a zone by its IANA name, or makes one from an offset such as +08:00.
func LoadZone(name string) (*time.Location, error) {
	if offset, err := time.Parse("-07:00", strings.TrimPrefix(name, "UTC")); err == nil {
		_, seconds := offset.Zone()
		return time.FixedZone(name, seconds), nil
	}
	if strings.EqualFold(name, "UTC") {
		return time.UTC, nil
	}
	// "Local" would make a result depend on the machine.
	if zone, err := time.LoadLocation(name); err == nil && name != "" && name != "Local" {
		return zone, nil
	}
	return nil, fmt.Errorf("the time zone %s is unknown; use a name like Europe/Berlin or America/Los_Angeles", Quote(name))
}
