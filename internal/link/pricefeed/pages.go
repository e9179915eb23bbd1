package pricefeed

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

const (
	// maxPages holds more than two years of half-hours at 100 to a page.
	maxPages      = 400
	maxPagedBytes = 64 << 20
)

var errOtherOrigin = errors.New("the next page is at another address than the service's, and was not asked for")

// page is one answer of a service.
type page struct {
	body []byte
	// address is where it came from, after any redirects.
	address *url.URL
	header  http.Header
}

// request is one question to a service, for prices from one time to another.
type request struct {
	from, to time.Time
	parse    func([]byte) (model.Series, error)
}

// fetch follows a service's pages until they cover the time asked for, or lead away from it. Beside an error it
// returns the prices of the pages before.
func (r request) fetch(ctx context.Context, address string) (prices model.Series, err error) {
	client, bytes := http.DefaultClient, 0
	seen := map[string]bool{}
	for count := 1; ; count++ {
		answer, err := download(ctx, client, address)
		if failure, ok := errors.AsType[*url.Error](err); ok {
			err = failure.Err
		}
		var part model.Series
		if err == nil {
			part, err = r.parse(answer.body)
		}
		if err != nil && count > 1 {
			return prices, fmt.Errorf("page %d: %w", count, err)
		} else if err != nil {
			return nil, err
		}
		before := prices
		prices, seen[address] = overlay(prices, part), true
		link := answer.nextLink()
		if link == "" || r.isAnswered(before, prices) {
			return prices, nil
		}
		if address, err = answer.resolve(link); err != nil {
			return prices, err
		}
		if bytes += len(answer.body); seen[address] {
			return prices, errors.New("the service's pages lead in a circle")
		} else if count == maxPages || bytes > maxPagedBytes {
			return prices, fmt.Errorf("the service has more than the limit of %d pages or %d MiB; ask for a period with {first_day} and {last_day} in the url",
				maxPages, maxPagedBytes>>20)
		}
		client = &http.Client{CheckRedirect: stayAtOrigin}
	}
}

// isAnswered reports whether further pages can add nothing. A page shows in which direction they run.
func (r request) isAnswered(before, now model.Series) bool {
	oldStart, oldEnd := before.Span()
	start, end := now.Span()
	reachesBack, reachesOn := !start.After(r.from), !end.Before(r.to)
	return reachesBack && reachesOn || len(before) > 0 && (reachesBack && start.Before(oldStart) || reachesOn && end.After(oldEnd))
}

var nextInHeader = regexp.MustCompile(`<([^>]*)>[^,<]*;\s*rel="?next"?(?:[,; ]|$)`)

// nextLink reads Octopus's "next", JSON:API's "links.next", or a Link header (RFC 8288).
func (p *page) nextLink() string {
	var document struct {
		Next  string `json:"next"`
		Links struct {
			Next string `json:"next"`
		} `json:"links"`
	}
	// What is not JSON, or has something else under these keys, leaves them empty.
	_ = json.Unmarshal(p.body, &document)
	link := cmp.Or(document.Next, document.Links.Next)
	if match := nextInHeader.FindStringSubmatch(strings.Join(p.header.Values("Link"), ",")); link == "" && match != nil {
		return match[1]
	}
	// A bare word is a cursor or a time, which only the service's own client knows how to send.
	if !strings.ContainsAny(link, "/?") {
		return ""
	}
	return link
}

// resolve keeps an answer from sending the server, and any password in the URL, to another host.
func (p *page) resolve(link string) (string, error) {
	next, err := p.address.Parse(link)
	if err != nil || !isSameOrigin(next, p.address) {
		return "", errOtherOrigin
	}
	next.User = p.address.User
	return next.String(), nil
}

func stayAtOrigin(next *http.Request, via []*http.Request) error {
	const maxRedirects = 10
	if !isSameOrigin(next.URL, via[0].URL) {
		return errOtherOrigin
	}
	if len(via) >= maxRedirects {
		return errors.New("the service redirects too often")
	}
	return nil
}

func isSameOrigin(a, b *url.URL) bool {
	port := func(u *url.URL) string {
		return cmp.Or(u.Port(), map[string]string{"http": "80", "https": "443"}[u.Scheme])
	}
	return a.Scheme == b.Scheme && strings.EqualFold(a.Hostname(), b.Hostname()) && port(a) == port(b)
}
