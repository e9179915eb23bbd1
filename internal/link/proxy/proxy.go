// Package proxy connects chargers to the back ends that bill them, as OCPP's local controller. It supplies sockets,
// storage and time to the rules in package relay.
package proxy

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/link/proxy/relay"
	"github.com/evenwatt/evenwatt/internal/model"
)

// Store keeps documents across a crash and a loss of power.
type Store interface {
	Load(ctx context.Context) ([]relay.Document, error)
	// Save applies the changes in order, all or none. Without sync they need survive only a crash of the process,
	// until the next Save with it.
	Save(ctx context.Context, changes []relay.Document, sync bool) error
}

// Config is what a [Proxy] needs of the site.
type Config struct {
	Store  Store
	Now    func() time.Time
	Logger *slog.Logger
	// SetLimits replaces the limits that one charger's back end has set.
	SetLimits func(charger string, byConnector map[int]model.Limits)
}

// Proxy holds the links of a site's chargers to their back ends. It is safe for concurrent use.
type Proxy struct {
	config Config
	// via marks our own requests, to recognise a back end's URL that leads back here.
	via string

	// configuring is held through apply and Close, and guards cards and cardDocuments.
	configuring   sync.Mutex
	cards         map[string]*relay.Cards
	cardDocuments []relay.Document

	mu    sync.Mutex
	links map[string]*link
	// plain holds the connected chargers that have no back end, which must reconnect if they get one.
	plain map[string]ocpp.Charger
}

// New carries on from the store. Nothing is dialled before [Proxy.Prepare]'s function is called.
func New(ctx context.Context, config Config) (*Proxy, error) {
	config.Logger = cmp.Or(config.Logger, slog.New(slog.DiscardHandler))
	p := &Proxy{
		config: config, via: "1.1 evenwatt-" + rand.Text(),
		cards: map[string]*relay.Cards{}, links: map[string]*link{}, plain: map[string]ocpp.Charger{},
	}
	documents, err := config.Store.Load(ctx)
	if err != nil {
		return nil, err
	}
	byCharger := map[string][]relay.Document{}
	for _, document := range documents {
		byCharger[document.Charger] = append(byCharger[document.Charger], document)
	}
	p.cardDocuments = byCharger[""]
	delete(byCharger, "")
	for id, documents := range byCharger {
		if p.links[id], err = newLink(p, id, documents); err != nil {
			return nil, err
		}
	}
	return p, nil
}

// Prepare checks a site's back ends and reads their certificates. The function that it returns puts them in force:
// a link whose address or credentials have changed is dialled anew, and a charger that gains or loses its back end
// is disconnected.
func (p *Proxy) Prepare(site *model.Site) (apply func(), err error) {
	targets := map[string]*target{}
	for i := range site.Chargers {
		if charger := &site.Chargers[i]; charger.Live.Backend != nil {
			if targets[charger.ID], err = newTarget(site, charger); err != nil {
				return nil, fmt.Errorf("the backend of charger %q: %w", charger.ID, err)
			}
		}
	}
	return func() { p.apply(targets) }, nil
}

func (p *Proxy) apply(targets map[string]*target) {
	p.configuring.Lock()
	defer p.configuring.Unlock()
	for id, t := range targets {
		if p.cards[t.server] == nil {
			p.cards[t.server] = relay.NewCards(t.server, p.cardDocuments)
		}
		t.rules.Cards = p.cards[t.server]
		p.mu.Lock()
		if p.links[id] == nil {
			p.links[id], _ = newLink(p, id, nil) // with nothing to read, nothing fails
		}
		p.mu.Unlock()
	}
	for _, l := range p.allLinks() {
		l.configure(targets[l.id])
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	for id, charger := range p.plain {
		if targets[id] != nil {
			charger.Close()
		}
	}
}

func (p *Proxy) allLinks() []*link {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.SortedFunc(maps.Values(p.links), func(a, b *link) int { return cmp.Compare(a.id, b.id) })
}

func (p *Proxy) link(id string) *link {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.links[id]
}

// Close drops the back ends. Call it after the chargers have been dropped.
func (p *Proxy) Close() {
	p.configuring.Lock()
	defer p.configuring.Unlock()
	var closing sync.WaitGroup
	for _, l := range p.allLinks() {
		closing.Go(l.close)
	}
	closing.Wait()
}

// Handler returns the handler to give to an [ocpp.Server]: the site's own, with each back end put in front.
func (p *Proxy) Handler(site ocpp.Handler) ocpp.Handler { return handler{site, p} }

type handler struct {
	ocpp.Handler
	proxy *Proxy
}

func (h handler) Account(id string) (ocpp.Account, bool) {
	account, ok := h.Handler.Account(id)
	if l := h.proxy.link(id); l != nil && l.target.Load() != nil {
		account.Relay = l
	}
	return account, ok
}

func (h handler) Connected(charger ocpp.Charger) {
	h.Handler.Connected(charger)
	if ocpp.IsRelayed(charger) {
		return
	}
	h.proxy.mu.Lock()
	defer h.proxy.mu.Unlock()
	h.proxy.plain[charger.ID()] = charger
	if l := h.proxy.links[charger.ID()]; l != nil && l.target.Load() != nil {
		charger.Close() // it got its back end during its handshake
	}
}

func (h handler) Disconnected(charger ocpp.Charger) {
	h.proxy.mu.Lock()
	delete(h.proxy.plain, charger.ID())
	h.proxy.mu.Unlock()
	h.Handler.Disconnected(charger)
}

// Link is how one charger's link to its back end stands.
type Link struct {
	Charger string
	// Host is empty where the site file no longer gives the charger a back end, but messages for one are left.
	Host string
	relay.Status
}

// Links returns them by charger.
func (p *Proxy) Links() []Link {
	var links []Link
	for _, l := range p.allLinks() {
		link := Link{Charger: l.id, Status: *l.status.Load()}
		if t := l.target.Load(); t != nil {
			link.Host = t.host
		}
		if link.Host != "" || link.Queued+link.Refused > 0 {
			links = append(links, link)
		}
	}
	return links
}

// ErrNoLink says that a charger never had a back end.
var ErrNoLink = errors.New("this charger has no back end")

// Undelivered returns a charger's messages that its back end has not taken.
func (p *Proxy) Undelivered(charger string) ([]relay.Undelivered, error) {
	l := p.link(charger)
	if l == nil {
		return nil, ErrNoLink
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.relay.Undelivered(), nil
}

// Discard deletes those of a charger's messages that will never be delivered: the ones that its back end refused,
// and all of them if it no longer has one.
func (p *Proxy) Discard(charger string) error {
	l := p.link(charger)
	if l == nil {
		return ErrNoLink
	}
	l.step(relay.Discard{QueuedToo: l.target.Load() == nil})
	return nil
}

// Skip sets aside the message on which a charger's back end keeps failing, if there is one, so that the rest go on.
func (p *Proxy) Skip(charger string) error {
	l := p.link(charger)
	if l == nil {
		return ErrNoLink
	}
	l.step(relay.Skip{})
	return nil
}
