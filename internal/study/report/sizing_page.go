package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
	"github.com/evenwatt/evenwatt/internal/study"
	"github.com/evenwatt/evenwatt/internal/study/report/charts"
	"github.com/evenwatt/evenwatt/internal/study/report/page"
	"github.com/evenwatt/evenwatt/internal/study/sizing"
	"github.com/evenwatt/evenwatt/internal/text/table"
)

// Page begins with the advice, for a client. The policies and the settings follow in an appendix.
func (s *Sizing) Page() (*page.Page, error) {
	p := s.newPage(sizingKind)
	p.Finding, p.Detail = s.finding(), s.extraOutletsWarning()
	if len(s.Sessions) == 0 {
		p.Sections = []page.Section{s.settings(s.methodFacts(), s.Runs())}
		return p, nil
	}
	shown, site, limitKW := s.shown()
	scenario := *s.Scenario
	var err error
	if scenario.Network, err = grid.New(site, limitKW); err != nil {
		return nil, err
	}
	var drawn charts.Set
	lead := shown[0]
	load, vehicles := drawn.Timeline(&scenario, s.Zone, shown, lead.Policy, firstOf(shown, lead, policy.Uncontrolled, policy.FCFS).Policy)
	load.Lead += fmt.Sprintf(" The limit is the connection for %s.", called(lead.Policy, false))
	if a := s.Advice; a != nil {
		p.Finding, p.Detail, p.Figures = s.recommendation(), s.reasons(), s.figures()
		p.Sections = []page.Section{
			s.againstBaseline(),
			s.basis(page.Fact{Name: "Drivers", Value: s.driversFact()}, page.Fact{Name: "Connection", Value: s.connectionFact()},
				page.Fact{Name: "Charging points", Value: s.outletsFact()}, page.Fact{Name: "Equipment", Value: s.pricesFact()}),
			s.optionSection(), s.storageSection(),
			s.monthSection(lead.Result, a.Baseline().Result, joined("What charging adds to the bill as recommended, and without load management.", s.scalingNote())),
			load,
		}
	} else {
		p.Sections = []page.Section{s.basis(), load}
	}
	p.Sections = append(p.Sections,
		page.Section{Part: appendix, Title: "The smallest connection for each policy", Lead: joined(s.finding(), s.silentNote()),
			Tables: []*table.Table{s.table()}, Notes: []string{s.tableNote()}},
		page.Section{Title: "What each size delivers", Lead: "Each dot is one replay of all the sessions.", HTML: drawn.Curves(s.Sized, s.TargetPercent/100)},
		vehicles, s.shortfallSection(lead.Result, nil), s.settings(s.methodFacts(), s.Runs()))
	return p, drawn.AddTo(p)
}

// shown returns the runs to chart, the recommended one first, and that one's site and limit.
func (s *Sizing) shown() (runs []study.Run, site *model.Site, limitKW float64) {
	runs, site, limitKW = []study.Run{s.lead().Run}, s.Network.Site(), s.lead().LimitKW
	if a := s.Advice; a != nil {
		runs = []study.Run{study.NewRun(a.Recommended.Result), study.NewRun(a.Baseline().Result)}
		site, limitKW = a.Recommended.Site, a.Recommended.Connection.KW
	}
	for _, run := range s.Runs() {
		if !slices.ContainsFunc(runs, func(r study.Run) bool { return r.Policy == run.Policy }) {
			runs = append(runs, run)
		}
	}
	return runs, site, limitKW
}

func (s *Sizing) figures() []page.Figure {
	o, prices := s.Advice.Recommended, &s.Advice.Prices
	figures := []page.Figure{
		{Label: "Connection", Value: amps(o.Connection), Detail: "carries " + table.Number(o.Connection.KW, 0) + " kW"},
		{Label: "Charging points", Value: table.Count(o.Outlets), Detail: "no new battery"},
	}
	if o.BatteryKWh > 0 {
		figures[1].Detail = fmt.Sprintf("battery: %s kWh, %s kW", amount(o.BatteryKWh), amount(o.BatteryKW))
	}
	yearly := page.Figure{Label: "Electricity a year", Value: s.sum(o.Costs.Yearly())}
	if kwh := s.Advice.Coverage.Yearly(o.Result.DeliveredKWh); kwh > 0 {
		yearly.Detail = s.price(o.Costs.Yearly()/kwh) + " per kWh"
	}
	if prices.Any() {
		yearly.Label = "A year, in all"
		figures = append(figures, page.Figure{Label: "To buy", Value: s.sum(o.Costs.Investment()), Detail: "paid off over " + amount(prices.Years) + " years"})
	}
	return append(figures, yearly)
}

