package plan

import (
	"github.com/evenwatt/evenwatt/internal/admm"
	"github.com/evenwatt/evenwatt/internal/model"
)

// addPeaks adds a peak for each demand charge and calendar month.
func (f *Frame) addPeaks(inputs *Inputs) {
	tariff, start, end := inputs.Tariff, f.Edges[0], f.Edges[len(f.Edges)-1]
	for index := range tariff.DemandCharges {
		charge := &tariff.DemandCharges[index]
		month := -1
		for at := start.Truncate(model.DemandWindow); at.Before(end); at = at.Add(model.DemandWindow) {
			if now := tariff.Month(at); now != month {
				peak := admm.Peak{PricePerKW: charge.PricePerKW, FloorKW: charge.FreeKW}
				if month < 0 && inputs.PeakKW != nil {
					peak.FloorKW = max(peak.FloorKW, inputs.PeakKW[index])
				}
				month, f.Grid.Peaks, f.Peaks = now, append(f.Grid.Peaks, peak), append(f.Peaks, PeakKey{index, now})
			}
			if !tariff.Counts(charge, at) {
				continue
			}
			from, to := max(at.Sub(start), 0), min(at.Sub(start)+model.DemandWindow, f.offsets[len(f.offsets)-1])
			peak, first := &f.Grid.Peaks[len(f.Grid.Peaks)-1], f.slotAt(from)
			if n := len(peak.Windows); n > 0 && fillsSlot(&peak.Windows[n-1], first) && to <= f.offsets[first+1] {
				continue // The windows within one long slot are all alike.
			}
			window := admm.Window{First: first}
			if at.Before(start) {
				window.BaseKW = inputs.WindowKWh / model.DemandWindow.Hours()
			}
			for t := first; f.offsets[t] < to; t++ {
				weight := float64(min(to, f.offsets[t+1])-max(from, f.offsets[t])) / float64(model.DemandWindow)
				window.Weights = append(window.Weights, weight)
				window.BaseKW += weight * f.BaseKW[t]
			}
			peak.Windows = append(peak.Windows, window)
		}
	}
}

func fillsSlot(window *admm.Window, slot int) bool {
	return window.First == slot && len(window.Weights) == 1 && window.Weights[0] == 1
}

// PeakLoads returns the site's mean load in each of a peak's windows and the level that is then paid for, given
// the vehicles' total in each slot.
func PeakLoads(peak *admm.Peak, totalKW []float64) (loadsKW []float64, levelKW float64) {
	loadsKW, levelKW = make([]float64, len(peak.Windows)), peak.FloorKW
	for w := range peak.Windows {
		loadsKW[w] = peak.Windows[w].BaseKW + WindowMean(&peak.Windows[w], totalKW)
		levelKW = max(levelKW, loadsKW[w])
	}
	return loadsKW, levelKW
}

// WindowMean is what a load with a value for each slot adds to a window.
func WindowMean(window *admm.Window, kw []float64) float64 {
	mean := 0.0
	for j, weight := range window.Weights {
		mean += weight * kw[window.First+j]
	}
	return mean
}
