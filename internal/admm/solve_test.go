package admm

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
	"time"
)

func solve(ctx context.Context, t testing.TB, g *Grid, vehicles []Vehicle, settings Settings) (*Agent, *Result) {
	t.Helper()
	agent, err := NewAgent(&g.Terms, vehicles)
	if err != nil {
		t.Fatal(err)
	}
	result, err := Solve(ctx, g, agent, settings)
	if err != nil {
		t.Fatal(err)
	}
	return agent, result
}

// checkPlan fails unless the plan holds every limit and the result describes it truly. It returns its objective.
func checkPlan(t *testing.T, g *Grid, vehicles []Vehicle, plan func(int) []float64, result *Result) float64 {
	t.Helper()
	slots := len(g.Hours)
	load, total, objective := make([]float64, g.Routes*slots), make([]float64, slots), 0.0
	for i := range vehicles {
		v, kWh := &vehicles[i], 0.0
		if v.Storage != nil {
			objective += checkDevice(t, g, v, plan(i))
			addTo(load[int(v.Route)*slots+int(v.First):], plan(i))
			addTo(total[v.First:], plan(i))
			continue
		}
		for j, kw := range plan(i) {
			slot := int(v.First) + j
			if !(kw >= 0 && kw <= capOf(v, j)) {
				t.Fatalf("vehicle %d draws %v kW of %v", i, kw, capOf(v, j))
			}
			load[int(v.Route)*slots+slot] += kw
			total[slot] += kw
			kWh += kw * g.Hours[slot]
			objective += g.Hours[slot] * kw * (priceOf(g, v, j) + g.Wear/2*kw)
		}
		need := min(v.EnergyKWh, reachKWh(g, v))
		if kWh > need*(1+1e-13) {
			t.Fatalf("vehicle %d gets %v kWh of %v", i, kWh, need)
		}
		if short := need - kWh; need > 0 {
			objective += v.Priority * g.ShortfallPrice * short * (1 + g.ShortfallSpread/2*short/need)
		}
	}
	for k, limit := range g.Limits {
		for slot, bound := range limit.Bound {
			use := 0.0
			for _, share := range limit.Shares {
				use += share.PerKW * load[share.Route*slots+slot]
			}
			if limit.OverflowPrice != nil {
				objective += limit.OverflowPrice[slot] * g.Hours[slot] * max(use-bound, 0)
			} else if use > bound && !(g.Storage && use <= 1.001*roundingKW) {
				t.Fatalf("limit %d carries %v of %v in slot %d", k, use, bound, slot)
			}
		}
	}
	for _, peak := range g.Peaks {
		highest := peak.FloorKW
		for _, window := range peak.Windows {
			kw := window.BaseKW
			for j, weight := range window.Weights {
				kw += weight * total[window.First+j]
			}
			highest = max(highest, kw)
		}
		objective += peak.PricePerKW * (highest - peak.FloorKW)
	}
	if claimed := result.Cost + result.ShortfallCost; math.Abs(claimed-objective) > 1e-6*(1+math.Abs(objective)) {
		t.Fatalf("the result claims an objective of %v, but the plan's is %v", claimed, objective)
	}
	return objective
}

func TestGapIsTrueOnSmallProblems(t *testing.T) {
	for seed := range uint64(300) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			g, vehicles := randomProblem(seed, 5, 7)
			agent, result := solve(t.Context(), t, g, vehicles, Settings{})
			objective, optimum := checkPlan(t, g, vehicles, agent.KW, result), referenceOptimum(t, g, vehicles)
			slack := 1e-6 * (1 + math.Abs(optimum))
			if result.Status != Optimal || result.Gap > DefaultGap {
				t.Fatalf("ended %s with a gap of %g", result.Status, result.Gap)
			}
			if result.LowerBound > optimum+slack || objective < optimum-slack {
				t.Fatalf("the optimum %v is not between the bound %v and the objective %v", optimum, result.LowerBound, objective)
			}
			if objective-optimum > result.Gap*max(math.Abs(optimum), 1)+slack {
				t.Fatalf("the objective %v is further from the optimum %v than the gap %g", objective, optimum, result.Gap)
			}
		})
	}
}

