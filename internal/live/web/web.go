// Package web is the controller's face over HTTP: the REST API, the operator's and the drivers' pages, liveness
// and metrics.
package web

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"strings"
	"sync/atomic"

	"golang.org/x/sync/semaphore"

	"github.com/evenwatt/evenwatt/internal/link/notify"
	"github.com/evenwatt/evenwatt/internal/link/proxy"
	"github.com/evenwatt/evenwatt/internal/live/control"
	"github.com/evenwatt/evenwatt/internal/live/web/access"
	"github.com/evenwatt/evenwatt/internal/live/web/pages"
)

// Config is what a Handler serves.
type Config struct {
	Controller *control.Controller
	// Notifier may be nil, for a site that tells nobody of its warnings.
	Notifier *notify.Notifier
	// Token admits the operator. ViewerToken, if set, admits those who may only read.
	Token, ViewerToken string
	// Logger may be nil.
	Logger *slog.Logger
	// PublicURL is the address by which drivers and chargers reach the server, such as https://example.org/charging.
	// Without it, that is taken to be the one that the operator uses.
	PublicURL string
	// Demo, if set, adds its controls to the pages, and logs in whoever opens them.
	Demo Demo
	// Proxy has the links to billing back ends, and may be nil.
	Proxy *proxy.Proxy
}

// Demo moves virtual vehicles. Its errors are shown to the visitor.
type Demo interface {
	// PlugIn parks a new vehicle at an outlet, or at any free one for "" and 0. It returns once the session has begun.
	PlugIn(ctx context.Context, charger string, connector int) (usedCharger string, usedConnector int, err error)
	Unplug(ctx context.Context, charger string, connector int) error
}

// Handler answers every path but the chargers' own. Its server must have no write timeout, which would cut the
// streams of live updates; it sets deadlines itself.
type Handler struct {
	controller *control.Controller
	notifier   *notify.Notifier
	logger     *slog.Logger
	publicURL  string
	publicPath string
	demo       Demo
	proxy      *proxy.Proxy

	secret     access.Secret
	gate       *access.Gate
	sameOrigin *http.CrossOriginProtection
	rates      rates
	streams    *semaphore.Weighted
	links      atomic.Pointer[linkIndex]
	mux        *http.ServeMux

	closing context.Context
	close   context.CancelFunc
}

// New makes a Handler.
func New(ctx context.Context, config Config) (*Handler, error) {
	tokens := access.Tokens{access.Operator: strings.TrimSpace(config.Token), access.Viewer: strings.TrimSpace(config.ViewerToken)}
	switch tokens[access.Operator] {
	case "":
		return nil, errors.New("the token is empty")
	case tokens[access.Viewer]:
		return nil, errors.New("the read-only token is the same as the operator's")
	}
	logouts, err := storedLogouts(ctx, config.Controller.Records())
	if err != nil {
		return nil, fmt.Errorf("reading the stored logouts: %w", err)
	}
	secret := access.Secret(config.Controller.LinkKey())
	h := &Handler{
		controller: config.Controller, logger: config.Logger, demo: config.Demo, proxy: config.Proxy,
		notifier: cmp.Or(config.Notifier, notify.New(config.Controller.Now, nil)),
		secret:   secret, gate: access.NewGate(secret, tokens, logouts), sameOrigin: http.NewCrossOriginProtection(),
		rates: newRates(), streams: semaphore.NewWeighted(maxStreams), mux: http.NewServeMux(),
	}
	if h.logger == nil {
		h.logger = slog.New(slog.DiscardHandler)
	}
	if err := h.setPublicURL(config.PublicURL); err != nil {
		return nil, err
	}
	h.closing, h.close = context.WithCancel(context.Background())

	h.mux.HandleFunc("GET /{$}", h.operatorPage)
	h.mux.HandleFunc("GET /login", loginPage)
	h.mux.HandleFunc("POST /login", h.logIn)
	h.mux.HandleFunc("POST /logout", h.logOut)
	h.mux.HandleFunc("GET /assets/", pages.ServeAsset)
	h.mux.HandleFunc("GET /d/{key}", h.driverPage)
	h.mux.HandleFunc("GET /d/{key}/code.svg", h.driverCode)
	h.mux.HandleFunc("GET /healthz", h.health)
	h.mux.Handle("GET /metrics", h.metrics())
	h.addAPI()
	return h, nil
}

// Close ends the streams of live updates and any plan being solved, which a server's shutdown would wait for.
func (h *Handler) Close() { h.close() }

// health asks for the state, so that a controller that hangs does not pass for alive.
func (h *Handler) health(w http.ResponseWriter, _ *http.Request) {
	h.controller.State()
	fmt.Fprintln(w, "ok")
}
