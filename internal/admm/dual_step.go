package admm

import (
	"context"
	"math"
)

// exchange sends the signal, and takes the duals' projected step from the answer.
func (c *coordinator) exchange(ctx context.Context) error {
	if err := c.ask(ctx, c.sums); err != nil {
		return err
	}
	rows, entries, load := c.rows, c.entries, c.load
	for _, j := range c.active {
		r := &rows[j]
		used := dot(entries[r.from:r.to], load)
		r.used, r.dual = used, positivePart(r.centreDual+r.stepSize*(2*used-r.centreUsed-r.target))
	}
	for _, j := range c.softRows {
		if most := c.terms[j].maxDual; rows[j].dual > most {
			rows[j].dual = most
		}
	}
	for _, peak := range c.peaks {
		c.projectPeakDuals(peak)
	}
	return nil
}

// positivePart is max(x, 0) without a branch, and without the built-in's costly care for NaN.
func positivePart(x float64) float64 {
	bits := math.Float64bits(x)
	return math.Float64frombits(bits &^ uint64(int64(bits)>>63))
}

// projectPeakDuals raises the level above which windows pay until their duals add up to the peak's price. This is
// Michelot's projection onto a simplex.
func (c *coordinator) projectPeakDuals(peak peakRows) {
	paying, total, slope := c.paying[:0], 0.0, 0.0
	for j := peak.from; j < peak.to; j++ {
		if r := &c.rows[j]; r.dual > 0 {
			scale := c.terms[j].scale
			w := payingWindow{j, r.dual * scale, r.stepSize * scale * scale}
			paying, total, slope = append(paying, w), total+w.dual, slope+w.perKW
		}
	}
	if !(total > peak.pricePerKW*(1+roundingShare)) {
		return
	}
	var raiseKW float64
	for before := 0; before != len(paying) && len(paying) > 0; {
		raiseKW, before = (total-peak.pricePerKW)/slope, len(paying)
		kept := paying[:0]
		total, slope = 0, 0
		for _, w := range paying {
			if w.dual > raiseKW*w.perKW {
				kept, total, slope = append(kept, w), total+w.dual, slope+w.perKW
			} else {
				c.rows[w.row].dual = 0
			}
		}
		paying = kept
	}
	// The dual function is a bound only if the duals keep to the price, which cancellation above may have missed.
	total = 0
	for i := range paying {
		paying[i].dual -= raiseKW * paying[i].perKW
		total += paying[i].dual
	}
	shrink := min(peak.pricePerKW/total, 1)
	for _, w := range paying {
		c.rows[w.row].dual = shrink * w.dual / c.terms[w.row].scale
	}
}

// payingWindow is a window's dual as stated, and how much that falls for each kW that the peak rises.
type payingWindow struct {
	row         int
	dual, perKW float64
}
