package transaction

import (
	"cmp"
	"math"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/model"
)

// Stop ends a session for good. It returns that session, or nil for a repeat.
func (u *Update) Stop(event ocpp.Stop) *Session {
	at := Believable(event.At, u.Now)
	var s *Session
	if event.Transaction != LostStart {
		s = u.sessionOfStop(event, at)
	}
	if s == nil || s.isOutlivedBy(event.EnergyWh, at) {
		s = u.sessionOfStrayStop(event, at)
	}
	// Where every transaction has the same id, the stop of an earlier one may be repeated.
	isEarlier := s.isRunning && at.Before(model.Later(s.Started, s.ReadAt)) && event.EnergyWh.Known && s.FirstWh != nil && event.EnergyWh.Number <= *s.FirstWh
	if s.StopReceived || isEarlier {
		return nil
	}
	if event.EnergyWh.Known {
		u.meter(s, event.EnergyWh.Number, at, true)
	}
	u.charger.End(s, at)
	s.StopReceived = true
	return s
}

// sessionOfStop finds a stop's session by its id. Where that is on another connector too, the register tells which.
func (u *Update) sessionOfStop(event ocpp.Stop, at time.Time) *Session {
	named := u.sessions.byID(event.Transaction)
	if named == nil || event.Outlet == named.Connector || event.EnergyWh.Number == 0 || u.continues(named, event.EnergyWh, at) {
		return named
	}
	// Unless the named one still runs, only a register that is far from its own is another connector's.
	if !named.isRunning && math.Abs(event.EnergyWh.Number-*named.LastWh) < 1000*batteryKWh {
		return named
	}
	return cmp.Or(u.sessions.newest(func(s *Session) bool {
		return s.LastWh != nil && (!s.StopReceived && u.continues(s, event.EnergyWh, at) || s.StopReceived && *s.LastWh == event.EnergyWh.Number && s != named)
	}), named)
}

// sessionOfStrayStop finds the session that a stop with an unknown id most likely ends, or records an orphan.
func (u *Update) sessionOfStrayStop(event ocpp.Stop, at time.Time) *Session {
	justBefore := at.Add(-time.Millisecond)
	var match, repeated, instant, last *Session
	for number := range len(u.charger.connectors) + 1 {
		s := u.sessions.before(number, at)
		if s != nil && s.Started.After(justBefore) && s.Transaction != LostStart && at.Equal(event.At) {
			// It began in the same second, so it is the next session, unless no other has this stop.
			if s.isRunning && event.Transaction != LostStart && s.LastWh != nil && event.EnergyWh == ocpp.Known(*s.LastWh) {
				instant = s
			}
			s = u.sessions.before(number, justBefore)
		}
		if s == nil || event.Outlet != 0 && number != event.Outlet {
			continue
		}
		last = s
		switch {
		case s.StopReceived && s.hasPassed(event.EnergyWh, at):
			repeated = s
		case s.isRunning && event.Transaction != LostStart:
			// A charger may change the id of a running transaction. Only the register can tell that it did.
			if event.EnergyWh.Known && s.LastWh != nil && u.continues(s, event.EnergyWh, at) {
				match = s
			}
		case s.isRunning && s.IsIDConfirmed:
		case s.StopReceived || s.LastWh != nil && event.EnergyWh.Known && *s.LastWh > event.EnergyWh.Number:
		case match == nil || match.LastWh == nil || s.LastWh != nil && *s.LastWh > *match.LastWh:
			match = s
		}
	}
	if s := cmp.Or(match, repeated, instant); s != nil {
		return s
	}
	// The orphan goes on a connector only where that is certain and disturbs no session that may still be running.
	number, firstWh := 0, event.EnergyWh
	if len(u.charger.connectors) == 1 && (last == nil || last.StopReceived) {
		number, firstWh = 1, registerAfter(last, event.EnergyWh)
	}
	orphan := u.add(number, event.Transaction, justBefore)
	if firstWh.Known {
		orphan.FirstWh = &firstWh.Number
	}
	orphan.follow(last)
	return orphan
}
