package control

import (
	"context"
	"sync"
	"time"
)

const (
	// tick is how often, in real time, the loop looks at the clock while nothing happens.
	tick = 100 * time.Millisecond
	// These rests let a burst of events gather into one decision, and of answers into one write.
	decisionRest, sendRest = 20 * time.Millisecond, 5 * time.Millisecond
)

// Run controls the site until ctx ends. It then leaves the chargers as they are: their plans expire into the safe
// shares, unless another controller takes over first.
func (c *Controller) Run(ctx context.Context) {
	var loops sync.WaitGroup
	// Sending has a loop of its own, so that a raise follows the confirmation of a cut without waiting for a solve.
	loops.Go(func() { repeat(ctx, c.wakeSend, sendRest, func() { c.send(ctx) }) })
	loops.Go(func() {
		repeat(ctx, c.wakeDecider, decisionRest, func() {
			c.watch()
			c.decide(ctx, true)
		})
	})
	loops.Wait()
	if err := c.commit(ctx); err != nil {
		c.log.Error("the last changes were lost", "error", err)
	}
}

func repeat(ctx context.Context, signal <-chan struct{}, rest time.Duration, work func()) {
	ticker := time.NewTicker(tick)
	defer ticker.Stop()
	for {
		work()
		time.Sleep(rest)
		select {
		case <-ctx.Done():
			return
		case <-signal:
		case <-ticker.C:
		}
	}
}

// Step does at once what Run would do next: it looks at the clock, decides if that is due, and starts the calls
// that may go out. It reports whether anything is under way.
func (c *Controller) Step(ctx context.Context) (isBusy bool) {
	c.watch()
	decided := c.decide(ctx, false)
	return c.send(ctx) > 0 || decided
}

// Settle steps until every call has been answered and nothing more is due, or until ctx ends.
func (c *Controller) Settle(ctx context.Context) {
	for c.Step(ctx) && ctx.Err() == nil {
		time.Sleep(200 * time.Microsecond)
	}
}

// watch notices what the passing of time alone brings about.
func (c *Controller) watch() {
	c.mu.Lock()
	defer c.mu.Unlock()
	now := c.Now()
	if since := now.Sub(c.reviewedAt); since >= 0 && since < time.Second {
		return
	}
	c.reviewedAt = now
	c.tallyUpTo(now)
	c.checkMeter(now)
	if c.limit != nil && !c.limit.Until.After(now) {
		c.limit = nil
		c.replan()
	}
	for _, s := range c.sessions {
		s.checkResume(now)
		c.checkQuietObedience(s, now)
		if s.isPlanned && !s.outlet.isSteerable(now) {
			c.replan()
		}
	}
	h := c.horizonAt(now)
	for _, ch := range c.chargers {
		if ch.holdKW(&h) != ch.decidedHoldKW {
			c.replan()
		}
	}
	c.reviewWarnings(now)
}
