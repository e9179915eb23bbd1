package proxy

import (
	"context"
	"errors"
	"math/rand/v2"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/coder/websocket"
	"golang.org/x/time/rate"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/link/ocpp/ocppj"
	"github.com/evenwatt/evenwatt/internal/link/proxy/relay"
)

const (
	// The wait before dialling again doubles between these. A card that is shown meanwhile cuts it short.
	shortestRedial, longestRedial = 250 * time.Millisecond, 15 * time.Second
	// A back end that leaves a ping unanswered for pingInterval is dialled anew.
	pingInterval = 30 * time.Second
	// negotiationWait is how long a charger's handshake waits for the back end's choice of version.
	negotiationWait = 3 * time.Second
	// Past this rate the back end's calls are read more slowly. Its answers are not counted.
	callsPerSecond, callBurst = 25, 500
	maxUnwritten              = 256
)

var (
	errNotWanted   = errors.New("the connection is no longer needed")
	errLoop        = errors.New("its backend's url leads back to this server")
	errCannotStore = errors.New("messages for the back end cannot be stored")
	errFull        = errors.New("the queue for its back end is full")
)

// upstream is one connection to the back end.
type upstream struct {
	version ocpp.Version
	frames  chan []byte
	end     context.CancelCauseFunc
}

// offer is the versions of a charger that is in its handshake. settled is closed once the back end has been tried.
type offer struct {
	versions []ocpp.Version
	settled  chan struct{}
	settle   func()
}

// Negotiate implements ocpp.Relay. Where the charger offers both versions, the back end chooses.
func (l *link) Negotiate(r *http.Request, offered []ocpp.Version) (ocpp.Version, error) {
	switch {
	case r.Header.Get("Via") == l.proxy.via:
		return "", errLoop
	case l.status.Load().IsFull:
		return "", errFull
	case l.cannotStore.Load():
		return "", errCannotStore
	case len(offered) == 1:
		return offered[0], nil
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.relay.WantedVersion() == "" {
		o := &offer{versions: offered, settled: make(chan struct{})}
		o.settle, l.offer = sync.OnceFunc(func() { close(o.settled) }), o
		// The handshake may yet fail, and the back end must not be left to think that the charger is there.
		time.AfterFunc(2*negotiationWait, func() { l.withdraw(o) })
		l.wakeDialler()
		l.mu.Unlock()
		select {
		case <-o.settled:
		case <-time.After(negotiationWait):
		}
		l.mu.Lock()
	}
	// With the back end away, it is the version last agreed, or else 1.6, which nearly all speak.
	for _, version := range []ocpp.Version{l.relay.WantedVersion(), l.relay.LastVersion()} {
		if slices.Contains(offered, version) {
			return version, nil
		}
	}
	return ocpp.V16, nil
}

func (l *link) withdraw(o *offer) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.offer == o {
		l.offer = nil
		l.stepLocked(relay.Tick{})
	}
}

func (l *link) wakeDialler() {
	select {
	case l.dialNow <- struct{}{}:
	default:
	}
}

// wanted returns the versions to offer the back end, or none if it should not be connected.
func (l *link) wanted() []ocpp.Version {
	if l.cannotStore.Load() {
		return nil
	}
	if version := l.relay.WantedVersion(); version != "" {
		return []ocpp.Version{version}
	}
	if l.offer != nil {
		return l.offer.versions
	}
	return nil
}

// serveBackend does what a step asks on the back end's side.
func (l *link) serveBackend(out *relay.Output) {
	u := l.upstream
	if u == nil {
		if out.DialNow {
			l.wakeDialler()
		}
		return
	}
	for _, frame := range out.ToBackend {
		select {
		case u.frames <- frame:
		default:
			u.end(errors.New("it has stopped reading"))
		}
	}
	if out.HangUp {
		u.end(errors.New(l.relay.Status().Problem))
	} else if !slices.Contains(l.wanted(), u.version) {
		u.end(errNotWanted)
	}
}

