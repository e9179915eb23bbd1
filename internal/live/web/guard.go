package web

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"strings"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/evenwatt/evenwatt/internal/live/web/access"
	"github.com/evenwatt/evenwatt/internal/live/web/pages"
)

const (
	// maxBodyBytes bounds every request whose route sets no bound of its own.
	maxBodyBytes = 16 << 10
	readTimeout  = 30 * time.Second
	writeTimeout = 2 * time.Minute
)

// rates keeps each kind of caller apart, so that a flood of one kind never locks out another.
type rates struct {
	// operator and public count by address. driver counts by address and link, since the drivers of a whole site
	// may share one address.
	operator, public, driver *access.Throttle
	// wishes counts a link's changes by address. Each one plans the whole site again.
	wishes *access.Throttle
}

func newRates() rates {
	return rates{
		operator: access.NewThrottle(100, 1000),
		public:   access.NewThrottle(50, 500),
		driver:   access.NewThrottle(5, 50),
		wishes:   access.NewThrottle(0.2, 10),
	}
}

type requestKey struct{}

// requestOf returns the request that an API operation is answering.
func requestOf(ctx context.Context) *http.Request { return ctx.Value(requestKey{}).(*http.Request) }

// ServeHTTP applies the rules that hold for every path, so that no route can forget them.
func (h *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	header := w.Header()
	header.Set("Content-Security-Policy", pages.Policy)
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Cross-Origin-Resource-Policy", "same-origin")
	// A driver's link must not leak to other sites. With no-referrer, our own forms would lose their Origin.
	header.Set("Referrer-Policy", "same-origin")
	header.Set("Cache-Control", "no-store")

	deadlines := http.NewResponseController(w)
	_ = deadlines.SetWriteDeadline(time.Now().Add(writeTimeout))
	if r.ContentLength != 0 {
		_ = deadlines.SetReadDeadline(time.Now().Add(readTimeout))
	}
	if status, why := h.refusal(r); status != 0 {
		writeProblem(w, status, why)
		return
	}
	h.mux.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), requestKey{}, r)))
}

// refusal returns the status with which a request is turned away, or 0.
func (h *Handler) refusal(r *http.Request) (status int, why string) {
	if err := h.sameOrigin.Check(r); err != nil {
		return http.StatusForbidden, "a page of another site may change nothing here"
	}
	rate, caller := h.rates.public, access.Caller(r)
	switch first, rest, _ := strings.Cut(strings.TrimPrefix(r.URL.Path, "/"), "/"); first {
	case "api":
		role, err := h.gate.Admit(r)
		if err != nil {
			return admissionStatus(err), err.Error()
		}
		if role == access.Viewer && r.Method != http.MethodGet && r.Method != http.MethodHead {
			return http.StatusForbidden, "this login may only read"
		}
		rate, caller = h.rates.operator, caller+string(role)
	case "d":
		if key, _, _ := strings.Cut(rest, "/"); h.outletByKey(h.controller.State(), key) != nil {
			rate, caller = h.rates.driver, caller+key
		}
	case "assets", "healthz":
		// These cost less to answer than to count, and a probe must not fail for a neighbour's flood.
		return 0, ""
	}
	if !rate.Allow(caller, time.Now()) {
		return http.StatusTooManyRequests, "too many requests; wait a moment"
	}
	return 0, ""
}

// role is "" for a caller who is not admitted.
func (h *Handler) role(r *http.Request) access.Role {
	role, _ := h.gate.Admit(r)
	return role
}

func admissionStatus(err error) int {
	if errors.Is(err, access.ErrGuessing) {
		return http.StatusTooManyRequests
	}
	return http.StatusUnauthorized
}

// writeProblem answers in the form of the API's other errors.
func writeProblem(w http.ResponseWriter, status int, detail string) {
	switch status {
	case http.StatusUnauthorized:
		w.Header().Set("WWW-Authenticate", "Bearer")
	case http.StatusTooManyRequests:
		w.Header().Set("Retry-After", "1")
	}
	w.Header().Set("Content-Type", "application/problem+json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(huma.NewError(status, detail))
}

// tooBusy is an operation's own refusal for rate.
func tooBusy(why string) error {
	return huma.ErrorWithHeaders(huma.Error429TooManyRequests(why), http.Header{"Retry-After": {"5"}})
}
