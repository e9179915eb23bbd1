package core

import (
	"cmp"
	"math"
	"time"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/link/meter"
	"github.com/evenwatt/evenwatt/internal/live/profile"
	"github.com/evenwatt/evenwatt/internal/model"
)

// readingLife is how long a charger's reading counts as a draw that is sure.
const readingLife = profile.MeterInterval + 15*time.Second

// building is the load that a meter sees beside the chargers': the building's, less solar power.
type building struct {
	reading meter.Reading
	readAt  time.Time
	isFresh bool
	// Both follow each reading. While the chargers' draw is not known, estimate starts from the most that the building
	// can be drawing, and sure from the least.
	estimate, sure baseLoad
	planned        envelope
	// held is sure without its latest falls. The estimate returns to it unless the chargers' readings bear those out,
	// since a vehicle that stops between two of them looks like a quieter building.
	held baseLoad
	// For each recent reading, highs has the most that the building can have drawn, and unexplained what the
	// chargers' own last readings leave of it.
	highs, unexplained recentLoads
}

// recentLoads covers the time that the chargers' readings take to come.
type recentLoads []dated

type dated struct {
	at time.Time
	baseLoad
}

// add returns the loads combined by f, and whether they cover that whole time.
func (r *recentLoads) add(load baseLoad, now time.Time, f func(a, b, least float64) float64) (_ baseLoad, isWhole bool) {
	const window = readingLife + profile.FollowTime
	if len(*r) > 0 && (*r)[0].hasAmps != load.hasAmps {
		*r = nil
	}
	*r = append(*r, dated{now, load})
	for len(*r) > 1 && now.Sub((*r)[1].at) >= window {
		*r = (*r)[1:]
	}
	for _, earlier := range *r {
		load = load.combine(earlier.baseLoad, f)
	}
	return load, now.Sub((*r)[0].at) >= window
}

// lastingLoad returns the part of the meter's readings that the chargers have not owned up to for longer than their
// readings take to come. That is the building's, however much the chargers might be drawing.
func (b *building) lastingLoad(unexplained baseLoad, now time.Time) (_ baseLoad, isKnown bool) {
	if !b.isFresh {
		b.unexplained = nil
	}
	return b.unexplained.add(unexplained, now, lower)
}

// safeBase is the metered building load that limits are worked out from. Without a meter it is zero.
func (c *Core) safeBase() baseLoad {
	switch b := &c.building; {
	case c.site.Live.Meter == nil:
		return baseLoad{}
	case !b.isFresh:
		return baseLoad{kw: max(c.worstBaseKW, b.planned.kw)}
	}
	return c.building.planned.baseLoad
}

// take follows a reading that leaves the building's load between low and high. The estimate moves no further than
// that range forces it to; otherwise each raise would look like a busier building.
func (b *building) take(reading meter.Reading, low, high baseLoad, now time.Time) {
	if b.isFresh && b.estimate.hasAmps == high.hasAmps {
		highest, _ := b.highs.add(high, now, higher)
		b.held = b.held.combine(low, higher).combine(highest, lower)
		b.estimate, b.sure = b.estimate.combine(b.held, higher).combine(high, lower), b.sure.combine(low, higher).combine(high, lower)
		b.planned.follow(b.sure, b.estimate, now)
	} else {
		b.estimate, b.sure, b.planned = high, low, newEnvelope(low, high, now)
		b.held, b.highs = low, recentLoads{{now, high}}
	}
	b.reading, b.readAt, b.isFresh = reading, now, true
}

// load is what chargers draw: in total, and through each outlet. For a vehicle whose phases are not known the
// outlets' sum is not the total, since each line is then bounded by itself.
type load struct {
	kw    float64
	draws []grid.Draw
}

func (l *load) add(outlet *grid.Outlet, kw float64) {
	l.draws = append(l.draws, grid.Draw{Outlet: *outlet, KW: kw})
}

func (l *load) less(other *load) *load {
	rest := load{l.kw - other.kw, l.draws[:len(l.draws):len(l.draws)]}
	for i := range other.draws {
		rest.add(&other.draws[i].Outlet, -other.draws[i].KW)
	}
	return &rest
}

// isUnheard reports whether the connector's readings are cut off, as opposed to merely seldom.
func (cn *connector) isUnheard(now time.Time) bool {
	p := &cn.charger.profiles
	return !p.IsOnline || now.Sub(cn.draw.at) > readingLife && (p.IsSilent() || p.HasBacklog())
}

