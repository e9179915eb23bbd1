package model

import (
	"math"
	"slices"
	"time"
)

// DemandWindow is the span over which a demand charge averages power.
const DemandWindow = 15 * time.Minute

// DefaultPricePerKWh is the flat price used where no tariff is given.
const DefaultPricePerKWh = 0.2

// Tariff says what energy and peak power cost. Prices are per kWh, in the currency's main unit.
type Tariff struct {
	Currency string
	// Zone is the clock that Rates and DemandCharges are read in; nil means UTC.
	Zone *time.Location
	// Rates apply where Prices is empty; the first that matches wins.
	Rates []Rate
	// Prices is a market's series.
	Prices Series
	// IsAssumed is set where the prices are a placeholder, not to be shown as a fact.
	IsAssumed bool
	// PricesZone is the clock that the file of Prices points to. It serves only where no one names a zone.
	PricesZone *time.Location
	// PricesURL is where a live site fetches Prices from.
	PricesURL string
	// An import price is (rate or market price + SurchargePerKWh) · (1 + TaxShare).
	SurchargePerKWh, TaxShare float64
	// ExportPerKWh is paid for energy fed into the grid.
	ExportPerKWh  float64
	DemandCharges []DemandCharge
	// Holidays is what SetHolidays was given, or nil.
	Holidays *Holidays
	// lastMonth, if not 0, is billed for all time after it too.
	lastMonth int
}

// Rate is a price that holds during a period.
type Rate struct {
	When        Period
	PricePerKWh float64
	// Tiers go by the month's whole import. Bills have them; plans are made at PricePerKWh.
	Tiers []Tier
}

// DemandCharge is billed on each calendar month's highest mean import over a DemandWindow.
type DemandCharge struct {
	// Name tells a tariff's charges apart, also across restarts.
	Name string
	// When lists the periods that count; none means always.
	When []Period
	// PricePerKW is paid for the demand above FreeKW.
	PricePerKW, FreeKW float64
	// Tiers begin above FreeKW. Bills have them; plans are made at PricePerKW.
	Tiers []Tier
	// Ratchet may be nil.
	Ratchet *Ratchet
}

// AssumedTariff stands in where no tariff is given.
func AssumedTariff() *Tariff {
	tariff := FlatTariff(DefaultPricePerKWh)
	tariff.IsAssumed = true
	return tariff
}

// FlatTariff has one price at all times.
func FlatTariff(pricePerKWh float64) *Tariff {
	return &Tariff{Rates: []Rate{{PricePerKWh: pricePerKWh}}}
}

// Local returns t on the tariff's clock.
func (t *Tariff) Local(at time.Time) time.Time {
	if t.Zone == nil {
		return at.UTC()
	}
	return at.In(t.Zone)
}

// Month numbers the billing month of an instant, counting from year 0.
func (t *Tariff) Month(at time.Time) int {
	year, month, _ := t.Local(at).Date()
	if t.lastMonth != 0 {
		return min(year*12+int(month)-1, t.lastMonth)
	}
	return year*12 + int(month) - 1
}

// ForSessions returns the tariff as a study of the sessions is billed. What their stays draw after the month of the
// last arrival counts towards that month, since a few hours of the next would bear a whole demand charge of their own.
func (t *Tariff) ForSessions(sessions []Session) *Tariff {
	var last time.Time
	for i := range sessions {
		last = Later(last, sessions[i].Arrival)
	}
	billed := *t
	if billed.lastMonth = 0; !last.IsZero() {
		billed.lastMonth = billed.Month(last)
	}
	return &billed
}

// Counts reports whether the window that starts at a time counts towards a charge, in the season of its billing month.
func (t *Tariff) Counts(charge *DemandCharge, window time.Time) bool {
	if len(charge.When) == 0 {
		return true
	}
	month, local := time.Month(t.Month(window)%12+1), t.Local(window)
	return slices.ContainsFunc(charge.When, func(p Period) bool {
		inSeason := p.inMonth(month)
		p.Months = 0
		return inSeason && p.Contains(local)
	})
}

// SetHolidays makes the days count as Sundays in every period that names days of the week.
func (t *Tariff) SetHolidays(days *Holidays) {
	observe := func(p *Period) {
		if p.Days != 0 {
			p.Holidays = days
		}
	}
	t.Holidays = days
	for i := range t.Rates {
		observe(&t.Rates[i].When)
	}
	for _, charge := range t.DemandCharges {
		for i := range charge.When {
			observe(&charge.When[i])
		}
	}
}

// MeanPrice is the mean import price per kWh over [from, to).
func (t *Tariff) MeanPrice(from, to time.Time) float64 {
	if len(t.Prices) > 0 {
		return t.gross(t.Prices.Mean(from, to))
	}
	return t.gross(meanOfSteps(from, to, t.rateStep))
}

func (t *Tariff) gross(pricePerKWh float64) float64 {
	return (pricePerKWh + t.SurchargePerKWh) * (1 + t.TaxShare)
}

func (t *Tariff) rateStep(at time.Time) (float64, time.Time) {
	index, until := t.RateAt(at)
	if index < 0 {
		return 0, until
	}
	return t.Rates[index].PricePerKWh, until
}

// RateAt returns the index of the rate in force, or -1, and a later time up to which it holds.
func (t *Tariff) RateAt(at time.Time) (index int, until time.Time) {
	local := t.Local(at)
	until = Period{}.NextChange(local)
	for i := range t.Rates {
		when := &t.Rates[i].When
		until = Earlier(until, when.NextChange(local))
		if when.Contains(local) {
			return i, until
		}
	}
	return -1, until
}

// TypicalPrice is the mean size of the tariff's prices, always above 0. Defaults in money scale with it.
func (t *Tariff) TypicalPrice() float64 {
	sum, count := 0.0, len(t.Prices)
	for _, interval := range t.Prices {
		sum += math.Abs(t.gross(interval.Value))
	}
	if count == 0 {
		count = len(t.Rates)
		for _, rate := range t.Rates {
			sum += math.Abs(t.gross(rate.PricePerKWh))
		}
	}
	if sum == 0 {
		return DefaultPricePerKWh
	}
	return sum / float64(count)
}

// DefaultWear is the σ at which the last kW of a 7 kW charge wears for about a fifth of the typical price:
// enough to spread a charge out, too little to move it into a dear hour.
func (t *Tariff) DefaultWear() float64 { return 0.03 * t.TypicalPrice() }