// keepConnected holds a connection to the back end whenever one is wanted, until ctx ends.
func (l *link) keepConnected(ctx context.Context, t *target) {
	for delay := shortestRedial; ctx.Err() == nil; {
		l.mu.Lock()
		versions := l.wanted()
		l.mu.Unlock()
		var pause <-chan time.Time
		if len(versions) > 0 {
			began := time.Now()
			err := l.connect(ctx, t, versions)
			if err == nil || time.Since(began) > pingInterval {
				delay = shortestRedial
			}
			if err == nil {
				continue
			}
			// Jitter keeps a site's chargers from all dialling at once.
			pause, delay = time.After(delay/2+rand.N(delay/2)), min(2*delay, longestRedial)
		}
		select {
		case <-pause:
		case <-l.dialNow:
		case <-ctx.Done():
		}
	}
}

// connect dials, and serves the connection until it ends. It returns nil if that was our wish.
func (l *link) connect(outer context.Context, t *target, versions []ocpp.Version) error {
	ctx, end := context.WithCancelCause(outer)
	defer end(nil)
	socket, version, err := t.dial(ctx, l.proxy.via, versions)
	if err == nil {
		u := &upstream{version, make(chan []byte, maxUnwritten), end}
		l.setUpstream(u, relay.BackendConnected{Version: version})
		var running sync.WaitGroup
		running.Go(func() { end(l.read(ctx, socket)) })
		running.Go(func() { end(keepAlive(ctx, socket)) })
		end(u.write(ctx, socket))
		if err = context.Cause(ctx); errors.Is(err, errNotWanted) {
			u.flush(socket)
		}
		_ = socket.CloseNow()
		running.Wait()
	}
	if errors.Is(err, errNotWanted) || outer.Err() != nil {
		err = nil
	}
	l.setUpstream(nil, relay.BackendLost{Err: err})
	return err
}

func (l *link) setUpstream(u *upstream, event relay.Event) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.upstream = u
	if l.stepLocked(event); l.offer != nil {
		l.offer.settle()
	}
}

func (l *link) read(ctx context.Context, socket *websocket.Conn) error {
	calls := rate.NewLimiter(callsPerSecond, callBurst)
	for {
		_, frame, err := socket.Read(context.WithoutCancel(ctx))
		if err != nil {
			return errors.New("the connection was lost")
		}
		l.mu.Lock()
		queued := l.relay.Status().Queued
		l.stepLocked(relay.FromBackend(frame))
		isAnswer := l.relay.Status().Queued < queued
		l.mu.Unlock()
		if !isAnswer && calls.Wait(ctx) != nil {
			return ctx.Err()
		}
	}
}

func keepAlive(ctx context.Context, socket *websocket.Conn) error {
	for {
		select {
		case <-time.After(pingInterval):
		case <-ctx.Done():
			return nil
		}
		pingCtx, cancel := context.WithTimeout(ctx, pingInterval)
		err := socket.Ping(pingCtx)
		if cancel(); err != nil {
			return errors.New("it answers no ping")
		}
	}
}

func (u *upstream) write(ctx context.Context, socket *websocket.Conn) error {
	for {
		select {
		case frame := <-u.frames:
			if writeFrame(socket, frame, ocppj.WriteTimeout) != nil {
				return errors.New("the connection was lost")
			}
		case <-ctx.Done():
			return nil
		}
	}
}

// flush sends the last answers, such as the one to a Reset, and a close frame. It takes a second at most.
func (u *upstream) flush(socket *websocket.Conn) {
	closed := make(chan struct{})
	go func() {
		defer close(closed)
		for len(u.frames) > 0 && writeFrame(socket, <-u.frames, time.Second) == nil {
			continue
		}
		_ = socket.Close(websocket.StatusGoingAway, "the charger has left")
	}()
	select {
	case <-closed:
	case <-time.After(time.Second):
	}
}

func writeFrame(socket *websocket.Conn, frame []byte, timeout time.Duration) error {
	ctx, cancel := context.WithTimeout(context.Background(), timeout)
	defer cancel()
	return socket.Write(ctx, websocket.MessageText, frame)
}
