package virtual

import (
	"math"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/model"
)

// Drawn is what the outlet's vehicle takes now.
func (c *Charger) Drawn(n int) Flow {
	o := &c.outlets[n-1]
	if !c.isDelivering(n) || o.vehicle.EnergyWh <= 0 {
		return Flow{}
	}
	return c.taken(o.vehicle, c.Offered(n))
}

// isDelivering reports whether the outlet has a vehicle that it would give what it offers.
func (c *Charger) isDelivering(n int) bool {
	return c.outlets[n-1].transaction != nil || c.config.FreeVend && c.Plugged(n)
}

func (c *Charger) taken(vehicle *Vehicle, offered Flow) Flow {
	if offered.Amps < vehicle.MinAmps-1e-3 && !c.config.DC {
		return Flow{}
	}
	// The vehicle's own charger is limited on each phase, so it cannot make up for a phase that is missing.
	own := 3
	if vehicle.Phases > 0 && !c.config.DC {
		own = vehicle.Phases
	} else if !c.config.DC {
		own = c.config.Phases
	}
	if vehicle.MaxW > 0 {
		offered.Amps = min(offered.Amps, vehicle.MaxW/(c.config.Volts*float64(own)))
	}
	return c.flow(offered.Amps, min(own, offered.Phases))
}

// Advance moves time on. It steps from one change to the next, so the energy is exact however long the stride.
func (c *Charger) Advance(to time.Time) {
	for c.now.Before(to) {
		next := c.NextChange(to)
		for i := range c.outlets {
			if o, watts := &c.outlets[i], c.Drawn(i+1).Watts; watts > 0 {
				energyWh := min(watts*next.Sub(c.now).Hours(), o.vehicle.EnergyWh)
				o.registerWh += energyWh
				o.vehicle.EnergyWh -= energyWh
			}
		}
		c.now = next
		c.report()
		for i, o := range c.outlets {
			if c.isDelivering(i+1) && !o.nextMeter.After(c.now) {
				c.outlets[i].nextMeter = c.now.Add(c.config.MeterInterval)
				c.RequestReadings(i + 1)
			}
		}
	}
}

// NextChange returns the first time, at most until, at which an offer or a draw may change or a meter is read.
func (c *Charger) NextChange(until time.Time) time.Time {
	for i, o := range c.outlets {
		until = c.nextProfileChange(i+1, until)
		if !c.isDelivering(i + 1) {
			continue
		}
		until = model.Earlier(until, o.nextMeter)
		if watts := c.Drawn(i + 1).Watts; watts > 0 {
			if hours := o.vehicle.EnergyWh / watts; hours < until.Sub(c.now).Hours() {
				until = model.Earlier(until, c.now.Add(time.Duration(hours*float64(time.Hour))+time.Microsecond))
			}
		}
	}
	return until
}

func (c *Charger) reading(n int) ocpp.Reading {
	drawn := c.Drawn(n)
	reading := ocpp.Reading{At: c.now, EnergyWh: c.register(n), PowerW: ocpp.Known(drawn.Watts)}
	if c.config.ReadingsInKWh {
		reading.EnergyWh.Number /= 1000
	}
	if c.config.DC {
		if v := c.outlets[n-1].vehicle; v != nil && v.BatteryWh > 0 {
			reading.SoCPercent = ocpp.Known(math.Floor(100 * (1 - v.EnergyWh/v.BatteryWh)))
		}
		return reading
	}
	for phase := range c.config.Phases {
		if reading.Amps[phase].Known = true; phase < drawn.Phases {
			reading.Amps[phase].Number = drawn.Amps
		}
	}
	return reading
}

func (c *Charger) needs(n int, vehicle *Vehicle) ocpp.Needs {
	most := c.taken(vehicle, c.flow(c.config.MaxAmps, c.config.Phases))
	needs := ocpp.Needs{Outlet: n, Departure: vehicle.Departure, EnergyWh: ocpp.Known(math.Ceil(vehicle.EnergyWh))}
	if c.config.DC {
		needs.MaxW = ocpp.Known(math.Ceil(most.Watts))
	} else {
		needs.Phases, needs.MinAmps, needs.MaxAmps = most.Phases, ocpp.Known(math.Ceil(max(c.config.MinAmps, vehicle.MinAmps))), ocpp.Known(math.Ceil(most.Amps))
	}
	return needs
}
