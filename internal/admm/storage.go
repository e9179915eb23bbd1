package admm

import "math"

// socToleranceKWh is the rounding error that a state of charge may show beyond its bounds.
const socToleranceKWh = 1e-9

// device is a battery, or a vehicle that can discharge, as its agent keeps it. Its state of charge is counted from
// 0 at the start, and stays between -SpareKWh and roomKWh.
type device struct {
	stay
	Storage
	roomKWh float64
	// wear is its σ.
	wear float64
	// mass is the number of vehicles that it counts as. It divides the proximal weight, so that a large battery
	// moves as freely as that many vehicles would.
	mass float64
	// centre and anchor are as in tables.
	centre, anchor []float64
}

func newDevice(v *Vehicle, s stay, terms *Terms) device {
	d := device{
		stay: s, Storage: *v.Storage, roomKWh: s.needKWh, wear: terms.Wear,
		mass:   max(math.Round(max(v.MaxKW, v.Storage.DischargeKW)/kwPerMass), 1),
		centre: make([]float64, v.Slots), anchor: make([]float64, v.Slots),
	}
	if d.Stationary {
		d.roomKWh, d.needKWh, d.wear = v.EnergyKWh, 0, 0
	}
	return d
}

// dischargeCapKW is cut in a part of a slot as the charging power is.
func (d *device) dischargeCapKW(slot int) float64 {
	if d.maxKW == 0 {
		return 0
	}
	return d.DischargeKW * (d.capKW(slot) / d.maxKW)
}

// storedKW is the rate at which a net power changes the state of charge.
func (d *device) storedKW(kw float64) float64 {
	if kw < 0 {
		return kw / d.RoundTrip
	}
	return kw
}

// keepFeasible reduces charging and discharging, and never raises either, until the plan holds the bounds on the
// state of charge and ends no emptier than it began.
func (d *device) keepFeasible(plan, hours []float64) {
	kWh := 0.0
	for j, kw := range plan {
		switch next := kWh + hours[j]*d.storedKW(kw); {
		case next > d.roomKWh+socToleranceKWh:
			plan[j] = max(d.roomKWh-kWh, 0) / hours[j]
		case next < -d.SpareKWh-socToleranceKWh:
			plan[j] = min(-d.SpareKWh-kWh, 0) * d.RoundTrip / hours[j]
		}
		kWh += hours[j] * d.storedKW(plan[j])
	}
	// Only charging follows the latest discharge, so cutting that one cannot overfill the device.
	for j := len(plan) - 1; j >= 0 && kWh < -socToleranceKWh; j-- {
		if plan[j] < 0 {
			cutKW := min(-plan[j], -kWh*d.RoundTrip/hours[j])
			plan[j] += cutKW
			kWh += hours[j] * cutKW / d.RoundTrip
		}
	}
}

// answerDevice adds one device's part to its chunk's sums.
func (a *Agent) answerDevice(d *device, c *chunk) {
	from, hours := int(d.cell)-c.firstCell, a.hours[d.first:][:d.slots]
	switch a.signal.kind {
	case survey:
		for j, kw := range d.centre {
			c.arrays[loadArray][from+j] += kw
			c.arrays[surveyCount][from+j] += d.mass
			c.arrays[surveyMaxKW][from+j] += d.capKW(j)
			c.arrays[surveyDischargeKW][from+j] += d.dischargeCapKW(j)
		}
		c.singles[surveyNeedKWh] += max(d.needKWh, d.roomKWh+d.SpareKWh)
	case step, restart:
		a.stepDevice(d, c, from, hours)
	case trim:
		for j, kw := range d.centre {
			if cell := int(d.cell) + j; kw > 0 {
				d.centre[j] *= a.signal.scale[cell]
			} else {
				d.centre[j] *= a.signal.dischargeScale[cell]
			}
		}
		d.keepFeasible(d.centre, hours)
		addPlan(d.centre, c.arrays[loadArray][from:], c.arrays[trimDischarge][from:])
	case prove:
		a.proveDevice(d, c, hours)
	}
}

