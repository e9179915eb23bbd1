package report

import (
	"fmt"
	"math"
	"strings"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/policy"
	"github.com/evenwatt/evenwatt/internal/study"
	"github.com/evenwatt/evenwatt/internal/study/sim"
	"github.com/evenwatt/evenwatt/internal/study/sizing"
	"github.com/evenwatt/evenwatt/internal/text/table"
)

const noSessions = "There are no sessions to charge."

// roundsToNothing is the saving below which it would be written as 0%.
const roundsToNothing = 0.005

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
		return capitalised(phrase)
	}
	return phrase
}

// finding sets the leading run against the baseline. It speaks of money only where no energy was given up for it.
func (c *Comparison) finding() (sentence, detail string) {
	lead, baseline := c.lead, c.baseline
	other := called(baseline.Policy, false)
	delivers := fmt.Sprintf("%s delivers %s of the energy requested", called(lead.Policy, true), c.delivered(&lead.Measures))
	switch {
	case len(c.Sessions) == 0:
		return noSessions, ""
	case lead.Result == baseline.Result || deliversLess(lead, baseline) && baseline.Overloads.Duration > 0:
		sentence = fmt.Sprintf("%s for %s, with a peak of %s kW.", delivers, c.money(lead.Bill), amount(lead.PeakKW))
	case deliversLess(lead, baseline):
		sentence = fmt.Sprintf("%s, less than the %s of %s, so their bills do not compare.", delivers, c.delivered(&baseline.Measures), other)
	case deliversLess(baseline, lead):
		sentence = fmt.Sprintf("%s, where %s delivers %s.", delivers, other, c.delivered(&baseline.Measures))
		if baseline.DeliveredKWh > 0 {
			detail = fmt.Sprintf("Each kWh costs %s with %s. ", c.against(lead), other)
		}
	case !(math.Abs(c.saving(lead)) >= roundsToNothing):
		sentence = fmt.Sprintf("%s with a peak of %s kW, against %s kW with %s.", delivers, amount(lead.PeakKW), amount(baseline.PeakKW), other)
		detail = "Each kWh costs about the same. "
	default:
		sentence = fmt.Sprintf("%s, and each kWh costs %s with %s.", delivers, c.against(lead), other)
		detail = fmt.Sprintf("The bill is %s against %s, and the peak %s kW against %s. ",
			c.money(lead.Bill), c.money(baseline.Bill), amount(lead.PeakKW), amount(baseline.PeakKW))
	}
	return sentence, joined(detail, c.extraOutletsWarning(), c.overloadWarning())
}

// driversNote says what the leading policy was told, and how it does when told nothing.
func (c *Comparison) driversNote() string {
	if !sizing.Listens(c.lead.Policy) || len(c.Sessions) == 0 {
		return ""
	}
	text := "This assumes that " + c.tells(c.Drivers) + "."
	if c.Silent == nil {
		return joined(text, c.serviceNote(c.lead.Policy))
	}
	silent := study.Run{Result: c.Silent}
	text += fmt.Sprintf(" If they say nothing, %s delivers %s for %s", called(silent.Policy, false), c.delivered(&silent.Measures), c.money(silent.Bill))
	if c.lead.Result != c.baseline.Result && !deliversLess(silent, c.baseline) {
		text += fmt.Sprintf(", and each kWh costs %s with %s", c.against(silent), called(c.baseline.Policy, false))
	}
	return joined(text+".", c.serviceNote(c.lead.Policy))
}

// against words a saving, as in "12% less than". One above 100%, as a battery can earn, is clearer in money.
func (c *Comparison) against(run study.Run) string {
	switch saving := c.saving(run); {
	case saving > 1:
		return c.price(costPerKWh(&c.baseline.Measures)-costPerKWh(&run.Measures)) + " less than"
	case saving >= roundsToNothing:
		return table.Percent(saving, 0) + " less than"
	case saving <= -roundsToNothing:
		return strings.TrimPrefix(table.Percent(-saving, 0)+" more than", table.None+" ")
	}
	return "about the same as"
}

func (c *Comparison) overloadWarning() string {
	overloads := &c.uncontrolled.Overloads
	if overloads.Duration == 0 {
		return ""
	}
	return fmt.Sprintf("Uncontrolled charging would overload the site for %s, at worst with %s.", duration(overloads.Duration), usage(overloads.Worst))
}

func usage(u grid.Usage) string {
	unit := "A"
	if u.Limit.Line == 0 {
		unit = "kW"
	}
	return fmt.Sprintf("%s %s against the %s %s of %s", amount(u.Load), unit, amount(u.Max), unit, u.Limit)
}