func TestLargerProblemsConverge(t *testing.T) {
	for seed := range uint64(300) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			g, vehicles := randomProblem(seed, 60, 80)
			agent, result := solve(t.Context(), t, g, vehicles, Settings{MaxRounds: 20_000})
			checkPlan(t, g, vehicles, agent.KW, result)
			if result.Status != Optimal {
				t.Fatalf("ended %s with a gap of %g", result.Status, result.Gap)
			}
		})
	}
}

func TestAPlanCutShortIsStillSafe(t *testing.T) {
	late, cancel := context.WithDeadline(t.Context(), time.Unix(0, 0))
	defer cancel()
	seen := map[Status]int{}
	for seed := range uint64(60) {
		g, vehicles := randomProblem(seed, 60, 40)
		agent, result := solve(late, t, g, vehicles, Settings{})
		checkPlan(t, g, vehicles, agent.KW, result)
		seen[result.Status]++
		agent, result = solve(t.Context(), t, g, vehicles, Settings{MaxRounds: 10})
		checkPlan(t, g, vehicles, agent.KW, result)
		seen[result.Status]++
		if result.Rounds > 12 {
			t.Errorf("seed %d took %d rounds of 10", seed, result.Rounds)
		}
	}
	if seen[TimeLimit] == 0 || seen[RoundLimit] == 0 {
		t.Errorf("the solves ended %v", seen)
	}
}

