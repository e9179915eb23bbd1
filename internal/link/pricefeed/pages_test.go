package pricefeed

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

func parsePage(body []byte) (model.Series, error) {
	var document struct{ Day string }
	if err := json.Unmarshal(body, &document); err != nil {
		return nil, err
	}
	return parseDay([]byte(document.Day + " 0.1"))
}

// pagedService gives a day to a page without end, from a day after the morning on, and counts the requests.
func pagedService(t *testing.T, first, direction int, link func(w http.ResponseWriter, host string, page int) string) (url string, asked *atomic.Int32) {
	asked = new(atomic.Int32)
	service := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		asked.Add(1)
		if to := request.URL.Query().Get("redirect"); to != "" {
			http.Redirect(w, request, to, http.StatusFound)
			return
		}
		page, _ := strconv.Atoi(request.URL.Query().Get("page"))
		next := link(w, request.Host, page+1)
		fmt.Fprintf(w, `{"day": %q, "next": %q}`, morning.AddDate(0, 0, first+direction*page).Format(time.DateOnly), next)
	}))
	t.Cleanup(service.Close)
	return service.URL, asked
}

func absoluteLink(_ http.ResponseWriter, host string, page int) string {
	return fmt.Sprintf("http://%s/?page=%d", host, page)
}

func fetchThreeDays(t *testing.T, url string) (model.Series, error) {
	return Fetch(t.Context(), &model.Tariff{Zone: zone, PricesURL: url}, morning, morning.AddDate(0, 0, 2), parsePage)
}

func TestPagesAreFollowedAsFarAsNeeded(t *testing.T) {
	for name, c := range map[string]struct {
		first, direction, days int
		link                   func(http.ResponseWriter, string, int) string
	}{
		"newest first":           {4, -1, 5, absoluteLink},
		"tomorrow is not out":    {1, -1, 2, absoluteLink},
		"oldest first, relative": {0, 1, 3, func(_ http.ResponseWriter, _ string, page int) string { return "?page=" + strconv.Itoa(page) }},
		"in a header": {0, 1, 3, func(w http.ResponseWriter, _ string, page int) string {
			w.Header().Set("Link", fmt.Sprintf(`</>; rel="first", </?page=%d>; rel="next"`, page))
			return ""
		}},
		"a cursor is no link": {0, 1, 1, func(http.ResponseWriter, string, int) string { return "abc" }},
	} {
		url, asked := pagedService(t, c.first, c.direction, c.link)
		prices, err := fetchThreeDays(t, url)
		if from, _ := prices.Span(); err != nil || len(prices) != c.days || int(asked.Load()) != c.days || !from.Equal(midnight(morning)) {
			t.Errorf("%s: %d days from %v in %d requests, %v; want %d", name, len(prices), from, asked.Load(), err, c.days)
		}
	}
}

func TestPagesStayAtTheOrigin(t *testing.T) {
	other, askedOther := pagedService(t, 1, 1, absoluteLink)
	for _, link := range []string{other + "/?page=1", "/?redirect=" + other} {
		url, _ := pagedService(t, 0, 1, func(http.ResponseWriter, string, int) string { return link })
		if prices, err := fetchThreeDays(t, url); !errors.Is(err, errOtherOrigin) || len(prices) != 1 || askedOther.Load() != 0 {
			t.Errorf("%s: %d days, %d requests elsewhere, %v", link, len(prices), askedOther.Load(), err)
		}
	}
}

func TestPagesAreBounded(t *testing.T) {
	url, asked := pagedService(t, 2*maxPages, -1, absoluteLink)
	if _, err := fetchThreeDays(t, url); err == nil || !strings.Contains(err.Error(), "limit") || asked.Load() != maxPages {
		t.Errorf("%d requests, %v", asked.Load(), err)
	}
	url, asked = pagedService(t, 0, 1, func(http.ResponseWriter, string, int) string { return "/?page=1" })
	if _, err := fetchThreeDays(t, url); err == nil || !strings.Contains(err.Error(), "circle") || asked.Load() != 2 {
		t.Errorf("%d requests, %v", asked.Load(), err)
	}
}
