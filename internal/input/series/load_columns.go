package series

import (
	"regexp"
	"slices"
	"strings"

	"github.com/evenwatt/evenwatt/internal/input/column"
	h "github.com/evenwatt/evenwatt/internal/input/header"
	"github.com/evenwatt/evenwatt/internal/input/source"
)

// share matches what sets the columns of one meter apart: a tariff or a phase.
var share = regexp.MustCompile(`(?i)(?:^|[^\pL])(?:(?:t|l|tariff?|tarief|rate|phase|fase)[ _]?[1-4abc]|ht|nt|hp|hc|low|normal|high|laag|hoog|normaal|dal|piek)(?:$|[^\pL\d])`)

func findPowerColumn(f *column.Frame, a *column.Assignment, likes, dislikes h.Concept) *column.Column {
	varies := func(c *column.Column) bool { return c.HasNumbers() && !f.IsConstant(c) }
	named := rule{Needs: needs{powerOrEnergy}, Never: notAPower | h.Export, Likes: likes | h.Total | h.PowerUnit, Dislikes: dislikes | h.Max | h.Meter, Fits: hasNumbers}
	rules := []rule{
		named,
		{Never: notAPower | h.Export | anyValueRule.Never, Likes: h.Value, Fits: func(c *column.Column) bool { return isPlainNumber(c) && varies(c) && !f.CountsRows(c) }},
		{Needs: needs{powerOrEnergy}, Never: notAPower &^ (h.Start | h.End), Fits: isPlainNumber},
		{Never: notAPower | anyValueRule.Never, Likes: h.Value, Fits: isPlainNumber},
		{Needs: needs{powerOrEnergy}, Never: notAPower, Plain: true},
	}
	best := f.Best(named)
	if a.IsSettled(column.Load) || len(best) == 0 {
		return a.Find(column.Load, rules...)
	}
	rest := func(c *column.Column) string { return h.Fold(share.ReplaceAllString(c.Header, " ")) }
	shares := f.Free(rule{Fits: func(c *column.Column) bool { return share.MatchString(c.Header) && rest(c) == rest(best[0]) }})
	if len(shares) > 1 && slices.Contains(shares, best[0]) {
		f.Notef("%s were added up; --column load=HEADER picks one", column.Names(shares))
		a.Set(column.Load, column.Sum(shares))
	}
	return a.FindExact(column.Load, rules...)
}

// keepElectricRows goes by a column of units, which may show gas or reactive energy among the rows.
func keepElectricRows(f *column.Frame, values *column.Column) error {
	columns := f.Best(unitRule)
	if _, given := column.Given(f.Options.Units, column.Load); given || len(columns) != 1 || values.Has(h.PowerUnit|h.EnergyUnit) {
		return nil
	}
	c, all := columns[0], f.Distinct(columns[0])
	var electric, kinds []string
	for _, unit := range all {
		if units := h.Parse(unit).Units; column.CheckUnit(column.Load, unit) == nil {
			if electric = append(electric, unit); !slices.Contains(kinds, units[len(units)-1]) {
				kinds = append(kinds, units[len(units)-1])
			}
		}
	}
	switch {
	case len(all) == 0:
	case len(kinds) == 0:
		return source.Errorf(f.File, f.HeaderLine, "%s is %s, which is no unit of electric power or energy; --unit load=UNIT overrules it", source.Quote(c.Name()), source.QuoteAll(all))
	case len(kinds) > 1:
		return source.Errorf(f.File, f.HeaderLine, "the rows are in several units, %s; --where %s=UNIT picks one", source.QuoteAll(electric), c.Flag())
	case len(electric) < len(all):
		f.Keep(c, func(unit string) bool { return unit == "" || slices.Contains(electric, unit) })
		f.Notef("only the rows in %s were read, of those in %s", source.Quote(electric[0]), source.QuoteAll(all))
	}
	return nil
}

var unitRule = rule{Needs: needs{h.Unit}, Never: h.Period | h.Time, Plain: true, Fits: func(c *column.Column) bool { return c.IsFilled() && !c.HasNumbers() }}

// onlyOneOf picks the one name that speaks of what is wanted, where all others speak of something else.
func onlyOneOf(names []string, likes, dislikes h.Concept) string {
	rest := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return h.Parse(name).Has(dislikes | h.Export | h.Unrelated) })
	if len(rest) != 1 {
		return ""
	}
	if meaning := h.Parse(rest[0]); meaning.Has(likes|h.Energy|h.Delivered) || meaning.Unknown == 0 {
		return rest[0]
	}
	return ""
}

// noteExport tells of energy fed into the grid, which the load does not include.
func noteExport(f *column.Frame, load *column.Column) {
	var flags []string
	exports := f.Free(rule{Needs: needs{h.Export}, Never: notAPower, Fits: func(c *column.Column) bool { return c.HasNumbers() && !f.IsConstant(c) }})
	for _, c := range exports {
		flags = append(flags, c.Name())
	}
	if len(exports) > 0 {
		f.Notef("what was fed into the grid was left out; --column load=%q subtracts it", load.Name()+" - "+strings.Join(flags, " - "))
	}
}
