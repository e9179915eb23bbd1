// Package control is the live loop. It hears chargers, asks the simulator's own scheduler who gets what, and
// sends the answer under one rule: at every instant, now and after its own death, all that the chargers are
// entitled to draw fits every circuit. The scheduler proposes; only the guard (guard.go) lets a limit rise.
package control

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/evenwatt/evenwatt/internal/live/store"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
	"github.com/evenwatt/evenwatt/internal/scheduler"
)

// DefaultSlot is the time between regular decisions.
const DefaultSlot = 15 * time.Minute

// The kinds of error that an action may wrap.
var (
	ErrNotFound = errors.New("not found")
	ErrInvalid  = errors.New("invalid")
	ErrClaimed  = errors.New("another driver has claimed this session")
	ErrOffline  = errors.New("the charger is offline")
	ErrRefused  = errors.New("the charger did not agree")
)

// Config is what a Controller is made of. Only Site and Store are needed.
type Config struct {
	// Site and Tariff must not be changed afterwards. Without a tariff the price is flat.
	Site   *model.Site
	Tariff *model.Tariff
	Store  *store.Store
	// Now is the site's clock, time.Now by default. Nothing waits on it, so it may run at any speed.
	Now    func() time.Time
	Logger *slog.Logger
	Slot   time.Duration
	// Patience is how long, on that clock, a charger may take to answer before it is planned around; 10 s by default.
	Patience time.Duration
	// Wear is σ; nil scales it with the tariff.
	Wear *float64
	// LimitKW bounds the site's total, beside its circuits.
	LimitKW *float64
	// Feeder is set for a site that shares a limit with others.
	Feeder *Feeder
}

// Controller runs one site. It is the ocpp.Handler of its chargers, and is safe for concurrent use.
type Controller struct {
	config  Config
	log     *slog.Logger
	records records
	linkKey []byte
	// launch runs a call to a charger, and then what that returns. Tests replace it to choose the order of events.
	launch func(call func() (finish func()))
	// Tests replace these too: to make the policy fail, and to keep a busy machine from doing so.
	budget                time.Duration
	newScheduler          func(policy.Config) (*scheduler.Scheduler, error)
	wakeDecider, wakeSend chan struct{}

	// Each of these admits one goroutine to a job that leaves mu while it works. They are taken before mu.
	deciding, sending, committing sync.Mutex
	// deciding guards lookedAheadAt, which is real time.
	lookedAheadAt time.Time
	// Writes are numbered as they take the unsaved changes. committing guards lastWritten, the last to succeed.
	writesBegun atomic.Int64
	lastWritten int64

	// mu guards all that follows, and every charger, outlet and session.
	mu sync.Mutex
	layout
	tariff        *model.Tariff
	sessions      map[int64]*session
	lastSessionID int64
	limit         *TemporaryLimit
	feederCapKW   float64
	building      building
	tally         tally
	plan          plan
	unsaved       unsaved
	storeErr      error
	refused       []RefusedCharger
	// reported holds the warnings that come from outside, and warnings all that are in force.
	reported              map[WarningCode]string
	warnings              []Warning
	startedAt, reviewedAt time.Time
	counters              Counters
	state                 *State
	changed               chan struct{}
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
	config.Slot, config.Patience = cmp.Or(config.Slot, DefaultSlot), cmp.Or(config.Patience, 10*time.Second)
	c := &Controller{
		config: config, records: records, budget: decisionBudget,
		log:          cmp.Or(config.Logger, slog.New(slog.DiscardHandler)),
		launch:       func(call func() func()) { go func() { call()() }() },
		newScheduler: func(config policy.Config) (*scheduler.Scheduler, error) { return scheduler.New(policy.Smart, config) },
		wakeDecider:  make(chan struct{}, 1), wakeSend: make(chan struct{}, 1),
		tariff:      cmp.Or(config.Tariff, model.FlatTariff(model.DefaultPricePerKWh)),
		sessions:    map[int64]*session{},
		reported:    map[WarningCode]string{},
		feederCapKW: model.Unlimited(),
	}
	c.startedAt = c.Now()
	c.checkFeeder()
	if err := c.arrange(config.Site); err != nil {
		return nil, err
	}
	if err := c.restore(ctx); err != nil {
		return nil, fmt.Errorf("reading the stored state: %w", err)
	}
	return c, nil
}

// Now reads the site's clock. Chargers compare it with their own, so it carries no monotonic reading.
func (c *Controller) Now() time.Time { return c.config.Now().Round(0) }

// Records is the store, for reading the history.
func (c *Controller) Records() *store.Store { return c.config.Store }

// LinkKey is a secret that lasts as long as the data folder, for making links that cannot be guessed.
func (c *Controller) LinkKey() []byte { return c.linkKey }

// Reload puts a new site in force. Chargers that it still lists, with the same credentials, stay connected.
func (c *Controller) Reload(ctx context.Context, site *model.Site) error {
	return c.act(ctx, func() error { return c.arrange(site) })
}

// SetTariff puts new prices in force. The tariff must not be changed afterwards.
func (c *Controller) SetTariff(tariff *model.Tariff) {
	c.mu.Lock()
	defer c.mu.Unlock()
	// The default wear scales with prices, whose size is not known before the first have arrived.
	if ratio := tariff.DefaultWear() / c.tariff.DefaultWear(); ratio < 0.5 || ratio > 2 {
		c.scheduler = nil
	}
	c.tariff = tariff
	c.replan()
}

// Report raises a warning whose cause lies outside the controller, or with a nil cause ends it.
func (c *Controller) Report(code WarningCode, cause error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	text := ""
	if cause != nil {
		text = cause.Error()
	}
	if c.reported[code] != text {
		c.reported[code] = text
		c.touch()
	}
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

// touch notes that State has changed.
func (c *Controller) touch() {
	c.state = nil
	if c.changed != nil {
		close(c.changed)
		c.changed = nil
	}
}

// replan asks for a decision. Any number of events that arrive before it starts share one.
func (c *Controller) replan() {
	c.plan.isDue = true
	c.touch()
	wake(c.wakeDecider)
}

func wake(signal chan struct{}) {
	select {
	case signal <- struct{}{}:
	default:
	}
}
