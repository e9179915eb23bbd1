// Package pricefeed keeps a tariff supplied with day-ahead prices from a URL. It retries, keeps what it has
// fetched across restarts, and always leaves the controller some price to plan with.
package pricefeed

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

const (
	// Prices for tomorrow appear once a day, and free services ask not to be called much more than this.
	refreshInterval          = time.Hour
	firstRetry, longestRetry = 5 * time.Second, 15 * time.Minute
	// Times without a price repeat the days before, for which a week is searched.
	keptPast = 8 * 24 * time.Hour
	// A failure or two is no news while the prices in hand still hold.
	failuresWorthWarning = 3
)

// Cache keeps JSON texts by name across restarts.
type Cache interface {
	// Load returns an empty text for a name that was never saved.
	Load(ctx context.Context, name string) (string, error)
	Save(ctx context.Context, name, text string) error
}

// Feed follows the prices of one tariff.
type Feed struct {
	// Tariff has the URL. It is copied, never changed.
	Tariff *model.Tariff
	Cache  Cache
	Now    func() time.Time
	// Parse reads a response's body.
	Parse func(body []byte) (model.Series, error)
	// Publish gets each new tariff, and Report each new verdict on its health: nil, or what is wrong.
	Publish func(*model.Tariff)
	Report  func(error)

	prices   model.Series
	failures int
}

// storedPrice is the cache's form of an interval.
type storedPrice struct {
	Start  time.Time `json:"start"`
	End    time.Time `json:"end"`
	PerKWh float64   `json:"per_kwh"`
}

// Restore publishes the cached prices, or with none a flat one.
func (f *Feed) Restore(ctx context.Context) error {
	defer f.publish()
	text, err := f.Cache.Load(ctx, f.cacheName())
	if err != nil || text == "" {
		return err
	}
	var stored []storedPrice
	if err := json.Unmarshal([]byte(text), &stored); err != nil {
		return fmt.Errorf("the cached prices: %w", err)
	}
	for _, price := range stored {
		f.prices = append(f.prices, model.Interval{Start: price.Start, End: price.End, Value: price.PerKWh})
	}
	return nil
}

// Run refreshes the prices until ctx ends.
func (f *Feed) Run(ctx context.Context) {
	for {
		select {
		case <-time.After(f.Refresh(ctx)):
		case <-ctx.Done():
			return
		}
	}
}

// Refresh fetches once, and returns how long to wait before the next time.
func (f *Feed) Refresh(ctx context.Context) time.Duration {
	now := f.Now()
	fresh, err := Fetch(ctx, f.Tariff, now, f.Tariff.Local(now).AddDate(0, 0, 1), f.Parse)
	if ctx.Err() != nil {
		return 0
	}
	if merged := recent(overlay(f.prices, fresh), now); !slices.EqualFunc(merged, f.prices, isSamePrice) {
		f.prices = merged
		f.publish()
		err = errors.Join(err, f.save(ctx))
	}
	wait := refreshInterval
	if err == nil {
		f.failures = 0
	} else {
		const longestShift = 10
		wait = min(firstRetry<<min(f.failures, longestShift), longestRetry)
		if busy, ok := errors.AsType[*statusError](err); ok {
			wait = min(max(wait, busy.retryAfter), refreshInterval)
		}
		f.failures++
	}
	f.Report(f.health(now, err))
	return wait
}

func (f *Feed) health(now time.Time, cause error) error {
	_, end := f.prices.Span()
	var problem string
	switch {
	case len(f.prices) == 0:
		problem = "no prices have arrived, so all hours count alike"
	case !end.After(now.Add(refreshInterval)):
		problem = "prices end at " + f.Tariff.Local(end).Format("2006-01-02 15:04") + ", so those of the days before stand in"
	case f.failures >= failuresWorthWarning:
		problem = "prices cannot be renewed"
	default:
		return nil
	}
	if cause == nil {
		return errors.New(problem)
	}
	return fmt.Errorf("%s: %w", problem, cause)
}

func (f *Feed) publish() {
	tariff := *f.Tariff
	tariff.Prices = f.prices
	if len(tariff.Prices) == 0 && len(tariff.Rates) == 0 {
		tariff.Rates, tariff.IsAssumed = model.AssumedTariff().Rates, true
	}
	f.Publish(&tariff)
}

func (f *Feed) save(ctx context.Context) error {
	stored := make([]storedPrice, len(f.prices))
	for i, price := range f.prices {
		stored[i] = storedPrice{price.Start, price.End, price.Value}
	}
	text, err := json.Marshal(stored)
	if err != nil {
		return err
	}
	return f.Cache.Save(ctx, f.cacheName(), string(text))
}

// cacheName keeps one market's prices apart from another's, without storing a key that the URL may hold.
func (f *Feed) cacheName() string {
	sum := sha256.Sum256([]byte(f.Tariff.PricesURL))
	return hex.EncodeToString(sum[:])
}

func isSamePrice(a, b model.Interval) bool {
	return a.Start.Equal(b.Start) && a.End.Equal(b.End) && a.Value == b.Value
}

// recent drops what ended long before now. However old they are, the last days stay: they are better than nothing.
func recent(prices model.Series, now time.Time) model.Series {
	_, end := prices.Span()
	keepFrom := model.Earlier(end, now).Add(-keptPast)
	return slices.DeleteFunc(prices, func(price model.Interval) bool { return !price.End.After(keepFrom) })
}
