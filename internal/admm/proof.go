package admm

import (
	"context"
	"math"
)

// proof is what the coordinator remembers of the last duality gap that it measured. Before the first it is zero.
type proof struct {
	round         int
	gap, residual float64
	// size is what the gap is a share of.
	size float64
	// cutKWh is what the repair took away.
	cutKWh float64
}

// prove repairs the last epoch's plan so that it holds every hard limit, and measures it against a lower bound.
// With storage the repair can fail. Unless the solve has ended, the result then stays as it was, with no gap proven.
func (c *coordinator) prove(ctx context.Context, result *Result) error {
	p := proof{residual: c.residual}
	if c.grid.Storage {
		cutKWh, feasible, err := c.repairWithStorage(ctx, result.Status != "")
		if err != nil || !feasible {
			result.Gap = math.Inf(1)
			return err
		}
		p.cutKWh = cutKWh
		resetScales(c.scale)
	} else {
		p.cutKWh = c.repair()
	}
	c.signal = Signal{kind: prove, price: c.cellPrice, scale: c.scale}
	sums := c.sums[len(c.sums)-proofSingles:]
	if err := c.ask(ctx, sums); err != nil {
		return err
	}
	if !all(sums, finite) {
		return errNotFinite
	}
	bound, cost := sums[proofBound]-c.settings.SumError+c.fixedCost, sums[proofCost]+c.fixedCost
	for j := range c.rows {
		bound -= c.rows[j].dual * c.terms[j].bound
	}
	overflowCost := func(j int) float64 { return c.terms[j].maxDual * max(c.rows[j].used-c.terms[j].bound, 0) }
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
	if c.lastProof = p; c.lastGain.round == 0 || p.gap < stallDecay*c.lastGain.gap {
		c.lastGain = p
	}
	// Where a limit leaves no room at all, a margin makes a shortage that the duals are slow to find.
	if p.gap < closingGaps*c.settings.Gap && p.cutKWh*c.grid.ShortfallPrice < harmlessCutShare*c.settings.Gap*p.size {
		c.marginLeft /= 2
	}
	return nil
}

// tightenRows sets each hard row's target a little inside its bound, so that near the end the plans' swings stay within
// the limits and the repair has nothing to cut. The margins cost a part of the gap, and are widest where cheapest.
func (c *coordinator) tightenRows() {
	bindingKWh := 0.0
	for _, j := range c.active {
		if c.rows[j].dual > 0 && c.terms[j].hard() {
			bindingKWh += c.throughput(j)
		}
	}
	if bindingKWh == 0 {
		return
	}
	spendPerKWh := marginShare * c.settings.Gap * c.lastProof.size / bindingKWh
	widest := min(widestMarginGaps*c.settings.Gap, widestMargin)
	for _, j := range c.active {
		r, terms := &c.rows[j], &c.terms[j]
		if !terms.hard() {
			continue
		}
		// A margin can itself raise a dual. Going by the highest so far keeps the two from chasing each other.
		terms.highestDual = max(terms.highestDual, r.dual)
		r.target = terms.bound - c.throughput(j)*c.marginLeft*min(spendPerKWh/(terms.highestDual+leastMarginPrice*c.typicalPrice), widest)
	}
}

// throughput is what a hard row may carry: its bound, and what discharge adds to that.
func (c *coordinator) throughput(j int) float64 {
	if c.discharge == nil {
		return c.terms[j].bound
	}
	return c.terms[j].bound + c.absoluteUse(&c.rows[j], c.discharge)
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

// hasStalled spots a gap that will not close. With storage the problem is not convex where wasting energy in losses
// would pay, as when a battery's current relieves a line that is loaded at another angle.
func (c *coordinator) hasStalled() bool {
	return c.grid.Storage && c.rounds > max(leastStallRounds, stallSpacing*c.lastGain.round)
}
