package store

import (
	"context"
	"encoding/csv"
	"io"
	"math"
	"strconv"
	"time"

	"github.com/evenwatt/evenwatt/internal/text/table"
)

// ExportCSV writes finished sessions, oldest first, in the form that plan and simulate read. Times are in zone.
func (s *Store) ExportCSV(ctx context.Context, w io.Writer, filter SessionFilter, zone *time.Location) error {
	out := csv.NewWriter(w)
	header := []string{"id", "charger", "arrival", "departure", "energy_kwh", "max_kw", "stated_departure", "driver", "stated_energy_kwh"}
	if err := out.Write(header); err != nil {
		return err
	}
	stamp := func(t time.Time) string { return t.In(zone).Format(time.RFC3339) }
	from, to := span(filter.From, filter.To)
	err := s.readers.eachSession(ctx, func(session *Session) error {
		var maxKW, statedDeparture, statedKWh string
		// The energy must fit into the stay, also where the charger never reported its power.
		if hours := session.Ended.Sub(session.Started).Hours(); session.PeakKW > 0 && hours > 0 {
			maxKW = thousandths(max(session.PeakKW, session.EnergyKWh/hours))
		}
		if session.Request.Departure.After(session.Started) {
			statedDeparture = stamp(session.Request.Departure)
		}
		if session.Request.EnergyKWh > 0 {
			statedKWh = thousandths(session.Request.EnergyKWh)
		}
		return out.Write([]string{
			strconv.FormatInt(session.ID, 10), table.SpreadsheetText(session.Charger),
			stamp(session.Started), stamp(session.Ended), thousandths(session.EnergyKWh), maxKW,
			statedDeparture, table.SpreadsheetText(session.Vehicle), statedKWh,
		})
	}, endedWithin+" ORDER BY started_at, id", from, to)
	if err != nil {
		return err
	}
	out.Flush()
	return out.Error()
}

func thousandths(value float64) string {
	return strconv.FormatFloat(math.Round(value*1000)/1000, 'f', -1, 64)
}
