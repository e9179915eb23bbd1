package admm

import (
	"context"
	"math"
)

// runEpoch is sharing ADMM in its primal-dual form, with reflection and Halpern's anchorWeight towards the epoch's
// start. It steps for as long as that pays, or until deadline ends, and then settles.
func (c *coordinator) runEpoch(ctx, deadline context.Context) error {
	c.beginEpoch()
	longest := max(shortestEpoch, longestEpochShare*float64(c.rounds))
	var first, last float64
	for age := 1; c.signal.kind == step; age++ {
		c.signal.anchorWeight = 1 / float64(age+1)
		if err := c.step(ctx); err != nil {
			return err
		}
		c.signal.weight = nil
		if age == 1 {
			first = c.residual
		}
		paid := c.residual <= sufficientDecay*first || c.residual <= necessaryDecay*first && c.residual > last
		mustEnd := deadline.Err() != nil || c.rounds+2 >= c.settings.MaxRounds
		mayBeDone := float64(age) >= shortestEpoch && c.expectedGap() < promisingGaps*c.settings.Gap
		if paid || mustEnd || mayBeDone || float64(age+1) >= longest {
			c.signal.kind = restart
		}
		last = c.residual
	}
	if err := c.restart(ctx); err != nil {
		return err
	}
	c.balance(last > necessaryDecay*first)
	return nil
}

func (c *coordinator) beginEpoch() {
	clear(c.cellWeight)
	c.screenRows()
	c.tightenRows()
	for _, j := range c.active {
		r, terms := &c.rows[j], &c.terms[j]
		r.centreDual, r.anchorDual, r.centreUsed, r.anchorUsed = r.dual, r.dual, r.used, r.used
		rho := terms.rho
		if r.slack() {
			rho *= slackShare
		}
		// Any step up to this size converges, however many rows a vehicle is on, since its weight adds them up.
		r.stepSize = rho / terms.mass
		for _, e := range c.entries[r.from:r.to] {
			c.cellWeight[e.cell] += rho * math.Abs(e.perHour)
		}
	}
	least := leastWeight * c.typicalPrice / c.typicalKW
	for cell, weight := range c.cellWeight {
		if weight < least {
			c.cellWeight[cell] = least
		}
	}
	c.signal = Signal{kind: step, price: c.cellPrice, weight: c.cellWeight}
}

// wake lists the rows that take part in an epoch. One with plenty of room sits it out, unless it has been broken
// in its sleep before.
func (c *coordinator) screenRows() {
	c.active = c.active[:0]
	for j := range c.rows {
		r, terms := &c.rows[j], &c.terms[j]
		terms.screened = c.rounds > 1 && !terms.neverScreen && r.dual == 0 && r.used < min(screenBelow*terms.bound, terms.bound)
		if !terms.screened {
			c.active = append(c.active, j)
		}
	}
}

// step is a round: the vehicles answer the prices, the prices answer the load, and both move their centres.
func (c *coordinator) step(ctx context.Context) error {
	if err := c.exchange(ctx); err != nil {
		return err
	}
	clear(c.cellPrice)
	squared, anchorWeight := c.sums[len(c.load)+stepMoved], c.signal.anchorWeight
	for _, j := range c.active {
		r := &c.rows[j]
		if r.dual != 0 || r.centreDual != 0 || r.anchorDual != 0 {
			moved := r.dual - r.centreDual
			squared += moved * (moved/r.stepSize - 2*(r.used-r.centreUsed))
			r.centreDual = halpern(r.centreDual, r.dual, r.anchorDual, anchorWeight)
			c.spread(r, r.centreDual, c.cellPrice)
		}
		r.centreUsed = halpern(r.centreUsed, r.used, r.anchorUsed, anchorWeight)
	}
	if !finite(squared) {
		return errNotFinite
	}
	c.residual = math.Sqrt(max(squared, 0))
	return nil
}

// restart is the round whose plans and prices the next proof, or the next epoch, starts from.
func (c *coordinator) restart(ctx context.Context) error {
	if err := c.exchange(ctx); err != nil {
		return err
	}
	if !all(c.sums, finite) {
		return errNotFinite
	}
	for j := range c.rows {
		if r, terms := &c.rows[j], &c.terms[j]; terms.screened {
			r.used = c.use(r, c.load)
			terms.neverScreen = r.used > terms.bound
		}
	}
	c.priceCells()
	return nil
}

func (c *coordinator) exchange(ctx context.Context) error {
	if err := c.ask(ctx, c.sums); err != nil {
		return err
	}
	for _, j := range c.active {
		r := &c.rows[j]
		r.used = c.use(r, c.load)
		r.dual = max(r.centreDual+r.stepSize*(2*r.used-r.centreUsed-r.target), 0)
	}
	for _, j := range c.softRows {
		c.rows[j].dual = min(c.rows[j].dual, c.terms[j].maxDual)
	}
	for _, peak := range c.peaks {
		projectPeakDuals(c.rows[peak.from:peak.to], c.terms[peak.from:peak.to], peak.pricePerKW)
	}
	return nil
}

// projectPeakDuals raises the level above which windows pay until their prices add up to the peak's.
func projectPeakDuals(windows []row, terms []rowTerms, pricePerKW float64) {
	for {
		var total, slope float64
		for j := range windows {
			if r := &windows[j]; r.dual > 0 {
				total += r.dual * terms[j].scale
				slope += r.stepSize * terms[j].scale * terms[j].scale
			}
		}
		if !(total > pricePerKW*(1+roundingShare)) {
			return
		}
		raiseKW := (total - pricePerKW) / slope
		for j := range windows {
			if r := &windows[j]; r.dual > 0 {
				r.dual = max(r.dual-raiseKW*r.stepSize*terms[j].scale, 0)
			}
		}
	}
}
