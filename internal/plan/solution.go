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
	kw       func(vehicle int) []float64
	// keys names the vehicles, if the solve had a WarmStart.
	keys []VehicleKey
}

// Solve plans vehicles in this process. The warm start may be nil.
func (f *Frame) Solve(ctx context.Context, vehicles []admm.Vehicle, warm *WarmStart, settings admm.Settings) (*Solution, error) {
	agent, err := admm.NewAgent(&f.Grid.Terms, vehicles)
	if err != nil {
		return nil, err
	}
	s := &Solution{Frame: f, Vehicles: vehicles, kw: agent.KW}
	if warm != nil {
		if s.keys = warm.Keys; warm.Solution != nil {
			settings.Start = s.carryOver(warm.Solution)
		}
	}
	if s.Result, err = admm.Solve(ctx, &f.Grid, agent, settings); err != nil {
		return nil, err
	}
	return s, nil
}

// KW is the i-th vehicle's mean power in each slot from Vehicles[i].First on.
func (s *Solution) KW(i int) []float64 { return s.kw(i) }

// DeliveredKWh is the energy planned for the i-th vehicle.
func (s *Solution) DeliveredKWh(i int) float64 {
	kWh, hours := 0.0, s.Frame.Grid.Hours[s.Vehicles[i].First:]
	for j, kw := range s.KW(i) {
		kWh += s.StoredKW(i, kw) * hours[j]
	}
	return kWh
}

// TotalKW is the planned load of vehicles and batteries in each slot.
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
