// Package virtual is a charger made of software, with vehicles behind it. [Charger] is a state machine with no
// clock, socket or goroutine of its own, which obeys profiles as the specifications say. [Client] puts one on a
// real OCPP connection.
package virtual

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
)

// Config describes a charger. What is left out is that of a 22 kW wallbox on 1.6 with one outlet.
type Config struct {
	ID      string
	Version ocpp.Version
	Outlets int
	// Volts is the voltage across each of the Phases.
	Volts  float64
	Phases int
	// An outlet offers nothing where the limit is below MinAmps, and never more than MaxAmps.
	MinAmps, MaxAmps float64
	// DC charges any vehicle from all three phases, at any current down to 0.
	DC           bool
	Capabilities ocpp.Capabilities
	// MeterInterval holds until the server sets another.
	MeterInterval time.Duration
	Vendor        string
	// RegisterWh is where the first outlet's energy register starts. The second's starts at twice that, and so on.
	RegisterWh float64
	Quirks
}

// Vehicle is what gets plugged in.
type Vehicle struct {
	// Tag starts a transaction at once. Without one, the vehicle waits for a remote start.
	Tag string
	// EnergyWh is what it takes before it is full.
	EnergyWh float64
	// MaxW and Phases are those of its own charger; left out, it takes whatever is offered.
	MaxW   float64
	Phases int
	// MinAmps is the least at which it starts, if that is more than the charger's own.
	MinAmps float64
	// BatteryWh, if set, lets a DC charger report its state of charge.
	BatteryWh float64
	// Departure, if set, is told to a 2.0.1 charger with the energy, as under ISO 15118.
	Departure time.Time
}

// Flow is a current on the first Phases terminals of an outlet.
type Flow struct {
	Amps   float64
	Phases int
	Watts  float64
}

// Charger is a charging station. Everything happens at the time of the last [Charger.Advance]. Outlets count from
// 1. It is not safe for concurrent use.
type Charger struct {
	config    Config
	now       time.Time
	outlets   []outlet
	profiles  []ocpp.Profile
	outbox    []message
	started   int
	firstBoot time.Time
	// These serve its quirks.
	registersSent               int
	isMeterSetUp, hasOverflowed bool
}

type outlet struct {
	// vehicle's EnergyWh counts down as it charges.
	vehicle              *Vehicle
	pluggedAt, nextMeter time.Time
	transaction          *transaction
	// finished is set where the transaction has ended with the vehicle still there.
	finished   bool
	registerWh float64
	reported   ocpp.State
}

type transaction struct {
	// id is empty in 1.6 until the server has answered the start.
	id     string
	outlet int
	start  time.Time
	// acknowledged numbers its events for 2.0.1.
	acknowledged int
	// readings counts those sent. firstProfiles are the charger's at the start.
	readings      int
	firstProfiles []ocpp.Profile
}

// New returns a charger that has just booted.
func New(config Config, now time.Time) *Charger {
	config.Version = cmp.Or(config.Version, ocpp.V16)
	config.Outlets, config.Volts, config.Phases = cmp.Or(config.Outlets, 1), cmp.Or(config.Volts, 230), cmp.Or(config.Phases, 3)
	config.MinAmps, config.MaxAmps = cmp.Or(config.MinAmps, 6), cmp.Or(config.MaxAmps, 32)
	if config.DC {
		config.Phases, config.MinAmps = 3, 0
	}
	config.MeterInterval = cmp.Or(config.MeterInterval, time.Minute)
	config.Capabilities = cmp.Or(config.Capabilities, ocpp.Capabilities{Amps: true, Watts: true, MaxPeriods: 24, MaxProfiles: 32, MaxStackLevel: 8})
	config.Capabilities.Outlets = config.Outlets
	c := &Charger{config: config, now: now, firstBoot: now, outlets: make([]outlet, config.Outlets)}
	for i := range c.outlets {
		c.outlets[i].registerWh = config.RegisterWh * float64(i+1)
	}
	c.Reboot()
	return c
}

// Config returns the charger's description, with nothing left out.
func (c *Charger) Config() Config { return c.config }

// Reboot ends every transaction. Other profiles, the meters and the queued events survive.
func (c *Charger) Reboot() {
	for n := 1; n <= len(c.outlets); n++ {
		c.stop(n, "Reboot")
	}
	c.send(ocpp.Boot{Vendor: cmp.Or(c.config.Vendor, "Evenwatt"), Model: "Virtual", Firmware: "1"}, nil)
	c.RequestStatus()
}

