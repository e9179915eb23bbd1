package admm

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
)

// Agent holds vehicles and their plans. It is a Fleet, and is not safe for concurrent use.
type Agent struct {
	tables
	terms Terms
	// stays is sorted by first cell, so that a chunk of them touches few cells; place finds a vehicle in it.
	stays []stay
	// A negative place is the complement of an index in devices.
	place   []int32
	devices []device
	// ownPrices has, for each vehicle that does not simply pay the slots' prices, what it pays on top in each.
	ownPrices [][]float64
	chunks    []chunk
	workers   workerPool
	signal    *Signal
}

// tables are the flat arrays that the kernels read. Each may be read up to laneCount-1 places past a stay.
type tables struct {
	// hours has a value for each slot.
	hours []float64
	// price, weight and gain, which is 1/(wear + weight), have one for each cell.
	price, weight, gain []float64
	// limitPrice and scale, also for each cell, are a proof's copies of the signal's.
	limitPrice, scale []float64
	// centre and anchor have one for each slot of each stay, in kW. Between epochs the centre is the plan.
	centre, anchor []float64
}

func ownPrices(v *Vehicle, terms *Terms) []float64 {
	if v.PriceWeight == 1 {
		return v.Cost
	}
	own := floats.ScaleTo(make([]float64, v.Slots), v.PriceWeight-1, terms.Price[v.First:][:v.Slots])
	addTo(own, v.Cost)
	return own
}

// NewAgent takes on vehicles. It keeps their Cost slices, and the terms' slices, without copying them.
func NewAgent(terms *Terms, vehicles []Vehicle) (*Agent, error) {
	if err := terms.validate(); err != nil {
		return nil, err
	}
	a := &Agent{terms: *terms, place: make([]int32, len(vehicles))}
	slots, cells := len(terms.Hours), terms.cells()
	firstPlace := make([]int32, cells+1)
	values, deviceValues := 0, 0
	for i := range vehicles {
		v := &vehicles[i]
		if err := v.validate(terms); err != nil {
			return nil, fmt.Errorf("vehicle %d: %w", i, err)
		}
		if v.Storage != nil {
			deviceValues += int(v.Slots)
			continue
		}
		firstPlace[int(v.Route)*slots+int(v.First)+1]++
		values += padded(int(v.Slots))
	}
	if values+deviceValues > MaxVehicleSlots {
		return nil, fmt.Errorf("the stays cover %d slots in all, and one process takes %d: use longer slots or a shorter period", values+deviceValues, MaxVehicleSlots)
	}
	for cell := range cells {
		firstPlace[cell+1] += firstPlace[cell]
	}
	hoursBefore := make([]float64, slots+1)
	for t, hours := range terms.Hours {
		hoursBefore[t+1] = hoursBefore[t] + hours
	}
	a.stays = make([]stay, firstPlace[cells])
	for i := range vehicles {
		v := &vehicles[i]
		s := newStay(v, terms, hoursBefore)
		if v.PriceWeight != 1 || v.Cost != nil {
			s.ownPrice = int32(len(a.ownPrices))
			a.ownPrices = append(a.ownPrices, ownPrices(v, terms))
		}
		if v.Storage != nil {
			a.place[i], a.devices = ^int32(len(a.devices)), append(a.devices, newDevice(v, s, terms))
			continue
		}
		a.place[i] = firstPlace[s.cell]
		firstPlace[s.cell]++
		a.stays[a.place[i]] = s
	}
	a.hours = append(append(make([]float64, 0, slots+laneCount), terms.Hours...), make([]float64, laneCount)...)
	a.price, a.weight, a.gain = make([]float64, cells+laneCount), make([]float64, cells+laneCount), make([]float64, cells+laneCount)
	a.centre, a.anchor = make([]float64, values), make([]float64, values)
	a.cutChunks(values)
	return a, nil
}

func newStay(v *Vehicle, terms *Terms, hoursBefore []float64) stay {
	s := stay{
		cell: v.Route*int32(len(terms.Hours)) + v.First, first: v.First, slots: v.Slots, ownPrice: noOwnPrice,
		maxKW: v.MaxKW, firstKW: min(v.FirstKW, v.MaxKW), lastKW: min(v.LastKW, v.MaxKW),
		shortfallPrice: v.Priority * terms.ShortfallPrice, energyDual: math.NaN(),
	}
	last := v.First + v.Slots - 1
	var reachKWh float64
	if v.Slots == 1 {
		s.firstKW = min(s.firstKW, s.lastKW)
		s.lastKW = s.firstKW
	} else {
		reachKWh = s.maxKW*(hoursBefore[last]-hoursBefore[v.First+1]) + s.lastKW*terms.Hours[last]
	}
	s.needKWh = min(v.EnergyKWh, reachKWh+s.firstKW*terms.Hours[v.First])
	return s
}

