package bridge

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/evenwatt/evenwatt/internal/link/mqtt"
	"github.com/evenwatt/evenwatt/internal/live/core"
)

const (
	maxWaitingCommands = 256
	maxCommandBytes    = 4 << 10
)

var errUnknownCommand = errors.New("no such command")

// listenForCommands only queues them: each waits for a new plan, which must not hold up a meter on the same broker.
func (b *Bridge) listenForCommands(commands chan<- mqtt.Message) {
	handle := func(message mqtt.Message) {
		switch {
		case message.Retained && len(message.Payload) == 0: // Someone has cleared a retained command.
		case message.Retained:
			b.answer(message, errors.New("a retained command is never obeyed; clear it, and publish without retain"))
		case b.Config.ReadOnly:
			b.answer(message, errors.New("the site file sets read_only"))
		case len(message.Payload) > maxCommandBytes:
			b.answer(message, fmt.Errorf("a command may have %d bytes", maxCommandBytes))
		default:
			select {
			case commands <- message:
			default:
				b.answer(message, fmt.Errorf("more than %d commands are waiting", maxWaitingCommands))
			}
		}
	}
	for _, filter := range []string{"/set/#", "/outlet/+/+/set/#"} {
		b.Client.Subscribe(mqtt.Subscription{Filter: b.Config.Root() + filter, ShowRetain: true, Handle: handle})
	}
}

func (b *Bridge) obey(ctx context.Context, commands <-chan mqtt.Message) {
	for {
		select {
		case <-ctx.Done():
			return
		case message := <-commands:
			event, err := b.eventOf(message.Topic, strings.TrimSpace(string(message.Payload)))
			if err == nil {
				err = b.Site.Do(ctx, event)
			}
			b.publish()
			b.answer(message, err)
		}
	}
}

func (b *Bridge) eventOf(topic, payload string) (core.Event, error) {
	state := b.Site.State()
	if command, isSites := strings.CutPrefix(topic, b.Config.Root()+"/set/"); isSites {
		return siteEvent(command, payload, state)
	}
	for i := range state.Outlets {
		outlet := &state.Outlets[i]
		if command, is := strings.CutPrefix(topic, b.outletTopic(outlet)+"/set/"); is {
			return outletEvent(command, payload, state, outlet)
		}
	}
	return nil, errors.New("no such outlet or command")
}

type result struct {
	Topic string `json:"topic"`
	OK    bool   `json:"ok"`
	Error string `json:"error,omitempty"`
}

func (b *Bridge) answer(command mqtt.Message, err error) {
	outcome := result{Topic: command.Topic, OK: err == nil}
	if err != nil {
		outcome.Error = strings.TrimPrefix(err.Error(), core.ErrInvalid.Error()+": ")
		b.refusals.Do(func() { b.Log.Warn("MQTT command refused", "topic", command.Topic, "error", outcome.Error) })
	}
	text, _ := json.Marshal(outcome)                   // Texts cannot fail.
	_ = b.Client.Send(b.Config.Root()+"/result", text) // Without the broker, nobody waits for it.
}