// Plug connects a vehicle to a free outlet.
func (c *Charger) Plug(n int, vehicle Vehicle) error {
	if !c.has(n) || c.Plugged(n) {
		return fmt.Errorf("%s has no free outlet %d", c.config.ID, n)
	}
	c.outlets[n-1].vehicle, c.outlets[n-1].pluggedAt = &vehicle, c.now
	c.outlets[n-1].nextMeter = c.now.Add(c.config.MeterInterval)
	c.report()
	if vehicle.Tag != "" && !c.config.FreeVend {
		c.start(n, vehicle.Tag)
	}
	return nil
}

// Unplug takes the vehicle away, if there is one.
func (c *Charger) Unplug(n int) {
	if c.Plugged(n) {
		c.stop(n, "EVDisconnected")
		c.outlets[n-1].vehicle, c.outlets[n-1].finished = nil, false
		c.report()
	}
}

// Plugged reports whether the outlet has a vehicle.
func (c *Charger) Plugged(n int) bool { return c.has(n) && c.outlets[n-1].vehicle != nil }

// Transaction returns whether the outlet has a transaction, and its id once it has one.
func (c *Charger) Transaction(n int) (id string, running bool) {
	if t := c.outlets[n-1].transaction; t != nil {
		return t.id, true
	}
	return "", false
}

// RegisterWh is the energy that the outlet has ever delivered. Events carry it cut to whole watt-hours.
func (c *Charger) RegisterWh(n int) float64 { return c.outlets[n-1].registerWh }

// RemoteStart starts a transaction for a vehicle that waits at the outlet, or for 0 at any.
func (c *Charger) RemoteStart(n int, tag string) error {
	for i, o := range c.outlets {
		if (n == 0 || n == i+1) && o.vehicle != nil && o.transaction == nil {
			c.start(i+1, tag)
			return nil
		}
	}
	return refusal("no vehicle waits there")
}

// RemoteStop ends a transaction.
func (c *Charger) RemoteStop(id string) error {
	for i, o := range c.outlets {
		if o.transaction != nil && o.transaction.id == id && id != "" {
			c.stop(i+1, "Remote")
			c.report()
			return nil
		}
	}
	return refusal("no such transaction")
}

// ConfigureMeter sets how often a transaction reports its meter, counting from now.
func (c *Charger) ConfigureMeter(interval time.Duration) {
	c.config.MeterInterval, c.isMeterSetUp = max(interval, time.Second), true
	for i := range c.outlets {
		c.outlets[i].nextMeter = c.now.Add(c.config.MeterInterval)
	}
}

// RequestReadings queues a reading of the outlet.
func (c *Charger) RequestReadings(n int) {
	t := c.outlets[n-1].transaction
	if t != nil {
		t.readings++
		c.hasOverflowed = c.hasOverflowed || c.config.OverflowsID && c.config.Version == ocpp.V16 && t.readings > 1
	}
	c.send(ocpp.Meter{Outlet: n, Readings: []ocpp.Reading{c.reading(n)}}, t)
}

func (c *Charger) has(n int) bool { return n >= 1 && n <= len(c.outlets) }

func refusal(reason string) error { return fmt.Errorf("%w: %s", ocpp.ErrRejected, reason) }

func (c *Charger) start(n int, tag string) {
	o := &c.outlets[n-1]
	t := &transaction{outlet: n, start: c.now.Truncate(time.Second)}
	o.nextMeter = c.now.Add(c.config.MeterInterval)
	if c.started++; c.config.Version == ocpp.V201 {
		t.id = strconv.FormatInt(c.firstBoot.UnixMilli(), 36) + "-" + strconv.Itoa(c.started)
	}
	o.transaction, o.finished, t.firstProfiles = t, false, slices.Clone(c.profiles)
	c.send(ocpp.Start{Outlet: n, Transaction: t.id, At: t.start, Tag: tag, EnergyWh: c.edgeRegister(n)}, t)
	if vehicle := o.vehicle; c.config.Version == ocpp.V201 && !vehicle.Departure.IsZero() {
		c.send(c.needs(n, vehicle), nil)
	}
	c.report()
}

func (c *Charger) stop(n int, reason string) {
	o := &c.outlets[n-1]
	if o.transaction == nil {
		return
	}
	stop := ocpp.Stop{At: c.now, EnergyWh: c.edgeRegister(n), Reason: reason}
	if c.config.Version == ocpp.V201 {
		stop.Outlet = n
	}
	c.send(stop, o.transaction)
	o.transaction, o.finished = nil, true
	c.profiles = slices.DeleteFunc(c.profiles, func(p ocpp.Profile) bool { return p.Purpose == ocpp.TxProfile && p.Outlet == n })
}