func addPlan(plan, load, discharge []float64) {
	for j, kw := range plan {
		load[j] += kw
		discharge[j] -= min(kw, 0)
	}
}

func (a *Agent) stepDevice(d *device, c *chunk, from int, hours []float64) {
	if a.signal.weight != nil {
		copy(d.anchor, d.centre)
	}
	weight, plan, load := a.weight[d.cell:][:d.slots], c.plan[:d.slots], c.arrays[loadArray][from:]
	c.chain.solve(d, a.prices(&d.stay, c), weight, hours, a.terms.ShortfallSpread)
	c.chain.writePlan(plan)
	if a.signal.kind == restart {
		d.keepFeasible(plan, hours)
		addPlan(plan, load, c.arrays[restartDischarge][from:])
		for j, kw := range plan {
			c.arrays[restartTravel][from+j] += (kw - d.anchor[j]) * (kw - d.anchor[j]) / d.mass
		}
		copy(d.centre, plan)
		return
	}
	moved := 0.0
	for j, kw := range plan {
		moved += hours[j] * weight[j] * (kw - d.centre[j]) * (kw - d.centre[j])
		d.centre[j] = halpern(d.centre[j], kw, d.anchor[j], a.signal.anchorWeight)
		load[j] += kw
	}
	c.singles[stepMoved] += moved / d.mass
}

// proveDevice prices a plan that trim rounds have repaired, and adds the device's part of the dual function.
func (a *Agent) proveDevice(d *device, c *chunk, hours []float64) {
	prices, limitPrices := a.prices(&d.stay, c), a.signal.price[d.cell:]
	var kWh, cost float64
	for j, kw := range d.centre {
		kWh += hours[j] * d.storedKW(kw)
		cost += hours[j] * (kw*(prices[j]-limitPrices[j]+d.wear/2*kw) - min(kw, 0)*d.DischargeCost[j])
	}
	c.singles[proofCost] += cost
	if d.needKWh > 0 {
		shortKWh := max(d.needKWh-kWh, 0)
		c.singles[proofShortfallKWh] += shortKWh
		c.singles[proofShortfallCost] += d.shortfallCost(shortKWh, a.terms.ShortfallSpread)
	}

	// With next to no proximal term, the chain's duals are the best for these prices.
	const vanishing = 1e-10
	weight := c.plan[:d.slots]
	for j := range weight {
		weight[j] = vanishing * a.terms.ShortfallPrice / kwPerMass
	}
	c.chain.solve(d, prices, weight, hours, a.terms.ShortfallSpread)
	c.chain.writeDuals(weight)
	c.singles[proofBound] += d.dualFunction(weight, prices, hours, a.terms.ShortfallSpread)
}

// dualFunction relaxes each slot's energy balance with the given duals. By weak duality the result is a lower bound
// on the device's cost, whatever the duals are.
func (d *device) dualFunction(duals, prices, hours []float64, spread float64) float64 {
	gain := min(1/d.wear, math.MaxFloat64)
	best := func(saving, capKW float64) float64 {
		kw := min(max(saving, 0)*gain, capKW)
		return kw * (d.wear/2*kw - saving)
	}
	bound := 0.0
	for j, dual := range duals {
		charging := best(dual-prices[j], d.capKW(j))
		discharging := best(prices[j]-d.DischargeCost[j]-dual/d.RoundTrip, d.dischargeCapKW(j))
		bound += hours[j] * min(charging, discharging)
		if j+1 < len(duals) {
			drop := dual - duals[j+1]
			bound += min(-drop*d.SpareKWh, drop*d.roomKWh)
		}
	}
	last := duals[len(duals)-1]
	if d.needKWh == 0 {
		return bound + min(last*d.roomKWh, 0)
	}
	shortKWh, _ := d.shortfall(last, spread)
	shortKWh = min(shortKWh, d.needKWh)
	return bound + last*(d.needKWh-shortKWh) + d.shortfallCost(shortKWh, spread)
}
