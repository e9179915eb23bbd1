package ocpp

import "time"

// Event is something a charger reports: a [Boot], [Heartbeat], [Status], [Authorize], [Start], [Meter], [Stop] or
// [Needs]. Any of them may be repeated, or replayed long after it happened. A time is the charger's own, or that
// of arrival where the charger gave none that can be read.
type Event interface{ event() }

// Reply answers an event. Its zero value accepts.
type Reply struct {
	// Denied refuses the tag of an [Authorize] or a [Start], or says that no plan will follow [Needs].
	Denied bool
	// Transaction numbers a [Start] that came without an id, from 1 to 2³¹-1. Later events carry it in decimal.
	Transaction int
	// Outlet, in answer to a [Start] or [Meter], is where the handler already knows the transaction to run. A 2.0.1
	// charger need name the EVSE only once, which may have been on an earlier connection.
	Outlet int
}

// Boot says that the charger has restarted.
type Boot struct{ Vendor, Model, Serial, Firmware string }

// Heartbeat says only that the charger is alive.
type Heartbeat struct{}

// State is what an outlet is doing.
type State string

// The states of an outlet.
const (
	Available State = "available"
	// Occupied says no more than that a vehicle is there: 1.6's Preparing, and 2.0.1's Occupied.
	Occupied           State = "occupied"
	Charging           State = "charging"
	SuspendedByCharger State = "suspended_by_charger"
	SuspendedByVehicle State = "suspended_by_vehicle"
	Finishing          State = "finishing"
	Reserved           State = "reserved"
	Unavailable        State = "unavailable"
	Faulted            State = "faulted"
)

// Status reports an outlet's state, or for outlet 0 the station's. It may overtake queued transaction events.
type Status struct {
	Outlet int
	At     time.Time
	State  State
	// Fault is the charger's error code, if it has one, and Info the vendor's own words or code for it.
	Fault, Info string
}

// Authorize asks whether a tag may charge.
type Authorize struct {
	Tag string
	// VehicleID is as in [Start].
	VehicleID string
	// Transaction is set where a 2.0.1 transaction began without a tag and now has one.
	Transaction string
}

// Start begins a transaction.
//
// In 1.6 it has no id: [Reply].Transaction gives one, and a repeat, which has the same Outlet, Tag, At and
// EnergyWh, must get the same. In 2.0.1 a repeat has the same id.
type Start struct {
	Outlet      int
	Transaction string
	At          time.Time
	// Tag is empty where the transaction began without one.
	Tag string
	// VehicleID is the vehicle's MAC address where the token gives it, always in the form "VID:00A0C914C829".
	VehicleID string
	// EnergyWh is the energy register. Where it is unknown, the transaction's first reading stands in.
	EnergyWh Value
	// Inferred marks a 2.0.1 transaction first seen on this connection in its middle. It may be known already.
	// Unless the event named the EVSE, Outlet is the only one that fits.
	Inferred bool
}

// Meter carries readings, oldest first and at least one.
type Meter struct {
	// Outlet is 0 for the station's main meter, or where 2.0.1 named only the transaction.
	Outlet int
	// Transaction is empty outside one. Some chargers count energy from 0 inside a transaction and over their
	// lifetime outside it, so never subtract a reading of one kind from one of the other.
	Transaction string
	Readings    []Reading
}

// Stop ends a transaction, perhaps one that never started: 1.6 stops "-1" where the start was lost.
type Stop struct {
	// Outlet is 0 where it is not known. In 1.6 it is the connector whose readings carried the same id.
	Outlet      int
	Transaction string
	At          time.Time
	EnergyWh    Value
	SoCPercent  Value
	Reason      string
}

// Needs is what a vehicle asks for under ISO 15118. The charger then waits for a [TxProfile].
type Needs struct {
	Outlet int
	// Departure is zero where the vehicle named none.
	Departure time.Time
	// EnergyWh is the energy wanted from now on.
	EnergyWh Value
	// MinAmps and MaxAmps hold for each phase, on AC only.
	MinAmps, MaxAmps Value
	MaxW, SoCPercent Value
	// Phases is 1, 2 or 3 on AC, and 0 on DC.
	Phases int
}

// Reading is what an outlet's meter showed at one time.
type Reading struct {
	At time.Time
	// EnergyWh is the import register.
	EnergyWh Value
	PowerW   Value
	// Amps is the current at each of the charger's own terminals. One given without a phase is in the first.
	Amps       [3]Value
	SoCPercent Value
}

// Value is a number that a charger may leave out. Unknown is not zero.
type Value struct {
	Number float64
	Known  bool
}

// Known returns a value that is there.
func Known(number float64) Value { return Value{number, true} }

// Or returns the number, or the fallback where it is unknown.
func (v Value) Or(fallback float64) float64 {
	if v.Known {
		return v.Number
	}
	return fallback
}

func (Boot) event()      {}
func (Heartbeat) event() {}
func (Status) event()    {}
func (Authorize) event() {}
func (Start) event()     {}
func (Meter) event()     {}
func (Stop) event()      {}
func (Needs) event()     {}
