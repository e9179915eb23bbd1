package paper

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/evenwatt/evenwatt/internal/policy"
	"github.com/evenwatt/evenwatt/internal/study/report/page"
	"github.com/evenwatt/evenwatt/internal/text/table"
)

// signed writes a change in per cent, as in "+42.8".
func signed(change float64) string {
	number := table.Number(100*change, 1)
	if change > 0 && number != "0.0" && number != table.None {
		return "+" + number
	}
	return number
}

// spread writes changes as in "-12.9 ± 0.4".
func (s sample) spread() string {
	switch mean := signed(s.mean()); {
	case len(s) == 0 || mean == table.None:
		return table.None
	case len(s) == 1:
		return mean
	default:
		return mean + " ± " + table.Number(100*s.deviation(), 1)
	}
}

func (r *Results) subtitle() string {
	seeds := fmt.Sprintf("Seed %d", r.FirstSeed)
	if r.Seeds > 1 {
		seeds = fmt.Sprintf("Mean ± standard deviation over seeds %d to %d", r.FirstSeed, r.FirstSeed+uint64(r.Seeds-1))
	}
	return fmt.Sprintf("%s; tariff %s; \"charging time\" read as the %s; σ = %.3g.", seeds, table.Printable(r.Tariff.Name), r.Reading, r.Wear)
}

func (r *Results) finding() string {
	claims := r.claims()
	cost, wear, time := claims[0], claims[1], claims[2]
	reproduced := 0
	for _, c := range claims[:3] {
		if c.verdict() == isReproduced {
			reproduced++
		}
	}
	verdict := [...]string{", none of which we reproduce", ", one of which we reproduce", ", two of which we reproduce", ", all of which we reproduce"}[reproduced]
	if r.Seeds == 1 {
		verdict = ""
	}
	return fmt.Sprintf("Against first come, first served, the paper's method changes cost by up to %s%%, battery wear by up to %s%% "+
		"and charging time by up to %s%%. The paper reports %s%%, %s%% and %s%%%s.",
		signed(cost.bpcs.mean()), signed(wear.bpcs.mean()), signed(time.bpcs.mean()),
		signed(cost.published), signed(wear.published), signed(time.published), verdict)
}

func (r *Results) claimsSection() page.Section {
	t := table.New(table.Numbers("figure", ""), table.Text("measure"), table.Text("at"), table.Numbers("published", "%"),
		table.Numbers(r.BPCS, "%"), table.Text("reproduced"), table.Numbers(policy.Smart, "%"), table.Numbers("hindsight", "%"))
	for _, c := range r.claims() {
		t.Add(table.Count(c.figure), c.what, c.where, signed(c.published), c.bpcs.spread(), c.verdict(), c.smart.spread(), c.bound.spread())
	}
	return page.Section{
		Title: "Beside the published figures", Lead: "Changes against fcfs on the same fleet; cost is per kWh.", Tables: []*table.Table{t},
		Notes: []string{
			"A figure is reproduced if it lies within two standard deviations of our mean, which takes two seeds or more.",
			"Hindsight is the most that any schedule could save on that one measure, while delivering all it can.",
		},
	}
}

func (r *Results) fleetSection() page.Section {
	t := table.New(slices.Concat([]table.Column{table.Numbers("vehicles", "")}, r.changeColumns())...)
	for _, point := range r.byFleet.points {
		t.Add(slices.Concat([]string{table.Count(point.vehicles)}, r.changeCells(point))...)
	}
	return page.Section{Title: "Figure 1: more vehicles", Lead: "A charger for every vehicle. Changes against fcfs.", Tables: []*table.Table{t}}
}

func (r *Results) changeColumns() []table.Column {
	return []table.Column{
		table.Numbers(r.BPCS, "cost %"), table.Numbers(r.BPCS, "wear %"), table.Numbers(r.BPCS, "time %"),
		table.Numbers(policy.Smart, "cost %"), table.Numbers(policy.Smart, "wear %"),
		table.Numbers("hindsight", "cost %"), table.Numbers("hindsight", "wear %"),
	}
}

func (r *Results) changeCells(point setup) []string {
	cell := func(name string, read measure) string { return r.change(point.under(name), read).spread() }
	return []string{
		cell(r.BPCS, costPerKWh), cell(r.BPCS, wear), cell(r.BPCS, slotsUsed),
		cell(policy.Smart, costPerKWh), cell(policy.Smart, wear),
		cell(leastCost, costPerKWh), cell(leastWear, wear),
	}
}

