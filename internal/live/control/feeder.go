package control

import (
	"math"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

// Feeder is a site's part in a limit that it shares with other sites. Its powers bound the site's total import.
type Feeder struct {
	// ShareKW is the site's fixed share, which the chargers' safe shares fit.
	ShareKW float64
	// CapKW returns the cap at this instant. It is called under the controller's lock.
	CapKW func() float64
	// No plan lasts longer than Linger, and while all is well no safe share starts within Hold.
	Linger, Hold time.Duration
}

// Demand is what a site tells the feeder. Its powers include the building's.
type Demand struct {
	// EntitledKW is the most that the site may draw within Feeder.Hold, even if the controller dies now. A lowered
	// cap is confirmed once this is under it.
	EntitledKW float64
	// FloorKW is what no cap can shed, and MaxKW the most that the site's own limits allow.
	FloorKW, MaxKW float64
	Vehicles       []Need
}

// Need is a vehicle that still wants energy.
type Need struct {
	EnergyKWh, MinKW, MaxKW float64
	Stay                    time.Duration
}

// checkFeeder notices a loan that has run out, so that a process which was frozen renews no plan under it.
func (c *Controller) checkFeeder() {
	if feeder := c.config.Feeder; feeder != nil {
		if capKW := feeder.CapKW(); capKW < c.feederCapKW {
			c.feederCapKW = capKW
			c.replan()
		}
	}
}

// SetFeederCap puts a cap in force and reports the site's demand, in one step: whatever is sent afterwards either
// fits the cap or has been counted. The controller must have been made with a Feeder.
func (c *Controller) SetFeederCap(capKW float64) Demand {
	// A vehicle that has said nothing, or is overdue, is charged at once. This stay says so.
	const promptStay = 2 * time.Hour
	c.mu.Lock()
	defer c.mu.Unlock()
	h := c.horizonAt(c.Now())
	held := span{h.now, h.now.Add(c.config.Feeder.Hold)}
	baseKW := c.conditions(held).BaseKW
	if capKW != c.feederCapKW {
		c.replan()
	}
	c.feederCapKW = model.Unlimited()
	demand := Demand{EntitledKW: baseKW, FloorKW: baseKW, MaxKW: c.limitKW(held)}
	c.feederCapKW = capKW
	for _, ch := range c.chargers {
		for _, o := range ch.outlets {
			entitledKW := c.entitledKW(o, held)
			demand.EntitledKW += entitledKW
			s := o.session
			if ch.isSilent(h.now) || ch.isUnbounded() || s != nil && !o.isSteerable(h.now) {
				demand.FloorKW += entitledKW
				continue
			}
			demand.FloorKW += ch.holdKW(&h)
			if s == nil || !s.wantsEnergy() {
				continue
			}
			need := Need{s.needKWh() / s.realShare(), ch.electrical.MinKW, ch.electrical.MaxKW, s.Request.Departure.Sub(h.now)}
			if s.reason.Code == model.ReasonVehicleDrawsLess {
				need.MaxKW = max(s.targetKW, ch.lowestKW())
			}
			if math.IsInf(need.EnergyKWh, 1) || need.Stay <= 0 || s.isBoosted() {
				need.EnergyKWh = min(need.EnergyKWh, need.MaxKW*promptStay.Hours())
				need.Stay = time.Duration(need.EnergyKWh / need.MaxKW * float64(time.Hour))
			}
			demand.Vehicles = append(demand.Vehicles, need)
		}
	}
	return demand
}
