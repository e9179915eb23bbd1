package report

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/evenwatt/evenwatt/internal/input/solar"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
	"github.com/evenwatt/evenwatt/internal/study/generate"
	"github.com/evenwatt/evenwatt/internal/study/report/page"
	"github.com/evenwatt/evenwatt/internal/study/sim"
	"github.com/evenwatt/evenwatt/internal/text/table"
)

// basis states the few assumptions that decide a result, for a reader who knows nothing of the program.
func (s *Subject) basis(more ...page.Fact) page.Section {
	facts := slices.Concat([]page.Fact{
		{Name: "Vehicles", Value: s.demandFact()}, {Name: "Electricity", Value: s.tariffFact()},
		{Name: "Building and solar", Value: s.buildingFact()},
	}, more)
	return page.Section{Title: "What this rests on", Facts: slices.DeleteFunc(facts, func(f page.Fact) bool { return f.Value == "" })}
}

func (s *Subject) demandFact() string {
	if len(s.Sessions) == 0 {
		return ""
	}
	drivers, kwh, highestKW := map[string]bool{}, 0.0, 0.0
	stays := make([]time.Duration, len(s.Sessions))
	for i := range s.Sessions {
		session := &s.Sessions[i]
		stays[i], kwh, highestKW = session.Departure.Sub(session.Arrival), kwh+session.EnergyKWh, max(highestKW, session.MaxKW)
		drivers[session.Driver] = true
	}
	slices.Sort(stays)
	delete(drivers, "")
	origin := s.SessionsSource
	if generate.Generated(s.Sessions) {
		origin = "Estimated from the habits at similar sites, not measured here"
	}
	typical := fmt.Sprintf("A typical stay lasts %s and takes %s kWh, at up to %s kW", duration(stays[len(stays)/2]), amount(kwh/float64(len(stays))), amount(highestKW))
	if len(drivers) > 0 {
		typical = counted(len(drivers), "driver") + " in all. " + typical
	}
	return sentences(origin, capitalised(strings.Join(s.Changes, "; ")), typical)
}

// tells words what drivers are assumed to tell, to follow "assumes that".
func (s *Subject) tells(drivers sim.Drivers) string {
	stated := 0
	for i := range s.Sessions {
		if !s.Sessions[i].StatedDeparture.IsZero() {
			stated++
		}
	}
	who, records := "all drivers", fmt.Sprintf("as %s of the sessions record", table.Percent(float64(stated)/float64(len(s.Sessions)), 0))
	if s.SilentShare > 0 {
		who = amount(100*(1-s.SilentShare)) + "% of drivers"
	}
	switch {
	case drivers == sim.DriversSilent || drivers == sim.DriversStated && stated == 0:
		return "no driver says when they will leave"
	case drivers == sim.DriversStated && s.SilentShare == 0 && stated == len(s.Sessions):
		return "each vehicle's departure and need are known as the sessions state them"
	case drivers == sim.DriversStated:
		return strings.TrimPrefix(who, "all ") + " give a departure only " + records
	case drivers == sim.DriversDefault && stated == len(s.Sessions):
		return who + " say exactly how much they need, and give the departure that the sessions state"
	case drivers == sim.DriversDefault && stated > 0:
		return who + " say exactly how much they need, and when they will leave: " + records + ", and truly in the rest"
	}
	return who + " say exactly when they will leave and how much they need"
}

// serviceNote says how far smart charging may keep silent drivers waiting, which decides what it saves on them.
func (s *Subject) serviceNote(policyName string) string {
	switch care := &s.Network.Site().Care; {
	case policyName != policy.Smart:
		return ""
	case care.MissableShare() > 0:
		return "To save money, silent drivers may miss " + table.Plain(100*care.MissableShare()) + "% of their energy."
	}
	return "Silent drivers are never kept waiting to save money."
}

func (s *Subject) buildingFact() string {
	site := s.Network.Site()
	if len(s.Sessions) == 0 || len(site.BuildingKW)+len(site.SolarKW) == 0 {
		return ""
	}
	from, to := model.Span(s.Sessions)
	var building, panels string
	if len(site.BuildingKW) > 0 {
		building = fmt.Sprintf("The building draws %s kW on average, through the same connection", amount(site.BuildingKW.Mean(from, to)))
	}
	if array := site.SolarArray; array != nil {
		panels = fmt.Sprintf("%s kWp of solar panels at latitude %g° give about %s kWh a year, under made-up weather",
			amount(array.KWp), array.Latitude, table.Number(100*math.Round(array.KWp*solar.YearlyKWhPerKWp(site)/100), 0))
	} else if len(site.SolarKW) > 0 {
		panels = fmt.Sprintf("Solar panels give %s kWh in the period", amount(site.SolarKW.Mean(from, to)*to.Sub(from).Hours()))
	}
	if panels != "" && building == "" {
		panels += ". The vehicles may use all of it; what a building takes first would raise their bill"
	}
	return sentences(building, panels)
}

