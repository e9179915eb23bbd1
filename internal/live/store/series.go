package store

import (
	"context"
	"database/sql"
	"time"
)

// Reading is one report from a charger's meter, kept as evidence for a session's energy. What it did not measure is nil.
type Reading struct {
	At             time.Time
	SessionID      int64
	RegisterWh, KW *float64
}

const readingColumns = "at, session_id, register_wh, kw"

func (r *Reading) fields() []any { return []any{millis{&r.At}, &r.SessionID, &r.RegisterWh, &r.KW} }

// Minute holds the site's means over the minute that starts At, or over a longer step where it is read back so.
type Minute struct {
	At                 time.Time
	ChargingKW, BaseKW float64
	PricePerKWh        float64
	// LimitKW is nil where nothing limited the site's total.
	LimitKW *float64
}

const minuteColumns = "at, charging_kw, base_kw, price, limit_kw"

func (m *Minute) fields() []any {
	return []any{millis{&m.At}, &m.ChargingKW, &m.BaseKW, &m.PricePerKWh, &m.LimitKW}
}

// Minutes returns the site's past in [from, to), as means over steps of a minute or more. Steps in which the
// controller did not run are left out.
func (s *Store) Minutes(ctx context.Context, from, to time.Time, step time.Duration) (found []Minute, err error) {
	first, end := span(from, to)
	err = s.readers.each(ctx, func(rows *sql.Rows) error {
		found = append(found, Minute{})
		return rows.Scan(found[len(found)-1].fields()...)
	}, `SELECT at / ?1 * ?1 AS step, avg(charging_kw), avg(base_kw), avg(price), min(limit_kw)
		FROM site_minutes WHERE at >= ?2 AND at < ?3 GROUP BY step ORDER BY step`,
		max(step, time.Minute).Milliseconds(), first, end)
	return found, err
}

// Prune deletes readings and minutes from before a time. Sessions and peaks are kept for good.
func (s *Store) Prune(ctx context.Context, before time.Time) error {
	// Small deletes let chargers' messages in between.
	const rowsAtOnce = 5000
	for _, table := range []string{"readings", "site_minutes"} {
		for {
			result, err := s.writer.ExecContext(ctx, "DELETE FROM "+table+
				" WHERE at <= (SELECT max(at) FROM (SELECT at FROM "+table+" WHERE at < ? ORDER BY at LIMIT ?))",
				before.UnixMilli(), rowsAtOnce)
			if err != nil {
				return err
			}
			deleted, err := result.RowsAffected()
			if err != nil {
				return err
			}
			if deleted < rowsAtOnce {
				break
			}
		}
	}
	return nil
}
