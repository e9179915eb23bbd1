package model

import (
	"math"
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
	// PricesURL is where a live site fetches Prices from.
	PricesURL string
	// An import price is (rate or market price + SurchargePerKWh) · (1 + TaxShare).
	SurchargePerKWh, TaxShare float64
	// ExportPerKWh is paid for energy fed into the grid.
	ExportPerKWh  float64
	DemandCharges []DemandCharge
}

// Rate is a price that holds during a period.
type Rate struct {
	When        Period
	PricePerKWh float64
}

// DemandCharge is billed on each calendar month's highest mean import over a DemandWindow.
type DemandCharge struct {
	// Name tells a tariff's charges apart, also across restarts.
	Name string
	// When lists the periods that count; none means always.
	When       []Period
	PricePerKW float64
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
	return year*12 + int(month) - 1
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
	local := t.Local(at)
	until := Period{}.NextChange(local)
	for _, rate := range t.Rates {
		until = Earlier(until, rate.When.NextChange(local))
		if rate.When.Contains(local) {
			return rate.PricePerKWh, until
		}
	}
	return 0, until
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

// Applies reports whether a window that starts at the given local time counts towards the charge.
func (d *DemandCharge) Applies(local time.Time) bool {
	for _, period := range d.When {
		if period.Contains(local) {
			return true
		}
	}
	return len(d.When) == 0
}
