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

	"github.com/evenwatt/evenwatt/internal/study/sim"
)

// Run is what a policy or a plan did with a scenario.
type Run struct {
	*sim.Result
	// Rows yields the schedule, each session's rows in order. It stands in for the result's own lists, which are empty.
	Rows iter.Seq[sim.Row]
}

// NewRun takes a result's schedule over, in less memory. It may be given one result only once.
func NewRun(result *sim.Result) Run {
	run := Run{result, packed(result.Schedule)}
	result.Schedule, result.Slots = nil, nil
	return run
}

// Trial is a policy to replay, with drivers who tell as much as the scenario says, or nothing.
type Trial struct {
	Policy string
	Silent bool
}

// Simulate replays the scenario for each trial, on as many cores as there are. Its Progress is told the share done of them all.
func Simulate(ctx context.Context, scenario *sim.Scenario, trials ...Trial) ([]Run, error) {
	var (
		runs    = make([]Run, len(trials))
		mutex   sync.Mutex
		doneAll float64
	)
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, trial := range trials {
		own, doneOwn := *scenario, 0.0
		if trial.Silent {
			own.Drivers, own.SkipSchedule = sim.DriversSilent, true
		}
		if scenario.Progress != nil {
			own.Progress = func(done float64) {
				mutex.Lock()
				defer mutex.Unlock()
				doneAll, doneOwn = doneAll+(done-doneOwn)/float64(len(trials)), done
				scenario.Progress(doneAll)
			}
		}
		group.Go(func() error {
			result, err := sim.Run(ctx, &own, trial.Policy)
			if err != nil {
				return fmt.Errorf("%s: %w", trial.Policy, err)
			}
			runs[i] = NewRun(result)
			return nil
		})
	}
	return runs, group.Wait()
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
