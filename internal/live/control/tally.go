package control

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/evenwatt/evenwatt/internal/live/store"
	"github.com/evenwatt/evenwatt/internal/model"
)

// tally integrates the site's power into stored minutes and the month's peaks.
type tally struct {
	upTo time.Time
	// These cover the part of the present minute that the controller has seen.
	minuteHours, chargingKWh, baseKWh float64
	// windowKWh is the net import in the present model.DemandWindow.
	windowKWh float64
	peaks     peaks
}

// peaks are a month's highest mean imports over a model.DemandWindow. Its JSON is stored.
type peaks struct {
	// Month is like 2026-01.
	Month string  `json:"month"`
	KW    float64 `json:"kw"`
	// ByCharge has the peak within the periods of each named demand charge.
	ByCharge map[string]float64 `json:"by_charge"`
}

func (c *Controller) monthOf(at time.Time) string { return c.tariff.Local(at).Format("2006-01") }

// tallyUpTo counts the present load as having held since the last call.
func (c *Controller) tallyUpTo(now time.Time) {
	t := &c.tally
	// Nothing is known of a longer gap: the machine slept, or its clock was set.
	if gap := now.Sub(t.upTo); gap < 0 || gap > time.Hour {
		*t = tally{upTo: now, peaks: t.peaks}
	}
	chargingKW := 0.0
	for _, ch := range c.chargers {
		for _, o := range ch.outlets {
			chargingKW += c.likelyKW(o, t.upTo)
		}
	}
	baseKW := c.likelyBase(now).KW
	if c.building.isFresh {
		// The grid meter is what the bill goes by.
		baseKW = c.building.reading.KW - chargingKW
	}
	for t.upTo.Before(now) {
		minute := t.upTo.Truncate(time.Minute)
		end := model.Earlier(minute.Add(time.Minute), now)
		hours := end.Sub(t.upTo).Hours()
		t.minuteHours, t.chargingKWh, t.baseKWh = t.minuteHours+hours, t.chargingKWh+chargingKW*hours, t.baseKWh+baseKW*hours
		t.windowKWh += (chargingKW + baseKW) * hours
		if t.upTo = end; end.Sub(minute) == time.Minute {
			c.closeMinute(minute, end)
		}
	}
}

func (c *Controller) closeMinute(start, end time.Time) {
	t := &c.tally
	minute := store.Minute{
		At: start, ChargingKW: t.chargingKWh / t.minuteHours, BaseKW: t.baseKWh / t.minuteHours,
		PricePerKWh: c.tariff.MeanPrice(start, end),
	}
	if limitKW := c.limitKW(span{start, end}); !math.IsInf(limitKW, 1) {
		minute.LimitKW = &limitKW
	}
	c.unsaved.minutes = append(c.unsaved.minutes, minute)
	t.minuteHours, t.chargingKWh, t.baseKWh = 0, 0, 0
	if !end.Truncate(model.DemandWindow).Equal(end) {
		return
	}

	window := end.Add(-model.DemandWindow)
	meanKW := t.windowKWh / model.DemandWindow.Hours()
	t.windowKWh, t.peaks = 0, c.peaksAt(window)
	t.peaks.KW = max(t.peaks.KW, meanKW)
	for _, charge := range c.tariff.DemandCharges {
		if charge.Applies(c.tariff.Local(window)) {
			t.peaks.ByCharge[charge.Name] = max(t.peaks.ByCharge[charge.Name], meanKW)
		}
	}
	c.unsaved.addDocument(peaksKind, t.peaks.Month, t.peaks)
}

// peaksAt returns the peaks so far of the month that a time lies in.
func (c *Controller) peaksAt(at time.Time) peaks {
	if month := c.monthOf(at); c.tally.peaks.Month != month {
		return peaks{Month: month, ByCharge: map[string]float64{}}
	}
	return c.tally.peaks
}

// limitKW is the most that the site may import during a span, with its lines loaded evenly.
func (c *Controller) limitKW(s span) float64 {
	rootsKW := 0.0
	for i := range c.site.Circuits {
		if circuit := &c.site.Circuits[i]; circuit.Parent == "" {
			rating := circuit.LowestRating(c.site.Local(s.from), c.site.Local(s.to))
			rootsKW += c.site.MaxImportKW(rating)
		}
	}
	limitKW := min(c.feederCapKW, c.limit.lowestKW(s))
	if len(c.site.Circuits) > 0 {
		limitKW = min(limitKW, rootsKW)
	}
	if c.config.LimitKW != nil {
		limitKW = min(limitKW, *c.config.LimitKW)
	}
	return limitKW
}

// History returns the site's past in [from, to), in steps of whole minutes. Steps in which the controller did not
// run are left out.
func (c *Controller) History(ctx context.Context, from, to time.Time, step time.Duration) ([]Slot, error) {
	if step < time.Minute || step%time.Minute != 0 {
		return nil, fmt.Errorf("%w: the step is %v; it must be whole minutes", ErrInvalid, step)
	}
	minutes, err := c.records.Minutes(ctx, from, to, step)
	slots := make([]Slot, len(minutes))
	for i, m := range minutes {
		slots[i] = Slot{m.At, m.At.Add(step), m.ChargingKW, m.BaseKW, m.PricePerKWh, model.Unlimited()}
		if m.LimitKW != nil {
			slots[i].LimitKW = *m.LimitKW
		}
	}
	return slots, err
}
