package store

import (
	"context"
	"crypto/rand"
	"database/sql"
)

// Document is a small piece of state in JSON, whose shape belongs to the package that names its kind.
type Document struct {
	Kind, Name, JSON string
}

const documentColumns = "kind, name, value"

func (d *Document) fields() []any { return []any{&d.Kind, &d.Name, &d.JSON} }

// Documents returns those of one kind, by name.
func (s *Store) Documents(ctx context.Context, kind string) (found []Document, err error) {
	err = s.readers.each(ctx, func(rows *sql.Rows) error {
		found = append(found, Document{})
		return rows.Scan(found[len(found)-1].fields()...)
	}, "SELECT "+documentColumns+" FROM documents WHERE kind = ? ORDER BY name", kind)
	return found, err
}

// Secret returns the random text kept under a name, which it makes on first use.
func (s *Store) Secret(ctx context.Context, name string) (secret string, err error) {
	err = s.writer.QueryRowContext(ctx, `INSERT INTO documents VALUES ('secret', ?, json_quote(?))
		ON CONFLICT DO UPDATE SET value = value RETURNING value ->> '$'`, name, rand.Text()).Scan(&secret)
	return secret, err
}
