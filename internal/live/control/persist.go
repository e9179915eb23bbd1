package control

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/live/store"
	"github.com/evenwatt/evenwatt/internal/model"
)

// The kinds of stored document.
const (
	chargerKind = "charger"
	peaksKind   = "peaks"
	limitKind   = "temporary_limit"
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

// unsaved is what has changed since the last write began.
type unsaved struct {
	sessions  map[int64]*session
	chargers  map[string]*charger
	documents map[[2]string]any
	readings  []store.Reading
	minutes   []store.Minute
}

func (u *unsaved) addSession(s *session)  { put(&u.sessions, s.ID, s) }
func (u *unsaved) addCharger(ch *charger) { put(&u.chargers, ch.spec.ID, ch) }
func (u *unsaved) addDocument(kind, name string, value any) {
	put(&u.documents, [2]string{kind, name}, value)
}

func put[Key comparable, Value any](m *map[Key]Value, key Key, value Value) {
	if *m == nil {
		*m = map[Key]Value{}
	}
	(*m)[key] = value
}

// under returns the older changes with the newer on top.
func under[Key comparable, Value any](older, newer map[Key]Value) map[Key]Value {
	if older == nil {
		return newer
	}
	maps.Copy(older, newer)
	return older
}

// chargerDocument is a charger as it is stored.
type chargerDocument struct {
	dossier
	Outlets []allowance `json:"outlets"`
}

// document counts the call in flight among what may be installed.
func (ch *charger) document() chargerDocument {
	document := chargerDocument{dossier: ch.dossier}
	cmd := ch.pending
	if cmd != nil && cmd.kind == sendDefault {
		document.Fallbacks = withFallback(document.Fallbacks, cmd.fallback)
	}
	for _, o := range ch.outlets {
		stored := o.allowance
		if cmd != nil && cmd.outlet == o {
			stored.Grants = withGrant(stored.Grants, cmd.grant, cmd.sentAt)
		}
		document.Outlets = append(document.Outlets, stored)
	}
	return document
}

func (u *unsaved) batch() (*store.Batch, error) {
	batch := &store.Batch{Readings: u.readings, Minutes: u.minutes}
	for _, s := range u.sessions {
		batch.Sessions = append(batch.Sessions, s.Session)
	}
	for id, ch := range u.chargers {
		u.addDocument(chargerKind, id, ch.document())
	}
	for key, value := range u.documents {
		text, err := json.Marshal(value)
		if err != nil {
			return nil, err
		}
		batch.Documents = append(batch.Documents, store.Document{Kind: key[0], Name: key[1], JSON: string(text)})
	}
	return batch, nil
}

// commit returns once every change made before the call is stored. Callers queue while one write is under way,
// and the first of them then writes for all, so many chargers share each sync of the disk.
func (c *Controller) commit(ctx context.Context) error {
	needed := c.writesBegun.Load() + 1
	c.committing.Lock()
	defer c.committing.Unlock()
	if c.lastWritten >= needed {
		return nil
	}
	c.mu.Lock()
	write, taken := c.writesBegun.Add(1), c.unsaved
	c.unsaved = unsaved{}
	batch, err := taken.batch()
	c.mu.Unlock()
	if err == nil {
		if batch.IsEmpty() {
			c.lastWritten = write
			return nil
		}
		err = c.records.Write(context.WithoutCancel(ctx), batch)
	}

	c.mu.Lock()
	defer c.mu.Unlock()
	if (err == nil) != (c.storeErr == nil) {
		c.replan()
	}
	if c.storeErr = err; err == nil {
		c.lastWritten = write
		return nil
	}
	// All but the minutes, which are only for the chart and would pile up, is tried again.
	c.unsaved.sessions = under(taken.sessions, c.unsaved.sessions)
	c.unsaved.chargers = under(taken.chargers, c.unsaved.chargers)
	c.unsaved.documents = under(taken.documents, c.unsaved.documents)
	c.unsaved.readings = slices.Concat(taken.readings, c.unsaved.readings)
	return fmt.Errorf("storing: %w", err)
}

// restore carries on from the store. Every charger starts offline, and counts at what it was last allowed.
func (c *Controller) restore(ctx context.Context) (err error) {
	now := c.Now()
	if err := eachDocument(ctx, c.records, chargerKind, func(id string, document chargerDocument) {
		if ch := c.byID[id]; ch != nil {
			ch.dossier = document.dossier
			ch.grow(len(document.Outlets))
			for i, stored := range document.Outlets {
				ch.outlets[i].allowance = stored
			}
			ch.rewire()
		}
	}); err != nil {
		return err
	}
	if err := eachDocument(ctx, c.records, limitKind, func(_ string, limit *TemporaryLimit) { c.limit = limit }); err != nil {
		return err
	}
	if err := eachDocument(ctx, c.records, peaksKind, func(month string, stored peaks) {
		if month == c.monthOf(now) {
			c.tally.peaks = stored
		}
	}); err != nil {
		return err
	}
	minutes, err := c.records.Minutes(ctx, now.Truncate(model.DemandWindow), now, time.Minute)
	if err != nil {
		return err
	}
	c.tally.upTo = now
	for _, minute := range minutes {
		c.tally.windowKWh += (minute.ChargingKW + minute.BaseKW) * time.Minute.Hours()
	}
	if c.lastSessionID, err = c.records.LastSessionID(ctx); err != nil {
		return err
	}
	open, err := c.records.OpenSessions(ctx)
	for i := range open {
		c.resume(&session{Session: open[i]})
	}
	return err
}

func (c *Controller) resume(s *session) {
	var o *outlet
	if ch := c.byID[s.Charger]; ch != nil {
		o = c.outletOf(ch, s.Connector)
	}
	if o == nil {
		c.end(s, s.ReadAt)
		return
	}
	c.open(s, o)
	if s.EnergyKWh > 0 {
		s.starts = 1
	}
	// The scheduler keeps a running vehicle running, if it is told which are.
	if last := len(o.Grants) - 1; last >= 0 && o.Grants[last].Transaction == s.Transaction {
		s.setting, s.targetKW = o.Grants[last], o.Grants[last].KW
	}
}

func eachDocument[Value any](ctx context.Context, from records, kind string, visit func(name string, value Value)) error {
	documents, err := from.Documents(ctx, kind)
	if err != nil {
		return err
	}
	for _, document := range documents {
		var value Value
		if err := json.Unmarshal([]byte(document.JSON), &value); err != nil {
			return fmt.Errorf("%s %q: %w", kind, document.Name, err)
		}
		visit(document.Name, value)
	}
	return nil
}