func (r *Results) chargersSection() page.Section {
	columns := []table.Column{table.Numbers("chargers", "")}
	for _, name := range r.byChargers.policies {
		columns = append(columns, table.Numbers(name, "delivered %"))
	}
	t := table.New(append(columns, table.Numbers(r.BPCS, "cost %"), table.Numbers(r.BPCS, "wear %"),
		table.Numbers(policy.Smart, "cost %"), table.Numbers(policy.Smart, "wear %"))...)
	for _, point := range r.byChargers.points {
		cells := []string{table.Count(point.chargers)}
		for _, name := range r.byChargers.policies {
			cells = append(cells, strings.TrimPrefix(r.values(point.under(name), deliveredShare).spread(), "+"))
		}
		for _, name := range []string{r.BPCS, policy.Smart} {
			cells = append(cells, r.change(point.under(name), costPerKWh).spread(), r.change(point.under(name), wear).spread())
		}
		t.Add(cells...)
	}
	return page.Section{
		Title: "Figure 2: fewer chargers", Tables: []*table.Table{t},
		Lead:  fmt.Sprintf("%d vehicles, which queue when every charger is taken. Cost and wear are against fcfs.", queuingFleet),
		Notes: []string{r.shortOfFCFS(r.BPCS), r.shortOfFCFS(policy.Smart), "Energy never delivered causes no wear, so a shortfall flatters that column."},
	}
}

// noticeableShare of the energy is the least difference that is more than the solvers' rounding.
const noticeableShare = 1e-5

// shortOfFCFS says on how many single days of Figure 2 a policy delivers less than FCFS, which means would hide.
func (r *Results) shortOfFCFS(name string) string {
	days, short, worst, worstChargers := len(r.byChargers.points)*r.Seeds, 0, 0.0, 0
	for _, point := range r.byChargers.points {
		for _, change := range r.change(point.under(name), deliveredShare) {
			if change < -noticeableShare {
				short++
			}
			if change < worst {
				worst, worstChargers = change, point.chargers
			}
		}
	}
	if short == 0 {
		return fmt.Sprintf("%s delivers at least what fcfs does on all %d days.", name, days)
	}
	return fmt.Sprintf("%s delivers less than fcfs on %d of %d days, at worst %.3g%% less, with %d chargers.",
		name, short, days, 100*math.Abs(worst), worstChargers)
}

func (r *Results) wearSection() page.Section {
	const policyColumns = 5 // the bounds do not move with σ
	t := table.New(slices.Concat([]table.Column{table.Numbers("σ", "")}, r.changeColumns()[:policyColumns])...)
	for _, point := range r.byWear.points {
		t.Add(slices.Concat([]string{fmt.Sprintf("%.3g", point.wear)}, r.changeCells(point)[:policyColumns])...)
		if point.wear == r.Wear {
			t.Mark()
		}
	}
	return page.Section{
		Title: "Cost against wear", Tables: []*table.Table{t},
		Lead: fmt.Sprintf("%d vehicles. A higher σ buys less wear with a higher bill.", queuingFleet),
	}
}

func (r *Results) assumptionsSection() page.Section {
	t := table.New(slices.Concat([]table.Column{table.Text("tariff"), table.Text("reading")}, r.changeColumns())...)
	for _, point := range r.byAssumption.points {
		t.Add(slices.Concat([]string{point.tariff.Name, string(point.reading)}, r.changeCells(point))...)
		if point.tariff == r.Tariff && point.reading == r.Reading {
			t.Mark()
		}
	}
	return page.Section{
		Title: "What the paper leaves open", Tables: []*table.Table{t},
		Lead: fmt.Sprintf("%d vehicles, under each tariff and each reading of a visitor's \"charging time\".", queuingFleet),
	}
}

// Text is the summary for a terminal.
func (r *Results) Text() string {
	var text strings.Builder
	fmt.Fprintf(&text, "%s\n%s\n", strings.Replace(r.finding(), ". ", ".\n", 1), r.subtitle())
	for _, section := range []page.Section{r.claimsSection(), r.fleetSection(), r.chargersSection(), r.wearSection(), r.assumptionsSection()} {
		fmt.Fprintf(&text, "\n%s\n%s\n\n%s", section.Title, section.Lead, section.Tables[0])
		if len(section.Notes) > 0 {
			fmt.Fprintf(&text, "\n%s\n", strings.Join(section.Notes, "\n"))
		}
	}
	return text.String()
}
