package profile

import "time"

// Clock estimates how far a charger's clock is ahead of ours. Messages may be replayed late but never come
// early, so the least delayed of the recent ones tells.
type Clock struct {
	Ahead time.Duration
	// IsFast is set where that is more than profiles allow for.
	IsFast bool
	// best is the same for the messages since the window began.
	best        time.Duration
	windowStart time.Time
}

// Observe takes in the timestamp of a message that has just arrived.
func (c *Clock) Observe(stamp time.Time, t *Timing) {
	const window = 10 * time.Minute
	ahead := stamp.Sub(t.Now)
	switch age := t.Now.Sub(c.windowStart); {
	case age > 2*window:
		// After a silence there is too little to go by: a backlog would look like a slow clock.
		c.windowStart, c.best = t.Now, ahead
	case age > window:
		c.Ahead, c.windowStart, c.best = c.best, t.Now, ahead
	}
	c.best, c.Ahead = max(c.best, ahead), max(c.Ahead, ahead)
	c.IsFast = c.Ahead > t.ClockMargin()
}
