// Package core is live control as a state machine. [Core.Step] takes an event and the time, and returns what to
// store, send and solve. It has no locks, goroutines, clock or I/O: package control supplies those.
//
// An event only changes facts. What follows from them is worked out afterwards, in reconcile.go, for the chargers
// that the event touched, so no event has to say that something must be stored or planned again.
package core

import (
	"cmp"
	"errors"
	"log/slog"
	"time"

	link "github.com/evenwatt/evenwatt/internal/link/battery"
	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/live/profile"
	"github.com/evenwatt/evenwatt/internal/live/safety"
	"github.com/evenwatt/evenwatt/internal/live/store"
	"github.com/evenwatt/evenwatt/internal/live/transaction"
	"github.com/evenwatt/evenwatt/internal/model"
)

// DefaultSlot is the time between regular decisions.
const DefaultSlot = 15 * time.Minute

const toleranceKW = safety.ToleranceKW

// The kinds of error that an event may be refused with.
var (
	ErrNotFound = errors.New("not found")
	ErrInvalid  = errors.New("invalid")
	ErrClaimed  = errors.New("another driver has claimed this session")
	ErrOffline  = errors.New("the charger is offline")
	ErrRefused  = errors.New("the charger did not agree")
)

// Config describes a site. Only Site is needed.
type Config struct {
	// Site and Tariff must not be changed afterwards. Without a tariff the price is flat.
	Site   *model.Site
	Tariff *model.Tariff
	Slot   time.Duration
	// Patience is how long a charger may take to answer before it is planned around; 10 s by default.
	Patience time.Duration
	// Wear is σ; nil scales it with the tariff.
	Wear *float64
	// LimitKW bounds the site's total, beside its circuits.
	LimitKW *float64
	// Feeder is set for a site that shares a limit with others.
	Feeder *Feeder
}

// Core is the state of one site. It is not safe for concurrent use.
type Core struct {
	config Config
	// now is the time of the step or query under way, and out what that step returns.
	now time.Time
	out Output
	// shared is what the chargers' profiles know of the site, the time included.
	shared profile.Site

	layout
	tariff *model.Tariff
	// limits is replaced, never changed in place.
	limits    *model.Limits
	sessions  map[int64]*session
	totals    transaction.Totals
	building  building
	meters    meters
	fleet     fleet
	tally     tally
	batteries batteries
	dimming   dimming
	storeErr  error

	reconciled
	plan     plan
	outbox   outbox
	warnings warnings
	refused  []RefusedCharger
	counters Counters
	// startedAt is when the process began, and sweptAt the last Tick that did anything.
	startedAt, sweptAt time.Time
}

// Event is something that has happened, or that is asked for.
type Event interface {
	apply(c *Core) error
}

// Output is what a step asks of its caller.
type Output struct {
	// Err is why the event was refused.
	Err error
	// Reply answers a Reported event. It may go out once Store has been written.
	Reply ocpp.Reply
	// Query, if set, means that nothing has happened yet: step the Reported event again, with what the store finds.
	Query *store.SessionQuery
	// Store is to be written whole, after that of every earlier step.
	Store store.Batch
	// Calls may go out once Store has been written. Each must be followed by an Answered event.
	Calls []*Call
	// Solve is to be followed by a Solved event.
	Solve *SolveRequest
	// Setpoint answers a BatteryRead event. It may be nil.
	Setpoint *link.Setpoint
	// Hangups names the chargers whose connections are to be closed.
	Hangups []string
	// Ended has the sessions that have stopped running.
	Ended []store.Session
	Notes []Note
	// IsChanged is set where State may now differ. IsDecisionDue and IsSendDue ask for a Decide and a Send event.
	IsChanged, IsDecisionDue, IsSendDue bool
	// IsDecisionUrgent is set where a limit or the building's load has changed, so that the decision may have to cut.
	IsDecisionUrgent bool
}

// Note is a line for the log. Args are pairs of a key and a value.
type Note struct {
	Level   slog.Level
	Message string
	Args    []any
}

// New returns a core that carries on from what was stored. Every charger starts offline.
func New(config Config, stored *Stored, now time.Time) (*Core, Output) {
	config.Slot, config.Patience = cmp.Or(config.Slot, DefaultSlot), cmp.Or(config.Patience, 10*time.Second)
	c := &Core{
		config: config, startedAt: now, tariff: cmp.Or(config.Tariff, model.AssumedTariff()),
		limits: &model.Limits{}, sessions: map[int64]*session{}, fleet: newFleet(),
		warnings: warnings{reported: map[WarningCode]string{}},
	}
	return c, c.Step(now, restore{stored})
}

// Step applies one event.
func (c *Core) Step(now time.Time, event Event) Output {
	c.setTime(now)
	c.out = Output{IsChanged: true}
	if c.out.Err = event.apply(c); c.site != nil {
		c.reconcile()
	}
	c.out.IsDecisionDue, c.out.IsSendDue = c.isDecisionDue(), c.outbox.isDue()
	c.out.IsDecisionUrgent = c.plan.isUrgent
	return c.out
}

func (c *Core) setTime(now time.Time) { c.now, c.shared.Now = now, now }

func (c *Core) note(level slog.Level, message string, args ...any) {
	c.out.Notes = append(c.out.Notes, Note{level, message, args})
}

// Tick lets time pass. It is needed about once a second, and does nothing if it comes more often.
type Tick struct{}

func (Tick) apply(c *Core) error {
	c.out.IsChanged = false
	if since := c.now.Sub(c.sweptAt); since >= 0 && since < time.Second {
		return nil
	}
	c.sweptAt = c.now
	c.tallyUpToNow()
	c.dropEndedLimits()
	c.watchDimming()
	for _, ch := range c.chargers {
		if !ch.profiles.IsSettled() {
			c.watch(c.touch(ch))
		}
	}
	c.reconcile()
	c.reviewWarnings()
	return nil
}

// Written is the outcome of writing to the store. After a failure the caller keeps the batch and tries again.
type Written struct{ Err error }

func (e Written) apply(c *Core) error {
	c.out.IsChanged = (e.Err == nil) != (c.storeErr == nil)
	c.storeErr = e.Err
	return nil
}

// SetTariff puts new prices in force. The tariff must not be changed afterwards.
type SetTariff struct{ Tariff *model.Tariff }

func (e SetTariff) apply(c *Core) error {
	// The default wear scales with prices, whose size is not known before the first have arrived.
	if ratio := e.Tariff.DefaultWear() / c.tariff.DefaultWear(); ratio < 0.5 || ratio > 2 {
		c.plan.epoch++
	}
	c.tariff = e.Tariff
	c.tally.meter.SetTariff(e.Tariff)
	return nil
}
