package ocpp

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"sync"
	"time"

	"github.com/coder/websocket"
	"golang.org/x/time/rate"
)

// Options adjusts a [Server]. The zero value suits a real site.
type Options struct {
	// Now is the clock that chargers are told, and that stamps events without a time. Timeouts use real time.
	Now    func() time.Time
	Logger *slog.Logger
	// Heartbeat is how often chargers are asked to show life; a minute by default.
	Heartbeat time.Duration
	// CallTimeout is how long a command waits for its answer; 30 seconds by default.
	CallTimeout time.Duration
}

// Server accepts any WebSocket request that names a known charger and has its password.
type Server struct {
	handler  Handler
	options  Options
	refusals refusalLog
	running  sync.WaitGroup

	mu     sync.Mutex
	closed bool
	// slots holds only chargers that have authenticated, so strangers cannot make it grow.
	slots map[string]*slot
}

// slot holds what outlives a charger's connections.
type slot struct {
	connects *rate.Limiter
	current  *connection
}

// NewServer returns a server that reports to the handler.
func NewServer(handler Handler, options Options) *Server {
	if options.Now == nil {
		options.Now = time.Now
	}
	options.Logger = cmp.Or(options.Logger, slog.New(slog.DiscardHandler))
	options.Heartbeat = cmp.Or(options.Heartbeat, time.Minute)
	options.CallTimeout = cmp.Or(options.CallTimeout, 30*time.Second)
	return &Server{handler: handler, options: options, slots: map[string]*slot{}}
}

// ServeHTTP returns once the handshake is done; the connection lives on until it fails or [Server.Close].
func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	caller := callerOf(r)
	id, account, reason := s.identify(&caller)
	refusal := Refusal{ID: printable(id, MaxIDLength), RemoteAddr: r.RemoteAddr}
	switch {
	case reason == UnknownCharger:
		s.turnAway(w, r, refusal, reason, http.StatusNotFound)
		return
	case reason == WrongPassword:
		w.Header().Set("WWW-Authenticate", `Basic realm="OCPP", charset="UTF-8"`)
		s.turnAway(w, r, refusal, reason, http.StatusUnauthorized)
		return
	case !isUpgrade(r.Header):
		w.Header().Set("Upgrade", "websocket")
		s.turnAway(w, r, refusal, BadHandshake, http.StatusUpgradeRequired)
		return
	case !s.slotOf(id).connects.Allow():
		w.Header().Set("Retry-After", "1")
		s.turnAway(w, r, refusal, TooManyConnects, http.StatusTooManyRequests)
		return
	}
	version, subprotocol, err := negotiate(r, &account)
	if err != nil {
		s.turnAway(w, r, refusal, RefusalReason(err.Error()), http.StatusServiceUnavailable)
		return
	}

	c := newConnection(s, id, account)
	writer := hijacker{w, c.link, r.Header.Get("Sec-WebSocket-Key")}
	socket, err := websocket.Accept(writer, standardHandshake(r, subprotocol), &websocket.AcceptOptions{
		Subprotocols: []string{subprotocol},
		// Some chargers send a foreign Origin. No cookie counts here, so there is nothing for a page to forge.
		InsecureSkipVerify: true,
		// 2.0.1 requires that we accept compression. Without a shared window, and with none of our own short
		// messages compressed, it costs no memory between messages.
		CompressionMode:      websocket.CompressionNoContextTakeover,
		CompressionThreshold: maxMessageBytes,
		OnPingReceived:       func(context.Context, []byte) bool { c.link.pace(0); return true },
	})
	if err != nil {
		s.report(refusal, BadHandshake)
		return
	}
	if version == "" {
		s.report(refusal, NoCommonVersion)
		socket.Close(websocket.StatusProtocolError, fmt.Sprint("offer one of the subprotocols ", account.versions()))
		return
	}
	c.open(socket, version, account.Relay)
	s.start(c)
}

// start serves a connection in place of the charger's previous one, whose dead socket may linger for minutes.
func (s *Server) start(c *connection) {
	slot := s.slotOf(c.id)
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		c.Close()
		return
	}
	previous := slot.current
	slot.current = c
	s.running.Go(func() {
		if previous != nil {
			previous.Close()
			<-previous.done
		}
		c.serve()
		s.mu.Lock()
		defer s.mu.Unlock()
		if slot.current == c {
			slot.current = nil
		}
	})
}

func (s *Server) slotOf(id string) *slot {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.slots[id] == nil {
		s.slots[id] = &slot{connects: rate.NewLimiter(connectsPerSecond, connectBurst)}
	}
	return s.slots[id]
}

// Close drops every charger and returns once Disconnected has been called for each.
func (s *Server) Close() {
	s.mu.Lock()
	s.closed = true
	for _, slot := range s.slots {
		if slot.current != nil {
			go slot.current.leave()
		}
	}
	s.mu.Unlock()
	s.running.Wait()
}
