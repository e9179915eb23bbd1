package forecast

import (
	"cmp"
	"math"
	"slices"
	"time"
)

const (
	// priorWeight is how many visits the assumption made without any is worth.
	priorWeight = 0.02
	// waitHours is the mean further wait against which a vehicle's laxity is judged.
	waitHours = 1.2
)

// fewestVisits is how many visits a site must have seen before a silent driver's stay is forecast.
const fewestVisits = 10

// outcome is one way in which a visit may go: the vehicle stays for hours, and takes kwh in all.
type outcome struct {
	hours, kwh, weight float64
}

// Stay is the joint distribution of when a plugged-in vehicle will leave and how much it needs, given that it is
// still there and not yet full.
type Stay struct {
	arrival time.Time
	// hours have passed since then, and kwh have been delivered.
	hours, kwh, maxKW float64
	// outcomes are those still possible, in order of departure. Their weights add up to weight; they were drawn with
	// drawnWeight.
	outcomes            []outcome
	weight, drawnWeight float64
	// The statement that it was made for.
	statedHours, statedKWh float64
}

// Stay forecasts an open visit. It returns nil where there is nothing to add: the visit has a statement and
// statements have held, or the site has seen too little. The last forecast for the visit, if given, is brought up to
// date and returned while it is still good.
func (s *Site) Stay(v *Visit, now time.Time, last *Stay) *Stay {
	hours := max(now.Sub(v.Arrival).Hours(), 0)
	isStanding := v.statedHours() > hours && v.StatedKWh > v.KWh
	if isStanding && (v.Timetabled || !s.doubts) || !isStanding && len(s.analogues()) < fewestVisits {
		return nil
	}
	const sameShare, redrawShare = 0.05, 0.3
	if last != nil && last.statedHours == v.statedHours() && math.Abs(last.statedKWh-v.StatedKWh) <= sameShare*v.StatedKWh && hours >= last.hours {
		if last.advance(hours, v.KWh); last.weight >= redrawShare*last.drawnWeight {
			last.maxKW = v.MaxKW
			return last
		}
	}
	t := s.traitsOf(v)
	return s.draw(v, &t, hours, v.KWh, false)
}

func (s *Site) draw(v *Visit, t *traits, hours, kwh float64, skipsOwnDay bool) *Stay {
	f := &Stay{
		arrival: v.Arrival, hours: hours, kwh: kwh, maxKW: v.MaxKW, statedHours: t.statedHours, statedKWh: t.statedKWh,
	}
	f.outcomes = s.outcomes(v, t, f.likelihood, skipsOwnDay)
	if stated := (outcome{t.statedHours, t.statedKWh, priorWeight}); f.isPossible(stated) {
		f.outcomes = append(f.outcomes, stated)
	}
	slices.SortFunc(f.outcomes, func(a, b outcome) int { return cmp.Compare(a.hours, b.hours) })
	f.advance(hours, kwh)
	f.drawnWeight = f.weight
	return f
}

func (f *Stay) isPossible(o outcome) bool { return o.hours > f.hours && o.kwh > f.kwh }

func (f *Stay) likelihood(o outcome) float64 {
	if f.isPossible(o) {
		return 1
	}
	return 0
}

// advance drops the outcomes that can no longer come true.
func (f *Stay) advance(hours, kwh float64) {
	f.hours, f.kwh, f.weight = hours, kwh, 0
	kept := f.outcomes[:0]
	for _, o := range f.outcomes {
		if f.isPossible(o) {
			kept, f.weight = append(kept, o), f.weight+o.weight
		}
	}
	f.outcomes = kept
}

// each yields what is left of every outcome: the hours until it leaves, the energy that it can still take, and its
// probability. The first is the prior, a vehicle that needs every minute of the next hour.
func (f *Stay) each(yield func(hours, kwh, probability float64)) {
	prior := f.prior()
	total := f.weight + prior
	yield(1, f.maxKW, prior/total)
	for _, o := range f.outcomes {
		hours := o.hours - f.hours
		yield(hours, min(o.kwh-f.kwh, hours*f.maxKW), o.weight/total)
	}
}

// LaxityHours is how long the vehicle can wait and still be full: a soft minimum over the outcomes, so that the
// lower it is, the likelier a kWh withheld now is never made up.
func (f *Stay) LaxityHours() float64 {
	risk := f.prior()
	for _, o := range f.outcomes {
		risk += o.weight * fade(max(o.hours-f.hours-(o.kwh-f.kwh)/f.maxKW, 0)/waitHours)
	}
	return waitHours * unfade(risk/(f.weight+f.prior()))
}

// prior is the weight of a vehicle that needs every minute of the next hour. It is 0 while the driver's statement can
// still come true.
func (f *Stay) prior() float64 {
	if f.statedHours > f.hours && f.statedKWh > f.kwh && f.weight > 0 {
		return 0
	}
	return priorWeight
}

// fade is (1 + x/4)⁻⁴, which is near exp(-x) and much quicker, and unfade its inverse.
func fade(x float64) float64 {
	d := 1 + x/4
	return 1 / (d * d * d * d)
}

func unfade(y float64) float64 { return 4 * (1/math.Sqrt(math.Sqrt(y)) - 1) }

// NeedKWh is the further energy that is enough with the given probability.
func (f *Stay) NeedKWh(probability float64) float64 {
	// A histogram is exact enough, and much quicker than sorting.
	const bins = 64
	var chances [bins + 1]float64
	mostKWh := f.maxKW
	for _, o := range f.outcomes {
		mostKWh = max(mostKWh, o.kwh-f.kwh)
	}
	f.each(func(_, kwh, p float64) { chances[int(kwh/mostKWh*bins)] += p })
	for bin, chance := range chances {
		if probability -= chance; probability <= 0 {
			return min(float64(bin+1)/bins, 1) * mostKWh
		}
	}
	return mostKWh
}

// Departure is the time by which the vehicle has left with the given probability.
func (f *Stay) Departure(probability float64) time.Time {
	hours, left := f.hours+1, probability*f.weight
	for _, o := range f.outcomes {
		if hours, left = o.hours, left-o.weight; left <= 0 {
			break
		}
	}
	return f.arrival.Add(time.Duration(hours * float64(time.Hour))).Round(time.Second)
}

// GoneShares returns, for each slot from now on, the chance that a kWh planned for it comes too late, of a plan
// for kwh in all. Each outcome counts by how much of that energy it needs.
func (f *Stay) GoneShares(slotHours []float64, kwh float64) []float64 {
	gone, later := make([]float64, len(slotHours)), make([]float64, len(slotHours)+1)
	total, slot, start := 0.0, 0, 0.0
	f.each(func(hours, needKWh, probability float64) {
		weight := probability * min(needKWh/kwh, 1)
		if total += weight; hours < start {
			slot, start = 0, 0
		}
		for slot < len(slotHours) && start+slotHours[slot] <= hours {
			slot, start = slot+1, start+slotHours[slot]
		}
		if slot < len(slotHours) {
			gone[slot] += weight * (1 - (hours-start)/slotHours[slot])
			later[slot+1] += weight
		}
	})
	sum := 0.0
	for t := range gone {
		sum += later[t]
		gone[t] = (gone[t] + sum) / total
	}
	return gone
}
