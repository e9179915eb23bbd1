package series

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/evenwatt/evenwatt/internal/input/column"
	"github.com/evenwatt/evenwatt/internal/input/form"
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
)

// Resembles reports whether a table has dates and numbers.
func Resembles(f *column.Frame) bool {
	return len(f.Best(rule{Fits: hasDates})) > 0 && len(f.Best(anyValueRule)) > 0
}

// ResemblesPrices reports whether a table's headers speak of prices.
func ResemblesPrices(f *column.Frame) bool { return len(f.Best(namedPriceRules...)) > 0 }

// NamesPrice reports whether a header speaks of a price, rather than only of money, as that of a meter's costs does.
func NamesPrice(f *column.Frame) bool {
	return slices.ContainsFunc(f.Best(namedPriceRules...), func(c *column.Column) bool { return c.Has(h.Price | h.EnergyUnit) })
}

// ReadPrices reads a price series in any supported form.
func ReadPrices(file *source.File, opts source.Options) (*Series, error) {
	if IsMarketDocument(file) {
		return readMarketDocument(file, opts)
	}
	f, err := column.Open(file, opts)
	if err != nil {
		return nil, err
	}
	if _, mapped := column.Given(opts.Columns, column.Price); !mapped && f.Known.Kind == "" && sessions.Resembles(f) && !ResemblesPrices(f) {
		return nil, source.Errorf(f.File, f.HeaderLine, "these look like charging sessions, not prices; if they are prices, --column price=HEADER names their column")
	}
	return Prices(f)
}

// Prices reads a table of prices.
func Prices(f *column.Frame) (*Series, error) {
	if err := f.Expect(form.Prices, column.Price); err != nil {
		return nil, err
	}
	a, err := f.Assign(append(slices.Clone(column.TimeRoles), column.Price, column.Area)...)
	if err != nil {
		return nil, err
	}
	t, err := findTimeline(f, a)
	if err != nil {
		return nil, err
	}
	prices, area, err := pickPrices(f, a)
	if err != nil {
		return nil, err
	}
	keepFirstSequence(f)
	points, err := t.oneSeries(prices, func([]string) string { return "" })
	if err != nil {
		return nil, err
	}
	hints := append([]string{area}, unitHints(f, prices)...)
	numbers := f.Numbers(column.Price, prices, hints...)
	points = t.withValues(points, numbers, "price", func(price float64) bool { return math.Abs(price) > MaxPricePerKWh })
	s, err := t.finish(t.intervals(points), "price")
	if err != nil {
		return nil, err
	}
	if s.IsTypical {
		return nil, source.Errorf(f.File, f.HeaderLine, "the prices have no year; --column year=HEADER names its column")
	}
	given, _ := column.Given(f.Options.Units, column.Price)
	s.Area, s.Currency = area, currencyIn(slices.Concat(
		[]string{given, prices.Header, firstValue(f, h.Currency), f.Meta("currency"), f.Known.Currency, f.Known.Units[string(column.Price)]}, hints[1:]))
	s.notePriceSize(numbers)
	return s, nil
}

// pickPrices settles the area, whether it has rows or a column of its own, and the column of its prices.
func pickPrices(f *column.Frame, a *column.Assignment) (prices *column.Column, area string, err error) {
	if f.Known.AreaColumns != "" {
		area, err = pickAreaColumn(f, a)
	} else {
		area, err = keepAreaRows(f, findAreaColumn(f, a))
	}
	if area == "" && err == nil {
		area, err = areaOfFile(f)
	}
	if prices = a.Find(column.Price); prices == nil && err == nil {
		prices, area, err = guessPriceColumn(f, a, area)
	}
	if area == "" && f.Options.Area != "" {
		f.Notef("the file names no area, so its prices may not be those of %s", source.Quote(f.Options.Area))
	}
	return prices, area, err
}

// guessPriceColumn also settles the area, where that is still open and the headers name it.
func guessPriceColumn(f *column.Frame, a *column.Assignment, area string) (*column.Column, string, error) {
	candidates, isNamed := f.Free(namedPriceRules[0]), true
	if len(candidates) == 0 {
		candidates = f.Free(namedPriceRules[1])
	}
	if len(candidates) == 0 {
		candidates, isNamed = slices.DeleteFunc(f.Free(anyValueRule), f.CountsRows), false
	}
	if len(candidates) == 0 || (candidates[0].Has(h.Power|h.PowerUnit|h.Load) && !candidates[0].Has(h.Price|h.MoneyUnit)) {
		return nil, "", f.Missing(column.Price, "the price")
	}
	ranks := map[*column.Column]int{}
	for _, c := range candidates {
		if ranks[c] = c.Count(h.Exclusive|h.Mean|h.Export|h.Cost) - c.Count(h.Inclusive|h.Total|h.Value); f.IsConstant(c) {
			ranks[c] += constantRank
		}
	}
	slices.SortStableFunc(candidates, func(a, b *column.Column) int { return ranks[a] - ranks[b] })
	chosen, names := candidates[0], shortNames(candidates)
	if wanted := f.Options.Area; wanted != "" && area == "" && (len(names) > 1 || len(findArea(names, wanted)) > 0) {
		i, err := chooseArea(f.Reading, names, f.Options, "")
		a.Set(column.Price, candidates[i])
		return candidates[i], wanted, err
	}
	if f.IsConstant(chosen) && !isNamed {
		return nil, "", source.Errorf(f.File, f.HeaderLine, "no header names a price, and %s is the same in every row; --column price=HEADER names one of %s",
			source.Quote(chosen.Name()), f.Names())
	}
	switch {
	case f.IsConstant(chosen):
		f.Notef("%s is the same in every row; if it is not the price, --column price=HEADER names that", source.Quote(chosen.Name()))
	case len(candidates) > 1:
		f.Notef("prices were taken from %s; --price-area NAME or --column price=HEADER picks another: %s", source.Quote(chosen.Name()), source.QuoteAll(names[1:]))
	case !isNamed && len(f.Free(rule{Fits: isPlainNumber})) > 1:
		f.Notef("no header names a price, so it was taken from %s; --column price=HEADER picks another", source.Quote(chosen.Name()))
	}
	a.Set(column.Price, chosen)
	return chosen, area, nil
}

// constantRank puts a column that never changes behind any that does.
const constantRank = 100

// notePriceSize checks the unit against the values, in currencies whose kWh costs well under 1.
func (s *Series) notePriceSize(n *column.Numbers) {
	const least, most = 0.001, 5
	if !slices.Contains([]string{"EUR", "USD", "GBP", "CHF", "AUD", "CAD", "NZD"}, s.Currency) || n.Inferred {
		return
	}
	total := 0.0
	for _, interval := range s.Values {
		total += math.Abs(interval.Value)
	}
	if mean := total / float64(len(s.Values)); mean > most || mean > 0 && mean < least {
		s.Notef("read %s, the prices are about %.3g %s a kWh, which is far from usual; --unit price=UNIT corrects the unit", n.Unit.Name, mean, s.Currency)
	}
}

func shortNames(columns []*column.Column) []string {
	names := make([]string, len(columns))
	for i, c := range columns {
		name, _, _ := strings.Cut(c.Name(), "[")
		names[i] = cmp.Or(strings.TrimSpace(name), c.Name())
	}
	return names
}
