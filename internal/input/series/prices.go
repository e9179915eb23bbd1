package series

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/evenwatt/evenwatt/internal/input/cell"
	"github.com/evenwatt/evenwatt/internal/input/column"
	h "github.com/evenwatt/evenwatt/internal/input/header"
	"github.com/evenwatt/evenwatt/internal/input/sessions"
	"github.com/evenwatt/evenwatt/internal/input/source"
)

// MaxPricePerKWh leaves room for currencies with small units.
const MaxPricePerKWh = 1e6

const notAValue = h.Other | h.Sequence | h.ID | h.Duration | h.Start | h.End

func isPlainNumber(c *column.Column) bool { return c.HasNumbers() && !c.HasDates() }

var (
	namedPriceRules = []rule{
		{Needs: needs{h.Price | h.MoneyUnit | h.Inclusive}, Never: notAValue, Fits: hasNumbers},
		{Needs: needs{h.Price}, Never: notAValue | h.Area | h.Unit, Plain: true},
	}
	anyValueRule = rule{Never: notAValue | h.Date | h.Time | h.TimeUnit | h.Period, Fits: isPlainNumber}
	areaRule     = rule{Needs: needs{h.Area}, Never: h.Other, Likes: h.Price | h.Name, Fits: func(c *column.Column) bool { return c.IsFilled() && !c.HasNumbers() }}
)

// Resembles reports whether a table has dates and numbers.
func Resembles(f *column.Frame) bool {
	return len(f.Best(rule{Fits: hasDates})) > 0 && len(f.Best(anyValueRule)) > 0
}

// ResemblesPrices reports whether a table's headers speak of prices.
func ResemblesPrices(f *column.Frame) bool { return len(f.Best(namedPriceRules...)) > 0 }

// ReadPrices reads a price series in any supported form.
func ReadPrices(file *source.File, opts source.Options) (*Series, error) {
	if IsXML(file) {
		return readMarketDocument(file, opts)
	}
	f, err := column.Open(file, opts)
	if err != nil {
		return nil, err
	}
	if _, mapped := column.Given(opts.Columns, column.Price); !mapped && sessions.Resembles(f) && !ResemblesPrices(f) {
		return nil, source.Errorf(f.File, f.HeaderLine, "these look like charging sessions, not prices; if they are prices, --column price=HEADER names their column")
	}
	return Prices(f)
}

// Prices reads a table of prices.
func Prices(f *column.Frame) (*Series, error) {
	a, err := f.Assign(column.Start, column.StartTime, column.End, column.TimeZone, column.Price, column.Area)
	if err != nil {
		return nil, err
	}
	known := publisherOf(f)
	f.Options.DateOrder = cmp.Or(known.dateOrder, f.Options.DateOrder)
	t, err := findTimeline(f, a)
	if err != nil {
		return nil, err
	}
	t.calendar.PublisherZone, _ = source.LoadZone(known.zone)
	area, inArea, err := pickAreaRows(f, a.Find(column.Area, areaRule))
	if err != nil {
		return nil, err
	}
	prices, err := pickPriceColumn(f, a, area != "", known.homeArea)
	if err != nil {
		return nil, err
	}
	wanted := pickSequence(f, inArea)
	hints := []string{firstValue(f, h.Unit), f.Meta("unit"), known.unit, f.Title}
	s, err := t.read(values{f.Numbers(column.Price, prices, hints...), "price", MaxPricePerKWh, wanted})
	if err != nil {
		return nil, err
	}
	s.Area = cmp.Or(area, areaInHeader(f, prices))
	s.Currency = currencyIn(slices.Concat([]string{prices.Header, firstValue(f, h.Currency), f.Meta("currency")}, hints))
	if known.note != "" {
		s.Notef("%s", known.note)
	}
	return s, nil
}

// publisher holds what some publishers document rather than write into their files.
type publisher struct{ zone, dateOrder, unit, homeArea, note string }

