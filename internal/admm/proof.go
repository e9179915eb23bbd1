package admm

import (
	"context"
	"math"
)

// roundingShare of each hard limit is left free, so that adding the plans up in another order cannot break it.
const roundingShare = 1e-12

// prove repairs the plan so that it holds every hard limit, and measures its gap.
func (c *coordinator) prove(ctx context.Context, result *Result) error {
	c.repair()
	c.spread(c.price, c.cellPrice)
	c.signal = Signal{kind: prove, price: c.cellPrice, scale: c.scale}
	sums, err := c.ask(ctx)
	if err != nil {
		return err
	}
	bound, cost := sums[proofBound]-c.settings.SumError, sums[proofCost]
	c.hardWorth = 0
	for j := range c.rows {
		r := &c.rows[j]
		bound -= c.price[j] * r.bound
		if math.IsInf(r.ceiling, 1) {
			c.hardWorth += c.price[j] * r.bound
		} else if j < c.limitRows {
			cost += r.ceiling * max(c.used[j]-r.bound, 0)
		}
	}
	for _, peak := range c.peaks {
		highest := 0.0
		for j := peak.from; j < peak.to; j++ {
			highest = max(highest, c.rows[j].ceiling*(c.used[j]-c.rows[j].bound))
		}
		cost += peak.fixedCost + highest
		bound += peak.fixedCost
	}
	result.Cost, result.ShortfallCost, result.ShortfallKWh = cost, sums[proofShortfallCost], sums[proofShortfallKWh]
	result.LowerBound = max(result.LowerBound, bound)
	objective := result.Cost + result.ShortfallCost
	c.objectiveSize = max(min(math.Abs(objective), math.Abs(result.LowerBound)), c.leastObjective)
	result.Gap = max(objective-result.LowerBound, 0) / c.objectiveSize
	return nil
}

// repair finds a scale for each cell under which every hard row holds, and applies it to the coordinator's sums.
// Rows late in the list, which tend to be the smaller circuits, go first: what they cut also relieves the larger.
func (c *coordinator) repair() {
	for cell := range c.scale {
		c.scale[cell] = 1
	}
	cut := false
	for j := c.limitRows - 1; j >= 0; j-- {
		r := &c.rows[j]
		if !math.IsInf(r.ceiling, 1) {
			continue
		}
		entries := c.entries[r.from:r.to]
		use := 0.0
		for _, e := range entries {
			use += e.share * c.scale[e.cell] * (c.load[e.cell] + c.settings.SumError)
		}
		if allowed := r.bound * (1 - roundingShare); use > allowed {
			cut = true
			for _, e := range entries {
				c.scale[e.cell] *= allowed / use
			}
		}
	}
	if !cut {
		return
	}
	for cell, scale := range c.scale {
		c.load[cell] *= scale
	}
	c.measureRows()
}
