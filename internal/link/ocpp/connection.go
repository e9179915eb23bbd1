package ocpp

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"runtime/debug"
	"slices"
	"sync"
	"time"

	"github.com/coder/websocket"

	"github.com/evenwatt/evenwatt/internal/link/ocpp/ocppj"
)

const (
	// silentHeartbeats is how many heartbeat intervals may pass without a byte before the link counts as dead.
	silentHeartbeats = 3
	// firstMessageWait is how long commands wait for a new connection's first message. A charger that is about to
	// boot ignores them, and each would then take a whole timeout to fail.
	firstMessageWait = 2 * time.Second
)

// connection is a [Charger], in all that does not depend on the version.
type connection struct {
	dialect
	server    *Server
	id        string
	version   Version
	zone      *time.Location
	pingAfter time.Duration
	link      *link
	socket    *websocket.Conn
	// peer answers the charger, unless relayed is set. caller is whichever of them sends commands.
	peer    *ocppj.Peer
	relayed *relayed
	caller  interface {
		Call(ctx context.Context, timeout time.Duration, action string, request any, read func(json.RawMessage) error) error
	}
	// handling is the context of the message in hand.
	handling context.Context
	// commandable is closed by allowCommands.
	commandable   chan struct{}
	allowCommands func()
	// done is closed once Disconnected has returned.
	done chan struct{}
}

// dialect is what the versions do differently.
type dialect interface {
	RequestStatus(ctx context.Context) error
	RequestReadings(ctx context.Context, outlet int) error
	RemoteStart(ctx context.Context, outlet int, tag string) error
	RemoteStop(ctx context.Context, transaction string) error
	ClearProfiles(ctx context.Context, filter ProfileFilter) error
	profileRequest(profile *Profile) (ocppj.Object, error)
	// readSettings returns those of the settings that the charger has.
	readSettings(ctx context.Context, settings ...setting) (map[setting]string, error)
	writeSetting(ctx context.Context, setting setting, value string) error
	answer(action string, payload json.RawMessage) (any, error)
}

func newConnection(server *Server, id string, account Account) *connection {
	commandable := make(chan struct{})
	return &connection{
		server: server, id: id, zone: cmp.Or(account.Zone, time.UTC), pingAfter: account.PingAfter, handling: context.Background(),
		link: newLink(), done: make(chan struct{}),
		commandable: commandable, allowCommands: sync.OnceFunc(func() { close(commandable) }),
	}
}

func (c *connection) open(socket *websocket.Conn, version Version, relay Relay) {
	socket.SetReadLimit(maxMessageBytes)
	c.socket, c.version = socket, version
	if relay == nil {
		c.peer = ocppj.NewPeer(socket, version == V16)
		c.caller = c.peer
	} else {
		c.relayed = &relayed{relay: relay}
		c.caller = c.relayed
	}
	if version == V16 {
		c.dialect = &v16{c: c}
	} else {
		c.dialect = &v201{c: c}
	}
}

func (c *connection) ID() string       { return c.id }
func (c *connection) Version() Version { return c.version }
func (c *connection) Close()           { c.link.Close() }

func (c *connection) SilentFor() time.Duration { return c.link.silentFor() }

// leave sends a WebSocket close frame, and waits at most a second for the charger's.
func (c *connection) leave() {
	defer time.AfterFunc(time.Second, c.Close).Stop()
	c.socket.Close(websocket.StatusGoingAway, "the server is shutting down")
}

func (c *connection) serve() {
	defer close(c.done)
	time.AfterFunc(firstMessageWait, c.allowCommands)
	c.server.handler.Connected(c)
	c.watch(0)
	if c.pingAfter > 0 {
		c.probe(c.pingAfter)
	}
	err := c.run()
	c.allowCommands() // so that waiting commands fail now
	if errors.Is(err, websocket.ErrMessageTooBig) {
		c.server.options.Logger.Warn("charger dropped for a message over the limit", "charger", c.id, "limit_bytes", maxMessageBytes)
	}
	c.server.options.Logger.Debug("charger's link ended", "charger", c.id, "cause", err)
	c.server.handler.Disconnected(c)
}

func (c *connection) run() error {
	if c.relayed != nil {
		return c.relayed.run(c)
	}
	return c.peer.Run(func(action string, payload json.RawMessage) (any, error) {
		c.allowCommands() // they go out after this answer
		return c.answerSafely(action, payload)
	}, c.link.pace)
}

