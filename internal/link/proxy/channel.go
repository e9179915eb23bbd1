package proxy

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/link/ocpp/ocppj"
	"github.com/evenwatt/evenwatt/internal/link/proxy/relay"
)

// channel is one connection of the charger's. Its link's mu guards it.
type channel struct {
	link      *link
	station   ocpp.Station
	commands  map[string]command
	isDropped bool
}

// command is a call of the controller's that waits for its answer.
type command struct {
	read func(json.RawMessage) error
	done chan error
}

// drop closes the connection, and ignores what has been read from it ahead.
func (c *channel) drop() {
	c.isDropped = true
	c.station.Close()
}

func (c *channel) serve(out *relay.Output) {
	for _, call := range out.Observed {
		if !c.isDropped && c.station.Observe(call.Action, call.Payload, call.Verdict) != nil {
			c.drop() // it repeats the call when it is back
		}
	}
	if c.isDropped {
		return
	}
	for _, frame := range out.ToCharger {
		c.station.Write(frame)
	}
	for _, answer := range out.Answers {
		if cmd, ok := c.commands[answer.Key()]; ok {
			delete(c.commands, answer.Key())
			if answer.Err == nil {
				answer.Err = cmd.read(answer.Payload)
			}
			cmd.done <- answer.Err
		}
	}
	if c.link.relay.IsFull() {
		c.drop()
	}
}

func (c *channel) Receive(frame []byte) {
	c.link.mu.Lock()
	defer c.link.mu.Unlock()
	if !c.isDropped {
		c.link.stepLocked(relay.FromCharger(frame))
	}
}

func (c *channel) Call(ctx context.Context, timeout time.Duration, action string, request any, read func(json.RawMessage) error) error {
	payload, err := json.Marshal(request)
	if err != nil {
		return errors.Join(ocppj.ErrNotSent, err)
	}
	l, id, cmd := c.link, rand.Text(), command{read, make(chan error, 1)}
	l.mu.Lock()
	c.commands[id] = cmd
	if l.charger != c {
		cmd.done <- fmt.Errorf("%w: %w", ocppj.ErrNotSent, net.ErrClosed)
	} else {
		l.stepLocked(relay.Command{ID: id, Action: action, Payload: payload})
	}
	l.mu.Unlock()

	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	select {
	case err := <-cmd.done:
		return err
	case <-ctx.Done():
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if _, isUnanswered := c.commands[id]; isUnanswered && l.charger == c {
		c.fail(id, ctx.Err())
		l.stepLocked(relay.Abandon{ID: id})
	}
	return <-cmd.done
}

func (c *channel) fail(id string, cause error) {
	if c.link.relay.IsWaiting(id) {
		c.commands[id].done <- fmt.Errorf("%w: %w", ocppj.ErrNotSent, cause)
	} else {
		c.commands[id].done <- fmt.Errorf("no answer: %w", cause)
	}
	delete(c.commands, id)
}

func (c *channel) Close() {
	l := c.link
	l.mu.Lock()
	defer l.mu.Unlock()
	for id := range c.commands {
		c.fail(id, net.ErrClosed)
	}
	l.charger = nil
	l.stepLocked(relay.ChargerLeft{})
}
