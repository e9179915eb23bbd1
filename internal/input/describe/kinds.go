package describe

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/evenwatt/evenwatt/internal/input"
	"github.com/evenwatt/evenwatt/internal/input/series"
	"github.com/evenwatt/evenwatt/internal/input/source"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/text/table"
)

func number(key string, value float64) fact { return fact{key: key, value: table.Round(value)} }

func energy(kWh float64) fact {
	return fact{"energy_kwh", table.Round(kWh), "Energy", table.Number(kWh, 3) + " kWh"}
}

func period(from, to time.Time, zone *time.Location) []fact {
	if from.IsZero() {
		return nil
	}
	return []fact{
		{"from", from.In(zone).Format(time.RFC3339), "Period", series.Between(from, to, zone)},
		{key: "to", value: to.In(zone).Format(time.RFC3339)},
	}
}

func sessionFacts(found *input.Inspection) []fact {
	kWh, chargers := 0.0, map[string]bool{}
	hours, powers := make([]float64, len(found.Sessions)), make([]float64, len(found.Sessions))
	for i, s := range found.Sessions {
		kWh, hours[i], powers[i], chargers[s.Charger] = kWh+s.EnergyKWh, s.Departure.Sub(s.Arrival).Hours(), s.MaxKW, true
	}
	delete(chargers, "")
	from, to := model.Span(found.Sessions)
	all := slices.Concat(tableFacts(&found.Reading), []fact{count("usable", "Usable", len(found.Sessions)), energy(kWh)}, period(from, to, found.Zone))
	if len(chargers) > 0 {
		all = append(all, count("chargers", "Chargers", len(chargers)))
	}
	all = append(all, driverFacts(found.Sessions)...)
	if n := len(hours); n > 0 {
		slices.Sort(hours)
		slices.Sort(powers)
		all = append(all, number("median_stay_hours", hours[n/2]), number("median_max_kw", powers[n/2]),
			fact{label: "Median", text: fmt.Sprintf("a stay of %.1f h, at up to %.1f kW", hours[n/2], powers[n/2])})
	}
	return all
}

func driverFacts(sessions []model.Session) (all []fact) {
	drivers, departures, energies := map[string]bool{}, 0, 0
	for i := range sessions {
		s := &sessions[i]
		if s.Driver != "" {
			drivers[s.Driver] = true
		}
		if !s.StatedDeparture.IsZero() {
			departures++
		}
		if s.StatedEnergyKWh > 0 {
			energies++
		}
	}
	if len(drivers) > 0 {
		all = append(all, count("drivers", "Drivers", len(drivers)))
	}
	if departures+energies > 0 {
		all = append(all, fact{key: "stated_departures", value: departures}, fact{key: "stated_energies", value: energies},
			fact{label: "Stated", text: fmt.Sprintf("the departure in %s, the energy in %s", table.Count(departures), table.Count(energies))})
	}
	return all
}

func seriesFacts(found *input.Inspection) []fact {
	s := found.Series
	lengths, sum, hours := map[time.Duration]int{}, 0.0, 0.0
	for _, interval := range s.Values {
		length := interval.End.Sub(interval.Start)
		lengths[length]++
		sum, hours = sum+interval.Value*length.Hours(), hours+length.Hours()
	}
	const maxLengthsShown = 4
	var parts []string
	commonFirst := slices.SortedFunc(maps.Keys(lengths), func(a, b time.Duration) int { return cmp.Or(lengths[b]-lengths[a], cmp.Compare(a, b)) })
	for _, length := range commonFirst[:min(len(lengths), maxLengthsShown)] {
		parts = append(parts, table.Count(lengths[length])+" of "+series.Length(length))
	}
	if len(lengths) > maxLengthsShown {
		parts = append(parts, "others")
	}
	label, unit := "Power", "kW"
	if found.Kind == input.KindPrices {
		label, unit = "Prices", perKWh(s.Currency)
	}
	lowest, highest := s.Range()
	from, to := s.Values.Span()
	all := slices.Concat(tableFacts(&found.Reading), []fact{
		word("area", "Area", s.Area), word("currency", "Currency", s.Currency),
		{"intervals", len(s.Values), "Intervals", strings.Join(parts, ", ")},
		number("min", lowest), number("max", highest), number("mean", sum/hours),
		{label: label, text: fmt.Sprintf("%.6g to %.6g %s, mean %.4g", lowest, highest, unit, sum/hours)},
	}, period(from, to, found.Zone))
	if found.Kind == input.KindLoad {
		all = append(all, energy(sum))
	}
	return all
}

func perKWh(currency string) string { return strings.TrimSpace(currency + " per kWh") }

func zoneFact(zone *time.Location) fact {
	if zone == nil {
		return fact{}
	}
	return word("timezone", "Time zone", zone.String())
}

type demandCharge struct {
	Name       string  `json:"name"`
	PricePerKW float64 `json:"price_per_kw"`
	Always     bool    `json:"always"`
}

