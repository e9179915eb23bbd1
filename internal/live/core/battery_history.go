package core

import (
	"encoding/json"
	"time"

	"github.com/evenwatt/evenwatt/internal/billing"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/storage"
)

// batteryLoadsKind is the document that holds the loads which the batteries' rule has learnt from.
const batteryLoadsKind = "battery_loads"

type batteryLoads struct {
	// KW has the mean load without the batteries in each demand window from First on, or null where none was seen.
	First time.Time  `json:"first"`
	KW    []*float64 `json:"kw"`
}

// learn tells the rule and the unaided meter a load that has passed.
func (all *batteries) learn(tariff *model.Tariff, from, to time.Time, kw float64) {
	if all.smart == nil {
		all.smart, all.unaided = &storage.Smart{}, billing.NewMeter(tariff)
	} else if tariff != all.tariff {
		all.unaided.SetTariff(tariff)
	}
	all.tariff, all.toldUntil = tariff, to
	all.smart.Observe(from, to, kw)
	all.unaided.Add(from, to, kw)
}

// tellLoad counts a load as having held since the last call, unless that was long ago.
func (c *Core) tellLoad(kw float64) {
	all := &c.batteries
	from := all.toldUntil
	if gap := c.now.Sub(from); gap < 0 || gap > time.Minute {
		from = c.now
	}
	all.learn(c.tariff, from, c.now, kw)
	if window := c.now.Truncate(model.DemandWindow); from.Before(window) {
		var loads batteryLoads
		loads.First, loads.KW = all.smart.Loads(window)
		c.storeDocument(batteryLoadsKind, "site", loads, new(string))
	}
}

func (c *Core) restoreBatteryLoads(body []byte) error {
	var loads batteryLoads
	if err := json.Unmarshal(body, &loads); err != nil {
		return err
	}
	for w, kw := range loads.KW {
		if from := loads.First.Add(time.Duration(w) * model.DemandWindow); kw != nil && from.Before(c.now) {
			c.batteries.learn(c.tariff, from, from.Add(model.DemandWindow), *kw)
		}
	}
	return nil
}
