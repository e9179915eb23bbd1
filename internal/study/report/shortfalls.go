package report

import (
	"cmp"
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/evenwatt/evenwatt/internal/policy"
	"github.com/evenwatt/evenwatt/internal/study"
	"github.com/evenwatt/evenwatt/internal/study/report/page"
	"github.com/evenwatt/evenwatt/internal/study/sim"
	"github.com/evenwatt/evenwatt/internal/text/table"
)

// How many vehicles are listed by name, and how many causes for each policy. JSON has them all.
const (
	vehiclesInText, causesInText = 5, 1
	vehiclesOnPage, causesOnPage = 8, 4
)

// leftShort lists the sessions that a run left short, the largest shortfall first.
func leftShort(result *sim.Result) []int {
	var short []int
	for i := range result.Outcomes {
		if result.Outcomes[i].ShortKWh > 0 {
			short = append(short, i)
		}
	}
	slices.SortFunc(short, func(a, b int) int {
		return cmp.Or(cmp.Compare(result.Outcomes[b].ShortKWh, result.Outcomes[a].ShortKWh), a-b)
	})
	return short
}

func why(outcome *sim.Outcome) string {
	switch outcome.Cause {
	case sim.StayTooShort:
		return "stay too short"
	case sim.AtLimit:
		return "held back by " + outcome.Limit.String()
	case sim.LeftEarly:
		return "left earlier than stated"
	case sim.Queued:
		return "waited for a charger"
	case sim.Tapered:
		return "taper or losses"
	}
	return "time or power left unused"
}

func (s *Subject) shortfallRecords(result *sim.Result) iter.Seq[record] {
	return func(yield func(record) bool) {
		for _, i := range leftShort(result) {
			outcome := &result.Outcomes[i]
			r := record{
				{"id", s.Sessions[i].ID}, {"requested_kwh", s.Sessions[i].EnergyKWh}, {"delivered_kwh", outcome.DeliveredKWh},
				{"short_kwh", outcome.ShortKWh}, {"cause", string(outcome.Cause)},
			}
			if outcome.Cause == sim.AtLimit {
				r = append(r, field{"limit", outcome.Limit.String()})
			}
			if !yield(r) {
				return
			}
		}
	}
}

// cause is a part of a run's shortfall.
type cause struct {
	why string
	kwh float64
}

// causes sums up the shortfalls by their cause, the largest first.
func causes(result *sim.Result, short []int) (parts []cause, totalKWh float64) {
	for _, i := range short {
		outcome := &result.Outcomes[i]
		text := why(outcome)
		at := slices.IndexFunc(parts, func(c cause) bool { return c.why == text })
		if at < 0 {
			at, parts = len(parts), append(parts, cause{why: text})
		}
		parts[at].kwh += outcome.ShortKWh
		totalKWh += outcome.ShortKWh
	}
	slices.SortStableFunc(parts, func(a, b cause) int { return cmp.Compare(b.kwh, a.kwh) })
	return parts, totalKWh
}

// causeTable has a row for each run that leaves anyone short, with its main causes.
func causeTable(runs []study.Run, mostCauses int) *table.Table {
	t := table.New(table.Text("policy"), table.Numbers("left short", ""), table.Numbers("by kWh", ""), table.Text("why"))
	for _, run := range runs {
		short := leftShort(run.Result)
		parts, totalKWh := causes(run.Result, short)
		var texts []string
		for _, part := range parts[:min(len(parts), mostCauses)] {
			if len(parts) > 1 {
				part.why += " (" + amount(part.kwh) + " kWh)"
			}
			texts = append(texts, part.why)
		}
		if len(short) > 0 {
			t.Add(run.Policy, table.Count(len(short)), table.Number(totalKWh, 1), strings.Join(texts, "; "))
		}
	}
	return t
}

func (s *Subject) vehicleTable(result *sim.Result, short []int) *table.Table {
	t := table.New(table.Text("vehicle"), table.Text("arrival"), table.Numbers("stay", ""),
		table.Numbers("needs", "kWh"), table.Numbers("short", "kWh"), table.Text("why"))
	for _, i := range short {
		session, outcome := &s.Sessions[i], &result.Outcomes[i]
		t.Add(shortened(session.ID), s.moment(session.Arrival), duration(session.Departure.Sub(session.Arrival)),
			table.Number(session.EnergyKWh, 2), table.Number(outcome.ShortKWh, 2), why(outcome))
	}
	return t
}

// shortened keeps one long id from widening a whole table. The end stays, since ids tend to differ there.
func shortened(id string) string {
	const half = 20
	if letters := []rune(id); len(letters) > 2*half {
		return string(letters[:half-1]) + "…" + string(letters[len(letters)-half:])
	}
	return id
}

func shortfallSummary(result *sim.Result, short []int) string {
	if len(short) == 0 {
		return fmt.Sprintf("%s leaves no vehicle short.", called(result.Policy, true))
	}
	_, kwh := causes(result, short)
	return fmt.Sprintf("%s leaves %s short, by %s kWh in all.", called(result.Policy, true), counted(len(short), "vehicle"), amount(kwh))
}

// shortfallText gives the causes for the runs, and the vehicles for the leading one.
func (s *Subject) shortfallText(lead *sim.Result, runs []study.Run) string {
	var text string
	if byCause := causeTable(runs, causesInText); len(byCause.Rows) > 0 {
		text = byCause.String()
	}
	short := leftShort(lead)
	summary := shortfallSummary(lead, short)
	if len(short) == 0 {
		return blocks(paragraph(summary), text)
	}
	if len(short) > vehiclesInText {
		summary += fmt.Sprintf(" Here are the worst %d; --format json lists them all.", vehiclesInText)
	}
	return blocks(text, paragraph(summary), s.vehicleTable(lead, short[:min(len(short), vehiclesInText)]).String(), paragraph(advice(lead, short)))
}

// advice names the settings that help, where smart charging loses most energy to drivers who leave early.
func advice(result *sim.Result, short []int) string {
	parts, _ := causes(result, short)
	if result.Policy != policy.Smart || parts[0].why != why(&sim.Outcome{Cause: sim.LeftEarly}) {
		return ""
	}
	return "To lose less to drivers who leave early, try --departure-margin 2h or --first-kwh 10."
}

// shortfallSection is shortfallText for a page, with room for more.
func (s *Subject) shortfallSection(lead *sim.Result, runs []study.Run) page.Section {
	short := leftShort(lead)
	section := page.Section{Title: "Who is left short", Lead: shortfallSummary(lead, short)}
	if len(short) > vehiclesOnPage {
		section.Lead += fmt.Sprintf(" The worst %d are listed.", vehiclesOnPage)
	}
	section.Tables = []*table.Table{s.vehicleTable(lead, short[:min(len(short), vehiclesOnPage)]), causeTable(runs, causesOnPage)}
	return section
}
