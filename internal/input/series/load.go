package series

import (
	"github.com/evenwatt/evenwatt/internal/input/column"
	h "github.com/evenwatt/evenwatt/internal/input/header"
	"github.com/evenwatt/evenwatt/internal/input/source"
)

// MaxLoadKW is a power station's worth.
const MaxLoadKW = 1e7

const powerOrEnergy = h.Power | h.PowerUnit | h.Energy | h.EnergyUnit | h.Load | h.Solar

// ResemblesLoad reports whether a table's headers speak of power or energy.
func ResemblesLoad(f *column.Frame) bool {
	return len(f.Best(rule{Needs: needs{powerOrEnergy}, Never: notAValue | h.Price | h.MoneyUnit})) > 0
}

// Load reads a building's load, in kW.
func Load(f *column.Frame) (*Series, error) { return readPower(f, h.Load, h.Solar) }

// Solar reads solar power, in kW and never below 0.
func Solar(f *column.Frame) (*Series, error) {
	s, err := readPower(f, h.Solar, h.Load)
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

func readPower(f *column.Frame, likes, dislikes h.Concept) (*Series, error) {
	a, err := f.Assign(column.Start, column.StartTime, column.End, column.TimeZone, column.Load)
	if err != nil {
		return nil, err
	}
	t, err := findTimeline(f, a)
	if err != nil {
		return nil, err
	}
	const never = notAValue | h.Price | h.Cost | h.MoneyUnit
	c := a.Find(column.Load,
		rule{Needs: needs{powerOrEnergy}, Never: never, Likes: likes | h.Total | h.PowerUnit, Dislikes: dislikes | h.Max | h.Meter, Fits: hasNumbers},
		rule{Never: never | anyValueRule.Never, Fits: isPlainNumber},
		rule{Needs: needs{powerOrEnergy}, Never: never, Plain: true})
	if c == nil {
		return nil, f.Missing(column.Load, "the power")
	}
	hints := []string{firstValue(f, h.Unit), f.Meta("unit"), f.Title}
	numbers := f.Numbers(column.Load, c, hints...)
	isEnergy := numbers.Unit.IsEnergy() || (numbers.Inferred && c.Has(h.Energy) && !c.Has(h.Power))
	if numbers.Inferred && isEnergy {
		return nil, source.Errorf(f.File, f.HeaderLine, "%s could be power or energy per interval; --unit load=kW or load=kWh says which (unit: in a site file)", source.Quote(c.Name()))
	}
	s, err := t.read(values{numbers, "power", MaxLoadKW, func(int) bool { return true }})
	if err != nil || !isEnergy {
		return s, err
	}
	if isRegister(s) {
		s.Notef("%s only ever rises, so it was read as a meter's running total", source.Quote(c.Name()))
		last := len(s.Values) - 1
		for i := range last {
			s.Values[i].End, s.Values[i].Value = s.Values[i+1].Start, s.Values[i+1].Value-s.Values[i].Value
		}
		s.Values = s.Values[:last]
	}
	for i := range s.Values {
		s.Values[i].Value /= s.Values[i].End.Sub(s.Values[i].Start).Hours()
	}
	return s, nil
}

// isRegister tells a meter's running total from the energy in each interval, which falls now and then.
func isRegister(s *Series) bool {
	const enoughRises = 8
	rises := 0
	for i := 1; i < len(s.Values); i++ {
		if s.Values[i].Value < s.Values[i-1].Value {
			return false
		}
		if s.Values[i].Value > s.Values[i-1].Value {
			rises++
		}
	}
	return rises >= enoughRises
}
