package smart

import (
	"cmp"
	"slices"

	"github.com/evenwatt/evenwatt/internal/forecast"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
)

const (
	// A station that its usual arrivals would fill within scarceHours has no charger to spare at any time: a rush
	// can come before the vehicles that were put off are full.
	scarceHours = 10
	// hurriedPerMissing vehicles are hurried for each charger that may be missing, as not all finish in time.
	hurriedPerMissing = 2
)

// freeChargers runs vehicles at full power where chargers may soon be missing, those nearest to full first:
// charging slowly saves money only as long as it keeps nobody waiting.
func (p *mpc) freeChargers(s *policy.Observation, allocation *policy.Allocation) {
	coming := s.Forecast.Arrivals(s.From.Add(-forecast.TrendSpan), s.From)
	for _, scenario := range s.Forecast.Scenarios(s.Tariff.Local(s.From), forecast.TrendSpan, nil) {
		coming = max(coming, len(scenario.Visits))
	}
	hurried := min(hurriedPerMissing*(coming-s.Station.FreeChargers), len(s.Vehicles))
	if s.Station.Waiting > 0 || float64(s.Station.FreeChargers+len(s.Vehicles)) < scarceHours*s.Forecast.UsualPerHour(s.From) {
		hurried = len(s.Vehicles)
	}
	if hurried <= 0 {
		return
	}
	order := make([]int, len(s.Vehicles))
	for i := range order {
		order[i] = i
	}
	hoursToFull := func(i int) float64 { return p.trajectories[i].now.NeedKWh / s.Vehicles[i].MaxKW }
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(hoursToFull(a), hoursToFull(b)) })
	for place, i := range order[:hurried] {
		target := &allocation.Targets[i]
		target.UpToKW, target.Rank = s.Vehicles[i].MaxKW, float64(place-hurried)-model.MaxStay.Hours()
		// The plan does not know who is waiting, so where power is short as well only what cannot wait goes first.
		if s.Station.Waiting > 0 {
			target.KW = max(p.trajectories[i].mustKW(s), 0)
			target.Urgent = target.KW > 0
		}
	}
	allocation.SoftCapKW = model.Unlimited()
}
