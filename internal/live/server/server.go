// Package server assembles a live site: the store, the controller, its sources of prices and meter readings, and
// one listener for chargers, the API and the pages.
package server

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/notify"
	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/link/proxy"
	"github.com/evenwatt/evenwatt/internal/live/control"
	"github.com/evenwatt/evenwatt/internal/live/store"
	"github.com/evenwatt/evenwatt/internal/live/web"
	"github.com/evenwatt/evenwatt/internal/model"
)

const (
	headerTimeout, idleTimeout = 10 * time.Second, 2 * time.Minute
	maxHeaderBytes             = 32 << 10
	shutdownTimeout            = 5 * time.Second
	pruneInterval              = time.Hour
)

// Config describes a live site. Only Control.Site and DataDir are needed.
type Config struct {
	// Control has its Store, Logger and Feeder filled in by New.
	Control control.Config
	DataDir string
	// Token opens the API and the pages, and ViewerToken opens them for reading only. For each that is empty, one is
	// made and kept in the data folder.
	Token, ViewerToken string
	Logger             *slog.Logger
	// PublicURL is where drivers reach the server, if that is not where the operator does.
	PublicURL string
	Proxies   Proxies
	TLS       *tls.Config
	// Web may adjust the pages' configuration.
	Web func(*web.Config)
	// Files, if set, lets the site and the tariff be read again.
	Files *Files
	// Join, if set, is called once the data folder is locked. It returns nil for a site that shares no feeder.
	Join func() (Feeder, error)
}

// Feeder is a limit that the site shares with others.
type Feeder interface {
	// Terms tell the controller the site's fixed share and its cap.
	Terms() *control.Feeder
	// Run trades the controller's demand for caps until ctx ends.
	Run(ctx context.Context, controller *control.Controller)
}

// Server is a site that is ready to serve.
type Server struct {
	config     Config
	log        *slog.Logger
	store      *store.Store
	controller *control.Controller
	web        *web.Handler
	notifier   *notify.Notifier
	feeder     Feeder
	proxy      *proxy.Proxy
	// connectBackends starts the proxy.
	connectBackends func()
	sources         sources
}

// New opens the data folder and carries on from it. The folder stays locked until Serve returns.
func New(ctx context.Context, config Config) (*Server, error) {
	s := &Server{config: config, log: cmp.Or(config.Logger, slog.New(slog.DiscardHandler))}
	var err error
	if s.store, err = store.Open(ctx, config.DataDir); err != nil {
		return nil, err
	}
	if err := s.assemble(ctx); err != nil {
		return nil, errors.Join(err, s.store.Close())
	}
	return s, nil
}

func (s *Server) assemble(ctx context.Context) (err error) {
	config := &s.config
	if err := config.keepTokens(s.log); err != nil {
		return err
	}
	if config.Join != nil {
		if s.feeder, err = config.Join(); err != nil {
			return err
		}
	}
	if s.feeder != nil {
		config.Control.Feeder = s.feeder.Terms()
	}
	config.Control.Store, config.Control.Logger = s.store, s.log
	config.Control.Tariff = cmp.Or(config.Control.Tariff, model.AssumedTariff())
	if s.controller, err = control.New(ctx, config.Control); err != nil {
		return err
	}
	if err := s.restoreNotifier(ctx); err != nil {
		return err
	}
	if s.connectBackends, err = s.openProxy(ctx); err != nil {
		return err
	}
	pages := web.Config{
		Controller: s.controller, Notifier: s.notifier, Proxy: s.proxy, Logger: s.log,
		Token: config.Token, ViewerToken: config.ViewerToken, PublicURL: config.PublicURL,
	}
	if config.Web != nil {
		config.Web(&pages)
	}
	s.web, err = web.New(ctx, pages)
	return err
}

// Controller is the site's controller.
func (s *Server) Controller() *control.Controller { return s.controller }

// Serve runs the site until ctx ends or the listener fails. It may be called once.
func (s *Server) Serve(ctx context.Context, listener net.Listener) error {
	chargers := ocpp.NewServer(s.proxy.Handler(s.controller), ocpp.Options{Now: s.controller.Now, Logger: s.log})
	httpServer := &http.Server{
		Handler:           &front{next: chargers.Before(s.web), path: s.web.PublicPath(), proxies: s.config.Proxies, log: s.log},
		ReadHeaderTimeout: headerTimeout, IdleTimeout: idleTimeout, MaxHeaderBytes: maxHeaderBytes,
		ErrorLog: slog.NewLogLogger(s.log.Handler(), slog.LevelDebug),
	}
	listener = chargers.Listen(listener, s.config.TLS)

	// The loop outlives the links, so that what the last messages brought is stored.
	workCtx, stopWork := context.WithCancel(context.WithoutCancel(ctx))
	defer stopWork()
	var work sync.WaitGroup
	s.follow(workCtx, s.config.Control.Site, s.config.Control.Tariff)
	work.Go(func() { s.controller.Run(workCtx) })
	s.connectBackends()
	work.Go(func() { s.watchBackends(workCtx) })
	work.Go(func() { s.prune(workCtx) })
	work.Go(func() { s.notify(workCtx) })
	if s.config.Files != nil {
		work.Go(func() { s.watchFiles(workCtx) })
	}
	if s.feeder != nil {
		work.Go(func() { s.feeder.Run(workCtx, s.controller) })
	}

	served := make(chan error, 1)
	go func() { served <- httpServer.Serve(listener) }()
	var err error
	select {
	case err = <-served:
	case <-ctx.Done():
	}

	s.log.Info("stopping; unless it is started again, chargers will fall back to their safe shares")
	s.web.Close()
	chargers.Close()
	shutdownCtx, cancel := context.WithTimeout(workCtx, shutdownTimeout)
	defer cancel()
	if httpServer.Shutdown(shutdownCtx) != nil {
		_ = httpServer.Close() // Only slow callers are left.
	}
	stopWork()
	work.Wait()
	s.proxy.Close()
	s.sources.stop()
	return errors.Join(err, s.store.Close())
}

// prune deletes readings once they are older than the site keeps them.
func (s *Server) prune(ctx context.Context) {
	for {
		state := s.controller.State()
		if err := s.store.Prune(ctx, state.Now.Add(-state.Site.Live.Retention())); err != nil && ctx.Err() == nil {
			s.log.Warn("old readings cannot be deleted", "error", err)
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(pruneInterval):
		}
	}
}
