package core

import (
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/live/safety"
	"github.com/evenwatt/evenwatt/internal/model"
)

// reconciled is what follows from the facts. It is brought up to date at the end of every step.
type reconciled struct {
	guard    *safety.Guard
	premises premises
	// touched lists the chargers that the step has reached. Events find chargers only through calls that add to it.
	touched []*charger
	// sharesAreDue is set where a claim to a safe share has changed since the shares were divided.
	sharesAreDue     bool
	storedLimitsJSON string
}

// premises are the facts of the whole site that the guard and the last decision rest on. A change to any of them
// has the guard made anew, every charger looked at, and a decision made.
type premises struct {
	site    *model.Site
	tariff  *model.Tariff
	limits  *model.Limits
	fleet   *model.Fleet
	base    baseLoad
	turnEnd time.Time
	// ratingsUntil is when the next timed rating of a circuit begins or ends.
	ratingsUntil time.Time
	cannotStore  bool
}

// touch returns the charger, and has it reconciled at the end of the step.
func (c *Core) touch(ch *charger) *charger {
	if !ch.isTouched {
		ch.isTouched, c.touched = true, append(c.touched, ch)
	}
	return ch
}

// reconcile works out what the step's changes mean for the guard, the store, the plan and the calls to make.
func (c *Core) reconcile() {
	c.building.checkAge(c.site.Live.Meter, c.now)
	timing := c.timing()
	now := premises{c.site, c.tariff, c.limits, c.vehicles(), c.safeBase(), timing.TurnEnd, c.ratingsUntil(), c.storeErr != nil}
	if before := c.premises; now != before {
		if now.limits != before.limits {
			c.storeLimits()
		}
		c.sharesAreDue = c.sharesAreDue || now.site != before.site || now.limits != before.limits
		c.premises, c.plan.isDue, c.out.IsChanged = now, true, true
		c.guard = safety.NewGuard(c.stretches(&timing), len(c.chargers))
		for _, ch := range c.chargers {
			c.touch(ch)
		}
	}
	c.guard.MoveTo(c.now)
	for _, ch := range c.touched {
		c.reconcileCharger(ch)
	}
	c.touched = c.touched[:0]
}

func (c *Core) reconcileCharger(ch *charger) {
	c.followSessions(ch)
	c.storeCharger(ch)
	c.book(ch)
	c.outbox.add(ch, c.now)
	if claim := ch.claimInputs(); claim != ch.lastClaim {
		ch.lastClaim, c.sharesAreDue, c.plan.isDue = claim, true, true
	}
	ch.inputs, ch.lastInputs = ch.decisionInputs(ch.lastInputs[:0], c.now), ch.inputs
	if !slices.Equal(ch.inputs, ch.lastInputs) {
		c.plan.isDue, c.out.IsChanged = true, true
	}
	ch.isTouched = false
}

// book brings the guard up to date with the most that the charger may draw.
func (c *Core) book(ch *charger) {
	if c.guard.Book(ch.index, &ch.profiles.Outlet, ch.profiles.BoundKW) {
		c.outbox.isRoomFreed = true
	}
}
