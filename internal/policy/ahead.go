package policy

import (
	"time"

	"github.com/evenwatt/evenwatt/internal/grid"
)

// Horizon bounds the look-ahead of the policies that plan; a longer stay gets its share of energy within it.
const Horizon = 4 * 24 * time.Hour

// surplusLife is how long a measured load below the expected one, such as a sunny spell's, is counted on.
const surplusLife = 2 * time.Hour

// ConditionsAhead extends the present conditions: the site's own series, corrected by what is measured now, the
// listed limits, and reserved load for as long as it may last.
func (o *Observation) ConditionsAhead(network *grid.Network) func(from, to time.Time) grid.Conditions {
	surpriseKW := o.BaseKW - network.Site().BaseKW(o.From, o.To)
	var reserved []grid.Draw
	return func(from, to time.Time) grid.Conditions {
		if from.Before(o.To) {
			return o.Conditions
		}
		c := network.Expected(from, to)
		if fade := from.Sub(o.From).Hours() / surplusLife.Hours(); surpriseKW > 0 {
			c.BaseKW += surpriseKW
		} else if fade < 1 {
			c.BaseKW += surpriseKW * (1 - fade)
		}
		if len(network.Site().BuildingKW)+len(network.Site().SolarKW) == 0 && surpriseKW > 0 {
			c.BaseAmps = o.BaseAmps
		}
		reserved = reserved[:0]
		for _, draw := range o.Reserved {
			if draw.Until.IsZero() || from.Before(draw.Until) {
				reserved = append(reserved, draw)
			}
		}
		c.Limits, c.Reserved = o.Limits, reserved
		return c
	}
}
