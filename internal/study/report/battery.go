package report

import (
	"fmt"

	"github.com/evenwatt/evenwatt/internal/study"
	"github.com/evenwatt/evenwatt/internal/study/report/page"
	"github.com/evenwatt/evenwatt/internal/study/sim"
	"github.com/evenwatt/evenwatt/internal/text/table"
)

func usesBattery(result *sim.Result) bool {
	return result.Storage.ChargedKWh+result.Storage.DischargedKWh > 0
}

// storageNote says what batteries and discharging vehicles did in a run.
func (s *Subject) storageNote(result *sim.Result) string {
	storage := &result.Storage
	var battery, vehicles string
	if usesBattery(result) {
		earns := "earns " + s.money(storage.Earned)
		if storage.Earned < 0 {
			earns = "loses " + s.money(-storage.Earned)
		}
		battery = fmt.Sprintf("With %s, the battery takes %s kWh and gives back %s, in %s full cycles. Against the same charging without it, it %s over the period, after %s for its wear.",
			called(result.Policy, false), amount(storage.ChargedKWh), amount(storage.DischargedKWh), amount(storage.Cycles), earns, s.money(storage.WearCost))
	} else if len(s.Network.Site().Batteries) > 0 {
		battery = fmt.Sprintf("With %s, the battery stands idle.", called(result.Policy, false))
	}
	if storage.VehiclesKWh >= 0.01 {
		vehicles = fmt.Sprintf("Vehicles give %s kWh back to the site, and are paid %s for their wear.", amount(storage.VehiclesKWh), s.money(storage.VehiclesWearCost))
	}
	return joined(battery, vehicles)
}

// batteryTable has a row for each run, or none where no battery is used.
func (s *Subject) batteryTable(runs []study.Run) *table.Table {
	currency := s.Tariff.Currency
	t := table.New(table.Text("policy"), table.Numbers("battery takes", "kWh"), table.Numbers("gives", "kWh"), table.Numbers("cycles", ""),
		table.Numbers("wear", currency), table.Numbers("earns", currency))
	for _, run := range runs {
		if storage := &run.Storage; usesBattery(run.Result) {
			t.Add(run.Policy, table.Number(storage.ChargedKWh, 0), table.Number(storage.DischargedKWh, 0), table.Number(storage.Cycles, 1),
				table.Number(storage.WearCost, 2), table.Number(storage.Earned, 2))
		}
	}
	return t
}

func (s *Subject) batteryText(lead *sim.Result, runs []study.Run) string {
	if t := s.batteryTable(runs); len(t.Rows) > 1 {
		return blocks(t.String(), paragraph(s.storageNote(lead)))
	}
	return paragraph(s.storageNote(lead))
}

func (s *Subject) batterySection(result *sim.Result) page.Section {
	if note := s.storageNote(result); note != "" {
		return page.Section{Title: "Storage", Lead: note}
	}
	return page.Section{}
}

// storageFields are none where nothing can store energy.
func (s *Subject) storageFields(result *sim.Result) record {
	storage := &result.Storage
	if len(s.Network.Site().Batteries) == 0 && *storage == (sim.Storage{}) {
		return nil
	}
	return record{{"storage", record{
		{"charged_kwh", storage.ChargedKWh}, {"discharged_kwh", storage.DischargedKWh}, {"cycles", storage.Cycles}, {"wear_cost", storage.WearCost},
		{"refill_cost", storage.RefillCost}, {"earned", storage.Earned}, {"vehicles_kwh", storage.VehiclesKWh}, {"vehicles_wear_cost", storage.VehiclesWearCost},
	}}}
}

// details are what JSON has of a run beyond its measures.
func (s *Subject) details(result *sim.Result) record {
	return append(s.storageFields(result), field{"months", monthRecords(result)}, field{"shortfalls", s.shortfallRecords(result)})
}
