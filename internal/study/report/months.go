package report

import (
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/billing"
	"github.com/evenwatt/evenwatt/internal/study/report/page"
	"github.com/evenwatt/evenwatt/internal/study/sim"
	"github.com/evenwatt/evenwatt/internal/study/sizing"
	"github.com/evenwatt/evenwatt/internal/text/table"
)

func (s *Subject) coverage() sizing.Coverage { return sizing.CoverageOf(s.Sessions, s.Tariff) }

func billOf(bills []billing.Bill, month string) billing.Bill {
	if i := slices.IndexFunc(bills, func(b billing.Bill) bool { return b.Month == month }); i >= 0 {
		return bills[i]
	}
	return billing.Bill{}
}

// added is what a run adds to a month's bill, with the site's own peak.
func added(result *sim.Result, month string) billing.Bill {
	bill, building := billOf(result.Months, month), billOf(result.BuildingMonths, month)
	bill.ImportKWh, bill.ExportKWh = bill.ImportKWh-building.ImportKWh, bill.ExportKWh-building.ExportKWh
	bill.EnergyCost, bill.DemandCost = bill.EnergyCost-building.EnergyCost, bill.DemandCost-building.DemandCost
	return bill
}

func monthRecords(result *sim.Result) []record {
	records := []record{}
	for _, month := range result.Months {
		bill := added(result, month.Month)
		records = append(records, record{
			{"month", bill.Month}, {"bought_kwh", bill.ImportKWh}, {"solar_kwh", -bill.ExportKWh}, {"peak_kw", bill.PeakKW},
			{"energy_cost", bill.EnergyCost}, {"demand_cost", bill.DemandCost},
		})
	}
	return records
}

// monthSection lays out a run's bills beside a baseline's, so that a reader can check the sums.
func (s *Subject) monthSection(result, baseline *sim.Result, lead string) page.Section {
	currency, hasSolar := s.Tariff.Currency, len(s.Network.Site().SolarKW) > 0
	t := table.New(table.Text("month"), table.Numbers("bought", "kWh"), table.Numbers("own solar", "kWh"), table.Numbers("peak", "kW"),
		table.Numbers("energy", currency), table.Numbers("peak charge", currency), table.Numbers("bill", currency),
		table.Numbers("baseline's peak", "kW"), table.Numbers("baseline's bill", currency))
	row := func(name string, own, other billing.Bill) {
		t.Add(name, table.Number(own.ImportKWh, 0), table.Number(-own.ExportKWh, 0), table.Number(own.PeakKW, 1), table.Number(own.EnergyCost, 2),
			table.Number(own.DemandCost, 2), table.Number(own.Cost(), 2), table.Number(other.PeakKW, 1), table.Number(other.Cost(), 2))
	}
	var own, others []billing.Bill
	for _, month := range result.Months {
		own, others = append(own, added(result, month.Month)), append(others, added(baseline, month.Month))
		first, _ := time.Parse("2006-01", month.Month) // billing wrote it
		row(first.Format("Jan 2006"), own[len(own)-1], others[len(others)-1])
	}
	if usesBattery(result) || usesBattery(baseline) {
		own, others = append(own, billing.Bill{EnergyCost: result.Storage.RefillCost}), append(others, billing.Bill{EnergyCost: baseline.Storage.RefillCost})
		refill := table.Number(result.Storage.RefillCost, 2)
		t.Add("Refilling the battery", "", "", "", refill, "", refill, "", table.Number(baseline.Storage.RefillCost, 2))
	}
	if len(own) > 1 {
		row("In all", billing.Total(own), billing.Total(others))
		t.Mark()
	}
	keepColumns(t, true, true, hasSolar, true, true, len(s.Tariff.DemandCharges) > 0, true, result != baseline, result != baseline)
	if len(s.Network.Site().BuildingKW) > 0 {
		lead += " Peaks are those of the whole site, so a peak charge is only for what charging adds to the building's own."
	}
	return page.Section{Title: "Month by month", Lead: lead, Tables: []*table.Table{t}}
}

// keepColumns drops the columns that would say nothing.
func keepColumns(t *table.Table, keep ...bool) {
	for i := len(keep) - 1; i >= 0; i-- {
		if keep[i] {
			continue
		}
		t.Columns = slices.Delete(t.Columns, i, i+1)
		for row := range t.Rows {
			t.Rows[row].Cells = slices.Delete(t.Rows[row].Cells, i, i+1)
		}
	}
}
