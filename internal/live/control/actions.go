package control

import (
	"context"
	"fmt"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/live/check"
	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/live/store"
	"github.com/evenwatt/evenwatt/internal/model"
)

// maxTagLength is 1.6's bound.
const maxTagLength = 20

// Do gives the core an event, stores what follows and plans anew, so that the caller's next State shows the outcome.
func (c *Controller) Do(ctx context.Context, event core.Event) error {
	if err := c.step(event).Err; err != nil {
		return err
	}
	err := c.commit(ctx)
	c.decide(ctx, false)
	return err
}

// Tell gives the core an event without waiting for the store or the plan. It is for what comes often.
func (c *Controller) Tell(event core.Event) error { return c.step(event).Err }

// Reload puts a new site in force.
func (c *Controller) Reload(ctx context.Context, site *model.Site) error {
	return c.Do(ctx, core.Reload{Site: site})
}

// SetTariff puts new prices in force. The tariff must not be changed afterwards.
func (c *Controller) SetTariff(tariff *model.Tariff) { c.step(core.SetTariff{Tariff: tariff}) }

// Report raises a warning whose cause lies outside the controller, or with a nil cause ends it.
func (c *Controller) Report(code core.WarningCode, cause error) {
	c.step(core.Report{Code: code, Cause: cause})
}

// SetFeederCap puts a cap in force and reports the site's demand under one lock: whatever is sent afterwards
// either fits the cap or has been counted. The controller must have been made with a Feeder.
func (c *Controller) SetFeederCap(capKW float64) core.Demand {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.stepLocked(core.SetFeederCap{KW: capKW})
	return c.core.Demand()
}

// RemoteStart asks a charger to begin a transaction. The tag need not be one that the site lists.
func (c *Controller) RemoteStart(ctx context.Context, charger string, connector int, tag string) error {
	if len(tag) > maxTagLength {
		return fmt.Errorf("%w: the tag is longer than %d characters", core.ErrInvalid, maxTagLength)
	}
	if tag == "" {
		tag = core.OperatorTag
	}
	if err := c.Tell(core.ExpectRemoteStart{Charger: charger, Connector: connector, Tag: tag}); err != nil {
		return err
	}
	return c.order(charger, func(link ocpp.Charger) error { return link.RemoteStart(ctx, connector, tag) })
}

// RemoteStop asks a charger to end a session's transaction.
func (c *Controller) RemoteStop(ctx context.Context, id int64) error {
	c.mu.Lock()
	charger, transaction, err := c.core.Transaction(id)
	c.mu.Unlock()
	if err != nil {
		return err
	}
	return c.order(charger, func(link ocpp.Charger) error { return link.RemoteStop(ctx, transaction) })
}

func (c *Controller) order(charger string, call func(ocpp.Charger) error) error {
	c.mu.Lock()
	link := c.links[charger]
	c.mu.Unlock()
	if link == nil {
		return core.ErrOffline
	}
	if err := call(link); err != nil {
		return fmt.Errorf("%w: %w", core.ErrRefused, err)
	}
	return nil
}

// Check returns a charger's last check, and its prompt if it is still under way.
func (c *Controller) Check(charger string) (*check.Report, check.Prompt, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.core.Check(charger)
}

// Session returns a session's record, whether it has ended or not.
func (c *Controller) Session(ctx context.Context, id int64) (*store.Session, error) {
	s, err := c.config.Store.SessionByID(ctx, id)
	if s == nil && err == nil {
		err = fmt.Errorf("%w: there is no session %d", core.ErrNotFound, id)
	}
	return s, err
}

// History returns the site's past in [from, to), in steps of whole minutes. Steps in which the controller did not
// run are left out.
func (c *Controller) History(ctx context.Context, from, to time.Time, step time.Duration) ([]core.Slot, error) {
	if step < time.Minute || step%time.Minute != 0 {
		return nil, fmt.Errorf("%w: the step is %v; it must be whole minutes", core.ErrInvalid, step)
	}
	minutes, err := c.writer.records.Minutes(ctx, from, to, step)
	slots := make([]core.Slot, len(minutes))
	for i, m := range minutes {
		slots[i] = core.Slot{Start: m.At, End: m.At.Add(step), ChargingKW: m.ChargingKW, BaseKW: m.BaseKW, PricePerKWh: m.PricePerKWh, LimitKW: model.Unlimited()}
		if m.LimitKW != nil {
			slots[i].LimitKW = *m.LimitKW
		}
	}
	return slots, err
}
