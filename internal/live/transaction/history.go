package transaction

import (
	"fmt"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/live/store"
)

// Query returns what has to be looked up before the message can be applied, or nil if nothing has.
// Repeats and replays are recognised among those sessions.
func (ch *Charger) Query(event ocpp.Event, now time.Time) *store.SessionQuery {
	switch event := event.(type) {
	case ocpp.Start:
		return ch.queryOn(event.Outlet, startKey(event), event.Transaction, Believable(event.At, now))
	case ocpp.Meter:
		if len(event.Readings) == 0 || event.Transaction == "" || event.Transaction != LostStart && ch.isRunningOn(event.Outlet, event.Transaction) {
			return nil
		}
		return ch.queryOn(event.Outlet, "", event.Transaction, Believable(event.Readings[0].At, now))
	case ocpp.Stop:
		at := Believable(event.At, now)
		query := &store.SessionQuery{Charger: ch.ID, Transaction: event.Transaction, Before: []time.Time{at, at.Add(-time.Millisecond)}}
		for number := range len(ch.connectors) + 1 {
			query.Connectors = append(query.Connectors, number)
		}
		return query
	}
	return nil
}

func (ch *Charger) queryOn(outlet int, startKey, transaction string, at time.Time) *store.SessionQuery {
	return &store.SessionQuery{
		Charger: ch.ID, StartKey: startKey, Transaction: transaction, Connectors: []int{ch.numberOf(outlet)}, Before: []time.Time{at},
	}
}

// numberOf takes a transaction that names no connector to be on the only one.
func (ch *Charger) numberOf(outlet int) int {
	if outlet == 0 && len(ch.connectors) == 1 {
		return 1
	}
	return outlet
}

// startKey is the same for a start message and its repeats. It is stored, so its form must not change.
func startKey(event ocpp.Start) string {
	return fmt.Sprintf("%d %d %g %q %q", event.Outlet, event.At.UnixMilli(), event.EnergyWh.Number, event.Tag, event.Transaction)
}

// isRunningOn reports whether the transaction runs on the connector, or for 0 on any.
func (ch *Charger) isRunningOn(number int, id string) bool {
	if s := ch.Running(number); s != nil {
		return s.Transaction == id
	}
	return number == 0 && ch.runningByID(id) != nil
}

func (ch *Charger) runningByID(id string) *Session {
	for _, c := range ch.connectors {
		if c.running != nil && c.running.Transaction == id {
			return c.running
		}
	}
	return nil
}

// history is the sessions that a message is matched against: the running ones, and those that its Query found.
type history []*Session

func (ch *Charger) history(found []store.Session) (h history) {
	for _, c := range ch.connectors {
		if c.running != nil {
			h = append(h, c.running)
		}
	}
	for _, record := range found {
		if !slices.ContainsFunc(h, func(s *Session) bool { return s.ID == record.ID }) {
			h = append(h, &Session{Session: record, stored: record})
		}
	}
	return h
}

func (h history) newest(matches func(*Session) bool) (found *Session) {
	for _, s := range h {
		if matches(s) && (found == nil || s.isRunning || !found.isRunning && s.ID > found.ID) {
			found = s
		}
	}
	return found
}

func (h history) byStartKey(key string) *Session {
	return h.newest(func(s *Session) bool { return s.StartKey == key })
}

func (h history) byID(transaction string) *Session {
	return h.newest(func(s *Session) bool { return s.Transaction == transaction })
}

// before returns the last session that had started on a connector by a time. Stored times are whole milliseconds.
func (h history) before(connector int, at time.Time) (found *Session) {
	for _, s := range h {
		started := s.Started.UnixMilli()
		if s.Connector != connector || started > at.UnixMilli() {
			continue
		}
		if found == nil || started > found.Started.UnixMilli() || started == found.Started.UnixMilli() && s.ID > found.ID {
			found = s
		}
	}
	return found
}
