package forecast

import (
	"cmp"
	"math"
	"slices"
)

// pool is a sample of the site's recent visits, in order of laxity, so that an even draw from it is stratified.
type pool struct {
	analogues []analogue
	// added counts the visits that have ended since it was drawn.
	added   int
	weights []float64
}

// analogues returns the pool, drawn anew once it is out of date.
func (s *Site) analogues() []analogue {
	const staleShare = 0.03
	p := &s.pool
	if p.added == 0 || float64(p.added) < staleShare*float64(len(p.analogues)) || len(s.visits) == 0 {
		return p.analogues
	}
	recent := s.visits[s.firstAfter(s.visits[len(s.visits)-1].Arrival.Add(-poolSpan)):]
	if len(recent) < poolSize {
		recent = s.visits[max(len(s.visits)-poolSize, 0):]
	}
	p.analogues, p.added = p.analogues[:0], 0
	for i, v := range recent {
		if v.ended && !v.Timetabled && (i+1)*poolSize/len(recent) != i*poolSize/len(recent) {
			p.analogues = append(p.analogues, v.analogue())
		}
	}
	slices.SortStableFunc(p.analogues, func(a, b analogue) int { return cmp.Compare(a.hours-a.kwh/a.maxKW, b.hours-b.kwh/b.maxKW) })
	return p.analogues
}

// outcomes returns the ways in which a visit may go, with weights that count in visits, times the likelihood of what
// has been seen of it. A replay sets skipsOwnDay, so that a visit is not forecast from itself.
func (s *Site) outcomes(v *Visit, t *traits, likelihood func(outcome) float64, skipsOwnDay bool) []outcome {
	own := s.own(v)
	outcomes := make([]outcome, 0, len(own)+poolOutcomes+1)
	for _, visit := range own {
		past := visit.analogue()
		o := t.outcomeLike(&past)
		if o.weight = likelihood(o) * t.likeness(&past.traits, ownBandHours) / (1 + (t.day-past.day)/ownHalfDays); o.weight > 0 {
			outcomes = append(outcomes, o)
		}
	}
	analogues := s.analogues()
	weights, prior, posterior := s.pool.weights[:0], 0.0, 0.0
	for i := range analogues {
		past, weight := &analogues[i], 0.0
		if !skipsOwnDay || math.Abs(past.day-t.day) > 0.5 {
			weight = t.likeness(&past.traits, poolBandHours) * t.driverLikeness(&past.traits)
			prior += weight
			weight *= likelihood(t.outcomeLike(past))
		}
		weights, posterior = append(weights, weight), posterior+weight
	}
	s.pool.weights = weights
	scale := 1.0
	if len(outcomes) > 0 {
		scale = min(poolWeight/prior, 1)
	}
	// Systematic resampling: a visit is drawn once for each step that the sum of the weights passes.
	step := posterior / poolOutcomes
	sum := step / 2
	for i, weight := range weights {
		if sum += weight; sum >= step && weight > 0 {
			o, draws := t.outcomeLike(&analogues[i]), math.Floor(sum/step)
			o.weight, sum = draws*step*scale, sum-draws*step
			outcomes = append(outcomes, o)
		}
	}
	return outcomes
}
