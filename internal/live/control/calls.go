package control

import (
	"context"
	"errors"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/live/profile"
)

// hurriedTimeout is the real time allowed for a call that profiles are waiting behind.
const hurriedTimeout = 4 * time.Second

// send starts the calls that the core asks for, all at once, and reports whether anything is under way or due.
func (c *Controller) send(ctx context.Context) (isBusy bool) {
	c.mu.Lock()
	c.checkLease()
	out := c.stepLocked(core.Send{})
	links := make([]ocpp.Charger, len(out.Calls))
	for i, call := range out.Calls {
		links[i] = c.links[call.Charger]
	}
	c.inFlight += len(out.Calls)
	isBusy = c.inFlight > 0 || out.IsDecisionDue
	c.mu.Unlock()

	// A profile is stored before it is sent, so that a restarted controller knows of it.
	storeErr := c.commit(ctx)
	// A caller who hangs up must not cut off a call to a charger. The link bounds its time.
	ctx = context.WithoutCancel(ctx)
	for i, call := range out.Calls {
		if storeErr != nil && !call.NeedsNoRecord {
			c.finish(call, profile.Answer{Err: ocpp.ErrNotSent})
			continue
		}
		c.launch(func() func() {
			answer := ask(ctx, links[i], call.Call)
			return func() { c.finish(call, answer) }
		})
	}
	return isBusy
}

func (c *Controller) finish(call *core.Call, answer profile.Answer) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.inFlight--
	c.stepLocked(core.Answered{Call: call, Answer: answer})
}

// ask makes one call on a charger's connection.
func ask(ctx context.Context, link ocpp.Charger, call *profile.Call) (answer profile.Answer) {
	if call.IsHurried {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, hurriedTimeout)
		defer cancel()
	}
	switch call.Kind {
	case profile.AskCapabilities:
		answer.Capabilities, answer.Err = link.Capabilities(ctx)
	case profile.ClearOldProfiles, profile.RemoveProfiles:
		answer.Err = link.ClearProfiles(ctx, call.Filter)
	case profile.AskStatus:
		answer.Err = link.RequestStatus(ctx)
	case profile.SetUpMeter:
		answer.Err = link.ConfigureMeter(ctx, profile.MeterInterval)
		if call.WantsSoC {
			answer.Err = errors.Join(answer.Err, link.ConfigureSoC(ctx))
		}
	case profile.AskReadings:
		answer.Err = link.RequestReadings(ctx, call.Connector)
	case profile.AskCompositeSchedule:
		answer.Composite, answer.Err = link.CompositeSchedule(ctx, call.Connector, call.Length, call.Unit)
	case profile.SetDefault, profile.SetTxProfile:
		answer.Err = link.SetProfile(ctx, call.Profile)
	}
	return answer
}
