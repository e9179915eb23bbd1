package column

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/evenwatt/evenwatt/internal/input/cell"
	"github.com/evenwatt/evenwatt/internal/input/source"
)

// Why a row has no time.
var (
	ErrNoTime    = errors.New("missing")
	ErrNotATime  = errors.New("not a date and time")
	ErrNoSuchDay = errors.New("on a day that does not exist")
	ErrYear      = fmt.Errorf("outside the years %d to %d", cell.FirstYear, cell.LastYear)
)

// When names the columns that together give a time. Clock and Zone may be nil.
type When struct {
	Date, Clock, Zone *Column
}

// Show names a row's time for a message.
func (w When) Show(row int) string {
	if w.Clock == nil {
		return w.Date.Show(row)
	}
	return w.Date.Show(row) + ", " + w.Clock.Show(row)
}

// Calendar reads the times of a frame, and remembers what it had to assume.
type Calendar struct {
	// PublisherZone is the clock of a publisher who is known not to name it.
	PublisherZone *time.Location

	frame *Frame
	// swapped is set for ISO dates in swappedOrder.
	swapped     bool
	orders      map[byte]cell.Order
	headerZones map[*Column]*time.Location
	namedZones  map[string]*time.Location
	// offsets holds a time for each offset that the file gives.
	offsets map[int]time.Time
	// fileZone is a zone that the file names, and assumed one that it does not.
	fileZone, assumed *time.Location
}

// Calendar prepares to read the columns, which are taken to put day and month in one order.
func (f *Frame) Calendar(columns ...*Column) (*Calendar, error) {
	c := &Calendar{frame: f, headerZones: map[*Column]*time.Location{}, namedZones: map[string]*time.Location{}, offsets: map[int]time.Time{}}
	columns = slices.DeleteFunc(columns, func(c *Column) bool { return c == nil })
	for _, column := range columns {
		c.headerZones[column] = zoneInHeader(column.Header)
	}
	c.PublisherZone, _ = source.LoadZone(f.Known.Timezone)
	c.swapped = f.hasSwappedDates(columns)
	var err error
	c.orders, err = f.dateOrders(columns)
	return c, err
}

var headerZone = regexp.MustCompile(`(?:^|[^A-Za-z]|[a-z])((?i:UTC|GMT)|CES?T|MES?Z|EES?T|WET)(?: ?([+-]\d\d?(?::?\d\d)?))?(?:$|[^a-z]|[A-Z])`)

// NamesZone reports whether the header says which clock its times are on.
func (c *Column) NamesZone() bool { return zoneInHeader(c.Header) != nil }

func zoneInHeader(text string) *time.Location {
	match := headerZone.FindStringSubmatch(text)
	if match == nil {
		if match = headerZone.FindStringSubmatch(strings.ToUpper(text) + " "); match == nil || !strings.Contains(text, "(") {
			return nil
		}
	}
	if stamp, ok := cell.ParseStamp("00:00" + match[2]); ok && stamp.HasOffset {
		return time.FixedZone("UTC"+match[2], stamp.Offset)
	}
	name := map[byte]string{'C': "Europe/Brussels", 'M': "Europe/Berlin", 'E': "Europe/Athens", 'W': "Europe/Lisbon"}[match[1][0]]
	if zone, err := source.LoadZone(name); err == nil {
		return zone
	}
	return time.UTC
}

// At reads a row's time.
func (c *Calendar) At(row int, w When) (cell.Moment, error) {
	if w.Clock != nil && cell.IsMissing(w.Clock.Text(row)) {
		return cell.Moment{}, ErrNoTime
	}
	return c.Read(row, w, w.Date.Text(row), w.Clock.Text(row))
}

// Read is At for texts that the caller has taken from the row's cells. clock may be empty.
func (c *Calendar) Read(row int, w When, date, clock string) (cell.Moment, error) {
	if cell.IsMissing(date) {
		return cell.Moment{}, ErrNoTime
	}
	stamp, ok := cell.ParseStamp(date)
	if ok && clock != "" {
		var day cell.Stamp
		day, ok = parseClock(clock)
		// A date column may carry a midnight, even one in UTC, that means nothing.
		stamp.Clock, stamp.HasOffset, stamp.Offset, stamp.Abbreviation = day.Clock, day.HasOffset, day.Offset, day.Abbreviation
	}
	if !ok || !stamp.HasDate {
		return cell.Moment{}, ErrNotATime
	}
	if c.swapped {
		if written, isISO := isoDate(date); isISO {
			stamp.Date = swapBack(written)
		}
	}
	wall, ok := stamp.Wall(c.orders[stamp.Separator])
	if !ok {
		return cell.Moment{}, ErrNoSuchDay
	}
	if stamp.Serial && c.frame.table.Epoch1904 {
		wall = wall.AddDate(0, 0, 1462)
	}
	if wall.Year() < cell.FirstYear || wall.Year() > cell.LastYear {
		return cell.Moment{}, ErrYear
	}
	if stamp.LostCentury {
		c.frame.Notef("years written like 0014 were read as 2014")
	}
	return c.place(wall, &stamp, w, w.Zone.Text(row)), nil
}

