// Package sim replays charging sessions against a policy. The policy sees only what has arrived, and what its
// drivers said; the simulator plays the vehicles, checks every limit itself and takes the measures.
package sim

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy/custom"
)

// Limits on a scenario.
const (
	MinSlot      = time.Second
	MaxSlot      = 24 * time.Hour
	MaxLossShare = 0.3
	// MaxBusySlots bounds the slots in which any vehicle is present: eight years of one-minute slots.
	MaxBusySlots = 1 << 22
)

// Scenario is what to replay. Runs only read it, so several may share one at the same time.
type Scenario struct {
	Network  *grid.Network
	Tariff   *model.Tariff
	Sessions []model.Session
	// Slot is the time between regular decisions. Arrivals and departures bring further ones.
	Slot time.Duration
	// Wear is σ, for the policies that weigh it.
	Wear float64
	// WearIsDefault is set where Wear is the tariff's default. A policy then takes it from the prices published so far.
	WearIsDefault bool
	// Chargers, if not nil, is the number of chargers. Vehicles queue for them in order of arrival, and hand theirs
	// on when they are full.
	Chargers  *int
	Behaviour Behaviour
	// Drivers says what policies are told, and SilentShare what share of the drivers, drawn with Behaviour.Seed,
	// tell nothing all the same.
	Drivers     Drivers
	SilentShare float64
	// Foresight shows policies the building's load, solar power and market prices ahead of time.
	Foresight bool
	// Own holds the user's own policies, by the names that Run then accepts too.
	Own map[string]custom.Start
	// SkipSchedule leaves Result.Schedule and Result.Slots out, to save memory.
	SkipSchedule bool
	// Progress, if not nil, is told now and then what share of the run is done.
	Progress func(done float64)
}

// Behaviour makes vehicles less than ideal. No policy is told about it. The zero value changes nothing.
type Behaviour struct {
	// TaperShare is the last share of each vehicle's energy, over which its power falls to a fifth.
	TaperShare float64
	// LossShare of the metered energy is lost. A session's energy is then what must reach the battery.
	LossShare float64
	// EarlyShare of the drivers, drawn with Seed, leave EarlyBy before they said, but stay at least half their time.
	EarlyShare float64
	EarlyBy    time.Duration
	Seed       uint64
}

// Validate says what is wrong with the behaviour, if anything.
func (b *Behaviour) Validate() error {
	switch {
	case !(b.TaperShare >= 0 && b.TaperShare <= 1):
		return fmt.Errorf("the taper's share is %g; it must be from 0 to 1", b.TaperShare)
	case !(b.LossShare >= 0 && b.LossShare <= MaxLossShare):
		return fmt.Errorf("the share lost is %g; it must be from 0 to %g", b.LossShare, MaxLossShare)
	case !(b.EarlyShare >= 0 && b.EarlyShare <= 1):
		return fmt.Errorf("the share of drivers who leave early is %g; it must be from 0 to 1", b.EarlyShare)
	case b.EarlyBy < 0:
		return fmt.Errorf("drivers leave early by %s; it must not be negative", b.EarlyBy)
	}
	return nil
}

// mostKW is what a vehicle is willing to draw with needKWh to go.
func (b *Behaviour) mostKW(session *model.Session, ratedKW, needKWh float64) float64 {
	const trickleShare = 0.2
	if taperKWh := b.TaperShare * session.EnergyKWh; needKWh < taperKWh {
		return ratedKW * (trickleShare + (1-trickleShare)*needKWh/taperKWh)
	}
	return ratedKW
}

// actual returns the sessions as they really happen.
func (b *Behaviour) actual(sessions []model.Session) []model.Session {
	if b.EarlyShare == 0 || b.EarlyBy == 0 {
		return sessions
	}
	sessions = slices.Clone(sessions)
	random := rand.New(rand.NewPCG(b.Seed, 0))
	for i := range sessions {
		if s := &sessions[i]; random.Float64() < b.EarlyShare {
			s.Departure = s.Departure.Add(-min(b.EarlyBy, (s.Departure.Sub(s.Arrival) / 2).Truncate(time.Second)))
		}
	}
	return sessions
}

func (s *Scenario) validate() error {
	switch {
	case s.Network == nil || s.Tariff == nil:
		return errors.New("a scenario needs a network and a tariff")
	case s.Slot < MinSlot || s.Slot > MaxSlot:
		return fmt.Errorf("the slot is %s; it must be from %s to %s", s.Slot, MinSlot, MaxSlot)
	case !(s.Wear >= 0 && s.Wear < model.Unlimited()):
		return fmt.Errorf("wear is %g; it must be 0 or more", s.Wear)
	case !s.Drivers.IsValid():
		return fmt.Errorf("drivers are %q; they must be exact, stated or silent", s.Drivers)
	case !(s.SilentShare >= 0 && s.SilentShare <= 1):
		return fmt.Errorf("the share of silent drivers is %g; it must be from 0 to 1", s.SilentShare)
	case s.Chargers != nil && *s.Chargers < 0:
		return fmt.Errorf("the number of chargers is %d; it must be 0 or more", *s.Chargers)
	}
	for i := range s.Sessions {
		if err := s.Sessions[i].Validate(); err != nil {
			return fmt.Errorf("session %q: %w", s.Sessions[i].ID, err)
		}
	}
	return s.Behaviour.Validate()
}
