// Package model holds the values that every other package speaks in: sessions, sites, tariffs and time series.
package model

import (
	"errors"
	"fmt"
	"math"
	"time"
)

// Limits on a session, far above what a real one brings.
const (
	MaxStay             = 366 * 24 * time.Hour
	MaxSessionEnergyKWh = 1e5
	MaxSessionKW        = 1e4
	MaxPriority         = 100
)

// Session is one vehicle's stay at a charger.
type Session struct {
	ID string
	// Charger names a charger of the site. It is ignored where the site lists none.
	Charger string
	// Driver is a lasting id of the driver, card or vehicle, or empty where it is not known.
	Driver             string
	Arrival, Departure time.Time
	// StatedDeparture is what the driver said, or zero where they said nothing.
	StatedDeparture time.Time
	// EnergyKWh is the energy wanted, measured at the charger.
	EnergyKWh float64
	// StatedEnergyKWh is what the driver asked for, or 0 where they said nothing. The vehicle stops at EnergyKWh.
	StatedEnergyKWh float64
	// MaxKW is the most that the vehicle draws.
	MaxKW float64
	// Phases is how many phases the vehicle can use; 0 means all that its charger has.
	Phases int
	// Priority weighs this vehicle's shortfall against the others'; 0 means the usual, 1.
	Priority float64
	// Discharge is used in studies only.
	Discharge Discharge
}

// ExpectedDeparture is the departure that a policy may know about.
func (s *Session) ExpectedDeparture() time.Time {
	if s.StatedDeparture.IsZero() {
		return s.Departure
	}
	return s.StatedDeparture
}

// Weight is the priority with its default filled in.
func (s *Session) Weight() float64 {
	if s.Priority == 0 {
		return 1
	}
	return s.Priority
}

// Validate says why the session cannot be planned, if it cannot.
func (s *Session) Validate() error {
	switch {
	case s.Arrival.IsZero() || s.Departure.IsZero():
		return errors.New("arrival and departure are both needed")
	case !s.Departure.After(s.Arrival):
		return errors.New("departure is not after arrival")
	case s.Departure.Sub(s.Arrival) > MaxStay:
		return fmt.Errorf("the stay is longer than %.0f days", MaxStay.Hours()/24)
	case !within(s.EnergyKWh, 0, MaxSessionEnergyKWh):
		return fmt.Errorf("energy is %g kWh; it must be from 0 to %g", s.EnergyKWh, float64(MaxSessionEnergyKWh))
	case !within(s.StatedEnergyKWh, 0, MaxSessionEnergyKWh):
		return fmt.Errorf("stated energy is %g kWh; it must be from 0 to %g", s.StatedEnergyKWh, float64(MaxSessionEnergyKWh))
	case !within(s.MaxKW, math.SmallestNonzeroFloat64, MaxSessionKW):
		return fmt.Errorf("maximum power is %g kW; it must be above 0 and at most %g", s.MaxKW, float64(MaxSessionKW))
	case !within(s.Discharge.MaxKW, 0, MaxSessionKW):
		return fmt.Errorf("discharge power is %g kW; it must be from 0 to %g", s.Discharge.MaxKW, float64(MaxSessionKW))
	case !within(s.Discharge.SpareKWh, 0, MaxSessionEnergyKWh):
		return fmt.Errorf("spare energy is %g kWh; it must be from 0 to %g", s.Discharge.SpareKWh, float64(MaxSessionEnergyKWh))
	case s.Phases < 0 || s.Phases > 3:
		return fmt.Errorf("phases is %d; it must be 1, 2 or 3", s.Phases)
	case !within(s.Priority, 0, MaxPriority):
		return fmt.Errorf("priority is %g; it must be above 0 and at most %d", s.Priority, MaxPriority)
	}
	return nil
}

// Span returns the first arrival and the last departure, or zero times for no sessions.
func Span(sessions []Session) (from, to time.Time) {
	for i := range sessions {
		s := &sessions[i]
		if i == 0 || s.Arrival.Before(from) {
			from = s.Arrival
		}
		if i == 0 || s.Departure.After(to) {
			to = s.Departure
		}
	}
	return from, to
}

// within is false for NaN.
func within(value, low, high float64) bool { return value >= low && value <= high }

// Served reports whether a vehicle counts as full: it lacks at most 10 Wh, or a thousandth of its need.
func Served(requestedKWh, deliveredKWh float64) bool {
	return requestedKWh-deliveredKWh <= max(0.01, requestedKWh/1000)
}
