package proxy

import (
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/link/proxy/relay"
)

// link runs one charger's relay. It outlives the connections on both sides, and is the charger's [ocpp.Relay].
type link struct {
	proxy *Proxy
	id    string
	log   *slog.Logger
	// target is nil where the site file gives the charger no back end.
	target atomic.Pointer[target]
	status atomic.Pointer[relay.Status]
	// cannotStore is set while unsaved is not empty.
	cannotStore atomic.Bool
	// dialNow wakes the dialler.
	dialNow chan struct{}
	// stopDialler, if not nil, stops the dialler and waits for it. Proxy.configuring guards it.
	stopDialler func()

	// mu is held through a step and all that it asks for, so that effects keep their order. None of them waits for
	// the back end.
	mu       sync.Mutex
	relay    *relay.Relay
	charger  *channel
	upstream *upstream
	offer    *offer
	timer    *time.Timer
	// unsaved is what the store has failed to take.
	unsaved  []relay.Document
	isClosed bool
}

// storeRetry is how soon a failed write is tried again.
const storeRetry = time.Second

func newLink(p *Proxy, id string, documents []relay.Document) (l *link, err error) {
	l = &link{proxy: p, id: id, log: p.config.Logger.With("charger", id), dialNow: make(chan struct{}, 1)}
	if l.relay, err = relay.New(id, documents); err != nil {
		return nil, err
	}
	l.timer = time.AfterFunc(time.Hour, func() { l.step(relay.Tick{}) })
	l.timer.Stop()
	l.status.Store(new(l.relay.Status()))
	return l, nil
}

func (l *link) configure(t *target) {
	before := l.target.Swap(t)
	if before != nil && (t == nil || t.fingerprint != before.fingerprint) {
		l.stopDialler()
		l.stopDialler = nil
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	switch {
	case t != nil:
		l.stepLocked(relay.Configure{Config: t.rules})
	case before != nil:
		if l.stepLocked(relay.Detach{}); l.charger != nil {
			l.charger.drop()
		}
	}
	if t != nil && l.stopDialler == nil {
		ctx, cancel := context.WithCancel(context.Background())
		var running sync.WaitGroup
		running.Go(func() { l.keepConnected(ctx, t) })
		l.stopDialler = func() { cancel(); running.Wait() }
	}
}

// close gives the back end a moment to answer the call in flight, which it would otherwise get again at the next start.
func (l *link) close() {
	const grace, step = 2 * time.Second, 10 * time.Millisecond
	for waited := time.Duration(0); waited < grace && l.status.Load().IsBusy; waited += step {
		time.Sleep(step)
	}
	if l.stopDialler != nil {
		l.stopDialler()
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.isClosed = true
	l.timer.Stop()
}

func (l *link) step(event relay.Event) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.stepLocked(event)
}

func (l *link) stepLocked(event relay.Event) {
	if l.isClosed {
		return
	}
	now := l.proxy.config.Now()
	out := l.relay.Step(now, event)
	if out.Limits != nil {
		l.proxy.config.SetLimits(l.id, out.Limits)
	}
	if l.save(out.Store, !out.MaySyncLater) {
		l.send(&out)
	}
	for _, note := range out.Notes {
		l.log.Warn(note)
	}
	l.publish()
	if next := l.relay.NextTick(); len(l.unsaved) > 0 {
		l.timer.Reset(storeRetry)
	} else if !next.IsZero() {
		l.timer.Reset(next.Sub(now))
	}
}

func (l *link) send(out *relay.Output) {
	l.serveBackend(out)
	if l.charger != nil {
		l.charger.serve(out)
	}
	if out.MaySyncLater && len(out.ToCharger) > 0 {
		l.save(out.Store, true)
	}
}

// save reports whether all changes so far are stored. Until they are, both ends stay disconnected: the charger then
// keeps its messages, and the back end gets none that we could forget having sent.
func (l *link) save(changes []relay.Document, sync bool) bool {
	wasFailing := len(l.unsaved) > 0
	if l.unsaved = append(l.unsaved, changes...); len(l.unsaved) == 0 {
		return true
	}
	err := l.proxy.config.Store.Save(context.Background(), l.unsaved, sync || wasFailing)
	if l.cannotStore.Store(err != nil); err == nil {
		if l.unsaved = nil; wasFailing {
			l.wakeDialler()
		}
		return true
	}
	if l.unsaved = latestOfEach(l.unsaved); !wasFailing {
		l.log.Error("the charger is dropped, as its messages for the back end cannot be stored", "error", err)
	}
	if l.charger != nil {
		l.charger.drop()
	}
	if l.upstream != nil {
		l.upstream.end(errCannotStore)
	}
	return false
}

func latestOfEach(changes []relay.Document) (latest []relay.Document) {
	places := map[string]int{}
	for _, change := range changes {
		if i, ok := places[change.Name]; ok {
			latest[i] = change
		} else {
			places[change.Name], latest = len(latest), append(latest, change)
		}
	}
	return latest
}

func (l *link) publish() {
	status := l.relay.Status()
	before := l.status.Swap(&status)
	switch {
	case status.State == before.State:
	case status.State == relay.Connected:
		l.log.Info("back end connected", "queued", status.Queued)
	case status.State != relay.Idle && status.State != relay.Connecting:
		l.log.Warn("back end "+string(status.State), "cause", status.Problem)
	}
}

// Open implements ocpp.Relay.
func (l *link) Open(station ocpp.Station) ocpp.Channel {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.charger, l.offer = &channel{link: l, station: station, commands: map[string]command{}}, nil
	if l.stepLocked(relay.ChargerConnected{Version: station.Version()}); l.target.Load() == nil {
		l.charger.drop() // it lost its back end during its handshake
	}
	return l.charger
}
