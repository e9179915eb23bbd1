package column

import (
	"fmt"
	"slices"
	"strings"

	"github.com/evenwatt/evenwatt/internal/input/header"
	"github.com/evenwatt/evenwatt/internal/input/source"
)

// Unit is a unit, with the factor that converts it to kWh, kW, hours, a share of 1 or money per kWh.
type Unit struct {
	Name   string
	Factor float64
}

// Quantity is what a column of numbers measures.
type Quantity struct {
	// find returns the unit that a header or a cell names.
	find func(header.Meaning) (Unit, bool)
	// infer picks a unit from the typical size of the values.
	infer    func(median float64) Unit
	examples string
}

var (
	kWh, wh, mWh = Unit{"kWh", 1}, Unit{"Wh", 1e-3}, Unit{"MWh", 1e3}
	kW, watt, mW = Unit{"kW", 1}, Unit{"W", 1e-3}, Unit{"MW", 1e3}
	hour, minute = Unit{"h", 1}, Unit{"min", 1.0 / 60}
	second       = Unit{"s", 1.0 / 3600}
	percent      = Unit{"%", 0.01}
	fraction     = Unit{"fraction", 1}
	perKWh       = Unit{"per kWh", 1}
	perMWh       = Unit{"per MWh", 1e-3}
	centsPerKWh  = Unit{"cents per kWh", 0.01}
)

// The bounds between units lie where neither reading is usual.
var (
	energy = Quantity{among(kWh, wh, mWh), bySize(kWh, 500, wh), "kWh, Wh or MWh"}
	power  = Quantity{among(kW, watt, mW), bySize(kW, 700, watt), "kW, W or MW"}
	share  = Quantity{among(percent, fraction), bySize(fraction, 1, percent), "% or fraction"}
	load   = Quantity{among(kW, watt, mW, kWh, wh, mWh), bySize(kW, 5000, watt), "kW, W, MW, or kWh, Wh or MWh per interval"}
	price  = Quantity{findPriceUnit, bySize(perKWh, 5, perMWh), "EUR/kWh, ct/kWh or EUR/MWh"}
	length = Quantity{
		among(hour, minute, second, Unit{"ms", 1e-3 / 3600}, Unit{"d", 24}),
		func(median float64) Unit { return bySize(hour, 20, bySize(minute, 1000, second)(median))(median) },
		"h, min or s",
	}
)

var quantities = map[Role]*Quantity{
	Energy: &energy, StatedEnergy: &energy, MeterStart: &energy, MeterStop: &energy, Capacity: &energy, MaxPower: &power, SoC: &share, TargetSoC: &share,
	Duration: &length, ChargingTime: &length, Load: &load, Price: &price,
}

func among(units ...Unit) func(header.Meaning) (Unit, bool) {
	return func(m header.Meaning) (Unit, bool) {
		for _, name := range slices.Backward(m.Units) {
			if i := slices.IndexFunc(units, func(u Unit) bool { return u.Name == name }); i >= 0 {
				return units[i], true
			}
		}
		return Unit{}, false
	}
}

func bySize(small Unit, bound float64, large Unit) func(float64) Unit {
	return func(median float64) Unit {
		if median > bound {
			return large
		}
		return small
	}
}

func findPriceUnit(m header.Meaning) (Unit, bool) {
	switch {
	case slices.Contains(m.Units, "MWh"):
		return perMWh, true
	case slices.Contains(m.Units, "cent"):
		return centsPerKWh, true
	case slices.Contains(m.Units, "Wh"):
		return Unit{"per Wh", 1e3}, true
	}
	return perKWh, slices.Contains(m.Units, "kWh")
}

// IsEnergy reports whether the unit is an amount of energy.
func (u Unit) IsEnergy() bool { return u == kWh || u == wh || u == mWh }

// CheckUnit refuses a unit that the role cannot have.
func CheckUnit(role Role, name string) error {
	quantity, measured := quantities[role]
	if !measured {
		return fmt.Errorf("%s has no unit", role)
	}
	if _, ok := quantity.parse(name); !ok {
		return fmt.Errorf("%s is not a unit of %s; use %s", source.Quote(name), role, quantity.examples)
	}
	return nil
}

func (q *Quantity) parse(text string) (Unit, bool) {
	if q == &share && strings.EqualFold(text, fraction.Name) {
		return fraction, true
	}
	return q.find(header.Parse(text))
}
