package core

import (
	"fmt"
	"math"
	"time"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/link/meter"
	"github.com/evenwatt/evenwatt/internal/live/profile"
	"github.com/evenwatt/evenwatt/internal/model"
)

// readingLife is how long a charger's reading counts as a draw that is sure.
const readingLife = profile.MeterInterval + 35*time.Second

// building is the load that the grid meter sees beside the chargers': the building's, less solar power.
type building struct {
	reading meter.Reading
	readAt  time.Time
	isFresh bool
	// Both follow each reading. While the chargers' draw is not known, estimate starts from the most that the building
	// can be drawing, and sure from the least.
	estimate, sure baseLoad
	planned        envelope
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

// MeterRead is a reading of the grid meter.
type MeterRead struct{ Reading meter.Reading }

func (e MeterRead) apply(c *Core) error {
	if err := e.Reading.Validate(); err != nil {
		return fmt.Errorf("%w: %w", ErrInvalid, err)
	}
	if c.site.Live.Meter == nil {
		return fmt.Errorf("%w: the site file has no meter", ErrInvalid)
	}
	c.tallyUpToNow()
	c.noteOverload(&grid.Conditions{BaseKW: e.Reading.KW, BaseAmps: e.Reading.Amps})
	b := &c.building
	// The chargers' reports lag behind the meter's, so their load is only known to lie in a range. The estimate moves
	// no further than that range forces it to; otherwise each raise would look like a busier building.
	// What an offline charger may draw could as well be the building's, and is taken for that.
	least, most, offline := c.chargersLoad()
	low, high := c.subtract(e.Reading, most.less(&offline)), c.subtract(e.Reading, &least)
	if b.isFresh && b.estimate.hasAmps == high.hasAmps {
		b.estimate, b.sure = b.estimate.combine(low, higher).combine(high, lower), b.sure.combine(low, higher).combine(high, lower)
		b.planned.follow(b.sure, b.estimate, c.now)
	} else {
		b.estimate, b.sure, b.planned = high, low, newEnvelope(low, high, c.now)
	}
	b.reading, b.readAt, b.isFresh = e.Reading, c.now, true
	return nil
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

// chargersLoad returns the least and the most that the chargers draw, and the part of the most that is offline.
func (c *Core) chargersLoad() (least, most, offline load) {
	for _, ch := range c.chargers {
		for _, cn := range ch.connectors {
			lowKW, highKW := cn.drawRange(c.now)
			if highKW == 0 {
				continue
			}
			used := c.usedOutlet(cn)
			most.kw += highKW
			most.add(used, highKW)
			if !ch.profiles.IsOnline {
				offline.kw += highKW
				offline.add(used, highKW)
				continue
			}
			if c.now.Sub(cn.draw.at) > readingLife || cn.profiles.IsAboutToFall() {
				lowKW = 0
			}
			least.kw += lowKW
			if s := cn.session; s == nil || s.phaseShare > 0 || used.Phases == 1 || used.KWPerAmp == 0 {
				least.add(used, lowKW)
				continue
			}
			// The first phase carries at least an even part, and at most what the limit allows.
			phases, first := float64(used.Phases), &ch.profiles.OnePhase
			least.add(first, lowKW/phases)
			most.add(first, max(min(highKW, cn.session.limit.LimitKW/phases)-highKW/phases, 0))
		}
	}
	return least, most, offline
}

// subtract returns the base load that, with the chargers', gives the reading.
func (c *Core) subtract(reading meter.Reading, chargers *load) baseLoad {
	base := baseLoad{kw: reading.KW - chargers.kw}
	if reading.Amps == nil || len(c.site.Circuits) == 0 {
		return base
	}
	// Currents add as phasors, so the difference is found by correcting a guess, which settles at once unless
	// chargers are wired between lines.
	const corrections = 4
	base.hasAmps = true
	ledger, metered := c.network.NewLedger(), c.meteredCircuit()
	for range corrections {
		ledger.Reset(&grid.Conditions{BaseAmps: &base.amps, Reserved: chargers.draws})
		worst := 0.0
		for _, usage := range ledger.Usages() {
			if line := usage.Limit.Line - 1; line >= 0 && usage.Limit.Circuit == metered {
				miss := reading.Amps[line] - usage.Load
				base.amps[line], worst = base.amps[line]+miss, max(worst, math.Abs(miss))
			}
		}
		if worst < toleranceKW {
			break
		}
	}
	return base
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
	if c.site.Live.Meter != nil && !c.building.readAt.IsZero() {
		kw, amps := c.building.estimate.values()
		return meter.Reading{KW: kw, Amps: amps}
	}
	return meter.Reading{KW: c.site.BaseKW(c.now, c.now)}
}
