package control

import (
	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
)

// The future is three stretches. No entitlement that the controller sends changes within one of them, but for
// the rise to the safe share in the last.
const (
	nearStretch = iota
	farStretch
	lastStretch
	stretchCount
)

// guard is the safety rule. It books every outlet's entitlement in each stretch of the future, and a command may
// raise one only into the room that is left. A cut frees its room only once the charger has confirmed it.
type guard struct {
	controller *Controller
	spans      [stretchCount]span
	ledgers    [stretchCount]*grid.Ledger
}

func (c *Controller) newGuard(h *horizon) *guard {
	g := &guard{controller: c, spans: [stretchCount]span{{h.now, h.near}, {h.near, h.planEnd}, {from: h.planEnd}}}
	for stretch, s := range g.spans {
		network, conditions := c.worstNetwork, c.worstConditions(h)
		if stretch != lastStretch {
			network, conditions = c.network, c.conditions(s)
		}
		g.ledgers[stretch] = network.NewLedger()
		g.ledgers[stretch].Reset(&conditions)
	}
	for _, ch := range c.chargers {
		g.book(ch, 1)
	}
	return g
}

// book adds a charger's entitlements to the ledgers, or with a sign of -1 takes them out.
func (g *guard) book(ch *charger, sign float64) {
	for stretch, s := range g.spans {
		kw := 0.0
		for _, o := range ch.outlets {
			kw += g.controller.entitledKW(o, s)
		}
		if kw > 0 {
			g.ledgers[stretch].Add(&ch.electrical, sign*kw)
		}
	}
}

// admit books a command as if it had been obeyed and as if it had not, whichever allows more.
func (g *guard) admit(ch *charger, cmd *command) {
	g.book(ch, -1)
	ch.pending = cmd
	g.book(ch, 1)
}

// planKW returns the highest setting up to wantKW that an outlet may be given during a stretch.
func (g *guard) planKW(o *outlet, stretch int, wantKW float64) float64 {
	ownKW := g.controller.permittedKW(o, g.spans[stretch])
	if wantKW <= ownKW+tinyKW {
		return wantKW
	}
	roomKW, _ := g.ledgers[stretch].HeadroomKW(&o.charger.electrical)
	return o.charger.settingKW(min(wantKW, ownKW+roomKW))
}

// defaultKW is planKW for a default profile, which all the outlets of a charger get.
func (g *guard) defaultKW(ch *charger, stretch int, wantKW float64) float64 {
	s := g.spans[stretch]
	extraKW := 0.0
	for _, o := range ch.outlets {
		extraKW += max(wantKW-g.controller.permittedKW(o, s), 0)
	}
	if extraKW <= tinyKW {
		return wantKW
	}
	roomKW, _ := g.ledgers[stretch].HeadroomKW(&ch.electrical)
	if extraKW <= roomKW+tinyKW {
		return wantKW
	}
	return ch.settingKW(min(wantKW, g.controller.defaultKW(ch, s)+roomKW/float64(len(ch.outlets))))
}

// conditions are what a span brings while the controller lives.
func (c *Controller) conditions(s span) grid.Conditions {
	conditions := grid.Conditions{From: s.from, To: s.to}
	switch {
	case c.site.Live.Meter == nil:
		conditions.BaseKW = highestKW(c.site.BuildingKW, s.from, s.to)
	case c.building.isFresh:
		conditions.BaseKW, conditions.BaseAmps = c.building.planned.KW, c.building.planned.Amps
	default:
		conditions.BaseKW = max(c.worstBaseKW, c.building.planned.KW)
	}
	if c.feederCapKW < model.Unlimited() {
		conditions.Limits = model.Limits{{Source: model.LimitFeeder, MaxKW: c.feederCapKW}}
	}
	// A limit that begins within the span holds for all of it, since a profile has one level.
	if kw := c.limit.lowestKW(s); kw < c.feederCapKW {
		conditions.Limits = append(conditions.Limits, model.Limit{Source: model.LimitOperator, Until: c.limit.Until, MaxKW: kw})
	}
	return conditions
}

// worstConditions are what the time after the last plan may bring, with nobody watching.
func (c *Controller) worstConditions(h *horizon) grid.Conditions {
	// Some chargers hold their share all the time, so it must also fit a limit that ends before the plans do.
	capKW := c.limit.lowestKW(span{from: h.now})
	if c.config.Feeder != nil {
		capKW = min(capKW, c.config.Feeder.ShareKW)
	}
	return grid.Conditions{BaseKW: c.worstBaseKW, Limits: model.Limits{{MaxKW: capKW}}}
}
