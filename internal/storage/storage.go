// Package storage decides when a site's batteries charge and discharge, without knowing the future. It works around
// the scheduler: before a decision it says how much the vehicles may count on, and after it the batteries answer the
// load. Simulation and live control share it.
package storage

import (
	"math"
	"time"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
)

// Observation is everything that the batteries' power may rest on. It holds from From to To.
type Observation struct {
	From, To time.Time
	Tariff   *model.Tariff
	// PaidKW and WindowKWh are as billing.Meter gives them, for the import at the grid connection.
	PaidKW    []float64
	WindowKWh float64
	// LoadKW is the site's load without the batteries, of which ChargingKW is the vehicles'.
	LoadKW, ChargingKW float64
	// NeedKWh is what the vehicles present are known to want still.
	NeedKWh float64
	// StoredKWh is the energy in each battery. One that is out of service has NaN.
	StoredKWh []float64
}

func (o *Observation) hours() float64 { return o.To.Sub(o.From).Hours() }

// KnownNeedKWh adds up the needs that are known.
func KnownNeedKWh(vehicles []policy.Vehicle) (kWh float64) {
	for i := range vehicles {
		if need := vehicles[i].NeedKWh; !math.IsInf(need, 1) {
			kWh += need
		}
	}
	return kWh
}

// Rule says what the batteries should draw together, in kW, negative to discharge. Dispatch holds it to what is possible.
type Rule interface {
	TargetKW(o *Observation, bank *Bank) float64
}

// Bank is the batteries in service, taken as one.
type Bank struct {
	// UsableKWh is the energy above their floors, and CapacityKWh the most that this can be.
	UsableKWh, CapacityKWh float64
	MaxKW                  float64
	// OneWay and WearPerKWh are means, weighted by capacity.
	OneWay, WearPerKWh float64
	// ImportLimitKW is the most that the site can import, as far as the batteries' circuits show.
	ImportLimitKW float64
}

// rangeKW is what a battery can give and take for some hours.
func rangeKW(b *model.Battery, storedKWh, hours float64) (dischargeKW, chargeKW float64) {
	if math.IsNaN(storedKWh) {
		return 0, 0
	}
	return min(max(storedKWh-b.MinSoC*b.CapacityKWh, 0)*b.OneWay()/hours, b.MaxKW), min(max(b.CapacityKWh-storedKWh, 0)/b.OneWay()/hours, b.MaxKW)
}

// Support is what each battery could give throughout a span. It belongs in grid.Conditions.
func Support(network *grid.Network, storedKWh []float64, span time.Duration) []grid.Draw {
	support := make([]grid.Draw, len(storedKWh))
	for i := range support {
		kw, _ := rangeKW(&network.Site().Batteries[i], storedKWh[i], span.Hours())
		support[i] = grid.Draw{Outlet: *network.BatteryOutlet(i), KW: kw}
	}
	return support
}

// Dispatch returns each battery's power, and adds it to the ledger, which must hold the site's other loads and no
// support. Limits come first: a battery relieves an overloaded circuit whatever the rule wants, and never overloads one.
func Dispatch(network *grid.Network, rule Rule, o *Observation, ledger *grid.Ledger) []float64 {
	batteries := network.Site().Batteries
	kw, least, most := make([]float64, len(batteries)), make([]float64, len(batteries)), make([]float64, len(batteries))
	for i := range batteries {
		dischargeKW, chargeKW := rangeKW(&batteries[i], o.StoredKWh[i], o.hours())
		least[i], most[i] = -dischargeKW, chargeKW
	}
	bank := newBank(network, o, ledger)
	leftKW := 0.0
	if bank.CapacityKWh > 0 {
		leftKW = rule.TargetKW(o, &bank)
	}
	move := func(i int, wantedKW float64) {
		outlet := network.BatteryOutlet(i)
		lowest, highest := ledger.RangeKW(outlet)
		// Solar power that overloads a circuit is no reason to charge, nor may relieving one line overload another.
		stepKW := max(min(wantedKW, highest), min(lowest, 0))
		stepKW = min(max(kw[i]+stepKW, least[i]), most[i]) - kw[i]
		ledger.Add(outlet, stepKW)
		kw[i] += stepKW
		leftKW -= stepKW
	}
	for i := range batteries {
		move(i, 0)
	}
	// Shares in proportion to energy, or to room, let the batteries run out together. What one cannot take, others do.
	targetKW := leftKW
	for i := range batteries {
		move(i, targetKW*bank.share(&batteries[i], o.StoredKWh[i], targetKW))
	}
	for i := range batteries {
		move(i, leftKW)
	}
	return kw
}

