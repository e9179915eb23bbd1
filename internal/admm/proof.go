package admm

import (
	"context"
	"math"
)

// roundingShare of each hard limit is left free, so that adding the plans up in another order cannot break it.
const roundingShare = 1e-12

// proof is what the coordinator remembers of one, to steer by. Before the first it is zero.
type proof struct {
	round         int
	gap, residual float64
	// size is what the gap is a share of.
	size float64
	// cutKWh is what the repair took away.
	cutKWh float64
}

// prove repairs the settled plan so that it holds every hard limit, and measures it against a lower bound.
func (c *coordinator) prove(ctx context.Context, result *Result) error {
	p := proof{residual: c.residual, cutKWh: c.repair()}
	c.signal = Signal{kind: prove, price: c.cellPrice, scale: c.scale}
	// The load must last, so the answer takes the place of the travel, which has been used.
	sums := c.sums[len(c.load):][:proofSingles]
	if err := c.ask(ctx, sums); err != nil {
		return err
	}
	if !all(sums, finite) {
		return errNotFinite
	}
	bound, cost := sums[proofBound]-c.settings.SumError, sums[proofCost]
	for j := range c.rows {
		bound -= c.rows[j].price * c.terms[j].bound
	}
	overflowCost := func(j int) float64 { return c.terms[j].ceiling * max(c.rows[j].used-c.terms[j].bound, 0) }
	for _, j := range c.softRows {
		cost += overflowCost(j)
	}
	for _, peak := range c.peaks {
		highest := 0.0
		for j := peak.from; j < peak.to; j++ {
			highest = max(highest, overflowCost(j))
		}
		cost += peak.fixedCost + highest
		bound += peak.fixedCost
	}
	result.Cost, result.ShortfallCost, result.ShortfallKWh = cost, sums[proofShortfallCost], sums[proofShortfallKWh]
	result.LowerBound = max(result.LowerBound, bound)

	const leastWorthShare, leastKWh = 0.01, 1e-3
	objective := result.Cost + result.ShortfallCost
	p.size = max(min(math.Abs(objective), math.Abs(result.LowerBound)), leastWorthShare*c.typicalPrice*max(c.needKWh, leastKWh))
	result.Gap = max(objective-result.LowerBound, 0) / p.size
	p.gap, p.round = result.Gap, c.rounds
	c.lastProof = p
	// Where a limit leaves no room at all, a margin makes a shortage that prices are slow to find.
	if p.gap < closingGaps*c.settings.Gap && p.cutKWh*c.grid.ShortfallPrice < harmlessCutShare*c.settings.Gap*p.size {
		c.marginLeft /= 2
	}
	return nil
}

// repair finds a scale for each cell under which every hard row holds, and applies it to the coordinator's sums.
// Rows late in the list, which tend to be the smaller circuits, go first: what they cut also relieves the larger.
func (c *coordinator) repair() (cutKWh float64) {
	for cell := range c.scale {
		c.scale[cell] = 1
	}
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

// aim sets each hard row's target a little inside its bound, so that near the end the plans' swings stay within
// the limits and the repair has nothing to cut. The margins cost a part of the gap, and are widest where cheapest.
func (c *coordinator) aim() {
	bindingKWh := 0.0
	for _, j := range c.awake {
		if c.rows[j].price > 0 && c.terms[j].hard() {
			bindingKWh += c.terms[j].bound
		}
	}
	if bindingKWh == 0 {
		return
	}
	spendPerKWh := marginShare * c.settings.Gap * c.lastProof.size / bindingKWh
	widest := min(widestMarginGaps*c.settings.Gap, widestMargin)
	for _, j := range c.awake {
		r, terms := &c.rows[j], &c.terms[j]
		if !terms.hard() {
			continue
		}
		// A margin can itself raise a price. Going by the dearest so far keeps the two from chasing each other.
		terms.dearest = max(terms.dearest, r.price)
		r.target = terms.bound * (1 - c.marginLeft*min(spendPerKWh/(terms.dearest+leastMarginPrice*c.typicalPrice), widest))
	}
}

// expectedGap guesses what a proof would find, as the gap falls about in step with the residual.
func (c *coordinator) expectedGap() float64 {
	if c.lastProof.residual == 0 {
		return math.Inf(1)
	}
	return max(c.lastProof.gap, c.settings.Gap) * c.residual / c.lastProof.residual
}

// proofIsDue spares the proofs that would surely fail, but never for long.
func (c *coordinator) proofIsDue() bool {
	return c.expectedGap() <= hopefulGaps*c.settings.Gap || float64(c.rounds) > proofSpacing*float64(c.lastProof.round)
}

// isDone puts energy before money: within the gap or not, a plan is no answer while its repair is what leaves
// vehicles short.
func (c *coordinator) isDone(result *Result) bool {
	negligibleKWh := max(cutShare*c.settings.Gap*c.needKWh, result.ShortfallKWh/10, c.settings.SumError*float64(len(c.load)))
	return result.Gap <= c.settings.Gap && c.lastProof.cutKWh <= negligibleKWh
}
