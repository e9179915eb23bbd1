package paper

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/evenwatt/evenwatt/internal/policy"
)

// The paper's two sweeps.
var (
	fleetSizes    = []int{100, 200, 300, 400, 500, 600, 700}
	chargerCounts = []int{50, 100, 150, 200, 250, 300, 350}
)

const (
	// ampleChargers is more than any fleet of the first experiment has vehicles.
	ampleChargers = 800
	// queuingFleet is the fleet of the second experiment, and of ours that vary something else.
	queuingFleet = 450
	// congestedChargers is the count above which the paper's method keeps its savings, it says.
	congestedChargers = 150
)

// wearFactors are the multiples of the tariff's default σ along the curve of cost against wear.
var wearFactors = []float64{0.25, 0.5, 1, 2, 4, 8, 16, 32}

// MaxSeeds bounds Options.Seeds.
const MaxSeeds = 1000

// Options are what the paper leaves open.
type Options struct {
	Tariff  Tariff
	Reading Reading
	// Wear is σ, in the tariff's currency.
	Wear float64
	// BPCS names the policy that stands for the paper's method: policy.BPCS or policy.BPCSByQZR.
	BPCS string
	// Every setup runs on the fleets of Seeds seeds, from FirstSeed on.
	FirstSeed uint64
	Seeds     int
}

// setup is everything but the seed that a day's outcome depends on.
type setup struct {
	tariff             Tariff
	reading            Reading
	vehicles, chargers int
	wear               float64
	policy             string
}

func (s setup) under(policy string) setup {
	s.policy = policy
	return s
}

// canonical drops σ where the policy ignores it, so that equal days are run once.
func (s setup) canonical() setup {
	if slices.Contains([]string{policy.FCFS, policy.EDF, leastCost, leastWear}, s.policy) {
		s.wear = 0
	}
	return s
}

// experiment runs each policy at each point.
type experiment struct {
	points   []setup
	policies []string
}

// Results holds the outcomes of all experiments.
type Results struct {
	Options
	// byFleet and byChargers are the paper's Figures 1 and 2; byWear and byAssumption are ours.
	byFleet, byChargers, byWear, byAssumption experiment
	// outcomes has one for each seed.
	outcomes map[setup][]outcome
}

// design lays the experiments out, with room for their outcomes.
func design(o Options) *Results {
	compared := []string{policy.FCFS, policy.EDF, o.BPCS, policy.Smart}
	r := &Results{
		Options:      o,
		byFleet:      experiment{policies: slices.Concat(compared, []string{leastCost, leastWear})},
		byChargers:   experiment{policies: compared},
		byWear:       experiment{policies: []string{policy.FCFS, o.BPCS, policy.Smart, leastCost, leastWear}},
		byAssumption: experiment{policies: []string{policy.FCFS, o.BPCS, policy.Smart, leastCost, leastWear}},
	}
	for _, vehicles := range fleetSizes {
		r.byFleet.points = append(r.byFleet.points, setup{o.Tariff, o.Reading, vehicles, ampleChargers, o.Wear, ""})
	}
	for _, chargers := range chargerCounts {
		r.byChargers.points = append(r.byChargers.points, setup{o.Tariff, o.Reading, queuingFleet, chargers, o.Wear, ""})
	}
	for _, factor := range wearFactors {
		r.byWear.points = append(r.byWear.points, setup{o.Tariff, o.Reading, queuingFleet, ampleChargers, factor * o.Tariff.DefaultWear(), ""})
	}
	tariffs := []Tariff{Shanghai, Beijing}
	if !slices.Contains(tariffs, o.Tariff) {
		tariffs = slices.Insert(tariffs, 0, o.Tariff)
	}
	for _, tariff := range tariffs {
		wear := o.Wear * (tariff.TypicalPrice() / o.Tariff.TypicalPrice())
		for _, reading := range Readings() {
			r.byAssumption.points = append(r.byAssumption.points, setup{tariff, reading, queuingFleet, ampleChargers, wear, ""})
		}
	}
	r.outcomes = map[setup][]outcome{}
	for _, e := range []experiment{r.byFleet, r.byChargers, r.byWear, r.byAssumption} {
		for _, point := range e.points {
			for _, name := range e.policies {
				r.outcomes[point.under(name).canonical()] = make([]outcome, r.Seeds)
			}
		}
	}
	return r
}

// Run runs every experiment, on all cores. After each simulated day it tells progress the share that is done, from
// one goroutine at a time.
func Run(ctx context.Context, options Options, progress func(done float64)) (*Results, error) {
	r := design(options)
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	var counting sync.Mutex
	done := 0
	for s, outcomes := range r.outcomes {
		for i := range outcomes {
			group.Go(func() (err error) {
				if err := ctx.Err(); err != nil {
					return err
				}
				seed := r.FirstSeed + uint64(i)
				if outcomes[i], err = s.runDay(ctx, seed); err != nil {
					return fmt.Errorf("%s with %d vehicles, %d chargers and seed %d: %w", s.policy, s.vehicles, s.chargers, seed, err)
				}
				counting.Lock()
				defer counting.Unlock()
				done++
				progress(float64(done) / float64(len(r.outcomes)*r.Seeds))
				return nil
			})
		}
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	return r, nil
}
