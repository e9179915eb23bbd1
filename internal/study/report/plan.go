package report

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/evenwatt/evenwatt/internal/admm"
	"github.com/evenwatt/evenwatt/internal/study"
	"github.com/evenwatt/evenwatt/internal/study/report/page"
	"github.com/evenwatt/evenwatt/internal/text/table"
)

const planKind = "Charging plan"

// Plan reports on the best schedule.
type Plan struct {
	*Subject
	Planned *study.Planned
	// Uncontrolled is what Text and Page set the plan against. JSON and CSV do without it.
	Uncontrolled study.Run
}

func (p *Plan) comparison() *Comparison {
	return Compare(p.Subject, []study.Run{p.Planned.Run, p.Uncontrolled}, p.Uncontrolled)
}

// proof says how good the plan is known to be.
func (p *Plan) proof() string {
	solved := p.Planned
	ending := "Solved"
	if solved.Status != admm.Optimal {
		ending = "Stopped early, with every limit held,"
	}
	var caveat string
	if p.Tariff.HasTiersOrRatchets() {
		caveat = " That proof is for the tariff without its higher tiers and ratchets."
	}
	return fmt.Sprintf("%s in %s s and %s. The objective is %s (energy %s, demand %s, wear %s), proven within %s%% of the optimum.",
		ending, table.Number(solved.SolveTime.Seconds(), 3), counted(solved.Rounds, "round"), table.Number(solved.Objective, 2),
		table.Number(solved.EnergyCost, 2), table.Number(solved.DemandCost, 2), table.Number(solved.WearCost, 2),
		strconv.FormatFloat(table.Round(100*solved.Gap), 'g', 2, 64)) + caveat
}

// Text is the plan beside uncontrolled charging, its proof, and whom it leaves short.
func (p *Plan) Text() string { return p.comparison().text(planKind, p.proof()) }

func (p *Plan) record() record {
	solved := p.Planned
	return slices.Concat(record{
		{"status", string(solved.Status)}, {"objective", solved.Objective}, {"gap", solved.Gap}, {"rounds", solved.Rounds},
		{"solve_seconds", solved.SolveTime.Seconds()}, {"sessions", len(p.Sessions)}, {"currency", p.Tariff.Currency},
	}, measures(&solved.Measures), record{{"wear_cost", solved.WearCost}})
}

// JSON has the plan's measures and every shortfall.
func (p *Plan) JSON() any {
	return slices.Concat(p.record(), record{{"extra_outlets", p.ExtraOutlets}}, p.details(p.Planned.Result))
}

// CSV has the plan's measures in one row.
func (p *Plan) CSV() *table.Table { return recordTable(p.record()) }

// Page shows the plan beside uncontrolled charging.
func (p *Plan) Page() (*page.Page, error) {
	return p.comparison().page(planKind, "Every arrival, departure and need is known in advance, as it is at no real site.",
		page.Fact{Name: "Method", Value: "Every session is known in advance, and every charger can be set to any power up to its maximum. " +
			"No schedule that delivers as much has a lower objective, which is the bill plus the cost of wear. Its bill alone can be lower."},
		page.Fact{Name: "Proof", Value: p.proof()})
}
