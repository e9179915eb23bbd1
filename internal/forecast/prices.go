package forecast

import (
	"slices"
	"sort"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

// publishingHour is the local hour by which a day-ahead market has published tomorrow's prices.
const publishingHour = 13

// Published returns the tariff as it was known at an instant, and when more of it will be. A market's prices are known
// up to midnight, and from 13:00 up to the next. Only the last LoadSpan of them is kept.
func Published(tariff *model.Tariff, now time.Time) (known *model.Tariff, until time.Time) {
	local := tariff.Local(now)
	year, month, date := local.Date()
	if local.Hour() >= publishingHour {
		date++
	}
	end := time.Date(year, month, date+1, 0, 0, 0, 0, local.Location())
	prices := tariff.Prices
	last := max(sort.Search(len(prices), func(i int) bool { return !prices[i].Start.Before(end) }), min(len(prices), 1))
	first := sort.Search(last, func(i int) bool { return prices[last-1].Start.Sub(prices[i].Start) < LoadSpan })
	known = new(*tariff)
	known.Prices = prices[first:last]
	return known, time.Date(year, month, date, publishingHour, 0, 0, 0, local.Location())
}

// ExtendPrices returns a tariff whose market prices go on for a span beyond the last published one. Each hour gets
// the mean of the same hour of the last two weeks, in which days of the same kind count most.
func ExtendPrices(tariff *model.Tariff, span time.Duration) *model.Tariff {
	const days, otherKindOfDay = 14, 0.2
	if len(tariff.Prices) == 0 {
		return tariff
	}
	first, end := tariff.Prices.Span()
	extended := new(*tariff)
	extended.Prices = slices.Clip(tariff.Prices)
	for at := end; at.Sub(end) < span; at = at.Add(time.Hour) {
		sum, weights, local := 0.0, 0.0, tariff.Local(at)
		for back := 1; back <= days; back++ {
			then, weight := local.AddDate(0, 0, -back), 1.0
			if then.Before(first) || !then.Before(end) {
				continue
			}
			if isWeekend(then.Weekday()) != isWeekend(local.Weekday()) {
				weight = otherKindOfDay
			}
			sum, weights = sum+weight*tariff.Prices.Mean(then, then.Add(time.Hour)), weights+weight
		}
		if weights > 0 {
			extended.Prices = append(extended.Prices, model.Interval{Start: at, End: at.Add(time.Hour), Value: sum / weights})
		}
	}
	return extended
}
