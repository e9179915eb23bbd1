package store

import "context"

// ChangeDocuments stores documents in order, all or none. One without JSON is deleted.
func (s *Store) ChangeDocuments(ctx context.Context, documents []Document) error {
	tx, err := s.writer.BeginTx(ctx, nil)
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