// againstBaseline sets the recommendation beside the site without load management, line by line.
func (s *Sizing) againstBaseline() page.Section {
	a := s.Advice
	t := table.New(table.Text(strings.TrimSpace("Costs "+map[bool]string{true: "in "}[s.Tariff.Currency != ""]+s.Tariff.Currency)),
		table.Numbers("Recommended", ""), table.Numbers("Without load management", ""))
	own, other, priced := a.Recommended, a.Baseline(), a.Prices.Any()
	t.Add("Connection", amps(own.Connection), amps(other.Connection))
	for _, line := range []struct {
		name    string
		value   func(sizing.Costs) float64
		isTotal bool
	}{
		{"Charging points", func(c sizing.Costs) float64 { return c.Outlets }, false},
		{"Work on the connection", func(c sizing.Costs) float64 { return c.Connection }, false},
		{"Battery", func(c sizing.Costs) float64 { return c.Battery }, false},
		{"To buy", sizing.Costs.Investment, true},
		{"Paying that off, a year", func(c sizing.Costs) float64 { return c.Repayment }, false},
		{"Connection fee, a year", func(c sizing.Costs) float64 { return c.Fee }, false},
		{"Electricity, a year", func(c sizing.Costs) float64 { return c.Electricity }, false},
		{"A year, in all", sizing.Costs.Yearly, true},
	} {
		if line.isTotal && priced || !line.isTotal && (line.value(own.Costs) != 0 || line.value(other.Costs) != 0) {
			if t.Add(line.name, table.Number(line.value(own.Costs), 0), table.Number(line.value(other.Costs), 0)); line.isTotal {
				t.Mark()
			}
		}
	}
	return page.Section{Title: "What it costs", Tables: []*table.Table{t}}
}

func (s *Sizing) optionSection() page.Section {
	if len(s.Advice.Options) <= 2 {
		return page.Section{}
	}
	return page.Section{Title: "The options", Lead: "Each was tried on all the sessions.", Tables: []*table.Table{s.optionTable(), s.costTable()}, Notes: []string{s.optionNote()}}
}

func (s *Sizing) optionNote() string {
	var payback, battery, swapping string
	a := s.Advice
	if a.Prices.Any() {
		payback = "Payback is what an option costs more to buy than the baseline, over what it saves a year in electricity and fees."
	}
	if a.Option(sizing.BatteryInstead) != nil || a.Option(sizing.BatteryToSave) != nil {
		battery = fmt.Sprintf("A battery is set against %s without it. It empties in %s hours, and gives back %s of what it takes.",
			called(a.Policy, false), amount(a.BatteryHours), table.Percent(sizing.BatteryRoundTrip, 0))
	}
	if a.Option(sizing.FewerOutlets) != nil {
		swapping = "Few points do only if each vehicle charges at once and makes way for the next the minute that it is full, so their number is a floor, not advice."
	}
	return joined(payback, battery, swapping)
}

// storageSection sets a new battery against the same site without it, whose vehicles may charge quite otherwise.
func (s *Sizing) storageSection() page.Section {
	a := s.Advice
	o, without := a.Recommended, a.Managed()
	if o.BatteryKWh == 0 {
		return s.batterySection(o.Result)
	}
	if o.Kind == sizing.BatteryInstead {
		without = a.Option(sizing.KeepConnection)
	}
	storage := &o.Result.Storage
	return page.Section{Title: "Storage", Lead: fmt.Sprintf(
		"The battery takes %s kWh and gives back %s, in %s full cycles. With it, electricity costs %s a year and vehicles get %s of their energy; "+
			"on the same connection without it, %s and %s.", amount(storage.ChargedKWh), amount(storage.DischargedKWh), amount(storage.Cycles),
		s.sum(o.Costs.Electricity), s.delivered(&o.Result.Measures), s.sum(without.Costs.Electricity), s.delivered(&without.Result.Measures))}
}

func (s *Sizing) methodFacts() []page.Fact {
	facts := append(s.replayFacts(), page.Fact{Name: "Search",
		Value: "Each policy is replayed under one limit after another. Uncontrolled charging heeds none, so its size is its highest load."})
	if s.Advice == nil || s.Advice.Margin.Unit == "" {
		return facts
	}
	m := &s.Advice.Margin
	return append(facts, page.Fact{Name: "Margin", Value: fmt.Sprintf(
		"Sized by itself with equal sharing, a %s needs from %s to %s kW. The highest, or two standard deviations above their mean if that is more, "+
			"is %s kW, against %s kW for the whole period.", m.Unit, amount(slices.Min(m.PeriodKW)), amount(slices.Max(m.PeriodKW)), amount(m.BusyKW), amount(m.WholeKW))})
}
