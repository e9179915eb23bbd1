package admm

import (
	"context"
	"math"
)

const (
	// roundingShare of each hard limit is left free, so that adding the plans up in another order cannot break it.
	roundingShare = 1e-12
	// roundingKW is left free as well where charging and discharging cancel. A bound of 0 has nothing to leave, and
	// holds to within it.
	roundingKW = 1e-9
	// maxTrims bounds the rounds that one repair with storage may take before it gives up.
	maxTrims = 8
)

// repair finds a scale for each cell under which every hard row holds, and applies it to the coordinator's sums.
// Rows late in the list, which tend to be the smaller circuits, go first: what they cut also relieves the larger.
func (c *coordinator) repair() (cutKWh float64) {
	resetScales(c.scale)
	for j := len(c.rows) - 1; j >= 0; j-- {
		if !c.terms[j].hard() {
			continue
		}
		entries := c.entries[c.rows[j].from:c.rows[j].to]
		use := 0.0
		for _, e := range entries {
			use += e.share * c.scale[e.cell] * (c.load[e.cell] + c.settings.SumError)
		}
		if allowed := c.terms[j].bound * (1 - roundingShare); use > allowed {
			for _, e := range entries {
				c.scale[e.cell] *= allowed / use
			}
		}
	}
	for cell, scale := range c.scale {
		cutKWh += c.load[cell] * (1 - scale) * c.hours[cell]
		c.load[cell] *= scale
	}
	c.measureRows()
	return cutKWh
}

// repairWithStorage takes rounds of its own, since a device that charges less has less to give later, which can
// break a row that counted on it. Each round only shrinks plans. If they do not end in a feasible plan it reports
// that, unless one is needed: then it stops all discharge, after which less power is always safer.
func (c *coordinator) repairWithStorage(ctx context.Context, needed bool) (cutKWh float64, feasible bool, err error) {
	chargedKWh := func() (kWh float64) {
		for cell, kw := range c.load {
			kWh += (kw + c.discharge[cell]) * c.hours[cell]
		}
		return kWh
	}
	before := chargedKWh()
	for trims := 0; err == nil; trims++ {
		if feasible = !c.scaleBrokenRows(); feasible || trims == maxTrims {
			break
		}
		err = c.trim(ctx)
	}
	if err == nil && !feasible && needed {
		feasible, err = true, c.stopDischarge(ctx)
	}
	c.measureRows()
	return before - chargedKWh(), feasible, err
}

// flows splits a row's use into the part that loads it and the part that relieves it, under the present scales.
func (c *coordinator) flows(r *row) (loading, relieving float64) {
	sumError := c.settings.SumError
	for _, e := range c.entries[r.from:r.to] {
		with, against := c.load[e.cell]+c.discharge[e.cell], c.discharge[e.cell]
		withScale, againstScale := c.scale[e.cell], c.dischargeScale[e.cell]
		if e.share < 0 {
			with, against, withScale, againstScale = against, with, againstScale, withScale
		}
		if with > 0 {
			loading += math.Abs(e.share) * withScale * (with + 2*sumError)
		}
		relieving += math.Abs(e.share) * againstScale * max(against-2*sumError, 0)
	}
	return loading, relieving
}

// scaleBrokenRows scales down whatever loads a broken hard row, and reports whether there was one.
func (c *coordinator) scaleBrokenRows() (broken bool) {
	resetScales(c.scale)
	resetScales(c.dischargeScale)
	for j := len(c.rows) - 1; j >= 0; j-- {
		if !c.terms[j].hard() {
			continue
		}
		r := &c.rows[j]
		loading, relieving := c.flows(r)
		rounding := roundingKW * c.terms[j].scale * c.hours[c.entries[r.from].cell]
		allowed := max(c.terms[j].bound*(1-roundingShare)-2*rounding, 0) + relieving
		if loading <= allowed+rounding {
			continue
		}
		broken = true
		for _, e := range c.entries[r.from:r.to] {
			scales := c.scale
			if e.share < 0 {
				scales = c.dischargeScale
			}
			scales[e.cell] *= allowed / loading
		}
	}
	return broken
}

// stopDischarge counts no relief at all, so the scales that it finds hold every row whatever else is cut.
func (c *coordinator) stopDischarge(ctx context.Context) error {
	resetScales(c.scale)
	clear(c.dischargeScale)
	for j := len(c.rows) - 1; j >= 0; j-- {
		r := &c.rows[j]
		loading, _ := c.flows(r)
		if allowed := c.terms[j].bound * (1 - roundingShare); c.terms[j].hard() && loading > allowed {
			for _, e := range c.entries[r.from:r.to] {
				if e.share > 0 {
					c.scale[e.cell] *= allowed / loading
				}
			}
		}
	}
	return c.trim(ctx)
}

func (c *coordinator) trim(ctx context.Context) error {
	c.signal = Signal{kind: trim, scale: c.scale, dischargeScale: c.dischargeScale}
	if err := c.ask(ctx, c.sums); err != nil {
		return err
	}
	cells := len(c.load)
	if !all(c.sums[:trimArrays*cells], finite) {
		return errNotFinite
	}
	copy(c.discharge, c.sums[trimDischarge*cells:][:cells])
	return nil
}

func resetScales(scales []float64) {
	for i := range scales {
		scales[i] = 1
	}
}
