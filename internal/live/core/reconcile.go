package core

import (
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/live/safety"
	"github.com/evenwatt/evenwatt/internal/model"
)

// reconciled is what follows from the facts. It is brought up to date at the end of every step.
type reconciled struct {
	premises premises
	horizon  time.Time
	ahead    ahead
	// touched lists the chargers that the step has reached. Events find chargers only through calls that add to it.
	touched []*charger
	// sharesAreDue is set where a claim to a safe share has changed since the shares were divided.
	sharesAreDue     bool
	storedLimitsJSON string
}

// premises are the facts of the whole site that the guard and the last decision rest on. A change to any of them
// has the guard made anew, every charger looked at, and a decision made. When the horizon moves, the first two
// happen, and a decision only if lookAhead has changed.
type premises struct {
	site       *model.Site
	tariff     *model.Tariff
	limits     *model.Limits
	fleet      *model.Fleet
	base       baseLoad
	otherLoads *otherLoads
	// ratingsUntil is when the next timed rating of a circuit begins or ends.
	ratingsUntil time.Time
	cannotStore  bool
	// batteries changes with what they support or offer.
	batteries int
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
	c.followMeters()
	now := premises{c.site, c.tariff, c.limits, c.vehicles(), c.safeBase(), c.meters.others, c.ratingsUntil(), c.storeErr != nil, c.checkBatteries()}
	if before := c.premises; now != before || !c.horizon.Equal(c.shared.Horizon()) {
		if now.limits != before.limits {
			c.storeLimits()
		}
		c.sharesAreDue = c.sharesAreDue || now.site != before.site || now.limits != before.limits
		c.premises, c.horizon, c.out.IsChanged = now, c.shared.Horizon(), true
		ahead := c.lookAhead()
		if now != before || ahead != c.ahead {
			c.ahead, c.plan.isDue, c.plan.isUrgent = ahead, true, true
		}
		stretches, loads := c.stretches(), loadsPerCharger*len(c.chargers)+len(c.batteries.list)
		c.shared.Guard, c.shared.Claims = safety.NewGuard(stretches, loads), safety.NewGuard(stretches[len(stretches)-1:], loads)
		for _, ch := range c.chargers {
			c.touch(ch)
		}
	}
	c.shared.Guard.MoveTo(c.now)
	c.bookBatteries(loadsPerCharger * len(c.chargers))
	for _, ch := range c.touched {
		c.syncSessions(ch)
		for _, cn := range ch.connectors {
			cn.profiles.Update()
		}
		c.book(ch)
	}
	for _, ch := range c.touched {
		c.reconcileCharger(ch)
	}
	c.touched = c.touched[:0]
}

func (c *Core) reconcileCharger(ch *charger) {
	c.storeCharger(ch)
	c.outbox.add(ch)
	if claim := ch.claimInputs(); claim != ch.lastClaim {
		ch.lastClaim, c.sharesAreDue, c.plan.isDue = claim, true, true
	}
	ch.inputs, ch.lastInputs = ch.decisionInputs(ch.lastInputs[:0], c.shared.Near()), ch.inputs
	if !slices.Equal(ch.inputs, ch.lastInputs) {
		c.plan.isDue, c.out.IsChanged = true, true
	}
	ch.isTouched = false
}

// A charger is two loads to the guard: one on all its phases, and one on the first alone.
const loadsPerCharger = 2

// book brings the guard up to date with the most that the charger may draw.
func (c *Core) book(ch *charger) {
	p, guard, load := &ch.profiles, c.shared.Guard, loadsPerCharger*ch.index
	isFreed := guard.Book(load, &p.Outlet, p.BoundKW)
	c.shared.Claims.Book(load, &p.Outlet, p.ClaimKW)
	if p.OnePhase.Phases != p.Outlet.Phases {
		c.shared.Claims.Book(load+1, &p.OnePhase, p.OnePhaseBoundKW)
		isFreed = guard.Book(load+1, &p.OnePhase, p.OnePhaseBoundKW) || isFreed
	}
	c.outbox.isRoomFreed = c.outbox.isRoomFreed || isFreed
}
