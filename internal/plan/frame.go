// Package plan states a site, a tariff and some stays as a problem for the engine, and reads its answer.
package plan

import (
	"errors"
	"fmt"
	"slices"
	"sort"
	"time"

	"github.com/evenwatt/evenwatt/internal/admm"
	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
)

// Limits on a plan's size: ten years of 5-minute slots, or one year on a site with 600 limits.
const (
	MaxSlots      = 1 << 20
	maxLimitSlots = 1 << 26
)

// shortfallSpread is small, so that fairness costs next to no energy where vehicles load the limits unequally.
const shortfallSpread = 0.2

// Inputs are everything about a problem but its slots and vehicles.
type Inputs struct {
	Network *grid.Network
	Tariff  *model.Tariff
	Wear    float64
	// HighestKW is the most that any vehicle draws. It keeps a shortfall dearer than any wear that it would spare.
	HighestKW float64
	// Conditions gives a slot's conditions; nil means those that the network expects.
	Conditions func(from, to time.Time) grid.Conditions
	// PeakKW is nil, or the peak so far of the first slot's month, for each of the tariff's demand charges.
	PeakKW []float64
	// WindowKWh is what the site has imported in the present demand window before the first slot.
	WindowKWh float64
}

// Frame is a problem without its vehicles. A policy may adjust Grid before it solves.
type Frame struct {
	// Edges has the start of each slot, and the end of the last.
	Edges []time.Time
	// Grid.Price is the export price while solar is in surplus.
	Grid admm.Grid
	// Rows has a key for each of Grid.Limits, and Peaks one for each of Grid.Peaks. The network's rows come first, in order.
	Rows  []RowKey
	Peaks []PeakKey
	// ImportPrice and BaseKW have a value for each slot.
	ImportPrice, BaseKW []float64
	network             *grid.Network
	// offsets holds Edges as distances from the first, which compare faster.
	offsets []time.Duration
	// evenSlot is the length of every slot, or 0 if they differ.
	evenSlot time.Duration
}

// EvenEdges returns the edges of the slots that cover [from, to), on multiples of the slot's length.
func EvenEdges(from, to time.Time, slot time.Duration) ([]time.Time, error) {
	if slot <= 0 {
		return nil, fmt.Errorf("the slot is %v long; it must be above 0", slot)
	}
	from = from.Truncate(slot)
	// Sub saturates at 292 years.
	if span := to.Sub(from); span/slot >= MaxSlots || !from.Add(span).Equal(to) {
		return nil, fmt.Errorf("%s to %s is more than %d slots of %v: check the dates, or use longer slots or a shorter period",
			from.Format(time.DateOnly), to.Format(time.DateOnly), MaxSlots, slot)
	}
	edges := []time.Time{from}
	for at := from; at.Before(to); {
		at = at.Add(slot)
		edges = append(edges, at)
	}
	return edges, nil
}

// NewFrame lays the inputs over slots, which may differ in length.
func NewFrame(inputs *Inputs, edges []time.Time) (*Frame, error) {
	slots, rows := len(edges)-1, len(inputs.Network.Rows())
	if slots < 0 {
		return nil, errors.New("a plan needs a start")
	}
	if slots*rows > maxLimitSlots {
		return nil, fmt.Errorf("%d limits over %d slots is more than %d in all: use longer slots or a shorter period", rows, slots, maxLimitSlots)
	}
	f := &Frame{
		Edges: edges, network: inputs.Network, offsets: make([]time.Duration, len(edges)),
		ImportPrice: make([]float64, slots), BaseKW: make([]float64, slots),
	}
	f.Grid.Terms = admm.Terms{
		Hours: make([]float64, slots), Wear: inputs.Wear, ShortfallSpread: shortfallSpread, Routes: len(inputs.Network.Routes()),
	}
	for t := range slots {
		length := edges[t+1].Sub(edges[t])
		if length <= 0 {
			return nil, errors.New("the slots' edges are not in order")
		}
		if t == 0 {
			f.evenSlot = length
		} else if length != f.evenSlot {
			f.evenSlot = 0
		}
		f.offsets[t+1] = f.offsets[t] + length
		f.Grid.Hours[t] = length.Hours()
		f.ImportPrice[t] = inputs.Tariff.MeanPrice(edges[t], edges[t+1])
	}
	f.Grid.Price = slices.Clone(f.ImportPrice)
	f.addLimits(inputs)
	f.addSolar(inputs.Tariff.ExportPerKWh)
	f.addPeaks(inputs)
	f.Grid.ShortfallPrice = f.shortfallPrice(inputs)
	return f, nil
}

