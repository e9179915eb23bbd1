package series

import (
	"cmp"
	"slices"
	"strings"
	"unicode"

	"github.com/evenwatt/evenwatt/internal/input/column"
	"github.com/evenwatt/evenwatt/internal/input/form"
	h "github.com/evenwatt/evenwatt/internal/input/header"
	"github.com/evenwatt/evenwatt/internal/input/source"
)

// findArea returns the places of the names that are the area's, or else of those that have it among their words.
func findArea(names []string, area string) []int {
	wanted := form.AreaNames(area)
	for _, fits := range []func(string) bool{
		func(name string) bool { return strings.EqualFold(name, area) },
		func(name string) bool { return slices.Contains(wanted, h.Fold(strings.TrimPrefix(name, "BZN|"))) },
		func(name string) bool { return hasWords(name, wanted) },
	} {
		var found []int
		for i, name := range names {
			if fits(name) {
				found = append(found, i)
			}
		}
		if len(found) > 0 {
			return found
		}
	}
	return nil
}

// hasWords reports whether some run of the text's words spells one of the folded names.
func hasWords(text string, wanted []string) bool {
	const maxWords = 40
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

// chooseArea returns the place of the area that the options name, else of the home area, else 0.
func chooseArea(r *source.Reading, names []string, opts source.Options, home string) (int, error) {
	if opts.Area == "" {
		chosen := 0
		if found := findArea(names, home); home != "" && len(found) > 0 {
			chosen = found[0]
		}
		if len(names) > 1 {
			r.Notef("prices were taken for the area %s; --price-area picks another: %s",
				source.Quote(names[chosen]), source.QuoteAll(slices.Delete(slices.Clone(names), chosen, chosen+1)))
		}
		return chosen, nil
	}
	opts.Usage.Mark("--price-area", opts.Area)
	found := findArea(names, opts.Area)
	if len(found) == 0 {
		return 0, source.Errorf(r.File, 0, "there are no prices for the area %s, only for %s", source.Quote(opts.Area), source.QuoteAll(names))
	}
	var fitting []string
	for _, i := range found {
		fitting = append(fitting, names[i])
	}
	if len(slices.Compact(fitting)) > 1 {
		return 0, source.Errorf(r.File, 0, "the area %s could be any of %s; name one in full", source.Quote(opts.Area), source.QuoteAll(fitting))
	}
	return found[0], nil
}

// findAreaColumn also takes a column of any name that holds the area asked for.
func findAreaColumn(f *column.Frame, a *column.Assignment) *column.Column {
	isText := func(c *column.Column) bool { return c.IsFilled() && !c.HasNumbers() && !c.HasDates() }
	rules := []rule{{Needs: needs{h.Area}, Never: h.Other, Likes: h.Price | h.Name, Fits: isText}}
	if area := f.Options.Area; area != "" {
		holdsArea := func(c *column.Column) bool { return isText(c) && len(findArea(f.Distinct(c), area)) > 0 }
		rules = slices.Insert(rules, 0, rule{Never: h.Unit | h.Currency, Likes: h.Area | h.Name, Fits: holdsArea})
	}
	return a.Find(column.Area, rules...)
}

// keepAreaRows chooses one area of a table that names it in each row.
func keepAreaRows(f *column.Frame, areas *column.Column) (area string, err error) {
	names := f.Distinct(areas)
	if len(names) == 0 {
		return "", nil
	}
	chosen, err := chooseArea(f.Reading, names, f.Options, f.Known.HomeArea)
	f.Keep(areas, func(text string) bool { return text == names[chosen] || text == "" })
	return strings.TrimPrefix(names[chosen], "BZN|"), err
}

// pickAreaColumn chooses among the columns that a form has for its areas.
func pickAreaColumn(f *column.Frame, a *column.Assignment) (area string, err error) {
	pattern := source.NewPattern(f.Known.AreaColumns)
	if c := a.Find(column.Price); c != nil {
		return pattern.Capture(c.Header), nil
	}
	var names []string
	columns := f.Free(rule{Fits: func(c *column.Column) bool { return pattern.Matches(c.Header) }})
	// An area that has no prices in this period is of no use, unless none has.
	if slices.ContainsFunc(columns, (*column.Column).IsFilled) {
		columns = slices.DeleteFunc(columns, func(c *column.Column) bool { return !c.IsFilled() })
	}
	for _, c := range columns {
		names = append(names, pattern.Capture(c.Header))
	}
	if len(names) == 0 {
		return "", nil
	}
	chosen, err := chooseArea(f.Reading, names, f.Options, f.Known.HomeArea)
	a.Set(column.Price, columns[chosen])
	return names[chosen], err
}

// areaOfFile checks the one area that a file names outside its rows, as ENTSO-E does in an empty last column.
func areaOfFile(f *column.Frame) (area string, err error) {
	area = cmp.Or(f.Meta("area"), f.Meta("bzn"))
	for _, c := range f.Columns {
		if key, name, found := strings.Cut(c.Header, "|"); found && strings.EqualFold(key, "BZN") {
			area = name
		}
	}
	if area != "" {
		_, err = chooseArea(f.Reading, []string{area}, f.Options, "")
	}
	return area, err
}

// keepFirstSequence keeps to the first auction, where ENTSO-E lists a second one for the same days.
func keepFirstSequence(f *column.Frame) {
	// So few values tell a column of auctions from one that numbers the rows.
	const maxSequences = 4
	columns := f.Best(rule{Needs: needs{h.Sequence}, Plain: true})
	if len(columns) == 0 {
		return
	}
	isFirst := func(name string) bool { return !strings.ContainsAny(name, "23456789") }
	names := f.Distinct(columns[0])
	if len(names) > maxSequences || !slices.ContainsFunc(names, isFirst) {
		return
	}
	if others := slices.DeleteFunc(names, isFirst); len(others) > 0 {
		f.Notef("sequence 1 was taken; %s is another auction for the same days, and was left out", source.QuoteAll(others))
	}
	f.Keep(columns[0], isFirst)
}
