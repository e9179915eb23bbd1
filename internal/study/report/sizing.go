package report

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/policy"
	"github.com/evenwatt/evenwatt/internal/study"
	"github.com/evenwatt/evenwatt/internal/study/report/charts"
	"github.com/evenwatt/evenwatt/internal/study/report/page"
	"github.com/evenwatt/evenwatt/internal/study/sim"
	"github.com/evenwatt/evenwatt/internal/text/table"
)

const sizingKind = "Size of the grid connection"

// Sizing reports on the connection that each policy needs. A limit on the subject's total is the connection on offer.
type Sizing struct {
	*Subject
	// TargetPercent of the requested energy must be delivered.
	TargetPercent float64
	// Sized has at least one entry.
	Sized []study.Sized
}

// Runs lists each policy's run on its own connection.
func (s *Sizing) Runs() []study.Run {
	runs := make([]study.Run, len(s.Sized))
	for i := range s.Sized {
		runs[i] = s.Sized[i].Run
	}
	return runs
}

func (s *Sizing) of(name string) (sized study.Sized, found bool) {
	if i := slices.IndexFunc(s.Sized, func(sized study.Sized) bool { return sized.Policy == name }); i >= 0 {
		return s.Sized[i], true
	}
	return sized, false
}

func (s *Sizing) lead() study.Sized {
	lead, _ := s.of(leading(s.Runs()).Policy)
	return lead
}

// rivals are what the finding sets the leading policy against: a plain load manager, and no control.
func (s *Sizing) rivals() []study.Sized {
	var rivals []study.Sized
	for _, name := range []string{policy.FCFS, policy.Uncontrolled} {
		if rival, found := s.of(name); found && name != s.lead().Policy {
			rivals = append(rivals, rival)
		}
	}
	return rivals
}

func (s *Sizing) target() string { return strconv.FormatFloat(s.TargetPercent, 'f', -1, 64) + "%" }

func (s *Sizing) fits(sized study.Sized) bool { return sized.LimitKW <= s.LimitKW }

func (s *Sizing) finding() string {
	if len(s.Sessions) == 0 {
		return noSessions
	}
	lead := s.lead()
	if !lead.Reached {
		return fmt.Sprintf("No connection lets %s deliver %s of the energy requested: the most is %s, and %s kW gives nearly all of that.",
			called(lead.Policy, false), s.target(), share(lead.MostShare), amount(lead.LimitKW))
	}
	text := fmt.Sprintf("%s delivers %s of the energy requested on a connection of %s kW", called(lead.Policy, true), s.target(), amount(lead.LimitKW))
	var others []string
	for _, rival := range s.rivals() {
		if rival.Reached {
			others = append(others, fmt.Sprintf("%s needs %s kW", called(rival.Policy, false), amount(rival.LimitKW)))
		}
	}
	if len(others) > 0 {
		text += ", where " + strings.Join(others, " and ")
	}
	if !s.fits(lead) {
		text += fmt.Sprintf(". The limit of %s kW is not enough", amount(s.LimitKW))
	}
	return text + "."
}

// smallerElsewhere names the policy that a site could run on a clearly smaller connection than the leading one needs.
func (s *Sizing) smallerElsewhere() string {
	const clearShare = 0.98
	lead := s.lead()
	least := lead
	for _, sized := range s.Sized {
		if sized.Reached && sized.Policy != sim.Hindsight && sized.LimitKW < least.LimitKW {
			least = sized
		}
	}
	if !lead.Reached || least.LimitKW >= clearShare*lead.LimitKW {
		return ""
	}
	return fmt.Sprintf("The smallest connection is that of %s, %s kW. ", called(least.Policy, false), amount(least.LimitKW))
}

func (s *Sizing) remark(sized study.Sized) string {
	var remarks []string
	if !sized.Reached {
		remarks = append(remarks, "cannot reach "+s.target())
	}
	if !s.fits(sized) {
		remarks = append(remarks, "above the limit")
	}
	if overloads := &sized.Run.Overloads; overloads.Duration > 0 {
		remarks = append(remarks, "overloads "+overloads.Worst.Limit.Circuit)
	}
	return strings.Join(remarks, "; ")
}

func (s *Sizing) table() *table.Table {
	t := table.New(table.Text("policy"), table.Numbers("connection", "kW"), table.Numbers("share", "of need"),
		table.Numbers("served", "in full"), table.Numbers("bill", s.Tariff.Currency), table.Numbers("per kWh", s.Tariff.Currency), table.Text(""))
	for _, sized := range s.Sized {
		t.Add(sized.Policy, table.Number(sized.LimitKW, 1), s.delivered(&sized.Measures),
			table.Count(sized.FullyServed), table.Number(sized.Bill, 2), table.Number(costPerKWh(&sized.Measures), 3), s.remark(sized))
		if sized.Policy == s.lead().Policy {
			t.Mark()
		}
	}
	return t
}

