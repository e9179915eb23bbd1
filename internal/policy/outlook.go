package policy

import (
	"math"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

// Outlook is what a vehicle can expect if nothing changes.
type Outlook struct {
	// PowerKW is the power ahead, without the times at 0.
	PowerKW model.Series
	// Finish is when the vehicle will be full; zero if its need is unknown or will not be met.
	Finish time.Time
	// EnergyKWh and Cost are those of PowerKW, at the tariff's energy prices.
	EnergyKWh, Cost float64
	// ShortKWh is what will be missing at the stated departure.
	ShortKWh float64
}

// Forecaster is a Policy that plans ahead.
type Forecaster interface {
	// Ahead returns the power planned from the last decision on for the vehicle at that index of its situation.
	Ahead(vehicle int) model.Series
}

// Outlook describes the future of the vehicle at an index of the last situation. Where there is no plan for it,
// the vehicle is taken to keep its present share.
func (s *Scheduler) Outlook(vehicle int) Outlook {
	var outlook Outlook
	i := s.entryOf[vehicle]
	if i < 0 {
		return outlook
	}
	v, prompt := &s.vehicles[i], len(s.entries)-len(s.groups[policyGroup])
	if forecaster, plans := s.policy.(Forecaster); plans && i >= prompt && s.decision.Fallback == nil {
		outlook.PowerKW = forecaster.Ahead(i - prompt)
	} else if kw := min(max(s.decision.Settings[vehicle].KW, s.requests[i].ShareKW), v.MaxKW); kw > 0 {
		outlook.PowerKW = model.Series{{Start: s.view.From, End: s.finishAt(v, kw), Value: kw}}
	}
	for _, step := range outlook.PowerKW {
		kwh := step.Value * step.End.Sub(step.Start).Hours()
		outlook.EnergyKWh += kwh
		outlook.Cost += kwh * s.view.Tariff.MeanPrice(step.Start, step.End)
	}
	const negligibleKWh = 0.05
	switch missingKWh := v.NeedKWh - outlook.EnergyKWh; {
	case missingKWh <= negligibleKWh:
		_, outlook.Finish = outlook.PowerKW.Span()
	case !math.IsInf(missingKWh, 1) && v.Departure.After(s.view.From):
		outlook.ShortKWh = missingKWh
	}
	return outlook
}
