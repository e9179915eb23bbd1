package forecast

import (
	"math"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

const (
	// Missing budgetDays' allowance on top of what is allowed raises caution by a factor of e.
	budgetDays = 60
	// These bound its logarithm. A quiet month earns little credit, so that the next is not the worse for it.
	leastCaution, mostCaution = -0.2, 4
)

// serviceCache holds the last answer of Caution for each kind of driver.
type serviceCache struct {
	// added counts the visits that have ended since.
	added   int
	allowed [kindCount]float64
	caution [kindCount]float64
}

// Caution is the factor by which a policy should weigh missed energy more than usual, so that each kind of driver
// misses its allowed share in the long run. It is dual ascent: its logarithm rises with every kWh missed beyond
// the allowance, and falls with every kWh of allowance that goes unused.
func (s *Site) Caution(allowed [kindCount]float64) [kindCount]float64 {
	c := &s.service
	if c.allowed == allowed && c.caution[0] > 0 && c.added <= len(s.visits)/300 {
		return c.caution
	}
	*c = serviceCache{allowed: allowed}
	var logs [kindCount]float64
	dailyKWh := 0.0
	for _, v := range s.visits {
		dailyKWh += v.needKWh()
	}
	if dailyKWh > 0 {
		dailyKWh /= max(s.visits[len(s.visits)-1].Arrival.Sub(s.visits[0].Arrival), Week).Hours() / day.Hours()
	}
	for _, v := range s.visits {
		if kind := v.Kind(); v.ended && !v.Timetabled && allowed[kind] > 0 && dailyKWh > 0 {
			excessDays := (v.MissedKWh/allowed[kind] - v.needKWh()) / dailyKWh
			logs[kind] = min(max(logs[kind]+excessDays/budgetDays, leastCaution), mostCaution)
		}
	}
	for kind := range logs {
		c.caution[kind] = math.Exp(logs[kind])
	}
	return c.caution
}

// estimateMissedKWh is the expected energy that a vehicle which left unfilled would still have taken, had it been
// given full power from the start. A site cannot measure that, so it goes by visits about as long that needed more
// than this one got.
func (s *Site) estimateMissedKWh(v *Visit) float64 {
	hours := v.usableHours()
	withheldKWh, guessKWh := hours*v.MaxKW-v.KWh, v.MaxKW
	if v.Full || withheldKWh <= 0 {
		return 0
	}
	if v.StatedKWh > v.KWh {
		if guessKWh = v.StatedKWh - v.KWh; !s.doubtsEnergy {
			return min(guessKWh, withheldKWh)
		}
	}
	// The guess counts only where no visit is like this one.
	const guessWeight, stayBand = 1e-6, 0.3
	total, missedKWh := guessWeight, guessWeight*min(guessKWh, withheldKWh)
	moreKWh := func(o outcome) float64 { return o.kwh*min(hours/o.hours, 1) - v.KWh }
	likelihood := func(o outcome) float64 {
		if moreKWh(o) <= 0 {
			return 0
		}
		weight := alike(o.hours, hours, stayBand, 0)
		return weight * weight
	}
	for _, o := range s.outcomes(v, &v.traits, likelihood, false) {
		total, missedKWh = total+o.weight, missedKWh+o.weight*min(moreKWh(o), withheldKWh)
	}
	return missedKWh / total
}

// Summary describes what a site remembers.
type Summary struct {
	Visits, Drivers int
	// Since is the first visit's arrival, or zero.
	Since time.Time
	// NeedKWh is what charging at once would have given those visits, and MissedKWh the part that they did not get.
	// Both are estimates.
	NeedKWh, MissedKWh float64
}

// Summary counts the visits that have ended.
func (s *Site) Summary() Summary {
	sum := Summary{Drivers: len(s.byDriver)}
	for _, v := range slices.Backward(s.visits) {
		if v.ended {
			sum.Visits, sum.Since = sum.Visits+1, v.Arrival
			sum.NeedKWh, sum.MissedKWh = sum.NeedKWh+v.needKWh(), sum.MissedKWh+v.MissedKWh
		}
	}
	return sum
}

// MissableShare is the share of silent drivers' energy that may be missed for money's sake. It is the site's setting
// once a whole week has been seen, and 0 until then.
func (s *Site) MissableShare(care *model.Care, now time.Time) float64 {
	if len(s.visits) == 0 || now.Sub(s.visits[0].Arrival) < Week {
		return 0
	}
	return care.MissableShare()
}
