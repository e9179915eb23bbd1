package store

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"fmt"
	"math"
	"sync"
	"time"
)

// database keeps its statements, since parsing one costs several times as much as running it.
type database struct {
	*sql.DB
	statements sync.Map
}

func (d *database) prepared(ctx context.Context, query string) (*sql.Stmt, error) {
	if known, found := d.statements.Load(query); found {
		return known.(*sql.Stmt), nil
	}
	statement, err := d.PrepareContext(ctx, query)
	if err == nil {
		d.statements.Store(query, statement)
	}
	return statement, err
}

// millis stores a time as milliseconds since 1970, and the zero time as 0.
type millis struct{ *time.Time }

// Value implements driver.Valuer.
func (m millis) Value() (driver.Value, error) {
	if m.IsZero() {
		return int64(0), nil
	}
	return m.UnixMilli(), nil
}

// Scan implements sql.Scanner.
func (m millis) Scan(value any) error {
	count, ok := value.(int64)
	if !ok {
		return fmt.Errorf("a stored time is a %T", value)
	}
	*m.Time = time.Time{}
	if count != 0 {
		*m.Time = time.UnixMilli(count).UTC()
	}
	return nil
}

// span turns a range whose zero ends are open into milliseconds.
func span(from, to time.Time) (int64, int64) {
	if to.IsZero() {
		return from.UnixMilli(), math.MaxInt64
	}
	return from.UnixMilli(), to.UnixMilli()
}

func (d *database) each(ctx context.Context, visit func(*sql.Rows) error, query string, args ...any) error {
	statement, err := d.prepared(ctx, query)
	if err != nil {
		return err
	}
	rows, err := statement.QueryContext(ctx, args...)
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		if err := visit(rows); err != nil {
			return err
		}
	}
	return rows.Err()
}
