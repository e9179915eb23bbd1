package admm

// laneCount is the width of the vector kernels. Each stay's part of the plan is padded to it with zeros.
const laneCount = 4

func padded(slots int) int { return (slots + laneCount - 1) &^ (laneCount - 1) }

// sweepPortable writes the stay's best plan at a level, and returns its energy and how fast that grows with the level.
func sweepPortable(t *tables, s *stay, level float64, prices []float64) (kWh, slope float64) {
	plan := s.part(t.plan)
	n := len(plan)
	centre, hours := t.centre[s.offset:][:n], t.hours[s.first:][:n]
	weight, gain, prices := t.weight[s.cell:][:n], t.gain[s.cell:][:n], prices[:n]
	for j := range plan {
		kw := (level - prices[j] + weight[j]*centre[j]) * gain[j]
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

// advancePortable adds the plan to load, and moves the centre to its reflection in the plan, pulled towards the
// anchor. It returns the plan's weighted squared distances from the old centre and from the anchor.
func advancePortable(t *tables, s *stay, pull float64, load []float64) (fromCentre, fromAnchor float64) {
	plan := s.part(t.plan)
	n := len(plan)
	centre, anchor, load := t.centre[s.offset:][:n], t.anchor[s.offset:][:n], load[:n]
	weight, hours := t.weight[s.cell:][:n], t.hours[s.first:][:n]
	for j, kw := range plan {
		moved, travelled := kw-centre[j], kw-anchor[j]
		fromCentre += hours[j] * weight[j] * moved * moved
		fromAnchor += hours[j] * weight[j] * travelled * travelled
		centre[j] = halpern(centre[j], kw, anchor[j], pull)
		load[j] += kw
	}
	return fromCentre, fromAnchor
}

// halpern reflects a centre in the point that a round took it to, and pulls the result towards the anchor.
func halpern(centre, reached, anchor, pull float64) float64 {
	reflected := 2*reached - centre
	return reflected + pull*(anchor-reflected)
}
