package generate

import (
	"bufio"
	"fmt"
	"io"
	"time"

	"github.com/evenwatt/evenwatt/internal/text/table"
)

// Total is how much was made.
type Total struct {
	Sessions  int
	EnergyKWh float64
}

// WriteCSV writes the site's sessions. Without offsets, their times are read on the clock of any site that studies them.
func (s *Site) WriteCSV(w io.Writer, offsets bool) (Total, error) {
	layout := "2006-01-02T15:04:05"
	if offsets {
		layout = time.RFC3339
	}
	var total Total
	out := bufio.NewWriter(w)
	fmt.Fprintln(out, "id,driver,arrival,departure,energy_kwh,max_kw,stated_departure,stated_energy_kwh")
	for session := range s.Sessions() {
		stated := ","
		if !session.StatedDeparture.IsZero() {
			stated = fmt.Sprintf("%s,%.2f", session.StatedDeparture.Format(layout), session.StatedEnergyKWh)
		}
		_, err := fmt.Fprintf(out, "%s,%s,%s,%s,%.2f,%s,%s\n", session.ID, session.Driver, session.Arrival.Format(layout),
			session.Departure.Format(layout), session.EnergyKWh, table.Plain(session.MaxKW), stated)
		if err != nil {
			return total, err
		}
		total = Total{total.Sessions + 1, total.EnergyKWh + session.EnergyKWh}
	}
	return total, out.Flush()
}
