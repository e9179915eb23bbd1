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
	err = s.each(ctx, func(rows *sql.Rows) error {
		found = append(found, Document{})
		return rows.Scan(found[len(found)-1].fields()...)
	}, "SELECT "+documentColumns+" FROM documents WHERE kind = ? ORDER BY name", kind)
	return found, err
}

// Secret returns the random text kept under a name, and whether this call made it.
func (s *Store) Secret(ctx context.Context, name string) (secret string, isNew bool, err error) {
	fresh := rand.Text()
	err = s.writer.QueryRowContext(ctx, `INSERT INTO documents VALUES ('secret', ?, json_quote(?))
		ON CONFLICT DO UPDATE SET value = value RETURNING value ->> '$'`, name, fresh).Scan(&secret)
	return secret, secret == fresh, err
}
