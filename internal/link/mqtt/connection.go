package mqtt

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/tls"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/url"
	"slices"
	"time"

	"github.com/eclipse/paho.golang/packets"
	"github.com/eclipse/paho.golang/paho"

	"github.com/evenwatt/evenwatt/internal/link/device"
)

const (
	timeout               = 5 * time.Second
	keepAliveSeconds      = 15
	firstRetry, lastRetry = 250 * time.Millisecond, 10 * time.Second
	// maxPacketBytes is the largest message that the broker may pass on.
	maxPacketBytes = 256 << 10
)

// Run keeps the client connected until ctx ends. report hears of each failure, and nil on each success.
func (c *Client) Run(ctx context.Context, report func(error)) {
	for wait := firstRetry; ; wait = min(2*wait, lastRetry) {
		began := time.Now()
		err := c.session(ctx, report)
		if ctx.Err() != nil {
			return
		}
		report(fmt.Errorf("the MQTT broker: %w", err))
		if time.Since(began) > lastRetry {
			wait = firstRetry
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(wait):
		}
	}
}

// session lasts for one connection. Each starts clean, so that no command from during an outage arrives after it.
func (c *Client) session(ctx context.Context, report func(error)) error {
	socket, err := c.dial(ctx)
	if err != nil {
		return device.ExplainTLS(err)
	}
	defer socket.Close()
	link := paho.NewClient(paho.ClientConfig{
		Conn: packets.NewThreadSafeConn(impatient{socket}), PacketTimeout: timeout,
		OnPublishReceived: []func(paho.PublishReceived) (bool, error){func(received paho.PublishReceived) (bool, error) {
			c.deliver(Message{received.Packet.Topic, received.Packet.Payload, received.Packet.Retain})
			return true, nil
		}},
	})
	if answer, err := link.Connect(ctx, c.greeting()); err != nil {
		return explainRefusal(answer, err)
	}
	// The socket closes without a DISCONNECT, so the broker publishes the will also after an orderly stop.
	defer context.AfterFunc(ctx, func() { _ = socket.Close() })()
	c.begin()
	defer c.change(func() { c.isConnected, c.unsent = false, nil })
	report(nil)
	for {
		if err := c.flush(ctx, link, report); err != nil {
			return err
		}
		select {
		case <-link.Done():
			return errors.New("the connection was lost")
		case <-c.wake:
		}
	}
}

func (c *Client) dial(ctx context.Context) (net.Conn, error) {
	u, err := url.Parse(c.config.URL)
	if err != nil {
		return nil, errors.New("its url is not valid")
	}
	dialer := &net.Dialer{Timeout: timeout}
	if u.Scheme == "mqtts" {
		secure := &tls.Dialer{NetDialer: dialer, Config: device.TLS(c.config.Fingerprint)}
		return secure.DialContext(ctx, "tcp", net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), "8883")))
	}
	return dialer.DialContext(ctx, "tcp", net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), "1883")))
}

func (c *Client) greeting() *paho.Connect {
	return &paho.Connect{
		ClientID: c.id, CleanStart: true, KeepAlive: keepAliveSeconds,
		Username: c.config.User, UsernameFlag: c.config.User != "",
		Password: []byte(c.config.Password), PasswordFlag: c.config.Password != "",
		WillMessage: &paho.WillMessage{Topic: c.StatusTopic(), Payload: []byte(offline), Retain: true},
		Properties:  &paho.ConnectProperties{MaximumPacketSize: new(uint32(maxPacketBytes)), RequestProblemInfo: true},
	}
}

// newID is random, so that two sites on one broker do not throw each other off. It lasts across outages, so that
// a new connection ends the old one, whose will would otherwise come late.
func newID() string { return "evenwatt" + rand.Text()[:12] }

func explainRefusal(answer *paho.Connack, err error) error {
	switch {
	case answer == nil:
		return fmt.Errorf("%w; it must speak MQTT 5, and a port for TLS needs mqtts://", err)
	case answer.ReasonCode == packets.ConnackBadUsernameOrPassword || answer.ReasonCode == packets.ConnackNotAuthorized:
		return errors.New("it refuses the user or password")
	}
	return err
}

// begin marks everything as unknown to the broker, which may have lost it.
func (c *Client) begin() {
	c.change(func() {
		c.isConnected = true
		for _, s := range c.subscriptions {
			c.toSubscribe[s.Filter] = true
		}
	})
	c.Retain(c.StatusTopic(), []byte(online))
	c.Repeat()
}

// flush subscribes before it publishes, so that whoever sees the client online can be heard.
func (c *Client) flush(ctx context.Context, link *paho.Client, report func(error)) error {
	subscriptions, messages := c.takePending()
	for _, options := range subscriptions {
		answer, err := link.Subscribe(ctx, &paho.Subscribe{Subscriptions: []paho.SubscribeOptions{options}})
		if err != nil && answer == nil {
			return err
		}
		if err != nil {
			report(fmt.Errorf("the MQTT broker refuses the subscription to %s", options.Topic))
		}
	}
	for _, message := range messages {
		if _, err := link.Publish(ctx, &paho.Publish{Topic: message.Topic, Payload: message.Payload, Retain: message.Retained}); err != nil {
			return err
		}
	}
	return nil
}

func (c *Client) takePending() (subscriptions []paho.SubscribeOptions, messages []Message) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for filter := range c.toSubscribe {
		showRetain := slices.ContainsFunc(c.subscriptions, func(s *Subscription) bool { return s.Filter == filter && s.ShowRetain })
		subscriptions = append(subscriptions, paho.SubscribeOptions{Topic: filter, RetainAsPublished: showRetain})
	}
	messages, c.unsent = c.unsent, nil
	for _, topic := range slices.Sorted(maps.Keys(c.changed)) {
		messages = append(messages, Message{topic, c.retained[topic], true})
	}
	clear(c.toSubscribe)
	clear(c.changed)
	return subscriptions, messages
}

// impatient gives up on a broker that has stopped reading.
type impatient struct{ net.Conn }

func (c impatient) Write(data []byte) (int, error) {
	_ = c.SetWriteDeadline(time.Now().Add(timeout)) // Write then fails too.
	return c.Conn.Write(data)
}
