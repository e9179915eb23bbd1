package paper

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/input"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
	"github.com/evenwatt/evenwatt/internal/study/sim"
	"github.com/evenwatt/evenwatt/internal/testkit/sharedtest"
)

func defaults(seeds int) Options {
	return Options{Tariff: Shanghai, Reading: Stay, Wear: Shanghai.DefaultWear(), BPCS: policy.BPCS, FirstSeed: 1, Seeds: seeds}
}

func TestExperiments(t *testing.T) {
	r, err := Run(t.Context(), defaults(2), func(float64) {})
	if err != nil {
		t.Fatal(err)
	}
	each := func(s setup, read measure, holds func(change float64) bool) {
		t.Helper()
		for i, change := range r.change(s, read) {
			if !holds(change) {
				t.Errorf("%s, %d vehicles, %d chargers, seed %d: a change of %g against fcfs", s.policy, s.vehicles, s.chargers, i+1, change)
			}
		}
	}
	t.Run("slow charging blocks a queue unless the policy minds it", func(*testing.T) {
		for _, point := range r.byChargers.points {
			each(point.under(policy.Smart), deliveredShare, func(change float64) bool { return change > -noticeableShare })
			if point.chargers < congestedChargers {
				each(point.under(policy.BPCS), deliveredShare, func(change float64) bool { return change < -0.1 })
			} else if point.chargers > congestedChargers {
				each(point.under(policy.BPCS), deliveredShare, func(change float64) bool { return change > -noticeableShare })
				each(point.under(policy.Smart), costPerKWh, func(change float64) bool { return change < 0 })
			}
		}
	})
	t.Run("smart saves where chargers are plenty", func(*testing.T) {
		each(r.byChargers.points[len(chargerCounts)-1].under(policy.Smart), costPerKWh, func(change float64) bool { return change < -0.08 })
	})
	t.Run("no policy that fills the vehicles passes the bounds", func(t *testing.T) {
		for _, point := range r.byFleet.points {
			for _, name := range []string{policy.BPCS, policy.Smart} {
				for i, got := range r.outcomes[point.under(name)] {
					cost, wear := r.values(point.under(leastCost), totalCost)[i], r.values(point.under(leastWear), wear)[i]
					if deliveredShare(got) < 0.999 || got.cost < 0.999*cost || got.wear < 0.999*wear {
						t.Errorf("%s, %d vehicles: %+v; the bounds are %g and %g", name, point.vehicles, got, cost, wear)
					}
				}
			}
		}
	})
	t.Run("a higher σ trades cost for wear", func(t *testing.T) {
		for i, point := range r.byWear.points[1:] {
			before, after := r.byWear.points[i].under(policy.BPCS), point.under(policy.BPCS)
			if r.values(after, wear).mean() >= r.values(before, wear).mean() || r.values(after, totalCost).mean() <= r.values(before, totalCost).mean() {
				t.Errorf("not from %g to %g", before.wear, after.wear)
			}
		}
	})
}

func TestBothSolversGiveTheSameDay(t *testing.T) {
	day := setup{Shanghai, Need, 60, 20, Shanghai.DefaultWear(), policy.BPCS}
	engine, err := day.runDay(t.Context(), 1)
	if err != nil {
		t.Fatal(err)
	}
	papers, err := day.under(policy.BPCSByQZR).runDay(t.Context(), 1)
	if err != nil {
		t.Fatal(err)
	}
	for _, read := range []measure{totalCost, wear, deliveredShare} {
		near(t, "the ratio of a measure", read(papers)/read(engine), 1, 0.005)
	}
}

func TestBPCSSavesOnTheBenchmarkFleet(t *testing.T) {
	in, err := input.Load(input.Files{
		Sessions: sharedtest.Path(t, "bench/fleet-700.csv"), Tariff: sharedtest.Path(t, "bench/three-level.yaml"),
	}, input.Options{})
	if err != nil {
		t.Fatal(err)
	}
	network, err := grid.New(nil, 500)
	if err != nil {
		t.Fatal(err)
	}
	run := func(name string) *sim.Result {
		result, err := sim.Run(t.Context(), &sim.Scenario{Network: network, Tariff: in.Tariff, Sessions: in.Sessions, Slot: slot, Wear: in.Tariff.DefaultWear()}, name)
		if err != nil {
			t.Fatal(err)
		}
		return result
	}
	fcfs, bpcs := run(policy.FCFS), run(policy.BPCS)
	if cost, wear := 1-bpcs.CostPerKWh()/fcfs.CostPerKWh(), 1-bpcs.Wear/fcfs.Wear; cost < 0.10 || wear < 0.33 || bpcs.FullyServed != len(in.Sessions) {
		t.Errorf("saved %.3f of cost per kWh and %.3f of wear, and filled %d vehicles", cost, wear, bpcs.FullyServed)
	}
}

func TestTheDayStartsAtTheTariffsMidnight(t *testing.T) {
	west := time.FixedZone("west", -5*60*60)
	noon := time.Date(2024, time.June, 1, 12, 0, 0, 0, west)
	from := func(start time.Time) *model.Tariff {
		return &model.Tariff{Zone: west, Prices: model.Series{{Start: start, End: start.Add(time.Hour)}}}
	}
	for want, tariff := range map[string]*model.Tariff{
		"2020-04-01T00:00:00-05:00": {Zone: west},
		"2024-06-02T00:00:00-05:00": from(noon),
		"2024-06-01T00:00:00-05:00": from(noon.Add(-12 * time.Hour)),
	} {
		if got := OwnTariff("own", tariff).Day().Format(time.RFC3339); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestRunStopsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	if _, err := Run(ctx, defaults(MaxSeeds), func(float64) { cancel() }); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
