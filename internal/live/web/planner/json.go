package planner

import (
	"bufio"
	"bytes"
	"encoding/json"
	"io"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/evenwatt/evenwatt/internal/study/report"
	"github.com/evenwatt/evenwatt/internal/text/table"
)

// Request is all that a plan is made from.
type Request struct {
	Sessions    []Session           `json:"sessions" maxItems:"20000"`
	Site        Document            `json:"site,omitempty" doc:"A site file. Without it, each session has its own continuously adjustable charger."`
	Tariff      Document            `json:"tariff,omitempty" doc:"A tariff file or a price series. Without it, a flat price."`
	Files       map[string]Document `json:"files,omitempty" maxProperties:"16" doc:"The files that the site and the tariff refer to, by name."`
	LimitKW     *float64            `json:"limit_kw,omitempty" minimum:"0" doc:"One limit on the total, beside any in the site."`
	SlotMinutes int                 `json:"slot_minutes,omitempty" minimum:"1" maximum:"1440" doc:"15 if left out."`
	Wear        *float64            `json:"wear,omitempty" minimum:"0" doc:"Wear costs wear/2·kW² an hour. The default scales with the tariff."`
	Timezone    string              `json:"timezone,omitempty" maxLength:"64" doc:"For a site or tariff that names none."`
}

// Session is one vehicle's stay.
type Session struct {
	ID        string    `json:"id,omitempty" maxLength:"100" doc:"Its place in the list, from 1, if left out."`
	Arrival   time.Time `json:"arrival"`
	Departure time.Time `json:"departure"`
	EnergyKWh float64   `json:"energy_kwh" minimum:"0"`
	MaxKW     float64   `json:"max_kw,omitempty" exclusiveMinimum:"0" doc:"If left out, all that its charger offers, or with no charger the commands' default."`
	Charger   string    `json:"charger,omitempty" maxLength:"200"`
	Phases    int       `json:"phases,omitempty" minimum:"1" maximum:"3"`
	Priority  float64   `json:"priority,omitempty" exclusiveMinimum:"0" doc:"Weighs its shortfall against the others'; 1 if left out."`
}

// Document is a file's content. It comes as JSON with the file's keys, or as a string that holds its text.
type Document []byte

// UnmarshalJSON takes either form.
func (d *Document) UnmarshalJSON(data []byte) error {
	var text string
	if json.Unmarshal(data, &text) == nil {
		*d = Document(text)
	} else {
		*d = bytes.Clone(data)
	}
	return nil
}

// Schema describes both forms.
func (Document) Schema(huma.Registry) *huma.Schema {
	return &huma.Schema{AnyOf: []*huma.Schema{{Type: huma.TypeObject}, {Type: huma.TypeArray, Items: &huma.Schema{}}, {Type: huma.TypeString}}}
}

// Result is a plan, ready to be written.
type Result struct{ plan report.Plan }

// Answer describes the main keys of what a Result writes. The others are those of the plan command.
type Answer struct {
	Status       string           `json:"status" doc:"optimal, time_limit or round_limit. The plan holds every limit in each case."`
	Objective    float64          `json:"objective" doc:"The cost of energy, demand and wear."`
	Gap          float64          `json:"gap" doc:"The plan is proven to be within this share of the optimum."`
	Rounds       int              `json:"rounds"`
	SolveSeconds float64          `json:"solve_seconds"`
	RequestedKWh float64          `json:"requested_kwh"`
	DeliveredKWh float64          `json:"delivered_kwh"`
	PeakKW       float64          `json:"peak_kw"`
	Shortfalls   []map[string]any `json:"shortfalls" doc:"id, requested_kwh, delivered_kwh, short_kwh, cause and perhaps limit."`
	Notes        []string         `json:"notes" doc:"What was assumed in reading the site and the tariff."`
	Schedule     []Row            `json:"schedule" doc:"Slots without power are left out."`
}

// Row is a session's mean power in a slot.
type Row struct {
	ID    string    `json:"id"`
	Start time.Time `json:"start"`
	End   time.Time `json:"end"`
	KW    float64   `json:"kw"`
}

// WriteJSON writes an Answer. The schedule goes row by row, as it may be far larger than the plan in memory.
func (r *Result) WriteJSON(w io.Writer) error {
	summary, err := json.Marshal(r.plan.JSON())
	if err != nil {
		return err
	}
	// The buffer keeps the first error in writing, and gives it again to the encoder and in the end.
	out := bufio.NewWriter(w)
	encoder := json.NewEncoder(out)
	_, _ = out.Write(append(bytes.TrimSuffix(summary, []byte("}")), `,"notes":`...))
	if err := encoder.Encode(append([]string{}, r.plan.Notes...)); err != nil {
		return err
	}
	_, _ = out.WriteString(`,"schedule":[`)
	separator, zone := "", r.plan.Zone
	for row := range r.plan.Planned.Rows {
		if kw := table.Round(row.KW); kw != 0 {
			_, _ = out.WriteString(separator)
			if err := encoder.Encode(Row{r.plan.Sessions[row.Session].ID, row.Start.In(zone), row.End.In(zone), kw}); err != nil {
				return err
			}
			separator = ","
		}
	}
	_, _ = out.WriteString("]}\n")
	return out.Flush()
}
