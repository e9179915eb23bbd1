package sim

import (
	"hash/fnv"
	"math/rand/v2"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

// Drivers says what a policy is told about each vehicle. Hindsight always knows the truth.
type Drivers string

// What drivers tell.
const (
	// DriversDefault tells the true need, and the stated departure or else the true one.
	DriversDefault Drivers = ""
	// DriversExact tells each true departure and need.
	DriversExact Drivers = "exact"
	// DriversStated tells only what the sessions hold as stated.
	DriversStated Drivers = "stated"
	// DriversSilent tells nothing.
	DriversSilent Drivers = "silent"
)

// IsValid reports whether d is one of the constants.
func (d Drivers) IsValid() bool {
	return d == DriversDefault || d == DriversExact || d == DriversStated || d == DriversSilent
}

// Statements returns what each session's driver tells a policy. Zero values are silence.
func (s *Scenario) Statements() []model.Request {
	told := make([]model.Request, len(s.Sessions))
	for i := range s.Sessions {
		session := &s.Sessions[i]
		switch {
		case s.Drivers == DriversSilent || s.keepsSilent(i):
		case s.Drivers == DriversStated:
			told[i] = model.Request{Departure: session.StatedDeparture, EnergyKWh: session.StatedEnergyKWh}
		case s.Drivers == DriversExact:
			told[i] = model.Request{Departure: session.Departure, EnergyKWh: session.EnergyKWh}
		default:
			told[i] = model.Request{Departure: session.ExpectedDeparture(), EnergyKWh: session.EnergyKWh}
		}
	}
	return told
}

// keepsSilent draws whether a session is among the SilentShare. A driver with an id is so on every visit, or on none.
func (s *Scenario) keepsSilent(session int) bool {
	if s.SilentShare == 0 {
		return false
	}
	key := uint64(session)
	if driver := s.Sessions[session].Driver; driver != "" {
		hash := fnv.New64a()
		hash.Write([]byte(driver))
		key = hash.Sum64()
	}
	return rand.New(rand.NewPCG(s.Behaviour.Seed, key+1)).Float64() < s.SilentShare
}

// statedNeedKWh is the need that a policy is shown, given the energy that has reached the vehicle. A vehicle that
// goes on drawing after it has what was asked for is one whose need is not known.
func statedNeedKWh(told *model.Request, reachedKWh float64) float64 {
	if needKWh := told.EnergyKWh - reachedKWh; needKWh > tinyKWh {
		return needKWh
	}
	return model.Unlimited()
}

// earlyBy is how long before the stated time a vehicle left.
func earlyBy(told *model.Request, session *model.Session) time.Duration {
	if told.Departure.IsZero() {
		return 0
	}
	return max(told.Departure.Sub(session.Departure), 0)
}
