package report

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/evenwatt/evenwatt/internal/report/page"
	"github.com/evenwatt/evenwatt/internal/report/table"
	"github.com/evenwatt/evenwatt/internal/sim"
)

// How many vehicles are listed by name. JSON lists them all.
const (
	shortfallsInText = 5
	shortfallsOnPage = 25
)

// leftShort lists the sessions that a run left short, the largest shortfall first.
func leftShort(result *sim.Result) []int {
	var short []int
	for i := range result.Outcomes {
		if result.Outcomes[i].ShortKWh > 0 {
			short = append(short, i)
		}
	}
	slices.SortStableFunc(short, func(a, b int) int { return cmp.Compare(result.Outcomes[b].ShortKWh, result.Outcomes[a].ShortKWh) })
	return short
}

func why(outcome *sim.Outcome) string {
	switch outcome.Cause {
	case sim.StayTooShort:
		return "stay too short, even at full power"
	case sim.AtLimit:
		return "held back by " + outcome.Limit.String()
	case sim.LeftEarly:
		return "left earlier than stated"
	case sim.Queued:
		return "waited for a charger"
	case sim.Tapered:
		return "charged more slowly than planned"
	}
	return "time or power left unused"
}

func (s *Subject) shortfallRecords(result *sim.Result) []record {
	records := []record{}
	for _, i := range leftShort(result) {
		outcome := &result.Outcomes[i]
		r := record{
			{"id", s.Sessions[i].ID}, {"requested_kwh", s.Sessions[i].EnergyKWh}, {"delivered_kwh", outcome.DeliveredKWh},
			{"short_kwh", outcome.ShortKWh}, {"cause", string(outcome.Cause)},
		}
		if outcome.Cause == sim.AtLimit {
			r = append(r, field{"limit", outcome.Limit.String()})
		}
		records = append(records, r)
	}
	return records
}

// causeTable sums up each run's shortfalls by their cause.
func causeTable(results ...*sim.Result) *table.Table {
	type cause struct {
		why      string
		vehicles int
		kwh      float64
	}
	t := table.New(table.Text("policy"), table.Numbers("vehicles", ""), table.Numbers("kWh short", ""), table.Text("mainly because"))
	for _, result := range results {
		var causes []cause
		for _, i := range leftShort(result) {
			text := why(&result.Outcomes[i])
			at := slices.IndexFunc(causes, func(c cause) bool { return c.why == text })
			if at < 0 {
				at, causes = len(causes), append(causes, cause{why: text})
			}
			causes[at].vehicles++
			causes[at].kwh += result.Outcomes[i].ShortKWh
		}
		slices.SortStableFunc(causes, func(a, b cause) int { return cmp.Compare(b.kwh, a.kwh) })
		name := result.Policy
		for _, c := range causes {
			t.Add(name, table.Count(c.vehicles), table.Number(c.kwh, 1), c.why)
			name = ""
		}
	}
	return t
}

func (s *Subject) vehicleTable(result *sim.Result, short []int) *table.Table {
	t := table.New(table.Text("vehicle"), table.Text("arrival"), table.Numbers("stay", ""),
		table.Numbers("kWh needed", ""), table.Numbers("kWh short", ""), table.Text("mainly because"))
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
	kwh := 0.0
	for _, i := range short {
		kwh += result.Outcomes[i].ShortKWh
	}
	return fmt.Sprintf("%s leaves %s short, by %s kWh in all.", called(result.Policy, true), counted(len(short), "vehicle"), amount(kwh))
}

func (s *Subject) shortfallText(result *sim.Result) string {
	short := leftShort(result)
	summary := paragraph(shortfallSummary(result, short))
	switch {
	case len(short) == 0:
		return summary
	case len(short) <= shortfallsInText:
		return summary + s.vehicleTable(result, short).String()
	}
	return blocks(summary+causeTable(result).String(),
		fmt.Sprintf("The %d largest (--format json lists them all):\n%s", shortfallsInText, s.vehicleTable(result, short[:shortfallsInText])))
}

// shortfallSections give the causes for all the runs, and the vehicles for the leading one.
func (s *Subject) shortfallSections(lead *sim.Result, all []*sim.Result) []page.Section {
	short := leftShort(lead)
	sections := []page.Section{{Title: "Who is left short", Lead: shortfallSummary(lead, short)}}
	if causes := causeTable(all...); len(causes.Rows) > 0 {
		sections[0].Tables = []*table.Table{causes}
	}
	if len(short) == 0 {
		return sections
	}
	vehicles := page.Section{
		Title:  "The vehicles that " + called(lead.Policy, false) + " leaves short",
		Tables: []*table.Table{s.vehicleTable(lead, short[:min(len(short), shortfallsOnPage)])},
	}
	if len(short) > shortfallsOnPage {
		vehicles.Lead = fmt.Sprintf("The %d largest shortfalls of %s.", shortfallsOnPage, table.Count(len(short)))
	}
	return append(sections, vehicles)
}
