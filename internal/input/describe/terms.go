package describe

import (
	"fmt"
	"slices"

	"github.com/evenwatt/evenwatt/internal/input/solar"
	"github.com/evenwatt/evenwatt/internal/model"
)

// chargeTerms continues the line on a demand charge with its allowance, tiers and ratchet.
func chargeTerms(charge *model.DemandCharge) (text string) {
	if charge.FreeKW > 0 {
		text += fmt.Sprintf(", above a free %g kW", charge.FreeKW)
	}
	for _, tier := range charge.Tiers {
		text += fmt.Sprintf("; %.6g above %g kW", tier.Price, tier.Above)
	}
	if r := charge.Ratchet; r != nil {
		text += fmt.Sprintf("; a ratchet of up to %.4g%% over %d months", 100*slices.Max(r.Shares[:]), r.LookBackMonths)
	}
	return text
}

func tariffTerms(t *model.Tariff) (all []fact) {
	tiered := 0
	for _, rate := range t.Rates {
		if len(rate.Tiers) > 0 {
			tiered++
		}
	}
	if tiered > 0 {
		all = append(all, count("tiered_rates", "Rates with tiers", tiered))
	}
	if t.Holidays != nil {
		all = append(all, fact{"holidays", true, "Holidays", "count as Sundays"})
	}
	return all
}

func arrayFacts(site *model.Site) []fact {
	array := site.SolarArray
	if array == nil {
		return nil
	}
	text := fmt.Sprintf("%g kWp at latitude %g; studies assume about %.0f kWh a year from each", array.KWp, array.Latitude, solar.YearlyKWhPerKWp(site))
	return []fact{{"solar_kwp", array.KWp, "Solar", text}}
}
