package input

import (
	"fmt"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/input/cell"
	"github.com/evenwatt/evenwatt/internal/input/series"
	"github.com/evenwatt/evenwatt/internal/input/source"
	"github.com/evenwatt/evenwatt/internal/model"
)

const (
	// maxOverhang is how far past its last price a series is extended from the days before: tomorrow's prices
	// come only at midday.
	maxOverhang = 36 * time.Hour
	// maxGap is the longest gap that is filled likewise: a day, also one of 25 hours.
	maxGap = 25 * time.Hour
)

// Select returns the sessions that arrive in [from, to). A zero time leaves that side open.
func Select(sessions []model.Session, from, to time.Time) []model.Session {
	return slices.DeleteFunc(slices.Clone(sessions), func(s model.Session) bool { return !arrivesIn(&s, from, to) })
}

func arrivesIn(s *model.Session, from, to time.Time) bool {
	return !s.Arrival.Before(from) && (to.IsZero() || s.Arrival.Before(to))
}

// Bound is one end of a period as a user gives it: a year, a month, a day or a time. Its zero value is open.
type Bound struct {
	// first and next are the wall times at which the named year, month or day begins and ends.
	first, next time.Time
	// zone is that of an offset given with the time.
	zone *time.Location
}

// ParseBound reads 2019, 2019-06, 2019-06-30 or a time such as 2019-06-30T18:00.
func ParseBound(text string) (Bound, error) {
	if text == "" {
		return Bound{}, nil
	}
	for layout, length := range map[string][3]int{"2006": {1, 0, 0}, "2006-01": {0, 1, 0}, time.DateOnly: {0, 0, 1}} {
		if first, err := time.Parse(layout, text); err == nil {
			return Bound{first: first, next: first.AddDate(length[0], length[1], length[2])}, nil
		}
	}
	stamp, ok := cell.ParseStamp(text)
	wall, exists := stamp.Wall(cell.YearFirst)
	if !ok || !exists || stamp.Separator != 0 || !stamp.HasClock {
		return Bound{}, fmt.Errorf("%s is not a date like 2019-06, 2019-06-30 or 2019-06-30T18:00", source.Quote(text))
	}
	b := Bound{first: wall, next: wall}
	if stamp.HasOffset {
		b.zone = time.FixedZone("", stamp.Offset)
	}
	return b, nil
}

// Start is the bound's first instant on a zone's clock, or the zero time.
func (b Bound) Start(zone *time.Location) time.Time { return b.place(b.first, zone) }

// End is the instant after the bound's year, month or day, the time itself, or the zero time.
func (b Bound) End(zone *time.Location) time.Time { return b.place(b.next, zone) }

func (b Bound) place(wall time.Time, zone *time.Location) time.Time {
	if wall.IsZero() {
		return wall
	}
	if b.zone != nil {
		zone = b.zone
	}
	return cell.Place(wall, zone).Early
}

// CheckCoverage refuses a price series that does not cover the time from the first arrival to the last departure.
// It allows the short gaps and the overhang that are filled from the days before.
func CheckCoverage(tariff *model.Tariff, from, to time.Time) error {
	if len(tariff.Prices) == 0 {
		if tariff.PricesURL != "" {
			return fmt.Errorf("the tariff's %s have not been fetched", feedName(tariff.PricesURL))
		}
		return nil
	}
	if from.IsZero() {
		return nil
	}
	_, err := coverage{"prices", tariff.Prices, tariff.Zone}.check(from, model.Later(from, to.Add(-maxOverhang)), to)
	return err
}

// coverage compares a series with the time that sessions take.
type coverage struct {
	what   string
	values model.Series
	zone   *time.Location
}

// check needs values from first to needed, and notes where they stop before last.
func (c coverage) check(first, needed, last time.Time) (note string, err error) {
	start, end := c.values.Span()
	if first.Before(start) || !needed.Before(end) {
		return "", c.mismatch(first, last)
	}
	for _, gap := range series.Gaps(c.values, first, last) {
		if gap.End.Sub(gap.Start) > maxGap {
			return "", fmt.Errorf("the %s have a gap from %s, and the sessions run from %s; --from and --to pick a period",
				c.what, series.Between(gap.Start, gap.End, c.zone), series.Between(first, last, c.zone))
		}
	}
	if last.After(end) {
		return fmt.Sprintf("the %s end before the last departure; from %s they repeat the day before", c.what, series.Between(end, last, c.zone)), nil
	}
	return "", nil
}

func (c coverage) mismatch(first, last time.Time) error {
	start, end := c.values.Span()
	return fmt.Errorf("the %s cover %s, but the sessions run from %s; give %[1]s for those dates, pick a period with --from and --to, or move the sessions with --move-to YEAR",
		c.what, series.Between(start, end, c.zone), series.Between(first, last, c.zone))
}
