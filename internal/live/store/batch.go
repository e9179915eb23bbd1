package store

import (
	"context"
	"database/sql"
	"strings"
)

// Batch is a set of records that are stored together or not at all. Each replaces any with the same key, so
// writing one twice changes nothing.
type Batch struct {
	Sessions  []Session
	Readings  []Reading
	Minutes   []Minute
	Documents []Document
}

// IsEmpty reports whether there is nothing to write.
func (b *Batch) IsEmpty() bool {
	return len(b.Sessions)+len(b.Readings)+len(b.Minutes)+len(b.Documents) == 0
}

// Write stores a batch, and returns once it is on the disk.
func (s *Store) Write(ctx context.Context, batch *Batch) error {
	tx, err := s.writer.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer tx.Rollback() //nolint:errcheck // After a commit it has nothing to do.
	if err := replace(ctx, tx, "sessions", sessionColumns, batch.Sessions, (*Session).fields); err != nil {
		return err
	}
	if err := replace(ctx, tx, "readings", readingColumns, batch.Readings, (*Reading).fields); err != nil {
		return err
	}
	if err := replace(ctx, tx, "site_minutes", minuteColumns, batch.Minutes, (*Minute).fields); err != nil {
		return err
	}
	if err := replace(ctx, tx, "documents", documentColumns, batch.Documents, (*Document).fields); err != nil {
		return err
	}
	return tx.Commit()
}

func replace[Record any](ctx context.Context, tx *sql.Tx, table, columns string, records []Record, fields func(*Record) []any) error {
	if len(records) == 0 {
		return nil
	}
	marks := "?" + strings.Repeat(", ?", strings.Count(columns, ","))
	statement, err := tx.PrepareContext(ctx, "REPLACE INTO "+table+" ("+columns+") VALUES ("+marks+")")
	if err != nil {
		return err
	}
	defer statement.Close()
	for i := range records {
		if _, err := statement.ExecContext(ctx, fields(&records[i])...); err != nil {
			return err
		}
	}
	return nil
}
