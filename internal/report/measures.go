package report

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"

	"github.com/evenwatt/evenwatt/internal/report/table"
	"github.com/evenwatt/evenwatt/internal/sim"
)

// record is a JSON object that keeps its order, or a row of CSV, so that the two always have the same names.
type record []field

// field holds a string, bool, int or float64, or, for JSON alone, a list. A float64 that is not finite has no value.
type field struct {
	key   string
	value any
}

// MarshalJSON writes the fields in order.
func (r record) MarshalJSON() ([]byte, error) {
	pairs := make([][]byte, len(r))
	for i, f := range r {
		if number, is := f.value.(float64); is {
			f.value = json.RawMessage(plainOr(number, "null"))
		}
		value, err := json.Marshal(f.value)
		if err != nil {
			return nil, err
		}
		pairs[i] = fmt.Appendf(nil, "%q:%s", f.key, value)
	}
	return fmt.Appendf(nil, "{%s}", bytes.Join(pairs, []byte(","))), nil
}

func plainOr(number float64, none string) string {
	if math.IsNaN(number) || math.IsInf(number, 0) {
		return none
	}
	return table.Plain(number)
}

// recordTable lays out records that have the same keys.
func recordTable(records ...record) *table.Table {
	t := table.New()
	for i, r := range records {
		var cells []string
		for _, f := range r {
			cell := fmt.Sprint(f.value)
			if number, is := f.value.(float64); is {
				cell = plainOr(number, "")
			}
			cells = append(cells, cell)
			if _, isText := f.value.(string); i == 0 {
				t.Columns = append(t.Columns, table.Column{Title: f.key, Numeric: !isText})
			}
		}
		t.Add(cells...)
	}
	return t
}

func measures(m *sim.Measures) record {
	return record{
		{"requested_kwh", m.RequestedKWh}, {"delivered_kwh", m.DeliveredKWh}, {"fully_served", m.FullyServed},
		{"energy_cost", m.EnergyCost}, {"demand_cost", m.DemandCost}, {"bill", m.Bill}, {"cost_per_kwh", costPerKWh(m)},
		{"peak_kw", m.PeakKW}, {"wear", m.Wear}, {"starts", m.Starts},
	}
}

// costPerKWh has no value where nothing was delivered: a 0 would look like the cheapest.
func costPerKWh(m *sim.Measures) float64 {
	if m.DeliveredKWh == 0 {
		return math.NaN()
	}
	return m.CostPerKWh()
}

// wearIndex is the wear for each kWh delivered, with that of uncontrolled charging as 100. By the kWh, a policy
// earns nothing for the energy that it withholds.
func wearIndex(m, uncontrolled *sim.Measures) float64 {
	return 100 * (m.Wear / m.DeliveredKWh) / (uncontrolled.Wear / uncontrolled.DeliveredKWh)
}