func publisherOf(f *column.Frame) publisher {
	for _, c := range f.Columns {
		name := h.Fold(c.Header)
		contains := func(words ...string) bool {
			return slices.ContainsFunc(words, func(word string) bool { return strings.Contains(name, word) })
		}
		switch {
		case strings.HasPrefix(name, "mtu"): // ENTSO-E
			return publisher{dateOrder: "dmy"}
		case contains("deutschlandluxemburg", "germanyluxembourg", "auflosungen", "originalresolutions", "calculatedresolutions"): // SMARD
			return publisher{zone: "Europe/Berlin", homeArea: "DE"}
		case contains("entryperarea", "spotpriceeur", "dayaheadpriceeur"): // Nord Pool, Energinet
			return publisher{unit: "MWh"}
		case name == "valueincvat": // Octopus
			return publisher{unit: "GBP pence/kWh", note: "Octopus gives pence, which were converted to pounds"}
		}
	}
	return publisher{}
}

func pickPriceColumn(f *column.Frame, a *column.Assignment, areaIsPicked bool, homeArea string) (*column.Column, error) {
	if c := a.Find(column.Price); c != nil {
		return c, nil
	}
	var candidates []*column.Column
	for _, r := range append(slices.Clone(namedPriceRules), anyValueRule) {
		if len(candidates) == 0 {
			candidates = f.Free(r)
		}
	}
	if len(candidates) == 0 || (candidates[0].Has(h.Power|h.PowerUnit|h.Load) && !candidates[0].Has(h.Price|h.MoneyUnit)) {
		return nil, f.Missing(column.Price, "the price")
	}
	rank := func(c *column.Column) int {
		if homeArea != "" && namesArea(c.Header, homeArea) && !strings.Contains(c.Header, "DE/") {
			return math.MinInt8
		}
		return c.Count(h.Exclusive|h.Mean) - c.Count(h.Inclusive|h.Total)
	}
	slices.SortStableFunc(candidates, func(a, b *column.Column) int { return rank(a) - rank(b) })
	chosen := candidates[0]
	if area := f.Options.Area; area != "" && !areaIsPicked {
		i := slices.IndexFunc(candidates, func(c *column.Column) bool { return namesArea(cmp.Or(areaInHeader(f, c), c.Header), area) })
		if i < 0 && (len(candidates) > 1 || areaInHeader(f, chosen) != "") {
			return nil, source.Errorf(f.File, f.HeaderLine, "there are no prices for the area %s, only %s %s",
				source.Quote(area), column.Names(candidates), areaInHeader(f, chosen))
		}
		chosen = candidates[max(i, 0)]
	} else if len(candidates) > 1 {
		f.Notef("prices were taken from %s; --price-area NAME or --column price=HEADER picks another: %s",
			source.Quote(chosen.Name()), shortNames(candidates[1:]))
	}
	a.Set(column.Price, chosen)
	return chosen, nil
}

func shortNames(columns []*column.Column) string {
	names := make([]string, len(columns))
	for i, c := range columns {
		name, _, _ := strings.Cut(c.Name(), "[")
		names[i] = cmp.Or(strings.TrimSpace(name), c.Name())
	}
	return source.QuoteAll(names)
}

// firstValue returns the first value in the first column of a concept.
func firstValue(f *column.Frame, concept h.Concept) string {
	for _, c := range f.Best(rule{Needs: needs{concept}, Fits: func(c *column.Column) bool { return c.IsFilled() && !c.HasNumbers() }}) {
		return f.Distinct(c)[0]
	}
	return ""
}

func currencyIn(texts []string) string {
	for _, text := range texts {
		if code := strings.ToUpper(text); cell.IsCurrency(code) {
			return code
		}
		if units := h.Parse(text).Units; slices.ContainsFunc(units, cell.IsCurrency) {
			return units[slices.IndexFunc(units, cell.IsCurrency)]
		}
	}
	return ""
}
