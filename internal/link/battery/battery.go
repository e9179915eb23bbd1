// Package battery reads a stationary battery and gives it setpoints, over SunSpec or MQTT. Every setpoint lapses by
// itself, so that a battery whose controller has died returns to its own behaviour.
package battery

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/device"
	"github.com/evenwatt/evenwatt/internal/link/modbus"
	"github.com/evenwatt/evenwatt/internal/link/mqtt"
	"github.com/evenwatt/evenwatt/internal/model"
)

// Interval is the time between two reads.
const Interval = time.Second

// Setpoint is the power to draw, negative to discharge, until Lease has passed.
type Setpoint struct {
	KW    float64
	Lease time.Duration
}

// Status is what a battery says of itself.
type Status struct {
	// SoC is the state of charge, from 0 to 1.
	SoC float64
	// KW is the power that it draws, or nil where it does not say.
	KW *float64
	// Holds is set if it confirms the last setpoint that it was given.
	Holds bool
}

type link interface {
	read() (Status, error)
	write(Setpoint) error
}

// Drive reads the battery at each Interval until ctx ends, and writes the setpoint that decide returns, if any. A
// write that fails is told with the next read. It leaves the last setpoint to lapse, since chargers may count on it.
func Drive(ctx context.Context, config *model.Battery, broker *mqtt.Client, decide func(Status, error) *Setpoint) {
	var l link
	var where string
	if at := config.Live.SunSpec; at != nil {
		client := modbus.NewClient(ctx, at.Address, at.UnitID)
		defer client.Close()
		l, where = &sunSpecLink{client: client}, at.Address
	} else {
		topics := newMQTTLink(broker, config.Live.MQTT)
		defer topics.unsubscribe()
		l, where = topics, config.Live.MQTT.StateTopic
	}
	var writeErr error
	device.Poll(ctx, Interval, func() {
		status, err := l.read()
		if err == nil {
			err = status.validate(config)
		}
		if err == nil && writeErr != nil {
			err = fmt.Errorf("the setpoint was not written: %w", writeErr)
		}
		if writeErr = nil; err != nil {
			status, err = Status{}, fmt.Errorf("battery at %s: %w", where, err)
		}
		if ctx.Err() != nil {
			return
		}
		if setpoint := decide(status, err); setpoint != nil {
			writeErr = l.write(*setpoint)
		}
	})
}

// validate catches a wrong unit, which would otherwise be taken for room to charge.
func (s *Status) validate(config *model.Battery) error {
	switch {
	case !(s.SoC >= 0 && s.SoC <= 1):
		return fmt.Errorf("its state of charge is %g; it must be from 0 to 1", s.SoC)
	case s.KW != nil && !(math.Abs(*s.KW) <= 2*config.MaxKW):
		return fmt.Errorf("its power is %g kW, and max_kw is %g", *s.KW, config.MaxKW)
	}
	return nil
}
