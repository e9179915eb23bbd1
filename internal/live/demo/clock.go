package demo

import (
	"sync"
	"time"
)

// clock is the demo's time. It stands still until it is given a speed.
type clock struct {
	mu       sync.Mutex
	at, real time.Time
	speed    float64
}

func (c *clock) now() time.Time {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.at.Add(time.Duration(c.speed * float64(time.Since(c.real))))
}

func (c *clock) set(at time.Time, speed float64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.at, c.real, c.speed = at, time.Now(), speed
}
