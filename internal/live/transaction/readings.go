package transaction

import (
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
)

// Gain is the energy that one reading added to its session since the reading before. Since is zero for the first,
// and for one that is in doubt.
type Gain struct {
	KWh   float64
	Since time.Time
}

// Meter books the energy in meter values. It returns their session with one Gain for each reading, or nil for
// readings outside any session.
func (u *Update) Meter(event ocpp.Meter) (*Session, []Gain) {
	s := u.sessionOfReadings(event)
	if s == nil {
		return nil, nil
	}
	gains := make([]Gain, len(event.Readings))
	for i := range event.Readings {
		reading := &event.Readings[i]
		// Outside a transaction the register may be another one, so it counts only if it continues this one.
		continues := s.LastWh != nil && reading.EnergyWh.Number >= *s.LastWh
		previousKWh, previousAt, at := s.TrustedKWh(), s.ReadAt, Believable(reading.At, u.Now)
		u.addPower(s, reading, at)
		if reading.EnergyWh.Known && (event.Transaction != "" || continues) {
			u.meter(s, reading.EnergyWh.Number, at, false)
		}
		gains[i] = Gain{s.TrustedKWh() - previousKWh, previousAt}
		if s.register.suspect != nil || u.Doubt != "" {
			gains[i] = Gain{}
		}
	}
	// A session that was presumed over is opened again if the charger goes on metering it.
	last := event.Readings[len(event.Readings)-1].At
	if c := u.charger.connector(s.Connector); c != nil && c.running == nil && event.Transaction == s.Transaction &&
		!s.StopReceived && last.After(s.Ended) && u.Now.Sub(last) < ReplayAge && (!c.isIdle() || last.After(c.status.At)) {
		u.charger.open(s)
	}
	return s, gains
}

// sessionOfReadings finds the session that readings belong to, and begins one if its start never arrived.
func (u *Update) sessionOfReadings(event ocpp.Meter) *Session {
	if len(event.Readings) == 0 {
		return nil
	}
	first := &event.Readings[0]
	at := Believable(first.At, u.Now)
	switch event.Transaction {
	case "":
		if s := u.charger.Running(event.Outlet); s != nil && !at.Before(s.Started) {
			return s
		}
		return nil
	case LostStart:
		return u.sessionWithoutID(event.Outlet, first.EnergyWh, at)
	}
	s := u.sessions.byID(event.Transaction)
	// A charger that changes ids may give the same one to the transactions on all its connectors.
	if running := u.charger.Running(event.Outlet); running != nil && running.Transaction == event.Transaction {
		s = running
	} else if own := u.sessions.before(event.Outlet, at); s != nil && s.Connector != event.Outlet && event.Outlet > 0 && own != nil && own.Transaction == event.Transaction {
		s = own
	}
	if event.Outlet > 0 && (s == nil || s.Connector != event.Outlet && u.charger.Running(event.Outlet) != nil || s.isOutlivedBy(first.EnergyWh, at)) {
		s = u.sessionOfNewID(event, at)
	}
	if s != nil {
		s.IsIDConfirmed = true
	}
	return s
}

// sessionOfNewID is for readings under an id that no session has. Some chargers change the id in mid-session.
func (u *Update) sessionOfNewID(event ocpp.Meter, at time.Time) *Session {
	registerWh := event.Readings[0].EnergyWh
	switch before := u.sessions.before(event.Outlet, at); {
	case before != nil && (before.isRunning || !before.StopReceived && !at.After(before.Ended)) && u.continues(before, registerWh, at):
		before.Transaction = event.Transaction
		return before
	case before != nil && (before.StopReceived && !at.After(before.Ended) || at.Before(before.ReadAt)):
		return nil
	case before != nil && before.Transaction == event.Transaction:
		// The id is used again, so the start was lost or taken for a repeat.
		registerWh = registerAfter(before, registerWh)
	}
	return u.begin(event.Outlet, event.Transaction, at, registerWh)
}

// isOutlivedBy reports whether a message is too late to be this stopped session's, although it bears its id.
func (s *Session) isOutlivedBy(registerWh ocpp.Value, at time.Time) bool {
	return s.StopReceived && at.Sub(s.Ended) > time.Second && registerWh.Known && s.LastWh != nil && registerWh.Number > *s.LastWh
}

// HasGonePast reports whether a reading is a repeat from earlier in the session.
func (s *Session) HasGonePast(reading *ocpp.Reading) bool {
	return s.StopReceived || reading.At.Before(s.ReadAt) && reading.EnergyWh.Known && s.LastWh != nil && reading.EnergyWh.Number < *s.LastWh
}

// sessionWithoutID is for readings of transaction -1. Its start may have arrived, with only the answer lost.
func (u *Update) sessionWithoutID(number int, registerWh ocpp.Value, at time.Time) *Session {
	switch before := u.sessions.before(number, at); {
	case number == 0, before != nil && before.hasPassed(registerWh, at):
		return nil
	case before != nil && (before.isRunning || !at.After(before.Ended) || !before.StopReceived && before.Transaction == LostStart):
		before.IsIDConfirmed = false
		if before.isRunning {
			// A TxProfile has to name the transaction as the charger does.
			before.Transaction = LostStart
		}
		return before
	default:
		return u.begin(number, LostStart, at, registerAfter(before, registerWh))
	}
}

// hasPassed reports whether a message without an id is a repeat, from this session or an earlier one. The register
// tells better than the time, which may have been replaced on arrival.
func (s *Session) hasPassed(registerWh ocpp.Value, at time.Time) bool {
	if !registerWh.Known || s.LastWh == nil {
		return s.StopReceived && !at.After(s.Ended)
	}
	return registerWh.Number < *s.LastWh && at.Sub(s.ReadAt) < ReplayAge ||
		registerWh.Number == *s.LastWh && s.StopReceived && at.Sub(s.Ended) < time.Minute
}

// registerAfter is the best first register for a session whose start was lost: where the one before it stopped.
func registerAfter(before *Session, readingWh ocpp.Value) ocpp.Value {
	if before != nil && before.LastWh != nil && readingWh.Known && *before.LastWh <= readingWh.Number {
		return ocpp.Known(*before.LastWh)
	}
	return readingWh
}
