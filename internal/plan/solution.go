package plan

import (
	"context"

	"github.com/evenwatt/evenwatt/internal/admm"
	"github.com/evenwatt/evenwatt/internal/grid"
)

// Solution is a solved frame.
type Solution struct {
	*admm.Result
	Frame    *Frame
	Vehicles []admm.Vehicle
	agent    *admm.Agent
}

// WarmStart carries an earlier solution over to a frame with other slots or vehicles, on the same network.
type WarmStart struct {
	Solution *Solution
	// Places has each vehicle's index in the earlier solution, or -1 for a new one.
	Places []int
}

// Solve plans vehicles in this process. The warm start may be nil.
func (f *Frame) Solve(ctx context.Context, vehicles []admm.Vehicle, warm *WarmStart, settings admm.Settings) (*Solution, error) {
	agent, err := admm.NewAgent(&f.Grid.Terms, vehicles)
	if err != nil {
		return nil, err
	}
	s := &Solution{Frame: f, Vehicles: vehicles, agent: agent}
	if warm != nil && warm.Solution != nil {
		settings.Start = s.carryOver(warm)
	}
	if s.Result, err = admm.Solve(ctx, &f.Grid, agent, settings); err != nil {
		return nil, err
	}
	return s, nil
}

// KW is the i-th vehicle's mean power in each slot from Vehicles[i].First on.
func (s *Solution) KW(i int) []float64 { return s.agent.KW(i) }

// DeliveredKWh is the energy planned for the i-th vehicle.
func (s *Solution) DeliveredKWh(i int) float64 {
	kWh, hours := 0.0, s.Frame.Grid.Hours[s.Vehicles[i].First:]
	for j, kw := range s.KW(i) {
		kWh += kw * hours[j]
	}
	return kWh
}

// TotalKW is the vehicles' planned load in each slot.
func (s *Solution) TotalKW() []float64 {
	total := make([]float64, len(s.Frame.BaseKW))
	for cell, kw := range s.LoadKW {
		total[cell%len(total)] += kw
	}
	return total
}

// TightestLimit names the limit that costs the i-th vehicle most over its stay, if any holds it back.
func (s *Solution) TightestLimit(i int) (limit grid.Limit, found bool) {
	v, network, highest := &s.Vehicles[i], s.Frame.network, 0.0
	for _, term := range network.Routes()[v.Route] {
		worth := 0.0
		for t := v.First; t < v.First+v.Slots; t++ {
			worth += s.Prices.Limits[term.Row][t] * term.PerKW * s.Frame.Grid.Hours[t]
		}
		if worth > highest {
			limit, highest = network.Rows()[term.Row].Limit, worth
		}
	}
	return limit, highest > 0
}

// carryOver gives each slot the plans and prices that the earlier solution had at its middle.
func (s *Solution) carryOver(warm *WarmStart) *admm.Prices {
	f, earlier := s.Frame, warm.Solution
	shift := f.Edges[0].Sub(earlier.Frame.Edges[0])
	oldSlot := make([]int, len(f.BaseKW))
	for t := range oldSlot {
		oldSlot[t] = earlier.Frame.slotAt(shift + f.offsets[t] + (f.offsets[t+1]-f.offsets[t])/2)
	}
	carry := func(to, from []float64, toFirst, fromFirst int) {
		for j := range to {
			if old := oldSlot[toFirst+j] - fromFirst; old >= 0 && old < len(from) {
				to[j] = from[old]
			}
		}
	}
	for i, place := range warm.Places {
		if place >= 0 {
			carry(s.KW(i), earlier.KW(place), int(s.Vehicles[i].First), int(earlier.Vehicles[place].First))
		}
	}
	prices := admm.NewPrices(&f.Grid)
	for k := range min(len(prices.Limits), len(earlier.Prices.Limits)) {
		carry(prices.Limits[k], earlier.Prices.Limits[k], 0, 0)
	}
	if len(prices.Peaks) != len(earlier.Prices.Peaks) {
		return &prices
	}
	for k := range prices.Peaks {
		perKWh := make([]float64, len(earlier.Frame.BaseKW))
		for place, window := range earlier.Frame.Grid.Peaks[k].Windows {
			for j, weight := range window.Weights {
				perKWh[window.First+j] += earlier.Prices.Peaks[k][place] * weight / earlier.Frame.Grid.Hours[window.First+j]
			}
		}
		carried := make([]float64, len(oldSlot))
		carry(carried, perKWh, 0, 0)
		weights := make([]float64, len(oldSlot))
		for _, window := range f.Grid.Peaks[k].Windows {
			for j, weight := range window.Weights {
				weights[window.First+j] += weight
			}
		}
		for place, window := range f.Grid.Peaks[k].Windows {
			for j, weight := range window.Weights {
				if t := window.First + j; weight > 0 {
					prices.Peaks[k][place] += carried[t] * f.Grid.Hours[t] * weight / weights[t]
				}
			}
		}
	}
	return &prices
}
