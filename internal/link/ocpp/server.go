package ocpp

import (
	"cmp"
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"log/slog"
	"net/http"
	"net/url"
	"strings"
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

// Server accepts chargers at any path that ends in their id.
type Server struct {
	handler  Handler
	options  Options
	refusals refusalLog
	running  sync.WaitGroup

	mu     sync.Mutex
	closed bool
	// seats holds only chargers that have authenticated, so strangers cannot make it grow.
	seats map[string]*seat
}

// seat is a charger's place across its connections.
type seat struct {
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
	return &Server{handler: handler, options: options, seats: map[string]*seat{}}
}

// ServeHTTP returns once the handshake is done; the connection lives on until it fails or [Server.Close].
func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	id := identity(r)
	refusal := Refusal{ID: printable(id, MaxIDLength), RemoteAddr: r.RemoteAddr}
	account, known := Account{}, false
	if id != "" && len(id) <= MaxIDLength {
		account, known = s.handler.Account(id)
	}
	switch {
	case !known:
		s.turnAway(w, r, refusal, UnknownCharger, http.StatusNotFound)
		return
	case !account.admits(id, r):
		w.Header().Set("WWW-Authenticate", `Basic realm="OCPP", charset="UTF-8"`)
		s.turnAway(w, r, refusal, WrongPassword, http.StatusUnauthorized)
		return
	case !s.seatOf(id).connects.Allow():
		w.Header().Set("Retry-After", "1")
		s.turnAway(w, r, refusal, TooManyConnects, http.StatusTooManyRequests)
		return
	}

	c := newConnection(s, id, account)
	socket, err := websocket.Accept(hijacker{w, c.link}, r, &websocket.AcceptOptions{
		Subprotocols: account.subprotocols(),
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
	version := Version(strings.ToLower(socket.Subprotocol()))
	if r.Header.Get("Sec-WebSocket-Protocol") == "" {
		version = account.Version
	}
	if version == "" {
		s.report(refusal, NoCommonVersion)
		socket.Close(websocket.StatusProtocolError, "offer the subprotocol "+strings.Join(account.subprotocols(), " or "))
		return
	}
	c.open(socket, version)
	s.start(c)
}

// start lets a connection replace the charger's last, whose dead socket may linger for minutes.
func (s *Server) start(c *connection) {
	seat := s.seatOf(c.id)
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		c.Close()
		return
	}
	previous := seat.current
	seat.current = c
	s.running.Go(func() {
		if previous != nil {
			previous.Close()
			<-previous.done
		}
		c.serve()
		s.mu.Lock()
		defer s.mu.Unlock()
		if seat.current == c {
			seat.current = nil
		}
	})
}

func (s *Server) seatOf(id string) *seat {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.seats[id] == nil {
		s.seats[id] = &seat{connects: rate.NewLimiter(connectsPerSecond, connectBurst)}
	}
	return s.seats[id]
}

// Close drops every charger and returns once the handler has heard of each.
func (s *Server) Close() {
	s.mu.Lock()
	s.closed = true
	for _, seat := range s.seats {
		if seat.current != nil {
			go seat.current.leave()
		}
	}
	s.mu.Unlock()
	s.running.Wait()
}

// identity is the last part of the path, or the user name where the charger put nothing after /ocpp.
func identity(r *http.Request) string {
	path := strings.Trim(r.URL.EscapedPath(), "/")
	if path == "" || path == "ocpp" {
		user, _, _ := r.BasicAuth()
		return user
	}
	id, _ := url.PathUnescape(path[strings.LastIndexByte(path, '/')+1:])
	return id
}

func (a *Account) admits(id string, r *http.Request) bool {
	if a.Open {
		return true
	}
	// An id may itself hold a colon, so the two parts are compared as one.
	user, password, ok := r.BasicAuth()
	given := sha256.Sum256([]byte(user + ":" + password))
	matches := func(password string) bool {
		wanted := sha256.Sum256([]byte(id + ":" + password))
		return subtle.ConstantTimeCompare(given[:], wanted[:]) == 1
	}
	if !ok || a.Password == "" {
		return false
	}
	// A 1.6 key is entered as hex. Some chargers send that text, and others the bytes it stands for.
	raw, err := hex.DecodeString(a.Password)
	return matches(a.Password) || (err == nil && matches(string(raw)))
}

func (a *Account) subprotocols() []string {
	if a.Version != "" {
		return []string{string(a.Version)}
	}
	return []string{string(V201), string(V16)}
}
