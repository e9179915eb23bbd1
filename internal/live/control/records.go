package control

import (
	"context"
	"errors"
	"time"

	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/live/store"
)

// records is the part of store.Store that the loop rests on.
type records interface {
	Write(ctx context.Context, batch *store.Batch) error
	Documents(ctx context.Context, kind string) ([]store.Document, error)
	Minutes(ctx context.Context, from, to time.Time, step time.Duration) ([]store.Minute, error)
	OpenSessions(ctx context.Context) ([]store.Session, error)
	EndedSessions(ctx context.Context, filter store.SessionFilter, limit, offset int) ([]store.Session, error)
	LastSessionID(ctx context.Context) (int64, error)
	FindSessions(ctx context.Context, query *store.SessionQuery) ([]store.Session, error)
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
