package sizing

import (
	"context"
	"math"
	"slices"

	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
)

// Margin is how much more connection a busy month may need than the study as a whole.
type Margin struct {
	// Share is to be added to the connection. It is 0 where the study is too short to show a spread.
	Share float64
	// Unit is month or week, or empty for no spread. PeriodKW has what equal sharing needs in each, and WholeKW what
	// it needs over them all.
	Unit     string
	PeriodKW []float64
	WholeKW  float64
	// BusyKW is two standard deviations above the periods' mean, or the highest of them if that is more.
	BusyKW float64
}

// margin sizes each period by itself. It does so with equal sharing, which replays quickly and has nothing to learn
// at each period's start.
func (a *adviser) margin(ctx context.Context) (Margin, error) {
	periods, unit := a.advice.Coverage.split(a.scenario.Sessions)
	if unit == "" {
		return Margin{}, nil
	}
	whole, err := a.answer(ctx, question{a.open, policy.Equal, a.scenario.Drivers})
	if err != nil {
		return Margin{}, err
	}
	m := Margin{Unit: unit, WholeKW: whole.LimitKW}
	for _, sessions := range periods {
		kw, err := a.periodKW(ctx, sessions, whole)
		if err != nil {
			return Margin{}, err
		}
		m.PeriodKW = append(m.PeriodKW, kw)
	}
	mean, deviation := meanAndDeviation(m.PeriodKW)
	if m.BusyKW = max(mean+2*deviation, slices.Max(m.PeriodKW)); m.WholeKW > 0 {
		m.Share = max(math.Ceil(100*(m.BusyKW/m.WholeKW-1)-slack)/100, 0)
	}
	return m, nil
}

// periodKW allows a period the same loss to the connection as the whole study has. A plain share of the energy
// would ask for any size in a month whose stays happen to be too short.
func (a *adviser) periodKW(ctx context.Context, sessions []model.Session, whole *Answer) (float64, error) {
	scenario := a.scenario
	scenario.Sessions, scenario.SkipSchedule = sessions, true
	search, err := a.newSearch(scenario, a.open, policy.Equal)
	if err != nil {
		return 0, err
	}
	if err := search.runUnlimited(ctx); err != nil {
		return 0, err
	}
	search.answer.aim = search.answer.MostShare - (whole.MostShare - whole.aim)
	err = search.narrow(ctx, whole)
	return search.answer.LimitKW, err
}

func meanAndDeviation(values []float64) (mean, deviation float64) {
	n := float64(len(values))
	for _, value := range values {
		mean += value / n
	}
	for _, value := range values {
		deviation += (value - mean) * (value - mean) / (n - 1)
	}
	return mean, math.Sqrt(deviation)
}
