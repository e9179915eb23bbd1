package store

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"sync"

	"modernc.org/sqlite"

	"github.com/evenwatt/evenwatt/internal/model"
)

// registerTagKey gives the connections that are opened afterwards model.TagKey, as the SQL function tag_key.
var registerTagKey = sync.OnceValue(func() error {
	return sqlite.RegisterDeterministicScalarFunction("tag_key", 1, func(_ *sqlite.FunctionContext, args []driver.Value) (driver.Value, error) {
		tag, _ := args[0].(string)
		return model.TagKey(tag), nil
	})
})

// Grouping is the column by which sessions are added up.
type Grouping string

// The groupings.
const (
	ByVehicle Grouping = "vehicle"
	ByTag     Grouping = "tag"
)

// Group is the totals of one vehicle or tag. The sessions without one have the key "".
type Group struct {
	Key string
	Totals
}

// TotalsBy adds up the finished sessions that the filter chooses, and returns a page of groups, most energy first.
func (s *Store) TotalsBy(ctx context.Context, by Grouping, filter SessionFilter, limit, offset int) (groups []Group, err error) {
	// Chargers spell one card or Autocharge id in several ways.
	column, grouped := "min(tag)", "tag_key(tag)"
	if by == ByVehicle {
		column, grouped = "vehicle", "vehicle"
	}
	from, to := span(filter.From, filter.To)
	err = s.readers.each(ctx, func(rows *sql.Rows) error {
		groups = append(groups, Group{})
		g := &groups[len(groups)-1]
		return rows.Scan(&g.Key, &g.Sessions, &g.EnergyKWh, &g.Cost, &g.UncontrolledCost)
	}, "SELECT "+column+", count(*), total(energy_kwh), total(cost), total(uncontrolled_cost) FROM sessions "+endedWithin+
		" GROUP BY "+grouped+" ORDER BY 3 DESC, 1 LIMIT ? OFFSET ?", from, to, limit, offset)
	return groups, err
}
