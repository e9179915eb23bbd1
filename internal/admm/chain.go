package admm

import "math"

// chain solves a device's proximal step exactly, by dynamic programming over the dual λ of each slot's energy
// balance, as Johnson (2013) does for the fused lasso.
//
// A slot's best power is a rising, piecewise linear function of λ. Going forward, the state of charge as a function
// of λ is the last slot's, plus that function, clipped to its bounds. Going back, λ stays the same from slot to
// slot, unless it lies where the function was clipped.
type chain struct {
	runs []run
	soc  risingFunction
}

// run is a stretch of slots that are alike, and so get the same power.
type run struct {
	end int
	// The device charges above the dual chargeAbove and discharges below dischargeBelow, at these kW per unit of λ.
	chargeAbove, chargeGain, chargeKW          float64
	dischargeBelow, dischargeGain, dischargeKW float64
	// The state of charge is within its bounds for λ from lowest to highest.
	lowest, highest, dual float64
}

func (c *chain) solve(d *device, prices, weight, hours []float64, spread float64) {
	c.runs = c.runs[:0]
	c.soc.reset()
	slots, perMass, perRoundTrip := int(d.slots), 1/d.mass, 1/d.RoundTrip
	for j := 0; j < slots; {
		end, runHours := j+1, hours[j]
		// The first and last slots have caps of their own.
		for ; j > 0 && end < slots-1 && prices[end] == prices[j] && d.centre[end] == d.centre[j] &&
			weight[end] == weight[j] && d.DischargeCost[end] == d.DischargeCost[j]; end++ {
			runHours += hours[end]
		}
		curvature, price := d.wear+weight[j]*perMass, prices[j]-weight[j]*perMass*d.centre[j]
		r := run{end: end, chargeAbove: price, chargeGain: 1 / curvature, chargeKW: d.capKW(j), dischargeKW: d.dischargeCapKW(j)}
		r.dischargeBelow, r.dischargeGain = d.RoundTrip*(price-d.DischargeCost[j]), r.chargeGain*perRoundTrip

		c.soc.addRamp(r.chargeAbove, r.chargeAbove+r.chargeKW*curvature, runHours*r.chargeGain)
		c.soc.addRamp(r.dischargeBelow-r.dischargeKW*curvature*d.RoundTrip, r.dischargeBelow, runHours*r.dischargeGain*perRoundTrip)
		c.soc.least -= runHours * r.dischargeKW * perRoundTrip
		c.soc.most += runHours * r.chargeKW
		floorKWh := -d.SpareKWh
		if end == slots {
			floorKWh = 0
		}
		r.lowest, r.highest = c.soc.clipBelow(floorKWh), c.soc.clipAbove(d.roomKWh)
		c.runs, j = append(c.runs, r), end
	}
	dual := c.lastDual(d, spread)
	for i := len(c.runs) - 1; i >= 0; i-- {
		r := &c.runs[i]
		dual = min(max(dual, r.lowest), r.highest)
		r.dual = dual
	}
}

// lastDual is the worth of a kWh at the end: nothing for a battery, and the marginal cost of its shortfall for a vehicle.
func (c *chain) lastDual(d *device, spread float64) float64 {
	if d.needKWh == 0 {
		return 0
	}
	// The state of charge and the shortfall add up to the need.
	dearest := d.shortfallPrice * (1 + spread)
	c.soc.addRamp(d.shortfallPrice, dearest, d.needKWh/(dearest-d.shortfallPrice))
	c.soc.most += d.needKWh
	return max(c.soc.clipBelow(d.needKWh), d.shortfallPrice)
}

