package virtual

import (
	"math"
	"slices"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
)

// Quirks are the ways in which real chargers have been reported to depart from the specifications.
type Quirks struct {
	// Of a TxProfile and the default, the lower holds (Easee's cloud).
	LowerProfileWins bool
	// Only Relative defaults are taken, or no Relative profile is.
	OnlyRelativeDefaults, NoRelativeProfiles bool
	NoTxProfiles                             bool
	// A running transaction keeps the default that it began with.
	DefaultFixedAtStart bool
	// A Relative profile counts from when the vehicle was plugged in (EVerest).
	CountsFromPlugIn bool
	// A default for connector 0 is accepted and never applied (MicroOcpp's 2.0 branch).
	IgnoresStationDefault bool
	// ClearChargingProfile is refused unless it names a purpose or an id.
	ClearsOnlyByPurpose bool
	// A limit of 0 ends the transaction.
	CannotPause bool
	// All profiles are lost when the link drops.
	FailsOpen bool
	// FreeVend delivers with no transaction, and so obeys only a station's cap.
	FreeVend bool
	// From its second reading on, a 1.6 transaction has the id HugeID, and so has every later one.
	OverflowsID bool
	// Every so many register values are 0; 0 for none.
	ZeroRegisterEvery int
	// Readings give the register in kWh while saying Wh.
	ReadingsInKWh bool
	// A 2.0.1 transaction's first and last event carry the register only once the meter has been set up.
	RegistersOnlyIfAsked bool
}

// HugeID is 2⁶³-1, which an Alfen has been seen to use for its transactions.
const HugeID = "9223372036854775807"

// refuses says why a quirk turns a profile down, if one does.
func (q *Quirks) refuses(p *ocpp.Profile) bool {
	return q.OnlyRelativeDefaults && (p.Kind != ocpp.Relative || p.Purpose != ocpp.TxDefault) ||
		q.NoRelativeProfiles && p.Kind == ocpp.Relative || q.NoTxProfiles && p.Purpose == ocpp.TxProfile
}

// Disconnected tells the charger that its link has dropped.
func (c *Charger) Disconnected() {
	if c.config.FailsOpen {
		c.profiles = nil
		c.report()
	}
}

// FailToStore removes the profile that another would replace, and stores nothing: MicroOcpp does so when its flash fails.
func (c *Charger) FailToStore(profile ocpp.Profile) {
	c.profiles = slices.DeleteFunc(c.profiles, func(p ocpp.Profile) bool { return p.ID == profile.ID })
	c.report()
}

// ReportStation queues a status of the station as a whole.
func (c *Charger) ReportStation(state ocpp.State, fault string) {
	c.send(ocpp.Status{At: c.now, State: state, Fault: fault}, nil)
}

// register is the outlet's energy register as the charger reports it.
func (c *Charger) register(n int) ocpp.Value {
	if c.registersSent++; c.config.ZeroRegisterEvery > 0 && c.registersSent%c.config.ZeroRegisterEvery == 0 {
		return ocpp.Known(0)
	}
	return ocpp.Known(math.Floor(c.outlets[n-1].registerWh + 1e-6))
}

// edgeRegister is the register in a transaction's first or last event.
func (c *Charger) edgeRegister(n int) ocpp.Value {
	if c.config.RegistersOnlyIfAsked && c.config.Version == ocpp.V201 && !c.isMeterSetUp {
		return ocpp.Value{}
	}
	return c.register(n)
}

// stopIfPaused ends the transactions that a charger which cannot pause has been told to.
func (c *Charger) stopIfPaused() {
	for n := 1; c.config.CannotPause && n <= len(c.outlets); n++ {
		if c.outlets[n-1].transaction != nil && c.Offered(n).Amps == 0 {
			c.stop(n, "Other")
		}
	}
}
