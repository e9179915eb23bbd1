package plan

import "github.com/evenwatt/evenwatt/internal/admm"

// WarmStart carries an earlier solution over to a frame with other slots or vehicles, on the same network.
// Vehicles, rows and peaks are matched by key.
type WarmStart struct {
	// Solution is nil for the first of a series of solves.
	Solution *Solution
	// Keys has one for each vehicle to be planned now. The new solution keeps them.
	Keys []VehicleKey
}

// slotMap has, for each slot, the slot of an earlier frame that holds its middle.
type slotMap []int

// carry copies values that begin at slot fromFirst of the earlier frame to those that begin at toFirst.
func (m slotMap) carry(to, from []float64, toFirst, fromFirst int) {
	for j := range to {
		if old := m[toFirst+j] - fromFirst; old >= 0 && old < len(from) {
			to[j] = from[old]
		}
	}
}

// carryOver starts the vehicles from their earlier plans, and returns the dual variables to start from.
func (s *Solution) carryOver(earlier *Solution) *admm.Duals {
	f := s.Frame
	shift := f.Edges[0].Sub(earlier.Frame.Edges[0])
	slots := make(slotMap, len(f.BaseKW))
	for t := range slots {
		slots[t] = earlier.Frame.slotAt(shift + f.offsets[t] + (f.offsets[t+1]-f.offsets[t])/2)
	}
	for i, old := range match(s.keys, earlier.keys) {
		if old >= 0 {
			slots.carry(s.KW(i), earlier.KW(old), int(s.Vehicles[i].First), int(earlier.Vehicles[old].First))
		}
	}
	duals := admm.NewDuals(&f.Grid)
	for k, old := range match(f.Rows, earlier.Frame.Rows) {
		if old >= 0 {
			slots.carry(duals.Limits[k], earlier.Prices.Limits[old], 0, 0)
		}
	}
	for k, old := range match(f.Peaks, earlier.Frame.Peaks) {
		if old >= 0 {
			perKWh := make([]float64, len(slots))
			slots.carry(perKWh, earlier.peakPerKWh(old), 0, 0)
			f.spreadOverWindows(k, perKWh, duals.Peaks[k])
		}
	}
	return &duals
}

// peakPerKWh is what the k-th peak adds to the price of a kWh in each slot.
func (s *Solution) peakPerKWh(k int) []float64 {
	perKWh := make([]float64, len(s.Frame.BaseKW))
	for w, window := range s.Frame.Grid.Peaks[k].Windows {
		for j, weight := range window.Weights {
			perKWh[window.First+j] += s.Prices.Peaks[k][w] * weight / s.Frame.Grid.Hours[window.First+j]
		}
	}
	return perKWh
}

// spreadOverWindows is the inverse of peakPerKWh: it adds a price per kWh to the duals of the k-th peak's windows.
func (f *Frame) spreadOverWindows(k int, perKWh, duals []float64) {
	weights := make([]float64, len(perKWh))
	for _, window := range f.Grid.Peaks[k].Windows {
		for j, weight := range window.Weights {
			weights[window.First+j] += weight
		}
	}
	for w, window := range f.Grid.Peaks[k].Windows {
		for j, weight := range window.Weights {
			if t := window.First + j; weight > 0 {
				duals[w] += perKWh[t] * f.Grid.Hours[t] * weight / weights[t]
			}
		}
	}
}
