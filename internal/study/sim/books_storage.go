package sim

import (
	"time"

	"github.com/evenwatt/evenwatt/internal/billing"
	"github.com/evenwatt/evenwatt/internal/model"
)

// Storage sums up what the site's batteries did, and the vehicles that discharged.
type Storage struct {
	// ChargedKWh and DischargedKWh are measured at the site's side of the batteries.
	ChargedKWh, DischargedKWh float64
	// Cycles is the energy taken from the cells, in capacities.
	Cycles   float64
	WearCost float64
	// RefillCost is part of the bill: what it would cost, at the last day's lowest price, to leave the batteries as
	// full as they began. It is negative where they end fuller.
	RefillCost float64
	// Earned is the bill that the same charging would have had without the batteries, less the bill and their wear.
	Earned float64
	// VehiclesKWh is what vehicles gave to the site, and VehiclesWearCost what their owners are paid for that.
	VehiclesKWh, VehiclesWearCost float64
}

// BatteryRow is the mean power that a battery drew over a span. It is negative for discharge.
type BatteryRow struct {
	ID         string
	Start, End time.Time
	KW         float64
}

// storageBooks is the part of the books that follows the batteries.
type storageBooks struct {
	// unaided has the site's bill without the batteries. Where there are none, it is the site's own meter.
	unaided   *billing.Meter
	storedKWh []float64
	// batteryKW is their total during the span that is being booked.
	batteryKW   float64
	storage     Storage
	batteryRows []BatteryRow
	keepsRows   bool
}

func (b *books) openStorage(tariff *model.Tariff) {
	b.unaided, b.keepsRows = b.site, !b.scenario.SkipSchedule
	for _, battery := range b.scenario.Network.Site().Batteries {
		b.unaided, b.storedKWh = billing.NewMeter(tariff), append(b.storedKWh, battery.StartSoC*battery.CapacityKWh)
	}
}

// chargeAndStore books the vehicles' total, and each battery's power, over a span within one slot.
func (b *books) chargeAndStore(from, to time.Time, chargingKW float64, batteryKW []float64) {
	b.idleUntil(from)
	hours, storedKWh := to.Sub(from).Hours(), 0.0
	for i, kw := range batteryKW {
		battery := &b.scenario.Network.Site().Batteries[i]
		b.batteryKW += kw
		b.storedKWh[i] += battery.StoredKW(kw) * hours
		storedKWh += b.storedKWh[i]
		b.storage.ChargedKWh += max(kw, 0) * hours
		b.storage.DischargedKWh -= min(kw, 0) * hours
		b.storage.WearCost -= min(kw, 0) * hours * battery.WearPerKWh
		b.storage.Cycles -= min(battery.StoredKW(kw), 0) * hours
		if b.keepsRows && max(kw, -kw) >= tinyKW {
			b.batteryRows = append(b.batteryRows, BatteryRow{battery.ID, from, to, kw})
		}
	}
	b.charge(from, to, chargingKW)
	if !b.scenario.SkipSchedule {
		slot := &b.log[len(b.log)-1]
		slot.BatteryKW += b.batteryKW * hours / b.scenario.Slot.Hours()
		slot.StoredKWh = storedKWh
	}
	b.batteryKW = 0
}

// giveBack books energy that a vehicle gave to the site.
func (b *books) giveBack(kWh float64) {
	b.storage.VehiclesKWh += kWh
	b.storage.VehiclesWearCost += kWh * b.scenario.Network.Site().VehicleDischargeTerms().WearPerKWh
}

// closeStorage follows close. Without the refill, a run could gain by leaving the batteries empty.
func (b *books) closeStorage(result *Result) {
	if len(b.storedKWh) > 0 {
		price, capacityKWh := model.Unlimited(), 0.0
		for at := b.until.Add(-24 * time.Hour); at.Before(b.until); at = at.Add(model.DemandWindow) {
			price = min(price, b.scenario.Tariff.MeanPrice(at, at.Add(model.DemandWindow)))
		}
		for i, battery := range b.scenario.Network.Site().Batteries {
			b.storage.RefillCost += (battery.StartSoC*battery.CapacityKWh - b.storedKWh[i]) / battery.OneWay() * max(price, 0)
			capacityKWh += battery.CapacityKWh
		}
		b.storage.Cycles /= capacityKWh
		result.EnergyCost += b.storage.RefillCost
		result.Bill += b.storage.RefillCost
		b.storage.Earned = billing.Total(b.bills(b.unaided)).Cost() - result.BuildingBill - result.Bill - b.storage.WearCost
	}
	result.Storage, result.BatterySchedule = b.storage, b.batteryRows
}
