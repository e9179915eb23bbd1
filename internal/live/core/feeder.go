package core

import (
	"math"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/live/safety"
	"github.com/evenwatt/evenwatt/internal/model"
)

// Feeder is a site's part in a limit that it shares with other sites. Its powers bound the site's total import.
type Feeder struct {
	// ShareKW is the site's fixed share, which the chargers' safe shares fit.
	ShareKW float64
	// Other sites count on two things: no limit above a safe share outlives the controller by more than Linger,
	// and no waiting charger takes up its safe share within Hold.
	Linger, Hold time.Duration
}

// SetFeederCap is what the feeder allows the site now.
type SetFeederCap struct {
	KW float64
	// OnlyIfLower is for noticing a lease that has run out.
	OnlyIfLower bool
}

func (e SetFeederCap) apply(c *Core) error {
	c.out.IsChanged = false
	if i := slices.IndexFunc(*c.limits, isFeeders); i < 0 || !e.OnlyIfLower || e.KW < (*c.limits)[i].MaxKW {
		c.putLimit(model.Limit{Source: model.LimitFeeder, MaxKW: e.KW})
	}
	return nil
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

// Demand describes a site that has a Feeder, as of the last step.
func (c *Core) Demand() Demand {
	held := safety.Span{From: c.now, To: c.now.Add(c.config.Feeder.Hold)}
	baseKW := c.conditions(held).BaseKW
	demand := Demand{EntitledKW: baseKW, FloorKW: baseKW, MaxKW: c.limitKW(held, slices.DeleteFunc(slices.Clone(*c.limits), isFeeders))}
	for _, ch := range c.chargers {
		for _, cn := range ch.connectors {
			s, boundKW := cn.session, cn.profiles.BoundKW(held)+cn.profiles.OnePhaseBoundKW(held)
			demand.EntitledKW += boundKW
			if cn.isUnreliable() {
				demand.FloorKW += boundKW
				continue
			}
			demand.FloorKW += cn.profiles.FloorKW()
			if cn.isSteerable() && s.wantsEnergy() {
				demand.Vehicles = append(demand.Vehicles, s.need(c.now))
			}
		}
	}
	return demand
}

func (s *session) need(now time.Time) Need {
	// A vehicle that has said nothing, or is overdue, is charged at once. This stay says so.
	const promptStay = 2 * time.Hour
	outlet := &s.profiles().Outlet
	need := Need{s.needKWh() / s.drawFraction(), outlet.MinKW, outlet.MaxKW, s.Request.Departure.Sub(now)}
	if s.reason.Code == model.ReasonVehicleDrawsLess {
		need.MaxKW = max(s.limit.TargetKW, s.profiles().LowestKW())
	}
	if math.IsInf(need.EnergyKWh, 1) || need.Stay <= 0 || s.isBoosted() {
		need.EnergyKWh = min(need.EnergyKWh, need.MaxKW*promptStay.Hours())
		need.Stay = time.Duration(need.EnergyKWh / need.MaxKW * float64(time.Hour))
	}
	return need
}
