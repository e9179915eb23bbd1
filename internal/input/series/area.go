package series

import (
	"slices"
	"strings"
	"unicode"

	"github.com/evenwatt/evenwatt/internal/input/column"
	h "github.com/evenwatt/evenwatt/internal/input/header"
	"github.com/evenwatt/evenwatt/internal/input/source"
)

// areaNames holds the German and English names under which SMARD lists the bidding zones.
var areaNames = map[string][]string{
	"de": {"deutschland", "germany"}, "delu": {"deutschland", "germany"}, "at": {"osterreich", "austria"},
	"be": {"belgien", "belgium"}, "ch": {"schweiz", "switzerland"}, "cz": {"tschechien", "czechrepublic"},
	"dk1": {"danemark1", "denmark1"}, "dk2": {"danemark2", "denmark2"}, "fr": {"frankreich", "france"},
	"hu": {"ungarn", "hungary"}, "itnorth": {"italiennord", "northernitaly"}, "nl": {"niederlande", "netherlands"},
	"no2": {"norwegen2", "norway2"}, "pl": {"polen", "poland"}, "se4": {"schweden4", "sweden4"}, "si": {"slowenien", "slovenia"},
}

// namesArea reports whether some run of the text's words spells the area's code or name.
func namesArea(text, area string) bool {
	const maxWords = 40
	wanted := append([]string{h.Fold(area)}, areaNames[h.Fold(area)]...)
	words := strings.FieldsFunc(text, func(r rune) bool { return !unicode.In(r, unicode.L, unicode.N, unicode.Mn) })
	words = words[:min(len(words), maxWords)]
	for from := range words {
		run := ""
		for _, word := range words[from:] {
			// The zone that Austria shared with Germany until 2018 is not Austria's.
			if run += h.Fold(word); slices.Contains(wanted, run) && (from == 0 || words[from-1] != "DE") {
				return true
			}
		}
	}
	return false
}

// areaInHeader finds the area in Nord Pool's keys, in SMARD's headers, or in ENTSO-E's empty last column.
func areaInHeader(f *column.Frame, prices *column.Column) string {
	if key, area, found := strings.Cut(prices.Header, "."); found && strings.EqualFold(key, "entryPerArea") {
		return area
	}
	if area, _, found := strings.Cut(prices.Header, "["); found && publisherOf(f).homeArea != "" {
		return strings.TrimSpace(area)
	}
	for _, c := range f.Columns {
		if key, area, found := strings.Cut(c.Header, "|"); found && strings.EqualFold(key, "BZN") {
			return area
		}
	}
	return ""
}

// pickAreaRows chooses one area of a table that names it in each row.
func pickAreaRows(f *column.Frame, areas *column.Column) (area string, wanted func(row int) bool, err error) {
	names := f.Distinct(areas)
	if len(names) == 0 {
		return "", func(int) bool { return true }, nil
	}
	chosen := 0
	if f.Options.Area != "" {
		if chosen = slices.IndexFunc(names, func(name string) bool { return namesArea(name, f.Options.Area) }); chosen < 0 {
			return "", nil, source.Errorf(f.File, 0, "there are no prices for the area %s, only for %s", source.Quote(f.Options.Area), source.QuoteAll(names))
		}
	} else if len(names) > 1 {
		f.Notef("prices were taken for the area %s; --price-area picks another: %s", source.Quote(names[0]), source.QuoteAll(names[1:]))
	}
	return strings.TrimPrefix(names[chosen], "BZN|"), func(row int) bool { return areas.Text(row) == names[chosen] || areas.Text(row) == "" }, nil
}

// pickSequence keeps to the first auction, where ENTSO-E lists a second one for the same days.
func pickSequence(f *column.Frame, inArea func(row int) bool) func(row int) bool {
	columns := f.Best(rule{Needs: needs{h.Sequence}, Plain: true})
	if len(columns) == 0 {
		return inArea
	}
	isFirst := func(name string) bool { return !strings.ContainsAny(name, "23456789") }
	names := f.Distinct(columns[0])
	if len(names) > maxSequences || !slices.ContainsFunc(names, isFirst) {
		return inArea
	}
	if others := slices.DeleteFunc(names, isFirst); len(others) > 0 {
		f.Notef("sequence 1 was taken; %s is another auction for the same days, and was left out", source.QuoteAll(others))
	}
	return func(row int) bool { return inArea(row) && isFirst(columns[0].Text(row)) }
}

// maxSequences tells a column of auctions from one that numbers the rows.
const maxSequences = 4
