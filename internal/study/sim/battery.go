package sim

import (
	"context"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/plan"
	"github.com/evenwatt/evenwatt/internal/policy"
	"github.com/evenwatt/evenwatt/internal/storage"
)

// batteryRule is the rule that goes with a policy. Hindsight replaces it with its plan.
func batteryRule(name string) storage.Rule {
	if name == policy.Smart {
		return &storage.Smart{}
	}
	return storage.PeakShaving{}
}

// offerSupport tells the scheduler how far the batteries let it go beyond the limits.
func (r *run) offerSupport() {
	o := &r.observation
	if len(r.books.storedKWh) == 0 {
		return
	}
	o.Support = storage.Support(r.scenario.Network, r.books.storedKWh, o.To.Sub(o.From))
	if replay, planned := r.batteryRule.(*batteryReplay); planned {
		for b := range o.Support {
			o.Support[b].KW = min(o.Support[b].KW, max(-replay.best.BatteryKW(b)[replay.best.Frame.Slot(o.From)], 0))
		}
	}
}

// runBatteries lets the batteries answer the load that the ledger holds, and returns their power.
func (r *run) runBatteries(from, to time.Time, baseKW, chargingKW float64) []float64 {
	if len(r.books.storedKWh) == 0 {
		return nil
	}
	o := r.storageObservation(from, to, baseKW, chargingKW)
	kw := storage.Dispatch(r.scenario.Network, r.batteryRule, &o, r.ledger)
	if smart, learns := r.batteryRule.(*storage.Smart); learns {
		smart.Observe(from, to, o.LoadKW)
	}
	return kw
}

func (r *run) storageObservation(from, to time.Time, baseKW, chargingKW float64) storage.Observation {
	return storage.Observation{
		From: from, To: to, Tariff: r.observation.Tariff, PaidKW: r.books.site.PaidKW(), WindowKWh: r.books.site.WindowKWh(),
		LoadKW: baseKW + chargingKW, ChargingKW: chargingKW, StoredKWh: r.books.storedKWh, NeedKWh: storage.KnownNeedKWh(r.observation.Vehicles),
	}
}

// idleBatteries runs the batteries, if there are any, while no vehicle is present.
func (r *run) idleBatteries(ctx context.Context, from, until time.Time) error {
	if len(r.books.storedKWh) == 0 || from.IsZero() {
		return nil
	}
	for from.Before(until) && ctx.Err() == nil {
		r.books.idleUntil(from)
		to := model.Earlier(r.observe(from, from.Truncate(r.scenario.Slot).Add(r.scenario.Slot)), until)
		r.ledger.Reset(&r.observation.Conditions)
		r.books.chargeAndStore(from, to, 0, r.runBatteries(from, to, r.observation.BaseKW, 0))
		from = to
	}
	return ctx.Err()
}

// batteryReplay is the rule that follows a finished plan. It steers for the planned state of charge, but never lets
// the import rise above the planned peak for that.
type batteryReplay struct {
	best *plan.Result
	// plannedKWh is the energy in all batteries at each edge of the plan. underPeakKW is for vehicles and batteries.
	plannedKWh, underPeakKW []float64
}

func newBatteryReplay(best *plan.Result, batteries []model.Battery) *batteryReplay {
	p := &batteryReplay{best, make([]float64, len(best.Frame.Edges)), underPeakKW(best.Solution)}
	for b := range batteries {
		kWh := batteries[b].StartSoC * batteries[b].CapacityKWh
		p.plannedKWh[0] += kWh
		for t, kw := range best.BatteryKW(b) {
			kWh += batteries[b].StoredKW(kw) * best.Frame.Grid.Hours[t]
			p.plannedKWh[t+1] += kWh
		}
	}
	return p
}

func (p *batteryReplay) TargetKW(o *storage.Observation, bank *storage.Bank) float64 {
	frame := p.best.Frame
	first, last := frame.Slot(o.From), frame.Slot(o.To.Add(-1))
	done := o.To.Sub(frame.Edges[last]).Hours() / frame.Grid.Hours[last]
	changeKWh := p.plannedKWh[last] + done*(p.plannedKWh[last+1]-p.plannedKWh[last])
	for _, kWh := range o.StoredKWh {
		changeKWh -= kWh
	}
	kw := changeKWh / o.To.Sub(o.From).Hours()
	return min(max(kw/bank.OneWay, kw*bank.OneWay), p.underPeakKW[first]-o.ChargingKW)
}
