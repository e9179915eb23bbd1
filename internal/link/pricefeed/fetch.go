package pricefeed

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

const (
	fetchTimeout = 30 * time.Second
	maxBodyBytes = 16 << 20
	// eachDay marks a service that gives one day a request.
	eachDay = "{day}"
	maxDays = 62
)

// statusError is an answer other than 200.
type statusError struct {
	code       int
	retryAfter time.Duration
}

func (e *statusError) Error() string {
	return fmt.Sprintf("the service answered %d %s", e.code, http.StatusText(e.code))
}

// Fetch gets a tariff's prices for the days that [from, to] touches, on the tariff's clock. Where a request for each
// day is needed and a later day fails, the days before it are returned: tomorrow's prices are out only in the
// afternoon. No error shows the URL, which may hold a key.
func Fetch(ctx context.Context, tariff *model.Tariff, from, to time.Time, parse func([]byte) (model.Series, error)) (model.Series, error) {
	first, last := midnight(tariff.Local(from)), midnight(tariff.Local(to))
	end := last.AddDate(0, 0, 1)
	const compact = "200601021504"
	address := strings.NewReplacer(
		"{first_day}", first.Format(time.DateOnly), "{last_day}", last.Format(time.DateOnly),
		"{from_utc}", first.UTC().Format(compact), "{to_utc}", end.UTC().Format(compact),
		"{from_ms}", strconv.FormatInt(first.UnixMilli(), 10), "{to_ms}", strconv.FormatInt(end.UnixMilli(), 10),
	).Replace(tariff.PricesURL)
	if !strings.Contains(address, eachDay) {
		return request{first, end, parse}.fetch(ctx, address)
	}
	if end.After(first.AddDate(0, 0, maxDays)) {
		return nil, fmt.Errorf("the service gives one day a request, and at most %d are made", maxDays)
	}
	var prices model.Series
	for day := first; day.Before(end); day = day.AddDate(0, 0, 1) {
		next, err := request{day, day.AddDate(0, 0, 1), parse}.fetch(ctx, strings.ReplaceAll(address, eachDay, day.Format(time.DateOnly)))
		if err != nil && day.Equal(first) {
			return nil, err
		} else if err != nil {
			return prices, nil //nolint:nilerr // That day's prices are not out yet.
		}
		prices = overlay(prices, next)
	}
	return prices, nil
}

func midnight(t time.Time) time.Time {
	year, month, day := t.Date()
	return time.Date(year, month, day, 0, 0, 0, 0, t.Location())
}

// overlay lays fresh prices over old ones.
func overlay(old, fresh model.Series) model.Series {
	from, to := fresh.Span()
	var before, after model.Series
	for _, price := range old {
		if price.Start.Before(from) {
			before = append(before, model.Interval{Start: price.Start, End: model.Earlier(price.End, from), Value: price.Value})
		}
		if price.End.After(to) {
			after = append(after, model.Interval{Start: model.Later(price.Start, to), End: price.End, Value: price.Value})
		}
	}
	return slices.Concat(before, fresh, after)
}

func download(ctx context.Context, client *http.Client, address string) (*page, error) {
	ctx, cancel := context.WithTimeout(ctx, fetchTimeout)
	defer cancel()
	get, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return nil, err
	}
	get.Header.Set("User-Agent", "evenwatt")
	response, err := client.Do(get)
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
	return &page{body, response.Request.URL, response.Header}, err
}
