package control

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/live/store"
)

// writer gathers what the core's steps store, and writes it as one transaction (group commit).
type writer struct {
	records records
	// queued is what no write has taken yet. The controller's lock guards it.
	queued store.Batch
	// isBehind is set from a failed write until the next that succeeds.
	isBehind atomic.Bool
	// Writes are numbered as they take what is queued. writing admits one at a time, and guards lastWritten.
	begun       atomic.Int64
	writing     sync.Mutex
	lastWritten int64
}

func (w *writer) queue(batch *store.Batch) {
	q := &w.queued
	q.Sessions, q.Documents = append(q.Sessions, batch.Sessions...), append(q.Documents, batch.Documents...)
	q.Readings, q.Minutes = append(q.Readings, batch.Readings...), append(q.Minutes, batch.Minutes...)
}

// commit returns once everything that was queued before the call is stored. Callers wait while one write is under
// way, and the first of them then writes for all, so many chargers share each sync of the disk.
func (c *Controller) commit(ctx context.Context) error {
	w := &c.writer
	needed := w.begun.Load() + 1
	w.writing.Lock()
	defer w.writing.Unlock()
	if w.lastWritten >= needed {
		return nil
	}
	c.mu.Lock()
	write, batch := w.begun.Add(1), w.queued
	w.queued = store.Batch{}
	c.mu.Unlock()
	if batch.IsEmpty() {
		w.lastWritten = write
		return nil
	}
	batch.Sessions = lastOfEach(batch.Sessions, func(s *store.Session) int64 { return s.ID })
	batch.Documents = lastOfEach(batch.Documents, func(d *store.Document) [2]string { return [2]string{d.Kind, d.Name} })
	err := w.records.Write(context.WithoutCancel(ctx), &batch)

	c.mu.Lock()
	defer c.mu.Unlock()
	if w.isBehind.Swap(err != nil) || err != nil {
		c.stepLocked(core.Written{Err: err})
	}
	if err == nil {
		w.lastWritten = write
		return nil
	}
	// All is tried again but the minutes, which would pile up.
	newer := w.queued
	w.queued, w.queued.Minutes = batch, nil
	w.queue(&newer)
	return fmt.Errorf("storing: %w", err)
}

// lastOfEach keeps only the newest record of each key, in place.
func lastOfEach[Record any, Key comparable](records []Record, keyOf func(*Record) Key) []Record {
	kept, places := records[:0], map[Key]int{}
	for _, record := range records {
		if i, isKnown := places[keyOf(&record)]; isKnown {
			kept[i] = record
		} else {
			places[keyOf(&record)], kept = len(kept), append(kept, record)
		}
	}
	return kept
}
