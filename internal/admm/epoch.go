package admm

import (
	"context"
	"math"
)

// runEpoch is sharing ADMM in its primal-dual form, with reflection and Halpern's pull towards the epoch's
// start. It steps for as long as that pays, or until deadline ends, and then settles.
func (c *coordinator) runEpoch(ctx, deadline context.Context) error {
	c.beginEpoch()
	longest := max(shortestEpoch, longestEpochShare*float64(c.rounds))
	var first, last float64
	for age := 1; c.signal.kind == step; age++ {
		c.signal.pull = 1 / float64(age+1)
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
			c.signal.kind = settle
		}
		last = c.residual
	}
	if err := c.settle(ctx); err != nil {
		return err
	}
	c.balance(last > necessaryDecay*first)
	return nil
}

func (c *coordinator) beginEpoch() {
	clear(c.cellWeight)
	c.wake()
	c.aim()
	for _, j := range c.awake {
		r, terms := &c.rows[j], &c.terms[j]
		r.centrePrice, r.anchorPrice, r.centreUsed, r.anchorUsed = r.price, r.price, r.used, r.used
		rho := terms.rho
		if r.idle() {
			rho *= idleShare
		}
		// Any step up to this size converges, however many rows a vehicle is on, since its weight adds them up.
		r.stepSize = rho / terms.crowd
		c.spread(r, rho, c.cellWeight)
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
func (c *coordinator) wake() {
	c.awake = c.awake[:0]
	for j := range c.rows {
		r, terms := &c.rows[j], &c.terms[j]
		terms.asleep = c.rounds > 1 && !terms.sleepless && r.price == 0 && r.used < sleepBelow*terms.bound
		if !terms.asleep {
			c.awake = append(c.awake, j)
		}
	}
}

// step is a round: the vehicles answer the prices, the prices answer the load, and both move their centres.
func (c *coordinator) step(ctx context.Context) error {
	if err := c.exchange(ctx); err != nil {
		return err
	}
	clear(c.cellPrice)
	squared, pull := c.sums[len(c.load)+stepMoved], c.signal.pull
	for _, j := range c.awake {
		r := &c.rows[j]
		if r.price != 0 || r.centrePrice != 0 || r.anchorPrice != 0 {
			moved := r.price - r.centrePrice
			squared += moved * (moved/r.stepSize - 2*(r.used-r.centreUsed))
			r.centrePrice = halpern(r.centrePrice, r.price, r.anchorPrice, pull)
			c.spread(r, r.centrePrice, c.cellPrice)
		}
		r.centreUsed = halpern(r.centreUsed, r.used, r.anchorUsed, pull)
	}
	if !finite(squared) {
		return errNotFinite
	}
	c.residual = math.Sqrt(max(squared, 0))
	return nil
}

// settle is the round whose plans and prices the next proof, or the next epoch, starts from.
func (c *coordinator) settle(ctx context.Context) error {
	if err := c.exchange(ctx); err != nil {
		return err
	}
	if !all(c.sums, finite) {
		return errNotFinite
	}
	for j := range c.rows {
		if r, terms := &c.rows[j], &c.terms[j]; terms.asleep {
			r.used = c.use(r, c.load)
			terms.sleepless = r.used > terms.bound
		}
	}
	c.spreadPrices()
	return nil
}

func (c *coordinator) exchange(ctx context.Context) error {
	if err := c.ask(ctx, c.sums); err != nil {
		return err
	}
	for _, j := range c.awake {
		r := &c.rows[j]
		r.used = c.use(r, c.load)
		r.price = max(r.centrePrice+r.stepSize*(2*r.used-r.centreUsed-r.target), 0)
	}
	for _, j := range c.softRows {
		c.rows[j].price = min(c.rows[j].price, c.terms[j].ceiling)
	}
	for _, peak := range c.peaks {
		sharePeakPrice(c.rows[peak.from:peak.to], c.terms[peak.from:peak.to], peak.pricePerKW)
	}
	return nil
}

// sharePeakPrice raises the level above which windows pay until their prices add up to the peak's.
func sharePeakPrice(windows []row, terms []rowTerms, pricePerKW float64) {
	for {
		var total, slope float64
		for j := range windows {
			if r := &windows[j]; r.price > 0 {
				total += r.price * terms[j].scale
				slope += r.stepSize * terms[j].scale * terms[j].scale
			}
		}
		if !(total > pricePerKW*(1+roundingShare)) {
			return
		}
		raiseKW := (total - pricePerKW) / slope
		for j := range windows {
			if r := &windows[j]; r.price > 0 {
				r.price = max(r.price-raiseKW*r.stepSize*terms[j].scale, 0)
			}
		}
	}
}
