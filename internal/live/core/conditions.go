package core

import (
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/live/safety"
	"github.com/evenwatt/evenwatt/internal/model"
)

// ahead sums up what is known to come before the horizon. As the horizon moves, a change here needs a decision.
type ahead struct {
	limits          int
	hasRatingChange bool
	buildingKW      float64
}

func (c *Core) lookAhead() ahead {
	near := c.shared.Near()
	a := ahead{hasRatingChange: c.premises.ratingsUntil.Before(near.To), buildingKW: c.conditions(near).BaseKW}
	for _, limit := range *c.limits {
		if limit.Overlaps(near.From, near.To) {
			a.limits++
		}
	}
	return a
}

// stretches is the future as the guard sees it: what is known up to the horizon, and the worst case ever after.
func (c *Core) stretches() []safety.Stretch {
	var stretches []safety.Stretch
	for _, span := range c.shared.Spans() {
		stretch := safety.Stretch{Span: span, Network: c.network}
		if span.To.IsZero() {
			stretch = c.worstCase(span.From)
		} else {
			stretch.Conditions = c.conditions(span)
		}
		stretches = append(stretches, stretch)
	}
	return stretches
}

// conditions are what a span brings while the controller lives.
func (c *Core) conditions(s safety.Span) grid.Conditions {
	conditions := grid.Conditions{From: s.From, To: s.To, Limits: *c.limits, Support: c.batterySupport()}
	if c.site.Live.Meter == nil {
		conditions.BaseKW = highestKW(c.site.BuildingKW, s)
	} else {
		conditions.BaseKW, conditions.BaseAmps = c.safeBase().values()
	}
	c.meters.others.addTo(&conditions, c.site)
	return conditions
}

// worstCase is what all time from an instant on may bring, with nobody watching.
func (c *Core) worstCase(from time.Time) safety.Stretch {
	limits := slices.DeleteFunc(slices.Clone(*c.limits), isFeeders)
	if feeder := c.config.Feeder; feeder != nil {
		limits = append(limits, model.Limit{Source: model.LimitFeeder, MaxKW: feeder.ShareKW})
	}
	// Some chargers hold their safe share all the time, so it must also fit a limit that ends before that instant.
	conditions := grid.Conditions{From: c.now, BaseKW: c.worstBaseKW, Limits: limits}
	worstOtherLoads(c.site).addTo(&conditions, c.site)
	return safety.Stretch{Span: safety.Span{From: from}, Network: c.worstNetwork, Conditions: conditions}
}

// ratingsUntil is when the next timed rating of a circuit begins or ends, or else the next day.
func (c *Core) ratingsUntil() time.Time {
	if c.premises.site == c.site && c.now.Before(c.premises.ratingsUntil) {
		return c.premises.ratingsUntil
	}
	local := c.site.Local(c.now)
	until := model.Period{}.NextChange(local)
	for i := range c.site.Circuits {
		for _, timed := range c.site.Circuits[i].Timed {
			until = model.Earlier(until, timed.When.NextChange(local))
		}
	}
	return until
}

// highestKW is the greatest of a series' one-minute means over a span.
func highestKW(series model.Series, s safety.Span) float64 {
	highest := 0.0
	for t := s.From; len(series) > 0 && t.Before(s.To); t = t.Add(time.Minute) {
		highest = max(highest, series.Mean(t, t.Add(time.Minute)))
	}
	return highest
}
