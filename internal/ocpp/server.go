package ocpp

import (
	"log/slog"
	"net/http"
	"time"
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
type Server struct{}

// NewServer returns a server that reports to the handler.
func NewServer(Handler, Options) *Server { return &Server{} }

func (s *Server) ServeHTTP(w http.ResponseWriter, _ *http.Request) {
	w.WriteHeader(http.StatusNotImplemented)
}

// Close drops every charger and returns once the handler has heard of each.
func (s *Server) Close() {}