// chargersLoad returns the least and the most that the chargers and batteries behind a circuit draw, and the part
// of the most that is unheard.
func (c *Core) chargersLoad(circuit string) (least, most, unheard load) {
	for _, ch := range c.chargers {
		for _, cn := range ch.connectors {
			lowKW, highKW := cn.drawRange(c.now)
			if highKW == 0 || !c.network.Feeds(circuit, &ch.profiles.Outlet) {
				continue
			}
			used := c.usedOutlet(cn)
			most.kw += highKW
			most.add(used, highKW)
			if cn.isUnheard(c.now) {
				unheard.kw += highKW
				unheard.add(used, highKW)
				continue
			}
			if c.now.Sub(cn.draw.at) > readingLife || cn.profiles.IsAboutToFall() {
				lowKW = 0
			}
			if ch.profiles.Clock.Offset < 0 && cn.profiles.DisobedientKW > 0 {
				// An old reading from a queue can pass for a new one by a slow clock.
				lowKW = 0
			}
			least.kw += lowKW
			if s := cn.session; s == nil || s.phaseFraction > 0 || used.Phases == 1 || used.KWPerAmp == 0 {
				least.add(used, lowKW)
				continue
			}
			// The first phase carries at least an even part, and at most what the limit allows.
			phases, first := float64(used.Phases), &ch.profiles.OnePhase
			least.add(first, lowKW/phases)
			most.add(first, max(min(highKW, cn.session.limit.LimitKW/phases)-highKW/phases, 0))
		}
	}
	c.addBatteries(circuit, &least, &most)
	return least, most, unheard
}

// reportedLoad is the most that the chargers behind a circuit draw, with each that has just reported at its reading.
func (c *Core) reportedLoad(circuit string, most *load) *load {
	var unreported load
	for _, ch := range c.chargers {
		for _, cn := range ch.connectors {
			if _, highKW := cn.drawRange(c.now); highKW > cn.draw.kw && !cn.isUnheard(c.now) && cn.hasFreshDraw(c.now) && c.network.Feeds(circuit, &ch.profiles.Outlet) {
				unreported.kw += highKW - cn.draw.kw
				unreported.add(c.usedOutlet(cn), highKW-cn.draw.kw)
			}
		}
	}
	return most.less(&unreported)
}

// subtract returns the base load that, with the chargers', gives the reading.
func (c *Core) subtract(reading meter.Reading, circuit string, chargers *load) baseLoad {
	base := baseLoad{kw: reading.KW - chargers.kw}
	if reading.Amps == nil || len(c.site.Circuits) == 0 {
		return base
	}
	// Currents add as phasors, so the difference is found by correcting a guess, which settles at once unless
	// chargers are wired between lines.
	const corrections = 4
	base.hasAmps = true
	for range corrections {
		worst := 0.0
		for line, amps := range c.lineAmps(circuit, grid.PanelLoad{Amps: &base.amps}, chargers) {
			if line < c.site.Supply.Lines() {
				miss := reading.Amps[line] - amps
				base.amps[line], worst = base.amps[line]+miss, max(worst, math.Abs(miss))
			}
		}
		if worst < toleranceKW {
			break
		}
	}
	return base
}

// lineAmps returns the currents that the chargers and another load put on a circuit, or with "" on the grid connection.
func (c *Core) lineAmps(circuit string, other grid.PanelLoad, chargers *load) (amps [3]float64) {
	conditions := conditionsOn(circuit, other)
	conditions.Reserved, circuit = chargers.draws, cmp.Or(circuit, c.meteredCircuit())
	ledger := c.network.NewLedger()
	ledger.Reset(conditions)
	for _, usage := range ledger.Usages() {
		if usage.Limit.Line > 0 && usage.Limit.Circuit == circuit {
			amps[usage.Limit.Line-1] = usage.Load
		}
	}
	return amps
}

// conditionsOn puts a load on one circuit alone.
func conditionsOn(circuit string, load grid.PanelLoad) *grid.Conditions {
	if circuit == "" {
		return &grid.Conditions{BaseKW: load.KW, BaseAmps: load.Amps}
	}
	return &grid.Conditions{Panels: map[string]grid.PanelLoad{circuit: load}}
}

// meteredCircuit is the circuit that the building's load flows through.
func (c *Core) meteredCircuit() string {
	for i := range c.site.Circuits {
		if c.site.Circuits[i].Parent == "" {
			return c.site.Circuits[i].ID
		}
	}
	return ""
}

// checkAge lets the last reading go stale.
func (b *building) checkAge(m *model.Meter, now time.Time) {
	b.isFresh = b.isFresh && m != nil && now.Sub(b.readAt) <= m.Lifetime()
}

// likelyBase is the best guess at the building's load less solar power, where conditions give a safe one.
func (c *Core) likelyBase() meter.Reading {
	likely := c.likelyConditions()
	return meter.Reading{KW: likely.BaseKW, Amps: likely.BaseAmps}
}
