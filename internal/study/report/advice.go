package report

import (
	"fmt"
	"math"
	"strings"

	"github.com/evenwatt/evenwatt/internal/study/sim"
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
	if extra := baseline.Costs.Yearly() - o.Costs.Yearly(); extra != 0 {
		without += fmt.Sprintf(", at %s a year %s", s.sum(math.Abs(extra)), map[bool]string{true: "more", false: "less"}[extra > 0])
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
	}
	return "in " + table.Number(years, 1) + " years"
}

func (s *Sizing) optionName(o *sizing.Option) string {
	return map[sizing.Kind]string{
		sizing.Unmanaged:      "No load management",
		sizing.Managed:        called(s.Advice.Policy, true),
		sizing.KeepConnection: "…on the present connection",
		sizing.BatteryInstead: "…on that, with a battery",
		sizing.BatteryToSave:  "…with a battery for the bill",
		sizing.FewerOutlets:   "…with fewer points",
	}[o.Kind]
}

func (s *Sizing) optionRemark(o *sizing.Option) string {
	switch {
	case o == s.Advice.Recommended:
		return "recommended"
	case o.Fit == sizing.Overloads:
		return "overloads " + o.Result.Overloads.Worst.Limit.String()
	case o.Kind == sizing.Unmanaged:
		return "baseline"
	}
	return map[sizing.Fit]string{sizing.NoMargin: "too little margin", sizing.FallsShort: "falls short", sizing.NeedsMoves: "needs swapping"}[o.Fit]
}

// payback is against the baseline, or for a battery against the managed site without it. It says nothing for an
// option that does not do the job.
func (s *Sizing) payback(o *sizing.Option) float64 {
	if o.Kind == sizing.Unmanaged || o.Fit == sizing.FallsShort || !s.Advice.Prices.Any() {
		return math.NaN()
	}
	if o.BatteryKWh > 0 {
		if s.Advice.Prices.PerBatteryKWh == nil {
			return math.NaN()
		}
		return o.Costs.PaybackYears(s.Advice.Managed().Costs)
	}
	return o.Costs.PaybackYears(s.Advice.Baseline().Costs)
}

// optionTable shows what each option is, and costTable what it costs.
func (s *Sizing) optionTable() *table.Table {
	t := table.New(table.Text("option"), table.Numbers("points", ""), table.Numbers("supply", ""), table.Numbers("battery", "kWh"),
		table.Numbers("energy", "delivered"), table.Text(""))
	hasBattery := false
	for _, o := range s.Advice.Options {
		battery := table.None
		if o.BatteryKWh > 0 {
			battery, hasBattery = amount(o.BatteryKWh), true
		}
		t.Add(s.optionName(o), table.Count(o.Outlets), amps(o.Connection), battery, s.delivered(&o.Result.Measures), s.optionRemark(o))
		if o == s.Advice.Recommended {
			t.Mark()
		}
	}
	keepColumns(t, true, true, true, hasBattery)
	return t
}

func (s *Sizing) costTable() *table.Table {
	currency, prices := s.Tariff.Currency, &s.Advice.Prices
	yearly := strings.TrimSpace(currency + " a year")
	t := table.New(table.Text("option"), table.Numbers("to buy", currency), table.Numbers("paying off", yearly), table.Numbers("connection fee", yearly),
		table.Numbers("electricity", yearly), table.Numbers("in all", yearly), table.Numbers("pays back", ""))
	for _, o := range s.Advice.Options {
		payback := table.None
		if years := s.payback(o); !math.IsNaN(years) {
			payback = paybackWords(years)
		}
		c := o.Costs
		t.Add(s.optionName(o), table.Number(c.Investment(), 0), table.Number(c.Repayment, 0), table.Number(c.Fee, 0),
			table.Number(c.Electricity, 0), table.Number(c.Yearly(), 0), payback)
		if o == s.Advice.Recommended {
			t.Mark()
		}
	}
	keepColumns(t, true, prices.Any(), prices.Any(), prices.PerKWYear != nil, true, prices.Any(), prices.Any())
	return t
}

