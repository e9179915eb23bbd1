package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/study"
	"github.com/evenwatt/evenwatt/internal/study/report/page"
	"github.com/evenwatt/evenwatt/internal/study/sim"
)

// assumptions lists all that a reader needs to judge the figures, or to get them again.
func (s *Subject) assumptions(method []page.Fact, runs []study.Run) page.Section {
	facts := slices.Concat([]page.Fact{
		{Name: "Sessions", Value: sentences(s.SessionsSource, s.scope(), "Times are on the clock of "+s.Zone.String())},
		{Name: "Site", Value: s.siteFact()},
		{Name: "Tariff", Value: s.tariffFact()},
		{Name: "Wear", Value: fmt.Sprintf("Fast charging is weighed at σ/2·kW² an hour, with σ = %s. That steers plans, and is not part of any bill.",
			strconv.FormatFloat(s.Wear, 'g', 3, 64))},
		{Name: "Time step", Value: duration(s.Slot)},
	}, method)
	for _, run := range runs {
		if description, err := sim.Describe(run.Policy); err == nil {
			facts = append(facts, page.Fact{Name: run.Policy, Value: sentences(strings.ToUpper(description[:1]) + description[1:])})
		}
	}
	return page.Section{Title: "Assumptions", Facts: facts, Notes: s.Notes}
}

// sentences ends each part that is not empty with a full stop.
func sentences(parts ...string) string {
	return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), ". ") + "."
}

func (s *Subject) siteFact() string {
	site := s.Network.Site()
	parts := []string{s.SiteSource, "Each vehicle has a charger that takes any power"}
	if len(site.Chargers) > 0 {
		parts[1] = fmt.Sprintf("%s on %s, at %s V between lines", counted(len(site.Chargers), "charger"), counted(len(site.Circuits), "circuit"), amount(site.LineVoltage))
	}
	for i := range site.Circuits {
		if c := &site.Circuits[i]; c.Parent == "" {
			parts = append(parts, fmt.Sprintf("The circuit %s %s", c.ID, rating(c)))
		}
	}
	if !math.IsInf(s.LimitKW, 1) {
		parts = append(parts, "The total is limited to "+amount(s.LimitKW)+" kW")
	}
	return sentences(parts...) + s.buildingNote()
}

// buildingNote is a sentence to append where vehicles are not all that the connection carries.
func (s *Subject) buildingNote() string {
	if site := s.Network.Site(); len(site.BuildingKW)+len(site.SolarKW) == 0 {
		return ""
	}
	return " Power is that of the whole site, with building load and solar power; bills are only what charging adds."
}

func rating(c *model.Circuit) string {
	var limits []string
	if !math.IsInf(c.MaxAmps, 1) {
		limits = append(limits, amount(c.MaxAmps)+" A a line")
	}
	if !math.IsInf(c.MaxKW, 1) {
		limits = append(limits, amount(c.MaxKW)+" kW")
	}
	text := "allows " + cmp.Or(strings.Join(limits, " and "), "any load")
	if len(c.Timed) > 0 {
		text += ", with other limits at set times"
	}
	return text
}

func (s *Subject) tariffFact() string {
	parts := []string{cmp.Or(s.TariffSource, "None was given, so the price is flat and no hour is cheaper than another")}
	if len(s.Sessions) == 0 {
		return sentences(parts...)
	}
	from, to := model.Span(s.Sessions)
	parts = append(parts, "The mean price over the period is "+s.price(s.Tariff.MeanPrice(from, to))+" per kWh")
	for _, charge := range s.Tariff.DemandCharges {
		text := "A demand charge of " + s.money(charge.PricePerKW) + " per kW falls on each calendar month's highest quarter-hour"
		if len(charge.When) > 0 {
			text += " within set hours"
		}
		parts = append(parts, text)
	}
	if len(s.Network.Site().SolarKW) > 0 {
		parts = append(parts, "Surplus solar power costs what exporting it would earn, "+s.price(s.Tariff.ExportPerKWh)+" per kWh")
	}
	return sentences(parts...) + s.partMonthNote()
}

// partMonthNote is a sentence to append where a demand charge makes each kWh look dearer than a whole month would.
func (s *Subject) partMonthNote() string {
	const nearlyAMonth = 27 * 24 * time.Hour
	from, to := model.Span(s.Sessions)
	months := s.Tariff.Month(to.Add(-1)) - s.Tariff.Month(from) + 1
	if len(s.Tariff.DemandCharges) == 0 || to.Sub(from) >= time.Duration(months)*nearlyAMonth {
		return ""
	}
	return " A month that is covered only in part still bears its whole demand charge."
}

// replayFacts describe the simulator's settings.
func (s *Subject) replayFacts() []page.Fact {
	var vehicles, care []string
	b := &s.Behaviour
	if b.TaperShare > 0 {
		vehicles = append(vehicles, "Power tapers over the last "+amount(100*b.TaperShare)+"% of each charge")
	}
	if b.LossShare > 0 {
		vehicles = append(vehicles, amount(100*b.LossShare)+"% of the metered energy is lost")
	}
	if b.EarlyShare > 0 {
		vehicles = append(vehicles, fmt.Sprintf("%s%% of drivers leave up to %s before they said (seed %d)", amount(100*b.EarlyShare), duration(b.EarlyBy), b.Seed))
	}
	if s.Chargers != nil {
		vehicles = append(vehicles, "Vehicles queue for "+counted(*s.Chargers, "charger")+", and move on when full")
	}
	if len(vehicles) == 0 {
		vehicles = append(vehicles, "Each takes the power that it is offered, up to its maximum, without losses")
	}
	settings := s.Network.Site().Care
	if settings.FirstKWh > 0 {
		care = append(care, "It gives every vehicle its first "+amount(settings.FirstKWh)+" kWh at once")
	}
	if settings.DepartureMargin > 0 {
		care = append(care, "It aims to finish "+duration(settings.DepartureMargin)+" before departure")
	}
	facts := []page.Fact{
		{Name: "Method", Value: "The sessions are replayed in order. A policy learns of each vehicle, its need and its stated departure only when it arrives."},
		{Name: "Vehicles", Value: sentences(vehicles...)},
	}
	if len(care) > 0 {
		facts = append(facts, page.Fact{Name: "Care of smart", Value: sentences(care...)})
	}
	return facts
}
