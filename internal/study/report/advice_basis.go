package report

import (
	"fmt"
	"strings"

	"github.com/evenwatt/evenwatt/internal/study/sim"
	"github.com/evenwatt/evenwatt/internal/study/sizing"
	"github.com/evenwatt/evenwatt/internal/text/table"
)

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
	if managed := a.Managed(); managed.AddedKW == 0 && managed.Connection.KW < a.DesignKW {
		text += fmt.Sprintf(". The present connection comes within %s of that, which is near enough", table.Percent(sizing.DesignSlack, 0))
	}
	if a.Fuses.ContinuousShare < 1 {
		text += fmt.Sprintf(". A new breaker carries %s of its rating for hours on end", table.Percent(a.Fuses.ContinuousShare, 0))
		if a.Present != nil {
			text += "; the present " + amps(*a.Present) + " are taken as usable in full"
		}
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
	return text + fmt.Sprintf("there is none free for %s of the %s, and the figures include their energy. It takes %s for all.",
		table.Count(o.TurnedAway), counted(len(s.Sessions), "arrival"), table.Count(o.ForAll))
}

// driversFact says what the advice takes drivers to tell, and what another assumption would need.
func (s *Sizing) driversFact() string {
	a := s.Advice
	if !sizing.Listens(a.Policy) {
		return "They need not say when they will leave."
	}
	text := "This assumes that " + s.tells(a.Drivers) + "."
	if a.Drivers == sim.DriversSilent {
		text = joined(text, s.serviceNote(a.Policy))
	}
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