// connectionFact leads from what the sessions need to the recommended size.
func (s *Sizing) connectionFact() string {
	a := s.Advice
	reachable := s.target()
	if !a.Need.Reached {
		reachable = s.delivered(&a.Need.Measures)
	}
	text := fmt.Sprintf("Delivering %s of the energy takes %s kW", reachable, amount(a.Need.LimitKW))
	if a.Recommended.BatteryKWh > 0 {
		text += " without a battery"
	}
	design := fmt.Sprintf("%s kW, or %s at %s V", amount(a.DesignKW), amps(a.Fuses.Exactly(a.DesignKW)), amount(s.Network.Site().LineVoltage))
	if a.Margin.Unit == "" {
		text += fmt.Sprintf(", or %s at %s V. Under three weeks of sessions show no spread, so this has no margin for busier times",
			amps(a.Fuses.Exactly(a.DesignKW)), amount(s.Network.Site().LineVoltage))
	} else {
		text += fmt.Sprintf(". A margin of %s, from the spread between %s, makes %s", table.Percent(a.Margin.Share, 0), counted(len(a.Margin.PeriodKW), a.Margin.Unit), design)
	}
	if a.Fuses.ContinuousShare < 1 {
		text += fmt.Sprintf(". A breaker carries %s of its rating for hours on end", table.Percent(a.Fuses.ContinuousShare, 0))
	}
	if fuse := a.Managed().Connection; fuse.KW > a.Fuses.For(a.DesignKW).KW && fuse.FuseAmps > 0 {
		text += ". The next standard fuse was not enough in a replay with a limit on each line"
	}
	if len(s.Network.Site().BuildingKW) == 0 {
		text += ". That is for charging alone"
	}
	return text + "."
}

func (s *Sizing) outletsFact() string {
	o := s.Advice.Outlets
	if s.Chargers != nil {
		return fmt.Sprintf("Vehicles queue for %s, and are moved when full. Left plugged in, they would need %s.", counted(*s.Chargers, "point"), table.Count(o.Needed))
	}
	text := fmt.Sprintf("Each vehicle keeps its point until it leaves. With %s, ", counted(o.Needed, "point"))
	if o.TurnedAway == 0 {
		return text + "every arrival finds one free."
	}
	return text + fmt.Sprintf("%s of the %s find none free, and the figures include their energy. It takes %s for all.",
		table.Count(o.TurnedAway), counted(len(s.Sessions), "arrival"), table.Count(o.ForAll))
}

// driversFact says what the advice takes drivers to tell, and what another assumption would need.
func (s *Sizing) driversFact() string {
	a := s.Advice
	if !sizing.Listens(a.Policy) {
		return "They need not say when they will leave."
	}
	text := "This assumes that " + s.tells(a.Drivers) + "."
	if lead := s.lead(); a.Drivers != s.Drivers && a.Drivers == sim.DriversSilent && lead.Reached {
		return text + fmt.Sprintf(" If %s, %s kW would do instead of %s.", s.tells(s.Drivers), amount(lead.LimitKW), amount(a.Need.LimitKW))
	}
	if s.Silent != nil && s.Silent.Reached && a.Drivers != sim.DriversSilent {
		text += fmt.Sprintf(" If nothing is known of them, it takes %s kW instead of %s.", amount(s.Silent.LimitKW), amount(a.Need.LimitKW))
	}
	return text
}