func (s *Sizing) tableNote() string {
	note := s.smallerElsewhere() + "Each size fits these sessions, with nothing to spare for busier days."
	if len(s.Network.Site().Circuits) > 0 {
		note += " The site's own circuits keep their ratings."
	}
	return note + s.buildingNote() + s.partMonthNote()
}

// Text is the table, the finding, and whom the leading policy leaves short on its connection.
func (s *Sizing) Text() string {
	if len(s.Sessions) == 0 {
		return s.heading(sizingKind)
	}
	return blocks(s.heading(sizingKind), s.table().String(), paragraph(s.finding()), s.shortfallText(s.lead().Run.Result, nil), paragraph(s.tableNote()))
}

func (s *Sizing) record(sized study.Sized) record {
	return append(record{{"policy", sized.Policy}, {"limit_kw", sized.LimitKW}, {"reached", sized.Reached && s.fits(sized)}}, measures(&sized.Measures)...)
}

// JSON has a result for each policy, with the sizes tried and every shortfall.
func (s *Sizing) JSON() any {
	var results []record
	for _, sized := range s.Sized {
		var curve []record
		for _, point := range sized.Curve {
			curve = append(curve, record{{"limit_kw", point.LimitKW}, {"delivered_kwh", point.DeliveredKWh}, {"bill", point.Bill}})
		}
		results = append(results, append(s.record(sized), field{"curve", curve}, field{"shortfalls", s.shortfallRecords(sized.Run.Result)}))
	}
	return record{{"sessions", len(s.Sessions)}, {"currency", s.Tariff.Currency}, {"target_percent", s.TargetPercent}, {"results", results}}
}

// CSV has a row for each policy.
func (s *Sizing) CSV() *table.Table {
	var records []record
	for _, sized := range s.Sized {
		records = append(records, s.record(sized))
	}
	return recordTable(records...)
}

func (s *Sizing) bars() charts.BarPanel {
	panel := charts.BarPanel{Title: "Connection needed", Unit: "kW"}
	for _, sized := range s.Sized {
		panel.Bars = append(panel.Bars, charts.Bar{
			Policy: sized.Policy, Value: sized.LimitKW, Text: table.Number(sized.LimitKW, 1), Hatched: s.remark(sized) != "",
		})
	}
	return panel
}

// Page shows the sizes, their curves, and how the policies use their connections.
func (s *Sizing) Page() (*page.Page, error) {
	p := &page.Page{Title: s.title(sizingKind), Subtitle: s.scope(), Finding: s.finding()}
	lead, runs := s.lead(), s.Runs()
	assumptions := s.assumptions(append(s.replayFacts(), page.Fact{Name: "Search",
		Value: "Each policy is replayed under one limit after another. Uncontrolled charging heeds none, so its size is its highest load."}), runs)
	if len(s.Sessions) == 0 {
		p.Sections = []page.Section{assumptions}
		return p, nil
	}
	rival := lead
	for _, sized := range append([]study.Sized{lead}, s.rivals()...) {
		rival = sized
		p.Figures = append(p.Figures, page.Figure{
			Label: called(sized.Policy, true), Value: amount(sized.LimitKW) + " kW", Detail: "delivers " + s.delivered(&sized.Measures) + " of the energy",
		})
	}
	onLeadsConnection := *s.Scenario
	var err error
	if onLeadsConnection.Network, err = grid.New(s.Network.Site(), lead.LimitKW); err != nil {
		return nil, err
	}
	var drawn charts.Set
	timeline := drawn.Timeline(&onLeadsConnection, s.Zone, runs, lead.Policy, rival.Policy)
	timeline[0].Lead += fmt.Sprintf(" Each policy runs on its own connection; the limit shown is that of %s.", called(lead.Policy, false))
	p.Sections = slices.Concat([]page.Section{
		{Title: "The smallest connection", HTML: drawn.Bars(s.bars()), Tables: []*table.Table{s.table()}, Notes: []string{s.tableNote()}},
		{Title: "What each size delivers", Lead: "Each dot is one replay of all the sessions.", HTML: drawn.Curves(s.Sized, s.TargetPercent/100)},
	}, timeline, []page.Section{s.shortfallSection(lead.Run.Result, runs), assumptions})
	return p, drawn.AddTo(p)
}