// watch drops a link that has gone silent. It pings first, since a charger that sent no BootNotification was never
// given a heartbeat interval.
func (c *connection) watch(silent int) {
	interval := c.server.options.Heartbeat
	time.AfterFunc(interval, func() {
		select {
		case <-c.link.closed:
			return
		default:
		}
		switch {
		case c.link.heard.Swap(false):
			c.watch(0)
		case silent+1 == silentHeartbeats:
			c.Close()
		default:
			c.watch(silent + 1)
			c.ping(interval)
		}
	})
}

// probe pings the charger whenever it has been silent for pingAfter, starting after the delay.
func (c *connection) probe(delay time.Duration) {
	time.AfterFunc(delay, func() {
		select {
		case <-c.link.closed:
			return
		default:
		}
		if left := c.pingAfter - c.SilentFor(); left > 0 {
			c.probe(left)
			return
		}
		c.probe(c.pingAfter)
		c.ping(c.server.options.Heartbeat)
	})
}

func (c *connection) ping(timeout time.Duration) {
	ctx, cancel := context.WithTimeout(context.Background(), timeout)
	defer cancel()
	_ = c.socket.Ping(ctx) // the link notes the pong, like any other byte
}

func (c *connection) answerSafely(action string, payload json.RawMessage) (result any, err error) {
	logger := c.server.options.Logger
	defer func() {
		// As in net/http, a fault that one peer's message sets off must not end the others.
		if cause := recover(); cause != nil {
			logger.Error("panic on a charger's message", "charger", c.id, "action", action, "cause", cause, "stack", string(debug.Stack()))
			err = errPanic
		}
	}()
	switch {
	case action == "Heartbeat":
		_, err = c.handle(Heartbeat{})
		result = ocppj.Object{"currentTime": ocppj.Timestamp(c.server.options.Now())}
	case action == "DataTransfer":
		result = ocppj.Object{"status": "UnknownVendorId"}
	case action == "SignCertificate":
		result = ocppj.Object{"status": "Rejected"}
	case slices.Contains(notices, action):
		result = struct{}{}
	default:
		result, err = c.answer(action, payload)
	}
	if err != nil {
		logger.Debug("charger's message failed", "charger", c.id, "action", action, "cause", err)
	}
	return result, err
}

// notices are messages that need only an empty answer. A charger that got an error instead might repeat them.
var notices = []string{
	"ClearedChargingLimit", "DiagnosticsStatusNotification", "FirmwareStatusNotification", "LogStatusNotification",
	"NotifyChargingLimit", "NotifyCustomerInformation", "NotifyDisplayMessages", "NotifyMonitoringReport",
	"NotifyReport", "PublishFirmwareStatusNotification", "ReportChargingProfiles", "ReservationStatusUpdate",
	"SecurityEventNotification", "SignedFirmwareStatusNotification",
}

var (
	errPanic         = errors.New("panic")
	errUnknownAction = &ocppj.Error{Code: ocppj.NotImplemented}
	errNoOutlet      = &ocppj.Error{Code: ocppj.PropertyViolation, Description: "the connector or EVSE is missing or out of range"}
	errUnknownState  = &ocppj.Error{Code: ocppj.PropertyViolation, Description: "the status is unknown"}
)

// decoded calls answer with the payload read into its request.
func decoded[Request any](payload json.RawMessage, answer func(*Request) (any, error)) (any, error) {
	var request Request
	if unmarshalLeniently(payload, &request) != nil {
		return nil, &ocppj.Error{Code: ocppj.FormatViolation, Description: "the payload is not an object"}
	}
	return answer(&request)
}

// handle passes an event on. It is not cancelled when the link drops, which could leave the event half stored.
func (c *connection) handle(event Event) (Reply, error) {
	return c.server.handler.Handle(c.handling, c, event)
}

func (c *connection) boot(boot Boot) (any, error) {
	_, err := c.handle(boot)
	return ocppj.Object{
		"status":      "Accepted",
		"currentTime": ocppj.Timestamp(c.server.options.Now()),
		"interval":    max(1, int(c.server.options.Heartbeat.Seconds())),
	}, err
}

func tagInfo(reply Reply) ocppj.Object {
	if reply.Denied {
		return ocppj.Object{"status": "Invalid"}
	}
	return ocppj.Object{"status": "Accepted"}
}

// timeOf reads a charger's timestamp, and falls back on the time of arrival.
func (c *connection) timeOf(stamp text) time.Time {
	if t, ok := ParseTime(string(stamp), c.zone); ok {
		return t
	}
	return c.server.options.Now()
}
