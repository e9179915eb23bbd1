package table

import (
	"cmp"
	"encoding/xml"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/evenwatt/evenwatt/internal/input/source"
)

// The codes of NAESB's Energy Services Provider Interface (ESPI) that are read.
const (
	espiWattHours = 72
	espiWatts     = 38
	espiReverse   = 19
	espiGas       = 7
)

// IsGreenButton reports whether a file is ESPI XML.
func IsGreenButton(file *source.File) bool {
	return file.IsXML() && (strings.Contains(file.Text, "naesb.org/espi") || strings.Contains(file.Text, "IntervalReading>"))
}

// espiEntry is an entry of the Atom feed. Links tie a block to its MeterReading, and that to its ReadingType.
type espiEntry struct {
	Links []struct {
		Rel  string `xml:"rel,attr"`
		Href string `xml:"href,attr"`
	} `xml:"link"`
	Type         *readingType      `xml:"content>ReadingType"`
	MeterReading *struct{}         `xml:"content>MeterReading"`
	Readings     []intervalReading `xml:"content>IntervalBlock>IntervalReading"`
}

type readingType struct {
	Commodity  int `xml:"commodity"`
	Flow       int `xml:"flowDirection"`
	Seconds    int `xml:"intervalLength"`
	PowerOfTen int `xml:"powerOfTenMultiplier"`
	Unit       int `xml:"uom"`
}

type intervalReading struct {
	line   int
	fields struct {
		Start   float64 `xml:"timePeriod>start"`
		Seconds float64 `xml:"timePeriod>duration"`
		Value   string  `xml:"value"`
	}
}

// UnmarshalXML remembers the reading's line.
func (r *intervalReading) UnmarshalXML(d *xml.Decoder, start xml.StartElement) error {
	r.line, _ = d.InputPos()
	return d.DecodeElement(&r.fields, &start)
}

func (e *espiEntry) links(rel string) (hrefs []string) {
	for _, link := range e.Links {
		if link.Rel == rel {
			hrefs = append(hrefs, strings.Trim(link.Href, "/ "))
		}
	}
	return hrefs
}

// espiBlock is an entry with readings, and what they measure.
type espiBlock struct {
	readings     []intervalReading
	meterReading string
	*readingType
}

func readGreenButton(file *source.File) (*Table, error) {
	var feed struct {
		Entries []espiEntry `xml:"entry"`
	}
	if line, err := file.DecodeXML(&feed); err != nil {
		return nil, source.Errorf(file.Name, line, "the Green Button XML cannot be read: %w", err)
	}
	byUnit := map[int][]espiBlock{}
	for _, block := range espiBlocks(feed.Entries) {
		if block.readingType == nil {
			return nil, source.Errorf(file.Name, block.readings[0].line, "no ReadingType says what these readings measure")
		}
		if block.Commodity != espiGas {
			byUnit[block.Unit] = append(byUnit[block.Unit], block)
		}
	}
	blocks, header := byUnit[espiWattHours], "value (Wh)"
	if len(blocks) == 0 {
		blocks, header = byUnit[espiWatts], "value (W)"
	}
	if len(blocks) == 0 {
		return nil, source.Errorf(file.Name, 0, "the Green Button file has no interval readings of electricity, in Wh or W")
	}
	t := &Table{Format: "XML", Keys: []string{"MeterReading", "flowDirection", "timePeriod start", "timePeriod end", header}}
	for _, block := range blocks {
		for _, reading := range block.readings {
			if err := t.add(reading.line, block.cells(&reading)); err != nil {
				return nil, &source.Error{File: file.Name, Line: reading.line, Err: err}
			}
		}
	}
	return t, nil
}

// espiBlocks follows the links. Where they lead nowhere, a block has the ReadingType before it, or else the first.
func espiBlocks(entries []espiEntry) (blocks []espiBlock) {
	var latest *readingType
	types := map[string]*readingType{}
	for i := range entries {
		latest = cmp.Or(latest, entries[i].Type)
		for _, self := range entries[i].links("self") {
			types[self] = cmp.Or(types[self], entries[i].Type)
		}
	}
	for i := range entries {
		if e := &entries[i]; e.MeterReading != nil {
			var own *readingType
			for _, related := range e.links("related") {
				own = cmp.Or(own, types[related])
			}
			for _, self := range e.links("self") {
				types[self] = own
			}
		}
	}
	for i := range entries {
		e := &entries[i]
		if latest = cmp.Or(e.Type, latest); len(e.Readings) == 0 {
			continue
		}
		meterReading, _, _ := strings.Cut(cmp.Or(append(e.links("self"), e.links("up")...)...), "/IntervalBlock")
		block := espiBlock{e.Readings, meterReading, cmp.Or(types[meterReading], latest)}
		if _, short, found := strings.Cut(meterReading, "UsagePoint/"); found {
			block.meterReading = short
		}
		blocks = append(blocks, block)
	}
	return blocks
}

func (b *espiBlock) cells(r *intervalReading) []string {
	flow, value := "forward", strings.TrimSpace(r.fields.Value)
	if b.Flow == espiReverse {
		flow = "reverse"
	}
	if number, err := strconv.ParseFloat(value, 64); err == nil {
		value = formatNumber(number * math.Pow10(b.PowerOfTen))
	}
	at := func(seconds float64) string { return time.Unix(int64(seconds), 0).UTC().Format(time.RFC3339) }
	return []string{b.meterReading, flow, at(r.fields.Start), at(r.fields.Start + cmp.Or(r.fields.Seconds, float64(b.Seconds))), value}
}
