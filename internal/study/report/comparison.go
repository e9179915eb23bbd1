package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/evenwatt/evenwatt/internal/policy"
	"github.com/evenwatt/evenwatt/internal/study"
	"github.com/evenwatt/evenwatt/internal/study/sim"
	"github.com/evenwatt/evenwatt/internal/text/table"
)

const comparisonKind = "Charging policies compared"

// sameEnergyShare is how far two runs' energy may differ for their bills to be compared.
const sameEnergyShare = 0.005

// Comparison reports on several runs of one scenario.
type Comparison struct {
	*Subject
	// Silent is the leading policy's run with drivers who tell nothing, or nil.
	Silent       *sim.Result
	runs         []study.Run
	uncontrolled study.Run
	// lead is the run that the finding is about, and baseline what the site would do without it. They may be the same.
	lead, baseline study.Run
	// fullest delivers the most among the baseline and the runs that a site could really have.
	fullest study.Run
}

// Compare reports on one run or more. The run of uncontrolled charging need not be among them.
func Compare(subject *Subject, runs []study.Run, uncontrolled study.Run) *Comparison {
	c := &Comparison{Subject: subject, runs: runs, uncontrolled: uncontrolled, baseline: uncontrolled}
	// Where uncontrolled charging would trip a breaker, a site has a plain load manager instead.
	if uncontrolled.Overloads.Duration > 0 {
		c.baseline = firstOf(runs, uncontrolled, policy.FCFS, policy.Equal)
	}
	c.lead = leading(runs)
	if c.lead.Result == c.baseline.Result {
		c.baseline = uncontrolled
	}
	c.fullest = c.baseline
	for _, run := range runs {
		if run.Policy != sim.Hindsight && run.Overloads.Duration == 0 && run.DeliveredKWh > c.fullest.DeliveredKWh {
			c.fullest = run
		}
	}
	return c
}

// leading is the run that a reader most wants to hear of.
func leading(runs []study.Run) study.Run {
	var names []string
	for _, run := range runs {
		names = append(names, run.Policy)
	}
	return runs[slices.Index(names, study.Leading(names))]
}

// firstOf returns the run of the first of the policies that has one.
func firstOf(runs []study.Run, otherwise study.Run, policies ...string) study.Run {
	for _, name := range policies {
		if i := slices.IndexFunc(runs, func(r study.Run) bool { return r.Policy == name }); i >= 0 {
			return runs[i]
		}
	}
	return otherwise
}

func deliversLess(a, b study.Run) bool { return a.DeliveredKWh < (1-sameEnergyShare)*b.DeliveredKWh }

// saving is the share by which a run's kWh cost less than the baseline's. It is not finite where that says nothing.
func (c *Comparison) saving(run study.Run) float64 {
	base := costPerKWh(&c.baseline.Measures)
	return (base - costPerKWh(&run.Measures)) / math.Abs(base)
}

// caveat says why a run's bill cannot be taken at face value, if it cannot.
func (c *Comparison) caveat(run study.Run) string {
	switch {
	case run.Overloads.Duration > 0:
		return "overloads"
	case deliversLess(run, c.fullest):
		return "less energy"
	}
	return ""
}

func (c *Comparison) table() *table.Table {
	t := table.New(table.Text("policy"), table.Numbers("energy", "kWh"), table.Numbers("share", "of need"), table.Numbers("served", "in full"),
		table.Numbers("peak", "kW"), table.Numbers("wear", "index"), table.Numbers("bill", c.Tariff.Currency),
		table.Numbers("per kWh", c.Tariff.Currency), table.Numbers("saving", ""))
	for _, run := range c.runs {
		saving := table.Percent(c.saving(run), 1)
		if run.Result == c.baseline.Result {
			saving = table.None
		} else if c.saving(run) > 1 {
			saving = "over 100%"
		}
		t.Add(run.Policy, amount(run.DeliveredKWh), c.delivered(&run.Measures), table.Count(run.FullyServed),
			table.Number(run.PeakKW, 1), table.Number(wearIndex(&run.Measures, &c.uncontrolled.Measures), 0),
			table.Number(run.Bill, cents(c.uncontrolled.Bill)), table.Number(costPerKWh(&run.Measures), 3), cmp.Or(c.caveat(run), saving))
		if run.Result == c.lead.Result {
			t.Mark()
		}
	}
	return t
}

func (c *Comparison) tableNote() string {
	note := fmt.Sprintf("Savings are per kWh, against %s.", called(c.baseline.Policy, false))
	if slices.ContainsFunc(c.runs, func(run study.Run) bool { return deliversLess(run, c.fullest) }) {
		note += " None is shown for a policy that delivers less."
	}
	return note + " Wear is an index, not battery life: Σ kW² for each kWh, with uncontrolled charging at 100." + c.buildingNote() + c.partMonthNote()
}

// Text is the table, the finding, and who is left short.
func (c *Comparison) Text() string { return c.text(comparisonKind, c.driversNote()) }

func (c *Comparison) text(kind, more string) string {
	if len(c.Sessions) == 0 {
		return c.heading(kind)
	}
	finding, detail := c.finding()
	return blocks(c.heading(kind), c.table().String(), paragraph(finding+" "+detail), paragraph(more), c.batteryText(c.lead.Result, c.runs),
		c.shortfallText(c.lead.Result, c.runs), paragraph(joined(c.tableNote(), c.assumedPriceNote())))
}

func (c *Comparison) record(run study.Run) record {
	return slices.Concat(record{{"policy", run.Policy}}, measures(&run.Measures), record{
		{"wear_index", wearIndex(&run.Measures, &c.uncontrolled.Measures)}, {"overload_hours", run.Overloads.Duration.Hours()},
	})
}

// JSON has a result for each run, with every shortfall.
func (c *Comparison) JSON() any {
	var results []record
	for _, run := range c.runs {
		results = append(results, append(c.record(run), c.details(run.Result)...))
	}
	all := record{
		{"sessions", len(c.Sessions)}, {"currency", c.Tariff.Currency}, {"drivers", driversKey(c.Drivers)}, {"extra_outlets", c.ExtraOutlets}, {"results", results},
	}
	if c.Silent != nil {
		all = append(all, field{"silent_drivers", c.record(study.Run{Result: c.Silent})})
	}
	return all
}

// CSV has a row for each run.
func (c *Comparison) CSV() *table.Table {
	var records []record
	for _, run := range c.runs {
		records = append(records, c.record(run))
	}
	return recordTable(records...)
}
