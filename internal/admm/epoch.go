package admm

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
)

// runEpoch is sharing ADMM in its primal-dual form, with reflection and Halpern's averaging with the anchor.
// It steps until the residual has decayed enough, or deadline ends, and then restarts.
func (c *coordinator) runEpoch(ctx, deadline context.Context) error {
	c.beginEpoch()
	longest := max(shortestEpoch, longestEpochShare*float64(c.rounds))
	var first, last float64
	for age := 1; c.signal.kind == step; age++ {
		c.signal.anchorWeight = 1 / (float64(age) + anchorDelay)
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

// screenRows lists the rows that take part in an epoch. One with plenty of room is left out, unless that has let it
// be broken before.
func (c *coordinator) screenRows() {
	c.active, c.screened = c.active[:0], c.screened[:0]
	for j := range c.rows {
		r := &c.rows[j]
		if c.rounds > 1 && r.dual == 0 && r.used < screenBelow*r.target && r.used < r.target && !c.terms[j].neverScreen {
			c.screened = append(c.screened, j)
		} else {
			c.active = append(c.active, j)
		}
	}
}

// step is a round: the vehicles answer the prices, the duals answer the load, and both move their centres.
func (c *coordinator) step(ctx context.Context) error {
	if err := c.exchange(ctx); err != nil {
		return err
	}
	clear(c.cellPrice)
	squared, anchorWeight := c.sums[len(c.load)+stepMoved], c.signal.anchorWeight
	rows, entries, cellPrice := c.rows, c.entries, c.cellPrice
	for _, j := range c.active {
		r := &rows[j]
		if moved := r.dual - r.centreDual; moved != 0 || r.dual+r.anchorDual != 0 {
			squared += moved * (moved/r.stepSize - 2*(r.used-r.centreUsed))
			r.centreDual = halpern(r.centreDual, r.dual, r.anchorDual, anchorWeight)
			spread(entries[r.from:r.to], r.centreDual, cellPrice)
		}
		r.centreUsed = halpern(r.centreUsed, r.used, r.anchorUsed, anchorWeight)
	}
	if !finite(squared) {
		return errNotFinite
	}
	c.residual = math.Sqrt(max(squared, 0))
	return nil
}

// restart is the round whose plans and duals the next proof, or the next epoch, starts from.
func (c *coordinator) restart(ctx context.Context) error {
	if err := c.exchange(ctx); err != nil {
		return err
	}
	if !finite(floats.Sum(c.sums)) {
		return errNotFinite
	}
	for _, j := range c.screened {
		r := &c.rows[j]
		if r.used = c.use(r, c.load); r.used > r.target {
			c.terms[j].neverScreen = true
		}
	}
	c.priceCells()
	return nil
}
