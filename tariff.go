package evenwatt

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/evenwatt/evenwatt/internal/input"
	"github.com/evenwatt/evenwatt/internal/model"
)

// maxPricePerKWh is far above any real price, in any currency.
const maxPricePerKWh = 1e6

// Tariff says what energy and peak power cost. The zero Tariff has a flat price of 0.2.
type Tariff struct{ tariff *model.Tariff }

// NewTariff returns a tariff with a price per kWh for each step of time from start on, as a day-ahead market
// publishes them. Prices may be zero or negative. They must cover the sessions that are planned with them.
func NewTariff(start time.Time, step time.Duration, pricesPerKWh []float64) (*Tariff, error) {
	switch {
	case start.IsZero() || len(pricesPerKWh) == 0:
		return nil, errors.New("evenwatt: a tariff needs a start and at least one price")
	case step <= 0:
		return nil, fmt.Errorf("evenwatt: the step is %s; it must be above 0", step)
	}
	prices, from := make(model.Series, len(pricesPerKWh)), start.Round(0)
	for i, price := range pricesPerKWh {
		if !(math.Abs(price) <= maxPricePerKWh) {
			return nil, fmt.Errorf("evenwatt: pricesPerKWh[%d] is %g; it must be within ±%.0f", i, price, maxPricePerKWh)
		}
		prices[i] = model.Interval{Start: from, End: from.Add(step), Value: price}
		from = prices[i].End
	}
	return &Tariff{&model.Tariff{Prices: prices}}, nil
}

// LoadTariff reads a tariff file, or a price series in any form that the evenwatt command does. The zone is for
// times that carry none, and may be nil. The notes tell what was assumed.
//
// It never uses the network, so it refuses a tariff that takes its prices from a URL.
func LoadTariff(path string, zone *time.Location) (tariff *Tariff, notes []string, err error) {
	read, notes, err := input.LoadTariff(path, input.Options{Zone: zone})
	if err != nil {
		return nil, nil, wrap(err)
	}
	if read.PricesURL != "" {
		return nil, nil, fmt.Errorf("evenwatt: %s takes its prices from a URL; save them to a file and name that", path)
	}
	return &Tariff{read}, notes, nil
}

// terms returns a copy of the tariff.
func (t *Tariff) terms() *model.Tariff {
	if t == nil || t.tariff == nil {
		return model.FlatTariff(model.DefaultPricePerKWh)
	}
	terms := *t.tariff
	return &terms
}
