package scheduler

import (
	"math"
	"slices"

	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
)

// Outlook describes the future of the vehicle at an index of the last observation. Where there is no plan for it,
// the vehicle is taken to keep its present share.
func (s *Scheduler) Outlook(vehicle int) model.Outlook {
	var outlook model.Outlook
	i := s.entryOf[vehicle]
	if i < 0 {
		return outlook
	}
	v, prompt := &s.vehicles[i], s.prompt
	if planner, plans := s.policy.(policy.Planner); plans && i >= prompt && s.decision.Fallback == nil {
		outlook.PowerKW = planner.Trajectory(i - prompt)
	} else if kw := min(max(s.decision.Settings[vehicle].KW, s.requests[i].ShareKW), v.MaxKW); kw > 0 {
		outlook.PowerKW = model.Series{{Start: s.view.From, End: s.finishAt(v, kw), Value: kw}}
	}
	if v.Stay != nil && v.Departure.After(s.view.From) {
		// A plan may count on a driver's staying longer than they said, but a promise must not.
		outlook.PowerKW = slices.DeleteFunc(outlook.PowerKW, func(step model.Interval) bool { return !step.Start.Before(v.Departure) })
		if last := len(outlook.PowerKW) - 1; last >= 0 {
			outlook.PowerKW[last].End = model.Earlier(outlook.PowerKW[last].End, v.Departure)
		}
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
