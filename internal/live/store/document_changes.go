package store

import (
	"context"
	"database/sql"
	"errors"
)

// ChangeDocuments stores documents in order, all or none. One without JSON is deleted. Without sync it does not wait
// for the disk: the change survives a crash of the process at once, and a loss of power after the next other write.
func (s *Store) ChangeDocuments(ctx context.Context, documents []Document, sync bool) (err error) {
	conn, err := s.writer.Conn(ctx)
	if err != nil {
		return err
	}
	defer conn.Close()
	if !sync {
		if _, err := conn.ExecContext(ctx, "PRAGMA synchronous = NORMAL"); err != nil {
			return err
		}
		defer func() {
			_, failure := conn.ExecContext(context.WithoutCancel(ctx), "PRAGMA synchronous = FULL")
			err = errors.Join(err, failure)
		}()
	}
	return changeDocuments(context.WithoutCancel(ctx), conn, documents)
}

func changeDocuments(ctx context.Context, conn *sql.Conn, documents []Document) error {
	tx, err := conn.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer tx.Rollback() //nolint:errcheck // After a commit it has nothing to do.
	for _, d := range documents {
		if d.JSON == "" {
			_, err = tx.ExecContext(ctx, "DELETE FROM documents WHERE kind = ? AND name = ?", d.Kind, d.Name)
		} else {
			_, err = tx.ExecContext(ctx, "REPLACE INTO documents ("+documentColumns+") VALUES (?, ?, ?)", d.Kind, d.Name, d.JSON)
		}
		if err != nil {
			return err
		}
	}
	return tx.Commit()
}