func (s *Sizing) pricesFact() string {
	a := s.Advice
	p := &a.Prices
	var given, missing []string
	for _, item := range []struct {
		price *float64
		per   string
	}{
		{p.PerOutlet, "a charging point"}, {p.PerUpgrade, "for any work on the connection"}, {p.PerAddedKW, "per kW added to the connection"},
		{p.PerKWYear, "a year per kW of connection"}, {p.PerBatteryKWh, "per kWh of battery"},
	} {
		if item.price != nil {
			given = append(given, strings.TrimSuffix(s.money(*item.price), ".00")+" "+item.per)
		}
	}
	if len(given) == 0 {
		return "No prices were given for equipment, so costs are for electricity alone."
	}
	for i, lacks := range []bool{p.PerOutlet == nil, !p.HasConnection(), p.PerBatteryKWh == nil && a.Option(sizing.BatteryInstead) != nil} {
		if lacks {
			missing = append(missing, []string{"charging points", "the connection", "a battery"}[i])
		}
	}
	text := fmt.Sprintf("%s, paid off over %s years", listed(given), amount(p.Years))
	if p.InterestShare > 0 {
		text += " at " + amount(100*p.InterestShare) + "% interest"
	}
	if len(missing) > 0 {
		text += ". No price was given for " + listed(missing)
	}
	return text + ". Upkeep and the load management itself are not included."
}

// scalingNote says how a year's electricity came from the period's.
func (s *Sizing) scalingNote() string {
	c := s.Advice.Coverage
	if c.IsOneYear() {
		return ""
	}
	text := fmt.Sprintf("A year's electricity is the period's energy cost × 365/%d", c.Days)
	if len(s.Tariff.DemandCharges) > 0 {
		text += fmt.Sprintf(" and its peak charges × 12/%d", c.Months)
	}
	if c.Days < 360 {
		text += "; other seasons may differ"
	}
	return text + "."
}

func (s *Sizing) adviceText() string {
	if s.Advice == nil {
		return ""
	}
	return blocks(paragraph(s.recommendation()+" "+s.reasons()), s.optionTable().String(), s.costTable().String(),
		paragraph(joined(s.connectionFact(), s.driversFact())), paragraph(s.outletsFact()), paragraph(joined(s.pricesFact(), s.scalingNote(), s.optionNote())))
}

func (s *Sizing) optionRecord(o *sizing.Option) record {
	fuse, c := math.NaN(), o.Costs
	if o.Connection.FuseAmps > 0 {
		fuse = o.Connection.FuseAmps
	}
	return append(record{
		{"option", string(o.Kind)}, {"fit", string(o.Fit)}, {"chargers", o.Outlets}, {"connection_kw", o.Connection.KW},
		{"connection_amps", o.Connection.Amps}, {"fuse_amps", fuse}, {"added_kw", o.AddedKW}, {"battery_kwh", o.BatteryKWh}, {"battery_kw", o.BatteryKW},
		{"delivered_kwh", o.Result.DeliveredKWh}, {"charger_cost", c.Outlets}, {"connection_cost", c.Connection}, {"battery_cost", c.Battery},
		{"investment", c.Investment()}, {"yearly_repayment", c.Repayment}, {"yearly_fee", c.Fee}, {"yearly_electricity", c.Electricity},
		{"yearly_cost", c.Yearly()}, {"payback_years", s.payback(o)}, {"months", monthRecords(o.Result)},
	}, s.storageFields(o.Result)...)
}

func (s *Sizing) adviceRecord() record {
	a := s.Advice
	if a == nil {
		return nil
	}
	var options []record
	for _, o := range a.Options {
		options = append(options, s.optionRecord(o))
	}
	recommendation := append(record{
		{"policy", a.Policy}, {"drivers", driversKey(a.Drivers)}, {"need_kw", a.Need.LimitKW}, {"margin_percent", 100 * a.Margin.Share},
		{"design_kw", a.DesignKW}, {"design_amps", a.DesignKW / a.Fuses.KWPerAmp}, {"chargers_for_all", a.Outlets.ForAll},
	}, s.optionRecord(a.Recommended)...)
	return record{{"recommendation", recommendation}, {"options", options}}
}
