package admm

import "math"

const noOwnPrice = -1

// stay is a vehicle as its agent keeps it.
type stay struct {
	// cell and first are where the stay begins among cells and among slots; offset is where its plan does.
	cell, first, slots, offset int32
	ownPrice                   int32
	maxKW, firstKW, lastKW     float64
	needKWh                    float64
	shortfallPrice             float64
	// energyDual is ν, the dual of the energy constraint: the worth of one more kWh. It is kept from round to round.
	energyDual float64
}

func (s *stay) part(values []float64) []float64 {
	return values[s.offset : s.offset+s.slots : s.offset+s.slots]
}

func (s *stay) capKW(slot int) float64 {
	switch slot {
	case 0:
		return s.firstKW
	case int(s.slots) - 1:
		return s.lastKW
	}
	return s.maxKW
}

// shortfall is the energy that the vehicle does without at an energy dual, and how fast that grows with the energy dual.
func (s *stay) shortfall(energyDual, spread float64) (kWh, slope float64) {
	if energyDual <= s.shortfallPrice {
		return 0, 0
	}
	slope = s.needKWh / (s.shortfallPrice * spread)
	return (energyDual - s.shortfallPrice) * slope, slope
}

func (s *stay) shortfallCost(kWh, spread float64) float64 {
	return s.shortfallPrice * kWh * (1 + spread/2*kWh/s.needKWh)
}

// step is the vehicles' half of a round: each plans alone, then moves its centre.
func (a *Agent) step(c *chunk) {
	if a.signal.weight != nil && len(c.stays) > 0 {
		last := &c.stays[len(c.stays)-1]
		from, to := c.stays[0].offset, last.offset+last.slots
		copy(a.anchor[from:to], a.centre[from:to])
	}
	moved := 0.0
	for i := range c.stays {
		s := &c.stays[i]
		if s.needKWh == 0 {
			continue
		}
		a.prox(s, a.prices(s, c), c.plan)
		from := int(s.cell) - c.firstCell
		if a.signal.kind == step {
			moved += advance(&a.tables, s, a.signal.anchorWeight, c.plan, c.arrays[loadArray][from:])
		} else {
			rest(&a.tables, s, c.plan, c.arrays[loadArray][from:], c.arrays[restartTravel][from:])
		}
	}
	c.singles[stepMoved] = moved
}

// prox is the vehicle's proximal step. It finds the energy dual at which the plan and the shortfall add up to the need,
// and writes that plan. Their sum is piecewise linear in the energy dual, so Newton's step is exact once
// it starts on the right piece.
func (a *Agent) prox(s *stay, prices, plan []float64) {
	const (
		tolerance = 1e-10
		// Past this many sweeps Newton is slowly crossing breakpoints, and every other step bisects.
		patience  = 8
		maxSweeps = 200
	)
	energyDual := s.energyDual
	if energyDual != energyDual {
		energyDual = prices[0] + (s.maxKW/2/a.gain[s.cell] - a.weight[s.cell]*a.centre[s.offset])
	}
	low, high, allowedKWh := math.Inf(-1), math.Inf(1), tolerance*s.needKWh
	for sweeps := 1; ; sweeps++ {
		kWh, slope := sweep(&a.tables, s, energyDual, prices, plan)
		shortKWh, shortSlope := s.shortfall(energyDual, a.terms.ShortfallSpread)
		excess := kWh + shortKWh - s.needKWh
		if sweeps == 1 && a.signal.kind == step {
			allowedKWh += inexactShare * math.Abs(excess)
		}
		if math.Abs(excess) <= allowedKWh || sweeps == maxSweeps {
			break
		}
		if excess > 0 {
			high = energyDual
		} else {
			low = energyDual
		}
		next := energyDual - excess/(slope+shortSlope)
		if slope+shortSlope == 0 {
			next = a.pastFlat(s, prices, plan, energyDual, excess)
		}
		if !(next > low && next < high) || sweeps > patience && sweeps%2 == 0 && finite(high-low) {
			next = low + (high-low)/2
		}
		if !(next > low && next < high) {
			break // No number lies between the two.
		}
		energyDual = next
	}
	s.energyDual = energyDual
}

// pastFlat steps from an energy dual at which every slot is at a bound: to the nearest breakpoint on the way to the root,
// and on at the slope that starts there, as far as that slot can go.
func (a *Agent) pastFlat(s *stay, prices, plan []float64, energyDual, excess float64) float64 {
	corner, beyond := math.Inf(-1), 0.0
	if excess < 0 {
		corner, beyond = s.shortfallPrice, -excess*s.shortfallPrice*a.terms.ShortfallSpread/s.needKWh
	}
	for j, centre := range s.part(a.centre) {
		cell, capKW := int(s.cell)+j, s.capKW(j)
		if capKW == 0 {
			continue
		}
		empty := prices[j] - a.weight[cell]*centre
		kw := plan[j]
		if excess < 0 && kw == 0 && empty < corner {
			corner, beyond = empty, min(-excess/a.hours[int(s.first)+j], capKW/2)/a.gain[cell]
		} else if excess > 0 && kw > 0 {
			if full := empty + capKW/a.gain[cell]; full > corner {
				corner, beyond = full, -min(excess/a.hours[int(s.first)+j], capKW/2)/a.gain[cell]
			}
		}
	}
	if excess < 0 {
		return max(corner, energyDual) + beyond
	}
	return min(corner, energyDual) + beyond
}
