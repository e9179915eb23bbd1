package control

import (
	"context"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/live/store"
)

// memoryRecords stands in for SQLite where a thousand databases would take too long. Some runs of the fault
// simulation use the real one.
type memoryRecords struct {
	// sessions is indexed by id less one.
	sessions  []store.Session
	documents map[[2]string]store.Document
}

func (m *memoryRecords) Write(_ context.Context, batch *store.Batch) error {
	for _, s := range batch.Sessions {
		for int64(len(m.sessions)) < s.ID {
			m.sessions = append(m.sessions, store.Session{})
		}
		s.Started, s.Ended = s.Started.Truncate(time.Millisecond), s.Ended.Truncate(time.Millisecond)
		m.sessions[s.ID-1] = s
	}
	for _, d := range batch.Documents {
		if m.documents == nil {
			m.documents = map[[2]string]store.Document{}
		}
		m.documents[[2]string{d.Kind, d.Name}] = d
	}
	return nil
}

func (m *memoryRecords) Documents(_ context.Context, kind string) (found []store.Document, _ error) {
	for _, d := range m.documents {
		if d.Kind == kind {
			found = append(found, d)
		}
	}
	return found, nil
}

func (m *memoryRecords) Minutes(context.Context, time.Time, time.Time, time.Duration) ([]store.Minute, error) {
	return nil, nil
}

func (m *memoryRecords) OpenSessions(context.Context) ([]store.Session, error) {
	return slices.DeleteFunc(slices.Clone(m.sessions), func(s store.Session) bool { return !s.Ended.IsZero() }), nil
}

func (m *memoryRecords) EndedSessions(context.Context, store.SessionFilter, int, int) ([]store.Session, error) {
	ended := slices.DeleteFunc(slices.Clone(m.sessions), func(s store.Session) bool { return s.Ended.IsZero() })
	slices.Reverse(ended)
	return ended, nil
}

func (m *memoryRecords) LastSessionID(context.Context) (int64, error) {
	return int64(len(m.sessions)), nil
}

func (m *memoryRecords) FindSessions(_ context.Context, query *store.SessionQuery) (found []store.Session, _ error) {
	addLatest := func(isByStart bool, matches func(*store.Session) bool) {
		var latest *store.Session
		for i := range m.sessions {
			if s := &m.sessions[i]; s.Charger == query.Charger && matches(s) && (latest == nil || !isByStart || !s.Started.Before(latest.Started)) {
				latest = s
			}
		}
		if latest != nil {
			found = append(found, *latest)
		}
	}
	addLatest(false, func(s *store.Session) bool { return s.StartKey == query.StartKey && s.StartKey != "" })
	addLatest(false, func(s *store.Session) bool { return s.Transaction == query.Transaction && s.Transaction != "" })
	for _, connector := range query.Connectors {
		for _, at := range query.Before {
			addLatest(true, func(s *store.Session) bool { return s.Connector == connector && !s.Started.After(at) })
		}
	}
	return found, nil
}
