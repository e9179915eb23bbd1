package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/study"
	"github.com/evenwatt/evenwatt/internal/study/report/page"
	"github.com/evenwatt/evenwatt/internal/study/sim"
	"github.com/evenwatt/evenwatt/internal/text/table"
)

// settings lists what a specialist needs to judge the figures, or to get them again.
func (s *Subject) settings(method []page.Fact, runs []study.Run) page.Section {
	facts := slices.Concat([]page.Fact{
		{Name: "Sessions", Value: sentences(s.SessionsSource, s.scope(), "Times are on the clock of "+s.Zone.String())},
		{Name: "Site", Value: sentences(cmp.Or(s.SiteSource, "No site file")) + " " + s.siteFact()},
		{Name: "Tariff", Value: sentences(cmp.Or(s.TariffSource, "None was given"))},
		{Name: "Wear", Value: fmt.Sprintf("Fast charging is weighed at σ/2·kW² an hour, with σ = %s. That steers plans, and is not part of any bill.",
			strconv.FormatFloat(s.Wear, 'g', 3, 64))},
		{Name: "Time step", Value: duration(s.Slot)},
	}, method)
	for _, run := range runs {
		if description, err := sim.Describe(run.Policy); err == nil {
			facts = append(facts, page.Fact{Name: run.Policy, Value: sentences(capitalised(description))})
		}
	}
	notes := slices.DeleteFunc(slices.Clone(s.Notes), func(note string) bool { return slices.Contains(s.Changes, note) })
	return page.Section{Title: "Method and settings", Facts: facts, Notes: notes}
}

// sentences ends each part that is not empty with a full stop.
func sentences(parts ...string) string {
	return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), ". ") + "."
}

func (s *Subject) siteFact() string {
	site := s.Network.Site()
	parts := []string{"Each vehicle has a charger that takes any power"}
	if len(site.Chargers) > 0 {
		parts[0] = fmt.Sprintf("%s on %s, at %s V between lines", counted(len(site.Chargers), "charger"), counted(len(site.Circuits), "circuit"), amount(site.LineVoltage))
	}
	for i := range site.Circuits {
		if c := &site.Circuits[i]; c.Parent == "" {
			parts = append(parts, fmt.Sprintf("The circuit %s %s", c.ID, rating(c)))
		}
	}
	for _, battery := range site.Batteries {
		parts = append(parts, fmt.Sprintf("The battery %s holds %s kWh and gives up to %s kW", battery.ID, amount(battery.CapacityKWh), amount(battery.MaxKW)))
	}
	if !math.IsInf(s.LimitKW, 1) {
		parts = append(parts, "The total is limited to "+amount(s.LimitKW)+" kW")
	}
	return sentences(parts...)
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
	if settings.MissableShare() > 0 {
		care = append(care, "To save money, it may give silent drivers as little as "+table.Plain(settings.ServicePercent)+"% of what charging at once would")
	} else {
		care = append(care, "Drivers who say nothing never wait for money's sake; --service-percent 99 would let them")
	}
	future := " The building's load, solar power and unpublished market prices are forecast from the past, as on a real site."
	if s.Foresight {
		future = " It is shown the building's load, solar power and market prices ahead of time, as no real site is."
	}
	facts := []page.Fact{
		{Name: "Method", Value: "The sessions are replayed in order. A policy learns of each vehicle, and of what its driver tells, only when it arrives." + future},
		{Name: "Charging", Value: sentences(vehicles...)},
	}
	if len(s.Network.Site().Batteries) > 0 {
		facts = append(facts, page.Fact{Name: "Batteries", Value: "Under smart, a battery is planned a day ahead from similar past days, and keeps a reserve. " +
			"Under hindsight it follows the plan. Under all other policies it holds the month's peak so far."})
	}
	return append(facts, page.Fact{Name: "Care of smart", Value: sentences(care...)})
}
