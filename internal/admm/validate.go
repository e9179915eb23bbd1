package admm

import (
	"errors"
	"fmt"
	"math"
)

// Limits on a problem's size. Past them it is refused before any memory is taken.
const (
	// MaxCells bounds routes × slots.
	MaxCells = 1 << 24
	// MaxVehicleSlots bounds the sum of all stays held by one agent, in slots.
	MaxVehicleSlots = 1 << 28
)

func finite(x float64) bool      { return x-x == 0 }
func nonNegative(x float64) bool { return x >= 0 && finite(x) }
func positive(x float64) bool    { return x > 0 && finite(x) }
func isBound(x float64) bool     { return x >= 0 || math.IsInf(x, 1) }
func isSoftBound(x float64) bool { return x > math.Inf(-1) }

func all(values []float64, holds func(float64) bool) bool {
	for _, x := range values {
		if !holds(x) {
			return false
		}
	}
	return true
}

// cells is the length of an array with a value for each route and slot, slot running fastest.
func (t *Terms) cells() int { return t.Routes * len(t.Hours) }

func (t *Terms) validate() error {
	switch {
	case t.Routes < 1 || t.Routes > MaxCells || t.cells() > MaxCells:
		return fmt.Errorf("%d routes over %d slots: there must be a route, and at most %d of both multiplied", t.Routes, len(t.Hours), MaxCells)
	case !all(t.Hours, positive):
		return errors.New("a slot's length is not above 0")
	case len(t.Price) != len(t.Hours) || !all(t.Price, finite):
		return errors.New("each slot needs a finite price")
	case !nonNegative(t.Wear):
		return fmt.Errorf("wear is %g; it must be 0 or more", t.Wear)
	case !positive(t.ShortfallPrice) || !positive(t.ShortfallSpread):
		return errors.New("the shortfall's price and spread must be above 0")
	}
	return nil
}

func (g *Grid) validate() error {
	if err := g.Terms.validate(); err != nil {
		return err
	}
	slots := len(g.Hours)
	for k, limit := range g.Limits {
		if len(limit.Bound) != slots || !all(limit.Bound, isBound) && (limit.OverflowPrice == nil || !all(limit.Bound, isSoftBound)) {
			return fmt.Errorf("limit %d needs a bound in each slot, of 0 or more if it is hard", k)
		}
		if limit.OverflowPrice != nil && (len(limit.OverflowPrice) != slots || !all(limit.OverflowPrice, nonNegative)) {
			return fmt.Errorf("limit %d needs an overflow price of 0 or more in each slot", k)
		}
		for _, share := range limit.Shares {
			if share.Route < 0 || share.Route >= g.Routes || !positive(math.Abs(share.PerKW)) || share.PerKW < 0 && !g.Storage {
				return fmt.Errorf("limit %d has the share %g of route %d", k, share.PerKW, share.Route)
			}
		}
	}
	for k, peak := range g.Peaks {
		if !nonNegative(peak.PricePerKW) || !finite(peak.FloorKW) {
			return fmt.Errorf("peak %d needs a price of 0 or more and a finite floor", k)
		}
		for _, w := range peak.Windows {
			if w.First < 0 || w.First+len(w.Weights) > slots || !all(w.Weights, nonNegative) || !finite(w.BaseKW) {
				return fmt.Errorf("peak %d has a window outside the slots, or with a negative weight", k)
			}
		}
	}
	return nil
}

func (v *Vehicle) validate(terms *Terms) error {
	switch {
	case v.First < 0 || v.Slots < 1 || int(v.First)+int(v.Slots) > len(terms.Hours):
		return fmt.Errorf("%d slots from slot %d do not lie within the %d planned", v.Slots, v.First, len(terms.Hours))
	case v.Route < 0 || int(v.Route) >= terms.Routes:
		return fmt.Errorf("route %d is not one of the %d", v.Route, terms.Routes)
	case !nonNegative(v.MaxKW) || !nonNegative(v.FirstKW) || !nonNegative(v.LastKW) || !nonNegative(v.EnergyKWh):
		return errors.New("power and energy must be finite, and 0 or more")
	case !positive(v.Priority) || !finite(v.PriceWeight):
		return errors.New("priority must be above 0, and the price weight finite")
	case v.Cost != nil && (len(v.Cost) != int(v.Slots) || !all(v.Cost, finite)):
		return errors.New("each slot of the stay needs a finite cost")
	case v.Storage != nil:
		return v.Storage.validate(terms, int(v.Slots))
	}
	return nil
}

func (s *Storage) validate(terms *Terms, slots int) error {
	switch {
	case !terms.Storage:
		return errors.New("the terms allow no storage")
	case !nonNegative(s.DischargeKW) || !nonNegative(s.SpareKWh):
		return errors.New("the power and energy to discharge must be finite, and 0 or more")
	case !(s.RoundTrip > 0 && s.RoundTrip <= 1):
		return fmt.Errorf("the round trip is %g; it must be above 0 and at most 1", s.RoundTrip)
	case len(s.DischargeCost) != slots || !all(s.DischargeCost, nonNegative):
		return errors.New("each slot of the stay needs a cost of discharge of 0 or more")
	}
	return nil
}
