package control

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/live/store"
	"github.com/evenwatt/evenwatt/internal/model"
)

// maxRefused bounds the list of refused chargers, whose ids strangers choose.
const maxRefused = 50

// Account implements ocpp.Handler.
func (c *Controller) Account(id string) (ocpp.Account, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	ch := c.byID[id]
	if ch == nil {
		return ocpp.Account{}, false
	}
	live := &ch.spec.Live
	account := ocpp.Account{Password: live.Password, Open: live.Password == "", Zone: c.site.Zone}
	if live.OCPP != "" {
		account.Version = ocpp.Version("ocpp" + live.OCPP)
	}
	return account, true
}

// Refused implements ocpp.Handler.
func (c *Controller) Refused(refusal ocpp.Refusal) {
	c.mu.Lock()
	defer c.mu.Unlock()
	entry := RefusedCharger{Refusal: refusal, Last: c.Now(), Attempts: 1}
	if i := slices.IndexFunc(c.refused, func(r RefusedCharger) bool { return r.ID == refusal.ID }); i >= 0 {
		entry.Attempts += c.refused[i].Attempts
		c.refused = slices.Delete(c.refused, i, i+1)
	}
	c.refused = slices.Insert(c.refused[:min(len(c.refused), maxRefused-1)], 0, entry)
	c.touch()
}

// Connected implements ocpp.Handler.
func (c *Controller) Connected(link ocpp.Charger) {
	c.mu.Lock()
	defer c.mu.Unlock()
	ch := c.byID[link.ID()]
	if ch == nil {
		link.Close()
		return
	}
	ch.link, ch.Seen = link, true
	ch.reborn()
	c.refused = slices.DeleteFunc(c.refused, func(r RefusedCharger) bool { return r.ID == link.ID() })
	c.unsaved.addCharger(ch)
	c.replan()
}

// reborn has every profile sent again at once, as some chargers lose them with their link or their power.
func (ch *charger) reborn() {
	ch.life++
	ch.retry.at = time.Time{}
	for _, o := range ch.outlets {
		if o.session != nil {
			o.session.retry.at = time.Time{}
		}
	}
}

// Disconnected implements ocpp.Handler.
func (c *Controller) Disconnected(link ocpp.Charger) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if ch := c.byID[link.ID()]; ch != nil && ch.link == link {
		ch.link = nil
		c.replan()
	}
}

// Handle implements ocpp.Handler. It returns only once the event's effects are stored.
func (c *Controller) Handle(ctx context.Context, link ocpp.Charger, event ocpp.Event) (ocpp.Reply, error) {
	if _, isHeartbeat := event.(ocpp.Heartbeat); isHeartbeat {
		return ocpp.Reply{}, nil
	}
	// A link that drops must not leave half an event behind.
	ctx = context.WithoutCancel(ctx)
	c.mu.Lock()
	isBehind := c.storeErr != nil
	c.mu.Unlock()
	// Repeats are recognised by looking in the store, so it has to catch up first.
	if isBehind {
		if err := c.commit(ctx); err != nil {
			return ocpp.Reply{}, err
		}
	}
	reply, mustStore, err := c.apply(ctx, link.ID(), event)
	if err == nil && mustStore {
		err = c.commit(ctx)
	}
	return reply, err
}

func (c *Controller) apply(ctx context.Context, id string, event ocpp.Event) (reply ocpp.Reply, mustStore bool, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	ch, now := c.byID[id], c.Now()
	if ch == nil {
		return reply, false, fmt.Errorf("charger %q is no longer in the site", id)
	}
	switch event := event.(type) {
	case ocpp.Boot:
		c.boot(ch, event)
	case ocpp.Status:
		return reply, c.status(ch, event, now), nil
	case ocpp.Authorize:
		reply.Denied = !c.authorize(ch, event, now)
	case ocpp.Start:
		reply, err = c.start(ctx, ch, event, now)
	case ocpp.Meter:
		err = c.readings(ctx, ch, event, now)
	case ocpp.Stop:
		err = c.stop(ctx, ch, event, now)
	case ocpp.Needs:
		reply.Denied = !c.needs(ch, event, now)
	}
	return reply, true, err
}

func (c *Controller) boot(ch *charger, event ocpp.Boot) {
	if ch.Serial != "" && event.Serial != "" && ch.Serial != event.Serial {
		// Another device has taken the id, and holds none of our profiles.
		ch.dossier, ch.askedAt, ch.meterSetAt = dossier{Seen: true, KWPerAmp: ch.KWPerAmp}, time.Time{}, time.Time{}
		c.replan()
	}
	ch.Vendor, ch.Model, ch.Serial, ch.Firmware = event.Vendor, event.Model, event.Serial, event.Firmware
	ch.reborn()
	c.unsaved.addCharger(ch)
	c.touch()
	wake(c.wakeSend)
}

