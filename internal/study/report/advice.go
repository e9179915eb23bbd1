package report

import (
	"fmt"
	"math"
	"strings"

	"github.com/evenwatt/evenwatt/internal/study/sizing"
	"github.com/evenwatt/evenwatt/internal/text/table"
)

// sum writes money in whole units.
func (s *Subject) sum(value float64) string {
	return strings.TrimSpace(s.Tariff.Currency + " " + table.Number(value, 0))
}

// amps is a connection's fuse, or else its current.
func amps(c sizing.Connection) string {
	if c.FuseAmps > 0 {
		return table.Number(c.FuseAmps, 0) + " A"
	}
	return table.Number(c.Amps, 0) + " A"
}

// connection words an option's, as in "the present 100 A connection".
func (s *Sizing) connection(o *sizing.Option) string {
	if o.AddedKW == 0 {
		return "the present " + amps(o.Connection) + " connection"
	}
	return "a connection of " + amps(o.Connection)
}

// recommendation says in a sentence what to build.
func (s *Sizing) recommendation() string {
	a := s.Advice
	o := a.Recommended
	points := "Install " + counted(o.Outlets, "charging point")
	if present := a.Outlets.Present; present >= o.Outlets {
		points = "Run the " + counted(present, "charging point")
	} else if present > 0 {
		points = fmt.Sprintf("Go from %s to %s", table.Count(present), counted(o.Outlets, "charging point"))
	}
	with := called(a.Policy, false)
	if o.BatteryKWh > 0 {
		with += " and a battery of " + amount(o.BatteryKWh) + " kWh"
	}
	if a.Present != nil && o.AddedKW > 0 {
		return fmt.Sprintf("%s with %s, and raise the connection from %s to %s.", points, with, amps(*a.Present), amps(o.Connection))
	}
	return fmt.Sprintf("%s with %s, on %s.", points, with, s.connection(o))
}

// reasons say what the recommendation achieves, and what must be said beside it.
func (s *Sizing) reasons() string {
	a := s.Advice
	o, baseline := a.Recommended, a.Baseline()
	achieves := fmt.Sprintf("Vehicles then get %s of the energy that they ask for.", s.delivered(&o.Result.Measures))
	if !a.Need.Reached || o.Fit != sizing.Serves {
		parts, _ := causes(o.Result, leftShort(o.Result))
		if len(parts) > 0 {
			achieves += fmt.Sprintf(" That misses the target of %s, and a larger connection would not help (main cause: %s).", s.target(), parts[0].why)
		}
	}
	without := fmt.Sprintf("Without load management they would need %s", s.connection(baseline))
	if baseline.Connection == o.Connection {
		without = "Without load management the same connection would do"
	}
	extra, format := baseline.Costs.Yearly()-o.Costs.Yearly(), ", at %s a year %s"
	if !a.Prices.HasConnection() {
		extra, format = baseline.Costs.Electricity-o.Costs.Electricity, ", and electricity would cost %s a year %s"
	}
	if extra != 0 {
		without += fmt.Sprintf(format, s.sum(math.Abs(extra)), map[bool]string{true: "more", false: "less"}[extra > 0])
	}
	return joined(achieves, without+".", s.batteryVerdict(), s.extraOutletsWarning())
}

// batteryVerdict says whether a new battery is worth having, as far as that was asked.
func (s *Sizing) batteryVerdict() string {
	a := s.Advice
	managed, instead, saving := a.Managed(), a.Option(sizing.BatteryInstead), a.Option(sizing.BatteryToSave)
	var parts []string
	switch {
	case a.NoBatteryKWh > 0:
		parts = append(parts, fmt.Sprintf("Even a battery of %s kWh would not let the present connection do.", amount(a.NoBatteryKWh)))
	case instead == nil:
	case instead == a.Recommended:
		parts = append(parts, fmt.Sprintf("The battery spares %s, and costs %s a year less than that.", s.connection(managed), s.sum(managed.Costs.Yearly()-instead.Costs.Yearly())))
	case a.Prices.PerBatteryKWh == nil || !a.Prices.HasConnection():
		parts = append(parts, fmt.Sprintf("A battery of %s kWh would let the present connection do; which is cheaper depends on prices that were not given.", amount(instead.BatteryKWh)))
	default:
		parts = append(parts, fmt.Sprintf("A battery of %s kWh would let the present connection do, at %s a year more.",
			amount(instead.BatteryKWh), s.sum(instead.Costs.Yearly()-a.Recommended.Costs.Yearly())))
	}
	if kept := a.Option(sizing.KeepConnection); kept != nil && kept.Fit == sizing.NoMargin {
		parts = append(parts, fmt.Sprintf("The present connection by itself delivers %s, but has a margin of %s for busy months, not %s.",
			s.delivered(&kept.Result.Measures), table.Percent(max(kept.Connection.KW/a.Need.LimitKW-1, 0), 0), table.Percent(a.Margin.Share, 0)))
	}
	if saving != nil && (saving == a.Recommended || instead == nil) {
		parts = append(parts, s.batteryEarnings(saving))
	}
	return joined(parts...)
}

func (s *Sizing) batteryEarnings(o *sizing.Option) string {
	without := s.Advice.Managed().Costs
	saved, years := without.Running()-o.Costs.Running(), o.Costs.PaybackYears(without)
	switch {
	case o == s.Advice.Recommended:
		return fmt.Sprintf("The battery costs %s and saves %s a year, so it pays back %s.", s.sum(o.Costs.Battery), s.sum(saved), paybackWords(years))
	case saved <= 0:
		return fmt.Sprintf("A battery does not pay: one of %s kWh would save nothing.", amount(o.BatteryKWh))
	}
	return fmt.Sprintf("A battery does not pay: one of %s kWh would cost %s and save %s a year.", amount(o.BatteryKWh), s.sum(o.Costs.Battery), s.sum(saved))
}

func paybackWords(years float64) string {
	switch {
	case years == 0:
		return "at once"
	case math.IsInf(years, 1):
		return "never"
	case years > 50:
		return "in over 50 years"
	}
	return "in " + table.Number(years, 1) + " years"
}

func (s *Sizing) adviceText() string {
	if s.Advice == nil {
		return ""
	}
	return blocks(paragraph(s.recommendation()+" "+s.reasons()), s.optionTable().String(), s.costTable().String(),
		paragraph(joined(s.connectionFact(), s.driversFact())), paragraph(s.outletsFact()), paragraph(joined(s.pricesFact(), s.scalingNote(), s.optionNote())))
}
