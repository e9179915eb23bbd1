package core

import (
	"math"
	"time"

	"github.com/evenwatt/evenwatt/internal/grid"
	link "github.com/evenwatt/evenwatt/internal/link/battery"
	"github.com/evenwatt/evenwatt/internal/storage"
)

// steerBattery returns the setpoint that the i-th battery is to be given now, if any.
func (c *Core) steerBattery(i int) *link.Setpoint {
	b, outlet, ledger := c.batteries.list[i], c.network.BatteryOutlet(i), c.claimedLedger()
	b.exportKW = c.exportRoomKW(i)
	c.divideNeededDischarge(ledger)
	o := c.observeStorage()
	kw := storage.Dispatch(c.network, c.batteries.smart, &o, c.claimedLedger())[i]

	for k, other := range c.batteries.list {
		if k != i {
			ledger.Add(c.network.BatteryOutlet(k), other.boundKW(c.shared.Near(), c.shared.Horizon()))
		}
	}
	roomKW, _ := ledger.HeadroomKW(outlet)
	mostKW := roomKW
	if b.neededKW > 0 {
		// It is asked for a little more, since only what it is measured to give counts.
		mostKW = -b.neededKW - b.toleranceKW()
	}
	leastKW := -min(b.mostDischargeKW(), b.usableKWh()*b.spec.OneWay()/c.dischargeLease().Hours())
	return c.order(b, max(min(kw, mostKW), leastKW), leastKW, mostKW)
}

// order keeps the last setpoint while that is near the wanted one and within the bounds, and renews it in time.
func (c *Core) order(b *battery, kw, leastKW, mostKW float64) *link.Setpoint {
	since := c.now
	if len(b.orders) > 0 {
		last := &b.orders[len(b.orders)-1]
		isKept := math.Abs(kw-last.kw) < b.toleranceKW()/2 && last.kw >= leastKW && last.kw <= max(mostKW, kw) && (kw != 0 || last.kw == 0)
		if isKept && c.now.Sub(b.orderedAt) < min(setpointRenewal, last.until.Sub(b.orderedAt)/3) {
			return nil
		}
		if isKept {
			kw, since = last.kw, last.from
		}
	}
	lasts := c.dischargeLease()
	if kw >= 0 {
		lasts = min(chargeLease, c.shared.Horizon().Sub(c.now)-batterySettling).Truncate(time.Second)
	}
	// The battery's timer starts a little later than ours: charging is counted for longer, and discharge is not.
	until := c.now.Add(lasts)
	if kw > 0 {
		until = until.Add(batterySettling)
	}
	b.orders, b.orderedAt = append(b.orders, lease{kw, since, until}), c.now
	return &link.Setpoint{KW: kw, Lease: lasts}
}

// claimedLedger holds the building, and each charger at what it may draw or is about to be allowed, whichever is more.
func (c *Core) claimedLedger() *grid.Ledger {
	near, ledger := c.shared.Near(), c.network.NewLedger()
	conditions := c.conditions(near)
	conditions.Support = nil
	ledger.Reset(&conditions)
	for _, ch := range c.chargers {
		allKW, oneKW := ch.profiles.BoundKW(near), ch.profiles.OnePhaseBoundKW(near)
		for _, cn := range ch.connectors {
			s := cn.session
			if s == nil || !s.limit.HasTarget {
				continue
			}
			if cn.profiles.IsOnePhase() {
				oneKW += max(s.limit.TargetKW/float64(ch.profiles.Outlet.Phases)-cn.profiles.OnePhaseBoundKW(near), 0)
			} else {
				allKW += max(s.limit.TargetKW-cn.profiles.BoundKW(near), 0)
			}
		}
		ledger.Add(&ch.profiles.Outlet, allKW)
		if ch.profiles.OnePhase.Phases != ch.profiles.Outlet.Phases {
			ledger.Add(&ch.profiles.OnePhase, oneKW)
		}
	}
	return ledger
}

// divideNeededDischarge gives the batteries, in order, the discharge that brings a ledger within its limits. It
// rises at once, but falls only by a margin, since each change has the guard made anew.
func (c *Core) divideNeededDischarge(ledger *grid.Ledger) {
	for i, b := range c.batteries.list {
		outlet := c.network.BatteryOutlet(i)
		kw := ledger.SupportNeededKW(outlet)
		if !b.isFresh(c.now) || c.now.Before(b.distrustedUntil) || kw < toleranceKW {
			kw = 0
		}
		kw = min(kw, max(b.offerKW, b.supportKW))
		if kw > b.neededKW || kw < b.neededKW-b.toleranceKW() || kw == 0 {
			b.neededKW = kw
		}
		ledger.Add(outlet, -b.neededKW)
	}
}

// observeStorage also tells the batteries' rule what the load has been.
func (c *Core) observeStorage() storage.Observation {
	o := storage.Observation{From: c.now, To: c.now.Add(chargeLease), Tariff: c.tariff, PaidKW: c.tally.meter.PaidKW(), WindowKWh: c.tally.meter.WindowKWh()}
	for _, ch := range c.chargers {
		for _, cn := range ch.connectors {
			o.ChargingKW += cn.likelyKW(c.now)
			if s := cn.session; s != nil && s.wantsEnergy() && !math.IsInf(s.needKWh(), 1) {
				o.NeedKWh += s.needKWh()
			}
		}
	}
	o.LoadKW = c.likelyBase().KW + o.ChargingKW
	for _, b := range c.batteries.list {
		o.StoredKWh = append(o.StoredKWh, b.storedKWh(c.now))
	}
	c.tellLoad(o.LoadKW)
	return o
}
