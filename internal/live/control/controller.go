// Package control runs a site's [core.Core]. It supplies all that the core leaves out: the clock, the lock, the
// store, the connections to the chargers and the scheduler. It decides nothing itself.
package control

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/live/store"
	"github.com/evenwatt/evenwatt/internal/model"
)

// Config is what a Controller is made of. Only Site and Store are needed.
type Config struct {
	// These are as in core.Config.
	Site           *model.Site
	Tariff         *model.Tariff
	Slot, Patience time.Duration
	Wear, LimitKW  *float64

	Store *store.Store
	// Now is the site's clock, time.Now by default. Nothing waits on it, so it may run at any speed.
	Now    func() time.Time
	Logger *slog.Logger
	// Feeder is set for a site that shares a limit with others.
	Feeder *Feeder
}

// Feeder is a core.Feeder with its lease.
type Feeder struct {
	ShareKW      float64
	Linger, Hold time.Duration
	// CapKW returns the cap at this instant. It is called under the controller's lock.
	CapKW func() float64
}

// Controller runs one site. It is the ocpp.Handler of its chargers, and is safe for concurrent use.
type Controller struct {
	config  Config
	log     *slog.Logger
	linkKey []byte
	writer  writer
	solver  solver
	traffic traffic
	// launch runs a call to a charger, and then what that returns. Tests replace it to choose the order of events.
	launch                func(call func() (finish func()))
	wakeDecider, wakeSend chan struct{}

	// mu guards all that follows. Nothing waits for I/O while it holds mu.
	mu       sync.Mutex
	core     *core.Core
	links    map[string]ocpp.Charger
	inFlight int
	// ended lists the sessions that the forecasts have yet to learn from.
	ended []store.Session
	// quiet holds the links that had been silent too long at polledAt.
	quiet    map[string]bool
	polledAt time.Time
	// state is the last description, or nil once it is out of date.
	state   *core.State
	changed chan struct{}
}

// New returns a controller that carries on from what the store holds. It does nothing until it is run or stepped.
func New(ctx context.Context, config Config) (*Controller, error) {
	key, err := config.Store.Secret(ctx, "link_key")
	if err != nil {
		return nil, err
	}
	c, err := newController(ctx, config, config.Store)
	if err != nil {
		return nil, err
	}
	c.linkKey = []byte(key)
	return c, nil
}

func newController(ctx context.Context, config Config, records records) (*Controller, error) {
	if config.Now == nil {
		config.Now = time.Now
	}
	c := &Controller{
		config: config, log: cmp.Or(config.Logger, slog.New(slog.DiscardHandler)), links: map[string]ocpp.Charger{}, quiet: map[string]bool{},
		launch:      func(call func() func()) { go func() { call()() }() },
		wakeDecider: make(chan struct{}, 1), wakeSend: make(chan struct{}, 1),
	}
	c.writer.records = records
	c.solver.init(records, c.log)
	stored, err := readStored(ctx, records, c.Now())
	if err != nil {
		return nil, fmt.Errorf("reading the stored state: %w", err)
	}
	site := core.Config{Site: config.Site, Tariff: config.Tariff, Slot: config.Slot, Patience: config.Patience, Wear: config.Wear, LimitKW: config.LimitKW}
	if f := config.Feeder; f != nil {
		site.Feeder = &core.Feeder{ShareKW: f.ShareKW, Linger: f.Linger, Hold: f.Hold}
	}
	var out core.Output
	if c.core, out = core.New(site, stored, c.Now()); out.Err != nil {
		return nil, out.Err
	}
	c.carryOut(&out)
	c.checkLease()
	return c, nil
}

// Now reads the site's clock. Chargers compare it with their own, so it carries no monotonic reading.
func (c *Controller) Now() time.Time { return c.config.Now().Round(0) }

// Records is the store, for reading the history.
func (c *Controller) Records() *store.Store { return c.config.Store }

// LinkKey is a secret that lasts as long as the data folder, for making links that cannot be guessed.
func (c *Controller) LinkKey() []byte { return c.linkKey }

// step gives the core one event. What it stores is written by the next commit.
func (c *Controller) step(event core.Event) core.Output {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.stepLocked(event)
}

func (c *Controller) stepLocked(event core.Event) core.Output {
	out := c.core.Step(c.Now(), event)
	c.carryOut(&out)
	return out
}

// carryOut does the parts of an output that take no waiting.
func (c *Controller) carryOut(out *core.Output) {
	c.writer.queue(&out.Store)
	c.ended = append(c.ended, out.Ended...)
	for _, id := range out.Hangups {
		if link := c.links[id]; link != nil {
			link.Close()
		}
	}
	for _, note := range out.Notes {
		c.log.Log(context.Background(), note.Level, note.Message, note.Args...)
	}
	if out.IsChanged {
		c.state = nil
		if c.changed != nil {
			close(c.changed)
			c.changed = nil
		}
	}
	if c.traffic.isUrgent.Store(out.IsDecisionUrgent); out.IsDecisionDue {
		wake(c.wakeDecider)
	}
	if out.IsSendDue {
		wake(c.wakeSend)
	}
}

func wake(signal chan struct{}) {
	select {
	case signal <- struct{}{}:
	default:
	}
}

// checkLease notices a feeder's lease that has run out, so that a process which was frozen renews nothing under it.
func (c *Controller) checkLease() {
	if feeder := c.config.Feeder; feeder != nil {
		c.stepLocked(core.SetFeederCap{KW: feeder.CapKW(), OnlyIfLower: true})
	}
}

// State describes the site now.
func (c *Controller) State() *core.State {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.state == nil || c.Now().Sub(c.state.Now).Abs() >= time.Second {
		c.stepLocked(core.Review{})
		c.state = c.core.State()
	}
	return c.state
}

// Changed returns a channel that is closed when the state next changes.
func (c *Controller) Changed() <-chan struct{} {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.changed == nil {
		c.changed = make(chan struct{})
	}
	return c.changed
}
