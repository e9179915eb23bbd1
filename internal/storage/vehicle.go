package storage

import (
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

// refillShare of the power that a vehicle could have later is counted on, since others will arrive.
const refillShare = 0.5

// Vehicle is one that allows discharge, and is not charging now.
type Vehicle struct {
	// Due is when it must be full.
	Due time.Time
	// NeedKWh is what it still wants, and UsableKWh what it holds above its floor.
	NeedKWh, UsableKWh    float64
	ChargeKW, DischargeKW float64
	// RoomKW is its part of what the circuits leave for vehicles, and Among the number that share them.
	RoomKW float64
	Among  int
}

// Trader discharges vehicles in dear hours, as far as cheaper ones before their departure can surely refill them
// without raising a demand charge. Its zero value is ready for use.
type Trader struct {
	ahead prices
	value value
}

// TargetKW is the power that a vehicle should give to the site now: 0 or more.
func (t *Trader) TargetKW(o *Observation, v *Vehicle, terms model.DischargeTerms) float64 {
	t.ahead.update(o)
	c, capacityKWh := cycling{0, 0, 1, terms.RoundTrip, terms.WearPerKWh}, v.UsableKWh+v.NeedKWh
	t.value.pieces = append(t.value.pieces[:0], piece{capacityKWh, model.Unlimited()})
	for w := min(int(v.Due.Sub(t.ahead.window)/model.DemandWindow), horizon) - 1; w > 0; w-- {
		if t.ahead.window.Add(time.Duration(w) * model.DemandWindow).Before(o.To) {
			break
		}
		underPeakKW := (t.ahead.paidKW[w] - max(o.LoadKW-o.ChargingKW, 0)) / float64(v.Among)
		c.chargeKW = refillShare * max(min(v.ChargeKW, v.RoomKW, underPeakKW), 0)
		later := market{hours: windowHours, importPrice: t.ahead.price[w], capKW: model.Unlimited()}
		options := later.options(&c)
		t.value.before(&options, capacityKWh)
	}
	c.chargeKW, c.dischargeKW = 0, v.DischargeKW
	now := market{o.hours(), o.Tariff.MeanPrice(o.From, o.To), o.Tariff.ExportPerKWh, o.LoadKW, 0}
	options := now.options(&c)
	return -c.kw(t.value.best(&options, v.UsableKWh), o.hours())
}
