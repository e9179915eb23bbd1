package paper

import (
	"io"
	"math"
	"strconv"

	"github.com/evenwatt/evenwatt/internal/text/table"
)

// File is one of the figures and tables that a run leaves behind.
type File struct {
	Name  string
	Write func(*Results, io.Writer) error
}

// Files lists them all.
func Files() []File {
	return []File{
		{"figure-1.png", (*Results).drawFigure1},
		{"figure-1.csv", func(r *Results, w io.Writer) error { return r.writeDays(w, &r.byFleet) }},
		{"figure-2.png", (*Results).drawFigure2},
		{"figure-2.csv", func(r *Results, w io.Writer) error { return r.writeDays(w, &r.byChargers) }},
		{"cost-against-wear.png", (*Results).drawCostAgainstWear},
		{"cost-against-wear.csv", func(r *Results, w io.Writer) error { return r.writeDays(w, &r.byWear) }},
		{"assumptions.csv", func(r *Results, w io.Writer) error { return r.writeDays(w, &r.byAssumption) }},
	}
}

func numberColumns(titles ...string) []table.Column {
	columns := make([]table.Column, len(titles))
	for i, title := range titles {
		columns[i] = table.Numbers(title, "")
	}
	return columns
}

// writeDays writes a row for each point, policy and seed.
func (r *Results) writeDays(w io.Writer, e *experiment) error {
	t := table.New(append([]table.Column{table.Text("tariff"), table.Text("reading"), table.Text("policy")},
		numberColumns("vehicles", "chargers", "sigma", "seed", "requested_kwh", "delivered_kwh", "energy_cost", "wear_kw2h", "slots_used")...)...)
	for _, point := range e.points {
		for _, name := range e.policies {
			for i, o := range r.outcomes[point.under(name).canonical()] {
				t.Add(point.tariff.Name, string(point.reading), name, strconv.Itoa(point.vehicles), strconv.Itoa(point.chargers),
					table.Plain(point.wear), strconv.FormatUint(r.FirstSeed+uint64(i), 10),
					table.Plain(o.requestedKWh), table.Plain(o.deliveredKWh), table.Plain(o.cost), table.Plain(o.wear), table.Plain(o.slotsUsed))
			}
		}
	}
	return t.WriteCSV(w)
}

// claimRecord is a claim for programs. A percentage that has no value is nil.
type claimRecord struct {
	Figure         int      `json:"figure"`
	Measure        string   `json:"measure"`
	At             string   `json:"at"`
	Reproduced     string   `json:"reproduced"`
	Published      *float64 `json:"published_percent"`
	BPCS           *float64 `json:"bpcs_percent"`
	BPCSDeviation  *float64 `json:"bpcs_sd_percent"`
	Smart          *float64 `json:"smart_percent"`
	SmartDeviation *float64 `json:"smart_sd_percent"`
	Hindsight      *float64 `json:"hindsight_percent"`
}

func (r *Results) claimRecords() []claimRecord {
	percent := func(share float64) *float64 {
		if math.IsNaN(share) || math.IsInf(share, 0) {
			return nil
		}
		return new(table.Round(100 * share))
	}
	var records []claimRecord
	for _, c := range r.claims() {
		records = append(records, claimRecord{
			c.figure, c.what, c.where, c.verdict(), percent(c.published), percent(c.bpcs.mean()), percent(c.bpcs.deviation()),
			percent(c.smart.mean()), percent(c.smart.deviation()), percent(c.bound.mean()),
		})
	}
	return records
}

// JSON has our percentages beside the published ones, and the options that they rest on.
func (r *Results) JSON() any {
	return struct {
		Tariff  string        `json:"tariff"`
		Reading Reading       `json:"reading"`
		Sigma   float64       `json:"sigma"`
		Seed    uint64        `json:"seed"`
		Seeds   int           `json:"seeds"`
		Results []claimRecord `json:"results"`
	}{r.Tariff.Name, r.Reading, table.Round(r.Wear), r.FirstSeed, r.Seeds, r.claimRecords()}
}

// CSV has the rows of JSON's results.
func (r *Results) CSV() *table.Table {
	t := table.New(append([]table.Column{table.Numbers("figure", ""), table.Text("measure"), table.Text("at"), table.Text("reproduced")},
		numberColumns("published_percent", "bpcs_percent", "bpcs_sd_percent", "smart_percent", "smart_sd_percent", "hindsight_percent")...)...)
	for _, c := range r.claimRecords() {
		cells := []string{strconv.Itoa(c.Figure), c.Measure, c.At, c.Reproduced}
		for _, percent := range []*float64{c.Published, c.BPCS, c.BPCSDeviation, c.Smart, c.SmartDeviation, c.Hindsight} {
			cell := ""
			if percent != nil {
				cell = table.Plain(*percent)
			}
			cells = append(cells, cell)
		}
		t.Add(cells...)
	}
	return t
}
