package core

import (
	"fmt"
	"math"
	"time"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/link/meter"
	"github.com/evenwatt/evenwatt/internal/model"
)

// building is the load that the grid meter sees beside the chargers': the building's, less solar power.
type building struct {
	reading meter.Reading
	readAt  time.Time
	isFresh bool
	// estimate follows each reading. planned is what limits are worked out from: it rises with the estimate at
	// once and falls only now and then, so that a flickering load does not shake every charger.
	estimate, planned meter.Reading
	plannedAt         time.Time
}

// baseLoad is a meter.Reading that can be compared.
type baseLoad struct {
	kw      float64
	amps    [3]float64
	hasAmps bool
}

func (b baseLoad) values() (kw float64, amps *[3]float64) {
	if b.hasAmps {
		amps = &b.amps
	}
	return b.kw, amps
}

// safeBase is the metered building load that limits are worked out from. Without a meter it is zero.
func (c *Core) safeBase() baseLoad {
	switch b := &c.building; {
	case c.site.Live.Meter == nil:
		return baseLoad{}
	case !b.isFresh:
		return baseLoad{kw: max(c.worstBaseKW, b.planned.KW)}
	case b.planned.Amps != nil:
		return baseLoad{b.planned.KW, *b.planned.Amps, true}
	}
	return baseLoad{kw: c.building.planned.KW}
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
	b := &c.building
	c.tallyUpToNow()
	b.estimate = c.withoutChargers(e.Reading, c.now)
	b.reading, b.readAt = e.Reading, c.now
	b.follow(c.now)
	return nil
}

// follow moves planned towards estimate.
func (b *building) follow(now time.Time) {
	const (
		fallInterval = 10 * time.Second
		// A fall smaller than these is not worth a message.
		leastKW, leastAmps = 0.2, 0.5
	)
	from, to := b.planned, b.estimate
	if !b.isFresh || (from.Amps == nil) != (to.Amps == nil) {
		b.isFresh, b.planned, b.plannedAt = true, to, now
		return
	}
	mayFall, moved := now.Sub(b.plannedAt) >= fallInterval, false
	follow := func(from, to, least float64) float64 {
		if to > from+toleranceKW || mayFall && to < from-least {
			moved = true
			return to
		}
		return from
	}
	b.planned = meter.Reading{KW: follow(from.KW, to.KW, leastKW)}
	if to.Amps != nil {
		b.planned.Amps = new([3]float64)
		for line := range to.Amps {
			b.planned.Amps[line] = follow(from.Amps[line], to.Amps[line], leastAmps)
		}
	}
	if moved && mayFall {
		b.plannedAt = now
	}
}

// withoutChargers takes the chargers' load out of a reading. Their own reports lag behind the meter's, so their
// load is only known to lie in a range. The estimate moves no further than that range forces it to; otherwise
// each raise would look like a busier building, and be taken back.
func (c *Core) withoutChargers(reading meter.Reading, now time.Time) meter.Reading {
	var least, most []grid.Draw
	for _, ch := range c.chargers {
		for _, cn := range ch.connectors {
			if lowKW, highKW := cn.drawRange(now); highKW > 0 {
				least = append(least, grid.Draw{Outlet: ch.profiles.Outlet, KW: lowKW})
				most = append(most, grid.Draw{Outlet: ch.profiles.Outlet, KW: highKW})
			}
		}
	}
	low, high, before := c.subtract(reading, most), c.subtract(reading, least), c.building.estimate
	if !c.building.isFresh || (before.Amps == nil) != (high.Amps == nil) {
		return high
	}
	high.KW = min(max(before.KW, low.KW), high.KW)
	if high.Amps != nil {
		for line := range high.Amps {
			high.Amps[line] = min(max(before.Amps[line], low.Amps[line]), high.Amps[line])
		}
	}
	return high
}

// subtract returns the base load that, with these draws, gives the reading.
func (c *Core) subtract(reading meter.Reading, draws []grid.Draw) meter.Reading {
	base := meter.Reading{KW: reading.KW}
	for i := range draws {
		base.KW -= draws[i].KW
	}
	if reading.Amps == nil || len(c.site.Circuits) == 0 {
		return base
	}
	// Currents add as phasors, so the difference is found by correcting a guess, which settles at once unless
	// chargers are wired between lines.
	const corrections = 4
	base.Amps = new([3]float64)
	ledger := c.network.NewLedger()
	for range corrections {
		ledger.Reset(&grid.Conditions{BaseAmps: base.Amps, Reserved: draws})
		worst := 0.0
		for _, usage := range ledger.Usages() {
			if line := usage.Limit.Line - 1; line >= 0 && usage.Limit.Circuit == c.meteredCircuit() {
				miss := reading.Amps[line] - usage.Load
				base.Amps[line], worst = base.Amps[line]+miss, max(worst, math.Abs(miss))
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
		return c.building.estimate
	}
	return meter.Reading{KW: c.site.BaseKW(c.now, c.now)}
}
