package model

import (
	"slices"
	"time"
)

// Tier replaces a price for the part of a month's energy or demand that lies above a threshold.
type Tier struct {
	// Above is in kWh for energy and in kW for demand.
	Above float64
	// PerDay and PerKW multiply Above by the month's days, and by its peak in kW.
	PerDay, PerKW bool
	Price         float64
}

// Ratchet keeps a month's billed demand from falling below a share of earlier months' peaks.
type Ratchet struct {
	// Shares has an entry for each billed month, from January on.
	Shares [12]float64
	// LookBackMonths is how many earlier months count.
	LookBackMonths int
	// Months narrows them to some calendar months, as in a Period.
	Months uint16
}

// TieredCost prices an amount at a base price up to the first tier, and at each tier's price from there on. Where
// thresholds are out of order, a later tier begins no earlier than the one before it.
func TieredCost(amount, basePrice float64, tiers []Tier, days, peakKW float64) float64 {
	cost, price, reached := amount*basePrice, basePrice, 0.0
	for _, tier := range tiers {
		threshold := tier.Above
		if tier.PerDay {
			threshold *= days
		}
		if tier.PerKW {
			threshold *= peakKW
		}
		reached = max(reached, threshold)
		cost, price = cost+max(amount-reached, 0)*(tier.Price-price), tier.Price
	}
	return cost
}

// Cost is the charge for a month's billed demand.
func (d *DemandCharge) Cost(kw float64) float64 {
	free := Tier{Above: d.FreeKW, Price: d.PricePerKW}
	return TieredCost(kw, 0, append([]Tier{free}, d.Tiers...), 0, 0)
}

// InSeason reports whether any of the charge's periods lies in a month.
func (d *DemandCharge) InSeason(month time.Month) bool {
	return len(d.When) == 0 || slices.ContainsFunc(d.When, func(p Period) bool { return p.inMonth(month) })
}

// AllHours reports whether every hour counts towards the charge while it is in season.
func (d *DemandCharge) AllHours() bool {
	return !slices.ContainsFunc(d.When, func(p Period) bool { return p.Days != 0 || (p.ToMinute-p.FromMinute)%minutesPerDay != 0 })
}

// HasTiersOrRatchets reports whether a bill depends on more than plans take into account.
func (t *Tariff) HasTiersOrRatchets() bool {
	return slices.ContainsFunc(t.Rates, func(r Rate) bool { return len(r.Tiers) > 0 }) ||
		slices.ContainsFunc(t.DemandCharges, func(d DemandCharge) bool { return len(d.Tiers) > 0 || d.Ratchet != nil })
}
