package series

import (
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/evenwatt/evenwatt/internal/input/column"
	"github.com/evenwatt/evenwatt/internal/input/form"
	h "github.com/evenwatt/evenwatt/internal/input/header"
	"github.com/evenwatt/evenwatt/internal/input/source"
	"github.com/evenwatt/evenwatt/internal/model"
)

// MaxLoadKW is a power station's worth.
const MaxLoadKW = 1e7

const (
	powerOrEnergy = h.Power | h.PowerUnit | h.Energy | h.EnergyUnit | h.Load | h.Solar
	notAPower     = notAValue | h.Price | h.Cost | h.MoneyUnit
)

// ResemblesLoad reports whether a table's headers, or the units that it names elsewhere, speak of power or energy.
func ResemblesLoad(f *column.Frame) bool {
	units := h.Parse(firstValue(f, h.Unit) + " " + f.Meta("unit") + " " + unitInLabels(f) + " " + f.Title())
	return len(f.Best(rule{Needs: needs{powerOrEnergy | h.Export}, Never: notAValue&^(h.Start|h.End) | h.Price | h.MoneyUnit})) > 0 ||
		units.Has(h.PowerUnit|h.EnergyUnit) && !units.Has(h.MoneyUnit|h.Price)
}

// Load reads a building's load, in kW.
func Load(f *column.Frame) (*Series, error) { return readPower(f, form.Load, h.Load, h.Solar) }

// Solar reads solar power, in kW and never below 0.
func Solar(f *column.Frame) (*Series, error) {
	s, err := readPower(f, form.Solar, h.Solar, h.Load)
	if err != nil {
		return nil, err
	}
	sign := 1.0
	if lowest, highest := s.Range(); -lowest > highest && sum(s) < 0 && -lowest > 1 {
		sign = -1
		s.Notef("the values are mostly negative, so generation was taken to be written with a minus sign")
	}
	lowest := 0.0
	for i := range s.Values {
		value := sign * s.Values[i].Value
		s.Values[i].Value, lowest = max(value, 0), min(lowest, value)
	}
	if lowest < 0 {
		s.Notef("the inverter's own draw (up to %g kW) was counted as no solar power", -lowest)
	}
	return s, nil
}

func sum(s *Series) (total float64) {
	for _, interval := range s.Values {
		total += interval.Value
	}
	return total
}

func readPower(f *column.Frame, kind string, likes, dislikes h.Concept) (*Series, error) {
	if err := f.Expect(kind, column.Load); err != nil {
		return nil, err
	}
	a, err := f.Assign(append(slices.Clone(column.TimeRoles), column.Load)...)
	if err != nil {
		return nil, err
	}
	t, err := findTimeline(f, a)
	if err != nil {
		return nil, err
	}
	c := findPowerColumn(f, a, likes, dislikes)
	if c == nil {
		return nil, f.Missing(column.Load, "the power")
	}
	if err := keepElectricRows(f, c); err != nil {
		return nil, err
	}
	points, err := t.oneSeries(c, func(names []string) string { return onlyOneOf(names, likes, dislikes) })
	if err != nil {
		return nil, err
	}
	numbers := f.Numbers(column.Load, c, unitHints(f, c)...)
	points = t.withValues(points, numbers, "power", MaxLoadKW)
	values, err := t.power(points, numbers)
	if err != nil {
		return nil, err
	}
	if kind == form.Load {
		noteExport(f, c)
	}
	return t.finish(values, "power")
}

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

// power turns the points into kW, whether they hold power, the energy of each interval, or a running total.
func (t *timeline) power(points []point, n *column.Numbers) (model.Series, error) {
	f, name := t.frame, source.Quote(n.Name())
	parts, _ := n.Terms()
	isEnergy := n.Unit.IsEnergy()
	if slices.ContainsFunc(parts, func(part *column.Numbers) bool { return part.Unit.IsEnergy() != isEnergy }) {
		return nil, source.Errorf(f.File, f.HeaderLine, "%s adds power to energy", name)
	}
	isCounter, err := t.isCounter(points, n)
	if err != nil {
		return nil, err
	}
	if isCounter {
		values, faults := counterPower(points, n)
		if faults > 0 {
			f.Notef("left out %s of %s that fell or leapt out of line", source.Count(faults, "reading"), name)
		}
		return values, nil
	}
	values := t.intervals(points)
	if n.Inferred && len(values) > 0 {
		// Over an hour, power and energy are the same number.
		if length := values[len(values)/2].End.Sub(values[len(values)/2].Start); length != time.Hour {
			if n.Has(h.Energy) && !n.Has(h.Power) {
				return nil, source.Errorf(f.File, f.HeaderLine, "%s could be power or energy per interval; --unit load=kW or load=kWh says which (unit: in a site file)", name)
			}
			f.Notef("if %s is the energy in each %s, the power is %.4g times what was read; --unit load=kWh says so", name, Length(length), 1/length.Hours())
		}
	}
	for i := range values {
		if isEnergy {
			values[i].Value /= values[i].End.Sub(values[i].Start).Hours()
		}
	}
	return values, nil
}

func (t *timeline) isCounter(points []point, n *column.Numbers) (bool, error) {
	// So many rises in a row are no load's, whatever the header says.
	const impossibleRises = 48
	f, name := t.frame, source.Quote(n.Name())
	if given := f.Options.Counter; given != nil {
		if *given && !n.Unit.IsEnergy() {
			return false, source.Errorf(f.File, f.HeaderLine, "a running total is energy, but %s was read as %s; --unit load=kWh or load=Wh says which", name, n.Unit.Name)
		}
		return *given, nil
	}
	var most movement
	parts, _ := n.Terms()
	for _, part := range parts {
		if m := movementOf(points, part); m.rises >= most.rises {
			most = m
		}
	}
	switch {
	case !most.isCounter():
		return false, nil
	case n.Unit.IsEnergy():
		f.Notef("%s keeps rising, so it was read as a meter's running total; --counter=false says otherwise", name)
		return true, nil
	case n.Inferred && most.rises > 1, most.rises >= impossibleRises && most.falls == 0:
		return false, source.Errorf(f.File, f.HeaderLine, "%s keeps rising, like a meter's running total; "+
			"--unit load=kWh or load=Wh reads it as one, and --counter=false as power", name)
	}
	return false, nil
}
