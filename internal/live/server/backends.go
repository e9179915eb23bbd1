package server

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/proxy"
	"github.com/evenwatt/evenwatt/internal/link/proxy/relay"
	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/live/store"
	"github.com/evenwatt/evenwatt/internal/model"
)

// openProxy returns a function that connects the back ends, once the server is about to serve.
func (s *Server) openProxy(ctx context.Context) (connect func(), err error) {
	s.proxy, err = proxy.New(ctx, proxy.Config{
		Store: proxyStore{s.store}, Now: s.controller.Now, Logger: s.log, SetLimits: s.controller.SetBackendLimits,
	})
	if err != nil {
		return nil, err
	}
	return s.proxy.Prepare(s.config.Control.Site)
}

// proxyStore keeps the proxy's documents under the name "charger/document".
type proxyStore struct{ store *store.Store }

const proxyKind = "proxy"

func (p proxyStore) Load(ctx context.Context) ([]relay.Document, error) {
	stored, err := p.store.Documents(ctx, proxyKind)
	documents := make([]relay.Document, len(stored))
	for i, d := range stored {
		slash := strings.LastIndexByte(d.Name, '/')
		documents[i] = relay.Document{Charger: d.Name[:max(slash, 0)], Name: d.Name[slash+1:], JSON: []byte(d.JSON)}
	}
	return documents, err
}

func (p proxyStore) Save(ctx context.Context, changes []relay.Document, sync bool) error {
	documents := make([]store.Document, len(changes))
	for i, d := range changes {
		documents[i] = store.Document{Kind: proxyKind, Name: d.Charger + "/" + d.Name, JSON: string(d.JSON)}
	}
	return p.store.ChangeDocuments(ctx, documents, sync)
}

// expandBackend fills in the environment variables that a back end's keys name.
func expandBackend(charger *model.Charger) (err error) {
	backend := charger.Live.Backend
	if backend == nil {
		return nil
	}
	for _, value := range []*string{&backend.URL, &backend.User, &backend.Password} {
		if *value, err = expand(*value); err != nil {
			return fmt.Errorf("the backend of charger %q: %w", charger.ID, err)
		}
	}
	return nil
}

// watchBackends keeps the warnings of the back ends up to date.
func (s *Server) watchBackends(ctx context.Context) {
	ticker := time.NewTicker(500 * time.Millisecond)
	defer ticker.Stop()
	for hadAny := false; ; {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		var warnings []core.Warning
		for _, link := range s.proxy.Links() {
			warnings = append(warnings, warningsOf(&link)...)
		}
		if hadAny || len(warnings) > 0 {
			s.controller.SetBackendWarnings(warnings)
		}
		hadAny = len(warnings) > 0
	}
}

func warningsOf(link *proxy.Link) (warnings []core.Warning) {
	warn := func(code core.WarningCode, format string, args ...any) {
		warnings = append(warnings, core.Warning{Code: code, Subject: link.Charger, Text: fmt.Sprintf(format, args...)})
	}
	id := link.Charger
	if link.Host == "" {
		warn(core.BackendUndelivered, "%s has no backend in the site file, but %d messages for one are left", id, link.Queued+link.Refused)
		return warnings
	}
	switch link.State {
	case relay.Unreachable:
		warn(core.BackendAway, "the back end of %s cannot be reached (%s); its billing messages are kept until it is back", id, link.Problem)
	case relay.Slow:
		warn(core.BackendAway, "the back end of %s is slow or failing; its billing messages are kept until it takes them", id)
	case relay.NotAccepted:
		warn(core.BackendAway, "the back end of %s has not accepted its boot, so it may not charge", id)
	}
	if link.IsFull {
		warn(core.BackendUndelivered, "the queue for the back end of %s is full, so the charger is turned away and runs on its safe share", id)
	} else if link.Refused > 0 {
		warn(core.BackendUndelivered, "the back end of %s refused %d messages, which are set aside", id, link.Refused)
	}
	if link.ClockOffset.Abs() > time.Minute {
		warn(core.BackendClockWrong, "the clock of the back end of %s differs from this server's by %v; the charger is given this server's", id, link.ClockOffset.Round(time.Minute))
	}
	return warnings
}
