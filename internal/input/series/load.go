package series

import (
	"math"
	"slices"
	"sync"
	"time"

	"github.com/evenwatt/evenwatt/internal/input/column"
	"github.com/evenwatt/evenwatt/internal/input/form"
	h "github.com/evenwatt/evenwatt/internal/input/header"
	"github.com/evenwatt/evenwatt/internal/input/source"
	"github.com/evenwatt/evenwatt/internal/model"
)

const (
	// MaxLoadKW is the most that a site may have: a power station's worth.
	MaxLoadKW = 1e7
	// maxRegionKW is more than any country draws. A region's series serves a site when it is scaled down.
	maxRegionKW = 1e10
	// maxTotalKWh bounds a meter's running total.
	maxTotalKWh = 1e12
)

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
	points = t.withValues(points, numbers, "power", absurdPowerTest(f, numbers))
	values, err := t.power(points, numbers)
	if err != nil {
		return nil, err
	}
	if kind == form.Load {
		noteExport(f, c)
	}
	return t.finish(values, "power")
}

// absurdPowerTest tells a logger's stray value from a large power.
func absurdPowerTest(f *column.Frame, n *column.Numbers) func(value float64) bool {
	if n.Unit.IsEnergy() {
		return func(kWh float64) bool { return math.Abs(kWh) >= maxTotalKWh }
	}
	isRegion := sync.OnceValue(func() bool { return hasManyLargeValues(f, n) })
	return func(kW float64) bool { return math.Abs(kW) > maxRegionKW || math.Abs(kW) > MaxLoadKW && !isRegion() }
}

// hasManyLargeValues counts distinct values near or above MaxLoadKW, since a logger repeats one for every fault.
func hasManyLargeValues(f *column.Frame, n *column.Numbers) bool {
	const fewest, plenty, rowsPerValue = 3, 100, 20
	needed, large := min(max(f.Size()/rowsPerValue, fewest), plenty), map[float64]bool{}
	for row := range f.All {
		if kW, ok := n.At(row); ok && math.Abs(kW) > MaxLoadKW/10 {
			if large[kW] = true; len(large) == needed {
				return true
			}
		}
	}
	return false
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
	if n.Inferred && !n.Has(h.Power) && len(values) > 0 {
		// Over an hour, power and energy are the same number.
		if length := values[len(values)/2].End.Sub(values[len(values)/2].Start); length != time.Hour {
			if n.Has(h.Energy) {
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
