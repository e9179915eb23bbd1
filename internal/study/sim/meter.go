package sim

import (
	"math"
	"time"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
)

// meter is the utility's meter at the grid connection. It must be told of all time, in order.
type meter struct {
	tariff *model.Tariff
	// The running demand window began at window, and has seen windowKWh of net import.
	window    time.Time
	windowKWh float64
	// peaksKW is the running month's peak for each demand charge.
	month   int
	peaksKW []float64

	energyCost, demandCost, peakKW float64
}

func newMeter(tariff *model.Tariff) *meter {
	return &meter{tariff: tariff, peaksKW: make([]float64, len(tariff.DemandCharges))}
}

// add books a net import over a span that lies within one demand window.
func (m *meter) add(at time.Time, kwh, pricePerKWh float64) {
	m.moveTo(at)
	m.windowKWh += kwh
	if kwh < 0 {
		pricePerKWh = m.tariff.ExportPerKWh
	}
	m.energyCost += kwh * pricePerKWh
}

// moveTo closes the running window, and perhaps the month, unless it holds the given time.
func (m *meter) moveTo(at time.Time) {
	window := at.Truncate(model.DemandWindow)
	if window.Equal(m.window) {
		return
	}
	m.closeWindow()
	m.window = window
	if month := m.tariff.Month(window); month != m.month {
		m.month = month
		clear(m.peaksKW)
	}
}

func (m *meter) closeWindow() {
	kw := m.windowKWh / model.DemandWindow.Hours()
	m.windowKWh, m.peakKW = 0, max(m.peakKW, kw)
	for i := range m.peaksKW {
		if charge := &m.tariff.DemandCharges[i]; kw > m.peaksKW[i] && charge.Applies(m.tariff.Local(m.window)) {
			m.demandCost += (kw - m.peaksKW[i]) * charge.PricePerKW
			m.peaksKW[i] = kw
		}
	}
}

// books keeps the site's accounts with and without charging.
type books struct {
	scenario       *Scenario
	site, building *meter
	// until is how far the meters have been told.
	until time.Time
	log   []Slot
	// highestKW is the site's highest import at any time.
	highestKW float64
	bounds    []float64
}

func newBooks(scenario *Scenario) *books {
	first, _ := model.Span(scenario.Sessions)
	return &books{
		scenario: scenario, until: first.Truncate(model.DemandWindow),
		site: newMeter(scenario.Tariff), building: newMeter(scenario.Tariff),
		bounds: make([]float64, len(scenario.Network.Rows())),
	}
}

// idleUntil passes time in which nothing charges.
func (b *books) idleUntil(to time.Time) {
	if site := b.scenario.Network.Site(); len(site.BuildingKW)+len(site.SolarKW) > 0 {
		b.meterUntil(to, 0)
	}
	b.until = model.Later(b.until, to)
	b.site.moveTo(b.until)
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
		hours, price := b.until.Sub(from).Hours(), b.scenario.Tariff.MeanPrice(from, b.until)
		baseKW := b.scenario.Network.Site().BaseKW(from, b.until)
		b.site.add(from, (baseKW+chargingKW)*hours, price)
		b.highestKW = max(b.highestKW, baseKW+chargingKW)
		b.building.add(from, baseKW*hours, price)
	}
}

func (b *books) connectionKW(from, to time.Time) float64 {
	network, site := b.scenario.Network, b.scenario.Network.Site()
	rootsKW, hasRoots := 0.0, false
	for i := range site.Circuits {
		if c := &site.Circuits[i]; c.Parent == "" {
			rating := c.LowestRating(site.Local(from), site.Local(to))
			rootsKW, hasRoots = rootsKW+min(rating.MaxKW, rating.MaxAmps*site.LineVoltage*math.Sqrt(3)/1000), true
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
	b.site.closeWindow()
	b.building.closeWindow()
	result.EnergyCost = b.site.energyCost - b.building.energyCost
	result.DemandCost = b.site.demandCost - b.building.demandCost
	result.Bill = result.EnergyCost + result.DemandCost
	result.BuildingBill = b.building.energyCost + b.building.demandCost
	result.PeakKW, result.HighestKW, result.Slots = b.site.peakKW, b.highestKW, b.log
}
