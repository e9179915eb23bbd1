package column

import (
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/evenwatt/evenwatt/internal/input/cell"
	"github.com/evenwatt/evenwatt/internal/input/source"
)

var orders = [...]cell.Order{cell.DayFirst, cell.MonthFirst, cell.YearFirst}

var orderNames = map[cell.Order]string{cell.DayFirst: "day first", cell.MonthFirst: "month first", cell.YearFirst: "year first"}

// evidence is what all dates with one separator say about their order.
type evidence struct {
	example  string
	line     int
	meridiem bool
	// differs is set once a date's day and month are not the same number.
	differs bool
	trials  [len(orders)]trial
}

// trial is the outcome of reading every date in one order.
type trial struct {
	fits        int
	first, last time.Time
	// only counts the dates that no other order fits, and onlyLine is the first of them.
	only, onlyLine int
}

func (e *evidence) add(stamp *cell.Stamp, line int) {
	e.meridiem = e.meridiem || stamp.Meridiem
	fitting, lastFit := 0, 0
	for i, order := range orders {
		wall, ok := stamp.Wall(order)
		// Two digits for a year that comes first are usual only with dashes.
		if !ok || (order == cell.YearFirst && stamp.Separator != '-') {
			continue
		}
		t := &e.trials[i]
		if t.fits++; t.fits == 1 || wall.Before(t.first) {
			t.first = wall
		}
		if wall.After(t.last) {
			t.last = wall
		}
		fitting, lastFit = fitting+1, i
	}
	if t := &e.trials[lastFit]; fitting == 1 {
		if t.only++; t.only == 1 {
			t.onlyLine = line
		}
	}
}

// dateOrders decides the order of day and month for each spelling in the columns, from all of their values.
func (f *Frame) dateOrders(columns []*Column) (map[byte]cell.Order, error) {
	all := map[byte]*evidence{}
	for row := range f.All {
		for _, c := range columns {
			text := c.Text(row)
			if len(text) > 4 && text[4] == '-' && text[2] != '-' && text[1] != '-' {
				continue
			}
			text, _ = cell.SplitSpan(text)
			stamp, ok := cell.ParseStamp(text)
			if !ok || !stamp.HasDate || stamp.Separator == 0 {
				continue
			}
			e := all[stamp.Separator]
			if e == nil {
				e = &evidence{}
				all[stamp.Separator] = e
			}
			if !e.differs {
				e.example, e.line, e.differs = text, f.Line(row), stamp.Date[0] != stamp.Date[1]
			}
			e.add(&stamp, f.Line(row))
		}
	}
	// A spelling that leaves its order open most likely has that of another spelling in the file.
	var proofs [2]int
	for _, e := range all {
		proofs[0], proofs[1] = proofs[0]+e.trials[0].only, proofs[1]+e.trials[1].only
	}
	decided := map[byte]cell.Order{}
	for _, separator := range slices.Sorted(maps.Keys(all)) {
		var err error
		if decided[separator], err = f.decide(separator, all[separator], proofs); err != nil {
			return nil, err
		}
	}
	return decided, nil
}

func (f *Frame) decide(separator byte, e *evidence, proofs [2]int) (cell.Order, error) {
	mostFits := max(e.trials[0].fits, e.trials[1].fits, e.trials[2].fits)
	// A wrong order scatters neighbouring days over the months.
	span := func(i int) time.Duration { return e.trials[i].last.Sub(e.trials[i].first) }
	// The publisher's order holds unless the dates show that a spreadsheet has saved them in another.
	if own := slices.Index(orders[:2], cell.Order(f.Known.DateOrder)); own >= 0 && e.trials[own].fits == mostFits && (separator != '.' || own == 0) {
		if other := 1 - own; e.trials[other].fits < mostFits || span(own) < span(other)+24*time.Hour {
			return orders[own], nil
		}
	}
	if given := slices.Index(orders[:], cell.Order(f.Options.DateOrder)); given >= 0 {
		// One flag serves all files of a run, so a file whose dates prove another order keeps its own.
		if t := &e.trials[given]; t.fits == mostFits || t.only > 0 || orders[given] == cell.YearFirst {
			return orders[given], nil
		}
		f.Notef("the dates do not fit --date-order %s, so it was not used for this file", f.Options.DateOrder)
	}
	// A stray date is a dirty row; more than that means that the others may be misread too.
	const strayShare = 20
	day, month := &e.trials[0], &e.trials[1]
	if few := min(day.only, month.only); few*strayShare > max(day.only, month.only) {
		return "", source.Errorf(f.File, max(day.onlyLine, month.onlyLine),
			"the dates mix two orders: line %d has the day first and line %d the month; --date-order dmy or mdy picks one",
			day.onlyLine, month.onlyLine)
	}
	preference := []int{0, 1, 2}
	if e.meridiem || strings.HasPrefix(f.Options.Zone.String(), "America/") || strings.HasPrefix(f.Options.Zone.String(), "US/") {
		preference = []int{1, 0, 2}
	}
	open := slices.DeleteFunc(preference, func(i int) bool { return e.trials[i].fits < mostFits })
	if separator == '.' && slices.Contains(open, 0) {
		return cell.DayFirst, nil // No country puts the month first between dots.
	}
	best := orders[slices.MinFunc(open, func(a, b int) int { return int((span(a) - span(b)) / (24 * time.Hour)) })]
	for i, count := range proofs {
		if count > 0 && proofs[1-i] == 0 && slices.Contains(open, i) && best != cell.YearFirst {
			best = orders[i]
		}
	}
	if len(open) > 1 && (e.differs || slices.Contains(open, 2)) {
		f.Notef("line %d: day and month cannot be told apart in %s or in any date like it; they were read %s; --date-order dmy, mdy or ymd settles it",
			e.line, source.Quote(e.example), orderNames[best])
	}
	return best, nil
}
