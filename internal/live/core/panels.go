package core

import (
	"slices"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
)

// otherLoads is what the meters on sub-panels and on the solar inverter add to the circuits.
type otherLoads struct {
	// each has the load of every such meter, from which the rest follows.
	each   []baseLoad
	panels map[string]grid.PanelLoad
	// atConnection is their sum. A grid meter sees it already.
	atConnection baseLoad
}

// safeLoad is the load that limits are worked out from. Solar power is a negative one.
func (m *metered) safeLoad() baseLoad {
	switch {
	case m.load.isFresh:
		return m.load.planned.baseLoad
	case m.config.Solar:
		return baseLoad{}
	}
	return baseLoad{kw: max(*m.config.WorstCaseKW, m.load.planned.kw)}
}

func (m *metered) likelyLoad() baseLoad {
	if m.load.isFresh {
		return m.load.estimate
	}
	return m.safeLoad()
}

// otherMeters are those of site.Live.Meters, in its order.
func (c *Core) otherMeters() []*metered {
	return c.meters.all[len(c.meters.all)-len(c.site.Live.Meters):]
}

func (c *Core) loadsBy(of func(*metered) baseLoad) (each []baseLoad) {
	for _, m := range c.otherMeters() {
		each = append(each, of(m))
	}
	return each
}

func (c *Core) followOtherLoads() {
	if each := c.loadsBy((*metered).safeLoad); c.meters.others == nil || !slices.Equal(each, c.meters.others.each) {
		c.meters.others = spread(c.site, each)
	}
}

// worstOtherLoads has every sub-panel at its worst case, and no solar power.
func worstOtherLoads(site *model.Site) *otherLoads {
	each := make([]baseLoad, len(site.Live.Meters))
	for i, m := range site.Live.Meters {
		if !m.Solar {
			each[i].kw = *m.WorstCaseKW
		}
	}
	return spread(site, each)
}

// spread books each meter's load on its circuit, and on those above it up to the next meter.
func spread(site *model.Site, each []baseLoad) *otherLoads {
	if len(each) == 0 {
		return nil
	}
	parents, isMetered := map[string]string{}, map[string]bool{}
	for _, circuit := range site.Circuits {
		parents[circuit.ID] = circuit.Parent
	}
	for _, m := range site.Live.Meters {
		isMetered[m.Circuit] = m.Circuit != ""
	}
	sums := map[string]baseLoad{}
	for i, m := range site.Live.Meters {
		for circuit := m.Circuit; circuit == m.Circuit || !isMetered[circuit]; circuit = parents[circuit] {
			if sums[circuit] = sums[circuit].plus(each[i], site); circuit == "" {
				break
			}
		}
	}
	loads := &otherLoads{each: each, panels: map[string]grid.PanelLoad{}, atConnection: sums[""]}
	for circuit, sum := range sums {
		kw, amps := sum.values()
		loads.panels[circuit] = grid.PanelLoad{KW: kw, Amps: amps}
	}
	return loads
}

// plus spreads a load without currents evenly, if the other has them.
func (b baseLoad) plus(other baseLoad, site *model.Site) baseLoad {
	sum := baseLoad{kw: b.kw + other.kw, hasAmps: b.hasAmps || other.hasAmps}
	for _, part := range []baseLoad{b, other} {
		for line := 0; sum.hasAmps && line < site.Supply.Lines(); line++ {
			if part.hasAmps {
				sum.amps[line] += part.amps[line]
			} else {
				sum.amps[line] += part.kw / site.BalancedKWPerAmp()
			}
		}
	}
	return sum
}

// addTo completes conditions that hold the grid meter's load, or else the site file's.
func (o *otherLoads) addTo(conditions *grid.Conditions, site *model.Site) {
	o.add(conditions, site, site.Live.Meter != nil)
}

func (o *otherLoads) add(conditions *grid.Conditions, site *model.Site, isFromGridMeter bool) {
	if o == nil {
		return
	}
	if conditions.Panels = o.panels; !isFromGridMeter {
		conditions.BaseKW, conditions.BaseAmps = o.atConnection.plus(baseLoad{kw: conditions.BaseKW}, site).values()
	}
}

// likelyConditions hold the best guess at every load beside the chargers'.
func (c *Core) likelyConditions() grid.Conditions {
	conditions := grid.Conditions{From: c.now, To: c.now, BaseKW: c.site.BaseKW(c.now, c.now)}
	isRead := c.site.Live.Meter != nil && !c.building.readAt.IsZero()
	if isRead {
		conditions.BaseKW, conditions.BaseAmps = c.building.estimate.values()
	} else if c.site.Live.MetersSolar() {
		conditions.BaseKW = c.site.BuildingKW.Mean(c.now, c.now)
	}
	spread(c.site, c.loadsBy((*metered).likelyLoad)).add(&conditions, c.site, isRead)
	return conditions
}