func TestCancellingIsAnError(t *testing.T) {
	g, vehicles := crowdedDay(20)
	agent, err := NewAgent(&g.Terms, vehicles)
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Solve(ctx, g, agent, Settings{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

// crowdedDay is a fleet whose limit binds in the cheap hours.
func crowdedDay(count int) (*Grid, []Vehicle) {
	const slots = 96
	r := rand.New(rand.NewPCG(1, 1))
	g := &Grid{Terms: Terms{Hours: slices.Repeat([]float64{0.25}, slots), Wear: 0.05, ShortfallPrice: 6, ShortfallSpread: 0.2, Routes: 1}}
	for t := range slots {
		g.Price = append(g.Price, []float64{0.3, 1.1, 0.7}[t/16%3])
	}
	g.Limits = []Limit{{Shares: []Share{{0, 1}}, Bound: slices.Repeat([]float64{0.9 * float64(count)}, slots)}}
	vehicles := make([]Vehicle, count)
	for i := range vehicles {
		stay, kw := 4+r.Int32N(37), pick(r, 3.7, 7.4, 11)
		vehicles[i] = Vehicle{
			First: r.Int32N(slots - stay + 1), Slots: stay, MaxKW: kw, FirstKW: kw, LastKW: kw,
			EnergyKWh: kw * float64(stay) / 4 * (0.1 + 0.5*r.Float64()), Priority: 1, PriceWeight: 1,
		}
	}
	return g, vehicles
}

func TestThePlanIsTheSameOnAnyNumberOfCores(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	g, vehicles := crowdedDay(4000)
	runtime.GOMAXPROCS(1)
	alone, _ := solve(t.Context(), t, g, vehicles, Settings{})
	runtime.GOMAXPROCS(5)
	together, _ := solve(t.Context(), t, g, vehicles, Settings{})
	if alone.workers.helpers != 0 || together.workers.helpers < 2 {
		t.Fatalf("the solves had %d and %d helpers", alone.workers.helpers, together.workers.helpers)
	}
	if !slices.Equal(alone.centre, together.centre) {
		t.Error("the plans differ")
	}
}

func TestRoundsAllocateNothing(t *testing.T) {
	g, vehicles := crowdedDay(500)
	agent, err := NewAgent(&g.Terms, vehicles)
	if err != nil {
		t.Fatal(err)
	}
	c, err := newCoordinator(t.Context(), g, agent, Settings{Gap: 1e-12, MaxRounds: DefaultMaxRounds})
	if err != nil {
		t.Fatal(err)
	}
	var result Result
	if allocations := testing.AllocsPerRun(5, func() {
		if err := errors.Join(c.runEpoch(t.Context(), t.Context()), c.prove(t.Context(), &result)); err != nil {
			t.Error(err)
		}
	}); allocations > 0 {
		t.Errorf("an epoch allocates %v times", allocations)
	}
}

func TestAWarmStartTakesFewerRounds(t *testing.T) {
	g, vehicles := crowdedDay(200)
	agent, cold := solve(t.Context(), t, g, vehicles, Settings{})
	warm, err := Solve(t.Context(), g, agent, Settings{Start: &cold.Prices})
	if err != nil {
		t.Fatal(err)
	}
	checkPlan(t, g, vehicles, agent.KW, warm)
	if warm.Rounds*2 > cold.Rounds {
		t.Errorf("%d rounds warm, %d cold", warm.Rounds, cold.Rounds)
	}
}

func TestAShortageIsSharedByNeedAndPriority(t *testing.T) {
	g := &Grid{Terms: Terms{Hours: []float64{1}, Price: []float64{0.2}, ShortfallPrice: 1, ShortfallSpread: 0.2, Routes: 1}}
	g.Limits = []Limit{{Shares: []Share{{0, 1}}, Bound: []float64{20}}}
	vehicle := func(kWh, priority float64) Vehicle {
		return Vehicle{Slots: 1, MaxKW: 50, FirstKW: 50, LastKW: 50, EnergyKWh: kWh, Priority: priority, PriceWeight: 1}
	}
	agent, _ := solve(t.Context(), t, g, []Vehicle{vehicle(10, 1), vehicle(20, 1), vehicle(5, 2)}, Settings{Gap: 1e-9})
	for i, want := range []float64{5, 10, 5} {
		if got := agent.KW(i)[0]; math.Abs(got-want) > 1e-3 {
			t.Errorf("vehicle %d gets %v kWh, want %v", i, got, want)
		}
	}
}

func TestBadProblemsAreRefused(t *testing.T) {
	for name, spoil := range map[string]func(*Grid, *Vehicle){
		"NaN price":       func(g *Grid, _ *Vehicle) { g.Price[3] = math.NaN() },
		"empty slot":      func(g *Grid, _ *Vehicle) { g.Hours[0] = 0 },
		"negative wear":   func(g *Grid, _ *Vehicle) { g.Wear = -1 },
		"negative bound":  func(g *Grid, _ *Vehicle) { g.Limits[0].Bound[5] = -1 },
		"short bound":     func(g *Grid, _ *Vehicle) { g.Limits[0].Bound = nil },
		"unknown share":   func(g *Grid, _ *Vehicle) { g.Limits[0].Shares[0].Route = 1 },
		"stray window":    func(g *Grid, _ *Vehicle) { g.Peaks = []Peak{{Windows: []Window{{First: 96, Weights: []float64{1}}}}} },
		"stay past end":   func(_ *Grid, v *Vehicle) { v.First, v.Slots = 95, 2 },
		"negative power":  func(_ *Grid, v *Vehicle) { v.MaxKW = -1 },
		"infinite energy": func(_ *Grid, v *Vehicle) { v.EnergyKWh = math.Inf(1) },
		"short cost":      func(_ *Grid, v *Vehicle) { v.Cost = []float64{1} },
	} {
		g, vehicles := crowdedDay(3)
		spoil(g, &vehicles[0])
		agent, err := NewAgent(&g.Terms, vehicles)
		if err == nil {
			_, err = Solve(t.Context(), g, agent, Settings{})
		}
		if err == nil {
			t.Errorf("%s: no error", name)
		}
	}
}

func TestALimitThatLeavesNoRoomAtAll(t *testing.T) {
	for _, wear := range []float64{0, 0.05} {
		g := &Grid{Terms: Terms{Hours: []float64{1, 1}, Price: []float64{-0.1, 0.12}, Wear: wear, ShortfallPrice: 3, ShortfallSpread: 0.2, Routes: 1}}
		g.Limits = []Limit{{Shares: []Share{{0, 1}}, Bound: []float64{5, 5}}}
		vehicles := []Vehicle{{Slots: 2, MaxKW: 11, FirstKW: 11, LastKW: 11, EnergyKWh: 10, Priority: 1, PriceWeight: 1}}
		agent, result := solve(t.Context(), t, g, vehicles, Settings{MaxRounds: 1000})
		checkPlan(t, g, vehicles, agent.KW, result)
		if result.Status != Optimal || result.ShortfallKWh > 1e-4 {
			t.Errorf("wear %g: ended %s, %g kWh short", wear, result.Status, result.ShortfallKWh)
		}
	}
}
