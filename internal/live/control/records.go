package control

import (
	"context"
	"errors"
	"time"

	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/live/store"
	"github.com/evenwatt/evenwatt/internal/live/transaction"
)

// records is the part of store.Store that the loop rests on.
type records interface {
	Write(ctx context.Context, batch *store.Batch) error
	Documents(ctx context.Context, kind string) ([]store.Document, error)
	Minutes(ctx context.Context, from, to time.Time, step time.Duration) ([]store.Minute, error)
	OpenSessions(ctx context.Context) ([]store.Session, error)
	EndedSessions(ctx context.Context, filter store.SessionFilter, limit, offset int) ([]store.Session, error)
	LastSessionID(ctx context.Context) (int64, error)
	SessionByTransaction(ctx context.Context, charger, transaction string) (*store.Session, error)
	SessionByStartKey(ctx context.Context, charger, startKey string) (*store.Session, error)
	SessionBefore(ctx context.Context, charger string, connector int, at time.Time) (*store.Session, error)
}

// readStored reads what a core carries on from.
func readStored(ctx context.Context, from records, now time.Time) (*core.Stored, error) {
	var stored core.Stored
	for _, kind := range core.DocumentKinds() {
		documents, err := from.Documents(ctx, kind)
		if err != nil {
			return nil, err
		}
		stored.Documents = append(stored.Documents, documents...)
	}
	var errs [3]error
	stored.Minutes, errs[0] = from.Minutes(ctx, now.Add(-time.Hour), now, time.Minute)
	stored.OpenSessions, errs[1] = from.OpenSessions(ctx)
	stored.LastSessionID, errs[2] = from.LastSessionID(ctx)
	return &stored, errors.Join(errs[:]...)
}

// lookUp answers a query of the core's.
func lookUp(ctx context.Context, in records, query *transaction.Query) (found []store.Session, err error) {
	add := func(s *store.Session, lookUpErr error) {
		if err = errors.Join(err, lookUpErr); s != nil {
			found = append(found, *s)
		}
	}
	if query.StartKey != "" {
		add(in.SessionByStartKey(ctx, query.Charger, query.StartKey))
	}
	if query.Transaction != "" {
		add(in.SessionByTransaction(ctx, query.Charger, query.Transaction))
	}
	for _, connector := range query.Connectors {
		for _, at := range query.Before {
			add(in.SessionBefore(ctx, query.Charger, connector, at))
		}
	}
	return found, err
}
