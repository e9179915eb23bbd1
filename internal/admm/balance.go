package admm

import "math"

// balance adapts each row's ρ so that its dual and its vehicles' plans travel about as far in an epoch, as PDLP does
// with its primal weight. A dual that has to climb to the cost of a shortfall needs a ρ a thousand times that of a
// row where only cents are at stake.
func (c *coordinator) balance(stalled bool) {
	var all travel
	mass := 0.0
	c.travels = c.travels[:0]
	for _, j := range c.active {
		r, terms := &c.rows[j], &c.terms[j]
		moved := r.dual - r.anchorDual
		own := travel{moved * moved / r.stepSize, r.stepSize * terms.mass * positivePart(c.absoluteUse(r, c.travel))}
		c.travels, all, mass = append(c.travels, own), travel{all.dual + own.dual, all.primal + own.primal}, mass+terms.mass
	}
	if all.dual+all.primal == 0 {
		return
	}
	bias, ownUp, commonUp := 1.0, ownExponent, commonExponent
	if c.lastProof.round > 0 && c.lastProof.gap < lateGaps*c.settings.Gap {
		bias = lateBias
	}
	if stalled {
		ownUp, commonUp = stalledOwnExponent, stalledCommonExponent
	}
	common := correction(bias*all.dual/all.primal, commonUp, commonExponent)
	noise := travelNoise * (all.dual + all.primal) / mass
	lowest := max(leastWeight*c.typicalPrice/c.typicalKW, leastRhoPerWear*c.grid.Wear)
	highest, perDual := highestRho*c.grid.ShortfallPrice/c.typicalKW, leastRhoPerDual/c.typicalKW
	for i, j := range c.active {
		r, terms := &c.rows[j], &c.terms[j]
		rho := terms.rho * common
		if own := c.travels[i]; !r.slack() {
			rho *= correction(bias*(own.dual+noise*terms.mass)/(own.primal+noise*terms.mass), ownUp, ownExponent)
		}
		terms.rho = max(min(rho, highest), lowest, perDual*r.dual)
	}
}

// travel is a squared distance from the anchor, in the norm that the method contracts.
type travel struct{ dual, primal float64 }

// correction raises a ratio to one power if it is above 1, and else to the other.
func correction(ratio, up, down float64) float64 {
	if ratio > 1 {
		return roughPower(min(ratio, maxImbalance), up)
	}
	return roughPower(max(ratio, 1/maxImbalance), down)
}

// roughPower is within a few percent of math.Pow, and far quicker: a float's bits are nearly its logarithm.
func roughPower(x, exponent float64) float64 {
	const one = 1023 << 52
	return math.Float64frombits(uint64(one + int64(exponent*float64(int64(math.Float64bits(x))-one))))
}
