package pricefeed

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

const (
	fetchTimeout = 30 * time.Second
	maxBodyBytes = 16 << 20
	// eachDay marks a service that gives one day a request.
	eachDay = "{date}"
)

// statusError is an answer other than 200.
type statusError struct {
	code       int
	retryAfter time.Duration
}

func (e *statusError) Error() string {
	return fmt.Sprintf("the service answered %d %s", e.code, http.StatusText(e.code))
}

// fetchAll gets the prices of today and, as far as they are out, tomorrow.
func (f *Feed) fetchAll(ctx context.Context, now time.Time) (model.Series, error) {
	year, month, day := f.Tariff.Local(now).Date()
	today := time.Date(year, month, day, 0, 0, 0, 0, f.Tariff.Local(now).Location())
	tomorrow, end := today.AddDate(0, 0, 1), today.AddDate(0, 0, 2)
	const compact = "200601021504"
	address := strings.NewReplacer(
		"{today}", today.Format(time.DateOnly), "{tomorrow}", tomorrow.Format(time.DateOnly),
		"{from_utc}", today.UTC().Format(compact), "{to_utc}", end.UTC().Format(compact),
		"{from_ms}", strconv.FormatInt(today.UnixMilli(), 10), "{to_ms}", strconv.FormatInt(end.UnixMilli(), 10),
	).Replace(f.Tariff.PricesURL)

	prices, err := f.fetch(ctx, strings.ReplaceAll(address, eachDay, today.Format(time.DateOnly)))
	if err == nil && strings.Contains(address, eachDay) {
		// Until the afternoon, tomorrow's request fails in one way or another. Its prices are missed at midnight.
		if next, err := f.fetch(ctx, strings.ReplaceAll(address, eachDay, tomorrow.Format(time.DateOnly))); err == nil {
			prices = merge(prices, next, time.Time{})
		}
	}
	return prices, err
}

func (f *Feed) fetch(ctx context.Context, address string) (model.Series, error) {
	body, err := download(ctx, address)
	// A URL may hold a key, and this error is shown and logged.
	if failure, ok := errors.AsType[*url.Error](err); ok {
		err = failure.Err
	}
	if err != nil {
		return nil, err
	}
	return f.Parse(body)
}

func download(ctx context.Context, address string) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, fetchTimeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return nil, err
	}
	request.Header.Set("User-Agent", "evenwatt")
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		seconds, _ := strconv.ParseInt(response.Header.Get("Retry-After"), 10, 32) // A date, or nothing, gives 0.
		return nil, &statusError{response.StatusCode, time.Duration(seconds) * time.Second}
	}
	body, err := io.ReadAll(io.LimitReader(response.Body, maxBodyBytes+1))
	if len(body) > maxBodyBytes {
		return nil, fmt.Errorf("the answer is larger than %d MiB", maxBodyBytes>>20)
	}
	return body, err
}