func tariffFacts(found *input.Inspection) []fact {
	t := found.Tariff
	all := []fact{zoneFact(t.Zone), word("currency", "Currency", t.Currency)}
	var prices []float64
	for _, rate := range t.Rates {
		prices = append(prices, rate.PricePerKWh)
	}
	for _, interval := range t.Prices {
		prices = append(prices, interval.Value)
	}
	switch from, to := t.Prices.Span(); {
	case len(t.Rates) > 0:
		all = append(all, count("rates", "Rates", len(t.Rates)))
	case len(t.Prices) > 0:
		all = append(append(all, count("intervals", "Intervals", len(t.Prices))), period(from, to, found.Zone)...)
	default:
		all = append(all, fact{label: "Prices", text: "from a URL, which was not called"})
	}
	if len(prices) > 0 {
		gross := func(price float64) float64 {
			flat := model.FlatTariff(price)
			flat.SurchargePerKWh, flat.TaxShare = t.SurchargePerKWh, t.TaxShare
			return flat.MeanPrice(time.Time{}, time.Time{})
		}
		lowest, highest := gross(slices.Min(prices)), gross(slices.Max(prices))
		text := fmt.Sprintf("%.6g to %.6g %s", lowest, highest, perKWh(t.Currency))
		if t.SurchargePerKWh != 0 || t.TaxShare != 0 {
			text += fmt.Sprintf(", with a surcharge of %g and %.4g%% tax", t.SurchargePerKWh, 100*t.TaxShare)
		}
		all = append(all, number("min", lowest), number("max", highest), fact{label: "Prices", text: text})
	}
	if t.ExportPerKWh != 0 {
		all = append(all, fact{"export_price", t.ExportPerKWh, "Export", fmt.Sprintf("%g %s", t.ExportPerKWh, perKWh(t.Currency))})
	}
	charges, flat := []demandCharge{}, 0.0
	var lines []string
	for _, charge := range t.DemandCharges {
		always, when := len(charge.When) == 0, "in its periods"
		if always {
			flat, when = flat+charge.PricePerKW, "at any time"
		}
		charges = append(charges, demandCharge{charge.Name, table.Round(charge.PricePerKW), always})
		lines = append(lines, fmt.Sprintf("%s: %.6g per kW of the month's peak %s%s", charge.Name, charge.PricePerKW, when, chargeTerms(&charge)))
	}
	all = append(all, tariffTerms(t)...)
	return append(all, number("demand_charge", flat), fact{"demand_charges", charges, "Demand charges", strings.Join(lines, "\n")})
}

func siteFacts(found *input.Inspection) []fact {
	site := found.Site
	all := []fact{
		word("name", "Name", site.Name), zoneFact(site.Zone),
		word("supply", "Supply", string(cmp.Or(site.Supply, model.ThreePhase))),
		{"line_voltage", site.LineVoltage, "Line voltage", fmt.Sprintf("%g V", site.LineVoltage)},
		{"circuits", len(site.Circuits), "Circuits", circuitTree(site)},
		{"chargers", len(site.Chargers), "Chargers", chargerKinds(site)},
	}
	all = append(all, batteryFacts(site)...)
	for _, power := range []struct {
		key, label string
		values     model.Series
	}{{"building_load_max_kw", "Building load", site.BuildingKW}, {"solar_max_kw", "Solar", site.SolarKW}} {
		if len(power.values) == 0 {
			continue
		}
		_, highest := (&series.Series{Values: power.values}).Range()
		text := fmt.Sprintf("%.6g kW", highest)
		if from, to := power.values.Span(); len(power.values) > 1 {
			text = "up to " + text + ", " + series.Between(from, to, found.Zone)
		}
		all = append(all, fact{power.key, table.Round(highest), power.label, text})
	}
	all = append(all, arrayFacts(site)...)
	all = append(all, fleetFacts(site)...)
	return all
}

func circuitTree(site *model.Site) string {
	children, chargers := map[string][]model.Circuit{}, map[string]int{}
	for _, circuit := range site.Circuits {
		children[circuit.Parent] = append(children[circuit.Parent], circuit)
	}
	for _, charger := range site.Chargers {
		if charger.Circuit == "" && len(children[""]) > 0 {
			charger.Circuit = children[""][0].ID
		}
		chargers[charger.Circuit]++
	}
	var tree strings.Builder
	var add func(parent, indent string)
	add = func(parent, indent string) {
		for _, c := range children[parent] {
			var parts []string
			if c.MaxAmps != model.Unlimited() {
				parts = append(parts, fmt.Sprintf("%g A per line", c.MaxAmps))
			}
			if c.MaxKW != model.Unlimited() {
				parts = append(parts, fmt.Sprintf("%g kW", c.MaxKW))
			}
			if len(c.Timed) > 0 {
				parts = append(parts, source.Count(len(c.Timed), "timed limit"))
			}
			fmt.Fprintf(&tree, "%s%s: %s; %s\n", indent, c.ID, cmp.Or(strings.Join(parts, ", "), "no limit"), source.Count(chargers[c.ID], "charger"))
			add(c.ID, indent+"  ")
		}
	}
	add("", "")
	return cmp.Or(tree.String(), "none")
}

func chargerKinds(site *model.Site) string {
	counts := map[string]int{}
	for _, c := range site.Chargers {
		kind := fmt.Sprintf("%s, %g to %g A in steps of %g", c.Wiring, c.MinAmps, c.MaxAmps, c.StepAmps)
		if c.Wiring.Kind == model.DC {
			kind = c.Wiring.String()
		}
		if c.MaxKW != model.Unlimited() {
			kind += fmt.Sprintf(", up to %g kW", c.MaxKW)
		}
		if c.Connectors > 1 {
			kind += fmt.Sprintf(", %d connectors", c.Connectors)
		}
		counts[kind]++
	}
	var lines []string
	for _, kind := range slices.Sorted(maps.Keys(counts)) {
		lines = append(lines, fmt.Sprintf("%d × %s", counts[kind], kind))
	}
	return cmp.Or(strings.Join(lines, "\n"), "none listed, so each session has its own")
}
