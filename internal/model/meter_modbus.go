package model

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"net"
	"slices"
	"time"
)

// Modbus says where a meter's values are on Modbus TCP: by the meter's model, or register by register.
type Modbus struct {
	// Address is host:port.
	Address string `yaml:"address"`
	// UnitID is nil for the usual, 1.
	UnitID *uint8 `yaml:"unit_id"`
	// Interval is the time between reads; 0 stands for the default.
	Interval time.Duration `yaml:"interval"`
	// Model is SunSpec or a key of modbusModels, and takes the place of the keys below.
	Model string `yaml:"model"`
	// Table is "holding" (the default) or "input".
	Table string `yaml:"table"`
	// WordOrder is "high_first" (the default) or "low_first".
	WordOrder string `yaml:"word_order"`
	// Power is the total in W, positive for import.
	Power *Register `yaml:"power"`
	// Currents are each line's in A, and LinePowers each line's in W. Either may be left out.
	Currents   []Register `yaml:"currents"`
	LinePowers []Register `yaml:"line_powers"`
}

// Period is Interval with its default.
func (m *Modbus) Period() time.Duration { return cmp.Or(m.Interval, time.Second) }

// Registers returns the meter's table of registers, which is its model's if it names one.
func (m *Modbus) Registers() *Modbus { return cmp.Or(modbusModels[m.Model], m) }

// Validate says which key is wrong, if one is.
func (m *Modbus) Validate() error {
	if err := cmp.Or(checkModbusAddress(m.Address), checkInterval(m.Interval)); err != nil {
		return err
	}
	switch {
	case m.Model != "" && (m.Table+m.WordOrder != "" || m.Power != nil || m.Currents != nil || m.LinePowers != nil):
		return errors.New("model takes the place of table, word_order, power, currents and line_powers; leave those out")
	case m.Model != "":
		return oneOf("model", m.Model, append(slices.Sorted(maps.Keys(modbusModels)), SunSpec)...)
	case m.Power == nil:
		return errors.New("modbus needs model, or power: the register that holds the total in W")
	}
	errs := []error{
		oneOf("table", m.Table, "holding", "input"),
		oneOf("word_order", m.WordOrder, "high_first", "low_first"),
		m.Power.Validate(),
	}
	for _, register := range slices.Concat(m.Currents, m.LinePowers) {
		errs = append(errs, register.Validate())
	}
	return cmp.Or(errs...)
}

func checkModbusAddress(address string) error {
	if host, port, err := net.SplitHostPort(address); err != nil || host == "" || port == "" {
		return fmt.Errorf("the Modbus address is %q; it must be host:port, and the usual port is 502", address)
	}
	return nil
}

func checkInterval(interval time.Duration) error {
	if interval != 0 && interval < 100*time.Millisecond {
		return fmt.Errorf("interval is %v; it must be 100ms or more", interval)
	}
	return nil
}

// Register is one number in a Modbus meter.
type Register struct {
	// Address counts from 0, as on the wire.
	Address *uint16 `yaml:"register"`
	Type    string  `yaml:"type"`
	// Scale multiplies the raw number; nil means 1.
	Scale *float64 `yaml:"scale"`
}

// Validate says which key is wrong, if one is.
func (r *Register) Validate() error {
	if r.Address == nil || r.Type == "" {
		return errors.New("a Modbus value needs register and type")
	}
	return cmp.Or(checkScale(r.Scale), oneOf("type", r.Type, "int16", "uint16", "int32", "uint32", "int64", "float32", "float64"))
}

func checkScale(scale *float64) error {
	if scale != nil && !within(math.Abs(*scale), math.SmallestNonzeroFloat64, math.MaxFloat64) {
		return fmt.Errorf("scale is %g; it must be a number other than 0", *scale)
	}
	return nil
}
