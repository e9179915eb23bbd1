package admm

import "math"

// balance adapts each row's ρ so that its price and its vehicles' plans have about as far to go. A price that has
// to climb to the cost of a shortfall needs a ρ a thousand times that of a row where only cents are at stake.
// In an epoch that stalled, prices are still climbing at a steady rate, and ρ rises twice as fast.
func (c *coordinator) balance(stalled bool) {
	travels := func(j int) (price, plans float64) {
		r := &c.rows[j]
		moved := r.dual - r.anchorDual
		return moved * moved / r.stepSize, r.stepSize * c.terms[j].mass * max(c.absoluteUse(r, c.travel), 0)
	}
	var allPrices, allPlans, crowd float64
	for _, j := range c.active {
		price, plans := travels(j)
		allPrices, allPlans, crowd = allPrices+price, allPlans+plans, crowd+c.terms[j].mass
	}
	if allPrices+allPlans == 0 {
		return
	}
	// The full correction is the square root of this ratio. Taken at once it overshoots, so a row takes a quarter
	// of its own, on a log scale, and an eighth of that of all rows.
	quarterCorrection := func(price, plans float64) float64 {
		return math.Sqrt(math.Sqrt(math.Sqrt(max(min(price/plans, maxImbalance), 1/maxImbalance))))
	}
	common := math.Sqrt(quarterCorrection(allPrices, allPlans))
	noise := travelNoise * (allPrices + allPlans) / crowd
	lowest := max(leastWeight*c.typicalPrice/c.typicalKW, leastRhoPerWear*c.grid.Wear)
	highest := highestRho * c.grid.ShortfallPrice / c.typicalKW
	for _, j := range c.active {
		terms := &c.terms[j]
		rho := terms.rho * common
		if !c.rows[j].slack() {
			price, plans := travels(j)
			correction := quarterCorrection(price+noise*terms.mass, plans+noise*terms.mass)
			if correction > 1 && stalled {
				correction *= correction
			}
			rho *= correction
		}
		terms.rho = max(min(rho, highest), lowest, leastRhoPerPrice*c.rows[j].dual/c.typicalKW)
	}
}
