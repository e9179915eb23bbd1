package vehicles

import (
	"encoding/csv"
	"io"
	"strconv"
	"strings"

	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/text/table"
)

// WriteCSV writes vehicles in the form that Read takes.
func WriteCSV(w io.Writer, vehicles []model.Vehicle) error {
	records := [][]string{record(func(k key) string { return string(k) })}
	// Without a byte-order mark, Excel reads names in the machine's own code page.
	records[0][0] = "\ufeff" + records[0][0]
	for i := range vehicles {
		e := NewEntry(&vehicles[i])
		cells := map[key]string{
			"name": e.Name, "tags": strings.Join(e.Tags, "; "), "bay": e.Bay, "connector": number(float64(e.Connector)),
			"battery_kwh": number(e.BatteryKWh), "max_kw": number(e.MaxKW), "phases": number(float64(e.Phases)),
			"priority": number(e.Priority), "margin": e.Margin, "except": strings.Join(e.Except, "; "),
		}
		if len(e.Departs) == 0 {
			e.Departs = []Trip{{}}
		}
		for _, trip := range e.Departs {
			cells["id"], cells["days"], cells["date"], cells["departs"], cells["returns"] = e.ID, trip.Days, trip.Date, trip.At, trip.Returns
			cells["energy_kwh"], cells["soc_percent"] = number(trip.EnergyKWh), number(trip.SoCPercent)
			records = append(records, record(func(k key) string { return table.SpreadsheetText(cells[k]) }))
			clear(cells)
		}
	}
	return csv.NewWriter(w).WriteAll(records)
}

func record(text func(key) string) []string {
	cells := make([]string, len(columns))
	for i, c := range columns {
		cells[i] = text(c.key)
	}
	return cells
}

func number(value float64) string {
	if value == 0 {
		return ""
	}
	return strconv.FormatFloat(value, 'f', -1, 64)
}
