package core

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"time"

	"github.com/evenwatt/evenwatt/internal/billing"
	"github.com/evenwatt/evenwatt/internal/live/profile"
	"github.com/evenwatt/evenwatt/internal/live/store"
	"github.com/evenwatt/evenwatt/internal/live/transaction"
	"github.com/evenwatt/evenwatt/internal/model"
)

// The kinds of stored document.
const (
	ChargerKind = "charger"
	peaksKind   = "peaks"
	limitsKind  = "limits"
	// operatorLimitKind is the one limit that format 1 knew. A document of limitsKind replaces it.
	operatorLimitKind = "temporary_limit"
)

// DocumentKinds lists the kinds that Stored.Documents must hold, in the order in which they are restored.
func DocumentKinds() []string {
	return []string{ChargerKind, peaksKind, operatorLimitKind, limitsKind, DimmingKind, vehicleKind, vehicleVisitKind, standingKind, batteryLoadsKind, checkKind}
}

// Stored is what a core carries on from.
type Stored struct {
	Documents []store.Document
	// Minutes are those of the last hour.
	Minutes       []store.Minute
	OpenSessions  []store.Session
	LastSessionID int64
}

// storedLimit is a model.Limit as it is stored.
type storedLimit struct {
	ID           string            `json:"id,omitempty"`
	Source       model.LimitSource `json:"source"`
	From         time.Time         `json:"from"`
	Until        time.Time         `json:"until"`
	Circuit      string            `json:"circuit,omitempty"`
	ChargersOnly bool              `json:"chargers_only,omitempty"`
	MaxKW        float64           `json:"kw"`
}

// aliveAt is the last time that the controller is known to have run, or zero.
func (s *Stored) aliveAt() time.Time {
	if len(s.Minutes) == 0 {
		return time.Time{}
	}
	return s.Minutes[len(s.Minutes)-1].At.Add(time.Minute)
}

type restore struct{ *Stored }

func (e restore) apply(c *Core) error {
	if err := (Reload{c.config.Site}).apply(c); err != nil {
		return err
	}
	c.tally = tally{upTo: c.now, meter: billing.NewMeter(c.tariff)}
	for _, document := range e.Documents {
		if err := c.restoreDocument(document, e.aliveAt()); err != nil {
			return fmt.Errorf("reading the stored %s %q: %w", document.Kind, document.Name, err)
		}
	}
	c.tally.resume(e.Minutes, c.now)
	c.totals.LastSessionID = e.LastSessionID
	for _, record := range e.OpenSessions {
		c.resume(record)
	}
	return nil
}

func (c *Core) restoreDocument(document store.Document, aliveAt time.Time) error {
	decode := func(value any) error { return json.Unmarshal([]byte(document.JSON), value) }
	switch document.Kind {
	case ChargerKind:
		var stored profile.Document
		ch := c.byID[document.Name]
		if err := decode(&stored); err != nil || ch == nil {
			return err
		}
		ch.profiles.Restore(&stored, aliveAt)
		ch.grow()
	case checkKind:
		return c.restoreCheck(c.byID[document.Name], document.JSON)
	case vehicleKind, vehicleVisitKind, standingKind:
		return c.fleet.restore(document)
	case peaksKind:
		var peaks billing.Peaks
		if err := decode(&peaks); err != nil {
			return err
		}
		return c.tally.meter.Restore(peaks)
	case batteryLoadsKind:
		return c.restoreBatteryLoads([]byte(document.JSON))
	case DimmingKind:
		return c.restoreDimming(decode)
	case operatorLimitKind:
		var limit *storedLimit
		if err := decode(&limit); err != nil || limit == nil {
			return err
		}
		limit.Source = model.LimitOperator
		c.limits = &model.Limits{model.Limit(*limit)}
	case limitsKind:
		var limits []storedLimit
		c.limits, c.storedLimitsJSON = &model.Limits{}, document.JSON
		if err := decode(&limits); err != nil {
			return err
		}
		for _, limit := range limits {
			c.putLimit(model.Limit(limit))
		}
	}
	return nil
}

// resume carries on with a session that was running, or ends it if its connector is gone.
func (c *Core) resume(record store.Session) {
	ch := c.byID[record.Charger]
	if ch == nil || ch.connector(record.Connector) == nil {
		record.Ended = model.Later(record.ReadAt, record.Started)
		c.out.Store.Sessions = append(c.out.Store.Sessions, record)
		return
	}
	ch.transactions.Resume(record)
	c.syncSessions(ch)
	s := c.sessions[record.ID]
	if s.EnergyKWh > 0 {
		s.limit.Starts = 1
	}
	// The scheduler keeps a running vehicle running, if it is told which are.
	s.connector.profiles.Resume()
}

// storeSession stores a session if it has changed.
func (c *Core) storeSession(s *transaction.Session) {
	if record, isChanged := s.TakeChange(); isChanged {
		c.out.Store.Sessions = append(c.out.Store.Sessions, record)
	}
}

// storeCharger stores a charger if it has changed.
func (c *Core) storeCharger(ch *charger) {
	if document, isChanged := ch.profiles.TakeChange(); isChanged {
		c.storeDocument(ChargerKind, ch.spec.ID, document, new(string))
	}
}

// storeLimits leaves out a feeder's, which lasts only seconds.
func (c *Core) storeLimits() {
	limits := []storedLimit{}
	for _, limit := range *c.limits {
		if !isFeeders(limit) {
			limits = append(limits, storedLimit(limit))
		}
	}
	c.storeDocument(limitsKind, "site", limits, &c.storedLimitsJSON)
}

// storeDocument stores a value unless its JSON is the same as last, which it then updates.
func (c *Core) storeDocument(kind, name string, value any, last *string) {
	text, err := json.Marshal(value)
	switch {
	case err != nil:
		c.note(slog.LevelError, "a document cannot be stored", "kind", kind, "name", name, "error", err)
	case string(text) != *last:
		*last = string(text)
		c.out.Store.Documents = append(c.out.Store.Documents, store.Document{Kind: kind, Name: name, JSON: *last})
	}
}