func (s *Subject) tariffFact() string {
	parts := []string{s.priceFact()}
	if charges := s.Tariff.DemandCharges; len(charges) > 0 {
		parts = append(parts, s.demandChargeFact(charges))
	}
	if s.Tariff.HasTiersOrRatchets() {
		parts = append(parts, "Bills follow the tariff's tiers and ratchets, knowing no peak from before the first month")
	}
	if len(s.Network.Site().SolarKW) > 0 {
		parts = append(parts, "Solar power that is used costs what selling it would earn, "+s.price(s.Tariff.ExportPerKWh)+" per kWh")
	}
	return sentences(parts...) + s.partMonthNote()
}

// assumedPriceNote is for a summary, which has no list of assumptions to say that its money is made up.
func (s *Subject) assumedPriceNote() string {
	if !s.Tariff.IsAssumed {
		return ""
	}
	return s.priceFact() + "."
}

func (s *Subject) priceFact() string {
	if s.Tariff.IsAssumed {
		return "No price was given, so " + s.price(model.DefaultPricePerKWh) + " per kWh stands in at all hours"
	}
	from, to := model.Span(s.Sessions)
	lowest, highest := math.Inf(1), math.Inf(-1)
	for at := from; at.Before(to); at = at.Add(model.DemandWindow) {
		price := s.Tariff.MeanPrice(at, at)
		lowest, highest = min(lowest, price), max(highest, price)
	}
	if !(lowest < highest) {
		return "A kWh costs " + s.price(s.Tariff.MeanPrice(from, from)) + " at all hours"
	}
	return fmt.Sprintf("A kWh costs from %s to %s, depending on the hour, and %s on average",
		s.price(lowest), table.Number(highest, 3), table.Number(s.Tariff.MeanPrice(from, to), 3))
}

func (s *Subject) demandChargeFact(charges []model.DemandCharge) string {
	const mostListed = 4
	var prices []string
	for _, charge := range charges[:min(len(charges), mostListed)] {
		text := s.money(charge.PricePerKW) + " per kW"
		if charge.FreeKW > 0 {
			text += " above " + amount(charge.FreeKW) + " kW"
		}
		if slices.ContainsFunc(charge.When, func(p model.Period) bool { return p != model.Period{} }) {
			text += " at set times"
		}
		prices = append(prices, text)
	}
	if len(charges) > mostListed {
		prices = append(prices, "more")
	}
	return "Each month's highest quarter-hour costs " + listed(prices)
}

// partMonthNote is a sentence to append where a demand charge makes each kWh look dearer than a whole month would.
func (s *Subject) partMonthNote() string {
	if len(s.Tariff.DemandCharges) == 0 || len(s.Sessions) == 0 {
		return ""
	}
	if c := s.coverage(); c.From.Day() == 1 && c.To.Day() == 1 {
		return ""
	}
	return " A month that is covered only in part still bears its whole demand charge."
}

// extraOutletsWarning belongs beside any finding, since the site as described could not have served those sessions.
func (s *Subject) extraOutletsWarning() string {
	if s.ExtraOutlets == 0 {
		return ""
	}
	return fmt.Sprintf("The site has too few outlets: %s of %s found none free, and the figures give each an extra one.",
		table.Count(s.ExtraOutlets), counted(len(s.Sessions), "session"))
}

// listed joins items as in "a, b and c".
func listed(items []string) string {
	if last := len(items) - 1; last > 0 {
		return strings.Join(items[:last], ", ") + " and " + items[last]
	}
	return strings.Join(items, "")
}

func capitalised(text string) string {
	if text == "" {
		return ""
	}
	return strings.ToUpper(text[:1]) + text[1:]
}

// joined runs sentences together, leaving out the empty ones.
func joined(parts ...string) string {
	return strings.Join(strings.Fields(strings.Join(parts, " ")), " ")
}
