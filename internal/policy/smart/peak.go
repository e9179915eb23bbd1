package smart

import (
	"time"

	"github.com/evenwatt/evenwatt/internal/admm"
	"github.com/evenwatt/evenwatt/internal/forecast"
	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/plan"
	"github.com/evenwatt/evenwatt/internal/policy"
)

const (
	// A peak target is made anew after targetLife.
	targetLife = 12 * time.Hour
	// firmStake is the cost, in typical prices, at which the target weighs a kWh that a low peak would keep from a
	// vehicle whose statement is relied on. The plan would raise the peak for that vehicle anyway, but later in the
	// month, when fewer days are left to gain from it.
	firmStake = 20
	// A higher peak is counted on to pay again on this share of the month's days that are like today.
	peakReuseShare = 0.75
)

// peakTargets holds the peak that each demand charge should come to this month.
type peakTargets struct {
	kw     []float64
	madeAt time.Time
	tariff *model.Tariff
}

// aimAtPeaks makes power free up to the peak that the month will come to anyway.
func (p *mpc) aimAtPeaks(frame *plan.Frame, s *policy.Observation, stakes forecast.Stakes, trajectories []trajectory) {
	if len(frame.Grid.Peaks) == 0 {
		return
	}
	eagerKW, eager, soft := 0.0, 0, 0
	for i := range trajectories {
		if c := &trajectories[i]; c.isEager {
			eagerKW, eager = eagerKW+c.vehicle.MaxKW, eager+1
		} else if c.isSoft {
			soft++
		}
	}
	for charge := range s.Tariff.DemandCharges {
		peak := thisMonth(frame, s, charge)
		if eager < len(trajectories) {
			peak.FloorKW = max(peak.FloorKW, p.peakTarget(s, stakes, charge))
		}
		if eager > 0 {
			peak.FloorKW = max(peak.FloorKW, frame.BaseKW[0]+min(eagerKW, frame.Grid.Limits[grid.TotalRow].Bound[0]))
		}
	}
	if soft > 0 {
		p.holdPeaks(frame)
	} else {
		p.foreseePeaks(frame, s)
	}
}

func (p *mpc) peakTarget(s *policy.Observation, stakes forecast.Stakes, charge int) float64 {
	t := &p.peakTargets
	if age := s.From.Sub(t.madeAt); t.tariff != s.Tariff || age < 0 || age > targetLife || s.Tariff.Month(t.madeAt) != s.Tariff.Month(s.From) {
		*t = peakTargets{madeAt: s.From, tariff: s.Tariff}
		if !s.Forecast.Doubts() {
			stakes.PerKWh[forecast.Stating], stakes.AllowedShare[forecast.Stating] = firmStake*p.typicalPrice, 1
		}
		paidKW := make([]float64, len(s.Tariff.DemandCharges))
		copy(paidKW, s.PeaksKW)
		for i := range s.Tariff.DemandCharges {
			t.kw = append(t.kw, s.Forecast.PeakTarget(s.From, s.Tariff, &s.Tariff.DemandCharges[i], &stakes, paidKW[i]))
		}
	}
	return t.kw[charge]
}

// holdPeaks leaves it to the target to raise a peak for vehicles that were promised nothing. The plan would overrate
// the gain, since it has each of them at a need that few will have.
func (p *mpc) holdPeaks(frame *plan.Frame) {
	const overrating = 4
	clear(p.arrivals.likelyKW)
	for k := range frame.Grid.Peaks {
		peak := &frame.Grid.Peaks[k]
		// A promise must still outweigh the peak, as plan.NewFrame has seen to.
		frame.Grid.ShortfallPrice += 2 * (overrating - 1) * peak.PricePerKW / model.DemandWindow.Hours()
		peak.PricePerKW *= overrating
	}
}

// foreseePeaks is for vehicles that must be filled whatever the peak. It adds the likely arrivals to the peaks'
// windows, so that a peak which must come is raised while those present can still use it, and spreads the charge for
// that over the days that would gain from it.
func (p *mpc) foreseePeaks(frame *plan.Frame, s *policy.Observation) {
	addToWindows(frame, p.arrivals.likelyKW, 1)
	days := 1 + peakReuseShare*s.Forecast.DaysAlike(s.Tariff.Local(s.From))
	for charge := range s.Tariff.DemandCharges {
		thisMonth(frame, s, charge).PricePerKW /= days
	}
}

// addToWindows counts a share of a load, with a value for each slot, towards every peak.
func addToWindows(frame *plan.Frame, kw []float64, share float64) {
	for k := range frame.Grid.Peaks {
		windows := frame.Grid.Peaks[k].Windows
		for w := range windows {
			windows[w].BaseKW += share * plan.WindowMean(&windows[w], kw)
		}
	}
}

func thisMonth(frame *plan.Frame, s *policy.Observation, charge int) *admm.Peak {
	return frame.Peak(plan.PeakKey{Charge: charge, Month: s.Tariff.Month(s.From)})
}
