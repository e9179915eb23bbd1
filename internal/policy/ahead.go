package policy

import (
	"time"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
)

// Horizon bounds the look-ahead of the policies that plan; a longer stay gets its share of energy within it.
const Horizon = 4 * 24 * time.Hour

// ConditionsAhead extends the present conditions: the forecast of building load and solar power, the listed limits,
// and reserved load for as long as it may last.
func (o *Observation) ConditionsAhead(network *grid.Network) func(from, to time.Time) grid.Conditions {
	baseKW := o.baseAhead(network.Site())
	var reserved []grid.Draw
	return func(from, to time.Time) grid.Conditions {
		if from.Before(o.To) {
			return o.Conditions
		}
		c := grid.Conditions{From: from, To: to, BaseKW: baseKW(from, to), Limits: o.Limits, Panels: o.Panels}
		if o.BaseAmps != nil {
			// The lines stay as uneven as they are.
			amps := *o.BaseAmps
			for line := range amps {
				amps[line] += (c.BaseKW - o.BaseKW) / network.Site().BalancedKWPerAmp()
			}
			c.BaseAmps = &amps
		}
		reserved = reserved[:0]
		for _, draw := range o.Reserved {
			if draw.Until.IsZero() || from.Before(draw.Until) {
				reserved = append(reserved, draw)
			}
		}
		c.Reserved = reserved
		return c
	}
}

func (o *Observation) baseAhead(site *model.Site) func(from, to time.Time) float64 {
	if !o.BaseKnown && o.Forecast != nil {
		return o.Forecast.Base(o.From, o.BaseKW+o.SolarKW, o.SolarKW)
	}
	// A load above the series is taken to last. One below it, such as a sunny spell's, fades.
	const surplusHours = 2
	surpriseKW := o.BaseKW - site.BaseKW(o.From, o.To)
	return func(from, to time.Time) float64 {
		return site.BaseKW(from, to) + max(surpriseKW, surpriseKW*max(1-from.Sub(o.From).Hours()/surplusHours, 0))
	}
}
