package control

import (
	"context"
	"time"

	"github.com/evenwatt/evenwatt/internal/forecast"
	"github.com/evenwatt/evenwatt/internal/model"
)

// Habits describes what the forecasts rest on.
type Habits struct {
	forecast.Summary
	Retention time.Duration
}

// Habits says what the site remembers of past visits.
func (c *Controller) Habits() Habits {
	habits := Habits{Retention: retention(c.State().Site)}
	c.solver.deciding.Lock()
	defer c.solver.deciding.Unlock()
	if site := c.solver.habits.site; site != nil {
		habits.Summary = site.Summary()
	}
	return habits
}

// ForgetDriver takes a card or a vehicle's id off all remembered visits, which then count as anybody's. It reports
// how many there were.
func (c *Controller) ForgetDriver(ctx context.Context, driver string) (int, error) {
	return c.changeVisits(ctx, func(stored []forecast.Visit) (changed []forecast.Visit) {
		for _, v := range stored {
			if v.Driver != "" && model.TagKey(v.Driver) == model.TagKey(driver) {
				v.Driver = ""
				changed = append(changed, v)
			}
		}
		return changed
	})
}

// LearnFrom adds an export's sessions to what the site remembers, and reports how many were new and recent enough.
// Each is taken to have been filled.
func (c *Controller) LearnFrom(ctx context.Context, sessions []model.Session) (int, error) {
	now := c.Now()
	from := now.Add(-retention(c.State().Site))
	return c.changeVisits(ctx, func(stored []forecast.Visit) (added []forecast.Visit) {
		known := make(map[string]bool, len(stored))
		for i := range stored {
			known[visitDocument(&stored[i]).Name] = true
		}
		for _, s := range sessions {
			v := forecast.Visit{
				Driver: s.Driver, Charger: s.Charger, Arrival: s.Arrival, Departure: s.Departure, KWh: s.EnergyKWh, Full: true,
				MaxKW: s.MaxKW, StatedDeparture: s.StatedDeparture, StatedKWh: s.StatedEnergyKWh,
			}
			if s.Arrival.After(from) && !s.Departure.After(now) && s.EnergyKWh > 0 && !known[visitDocument(&v).Name] {
				added = append(added, v)
			}
		}
		return added
	})
}

// changeVisits stores the visits that change returns, and makes the forecasts anew from the store.
func (c *Controller) changeVisits(ctx context.Context, change func(stored []forecast.Visit) []forecast.Visit) (int, error) {
	c.solver.deciding.Lock()
	defer c.solver.deciding.Unlock()
	c.learnEnded()
	if err := c.commit(ctx); err != nil {
		return 0, err
	}
	stored, err := c.storedVisits(ctx)
	if err != nil {
		return 0, err
	}
	changed := change(stored)
	if len(changed) == 0 {
		return 0, nil
	}
	c.queueVisits(changed)
	if err := c.commit(ctx); err != nil {
		return 0, err
	}
	if h := &c.solver.habits; h.site != nil {
		site := h.network.Site()
		h.site, h.measuredUntil, c.solver.scheduler = forecast.New(site.Zone, retention(site)), time.Time{}, nil
		err = c.loadVisits(ctx, c.Now())
	}
	return len(changed), err
}
