package control

import (
	"context"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/live/core"
)

// Account implements ocpp.Handler.
func (c *Controller) Account(id string) (ocpp.Account, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.core.Account(id)
}

// Refused implements ocpp.Handler.
func (c *Controller) Refused(refusal ocpp.Refusal) { c.step(core.Refused{Refusal: refusal}) }

// Connected implements ocpp.Handler.
func (c *Controller) Connected(link ocpp.Charger) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.stepLocked(core.Connected{Charger: link.ID(), Version: link.Version()}).Err != nil {
		link.Close()
		return
	}
	c.links[link.ID()] = link
}

// Disconnected implements ocpp.Handler.
func (c *Controller) Disconnected(link ocpp.Charger) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.links[link.ID()] == link {
		delete(c.links, link.ID())
		delete(c.quiet, link.ID())
		c.stepLocked(core.Disconnected{Charger: link.ID(), SilentFor: link.SilentFor()})
	}
}

// tick lets the core's time pass, and once a second tells it of links that have fallen quiet or been heard again.
func (c *Controller) tick() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if now := c.Now(); now.Sub(c.polledAt).Abs() >= time.Second {
		c.polledAt = now
		quietAfter := c.core.QuietAfter()
		for id, link := range c.links {
			switch silentFor := link.SilentFor(); {
			case silentFor > quietAfter && !c.quiet[id]:
				c.quiet[id] = true
				c.stepLocked(core.Quiet{Charger: id, SilentFor: silentFor})
			case silentFor <= quietAfter && c.quiet[id]:
				delete(c.quiet, id)
				c.stepLocked(core.Quiet{Charger: id})
			}
		}
	}
	c.stepLocked(core.Tick{})
}

// Handle implements ocpp.Handler.
func (c *Controller) Handle(ctx context.Context, link ocpp.Charger, event ocpp.Event) (ocpp.Reply, error) {
	if _, isHeartbeat := event.(ocpp.Heartbeat); isHeartbeat {
		return ocpp.Reply{}, nil
	}
	return c.report(ctx, core.Reported{Charger: link.ID(), Event: event, Verdict: ocpp.Verdict(ctx)})
}

// report gives the core a charger's message, and returns only once its effects are stored.
func (c *Controller) report(ctx context.Context, event core.Reported) (ocpp.Reply, error) {
	c.traffic.received(event.Event)
	defer c.traffic.answered()
	// A link that drops must not leave half an event behind.
	ctx = context.WithoutCancel(ctx)
	// Repeats are recognised by looking in the store, so it has to catch up first.
	if c.writer.isBehind.Load() {
		if err := c.commit(ctx); err != nil {
			c.step(core.Dropped{Charger: event.Charger})
			return ocpp.Reply{}, err
		}
	}
	out := c.step(event)
	if out.Query != nil {
		// A charger's messages come one at a time, so its ended sessions do not change between the two steps.
		found, err := c.writer.records.FindSessions(ctx, out.Query)
		if err != nil {
			c.step(core.Dropped{Charger: event.Charger})
			return ocpp.Reply{}, err
		}
		event.Found, event.IsLookedUp = found, true
		out = c.step(event)
	}
	if out.Err != nil || out.Store.IsEmpty() {
		return out.Reply, out.Err
	}
	return out.Reply, c.commit(ctx)
}