// KW is the plan of the i-th vehicle: its mean power in each slot of its stay. What is written to it before a
// solve is that solve's warm start, and must be finite.
func (a *Agent) KW(i int) []float64 {
	if a.place[i] < 0 {
		return a.devices[^a.place[i]].centre
	}
	return a.stays[a.place[i]].part(a.centre)
}

// Answer implements Fleet.
func (a *Agent) Answer(_ context.Context, signal *Signal, sums []float64) error {
	cells := a.terms.cells()
	unstarted := signal.kind != survey && signal.weight == nil && cells > 0 && a.weight[0] == 0
	if !signal.fits(&a.terms) || len(sums) != signal.SumCount(&a.terms) || unstarted {
		return errBadSignal
	}
	a.signal = signal
	a.readSignal()
	a.workers.run()

	// Chunks are added in order, so the result is the same whichever core took which.
	clear(sums)
	shape := signal.kind.shape(&a.terms)
	for i := range a.chunks {
		c := &a.chunks[i]
		for array := range shape.arrays {
			addTo(sums[array*cells+c.firstCell:], c.arrays[array][:c.cells])
		}
		addTo(sums[shape.arrays*cells:], c.singles[:shape.singles])
	}
	return nil
}

func (a *Agent) readSignal() {
	slots := len(a.terms.Hours)
	for from := 0; from < len(a.signal.price); from += slots {
		floats.AddTo(a.price[from:from+slots], a.terms.Price, a.signal.price[from:from+slots])
	}
	if a.signal.kind == prove {
		if a.scale == nil {
			a.limitPrice, a.scale = make([]float64, len(a.price)), make([]float64, len(a.price))
		}
		copy(a.limitPrice, a.signal.price)
		copy(a.scale, a.signal.scale)
	}
	for cell, weight := range a.signal.weight {
		a.weight[cell], a.gain[cell] = weight, 1/(a.terms.Wear+weight)
	}
}

// answerChunk may run beside itself on other chunks.
func (a *Agent) answerChunk(index int) {
	c := &a.chunks[index]
	for array := range a.signal.kind.shape(&a.terms).arrays {
		clear(c.arrays[array])
	}
	clear(c.singles[:])
	switch a.signal.kind {
	case survey:
		a.survey(c)
	case step, restart:
		a.step(c)
	case prove:
		a.prove(c)
	case trim:
		a.trim(c)
	}
	for i := range c.devices {
		a.answerDevice(&c.devices[i], c)
	}
}

func (a *Agent) survey(c *chunk) {
	for i := range c.stays {
		s := &c.stays[i]
		if s.needKWh == 0 {
			clear(s.part(a.centre))
			continue
		}
		from := int(s.cell) - c.firstCell
		load, count, maxKW := c.arrays[loadArray][from:], c.arrays[surveyCount][from:], c.arrays[surveyMaxKW][from:]
		for j, kw := range s.part(a.centre) {
			load[j] += kw
			count[j]++
			maxKW[j] += s.capKW(j)
		}
		c.singles[surveyNeedKWh] += s.needKWh
	}
}

func (a *Agent) trim(c *chunk) {
	for i := range c.stays {
		s := &c.stays[i]
		plan := s.part(a.centre)
		floats.Mul(plan, a.signal.scale[s.cell:][:len(plan)])
		addTo(c.arrays[loadArray][int(s.cell)-c.firstCell:], plan)
	}
}

// prices returns what the stay pays per kWh in each of its slots, and in laneCount-1 places more.
func (a *Agent) prices(s *stay, c *chunk) []float64 {
	if s.ownPrice == noOwnPrice {
		return a.price[s.cell:]
	}
	floats.AddTo(c.prices[:s.slots], a.price[s.cell:][:s.slots], a.ownPrices[s.ownPrice])
	return c.prices
}

func addTo(sums, values []float64) { floats.Add(sums[:len(values)], values) }
