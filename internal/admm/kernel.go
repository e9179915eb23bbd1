package admm

// laneCount is the width of the vector kernels. Each stay's part of the plan is padded to it with zeros.
const laneCount = 4

func padded(slots int) int { return (slots + laneCount - 1) &^ (laneCount - 1) }

// sweepPortable writes the stay's best plan at an energy dual, and returns its energy and how fast that grows with the energy dual.
func sweepPortable(t *tables, s *stay, energyDual float64, prices, plan []float64) (kWh, slope float64) {
	n := int(s.slots)
	centre, hours := t.centre[s.offset:][:n], t.hours[s.first:][:n]
	weight, gain, prices := t.weight[s.cell:][:n], t.gain[s.cell:][:n], prices[:n]
	for j := range plan[:n] {
		kw := (energyDual - prices[j] + weight[j]*centre[j]) * gain[j]
		switch capKW := s.capKW(j); {
		case kw <= 0:
			kw = 0
		case kw >= capKW:
			kw = capKW
		default:
			slope += hours[j] * gain[j]
		}
		plan[j] = kw
		kWh += hours[j] * kw
	}
	return kWh, slope
}

// advancePortable adds the plan to load and moves the centre. It returns their weighted squared distance before.
func advancePortable(t *tables, s *stay, anchorWeight float64, plan, load []float64) (moved float64) {
	n := int(s.slots)
	centre, anchor, load := t.centre[s.offset:][:n], t.anchor[s.offset:][:n], load[:n]
	weight, hours := t.weight[s.cell:][:n], t.hours[s.first:][:n]
	for j, kw := range plan[:n] {
		moved += hours[j] * weight[j] * (kw - centre[j]) * (kw - centre[j])
		centre[j] = halpern(centre[j], kw, anchor[j], anchorWeight)
		load[j] += kw
	}
	return moved
}

// restPortable adds the plan to load, and its squared distance from the anchor to travel. It becomes the centre.
func restPortable(t *tables, s *stay, plan, load, travel []float64) {
	n := int(s.slots)
	centre, anchor, load, travel := t.centre[s.offset:][:n], t.anchor[s.offset:][:n], load[:n], travel[:n]
	for j, kw := range plan[:n] {
		centre[j] = kw
		load[j] += kw
		travel[j] += (kw - anchor[j]) * (kw - anchor[j])
	}
}

// planSums describe a stay's plan. A slot is free where its power is strictly between its bounds.
type planSums struct {
	// kWh and cost are those of the scaled plan, without the limits' prices.
	kWh, cost float64
	// freeWorth is the marginal cost in the free slots, added up over their hours, before the scaling.
	freeHours, freeWorth float64
}

// measurePortable scales the stay's plan, and writes its sums.
func measurePortable(t *tables, s *stay, wear float64, prices []float64, sums *planSums) {
	plan := s.part(t.centre)
	hours, scale, limitPrice := t.hours[s.first:][:len(plan)], t.scale[s.cell:][:len(plan)], t.limitPrice[s.cell:][:len(plan)]
	*sums = planSums{}
	for j, kw := range plan {
		if kw > 0 && kw < s.capKW(j) {
			sums.freeHours += hours[j]
			sums.freeWorth += hours[j] * (prices[j] + wear*kw)
		}
		kw *= scale[j]
		plan[j] = kw
		sums.kWh += hours[j] * kw
		sums.cost += hours[j] * kw * (prices[j] - limitPrice[j] + wear/2*kw)
	}
}

// relaxPortable is the least that the stay's slots could cost if each kWh earned the energy dual. gain is 1/wear.
func relaxPortable(t *tables, s *stay, energyDual, wear, gain float64, prices []float64) (cost float64) {
	for j, hours := range t.hours[s.first:][:s.slots] {
		if saving := energyDual - prices[j]; saving > 0 {
			kw := min(saving*gain, s.capKW(j))
			cost += hours * kw * (wear/2*kw - saving)
		}
	}
	return cost
}

// halpern reflects a centre in the point that a round took it to, and pulls the result towards the anchor.
func halpern(centre, reached, anchor, anchorWeight float64) float64 {
	reflected := 2*reached - centre
	return reflected + anchorWeight*(anchor-reflected)
}
