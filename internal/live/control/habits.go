package control

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/evenwatt/evenwatt/internal/forecast"
	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/live/store"
	"github.com/evenwatt/evenwatt/internal/model"
)

// visitKind is the kind of the documents that hold a forecast.Visit each. Their names begin with the arrival.
const visitKind = "visit"

// habits keeps the site's forecasts, and feeds them what the core and the store know. The solver's lock guards it.
type habits struct {
	// site was loaded for network, whose routes its visits name. It is nil until then.
	site    *forecast.Site
	network *grid.Network
	// measuredUntil is how far the building's load has been read, and prunedAt when old visits were last deleted.
	measuredUntil, prunedAt time.Time
}

func retention(site *model.Site) time.Duration {
	return cmp.Or(site.Care.HabitRetention, forecast.DefaultRetention)
}

func visitDocument(v *forecast.Visit) store.Document {
	// A visit holds nothing that JSON cannot.
	text, _ := json.Marshal(v)
	name := fmt.Sprint(v.Arrival.UTC().Format(time.RFC3339), " ", v.Departure.Unix(), " ", v.Charger)
	return store.Document{Kind: visitKind, Name: name, JSON: string(text)}
}

// storedVisits returns them in order of arrival, without any that cannot be read.
func (c *Controller) storedVisits(ctx context.Context) ([]forecast.Visit, error) {
	documents, err := c.solver.records.Documents(ctx, visitKind)
	visits := make([]forecast.Visit, 0, len(documents))
	for _, document := range documents {
		var v forecast.Visit
		if json.Unmarshal([]byte(document.JSON), &v) == nil {
			visits = append(visits, v)
		}
	}
	return visits, err
}

// queueVisits has visits written by the next commit.
func (c *Controller) queueVisits(visits []forecast.Visit) {
	var batch store.Batch
	for i := range visits {
		batch.Documents = append(batch.Documents, visitDocument(&visits[i]))
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.writer.queue(&batch)
}

// prepareForecast brings the forecasts up to date for a request, and hands them to it. It reports whether they were
// loaded anew, so that a scheduler which has the old ones must go.
func (c *Controller) prepareForecast(ctx context.Context, request *core.SolveRequest) (isNew bool) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), loadBudget)
	defer cancel()
	h, site := &c.solver.habits, request.Config.Network.Site()
	c.learnEnded()
	if isNew = h.site == nil || h.network != request.Config.Network; isNew {
		*h = habits{site: forecast.New(site.Zone, retention(site)), network: request.Config.Network}
		if err := c.loadVisits(ctx, request.From); err != nil {
			c.log.Warn("planning without the past visits", "error", err)
		}
	}
	// A series in the site file is the operator's own forecast, and without a meter there is nothing to learn from.
	request.BaseKnown = site.Live.Meter == nil || len(site.BuildingKW)+len(site.SolarKW) > 0
	request.Config.Forecast = h.site
	if err := errors.Join(c.readLoad(ctx, request.From), c.pruneVisits(ctx, request.From)); err != nil {
		c.log.Warn("the forecasts are not up to date", "error", err)
	}
	return isNew
}

// learnEnded learns from the sessions that have ended, and stores their visits.
func (c *Controller) learnEnded() {
	c.mu.Lock()
	ended := c.ended
	c.ended = nil
	c.mu.Unlock()
	var visits []forecast.Visit
	for i := 0; i < len(ended) && c.solver.habits.site != nil; i++ {
		s := &ended[i]
		if v := c.solver.habits.site.End(strconv.FormatInt(s.ID, 10), s.Ended, s.EnergyKWh, false); v != nil {
			v.Charger = s.Charger
			visits = append(visits, *v)
		}
	}
	c.queueVisits(visits)
}

func (c *Controller) loadVisits(ctx context.Context, now time.Time) error {
	h := &c.solver.habits
	visits, err := c.storedVisits(ctx)
	if err == nil && len(visits) == 0 {
		visits, err = c.visitsOfSessions(ctx, now)
	}
	for _, v := range visits {
		if outlet, err := h.network.Outlet(v.Charger, 0); err == nil {
			v.Route = outlet.Route
		}
		h.site.Learn(v)
	}
	h.site.Advance(now)
	return err
}

// visitsOfSessions makes and stores the first visits of a site whose history has only sessions.
func (c *Controller) visitsOfSessions(ctx context.Context, now time.Time) (visits []forecast.Visit, err error) {
	from := now.Add(-retention(c.solver.habits.network.Site()))
	sessions, err := c.solver.records.EndedSessions(ctx, store.SessionFilter{From: from}, forecast.MaxVisits, 0)
	for _, s := range slices.Backward(sessions) {
		if outlet, err := c.solver.habits.network.Outlet(s.Charger, 0); err == nil && s.EnergyKWh > 0 {
			v := forecast.Visit{
				Driver: s.Tag, Charger: s.Charger, Arrival: s.Started, Departure: s.Ended, KWh: s.EnergyKWh, Full: true,
				MaxKW: min(outlet.MaxKW, model.MaxSessionKW), StatedDeparture: s.Request.Departure, StatedKWh: s.Request.EnergyKWh,
			}
			if s.Tag == core.OperatorTag {
				v.Driver = ""
			}
			visits = append(visits, v)
		}
	}
	c.queueVisits(visits)
	return visits, err
}

// readLoad tells the forecasts the building's load in the quarter-hours that have been stored since it last did.
func (c *Controller) readLoad(ctx context.Context, now time.Time) error {
	// A minute is stored a moment after its end.
	const storedWithin = 2 * time.Minute
	h, until := &c.solver.habits, now.Add(-storedWithin).Truncate(model.DemandWindow)
	if until.Equal(h.measuredUntil) {
		return nil
	}
	quarters, err := c.solver.records.Minutes(ctx, model.Later(h.measuredUntil, until.Add(-forecast.LoadSpan)), until, model.DemandWindow)
	for _, q := range quarters {
		h.site.Measure(q.At, q.At.Add(model.DemandWindow), q.BaseKW, 0)
	}
	h.measuredUntil = until
	return err
}

func (c *Controller) pruneVisits(ctx context.Context, now time.Time) error {
	h := &c.solver.habits
	if c.config.Store == nil || now.Sub(h.prunedAt).Abs() < time.Hour {
		return nil
	}
	h.prunedAt = now
	return c.config.Store.PruneDocuments(ctx, visitKind, now.Add(-retention(h.network.Site())).UTC().Format(time.RFC3339), forecast.MaxVisits)
}
