package smart

import (
	"github.com/evenwatt/evenwatt/internal/admm"
	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/plan"
	"github.com/evenwatt/evenwatt/internal/policy"
)

const (
	// The scenarios of the building's load less solar power lie spreadZ standard deviations apart.
	spreadZ = 1.1
	// peakZ standard deviations are kept clear of a peak, since one bad quarter-hour is paid for all month.
	peakZ = 0.5
)

// hedgeSolar prices a surplus that is only forecast at its expected cost. It takes three scenarios that are equally
// likely, and in each the power beyond the surplus costs the import price. Vehicles yet to arrive take their part first.
func (p *mpc) hedgeSolar(frame *plan.Frame, s *policy.Observation) {
	g := &frame.Grid
	scenarios := []float64{-spreadZ, 0, spreadZ}
	spreadKW, hasSurplus := make([]float64, len(g.Hours)), false
	for t := range spreadKW {
		if t > 0 && !s.BaseKnown {
			spreadKW[t] = s.Forecast.BaseSpreadKW(s.From, frame.Edges[t].Add(duration(g.Hours[t]/2)))
		}
		hasSurplus = hasSurplus || frame.BaseKW[t] < spreadZ*spreadKW[t]
	}
	addToWindows(frame, spreadKW, peakZ)
	if !hasSurplus {
		return
	}
	if s.BaseKnown {
		scenarios = scenarios[1:2]
	}
	p.priceSurplus(frame, scenarios, spreadKW, s.Tariff.ExportPerKWh)
}

func (p *mpc) priceSurplus(frame *plan.Frame, scenarios, spreadKW []float64, exportPerKWh float64) {
	g := &frame.Grid
	frame.DropRow(plan.RowKey{Kind: plan.SolarRow})
	copy(g.Price, frame.ImportPrice)
	for k, z := range scenarios {
		row := admm.Limit{Shares: g.Limits[grid.TotalRow].Shares, Bound: make([]float64, len(g.Hours)), OverflowPrice: make([]float64, len(g.Hours))}
		for t := range g.Hours {
			surplusKW := z*spreadKW[t] - frame.BaseKW[t] - p.arrivals.likelyKW[t]
			if saving := (frame.ImportPrice[t] - exportPerKWh) / float64(len(scenarios)); surplusKW > 0 && saving > 0 {
				g.Price[t] -= saving
				row.Bound[t], row.OverflowPrice[t] = surplusKW, saving
			}
		}
		frame.AddRow(plan.RowKey{Kind: plan.SolarRow, Index: k}, row)
	}
}
