// Package study answers a planner's three questions about a scenario: what is the best plan, how do policies
// compare, and how small may the connection be.
package study

import (
	"context"
	"fmt"
	"iter"
	"runtime"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/study/sim"
	"github.com/evenwatt/evenwatt/internal/study/sizing"
)

// Run is what a policy or a plan did with a scenario.
type Run struct {
	*sim.Result
	// Rows yields the schedule, each session's rows in order. It stands in for the result's own lists, which are empty.
	Rows iter.Seq[sim.Row]
}

// Simulate replays the scenario under each policy. Its Progress is told the share done of them all.
func Simulate(ctx context.Context, scenario *sim.Scenario, policies []string) ([]Run, error) {
	return inParallel(ctx, scenario, policies, replay)
}

func replay(ctx context.Context, scenario *sim.Scenario, policy string) (Run, error) {
	result, err := sim.Run(ctx, scenario, policy)
	if err != nil {
		return Run{}, err
	}
	run := Run{result, packed(result.Schedule)}
	result.Schedule, result.Slots = nil, nil
	return run, nil
}

// packed keeps a schedule in half the memory: a year under every policy has millions of rows.
func packed(schedule []sim.Row) iter.Seq[sim.Row] {
	type row struct {
		session    int
		start, end time.Duration
		kw         float64
	}
	var origin time.Time
	if len(schedule) > 0 {
		origin = schedule[0].Start
	}
	rows := make([]row, len(schedule))
	for i, r := range schedule {
		rows[i] = row{r.Session, r.Start.Sub(origin), r.End.Sub(origin), r.KW}
	}
	return func(yield func(sim.Row) bool) {
		for _, r := range rows {
			if !yield(sim.Row{Session: r.session, Start: origin.Add(r.start), End: origin.Add(r.end), KW: r.kw}) {
				return
			}
		}
	}
}

// Sized is the smallest connection for a policy, and the policy's run on it.
type Sized struct {
	*sizing.Answer
	Run Run
}

// Size finds the smallest connection on which each policy delivers the given share of the energy.
func Size(ctx context.Context, scenario *sim.Scenario, share float64, policies []string) ([]Sized, error) {
	return inParallel(ctx, scenario, policies, func(ctx context.Context, scenario *sim.Scenario, policy string) (Sized, error) {
		answer, err := sizing.Find(ctx, sizing.Question{Scenario: *scenario, Share: share}, policy)
		if err != nil {
			return Sized{}, err
		}
		scenario.Progress = nil
		if scenario.Network, err = grid.New(scenario.Network.Site(), answer.LimitKW); err != nil {
			return Sized{}, err
		}
		run, err := replay(ctx, scenario, policy)
		return Sized{answer, run}, err
	})
}

// inParallel does a job for each policy, on as many cores as there are. Each job has its own copy of the scenario.
func inParallel[T any](ctx context.Context, scenario *sim.Scenario, policies []string,
	job func(context.Context, *sim.Scenario, string) (T, error),
) ([]T, error) {
	var (
		results = make([]T, len(policies))
		mutex   sync.Mutex
		doneAll float64
	)
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, policy := range policies {
		own, doneOwn := *scenario, 0.0
		if scenario.Progress != nil {
			own.Progress = func(done float64) {
				mutex.Lock()
				defer mutex.Unlock()
				doneAll, doneOwn = doneAll+(done-doneOwn)/float64(len(policies)), done
				scenario.Progress(doneAll)
			}
		}
		group.Go(func() (err error) {
			if results[i], err = job(ctx, &own, policy); err != nil {
				return fmt.Errorf("%s: %w", policy, err)
			}
			return nil
		})
	}
	return results, group.Wait()
}
