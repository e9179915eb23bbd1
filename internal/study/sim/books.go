package sim

import (
	"time"

	"github.com/evenwatt/evenwatt/internal/billing"
	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
)

// books keeps the site's accounts with and without charging.
type books struct {
	scenario       *Scenario
	site, building *billing.Meter
	// until is how far the meters have been told.
	until time.Time
	log   []Slot
	// highestKW is the site's highest import at any time.
	highestKW float64
	bounds    []float64
	storageBooks
}

func newBooks(scenario *Scenario) *books {
	first, _ := model.Span(scenario.Sessions)
	tariff := scenario.Tariff.ForSessions(scenario.Sessions)
	b := &books{
		scenario: scenario, until: first.Truncate(model.DemandWindow),
		site: billing.NewMeter(tariff), building: billing.NewMeter(tariff),
		bounds: make([]float64, len(scenario.Network.Rows())),
	}
	b.openStorage(tariff)
	return b
}

// beginBy opens the books in time for a plan's first slot, which may begin before the first arrival's window.
func (b *books) beginBy(at time.Time) {
	b.until = model.Earlier(b.until, at.Truncate(model.DemandWindow))
}

// idleUntil passes time in which nothing charges.
func (b *books) idleUntil(to time.Time) {
	if site := b.scenario.Network.Site(); len(site.BuildingKW)+len(site.SolarKW) > 0 {
		b.meterUntil(to, 0)
	}
	b.until = model.Later(b.until, to)
	b.site.MoveTo(b.until)
	b.unaided.MoveTo(b.until)
}

// charge books the vehicles' total over a span within one slot.
func (b *books) charge(from, to time.Time, kw float64) {
	b.idleUntil(from)
	b.meterUntil(to, kw)
	if b.scenario.SkipSchedule {
		return
	}
	if len(b.log) == 0 || !from.Before(b.log[len(b.log)-1].End) {
		start, site := from.Truncate(b.scenario.Slot), b.scenario.Network.Site()
		end := start.Add(b.scenario.Slot)
		b.log = append(b.log, Slot{
			Start: start, End: end, BaseKW: site.BaseKW(start, end),
			PricePerKWh: b.scenario.Tariff.MeanPrice(start, end), LimitKW: b.connectionKW(start, end),
		})
	}
	b.log[len(b.log)-1].ChargingKW += kw * to.Sub(from).Hours() / b.scenario.Slot.Hours()
}

func (b *books) meterUntil(to time.Time, chargingKW float64) {
	for b.until.Before(to) {
		from := b.until
		b.until = model.Earlier(from.Truncate(model.DemandWindow).Add(model.DemandWindow), to)
		baseKW := b.scenario.Network.Site().BaseKW(from, b.until)
		b.site.Add(from, b.until, baseKW+chargingKW+b.batteryKW)
		if b.unaided != b.site {
			b.unaided.Add(from, b.until, baseKW+chargingKW)
		}
		b.highestKW = max(b.highestKW, baseKW+chargingKW+b.batteryKW)
		b.building.Add(from, b.until, baseKW)
	}
}

func (b *books) connectionKW(from, to time.Time) float64 {
	network, site := b.scenario.Network, b.scenario.Network.Site()
	rootsKW, hasRoots := 0.0, false
	for i := range site.Circuits {
		if c := &site.Circuits[i]; c.Parent == "" {
			rating := c.LowestRating(site.Local(from), site.Local(to))
			rootsKW, hasRoots = rootsKW+site.MaxImportKW(rating), true
		}
	}
	network.Bounds(&grid.Conditions{From: from, To: to}, b.bounds)
	if !hasRoots {
		return b.bounds[grid.TotalRow]
	}
	return min(rootsKW, b.bounds[grid.TotalRow])
}

// close ends the accounts with the last departure, and writes them into a result.
func (b *books) close(result *Result) {
	if _, last := model.Span(b.scenario.Sessions); !last.IsZero() {
		b.idleUntil(last.Add(model.DemandWindow - 1).Truncate(model.DemandWindow))
	}
	result.Months, result.BuildingMonths = b.bills(b.site), b.bills(b.building)
	site, building := billing.Total(result.Months), billing.Total(result.BuildingMonths)
	result.EnergyCost = site.EnergyCost - building.EnergyCost
	result.DemandCost = site.DemandCost - building.DemandCost
	result.Bill, result.BuildingBill = result.EnergyCost+result.DemandCost, building.Cost()
	result.PeakKW, result.HighestKW, result.Slots = site.PeakKW, b.highestKW, b.log
	b.closeStorage(result)
}

func (b *books) bills(meter *billing.Meter) []billing.Bill {
	meter.MoveTo(b.until.Add(model.DemandWindow))
	return meter.Bills()
}
