// Package transaction turns a charger's transaction messages into session records with their energy. Messages may
// be repeated, lost, or replayed long after they happened.
package transaction

import (
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/live/store"
	"github.com/evenwatt/evenwatt/internal/model"
)

const (
	// LostStart is the transaction id of a 1.6 charger that never got an answer to its StartTransaction.
	LostStart = "-1"
	// ReplayAge is the age past which a message was queued offline, and says nothing of the present.
	ReplayAge = 150 * time.Second
)

// Session is a stored record, with what is known of it only while it is in memory.
type Session struct {
	store.Session
	// UnmanagedKW is the power that the vehicle would take without limits, or 0 where that is not known.
	UnmanagedKW float64
	// IsIDConfirmed is set once the charger has shown that it knows the session's transaction id.
	IsIDConfirmed bool

	isRunning bool
	register  register
	stored    store.Session
}

// TakeChange returns the record if it differs from the one last taken or read from the store.
func (s *Session) TakeChange() (record store.Session, isChanged bool) {
	isChanged, s.stored = s.Session != s.stored, s.Session
	return s.Session, isChanged
}

// Charger holds the running sessions of one charging station. Its connectors count from 1.
type Charger struct {
	ID string
	// MaxKW is the rating of each connector.
	MaxKW      float64
	connectors []connector
}

type connector struct {
	running *Session
	status  ocpp.Status
}

// isIdle reports whether the connector's status says that no transaction runs.
func (c *connector) isIdle() bool { return IsIdle(c.status.State) }

// IsIdle reports whether a connector in this state has no transaction.
func IsIdle(state ocpp.State) bool { return state == ocpp.Available || state == ocpp.Finishing }

// Grow makes sure that the charger has so many connectors.
func (ch *Charger) Grow(connectors int) {
	for len(ch.connectors) < connectors {
		ch.connectors = append(ch.connectors, connector{})
	}
}

// connector returns nil for a number that the charger does not have.
func (ch *Charger) connector(number int) *connector {
	if number < 1 || number > len(ch.connectors) {
		return nil
	}
	return &ch.connectors[number-1]
}

// Running returns the session on a connector, or nil.
func (ch *Charger) Running(number int) *Session {
	if c := ch.connector(number); c != nil {
		return c.running
	}
	return nil
}

// Resume carries on with a session that was running when it was stored. Its connector must exist.
func (ch *Charger) Resume(record store.Session) {
	ch.open(&Session{Session: record, stored: record})
}

func (ch *Charger) open(s *Session) {
	s.Ended, s.isRunning, ch.connector(s.Connector).running = time.Time{}, true, s
}

// End closes a session, or moves its end. Unless StopReceived is set, the end is only presumed.
func (ch *Charger) End(s *Session, at time.Time) {
	s.Ended = model.Later(at, s.Started)
	if s.isRunning {
		s.isRunning, ch.connector(s.Connector).running = false, nil
	}
}

// Believable replaces a time from the future, or from a clock that was never set, with the time of arrival.
func Believable(stamp, now time.Time) time.Time {
	if stamp.After(now) || now.Sub(stamp) > model.MaxStay {
		return now
	}
	return stamp
}
