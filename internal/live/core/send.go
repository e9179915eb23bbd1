package core

import (
	"cmp"
	"log/slog"
	"slices"

	"github.com/evenwatt/evenwatt/internal/live/profile"
	"github.com/evenwatt/evenwatt/internal/live/transaction"
)

// callsPerSend splits a change to thousands of chargers into parts, so that a newcomer need not wait behind all of it.
// The next part waits for no answer, so slow chargers delay no cut. A crowd of newcomers is not split.
const callsPerSend = 100

// Call is a call to make to a charger, on the connection that it had at the step.
type Call struct {
	Charger string
	*profile.Call
	charger *charger
}

// outbox holds the chargers that may need a call, so that sending need not look at the others.
type outbox struct {
	// changed have changed since they were last asked. blocked want room that the guard did not have.
	changed, blocked []*charger
	isRoomFreed      bool
	// busy counts the chargers that have a call in flight or a cut to come.
	busy int
}

// queued is a charger's place in the outbox.
type queued struct{ isChanged, isBlocked, isBusy bool }

func (o *outbox) isDue() bool { return len(o.changed) > 0 || o.isRoomFreed && len(o.blocked) > 0 }

func (o *outbox) add(ch *charger) {
	if !ch.isChanged && ch.profiles.IsOnline && !ch.profiles.IsCalling() {
		ch.isChanged, o.changed = true, append(o.changed, ch)
	}
	o.setBusy(ch, ch.profiles.IsCalling() || ch.profiles.AwaitsCut())
}

func (o *outbox) setBusy(ch *charger, isBusy bool) {
	switch {
	case isBusy && !ch.isBusy:
		o.busy++
	case !isBusy && ch.isBusy:
		o.busy--
		// Raises that waited for the last cut may now go as far as they can.
		o.isRoomFreed = o.isRoomFreed || o.busy == 0
	}
	ch.isBusy = isBusy
}

func (o *outbox) remove(ch *charger) {
	ch.profiles.IsOnline = false
	o.setBusy(ch, false)
	isGone := func(other *charger) bool { return other == ch }
	o.changed, o.blocked = slices.DeleteFunc(o.changed, isGone), slices.DeleteFunc(o.blocked, isGone)
}

// take empties the outbox of the chargers that are worth asking, and returns them in the site file's order. If they
// are more than one Send serves, those with a newcomer go first, and are counted.
func (o *outbox) take() (due []*charger, newcomers int) {
	due = o.changed
	if o.isRoomFreed {
		for _, ch := range o.blocked {
			if ch.isBlocked = false; !ch.isChanged {
				due = append(due, ch)
			}
		}
		o.blocked = o.blocked[:0]
	}
	o.changed, o.isRoomFreed = nil, false
	slices.SortFunc(due, func(a, b *charger) int { return cmp.Compare(a.index, b.index) })
	if len(due) > callsPerSend {
		for i, ch := range due {
			if slices.ContainsFunc(ch.connectors, (*connector).awaitsFirstLimit) {
				due[i], due[newcomers] = due[newcomers], ch
				newcomers++
			}
		}
	}
	return due, newcomers
}

func (cn *connector) awaitsFirstLimit() bool {
	return cn.session != nil && !cn.session.limit.IsWritten()
}

// Send gives each charger that needs one its next call. Any number of events may share one Send.
type Send struct{}

func (Send) apply(c *Core) error {
	c.out.IsChanged = false
	// After a long stall, what the guard goes by may have lapsed.
	if c.reconcile(); c.plan.decidedAt.IsZero() {
		return nil
	}
	c.shared.AreCutsPending, c.shared.AreOnlyCutsAllowed = c.outbox.busy > 0, c.storeErr != nil
	due, newcomers := c.outbox.take()
	// Each newcomer may need a neighbour's cut beside its own limit.
	mostCalls := max(callsPerSend, 2*newcomers)
	for _, ch := range due {
		if len(c.out.Calls) == mostCalls {
			ch.isChanged, c.outbox.changed = true, append(c.outbox.changed, ch)
			continue
		}
		ch.isChanged = false
		// The guard's ceiling is worked out from the charger's own booking, so that has to be of this instant.
		c.book(ch)
		if call := ch.profiles.Next(); call != nil {
			// The next charger must already see this one at the higher of its old and its new limit.
			c.book(c.touch(ch))
			c.out.Calls = append(c.out.Calls, &Call{ch.spec.ID, call, ch})
			if call.IsWrite() {
				c.counters.ProfilesSent++
			}
		} else if !ch.isBlocked && ch.profiles.WantsRoom() {
			ch.isBlocked, c.outbox.blocked = true, append(c.outbox.blocked, ch)
		}
	}
	return nil
}

// Answered is the outcome of a Call. A confirmed cut lowers the charger's bound; reconcile then finds room freed, and
// the next Send asks the blocked chargers again.
type Answered struct {
	Call   *Call
	Answer profile.Answer
}

func (e Answered) apply(c *Core) error {
	ch := e.Call.charger
	if c.byID[e.Call.Charger] != ch {
		return nil
	}
	if err := e.Answer.Err; err != nil {
		c.note(slog.LevelDebug, "a call to a charger failed", "charger", ch.spec.ID, "error", err)
		if e.Call.IsWrite() {
			c.counters.ProfilesFailed++
		}
	}
	confirmed := c.touch(ch).profiles.Finish(&e.Answer)
	for _, cn := range ch.connectors {
		if s := cn.session; s != nil && s.limit == confirmed {
			s.IsIDConfirmed = s.IsIDConfirmed || e.Call.Profile.Transaction != transaction.LostStart
			c.note(slog.LevelDebug, "limit set", "charger", s.Charger, "connector", s.Connector, "session", s.ID,
				"limit", e.Call.Profile.Periods[0].Limit, "unit", e.Call.Profile.Unit, "reason", s.reason.Code)
		}
	}
	return nil
}
