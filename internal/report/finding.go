package report

import (
	"fmt"
	"math"
	"strings"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/policy"
	"github.com/evenwatt/evenwatt/internal/report/table"
	"github.com/evenwatt/evenwatt/internal/sim"
	"github.com/evenwatt/evenwatt/internal/study"
)

// called names a policy in a sentence, for a reader who does not know its short name.
func called(name string, startsSentence bool) string {
	phrase, known := map[string]string{
		policy.Smart:        "smart charging",
		policy.Uncontrolled: "uncontrolled charging",
		policy.FCFS:         "first-come-first-served",
		policy.EDF:          "earliest-departure-first",
		policy.LLF:          "least-laxity-first",
		policy.Equal:        "equal sharing",
		sim.Hindsight:       "planning with hindsight",
		study.PlanName:      "the plan",
	}[name]
	if !known {
		phrase = "the policy " + name
	}
	if startsSentence {
		return strings.ToUpper(phrase[:1]) + phrase[1:]
	}
	return phrase
}

// finding sets the leading run against the baseline. It speaks of money only where no energy was given up for it.
func (c *Comparison) finding() string {
	lead, baseline := c.lead, c.baseline
	subject, other := called(lead.Policy, true), called(baseline.Policy, false)
	delivers := fmt.Sprintf("%s delivers %s of the energy requested", subject, share(lead.DeliveredShare()))
	var text string
	switch {
	case len(c.Sessions) == 0:
		return "There are no sessions to charge."
	case lead.Result == baseline.Result || deliversLess(lead, baseline) && baseline.Overloads.Duration > 0:
		text = fmt.Sprintf("%s for %s, with a peak of %s kW.", delivers, c.money(lead.Bill), amount(lead.PeakKW))
	case deliversLess(lead, baseline):
		text = fmt.Sprintf("%s, less than the %s of %s, so their bills do not compare.", delivers, share(baseline.DeliveredShare()), other)
	case deliversLess(baseline, lead):
		text = fmt.Sprintf("%s, where %s delivers %s, and each kWh costs %s.", delivers, other, share(baseline.DeliveredShare()), lessOrMore(c.saving(lead)))
	default:
		text = fmt.Sprintf("%s, and each kWh costs %s %s %s: %s in all against %s, with a peak of %s kW against %s.",
			delivers, lessOrMore(c.saving(lead)), thanOrAs(c.saving(lead)), "with "+other,
			c.money(lead.Bill), c.money(baseline.Bill), amount(lead.PeakKW), amount(baseline.PeakKW))
	}
	return text + c.overloadWarning()
}

// A saving below noticeable would be written as 0%.
const noticeable = 0.005

func lessOrMore(saving float64) string {
	switch {
	case math.IsNaN(saving) || math.Abs(saving) < noticeable:
		return "about the same"
	case saving > 0:
		return strings.TrimPrefix(table.Percent(saving, 0)+" less", table.None+" ")
	}
	return strings.TrimPrefix(table.Percent(-saving, 0)+" more", table.None+" ")
}

func thanOrAs(saving float64) string {
	if math.Abs(saving) >= noticeable {
		return "than"
	}
	return "as"
}

func (c *Comparison) overloadWarning() string {
	overloads := &c.uncontrolled.Overloads
	if overloads.Duration == 0 {
		return ""
	}
	return fmt.Sprintf(" Uncontrolled charging would be over a limit for %s, at worst with %s.", duration(overloads.Duration), usage(overloads.Worst))
}

func usage(u grid.Usage) string {
	unit := "A"
	if u.Limit.Line == 0 {
		unit = "kW"
	}
	return fmt.Sprintf("%s %s on %s (%s %s allowed)", amount(u.Load), unit, u.Limit, amount(u.Max), unit)
}
