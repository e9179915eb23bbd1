package ocpp

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/coder/websocket"

	"github.com/evenwatt/evenwatt/internal/link/ocpp/ocppj"
)

// Relay takes over the messages of a charger that belongs to another server. The [Handler] still gets the charger's
// events and commands it as any other, but its replies go nowhere.
type Relay interface {
	// Negotiate picks one of the versions that the charger offers, during its handshake. An error is a reason to
	// turn it away.
	Negotiate(r *http.Request, offered []Version) (Version, error)
	// Open begins a connection. The last one's channel has been closed by then.
	Open(station Station) Channel
}

// Station is a charger's connection as a [Relay] sees it.
type Station interface {
	Version() Version
	// Write sends a frame, and closes the connection if that fails.
	Write(frame []byte)
	// Observe passes the events in a call to the handler. Calls to it must not overlap. It fails if the handler
	// does, and not for a call that cannot be read.
	Observe(action string, payload json.RawMessage, verdict Reply) error
	Close()
}

// Channel is a [Relay]'s end of one connection.
type Channel interface {
	// Receive takes each frame from the charger, in order.
	Receive(frame []byte)
	// Call sends a command of ours, as [ocppj.Peer.Call] does.
	Call(ctx context.Context, timeout time.Duration, action string, request any, read func(json.RawMessage) error) error
	// Close says that the connection has ended. The Station is not used after it returns.
	Close()
}

type verdictKey struct{}

// Verdict returns what the charger is told of the event that a [Handler] was given with this context, where a
// [Relay] answers the charger. Otherwise it returns nil, and the handler's reply counts.
func Verdict(ctx context.Context) *Reply {
	verdict, _ := ctx.Value(verdictKey{}).(*Reply)
	return verdict
}

// relayed is what a connection with a [Relay] has in place of a peer.
type relayed struct {
	relay   Relay
	channel atomic.Pointer[Channel]
}

func (r *relayed) Call(ctx context.Context, timeout time.Duration, action string, request any, read func(json.RawMessage) error) error {
	channel := r.channel.Load()
	if channel == nil {
		return errors.Join(ErrNotSent, ctx.Err())
	}
	return (*channel).Call(ctx, timeout, action, request, read)
}

// run reads until the connection fails, and returns the cause.
func (r *relayed) run(c *connection) error {
	channel := r.relay.Open(station{c})
	r.channel.Store(&channel)
	defer channel.Close()
	for {
		_, frame, err := c.socket.Read(context.Background())
		if err != nil {
			_ = c.socket.CloseNow()
			return err
		}
		c.link.pace(len(frame))
		channel.Receive(frame)
	}
}

type station struct{ *connection }

func (s station) Write(frame []byte) {
	ctx, cancel := context.WithTimeout(context.Background(), ocppj.WriteTimeout)
	defer cancel()
	if s.socket.Write(ctx, websocket.MessageText, frame) != nil {
		s.Close()
	}
	s.allowCommands()
}

func (s station) Observe(action string, payload json.RawMessage, verdict Reply) error {
	s.handling = context.WithValue(context.Background(), verdictKey{}, &verdict)
	_, err := s.answerSafely(action, payload)
	if _, isUnreadable := errors.AsType[*ocppj.Error](err); isUnreadable || errors.Is(err, errPanic) {
		return nil // a repeat would fare no better
	}
	return err
}

// IsRelayed reports whether a [Relay] answers the charger.
func IsRelayed(charger Charger) bool {
	c, ok := charger.(*connection)
	return ok && c.relayed != nil
}
