package core

import (
	"fmt"
	"log/slog"
	"math"
	"slices"

	"github.com/evenwatt/evenwatt/internal/live/safety"
	"github.com/evenwatt/evenwatt/internal/model"
)

// maxLimits is enough for five days of quarter-hours.
const maxLimits = 500

// SetLimit adds a limit, in place of any with the same source and id. A start in the past is taken as now.
type SetLimit struct{ Limit model.Limit }

func (e SetLimit) apply(c *Core) error {
	limit := e.Limit
	limit.From = model.Later(limit.From, c.now)
	// The temporary limit has to end.
	mayLast := limit.Until.IsZero() && (limit.Source != model.LimitOperator || limit.ID != "")
	isNew := !slices.ContainsFunc(*c.limits, func(l model.Limit) bool { return l.Source == limit.Source && l.ID == limit.ID })
	switch {
	case limit.Circuit != "" && !slices.ContainsFunc(c.site.Circuits, func(known model.Circuit) bool { return known.ID == limit.Circuit }):
		return fmt.Errorf("%w: the site has no circuit %q", ErrInvalid, limit.Circuit)
	case isNew && len(*c.limits) >= maxLimits && limit.Source != model.LimitSection14a && limit.ID != "":
		return fmt.Errorf("%w: the site has %d limits, which is the most that it takes", ErrInvalid, maxLimits)
	case !(limit.MaxKW >= 0) || math.IsInf(limit.MaxKW, 1):
		return fmt.Errorf("%w: the limit is %g kW; it must be 0 or more", ErrInvalid, limit.MaxKW)
	case !limit.Until.After(limit.From) && !mayLast:
		return fmt.Errorf("%w: the limit must end in the future, and after it starts", ErrInvalid)
	case model.Later(limit.From, limit.Until).Sub(c.now) > model.MaxStay:
		return fmt.Errorf("%w: the limit ends more than a year from now; put it in the site file", ErrInvalid)
	}
	facts := []any{"source", limit.Source, "id", limit.ID, "kw", limit.MaxKW, "from", limit.From}
	if !limit.Until.IsZero() {
		facts = append(facts, "until", limit.Until)
	}
	c.note(slog.LevelInfo, "limit set", facts...)
	c.putLimit(limit)
	return nil
}

// ClearLimit ends a limit, if it is there.
type ClearLimit struct {
	Source model.LimitSource
	ID     string
}

func (e ClearLimit) apply(c *Core) error {
	c.note(slog.LevelInfo, "limit cleared", "source", e.Source, "id", e.ID)
	c.dropLimits(func(l model.Limit) bool { return l.Source == e.Source && l.ID == e.ID })
	return nil
}

func (c *Core) putLimit(limit model.Limit) {
	if !slices.Contains(*c.limits, limit) {
		c.dropLimits(func(l model.Limit) bool { return l.Source == limit.Source && l.ID == limit.ID })
		c.limits = new(append(slices.Clone(*c.limits), limit))
	}
}

func (c *Core) dropLimits(matches func(model.Limit) bool) {
	if slices.ContainsFunc(*c.limits, matches) {
		c.limits = new(slices.DeleteFunc(slices.Clone(*c.limits), matches))
	}
}

func (c *Core) dropEndedLimits() {
	c.dropLimits(func(l model.Limit) bool { return !l.Until.IsZero() && !l.Until.After(c.now) })
}

func isFeeders(l model.Limit) bool { return l.Source == model.LimitFeeder }

// limitKW is the most that the site may import during a span, with its lines loaded evenly.
func (c *Core) limitKW(s safety.Span, limits model.Limits) float64 {
	return c.limitBesideKW(s, limits, c.likelyBase().KW)
}

// limitBesideKW is limitKW for a given building load, which a limit on the chargers alone leaves out.
func (c *Core) limitBesideKW(s safety.Span, limits model.Limits, baseKW float64) float64 {
	listedKW := func(circuit string) float64 {
		if limit := limits.Tightest(circuit, s.From, s.To, baseKW); limit != nil {
			return limit.TotalKW(baseKW)
		}
		return model.Unlimited()
	}
	limitKW := model.Unlimited()
	if len(c.site.Circuits) > 0 {
		limitKW = 0
	}
	for i := range c.site.Circuits {
		if circuit := &c.site.Circuits[i]; circuit.Parent == "" {
			rating := circuit.LowestRating(c.site.Local(s.From), c.site.Local(s.To))
			limitKW += min(c.site.MaxImportKW(rating), listedKW(circuit.ID))
		}
	}
	limitKW = min(limitKW, listedKW(""))
	if c.config.LimitKW != nil {
		limitKW = min(limitKW, *c.config.LimitKW)
	}
	return limitKW
}