// outletOf returns a charger's outlet, or nil. One that the site file does not know is added, since the charger's
// default profile holds for it too.
func (c *Controller) outletOf(ch *charger, number int) *outlet {
	if number > len(ch.outlets) && number <= maxOutlets {
		ch.grow(number)
		if ch.PerOutlet {
			ch.Limited = false
			ch.life++
		}
		c.unsaved.addCharger(ch)
		c.replan()
	}
	if number < 1 || number > len(ch.outlets) {
		return nil
	}
	return ch.outlets[number-1]
}

// status reports whether it ended a session.
func (c *Controller) status(ch *charger, event ocpp.Status, now time.Time) bool {
	o := c.outletOf(ch, event.Outlet)
	// A status carries the time of a change that may be long past, so it can show only a clock that is ahead.
	if h := c.horizonAt(now); event.At.After(now) || ch.clock.isFast {
		ch.clock.observe(event.At, &h)
	}
	event.At = believable(event.At, now)
	if o == nil {
		return false
	}
	s := o.session
	if event.State != o.status.State {
		o.heardAt = now
		if s != nil && (event.State == ocpp.SuspendedByVehicle || o.status.State == ocpp.SuspendedByVehicle) {
			c.replan()
		}
	}
	o.status = event
	c.touch()
	if s == nil || !o.isIdle() || event.At.Before(s.Started.Truncate(time.Second)) {
		return false
	}
	// Some chargers never send the stop. If it does come, it corrects this.
	c.end(s, event.At)
	return true
}

// isIdle reports whether the outlet's status says that no transaction runs.
func (o *outlet) isIdle() bool {
	return o.status.State == ocpp.Available || o.status.State == ocpp.Finishing
}

// isBeyondPlans reports whether a vehicle waits on an outlet that no plan can reach: the charger refuses them, or
// runs a transaction whose id it has not told.
func (o *outlet) isBeyondPlans(now time.Time) bool {
	if s := o.session; s != nil {
		return s.retry.refusals > 1 && s.wantsEnergy()
	}
	isInUse := o.status.State == ocpp.Charging || o.status.State == ocpp.SuspendedByCharger
	return isInUse && now.Sub(o.heardAt) > 3*meterInterval
}

// admits reports whether a tag may charge. OCPP compares tags without case.
func (c *Controller) admits(ch *charger, tag string, now time.Time) bool {
	return len(c.tags) == 0 || c.tags[strings.ToUpper(tag)] || now.Before(ch.remoteTagUntil) && strings.EqualFold(tag, ch.remoteTag)
}

func (c *Controller) authorize(ch *charger, event ocpp.Authorize, now time.Time) bool {
	admitted := c.admits(ch, event.Tag, now)
	for _, o := range ch.outlets {
		if s := o.session; s != nil && s.Transaction == event.Transaction && (s.Tag == "" || s.Mode == store.ModeDenied) {
			s.Tag = event.Tag
			if admitted && s.Mode == store.ModeDenied {
				s.Mode = store.ModeSmart
			}
			c.unsaved.addSession(s)
			c.replan()
		}
	}
	return admitted
}

// needs takes in what a vehicle asks for, and reports whether a plan will follow.
func (c *Controller) needs(ch *charger, event ocpp.Needs, now time.Time) bool {
	o := c.outletOf(ch, event.Outlet)
	if o == nil || o.session == nil {
		return false
	}
	s := o.session
	s.vehicleMaxAmps, s.vehicleMaxKW = event.MaxAmps, ocpp.Value{Number: event.MaxW.Number / 1000, Known: event.MaxW.Known}
	if event.SoCPercent.Known {
		s.soc = event.SoCPercent
	}
	if phases := ch.electrical.Phases; event.Phases > 0 && ch.electrical.KWPerAmp > 0 {
		s.phaseShare = float64(min(event.Phases, phases)) / float64(phases)
	}
	// What a person has said outranks the vehicle's own settings.
	if s.Request.Source == store.SourceNone || s.Request.Source == store.SourceVehicle {
		s.Request = store.Request{Source: store.SourceVehicle}
		if event.Departure.After(now) && event.Departure.Sub(now) < maxRequestStay {
			s.Request.Departure = event.Departure
		}
		if kwh := event.EnergyWh.Or(0) / 1000; kwh > 0 && kwh < model.MaxSessionEnergyKWh {
			s.Request.EnergyKWh = s.EnergyKWh + kwh
		}
		c.unsaved.addSession(s)
	}
	// The charger waits for a profile, even an unchanged one.
	s.isDecided, s.settingLife = false, 0
	c.replan()
	return true
}
