package feeder

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/evenwatt/evenwatt/internal/cluster/cohort"
)

const (
	// tick is how often a site is told its cap when no coordinator speaks.
	tick = time.Second
	// retryWait follows a failure that is unlikely to pass at once, such as a refused token.
	retryWait = 5 * time.Second
)

// Config describes a site's place behind a feeder.
type Config struct {
	Dialer *cohort.Dialer
	Name   string
	// ShareKW is what the site may draw with no coordinator.
	ShareKW float64
	// MinSites is the smallest cohort in which it answers.
	MinSites int
	// DataDir keeps its promise across a restart.
	DataDir string
	Log     *slog.Logger
	// Now is time.Now, but for tests.
	Now func() time.Time
}

// Status says how a site's cap came about.
type Status struct {
	// Sharing is set while the coordinator's grants arrive and all is in order; Reason says why not.
	Sharing        bool
	Reason         string
	CapKW, ShareKW float64
}

// Client keeps a site within its part of a feeder.
type Client struct {
	config Config
	name   string

	// turn orders the calls to the site, so that a stale cap cannot overtake a newer one, and guards pledge.
	turn   sync.Mutex
	pledge *pledgeFile

	// mu is never held during a call to the site, which may therefore ask for its cap at any time.
	mu       sync.Mutex
	lease    lease
	asked    time.Time
	oversold bool
	failure  string
}

// NewClient takes up any promise that the site made before it was stopped.
func NewClient(config Config) (*Client, error) {
	file, err := openPledge(config.DataDir)
	if err != nil {
		return nil, err
	}
	c := &Client{config: config, name: config.Name + "@" + file.Tag, pledge: file, lease: lease{shareKW: config.ShareKW}}
	if file.Cohort != "" {
		// The time of day may have jumped meanwhile, so the promise runs in full again.
		c.lease.kw, c.lease.promisedTo, c.lease.holdUntil = file.CapKW, file.Cohort, config.Now().Add(Hold)
	}
	return c, cohort.CheckName(c.name)
}

// ShareKW is the site's fixed share.
func (c *Client) ShareKW() float64 { return c.config.ShareKW }

// CapKW is the cap at this instant. A site may call it under its own lock.
func (c *Client) CapKW() float64 { return c.Status().CapKW }

// Status returns the state at this instant.
func (c *Client) Status() Status {
	c.mu.Lock()
	defer c.mu.Unlock()
	now := c.config.Now()
	status := Status{CapKW: c.lease.capKW(now), ShareKW: c.config.ShareKW}
	heard := now.Sub(c.asked) < term
	switch {
	case heard && c.oversold:
		status.Reason = "the sites' fixed shares add up to more than the feeder's limit"
	case now.Before(c.lease.borrowUntil):
		status.Sharing = true
	case heard:
		status.Reason = "sharing is starting, or is waiting for earlier loans to end"
	case c.failure != "":
		status.Reason = c.failure
	default:
		status.Reason = "the coordinator is out of reach, or is waiting for other sites"
	}
	return status
}

// Run caps the site until ctx ends. Losing the broker or the coordinator is no error.
func (c *Client) Run(ctx context.Context, site Site) {
	var group sync.WaitGroup
	defer group.Wait()
	// The network has a goroutine of its own, so that nothing on it can delay the end of a loan.
	group.Go(func() {
		for {
			c.fail(ctx, c.join(ctx, site))
			if cohort.Sleep(ctx, retryWait) != nil {
				return
			}
		}
	})
	for sharing := false; ; {
		c.renewCap(site)
		if status := c.Status(); status.Sharing != sharing {
			if sharing = status.Sharing; sharing {
				c.config.Log.Info("sharing the feeder", "cap_kw", status.CapKW)
			} else {
				c.config.Log.Warn("falling back to the fixed share", "share_kw", status.ShareKW, "cap_kw", status.CapKW, "reason", status.Reason)
			}
		}
		if cohort.Sleep(ctx, tick) != nil {
			return
		}
	}
}

func (c *Client) join(ctx context.Context, site Site) error {
	link, err := c.config.Dialer.Dial(ctx, cohort.Forever, c.config.Log)
	if err != nil {
		return err
	}
	defer link.Close()
	member, err := cohort.NewMember(link, purpose, cohort.Identity{Name: c.name, Optional: true, MinSize: c.config.MinSites})
	if err != nil {
		return err
	}
	return member.Serve(ctx, role{c, site}, cohort.Forever)
}

// fail logs a failure once, however often it recurs.
func (c *Client) fail(ctx context.Context, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if ctx.Err() == nil && err.Error() != c.failure {
		c.failure = err.Error()
		c.config.Log.Warn("cannot share the feeder", "error", err)
	}
}

func (c *Client) renewCap(site Site) {
	c.turn.Lock()
	defer c.turn.Unlock()
	c.mu.Lock()
	now, lease := c.config.Now(), c.lease
	c.mu.Unlock()
	site.Cap(lease.capKW(now))
	// A promise that stays on file after it has ended only makes the next start cautious.
	_ = c.pledge.keep(&lease, now)
}

// role is the client as a member of a cohort.
type role struct {
	*Client
	site Site
}

func (r role) Finished() bool { return false }

func (r role) Begin(roster cohort.Roster) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.lease.begin(roster.Everyone, r.config.Now())
}

func (r role) Answer(_ context.Context, question []byte) ([]float64, error) {
	var v verdict
	if json.Unmarshal(question, &v) != nil || v.LimitKW < 0 {
		return nil, errors.New("the coordinator sent nonsense")
	}
	r.turn.Lock()
	defer r.turn.Unlock()

	r.mu.Lock()
	now := r.config.Now()
	r.asked, r.oversold, r.failure = now, v.Oversold, ""
	targetKW, free := r.lease.promise(&v, now)
	promised := r.lease
	r.mu.Unlock()
	if !free {
		return (&report{bound: 1}).vector(), nil
	}
	if err := r.pledge.keep(&promised, now); err != nil {
		return nil, fmt.Errorf("cannot store the promise: %w", err)
	}
	state := r.site.Cap(promised.kw)

	r.mu.Lock()
	defer r.mu.Unlock()
	return r.lease.report(&state, targetKW, v.LimitKW).vector(), nil
}
