package sizing

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
	"github.com/evenwatt/evenwatt/internal/study/sim"
)

var start = time.Date(2026, time.March, 9, 8, 0, 0, 0, time.UTC)

// ask has two 10 kW vehicles come together: one wants 30 kWh within 10 hours, the other secondKWh within 2.
func ask(t *testing.T, site *model.Site, secondKWh, share float64) *Sizer {
	t.Helper()
	network, err := grid.New(site, 1)
	if err != nil {
		t.Fatal(err)
	}
	sizer, err := NewSizer(&sim.Scenario{
		Network: network, Tariff: model.FlatTariff(0.2), Slot: 15 * time.Minute, Drivers: sim.DriversExact,
		Sessions: []model.Session{
			{ID: "long", Arrival: start, Departure: start.Add(10 * time.Hour), EnergyKWh: 30, MaxKW: 10},
			{ID: "short", Arrival: start, Departure: start.Add(2 * time.Hour), EnergyKWh: secondKWh, MaxKW: 10},
		},
	}, share)
	if err != nil {
		t.Fatal(err)
	}
	return sizer
}

func TestFindsTheSmallestConnection(t *testing.T) {
	building := &model.Site{BuildingKW: model.Series{{Start: start, End: start.Add(10 * time.Hour), Value: 50}}}
	for _, c := range []struct {
		policy        string
		site          *model.Site
		share, wantKW float64
	}{
		{policy.Smart, nil, 1, 5},
		{policy.Smart, nil, 0.5, 2},
		{policy.Smart, building, 1, 55},
		{sim.Hindsight, nil, 1, 5},
		{policy.FCFS, nil, 1, 15},
		{policy.Uncontrolled, nil, 1, 20},
	} {
		answer, err := ask(t, c.site, 10, c.share).Find(t.Context(), c.policy, sim.DriversExact)
		if err != nil {
			t.Fatal(err)
		}
		if !answer.Reached || answer.LimitKW < c.wantKW || answer.LimitKW > c.wantKW*(1+precision)+0.11 {
			t.Errorf("%+v: %g kW, reached %v", c, answer.LimitKW, answer.Reached)
		}
		rising := slices.IsSortedFunc(answer.Curve, func(a, b Point) int { return int(math.Copysign(1, a.LimitKW-b.LimitKW)) })
		if !rising || !slices.Contains(answer.Curve, answer.Point) {
			t.Errorf("%+v: the curve %+v does not rise through the answer", c, answer.Curve)
		}
	}
}

func TestAShareOutOfReachIsAnAnswer(t *testing.T) {
	answer, err := ask(t, nil, 70, 0.99).Find(t.Context(), policy.EDF, sim.DriversExact)
	if err != nil {
		t.Fatal(err)
	}
	if answer.Reached || math.Abs(answer.MostShare-0.5) > 1e-9 || answer.LimitKW != 10 {
		t.Errorf("reached %v, at most %g, with %g kW; want half with 10 kW", answer.Reached, answer.MostShare, answer.LimitKW)
	}
}

func TestNoSessionsNeedNoConnection(t *testing.T) {
	sizer := ask(t, nil, 0, 1)
	sizer.scenario.Sessions = nil
	if answer, err := sizer.Find(t.Context(), policy.Smart, sim.DriversExact); err != nil || answer.LimitKW != 0 {
		t.Errorf("%+v, %v; want 0 kW", answer, err)
	}
}

func TestBadQuestionsAreRefused(t *testing.T) {
	for _, share := range []float64{0, 1.01, math.NaN()} {
		if _, err := NewSizer(&sim.Scenario{}, share); err == nil {
			t.Errorf("a share of %g is accepted", share)
		}
	}
	if _, err := ask(t, nil, 10, 1).Find(t.Context(), "smrt", sim.DriversExact); err == nil {
		t.Error("an unknown policy is accepted")
	}
}
