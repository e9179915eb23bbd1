// Package mqtt is a client for a site's broker. No call waits for the network, and subscriptions and retained
// topics are restored after each outage. It speaks MQTT 5, the first version that tells a subscriber whether a
// message was published as retained.
package mqtt

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"sync"

	"github.com/evenwatt/evenwatt/internal/model"
)

// maxUnsent bounds the messages of Send that wait for a slow broker.
const maxUnsent = 256

// The payloads of the status topic.
const online, offline = "online", "offline"

// ErrAway is the refusal of a message while the broker cannot take it.
var ErrAway = errors.New("the MQTT broker is away")

// Message is what a subscriber receives.
type Message struct {
	Topic   string
	Payload []byte
	// Retained is set for a message that the broker had stored, which may be of any age.
	Retained bool
}

// Subscription asks for the messages that match a filter.
type Subscription struct {
	Filter string
	// ShowRetain also marks a fresh message as Retained if it was published so.
	ShowRetain bool
	// Handle is called for one message after another, and must be quick.
	Handle func(Message)
}

// Client is safe for concurrent use. It does nothing until Run.
type Client struct {
	config *model.MQTT
	id     string
	wake   chan struct{}

	mu            sync.Mutex
	isConnected   bool
	subscriptions []*Subscription
	// toSubscribe holds the filters that the broker has yet to be asked for.
	toSubscribe map[string]bool
	retained    map[string][]byte
	// changed holds the retained topics that the broker has yet to be sent. One that retained lacks is to be cleared.
	changed map[string]bool
	unsent  []Message
}

// NewClient makes a client for a valid configuration.
func NewClient(config *model.MQTT) *Client {
	c := &Client{
		config: config, id: newID(), wake: make(chan struct{}, 1),
		toSubscribe: map[string]bool{}, retained: map[string][]byte{}, changed: map[string]bool{},
	}
	c.Subscribe(Subscription{Filter: c.StatusTopic(), Handle: c.correctStatus})
	return c
}

// correctStatus undoes the will of an earlier run. After a power cut the broker may notice that run's end only when
// this one is already online.
func (c *Client) correctStatus(message Message) {
	if string(message.Payload) == offline {
		c.change(func() { c.changed[message.Topic] = true })
	}
}

// StatusTopic holds "online" while the client is connected, and else "offline".
func (c *Client) StatusTopic() string { return c.config.Root() + "/status" }

// IsConnected reports whether the broker is there.
func (c *Client) IsConnected() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.isConnected
}

// Subscribe lasts until its result is called.
func (c *Client) Subscribe(s Subscription) (cancel func()) {
	c.change(func() { c.subscriptions, c.toSubscribe[s.Filter] = append(c.subscriptions, &s), true })
	return func() {
		c.change(func() {
			c.subscriptions = slices.DeleteFunc(slices.Clone(c.subscriptions), func(other *Subscription) bool { return other == &s })
		})
	}
}

// Retain keeps a topic at a payload; an empty one clears it. Only changes are sent, and only the latest.
func (c *Client) Retain(topic string, payload []byte) {
	c.change(func() {
		if len(payload) == 0 {
			delete(c.retained, topic)
			c.changed[topic] = true
		} else if !bytes.Equal(c.retained[topic], payload) {
			c.retained[topic], c.changed[topic] = payload, true
		}
	})
}

// Repeat sends every retained topic again.
func (c *Client) Repeat() {
	c.change(func() {
		for topic := range c.retained {
			c.changed[topic] = true
		}
	})
}

// Send publishes a message once, not retained. It is never kept for after an outage, when it would be out of date.
func (c *Client) Send(topic string, payload []byte) (err error) {
	c.change(func() {
		if !c.isConnected || len(c.unsent) >= maxUnsent {
			err = ErrAway
			return
		}
		c.unsent = append(c.unsent, Message{Topic: topic, Payload: payload})
	})
	return err
}

func (c *Client) change(apply func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	apply()
	select {
	case c.wake <- struct{}{}:
	default:
	}
}

func (c *Client) deliver(message Message) {
	c.mu.Lock()
	subscriptions := c.subscriptions
	c.mu.Unlock()
	for _, s := range subscriptions {
		if matches(s.Filter, message.Topic) {
			s.Handle(message)
		}
	}
}

// matches knows the wildcards: + for one level, and # for all that remain.
func matches(filter, topic string) bool {
	wanted, levels := strings.Split(filter, "/"), strings.Split(topic, "/")
	for i, level := range wanted {
		if level == "#" {
			return true
		}
		if i >= len(levels) || level != "+" && level != levels[i] {
			return false
		}
	}
	return len(wanted) == len(levels)
}
