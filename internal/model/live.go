package model

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"net"
	"slices"
	"strings"
	"time"
)

// LiveSite holds the top-level keys of a site file that only live control reads.
type LiveSite struct {
	// Tags lists the cards that may charge; with none listed, all may.
	Tags []string `yaml:"tags"`
	// Meter is the meter at the grid connection, or nil.
	Meter *Meter `yaml:"meter"`
	// FailsafeAfter is how long a plan outlives the controller; 0 stands for the default.
	FailsafeAfter time.Duration `yaml:"failsafe_after"`
	// UnseenChargers says what a charger that has never connected is counted at: "share" (the default) or "full".
	UnseenChargers string `yaml:"unseen_chargers"`
	// KeepReadingsDays is how long meter readings are stored; 0 stands for the default.
	KeepReadingsDays int `yaml:"keep_readings_days"`
}

// UnseenAtFull is the value of UnseenChargers for a site whose chargers may be at work before they connect.
const UnseenAtFull = "full"

// Failsafe is FailsafeAfter with its default, which is shorter where plans rest on a meter that only a living
// controller watches.
func (l *LiveSite) Failsafe() time.Duration {
	if l.Meter != nil {
		return cmp.Or(l.FailsafeAfter, 4*time.Minute)
	}
	return cmp.Or(l.FailsafeAfter, 10*time.Minute)
}

// Retention is KeepReadingsDays with its default.
func (l *LiveSite) Retention() time.Duration {
	return time.Duration(cmp.Or(l.KeepReadingsDays, 90)) * 24 * time.Hour
}

// Validate says which key is wrong, if one is.
func (l *LiveSite) Validate() error {
	const maxDays = 36500
	if after := l.FailsafeAfter; after != 0 && (after < 20*time.Second || after > time.Hour || after%(2*time.Second) != 0) {
		return fmt.Errorf("failsafe_after is %v; it must be an even number of seconds from 20s to 1h", after)
	}
	if l.KeepReadingsDays < 0 || l.KeepReadingsDays > maxDays {
		return fmt.Errorf("keep_readings_days is %d; it must be from 1 to %d", l.KeepReadingsDays, maxDays)
	}
	if slices.Contains(l.Tags, "") {
		return errors.New("tags holds an empty tag")
	}
	if err := oneOf("unseen_chargers", l.UnseenChargers, "share", UnseenAtFull); err != nil || l.Meter == nil {
		return err
	}
	return l.Meter.Validate()
}

// Meter is the meter at the grid connection. Without Modbus, its readings are pushed through the API.
type Meter struct {
	// WorstCaseKW is the building load assumed while the meter is silent.
	WorstCaseKW *float64 `yaml:"worst_case_kw"`
	// StaleAfter is how long a reading is believed; 0 stands for the default.
	StaleAfter time.Duration `yaml:"stale_after"`
	Modbus     *Modbus       `yaml:"modbus"`
}

// Lifetime is StaleAfter with its default.
func (m *Meter) Lifetime() time.Duration { return cmp.Or(m.StaleAfter, 30*time.Second) }

// Validate says which key is wrong, if one is.
func (m *Meter) Validate() error {
	switch {
	case m.WorstCaseKW == nil || !within(*m.WorstCaseKW, 0, math.MaxFloat64):
		return errors.New("meter needs worst_case_kw, 0 or more: the building load to assume while the meter is silent")
	case m.Lifetime() < time.Second || m.Lifetime() > time.Hour:
		return fmt.Errorf("stale_after is %v; it must be from 1s to 1h", m.StaleAfter)
	case m.Modbus == nil:
		return nil
	case m.Modbus.Period() >= m.Lifetime():
		return fmt.Errorf("the meter is read every %v, but a reading is stale after %v", m.Modbus.Period(), m.Lifetime())
	}
	return m.Modbus.Validate()
}

// Modbus says where a meter's values are on Modbus TCP.
type Modbus struct {
	// Address is host:port.
	Address string `yaml:"address"`
	// UnitID is nil for the usual, 1.
	UnitID *uint8 `yaml:"unit_id"`
	// Interval is the time between reads; 0 stands for the default.
	Interval time.Duration `yaml:"interval"`
	// Table is "holding" (the default) or "input".
	Table string `yaml:"table"`
	// WordOrder is "high_first" (the default) or "low_first".
	WordOrder string `yaml:"word_order"`
	// Power is the total in W, positive for import.
	Power *Register `yaml:"power"`
	// Currents are those of L1, L2 and L3 in A, or none.
	Currents []Register `yaml:"currents"`
}

// Period is Interval with its default.
func (m *Modbus) Period() time.Duration { return cmp.Or(m.Interval, time.Second) }

// Validate says which key is wrong, if one is.
func (m *Modbus) Validate() error {
	host, port, err := net.SplitHostPort(m.Address)
	switch {
	case err != nil || host == "" || port == "":
		return fmt.Errorf("the Modbus address is %q; it must be host:port, and the usual port is 502", m.Address)
	case m.Period() < 100*time.Millisecond:
		return fmt.Errorf("interval is %v; it must be 100ms or more", m.Interval)
	case m.Power == nil:
		return errors.New("modbus needs power: the register that holds the total in W")
	case len(m.Currents) != 0 && len(m.Currents) != 3:
		return fmt.Errorf("currents lists %d registers; it needs one for each of the 3 lines", len(m.Currents))
	}
	errs := []error{
		oneOf("table", m.Table, "holding", "input"),
		oneOf("word_order", m.WordOrder, "high_first", "low_first"),
		m.Power.Validate(),
	}
	for i := range m.Currents {
		errs = append(errs, m.Currents[i].Validate())
	}
	return cmp.Or(errs...)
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
	switch {
	case r.Address == nil || r.Type == "":
		return errors.New("a Modbus value needs register and type")
	case r.Scale != nil && !within(math.Abs(*r.Scale), math.SmallestNonzeroFloat64, math.MaxFloat64):
		return fmt.Errorf("scale is %g; it must be a number other than 0", *r.Scale)
	}
	return oneOf("type", r.Type, "int16", "uint16", "int32", "uint32", "int64", "float32", "float64")
}

// LiveCharger holds a charger's keys that only live control reads.
type LiveCharger struct {
	// Password is checked by Basic auth; ${NAME} stands for an environment variable. Without one, none is asked.
	Password string `yaml:"password"`
	// OCPP pins the version, "1.6" or "2.0.1".
	OCPP string `yaml:"ocpp"`
	// RateUnit is "A" or "W", for a charger that does not truly say which it takes.
	RateUnit string `yaml:"rate_unit"`
	// RelativeProfiles is for a charger that obeys a plan only if it counts from the start of the transaction.
	RelativeProfiles bool `yaml:"relative_profiles"`
	// CannotPause is for a charger that ends the transaction at a limit of 0. Its minimum is always reserved.
	CannotPause bool `yaml:"cannot_pause"`
	// FailsOpen is for a charger that forgets its limits when its link drops. It then counts at full power.
	FailsOpen bool `yaml:"fails_open"`
}

// Validate says which key is wrong, if one is.
func (l *LiveCharger) Validate() error {
	return cmp.Or(oneOf("ocpp", l.OCPP, "1.6", "2.0.1"), oneOf("rate_unit", l.RateUnit, "A", "W"))
}

// oneOf also accepts a key that is left out.
func oneOf(key, value string, allowed ...string) error {
	if value == "" || slices.Contains(allowed, value) {
		return nil
	}
	return fmt.Errorf("%s is %q; it must be one of %s", key, value, strings.Join(allowed, ", "))
}
