package core

import (
	"math"
	"time"

	"github.com/evenwatt/evenwatt/internal/billing"
	"github.com/evenwatt/evenwatt/internal/live/safety"
	"github.com/evenwatt/evenwatt/internal/live/store"
	"github.com/evenwatt/evenwatt/internal/model"
)

// tally integrates the site's power into stored minutes and the bill's peaks.
type tally struct {
	upTo  time.Time
	meter *billing.Meter
	// These cover the part of the present minute that the controller has seen.
	minuteHours, chargingKWh, baseKWh float64
}

// resume takes up the demand window that a restart interrupted.
func (t *tally) resume(minutes []store.Minute, now time.Time) {
	windowKWh := 0.0
	for _, minute := range minutes {
		if !minute.At.Before(now.Truncate(model.DemandWindow)) {
			windowKWh += (minute.ChargingKW + minute.BaseKW) * time.Minute.Hours()
		}
	}
	t.meter.Resume(now, windowKWh)
}

// tallyUpToNow counts the present load as having held since the last call.
func (c *Core) tallyUpToNow() {
	t := &c.tally
	// Nothing is known of a longer gap: the machine slept, or its clock was set.
	if gap := c.now.Sub(t.upTo); gap < 0 || gap > time.Hour {
		*t = tally{upTo: c.now, meter: t.meter}
		t.resume(nil, c.now)
	}
	chargingKW := 0.0
	for _, ch := range c.chargers {
		for _, cn := range ch.connectors {
			chargingKW += cn.likelyKW(t.upTo)
		}
	}
	// The stored minutes count the batteries as part of the building.
	baseKW := c.likelyBase().KW + c.batteriesKW()
	if c.building.isFresh {
		// The grid meter is what the bill goes by.
		baseKW = c.building.reading.KW - chargingKW
	}
	for t.upTo.Before(c.now) {
		minute := t.upTo.Truncate(time.Minute)
		end := model.Earlier(minute.Add(time.Minute), c.now)
		hours := end.Sub(t.upTo).Hours()
		t.minuteHours, t.chargingKWh, t.baseKWh = t.minuteHours+hours, t.chargingKWh+chargingKW*hours, t.baseKWh+baseKW*hours
		t.meter.Add(t.upTo, end, chargingKW+baseKW)
		if t.upTo = end; end.Sub(minute) == time.Minute {
			c.closeMinute(safety.Span{From: minute, To: end})
		}
	}
	for _, peaks := range t.meter.TakeUnsaved() {
		c.storeDocument(peaksKind, peaks.Month, peaks, new(string))
	}
}

func (c *Core) closeMinute(s safety.Span) {
	t := &c.tally
	minute := store.Minute{
		At: s.From, ChargingKW: t.chargingKWh / t.minuteHours, BaseKW: t.baseKWh / t.minuteHours,
		PricePerKWh: c.tariff.MeanPrice(s.From, s.To),
	}
	if limitKW := c.limitKW(s, *c.limits); !math.IsInf(limitKW, 1) {
		minute.LimitKW = &limitKW
	}
	c.out.Store.Minutes = append(c.out.Store.Minutes, minute)
	t.minuteHours, t.chargingKWh, t.baseKWh = 0, 0, 0
}
