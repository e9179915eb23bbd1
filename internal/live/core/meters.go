package core

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/link/meter"
	"github.com/evenwatt/evenwatt/internal/model"
)

// meters is the state of each of the site's meters, in the order of AllMeters.
type meters struct {
	site *model.Site
	all  []*metered
	// others is replaced, never changed in place. It is nil for a site with at most a grid meter.
	others *otherLoads
}

type metered struct {
	config *model.Meter
	// load is what the meter sees beside the chargers. For the grid meter it is Core.building.
	load *building
	// reading is the last one, also of a meter that is not believed.
	reading meter.Reading
	readAt  time.Time
	failure string
	check   meter.Check
}

// followMeters keeps the meters in step with the site file, and lets old readings go stale.
func (c *Core) followMeters() {
	if before := c.meters.all; c.meters.site != c.site {
		c.meters = meters{site: c.site}
		for _, config := range c.site.Live.AllMeters() {
			m := &metered{load: &building{}}
			if i := slices.IndexFunc(before, func(old *metered) bool { return reflect.DeepEqual(old.config, config) }); i >= 0 {
				m = before[i]
			}
			if m.config = config; config == c.site.Live.Meter {
				m.load = &c.building
			}
			c.meters.all = append(c.meters.all, m)
		}
	}
	c.building.checkAge(c.site.Live.Meter, c.now)
	for _, m := range c.meters.all {
		m.load.checkAge(m.config, c.now)
	}
	c.followOtherLoads()
}

// MeterRead is a reading as a meter gives it, or why there is none.
type MeterRead struct {
	// Meter is the model.Meter's ID. Empty stands for the grid meter.
	Meter   string
	Reading meter.Reading
	Err     error
}

func (e MeterRead) apply(c *Core) error {
	i := slices.IndexFunc(c.meters.all, func(m *metered) bool {
		return m.config.ID() == e.Meter || e.Meter == "" && m.config.ID() == model.GridMeter
	})
	switch {
	case i < 0 && e.Meter == "":
		return fmt.Errorf("%w: the site file has no meter", ErrInvalid)
	case i < 0:
		return fmt.Errorf("%w: the site file has no meter %q", ErrInvalid, e.Meter)
	}
	m := c.meters.all[i]
	if e.Err != nil {
		c.out.IsChanged, m.failure = m.failure != e.Err.Error(), e.Err.Error()
		return nil //nolint:nilerr // The event is taken in: it is the meter that failed.
	}
	reading := e.Reading.Corrected(m.config, c.site)
	if err := reading.Validate(); err != nil {
		m.failure = err.Error()
		return fmt.Errorf("%w: %w", ErrInvalid, err)
	}
	c.tallyUpToNow()
	m.reading, m.readAt, m.failure = reading, c.now, ""
	c.takeReading(m)
	if m.check.Finding.Fault == meter.Reversed {
		// It makes more charging look like more room.
		*m.load = building{}
	}
	return nil
}

func (c *Core) takeReading(m *metered) {
	reading := m.reading
	if m.config.Solar {
		m.check.ObserveSolar(c.now, reading)
		production := baseLoad{kw: -reading.KW}
		m.load.take(reading, production, production, c.now)
		return
	}
	circuit := m.config.Circuit
	c.noteOverload(conditionsOn(circuit, grid.PanelLoad{KW: reading.KW, Amps: reading.Amps}))
	// The chargers' reports lag behind the meter's, so their load is only known to lie in a range. What an unheard
	// charger may draw could as well be the building's, and is taken for that.
	least, most, unheard := c.chargersLoad(circuit)
	heard := most.less(&unheard)
	low := c.subtract(reading, circuit, heard)
	if lasting, isKnown := m.load.lastingLoad(c.subtract(reading, circuit, c.reportedLoad(circuit, heard)), c.now); isKnown {
		low = low.combine(lasting, higher)
	}
	m.load.take(reading, low, c.subtract(reading, circuit, &least), c.now)
	if len(c.site.Circuits) == 0 {
		reading = meter.Reading{KW: reading.KW} // The chargers' lines are counted by circuit.
	}
	m.check.Observe(c.now, reading, c.certainLoad(circuit, &least, &most), c.site.NeutralVoltage()/1000)
}

// certainLoad returns the chargers' load behind a meter, or nil while they have yet to report a change.
func (c *Core) certainLoad(circuit string, least, most *load) *meter.Reading {
	const doubtKW, doubtAmps = 0.3, 1.5
	if most.kw-least.kw > doubtKW {
		return nil
	}
	low, high := c.lineAmps(circuit, grid.PanelLoad{}, least), c.lineAmps(circuit, grid.PanelLoad{}, most)
	for line := range low {
		if math.Abs(high[line]-low[line]) > doubtAmps {
			return nil
		}
	}
	return &meter.Reading{KW: least.kw, Amps: &low}
}

// MeterView is one meter as the installer sees it.
type MeterView struct {
	Config *model.Meter
	// Reading is corrected as the site file says. ReadAt is zero before the first.
	Reading meter.Reading
	ReadAt  time.Time
	Stale   bool
	// Failure is why the last attempt to read it failed, or empty.
	Failure string
	// OtherKW is the load beside the chargers'.
	OtherKW     float64
	Finding     meter.Finding
	IsConfirmed bool
}

func (m *metered) isSilent(now time.Time) bool { return now.Sub(m.readAt) > m.config.Lifetime() }

func (c *Core) describeMeters() (views []MeterView) {
	for _, m := range c.meters.all {
		views = append(views, MeterView{m.config, m.reading, m.readAt, m.isSilent(c.now), m.failure, m.load.estimate.kw, m.check.Finding, m.check.IsConfirmed})
	}
	return views
}

func (c *Core) warnOfMeters(warn warnFunc) {
	for _, m := range c.meters.all {
		subject, name, assumed := "", "the grid meter", fmt.Sprintf("the building is taken to draw %.4g kW", m.safeLoad().kw)
		if m.config.Solar {
			subject, name, assumed = model.SolarMeter, "the solar meter", "its power counts as 0"
		} else if m.config.Circuit != "" {
			subject, name, assumed = m.config.Circuit, "the meter on "+m.config.Circuit, fmt.Sprintf("its other load is taken to be %.4g kW", m.safeLoad().kw)
		}
		switch finding := m.check.Finding; {
		case m.isSilent(c.now):
			warn(MeterStale, subject, "%s is silent, so %s%s", name, assumed, because(m.failure))
		case finding.Fault == meter.Reversed:
			warn(MeterSuspect, subject, "%s is not believed, so %s: %s", name, assumed, finding)
		case finding.Fault != "":
			warn(MeterSuspect, subject, "%s seems wrong: %s", name, finding)
		}
	}
}
