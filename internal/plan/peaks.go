package plan

import (
	"github.com/evenwatt/evenwatt/internal/admm"
	"github.com/evenwatt/evenwatt/internal/model"
)

// addPeaks adds a peak for each demand charge and calendar month, ordered by charge and then by month.
func (f *Frame) addPeaks(outlook *Outlook) {
	tariff, start, end := outlook.Tariff, f.Edges[0], f.Edges[len(f.Edges)-1]
	for index := range tariff.DemandCharges {
		charge := &tariff.DemandCharges[index]
		month := -1
		for at := start.Truncate(model.DemandWindow); at.Before(end); at = at.Add(model.DemandWindow) {
			if now := tariff.Month(at); now != month {
				peak := admm.Peak{PricePerKW: charge.PricePerKW}
				if month < 0 && outlook.PeakKW != nil {
					peak.FloorKW = outlook.PeakKW[index]
				}
				month, f.Grid.Peaks = now, append(f.Grid.Peaks, peak)
			}
			if !charge.Applies(tariff.Local(at)) {
				continue
			}
			from, to := max(at.Sub(start), 0), min(at.Sub(start)+model.DemandWindow, f.offsets[len(f.offsets)-1])
			peak, first := &f.Grid.Peaks[len(f.Grid.Peaks)-1], f.slotAt(from)
			if n := len(peak.Windows); n > 0 && fillsSlot(&peak.Windows[n-1], first) && to <= f.offsets[first+1] {
				continue // The windows within one long slot are all alike.
			}
			window := admm.Window{First: first}
			if at.Before(start) {
				window.BaseKW = outlook.WindowKWh / model.DemandWindow.Hours()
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