func usableKWh(b *model.Battery, storedKWh float64) (usable, capacity float64) {
	if math.IsNaN(storedKWh) {
		return 0, 0
	}
	capacity = (1 - b.MinSoC) * b.CapacityKWh
	return min(max(storedKWh-b.MinSoC*b.CapacityKWh, 0), capacity), capacity
}

func newBank(network *grid.Network, o *Observation, ledger *grid.Ledger) Bank {
	bank := Bank{ImportLimitKW: math.Inf(-1)}
	for i := range o.StoredKWh {
		b := &network.Site().Batteries[i]
		usable, capacity := usableKWh(b, o.StoredKWh[i])
		if capacity == 0 {
			continue
		}
		_, headroomKW := ledger.RangeKW(network.BatteryOutlet(i))
		bank.ImportLimitKW = max(bank.ImportLimitKW, o.LoadKW+headroomKW)
		bank.UsableKWh += usable
		bank.CapacityKWh += capacity
		bank.MaxKW += b.MaxKW
		bank.OneWay += capacity * b.OneWay()
		bank.WearPerKWh += capacity * b.WearPerKWh
	}
	bank.OneWay /= bank.CapacityKWh
	bank.WearPerKWh /= bank.CapacityKWh
	return bank
}

// share is a battery's part of the bank's room where the target is to charge, and else of its energy.
func (bank *Bank) share(b *model.Battery, storedKWh, targetKW float64) float64 {
	own, capacity := usableKWh(b, storedKWh)
	all := bank.UsableKWh
	if targetKW > 0 {
		own, all = capacity-own, bank.CapacityKWh-all
	}
	if all <= 0 {
		return 0
	}
	return own / all
}

// paidKW is the import up to which a window that begins at the given time raises no demand charge.
func (o *Observation) paidKW(window time.Time) float64 {
	kw := model.Unlimited()
	for i := range o.Tariff.DemandCharges {
		if charge := &o.Tariff.DemandCharges[i]; charge.PricePerKW > 0 && o.Tariff.Counts(charge, window) {
			paid := charge.FreeKW
			if i < len(o.PaidKW) {
				paid = max(paid, o.PaidKW[i])
			}
			kw = min(kw, paid)
		}
	}
	return kw
}

// importUpTo is the import, from now on, with which the present demand window ends at a mean of levelKW.
func (o *Observation) importUpTo(levelKW float64) float64 {
	end := o.From.Truncate(model.DemandWindow).Add(model.DemandWindow)
	kw := (levelKW*model.DemandWindow.Hours() - o.WindowKWh) / end.Sub(o.From).Hours()
	if o.To.After(end) {
		return min(kw, levelKW)
	}
	return kw
}

// PeakShaving is the plain rule of a battery's own controller. It discharges to hold the import at the month's peak
// so far and charges whenever the import is below that, so the peak rises only when it is empty or too weak. Without
// a demand charge it serves the limits alone. It ignores prices.
type PeakShaving struct{}

// TargetKW implements Rule.
func (PeakShaving) TargetKW(o *Observation, bank *Bank) float64 {
	return min(max(o.importUpTo(o.paidKW(o.From.Truncate(model.DemandWindow))), 0)-o.LoadKW, bank.MaxKW)
}
