package report

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/evenwatt/evenwatt/internal/policy"
	"github.com/evenwatt/evenwatt/internal/study"
	"github.com/evenwatt/evenwatt/internal/study/sim"
	"github.com/evenwatt/evenwatt/internal/study/sizing"
	"github.com/evenwatt/evenwatt/internal/text/table"
)

const sizingKind = "What charging needs"

// Sizing reports on what a site should build, and on the connection that each policy needs. A limit on the subject's total is the connection on offer.
type Sizing struct {
	*Subject
	// TargetPercent of the requested energy must be delivered.
	TargetPercent float64
	*study.Sizes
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

func (s *Sizing) fuses() sizing.Fuses { return sizing.FusesFor(s.Network.Site()) }

// silentNote says what the table takes drivers to tell, and what the leading policy needs when they tell nothing.
func (s *Sizing) silentNote() string {
	if !sizing.Listens(s.lead().Policy) {
		return ""
	}
	text := "These sizes assume that " + s.tells(s.Drivers) + "."
	switch silent := s.Silent; {
	case silent == nil:
		return text
	case !silent.Reached:
		return text + fmt.Sprintf(" If they say nothing, %s delivers at most %s, on %s kW.", called(silent.Policy, false), share(silent.MostShare), amount(silent.LimitKW))
	}
	return text + fmt.Sprintf(" If they say nothing, %s needs %s kW.", called(s.Silent.Policy, false), amount(s.Silent.LimitKW))
}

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
	t := table.New(table.Text("policy"), table.Numbers("connection", "kW"), table.Numbers("", "A"), table.Numbers("share", "of need"),
		table.Numbers("served", "in full"), table.Numbers("bill", s.Tariff.Currency), table.Numbers("per kWh", s.Tariff.Currency), table.Text(""))
	for _, sized := range s.Sized {
		t.Add(sized.Policy, table.Number(sized.LimitKW, 1), table.Number(s.fuses().Exactly(sized.LimitKW).Amps, 0), s.delivered(&sized.Measures),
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

// Text is the advice, each policy's size, and whom the leading policy leaves short on its connection.
func (s *Sizing) Text() string {
	if len(s.Sessions) == 0 {
		return s.heading(sizingKind)
	}
	finding := joined(s.finding(), s.silentNote())
	if s.Advice == nil {
		finding = joined(finding, s.extraOutletsWarning())
	}
	return blocks(s.heading(sizingKind), s.adviceText(), s.table().String(), paragraph(finding), paragraph(s.storageNote(s.lead().Result)),
		s.shortfallText(s.lead().Run.Result, nil), paragraph(joined(s.tableNote(), s.assumedPriceNote())))
}

func (s *Sizing) record(sized study.Sized) record {
	return slices.Concat(record{{"policy", sized.Policy}, {"limit_kw", sized.LimitKW}, {"reached", sized.Reached && s.fits(sized)}},
		measures(&sized.Measures), record{{"limit_amps", s.fuses().Exactly(sized.LimitKW).Amps}})
}

// JSON has a result for each policy, with the sizes tried and every shortfall.
func (s *Sizing) JSON() any {
	var results []record
	for _, sized := range s.Sized {
		var curve []record
		for _, point := range sized.Curve {
			curve = append(curve, record{{"limit_kw", point.LimitKW}, {"delivered_kwh", point.DeliveredKWh}, {"bill", point.Bill}})
		}
		results = append(results, slices.Concat(s.record(sized), record{{"curve", curve}}, s.details(sized.Result)))
	}
	all := append(record{
		{"sessions", len(s.Sessions)}, {"currency", s.Tariff.Currency}, {"target_percent", s.TargetPercent}, {"drivers", driversKey(s.Drivers)},
		{"extra_outlets", s.ExtraOutlets}, {"results", results},
	}, s.adviceRecord()...)
	if s.Silent != nil {
		all = append(all, field{"silent_drivers", s.record(study.Sized{Answer: s.Silent})})
	}
	return all
}

// CSV has a row for each policy.
func (s *Sizing) CSV() *table.Table {
	var records []record
	for _, sized := range s.Sized {
		records = append(records, s.record(sized))
	}
	return recordTable(records...)
}
