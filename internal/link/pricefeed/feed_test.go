package pricefeed

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

// In this zone the local day differs from UTC's at the time of the tests.
var (
	zone    = time.FixedZone("", 8*3600)
	morning = time.Date(2026, 3, 2, 6, 0, 0, 0, zone)
)

// parseDay reads "2026-03-02 0.25" as one price for that day.
func parseDay(body []byte) (model.Series, error) {
	var date string
	var price float64
	if _, err := fmt.Sscan(string(body), &date, &price); err != nil {
		return nil, err
	}
	day, err := time.ParseInLocation(time.DateOnly, date, zone)
	if err != nil {
		return nil, err
	}
	return model.Series{{Start: day, End: day.AddDate(0, 0, 1), Value: price}}, nil
}

type memoryCache map[string]string

func (c memoryCache) Load(_ context.Context, name string) (string, error) { return c[name], nil }

func (c memoryCache) Save(_ context.Context, name, text string) error {
	c[name] = text
	return nil
}

type rig struct {
	*Feed
	now     time.Time
	mu      sync.Mutex
	handle  http.HandlerFunc
	asked   []string
	tariff  *model.Tariff
	warning error
}

func newRig(t *testing.T, path string) *rig {
	r := &rig{now: morning}
	service := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		r.mu.Lock()
		r.asked = append(r.asked, request.URL.RequestURI())
		handle := r.handle
		r.mu.Unlock()
		handle(w, request)
	}))
	t.Cleanup(service.Close)
	r.restart(t, &model.Tariff{Zone: zone, PricesURL: service.URL + path}, memoryCache{})
	return r
}

func (r *rig) restart(t *testing.T, tariff *model.Tariff, cache Cache) {
	r.Feed = &Feed{
		Tariff: tariff, Cache: cache, Now: func() time.Time { return r.now }, Parse: parseDay,
		Publish: func(tariff *model.Tariff) { r.tariff = tariff }, Report: func(err error) { r.warning = err },
	}
	if err := r.Restore(t.Context()); err != nil {
		t.Fatal(err)
	}
}

func (r *rig) serve(handle http.HandlerFunc) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.handle = handle
}

func (r *rig) answer(status int, body string) {
	r.serve(func(w http.ResponseWriter, _ *http.Request) {
		if status == http.StatusTooManyRequests {
			w.Header().Set("Retry-After", "1200")
		}
		w.WriteHeader(status)
		fmt.Fprint(w, body)
	})
}

func (r *rig) want(t *testing.T, price float64, isWarned bool) {
	t.Helper()
	if got := r.tariff.MeanPrice(r.now, r.now); got != price || (r.warning != nil) != isWarned {
		t.Fatalf("the price is %g and the warning %v; want %g, warned: %v", got, r.warning, price, isWarned)
	}
}

func TestFailuresAreRetriedAndBridged(t *testing.T) {
	r := newRig(t, "/prices")
	r.answer(http.StatusBadGateway, "")
	waits := []time.Duration{r.Refresh(t.Context()), r.Refresh(t.Context())}
	r.want(t, model.DefaultPricePerKWh, true)
	r.answer(http.StatusTooManyRequests, "")
	waits = append(waits, r.Refresh(t.Context()))
	r.answer(http.StatusOK, "2026-03-02 -0.25")
	waits = append(waits, r.Refresh(t.Context()))
	r.want(t, -0.25, false)
	if want := []time.Duration{5 * time.Second, 10 * time.Second, 20 * time.Minute, time.Hour}; !slices.Equal(waits, want) {
		t.Errorf("waited %v, want %v", waits, want)
	}

	r.answer(http.StatusOK, "<html>maintenance</html>")
	r.Refresh(t.Context())
	r.want(t, -0.25, false)

	// A month later, after a restart, the last day known still stands in.
	r.now = r.now.AddDate(0, 1, 0)
	r.restart(t, r.Tariff, r.Cache)
	r.Refresh(t.Context())
	r.want(t, -0.25, true)

	r.restart(t, &model.Tariff{PricesURL: r.Tariff.PricesURL + "?another=market"}, r.Cache)
	r.want(t, model.DefaultPricePerKWh, true)
}

func TestNewPricesReplaceOldOnesAndOldDaysGo(t *testing.T) {
	r := newRig(t, "/prices")
	for range 12 {
		r.now = r.now.AddDate(0, 0, 1)
		for _, price := range []string{" 0.1", " 0.3"} {
			r.answer(http.StatusOK, r.now.Format(time.DateOnly)+price)
			r.Refresh(t.Context())
		}
		r.want(t, 0.3, false)
	}
	if len(r.tariff.Prices) != 9 {
		t.Errorf("%d days are kept", len(r.tariff.Prices))
	}
}

func TestTheURLIsFilledInOnTheTariffsClock(t *testing.T) {
	r := newRig(t, "/p?a={first_day}&b={last_day}&c={from_utc}&d={to_utc}&e={from_ms}&f={to_ms}#area=X")
	r.answer(http.StatusOK, "2026-03-02 0.1")
	r.Refresh(t.Context())
	if want := "/p?a=2026-03-02&b=2026-03-03&c=202603011600&d=202603031600&e=1772380800000&f=1772553600000"; r.asked[0] != want {
		t.Errorf("asked %s, want %s", r.asked[0], want)
	}
}

func TestTomorrowMayBeMissingWhereEachDayIsARequest(t *testing.T) {
	r := newRig(t, "/{day}")
	r.serve(func(w http.ResponseWriter, request *http.Request) {
		if request.URL.Path != "/2026-03-02" {
			w.WriteHeader(http.StatusNoContent)
			return
		}
		fmt.Fprint(w, "2026-03-02 0.1")
	})
	r.Refresh(t.Context())
	r.want(t, 0.1, false)
	if !slices.Equal(r.asked, []string{"/2026-03-02", "/2026-03-03"}) {
		t.Errorf("asked %v", r.asked)
	}
}

func TestAWarningShowsNoKeyAndHugeAnswersAreRefused(t *testing.T) {
	r := newRig(t, "/?securityToken=hush")
	r.serve(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) })
	r.Refresh(t.Context())
	if r.warning == nil || strings.Contains(r.warning.Error(), "hush") {
		t.Errorf("the warning is %v", r.warning)
	}
	r.answer(http.StatusOK, "2026-03-02 0.1"+strings.Repeat(" ", maxBodyBytes))
	r.Refresh(t.Context())
	r.want(t, model.DefaultPricePerKWh, true)
}
