package core

import (
	"math"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/billing"
	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/live/safety"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/storage"
)

const (
	// chargeLease is how long a setpoint to charge or rest lasts, unless the horizon is nearer.
	chargeLease = time.Minute
	// setpointRenewal is the longest time between two setpoints.
	setpointRenewal = 20 * time.Second
	// offerSteps is the number of steps in which a battery's power is offered, so that few changes need a new plan.
	offerSteps = 20
)

// batteries is the site's storage. To the guard, a battery that charges is a load like a charger. One that
// discharges raises the limits, but only by what sureDischargeKW gives, and never beyond the horizon.
type batteries struct {
	// list follows site.Batteries.
	site *model.Site
	list []*battery
	// generation counts the changes to any battery's support or offer.
	generation int
	// smart and unaided, the bill without the batteries, are nil until a battery is driven. They have been told the
	// load up to toldUntil.
	smart     *storage.Smart
	unaided   *billing.Meter
	tariff    *model.Tariff
	toldUntil time.Time
}

// checkBatteries brings support and offers up to date, and returns their generation.
func (c *Core) checkBatteries() int {
	all := &c.batteries
	if all.site != c.site {
		all.follow(c.site)
	}
	for _, b := range all.list {
		b.forget(c.now)
		supportKW, offerKW := min(b.neededKW, b.sureDischargeKW(c.now, c.shared.Horizon())), 0.0
		if b.isFresh(c.now) && b.status.KW != nil && !c.now.Before(b.distrustedUntil) {
			lasting := b.usableKWh() * b.spec.OneWay() / (c.config.Slot + c.dischargeLease()).Hours()
			stepKW := b.spec.MaxKW / offerSteps
			offerKW = max(math.Floor((min(lasting, b.mostDischargeKW())-2*b.toleranceKW())/stepKW), 0) * stepKW
		}
		if supportKW != b.supportKW || offerKW != b.offerKW {
			b.supportKW, b.offerKW = supportKW, offerKW
			all.generation++
		}
	}
	return all.generation
}

// follow keeps what is known of the batteries that a new site still has.
func (all *batteries) follow(site *model.Site) {
	list := make([]*battery, len(site.Batteries))
	for i := range list {
		list[i] = &battery{}
		if old := slices.IndexFunc(all.list, func(b *battery) bool { return b.spec.ID == site.Batteries[i].ID }); old >= 0 {
			list[i] = all.list[old]
		}
		list[i].spec = &site.Batteries[i]
	}
	all.site, all.list = site, list
}

// dischargeLease outlasts every loan that is made before the next setpoint has been confirmed.
func (c *Core) dischargeLease() time.Duration { return c.shared.Failsafe + 2*setpointRenewal }

// exportRoomKW is what the i-th battery could export beside solar power and the other batteries.
func (c *Core) exportRoomKW(i int) float64 {
	ledger := c.network.NewLedger()
	ledger.Reset(&grid.Conditions{From: c.now, To: c.now.Add(c.dischargeLease()), BaseKW: min(c.likelyBase().KW, 0)})
	for k, other := range c.batteries.list {
		if k != i {
			ledger.Add(c.network.BatteryOutlet(k), -other.fastestDischargeKW())
		}
	}
	least, _ := ledger.RangeKW(c.network.BatteryOutlet(i))
	return max(-least, 0)
}

func (c *Core) batteryDraws(kw func(*battery) float64) (draws []grid.Draw) {
	for i, b := range c.batteries.list {
		if kw(b) > 0 {
			draws = append(draws, grid.Draw{Outlet: *c.network.BatteryOutlet(i), KW: kw(b)})
		}
	}
	return draws
}

func (c *Core) batterySupport() []grid.Draw {
	return c.batteryDraws(func(b *battery) float64 { return b.supportKW })
}

// offerBatteries lets the scheduler plan with what the batteries could give. It is shown the peaks of the load
// without them: it flattens that, and they shave what is left.
func (c *Core) offerBatteries(r *SolveRequest) {
	r.Support = c.batteryDraws(func(b *battery) float64 { return b.offerKW })
	if unaided := c.batteries.unaided; unaided != nil && c.now.Sub(c.batteries.toldUntil) <= batteryLife {
		r.WindowKWh = unaided.WindowKWh()
		for charge, kw := range unaided.PaidKW() {
			if charge < len(r.PeaksKW) {
				r.PeaksKW[charge] = max(r.PeaksKW[charge], kw)
			}
		}
	}
}

// bookBatteries gives them the guard's places from first on.
func (c *Core) bookBatteries(first int) {
	for i, b := range c.batteries.list {
		bound := func(span safety.Span) float64 { return b.boundKW(span, c.shared.Horizon()) }
		c.outbox.isRoomFreed = c.shared.Guard.Book(first+i, c.network.BatteryOutlet(i), bound) || c.outbox.isRoomFreed
	}
}

// addBatteries puts the range of those behind a circuit beside the chargers'.
func (c *Core) addBatteries(circuit string, least, most *load) {
	for i, b := range c.batteries.list {
		if !c.network.Feeds(circuit, c.network.BatteryOutlet(i)) {
			continue
		}
		lowKW, highKW := b.drawRange(c.now)
		least.kw, most.kw = least.kw+lowKW, most.kw+highKW
		least.add(c.network.BatteryOutlet(i), lowKW)
		most.add(c.network.BatteryOutlet(i), highKW)
	}
}

func (c *Core) batteriesKW() (kw float64) {
	for _, b := range c.batteries.list {
		kw += b.likelyKW(c.now)
	}
	return kw
}