// writePlan writes net power. Far below a price of 0 a step can both charge and discharge, to waste energy. That
// steers the duals rightly, and keepFeasible removes it from any plan that is kept.
func (c *chain) writePlan(plan []float64) {
	j := 0
	for i := range c.runs {
		r, kw := &c.runs[i], 0.0
		if r.dual > r.chargeAbove {
			kw = min((r.dual-r.chargeAbove)*r.chargeGain, r.chargeKW)
		}
		if r.dual < r.dischargeBelow {
			kw -= min((r.dischargeBelow-r.dual)*r.dischargeGain, r.dischargeKW)
		}
		for ; j < r.end; j++ {
			plan[j] = kw
		}
	}
}

func (c *chain) writeDuals(duals []float64) {
	j := 0
	for i := range c.runs {
		for ; j < c.runs[i].end; j++ {
			duals[j] = c.runs[i].dual
		}
	}
}

// risingFunction is piecewise linear, and flat at least before its first knot and at most after its last.
type risingFunction struct {
	least, most float64
	// knots[head:tail] are sorted. The room on both sides makes changes at either end cheap.
	knots      []knot
	head, tail int
}

// knot is a place at which the slope changes by bend.
type knot struct{ at, bend float64 }

func (f *risingFunction) reset() {
	f.least, f.most, f.head, f.tail = 0, 0, len(f.knots)/2, len(f.knots)/2
}

// addRamp adds a slope between two places. The caller adds the rise to least or most.
func (f *risingFunction) addRamp(from, to, slope float64) {
	if to <= from {
		return
	}
	if f.head < 2 || f.tail+2 > len(f.knots) {
		f.makeRoom()
	}
	f.insert(knot{from, slope})
	f.insert(knot{to, -slope})
}

func (f *risingFunction) makeRoom() {
	used := f.knots[f.head:f.tail]
	if room := 2*len(used) + 64; len(f.knots) < room {
		f.knots = make([]knot, 2*room)
	}
	f.head = (len(f.knots) - len(used)) / 2
	f.tail = f.head + copy(f.knots[f.head:], used)
}

// insert works inwards from the nearer end, where most new knots belong.
func (f *risingFunction) insert(k knot) {
	knots := f.knots
	if f.head < f.tail && k.at < knots[(f.head+f.tail)/2].at {
		i := f.head
		for ; knots[i].at < k.at; i++ {
			knots[i-1] = knots[i]
		}
		knots[i-1] = k
		f.head--
		return
	}
	i := f.tail
	for ; i > f.head && knots[i-1].at > k.at; i-- {
		knots[i] = knots[i-1]
	}
	knots[i] = k
	f.tail++
}

// clipBelow raises the function to at least floor, and returns where it reached that before.
func (f *risingFunction) clipBelow(floor float64) float64 {
	value := f.least
	if value >= floor || f.head == f.tail {
		return math.Inf(-1)
	}
	f.least = floor
	slope := 0.0
	for ; f.head+1 < f.tail; f.head++ {
		k := &f.knots[f.head]
		slope += k.bend
		next := value + slope*(f.knots[f.head+1].at-k.at)
		if next >= floor {
			*k = knot{min(k.at+(floor-value)/slope, f.knots[f.head+1].at), slope}
			return k.at
		}
		value = next
	}
	// The function ends at the floor, but for rounding.
	f.head, f.most = f.tail, floor
	return f.knots[f.tail-1].at
}

// clipAbove is the mirror image of clipBelow.
func (f *risingFunction) clipAbove(ceiling float64) float64 {
	value := f.most
	if value <= ceiling || f.head == f.tail {
		return math.Inf(1)
	}
	f.most = ceiling
	slope := 0.0
	for ; f.tail-1 > f.head; f.tail-- {
		k := &f.knots[f.tail-1]
		slope -= k.bend
		next := value - slope*(k.at-f.knots[f.tail-2].at)
		if next <= ceiling {
			*k = knot{max(k.at-(value-ceiling)/slope, f.knots[f.tail-2].at), -slope}
			return k.at
		}
		value = next
	}
	f.tail, f.least = f.head, ceiling
	return f.knots[f.head].at
}
