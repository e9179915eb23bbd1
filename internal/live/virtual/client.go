package virtual

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"sync"
	"time"

	"github.com/coder/websocket"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/link/ocpp/ocppj"
)

const callTimeout = 30 * time.Second

// direct never goes through a proxy named in the environment.
var direct = &http.Client{Transport: &http.Transport{}}

// Client is a [Charger] that speaks OCPP. It is safe for concurrent use.
type Client struct {
	// AfterCommand, if set before [Client.Run], is lent the charger after each command from the server.
	AfterCommand func(*Charger)

	now  func() time.Time
	wake chan struct{}

	mu      sync.Mutex
	charger *Charger
	// drained is closed while the outbox is empty.
	drained chan struct{}
}

// NewClient returns a charger that has just booted. It reads the clock only when something happens to it, so call
// [Client.Do] now and then for it to report its meter.
func NewClient(config Config, now func() time.Time) *Client {
	return &Client{now: now, wake: make(chan struct{}, 1), charger: New(config, now()), drained: make(chan struct{})}
}

// Do brings the charger up to date and lends it to act, which may be nil. What follows from that is sent.
func (c *Client) Do(act func(*Charger)) {
	c.mu.Lock()
	defer c.mu.Unlock()
	wasEmpty := len(c.charger.outbox) == 0
	c.charger.Advance(c.now())
	if act != nil {
		act(c.charger)
	}
	switch empty := len(c.charger.outbox) == 0; {
	case empty && !wasEmpty:
		close(c.drained)
	case wasEmpty && !empty:
		c.drained = make(chan struct{})
		select {
		case c.wake <- struct{}{}:
		default:
		}
	}
}

// Flush waits until the server has acknowledged everything.
func (c *Client) Flush(ctx context.Context) error {
	c.mu.Lock()
	drained := c.drained
	c.mu.Unlock()
	select {
	case <-drained:
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// Run connects to an endpoint such as ws://127.0.0.1:8080/ocpp and speaks until the context ends or the link
// fails. Run again, it carries on from the first event that was not acknowledged.
func (c *Client) Run(ctx context.Context, endpoint, password string) error {
	id, version := c.charger.config.ID, c.charger.config.Version
	//nolint:bodyclose // Dial documents that the body needs no closing.
	socket, _, err := websocket.Dial(ctx, endpoint+"/"+url.PathEscape(id), &websocket.DialOptions{
		HTTPClient:   direct,
		HTTPHeader:   http.Header{"Authorization": {"Basic " + base64.StdEncoding.EncodeToString([]byte(id+":"+password))}},
		Subprotocols: []string{string(version)},
	})
	if err != nil {
		return fmt.Errorf("charger %s: %w", id, err)
	}
	ctx, cancel := context.WithCancelCause(ctx)
	peer := ocppj.NewPeer(socket, version == ocpp.V16)
	var reading sync.WaitGroup
	reading.Go(func() { cancel(peer.Run(c.answer, func(int) {})) })
	for ctx.Err() == nil {
		if err := c.sendNext(ctx, peer); err != nil {
			cancel(err)
		}
	}
	_ = socket.CloseNow()
	reading.Wait()
	return fmt.Errorf("charger %s: %w", id, context.Cause(ctx))
}

// sendNext sends the oldest event, or waits until there is one.
func (c *Client) sendNext(ctx context.Context, peer *ocppj.Peer) error {
	var action string
	var request ocppj.Object
	c.Do(func(charger *Charger) { action, request = charger.NextRequest() })
	if action == "" {
		select {
		case <-c.wake:
		case <-ctx.Done():
		}
		return nil
	}
	// The reply is taken before the next message is read, which may be a profile for the transaction it numbers.
	return peer.Call(ctx, callTimeout, action, request, func(payload json.RawMessage) error {
		var result struct {
			TransactionID          int
			IDTagInfo, IDTokenInfo struct{ Status string }
		}
		if err := json.Unmarshal(payload, &result); err != nil {
			return err
		}
		status := result.IDTagInfo.Status + result.IDTokenInfo.Status
		c.Do(func(charger *Charger) {
			charger.Ack(ocpp.Reply{Transaction: result.TransactionID, Denied: status != "" && status != "Accepted"})
		})
		return nil
	})
}

func (c *Client) answer(action string, payload json.RawMessage) (result any, err error) {
	var request command
	if err := json.Unmarshal(payload, &request); err != nil {
		return nil, &ocppj.Error{Code: ocppj.FormatViolation, Description: err.Error()}
	}
	c.Do(func(charger *Charger) {
		if result, err = charger.obey(action, &request); c.AfterCommand != nil {
			c.AfterCommand(charger)
		}
	})
	if errors.Is(err, ocpp.ErrRejected) {
		return status("Rejected"), nil
	}
	return result, err
}