// parseClock also takes a spreadsheet's fraction of a day, and hours and minutes around a dot.
func parseClock(text string) (cell.Stamp, bool) {
	if n, ok := cell.ParseNumber(text); ok && n.Unit == "" && n.Value >= 0 && n.Value < 1 && len(text) > len("00.00") {
		return cell.Stamp{Clock: time.Duration(n.Value * float64(24*time.Hour)).Round(time.Second)}, true
	}
	stamp, ok := cell.ParseStamp(text)
	if !ok || !stamp.HasClock {
		stamp, ok = cell.ParseStamp("2000-01-01 " + text)
	}
	return stamp, ok && stamp.HasClock
}

func (c *Calendar) place(wall time.Time, stamp *cell.Stamp, w When, zoneText string) cell.Moment {
	zone := c.namedZone(zoneText)
	if zone != nil && strings.Contains(zoneText, "/") {
		c.fileZone = zone
	}
	if !stamp.HasOffset && zone == nil {
		stamp.Abbreviation = strings.ToLower(zoneText)
		stamp.Offset, stamp.HasOffset = cell.ZoneOffset(stamp.Abbreviation)
	}
	if stamp.HasOffset {
		if stamp.Abbreviation == "cst" {
			stamp.Offset = c.centralOrChina(wall, stamp.Offset)
		}
		t := wall.Add(-time.Duration(stamp.Offset) * time.Second)
		c.offsets[stamp.Offset] = t
		return cell.Moment{Early: t, Late: t, Wall: wall}
	}
	if zone == nil {
		zone = c.headerZones[w.Date]
	}
	if zone == nil && w.Clock != nil {
		zone = c.headerZones[w.Clock]
	}
	switch {
	case zone != nil:
		c.fileZone = zone
	case c.PublisherZone != nil:
		zone, c.fileZone = c.PublisherZone, c.PublisherZone
	case c.frame.Options.Zone != nil:
		zone, c.assumed = c.frame.Options.Zone, c.frame.Options.Zone
	default:
		zone, c.assumed = time.UTC, time.UTC
	}
	return cell.Place(wall, zone)
}

// centralOrChina lets the user's zone say what CST stands for.
func (c *Calendar) centralOrChina(wall time.Time, central int) int {
	if zone := c.frame.Options.Zone; zone != nil {
		if name, offset := wall.In(zone).Zone(); name == "CST" {
			return offset
		}
		return central
	}
	if _, noted := c.offsets[central]; !noted {
		c.frame.Notef("CST was read as America's central time; --timezone Asia/Shanghai makes it China's")
	}
	return central
}

// namedZone reads a cell that holds an IANA name or an offset.
func (c *Calendar) namedZone(text string) *time.Location {
	const maxZones = 100
	if !strings.ContainsAny(text, "/+-") {
		return nil
	}
	zone, known := c.namedZones[text]
	if !known && len(c.namedZones) < maxZones {
		zone, _ = source.LoadZone(text)
		c.namedZones[text] = zone
	}
	return zone
}

// Finish records how the times were placed. It returns the local clock that the file points to, or nil.
func (c *Calendar) Finish() *time.Location {
	f := c.frame
	switch {
	case c.assumed != nil:
		f.Clock = c.assumed.String() + " (the file names no zone)"
		if f.Options.Zone == nil {
			f.Notef("the times carry no zone and were read as UTC; --timezone names theirs")
		}
		return nil
	case c.fileZone != nil:
		f.Clock = c.fileZone.String()
		if c.fileZone == time.UTC {
			return nil
		}
		return c.fileZone
	case len(c.offsets) > 0:
		f.Clock = "each time carries its own"
	}
	return c.zoneOfOffsets()
}

// summerTimeZones stand for the rules by which most offsets change over the year.
var summerTimeZones = []string{"Europe/London", "Europe/Berlin", "Europe/Athens", "America/New_York", "America/Chicago", "America/Denver",
	"America/Los_Angeles", "America/Anchorage", "America/Halifax", "Australia/Sydney", "Australia/Adelaide", "Pacific/Auckland"}

func (c *Calendar) zoneOfOffsets() *time.Location {
	offsets := slices.Collect(maps.Keys(c.offsets))
	switch {
	case len(offsets) == 0, len(offsets) == 1 && offsets[0] == 0:
		return nil
	case len(offsets) == 1:
		return time.FixedZone("UTC"+time.Time{}.In(time.FixedZone("", offsets[0])).Format("-07:00"), offsets[0])
	}
	for _, name := range summerTimeZones {
		zone, err := source.LoadZone(name)
		if err == nil && !slices.ContainsFunc(offsets, func(offset int) bool {
			_, found := c.offsets[offset].In(zone).Zone()
			return found != offset
		}) {
			return zone
		}
	}
	return nil
}
