package paper

import (
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

// Tariff is a tariff with the name that it has in tables.
type Tariff struct {
	Name string
	*model.Tariff
}

// The paper names no tariff. These two are Chinese ones of its kind, in CNY per kWh.
var (
	// Shanghai is the 10 kV tariff outside summer. It is the default, since the authors work there.
	Shanghai = threeLevels("shanghai", 1.222, 0.752, 0.364, hours(8, 11), hours(18, 21), hours(22, 6))
	// Beijing is the tariff of its public chargers from June 2016.
	Beijing = threeLevels("beijing", 1.0044, 0.6950, 0.3946, hours(10, 15), hours(18, 21), hours(23, 7))
)

func threeLevels(name string, peak, flat, valley float64, day, evening, night model.Period) Tariff {
	return Tariff{name, &model.Tariff{Currency: "CNY", Zone: china, Rates: []model.Rate{
		{When: day, PricePerKWh: peak}, {When: evening, PricePerKWh: peak},
		{When: night, PricePerKWh: valley}, {PricePerKWh: flat},
	}}}
}

func hours(from, to int) model.Period { return model.Period{FromMinute: from * 60, ToMinute: to * 60} }

// OwnTariff fits a user's tariff to the experiments, whose cost is that of energy alone.
func OwnTariff(name string, tariff *model.Tariff) Tariff {
	own := *tariff
	own.DemandCharges = nil
	return Tariff{name, &own}
}

// Day is the midnight at which the experiments start: the fleet's own date on the tariff's clock, or the first
// whole day of a market's prices.
func (t Tariff) Day() time.Time {
	if len(t.Prices) == 0 {
		year, month, day := midnight.Date()
		return time.Date(year, month, day, 0, 0, 0, 0, t.Local(midnight).Location())
	}
	before := t.Local(t.Prices[0].Start.Add(-time.Nanosecond))
	year, month, day := before.Date()
	return time.Date(year, month, day+1, 0, 0, 0, 0, before.Location())
}