func (f *Frame) addLimits(inputs *Inputs) {
	conditions := inputs.Conditions
	if conditions == nil {
		conditions = f.network.Expected
	}
	slots, bounds := len(f.BaseKW), make([]float64, len(f.network.Rows()))
	block := make([]float64, slots*len(bounds))
	f.Grid.Limits = make([]admm.Limit, len(bounds), len(bounds)+1)
	f.Rows = make([]RowKey, len(bounds), len(bounds)+1)
	for k := range bounds {
		f.Rows[k] = RowKey{NetworkRow, k}
		f.Grid.Limits[k].Bound = block[k*slots : (k+1)*slots]
	}
	for route, terms := range f.network.Routes() {
		for _, term := range terms {
			limit := &f.Grid.Limits[term.Row]
			limit.Shares = append(limit.Shares, admm.Share{Route: route, PerKW: term.PerKW})
		}
	}
	for t := range slots {
		c := conditions(f.Edges[t], f.Edges[t+1])
		f.BaseKW[t] = c.BaseKW
		for i := range c.Reserved {
			f.BaseKW[t] += c.Reserved[i].KW
		}
		f.network.Bounds(&c, bounds)
		for k, bound := range bounds {
			block[k*slots+t] = bound
		}
	}
}

// addSolar prices surplus power at what exporting it would earn, and what goes beyond it at the import price.
// An export price above the import price counts as equal to it, which keeps the cost convex.
func (f *Frame) addSolar(exportPerKWh float64) {
	if !slices.ContainsFunc(f.BaseKW, func(kw float64) bool { return kw < 0 }) {
		return
	}
	surplus := admm.Limit{
		Shares: f.Grid.Limits[grid.TotalRow].Shares,
		Bound:  make([]float64, len(f.BaseKW)), OverflowPrice: make([]float64, len(f.BaseKW)),
	}
	for t, kw := range f.BaseKW {
		if kw < 0 && exportPerKWh < f.ImportPrice[t] {
			f.Grid.Price[t] = exportPerKWh
			surplus.Bound[t], surplus.OverflowPrice[t] = -kw, f.ImportPrice[t]-exportPerKWh
		}
	}
	f.AddRow(RowKey{Kind: SolarRow}, surplus)
}

// shortfallPrice is twice the most that withholding a kWh could save, since the lowest priority halves it.
func (f *Frame) shortfallPrice(inputs *Inputs) float64 {
	dearest := 0.0
	for _, price := range f.ImportPrice {
		dearest = max(dearest, price, -price)
	}
	if dearest == 0 {
		dearest = model.DefaultPricePerKWh
	}
	// Making room for one vehicle can make a few others charge less evenly.
	const vehiclesMoved = 3
	saving := dearest + vehiclesMoved*inputs.Wear*inputs.HighestKW
	for _, charge := range inputs.Tariff.DemandCharges {
		saving += charge.PricePerKW / model.DemandWindow.Hours()
	}
	return 2 * saving
}

// Slot returns the slot that holds an instant: -1 before the first, and the number of slots from the end on.
func (f *Frame) Slot(at time.Time) int { return f.slotAt(at.Sub(f.Edges[0])) }

func (f *Frame) slotAt(offset time.Duration) int {
	if offset >= 0 && f.evenSlot > 0 {
		return int(min(offset/f.evenSlot, time.Duration(len(f.BaseKW))))
	}
	return sort.Search(len(f.offsets), func(t int) bool { return f.offsets[t] > offset }) - 1
}

// Stay is a vehicle's need, in the units of the site.
type Stay struct {
	From, To         time.Time
	EnergyKWh, MaxKW float64
	Route            int
	// Priority is above 0, and usually 1.
	Priority float64
}

// Vehicle states the part of a stay that lies within the frame, which must have a slot. A stay outside it gets no power.
func (f *Frame) Vehicle(s Stay) admm.Vehicle {
	v := admm.Vehicle{Slots: 1, Route: int32(s.Route), EnergyKWh: s.EnergyKWh, Priority: (1 + s.Priority) / 2, PriceWeight: 1}
	from, to := max(s.From.Sub(f.Edges[0]), 0), min(s.To.Sub(f.Edges[0]), f.offsets[len(f.offsets)-1])
	if to <= from {
		return v
	}
	first, last := f.slotAt(from), f.slotAt(to-1)
	covered := func(t int) float64 {
		return float64(min(to, f.offsets[t+1])-max(from, f.offsets[t])) / float64(f.offsets[t+1]-f.offsets[t])
	}
	v.First, v.Slots = int32(first), int32(last-first+1)
	v.MaxKW, v.FirstKW, v.LastKW = s.MaxKW, s.MaxKW*covered(first), s.MaxKW*covered(last)
	return v
}
