package control

import (
	"context"
	"sync"
	"time"
)

const (
	// tickInterval is how often, in real time, the loops look at the clock while nothing happens.
	tickInterval = 100 * time.Millisecond
	// These rests let a burst of events gather into one decision, and of answers into one write.
	decisionRest, sendRest = 20 * time.Millisecond, 5 * time.Millisecond
	// A decision concerns the whole site, so on a large one it is followed by a longer rest: restFactor times what
	// it took, up to longestRest. That bounds the share of a core that deciding takes, however fast events come.
	restFactor, longestRest = 6, 150 * time.Millisecond
)

// Run controls the site until ctx ends. It then leaves the chargers as they are: their limits fall to the safe
// shares by themselves, unless another controller takes over first.
func (c *Controller) Run(ctx context.Context) {
	var loops sync.WaitGroup
	// Sending has a loop of its own, so that a raise follows the confirmation of a cut without waiting for a solve.
	loops.Go(func() {
		repeat(ctx, c.wakeSend, func() time.Duration {
			c.send(ctx)
			return sendRest
		})
	})
	loops.Go(func() {
		repeat(ctx, c.wakeDecider, func() time.Duration {
			c.traffic.awaitLull()
			c.tick()
			began := time.Now()
			c.decide(ctx, true)
			return min(max(restFactor*time.Since(began), decisionRest), longestRest)
		})
	})
	loops.Wait()
	if err := c.commit(ctx); err != nil {
		c.log.Error("the last changes were lost", "error", err)
	}
}

func repeat(ctx context.Context, signal <-chan struct{}, work func() (rest time.Duration)) {
	ticker := time.NewTicker(tickInterval)
	defer ticker.Stop()
	for {
		time.Sleep(work())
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
	c.tick()
	decided := c.decide(ctx, false)
	return c.send(ctx) || decided
}

// Settle steps until every call has been answered and nothing more is due, or until ctx ends.
func (c *Controller) Settle(ctx context.Context) {
	for c.Step(ctx) && ctx.Err() == nil {
		time.Sleep(200 * time.Microsecond)
	}
}
