package evenwatt

import (
	"os"
	"time"

	"github.com/evenwatt/evenwatt/internal/input"
)

// Session is one vehicle's stay at a charger.
type Session struct {
	// ID is the caller's own name for the session. It may be empty.
	ID                 string
	Arrival, Departure time.Time
	// EnergyKWh is the energy wanted.
	EnergyKWh float64
	// MaxKW is the most that the vehicle draws. It must be above 0.
	MaxKW float64

	// Charger names one of the site's chargers, if it lists any. Empty means any that is free.
	Charger string
	// Phases is how many phases the vehicle can use; 0 means all that its charger has.
	Phases int
	// Priority, up to 100, weighs this vehicle's shortfall against the others'; 0 means the usual, 1.
	Priority float64
}

// LoadSessions reads sessions in any form that the evenwatt command does, and sorts them by arrival. The zone is
// for times that carry none, and may be nil. The notes tell of rows that were skipped, and of what was assumed.
// Columns that a [Session] has no field for, such as the driver and what they stated, are left out.
func LoadSessions(path string, zone *time.Location) (sessions []Session, notes []string, err error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, nil, wrap(err)
	}
	defer file.Close()
	read, err := input.ReadSessions(path, file, input.Options{Zone: zone})
	if err != nil {
		return nil, nil, wrap(err)
	}
	sessions = make([]Session, len(read.List))
	for i, s := range read.List {
		sessions[i] = Session{
			ID: s.ID, Arrival: s.Arrival, Departure: s.Departure, EnergyKWh: s.EnergyKWh, MaxKW: s.MaxKW,
			Charger: s.Charger, Phases: s.Phases, Priority: s.Priority,
		}
	}
	return sessions, read.Notes, nil
}
