package store

import (
	"context"
	"database/sql"
	"strings"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

// Session is the record of one transaction.
type Session struct {
	ID        int64
	Charger   string
	Connector int
	// Transaction is the charger's name for the session.
	Transaction string
	// StartKey recognises a start message that is sent again; it is empty if none arrived.
	StartKey string
	Tag      string
	// Received is when the session was first heard of, on our clock. Started and Ended are on the charger's.
	Received, Started time.Time
	// Ended is zero while the session lasts.
	Ended time.Time
	// StopReceived is false for an end that is only presumed, which a late stop message may correct.
	StopReceived bool
	// FirstWh and LastWh are the charger's energy register, where known; ReadAt is the time of the latter.
	FirstWh, LastWh *float64
	ReadAt          time.Time
	EnergyKWh       float64
	// PeakKW is the most that the vehicle was seen to draw.
	PeakKW float64
	// Cost is that of the energy; UncontrolledCost is that of the same energy at full power from the start.
	Cost, UncontrolledCost float64
	Request                model.Request
	Mode                   model.Mode
	// Claim identifies the driver who may change the session; it is empty until one does.
	Claim string
	// Vehicle is the id of the known vehicle, or empty. Priority is this session's own, or 0.
	Vehicle  string
	Priority float64
	// DoubtfulKWh is energy that the register claims, but the charger cannot have delivered.
	DoubtfulKWh float64
}

const sessionColumns = `id, charger, connector, transaction_id, start_key, tag, received_at, started_at, ended_at,
	stop_received, first_wh, last_wh, read_at, energy_kwh, peak_kw, cost, uncontrolled_cost,
	request_source, request_departure, request_kwh, mode, claim, vehicle, priority, doubtful_kwh`

// fields lists the session in the order of sessionColumns, both for writing and for scanning.
func (s *Session) fields() []any {
	return []any{
		&s.ID, &s.Charger, &s.Connector, &s.Transaction, &s.StartKey, &s.Tag,
		millis{&s.Received}, millis{&s.Started}, millis{&s.Ended},
		&s.StopReceived, &s.FirstWh, &s.LastWh, millis{&s.ReadAt}, &s.EnergyKWh, &s.PeakKW, &s.Cost, &s.UncontrolledCost,
		&s.Request.Source, millis{&s.Request.Departure}, &s.Request.EnergyKWh, &s.Mode, &s.Claim,
		&s.Vehicle, &s.Priority, &s.DoubtfulKWh,
	}
}

func (d *database) eachSession(ctx context.Context, visit func(*Session) error, clauses string, args ...any) error {
	return d.each(ctx, func(rows *sql.Rows) error {
		var session Session
		if err := rows.Scan(session.fields()...); err != nil {
			return err
		}
		return visit(&session)
	}, "SELECT "+sessionColumns+" FROM sessions "+clauses, args...)
}

func (d *database) sessions(ctx context.Context, clauses string, args ...any) (found []Session, err error) {
	err = d.eachSession(ctx, func(session *Session) error {
		found = append(found, *session)
		return nil
	}, clauses, args...)
	return found, err
}

// OpenSessions returns the sessions that have not ended, oldest first.
func (s *Store) OpenSessions(ctx context.Context) ([]Session, error) {
	return s.readers.sessions(ctx, "WHERE ended_at = 0 ORDER BY id")
}

// LastSessionID returns the highest id in use, or 0.
func (s *Store) LastSessionID(ctx context.Context) (id int64, err error) {
	err = s.readers.QueryRowContext(ctx, "SELECT coalesce(max(id), 0) FROM sessions").Scan(&id)
	return id, err
}

// SessionByID returns a session, or nil.
func (s *Store) SessionByID(ctx context.Context, id int64) (*Session, error) {
	found, err := s.finder.sessions(ctx, "WHERE id = ?", id)
	if len(found) == 0 {
		return nil, err
	}
	return &found[0], err
}

// SessionQuery names some of a charger's sessions.
type SessionQuery struct {
	Charger string
	// StartKey and Transaction each ask for the newest session that has it, unless they are empty.
	StartKey, Transaction string
	// For each of Connectors and each of Before, the last session that had started by then is asked for.
	Connectors []int
	Before     []time.Time
}

// FindSessions answers a query. It is one statement, since running one costs more than the search itself.
func (s *Store) FindSessions(ctx context.Context, query *SessionQuery) ([]Session, error) {
	var parts []string
	args := []any{query.Charger}
	ask := func(condition string, values ...any) {
		parts, args = append(parts, "(SELECT id FROM sessions WHERE charger = ?1 AND "+condition+" id DESC LIMIT 1)"), append(args, values...)
	}
	if query.StartKey != "" {
		ask("start_key = ? ORDER BY", query.StartKey)
	}
	if query.Transaction != "" {
		ask("transaction_id = ? ORDER BY", query.Transaction)
	}
	for _, connector := range query.Connectors {
		for _, at := range query.Before {
			ask("connector = ? AND started_at <= ? ORDER BY started_at DESC,", connector, at.UnixMilli())
		}
	}
	return s.finder.sessions(ctx, "WHERE id IN ("+strings.Join(parts, ", ")+")", args...)
}

// SessionFilter chooses sessions by their start, in [From, To). A zero time leaves that side open.
type SessionFilter struct {
	From, To time.Time
}

const endedWithin = "WHERE ended_at != 0 AND started_at >= ? AND started_at < ?"

// EndedSessions returns a page of finished sessions, newest first.
func (s *Store) EndedSessions(ctx context.Context, filter SessionFilter, limit, offset int) ([]Session, error) {
	from, to := span(filter.From, filter.To)
	return s.readers.sessions(ctx, endedWithin+" ORDER BY started_at DESC, id DESC LIMIT ? OFFSET ?", from, to, limit, offset)
}

// Totals adds up finished sessions.
type Totals struct {
	Sessions                          int
	EnergyKWh, Cost, UncontrolledCost float64
}

// Totals adds up the finished sessions that the filter chooses.
func (s *Store) Totals(ctx context.Context, filter SessionFilter) (t Totals, err error) {
	from, to := span(filter.From, filter.To)
	err = s.readers.QueryRowContext(ctx,
		"SELECT count(*), total(energy_kwh), total(cost), total(uncontrolled_cost) FROM sessions "+endedWithin, from, to,
	).Scan(&t.Sessions, &t.EnergyKWh, &t.Cost, &t.UncontrolledCost)
	return t, err
}
