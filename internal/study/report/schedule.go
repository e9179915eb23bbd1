package report

import (
	"encoding/csv"
	"io"
	"iter"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/study/sim"
	"github.com/evenwatt/evenwatt/internal/text/table"
)

// Schedule is the power that one policy gave.
type Schedule struct {
	Policy string
	Rows   iter.Seq[sim.Row]
	// Batteries follow the vehicles.
	Batteries []sim.BatteryRow
}

// WriteSchedules writes the CSV "policy,id,start,end,kw", with times on the given clock.
func WriteSchedules(w io.Writer, sessions []model.Session, zone *time.Location, schedules ...Schedule) error {
	out := csv.NewWriter(w)
	if err := out.Write([]string{"policy", "id", "start", "end", "kw"}); err != nil {
		return err
	}
	stamp := func(at time.Time) string { return at.In(zone).Format(time.RFC3339Nano) }
	write := func(policy, id string, start, end time.Time, kw float64) error {
		if table.Round(kw) == 0 {
			return nil
		}
		return out.Write([]string{table.SpreadsheetText(policy), table.SpreadsheetText(id), stamp(start), stamp(end), table.Plain(kw)})
	}
	for _, schedule := range schedules {
		for row := range schedule.Rows {
			if err := write(schedule.Policy, sessions[row.Session].ID, row.Start, row.End, row.KW); err != nil {
				return err
			}
		}
		for _, row := range schedule.Batteries {
			if err := write(schedule.Policy, row.ID, row.Start, row.End, row.KW); err != nil {
				return err
			}
		}
	}
	out.Flush()
	return out.Error()
}
