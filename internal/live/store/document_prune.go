package store

import "context"

// PruneDocuments deletes the documents of a kind whose names sort before a name, and all but the last of the others
// beyond a count.
func (s *Store) PruneDocuments(ctx context.Context, kind, before string, most int) error {
	_, err := s.writer.ExecContext(ctx, `DELETE FROM documents WHERE kind = ?1 AND (name < ?2
		OR name <= (SELECT name FROM documents WHERE kind = ?1 ORDER BY name DESC LIMIT 1 OFFSET ?3))`, kind, before, most)
	return err
}
