package admm

import "math"

// prove scales each plan, prices it, and adds the vehicle's part of the dual function at the signal's prices.
func (a *Agent) prove(c *chunk) {
	wear := a.terms.Wear
	for i := range c.stays {
		s := &c.stays[i]
		if s.needKWh == 0 {
			continue
		}
		plan, prices := s.part(a.centre), a.prices(s, c)[:s.slots]
		var sums planSums
		measure(&a.tables, s, wear, prices, &sums)
		kWh := sums.kWh
		if kWh > s.needKWh {
			// Only rounding overfills, by too little to change the cost.
			for j := range plan {
				plan[j] *= s.needKWh / kWh
			}
		}
		// The last step's energy dual lags behind prices that are moving. Where a slot is between its bounds, the
		// cost of one more kWh there is the better guess.
		energyDual := s.energyDual
		if sums.freeHours > 0 {
			energyDual = sums.freeWorth / sums.freeHours
		}
		shortKWh := max(s.needKWh-kWh, 0)
		c.singles[proofCost] += sums.cost
		c.singles[proofShortfallKWh] += shortKWh
		c.singles[proofShortfallCost] += s.shortfallCost(shortKWh, a.terms.ShortfallSpread)
		c.singles[proofBound] += a.bound(s, prices, energyDual)
	}
}

// bound is the Lagrangian's minimum: the least that the stay could cost if each kWh earned the energy dual and its need were not enforced. By
// weak duality that is a lower bound at any energy dual, and the exact cost at the best.
func (a *Agent) bound(s *stay, prices []float64, energyDual float64) float64 {
	wear, spread := a.terms.Wear, a.terms.ShortfallSpread
	// Without wear, any saving at all fills the slot.
	gain := min(1/wear, math.MaxFloat64)
	energyDual = min(energyDual, s.shortfallPrice*(1+spread))
	shortKWh, _ := s.shortfall(energyDual, spread)
	return energyDual*(s.needKWh-shortKWh) + s.shortfallCost(shortKWh, spread) + relax(&a.tables, s, energyDual, wear, gain, prices)
}
