package report

import (
	"fmt"
	"slices"

	"github.com/evenwatt/evenwatt/internal/study"
	"github.com/evenwatt/evenwatt/internal/study/report/charts"
	"github.com/evenwatt/evenwatt/internal/study/report/page"
	"github.com/evenwatt/evenwatt/internal/text/table"
)

// Page shows the comparison with its charts.
func (c *Comparison) Page() (*page.Page, error) {
	return c.page(comparisonKind, c.replayFacts()...)
}

func (c *Comparison) page(kind string, method ...page.Fact) (*page.Page, error) {
	p := &page.Page{Title: c.title(kind), Subtitle: c.scope()}
	p.Finding, p.Detail = c.finding()
	assumptions := c.assumptions(method, c.runs)
	if len(c.Sessions) == 0 {
		p.Sections = []page.Section{assumptions}
		return p, nil
	}
	// The load chart is most telling against what would happen with no control at all.
	runs := c.runs
	if !slices.ContainsFunc(runs, func(run study.Run) bool { return run.Result == c.uncontrolled.Result }) {
		runs = append(slices.Clip(runs), c.uncontrolled)
	}
	var drawn charts.Set
	comparison := page.Section{Title: "Side by side", HTML: drawn.Bars(c.bars()...), Tables: []*table.Table{c.table()}, Notes: []string{c.tableNote()}}
	p.Figures = c.figures()
	p.Sections = slices.Concat([]page.Section{comparison}, drawn.Timeline(c.Scenario, c.Zone, runs, c.lead.Policy, c.uncontrolled.Policy),
		[]page.Section{c.shortfallSection(c.lead.Result, c.runs), assumptions})
	return p, drawn.AddTo(p)
}

func (c *Comparison) figures() []page.Figure {
	lead := c.lead
	cost := page.Figure{Label: "Cost per kWh", Value: c.price(costPerKWh(&lead.Measures)), Detail: c.money(lead.Bill) + " in all"}
	if lead.Result != c.baseline.Result && !deliversLess(lead, c.baseline) {
		cost.Detail = c.baseline.Policy + " " + c.price(costPerKWh(&c.baseline.Measures))
	}
	return []page.Figure{
		{Label: "Energy delivered", Value: c.delivered(&lead.Measures),
			Detail: fmt.Sprintf("%s of %s fully served", table.Count(lead.FullyServed), table.Count(len(c.Sessions)))},
		cost,
		{Label: "Peak", Value: amount(lead.PeakKW) + " kW", Detail: "uncontrolled " + amount(c.uncontrolled.PeakKW) + " kW"},
		{Label: "Wear index", Value: table.Number(wearIndex(&lead.Measures, &c.uncontrolled.Measures), 0), Detail: "uncontrolled 100"},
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
