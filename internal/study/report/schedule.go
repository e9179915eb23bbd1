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
}

// WriteSchedules writes the CSV "policy,id,start,end,kw", with times on the given clock.
func WriteSchedules(w io.Writer, sessions []model.Session, zone *time.Location, schedules ...Schedule) error {
	out := csv.NewWriter(w)
	if err := out.Write([]string{"policy", "id", "start", "end", "kw"}); err != nil {
		return err
	}
	stamp := func(at time.Time) string { return at.In(zone).Format(time.RFC3339Nano) }
	for _, schedule := range schedules {
		for row := range schedule.Rows {
			if table.Round(row.KW) == 0 {
				continue
			}
			id := table.SpreadsheetText(sessions[row.Session].ID)
			if err := out.Write([]string{schedule.Policy, id, stamp(row.Start), stamp(row.End), table.Plain(row.KW)}); err != nil {
				return err
			}
		}
	}
	out.Flush()
	return out.Error()
}
