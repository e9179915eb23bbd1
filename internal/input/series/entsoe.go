package series

import (
	"cmp"
	"encoding/xml"
	"fmt"
	"math"
	"slices"
	"sort"
	"strconv"
	"strings"
	"time"

	"github.com/evenwatt/evenwatt/internal/input/cell"
	"github.com/evenwatt/evenwatt/internal/input/form"
	"github.com/evenwatt/evenwatt/internal/input/source"
	"github.com/evenwatt/evenwatt/internal/input/table"
	"github.com/evenwatt/evenwatt/internal/model"
)

const (
	// maxDocumentIntervals is 28 years of quarter-hours. One point can stand for any number of them.
	maxDocumentIntervals = 1_000_000
	maxDocumentPeriods   = 20_000

	dayAheadContract = "A01"
	// variableBlocks is the curve type in which a point holds until the next that is given.
	variableBlocks = "A03"
)

// quarterHourAuctionsBegan is when the coupled European day-ahead auction left hours for quarter-hours.
var quarterHourAuctionsBegan = time.Date(2025, time.September, 30, 22, 0, 0, 0, time.UTC)

// IsMarketDocument reports whether a file is XML that can only be ENTSO-E's.
func IsMarketDocument(file *source.File) bool { return file.IsXML() && !table.IsGreenButton(file) }

// marketDocument is ENTSO-E's price document (A44), or its answer that there is none.
type marketDocument struct {
	Reason string         `xml:"Reason>text"`
	Series []marketSeries `xml:"TimeSeries"`
}

type marketSeries struct {
	Area     string         `xml:"in_Domain.mRID"`
	Contract string         `xml:"contract_MarketAgreement.type"`
	Sequence int            `xml:"classificationSequence_AttributeInstanceComponent.position"`
	Currency string         `xml:"currency_Unit.name"`
	Unit     string         `xml:"price_Measure_Unit.name"`
	Curve    string         `xml:"curveType"`
	Periods  []marketPeriod `xml:"Period"`
}

func (m *marketSeries) isPerKWh() bool { return strings.EqualFold(m.Unit, "KWH") }

type marketPeriod struct {
	periodElements
	line       int
	series     *marketSeries
	start, end time.Time
	step       time.Duration
}

type periodElements struct {
	Start      string `xml:"timeInterval>start"`
	End        string `xml:"timeInterval>end"`
	Resolution string `xml:"resolution"`
	Points     []struct {
		Position int    `xml:"position"`
		Price    string `xml:"price.amount"`
	} `xml:"Point"`
}

// UnmarshalXML remembers the period's line.
func (p *marketPeriod) UnmarshalXML(d *xml.Decoder, start xml.StartElement) error {
	p.line, _ = d.InputPos()
	return d.DecodeElement(&p.periodElements, &start)
}

func readMarketDocument(file *source.File, opts source.Options) (*Series, error) {
	var document marketDocument
	if line, err := file.DecodeXML(&document); err != nil {
		return nil, source.Errorf(file.Name, line, "this is not an ENTSO-E price document (A44): %w", err)
	}
	if layout := opts.Layout; layout.HeaderRow != nil || len(layout.Where) > 0 || layout.SpeaksOfSeries() {
		return nil, source.Errorf(file.Name, 0, "this is XML, so what describes the rows of a table does not apply")
	}
	if document.Reason != "" && len(document.Series) == 0 {
		return nil, source.Errorf(file.Name, 0, "ENTSO-E sent no prices: %.300s", document.Reason)
	}
	s := &Series{Reading: source.NewReading(file, "ENTSO-E XML")}
	s.Form, s.Clock = "ENTSO-E price document (A44)", "each time carries its own"
	chosen, err := s.pickSeries(document.Series, opts)
	if err != nil {
		return nil, err
	}
	periods, err := s.pickPeriods(chosen)
	if err != nil {
		return nil, err
	}
	for _, period := range periods {
		s.addPeriod(period)
	}
	if err := s.Verdict(opts.Strict, len(s.Values)); err != nil {
		return nil, err
	}
	if len(s.Values) == 0 {
		return nil, source.Errorf(file.Name, 0, "this XML is not an ENTSO-E price document (A44): it holds no prices")
	}
	s.Columns = []source.Column{{Role: "price", Header: "price.amount", Unit: "per MWh"}}
	if chosen[0].isPerKWh() {
		s.Columns[0].Unit = "per kWh"
	}
	s.noteGaps()
	return s, nil
}

