package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/evenwatt/evenwatt/internal/study"
	"github.com/evenwatt/evenwatt/internal/study/report/charts"
	"github.com/evenwatt/evenwatt/internal/study/report/page"
	"github.com/evenwatt/evenwatt/internal/text/table"
)

const appendix = "Appendix"

// Page begins with the leading run against its baseline, for a client. All policies and the settings follow in an appendix.
func (c *Comparison) Page() (*page.Page, error) {
	return c.page(comparisonKind, c.driversNote(), c.replayFacts()...)
}

func (c *Comparison) page(kind, drivers string, method ...page.Fact) (*page.Page, error) {
	p := c.newPage(kind)
	p.Finding, p.Detail = c.finding()
	p.Detail = joined(p.Detail, drivers)
	settings := c.settings(method, c.runs)
	if len(c.Sessions) == 0 {
		p.Sections = []page.Section{settings}
		return p, nil
	}
	// The load chart is most telling against what would happen with no control at all.
	runs := c.runs
	if !slices.ContainsFunc(runs, func(run study.Run) bool { return run.Result == c.uncontrolled.Result }) {
		runs = append(slices.Clip(runs), c.uncontrolled)
	}
	var drawn charts.Set
	load, vehicles := drawn.Timeline(c.Scenario, c.Zone, runs, c.lead.Policy, c.uncontrolled.Policy)
	p.Figures = c.figures()
	p.Sections = []page.Section{
		c.againstBaseline(), c.basis(page.Fact{Name: "Site", Value: c.siteFact()}), c.batterySection(c.lead.Result),
		c.monthSection(c.lead.Result, c.baseline.Result, fmt.Sprintf("What %s adds to the bill. The baseline is %s.", called(c.lead.Policy, false), called(c.baseline.Policy, false))),
		load,
		{Part: appendix, Title: "All policies side by side", HTML: drawn.Bars(c.bars()...), Tables: []*table.Table{c.table(), c.batteryTable(c.runs)}, Notes: []string{c.tableNote()}},
		vehicles, c.shortfallSection(c.lead.Result, c.runs), settings,
	}
	return p, drawn.AddTo(p)
}

func (c *Comparison) againstBaseline() page.Section {
	if c.lead.Result == c.baseline.Result {
		return page.Section{}
	}
	t := table.New(table.Text(""), table.Numbers(called(c.lead.Policy, true), ""), table.Numbers(called(c.baseline.Policy, true), ""))
	line := func(name string, value func(study.Run) string) {
		t.Add(strings.TrimSuffix(name, ", "), value(c.lead), value(c.baseline))
	}
	line("Energy delivered, kWh", func(r study.Run) string { return amount(r.DeliveredKWh) })
	line("Vehicles that leave full", func(r study.Run) string { return table.Count(r.FullyServed) })
	line("Highest quarter-hour, kW", func(r study.Run) string { return table.Number(r.PeakKW, 1) })
	if len(c.Tariff.DemandCharges) > 0 {
		line("Cost of energy, "+c.Tariff.Currency, func(r study.Run) string { return table.Number(r.EnergyCost, 2) })
		line("Peak charges, "+c.Tariff.Currency, func(r study.Run) string { return table.Number(r.DemandCost, 2) })
	}
	line("Added to the bill, "+c.Tariff.Currency, func(r study.Run) string { return table.Number(r.Bill, 2) })
	t.Mark()
	return page.Section{Title: "What it costs", Tables: []*table.Table{t}}
}

func (c *Comparison) figures() []page.Figure {
	lead := c.lead
	return []page.Figure{
		{Label: "Energy delivered", Value: c.delivered(&lead.Measures),
			Detail: fmt.Sprintf("%s of %s fully served", table.Count(lead.FullyServed), table.Count(len(c.Sessions)))},
		{Label: "Cost per kWh", Value: c.price(costPerKWh(&lead.Measures)), Detail: c.money(lead.Bill) + " in all"},
		{Label: "Peak", Value: amount(lead.PeakKW) + " kW", Detail: "highest quarter-hour"},
	}
}

func (c *Comparison) bars() []charts.BarPanel {
	panels := []charts.BarPanel{
		{Title: "Energy not delivered", Unit: "kWh", LeastRange: 2 * sameEnergyShare * c.lead.RequestedKWh},
		{Title: "Cost per kWh", Unit: c.Tariff.Currency},
		{Title: "Peak", Unit: "kW, highest quarter-hour"},
		{Title: "Wear", Unit: "index"},
	}
	decimals := []int{1, 3, 1, 0}
	for _, run := range c.runs {
		values := []float64{
			max(run.RequestedKWh-run.DeliveredKWh, 0), costPerKWh(&run.Measures), run.PeakKW, wearIndex(&run.Measures, &c.uncontrolled.Measures),
		}
		for i, value := range values {
			panels[i].Bars = append(panels[i].Bars, charts.Bar{Policy: run.Policy, Value: value, Text: table.Number(value, decimals[i]), Hatched: c.caveat(run) != ""})
		}
	}
	return panels
}