// pickSeries keeps one auction in one area and currency, since prices from two must never be mixed.
func (s *Series) pickSeries(all []marketSeries, opts source.Options) ([]marketSeries, error) {
	if len(all) == 0 {
		return nil, nil
	}
	var areas []string
	for _, one := range all[:min(len(all), maxDocumentPeriods)] {
		if !slices.Contains(areas, one.Area) {
			areas = append(areas, one.Area)
		}
	}
	// A lone area may have a code that is not known here, and then the user's name for it cannot be checked.
	if len(areas) == 1 && opts.Area != "" && len(form.AreaNames(areas[0])) == 1 && !strings.EqualFold(areas[0], opts.Area) {
		s.Notef("the file's area is %s, which may not be %s", source.Quote(areas[0]), source.Quote(opts.Area))
		opts.Area = ""
	}
	chosen, err := chooseArea(&s.Reading, areas, opts, "")
	if err != nil {
		return nil, err
	}
	s.Area = areas[chosen]
	all = slices.DeleteFunc(all, func(one marketSeries) bool { return one.Area != s.Area })
	order := func(a, b marketSeries) int {
		return cmp.Or(cmp.Compare(cmp.Or(a.Contract, dayAheadContract), cmp.Or(b.Contract, dayAheadContract)), cmp.Compare(max(a.Sequence, 1), max(b.Sequence, 1)))
	}
	first, count := slices.MinFunc(all, order), len(all)
	s.Currency = first.Currency
	all = slices.DeleteFunc(all, func(one marketSeries) bool { return order(one, first) != 0 || one.Currency != first.Currency })
	if len(all) < count {
		s.Notef("sequence %d was taken; another auction or currency was left out (%d of %d series)", max(first.Sequence, 1), count-len(all), count)
	}
	return all, nil
}

// pickPeriods returns periods in order and without overlap. Of two for one day it takes the main auction's.
func (s *Series) pickPeriods(all []marketSeries) ([]*marketPeriod, error) {
	var periods []*marketPeriod
	var intervals time.Duration
	for i := range all {
		for j := range all[i].Periods {
			p := &all[i].Periods[j]
			if p.series = &all[i]; !p.parse() {
				return nil, source.Errorf(s.File, p.line, "the period from %s to %s in steps of %s makes no sense",
					source.Quote(p.Start), source.Quote(p.End), source.Quote(p.Resolution))
			}
			periods, intervals = append(periods, p), intervals+p.end.Sub(p.start)/p.step
			if intervals > maxDocumentIntervals || len(periods) > maxDocumentPeriods {
				return nil, source.Errorf(s.File, p.line, "the document is past the limit of %d intervals or %d periods", maxDocumentIntervals, maxDocumentPeriods)
			}
		}
	}
	rank := func(p *marketPeriod) time.Duration {
		if p.start.Before(quarterHourAuctionsBegan) {
			return (p.step - time.Hour).Abs()
		}
		return p.step
	}
	slices.SortStableFunc(periods, func(a, b *marketPeriod) int { return cmp.Compare(rank(a), rank(b)) })
	var kept []*marketPeriod
	for _, p := range periods {
		i := sort.Search(len(kept), func(i int) bool { return kept[i].end.After(p.start) })
		if i == len(kept) || !kept[i].start.Before(p.end) {
			kept = slices.Insert(kept, i, p)
		}
	}
	if len(kept) < len(periods) {
		s.Notef("left out %s that another covers too; hours were preferred before October 2025, and quarter-hours since",
			source.Count(len(periods)-len(kept), "period"))
	}
	return kept, nil
}

func (p *marketPeriod) parse() bool {
	instant := func(text string) (time.Time, bool) {
		stamp, ok := cell.ParseStamp(strings.TrimSpace(text))
		wall, exists := stamp.Wall(cell.YearFirst)
		return wall.Add(-time.Duration(stamp.Offset) * time.Second), ok && exists && wall.Year() >= cell.FirstYear && wall.Year() <= cell.LastYear
	}
	var startOK, endOK bool
	p.start, startOK = instant(p.Start)
	p.end, endOK = instant(p.End)
	hours, _ := cell.ParseHours(strings.TrimSpace(p.Resolution))
	p.step = time.Duration(min(hours, 24) * float64(time.Hour)).Round(time.Second)
	return startOK && endOK && p.end.After(p.start) && p.step >= time.Minute && hours <= 24 && strings.TrimSpace(p.Resolution) != "P1M"
}

func (s *Series) addPeriod(p *marketPeriod) {
	kWhPerUnit := 1000.0
	if p.series.isPerKWh() {
		kWhPerUnit = 1
	}
	count := int(p.end.Sub(p.start) / p.step)
	prices := make(map[int]float64, len(p.Points))
	for _, point := range p.Points {
		s.Rows++
		price, err := strconv.ParseFloat(strings.TrimSpace(point.Price), 64)
		where := fmt.Sprintf("position %d of the period that begins here", point.Position)
		switch price /= kWhPerUnit; {
		case point.Position < 1 || point.Position > count:
			s.Skip(p.line, "point lies outside its period", where)
		case err != nil || !(math.Abs(price) <= MaxPricePerKWh):
			s.Skip(p.line, "price is not a number", source.Quote(point.Price)+" at "+where)
			prices[point.Position] = math.NaN()
		default:
			prices[point.Position] = price
		}
	}
	price := math.NaN()
	for position := 1; position <= count; position++ {
		if given, ok := prices[position]; ok {
			price = given
		} else if p.series.Curve != variableBlocks {
			continue
		}
		if start := p.start.Add(time.Duration(position-1) * p.step); !math.IsNaN(price) {
			s.Values = append(s.Values, model.Interval{Start: start, End: start.Add(p.step), Value: price})
		}
	}
}
