package cli

import (
	"context"
	"math"
	"runtime"
	"time"

	"github.com/spf13/cobra"

	"github.com/evenwatt/evenwatt/internal/admm"
	"github.com/evenwatt/evenwatt/internal/policy"
	"github.com/evenwatt/evenwatt/internal/study"
	"github.com/evenwatt/evenwatt/internal/study/report"
)

type planFlags struct {
	studyFlags
	gap       float64
	timeLimit time.Duration
}

func planCommand() *cobra.Command {
	var f planFlags
	command := &cobra.Command{
		Use:   "plan",
		Short: "Find the best schedule for sessions that are all known in advance",
		Long: `Find the best schedule for sessions that are all known in advance.

It holds every limit, delivers as much energy as they allow, and then makes the
bill plus battery wear as low as it can, with proof of how near the optimum it is.`,
		Example: `  evenwatt plan
  evenwatt plan --sessions examples/sessions.csv --tariff examples/prices.csv --limit-kw 30 --schedule plan.csv`,
		Args: cobra.NoArgs,
		RunE: f.run,
	}
	f.register(command, func() {
		command.Flags().Float64Var(&f.gap, "gap", admm.DefaultGap, "stop when proven within this `SHARE` of the optimum")
		command.Flags().DurationVar(&f.timeLimit, "time-limit", 0, "stop after `DURATION` with the best safe plan so far (default none)")
	})
	return command
}

func (f *planFlags) run(command *cobra.Command, _ []string) error {
	if err := study.CheckGap(f.gap); err != nil {
		return usagef("--%w", err)
	}
	if command.Flags().Changed("time-limit") && f.timeLimit <= 0 {
		return usagef("--time-limit is %s; it must be above 0", f.timeLimit)
	}
	subject, err := f.load(command)
	if err != nil {
		return err
	}
	result := &report.Plan{Subject: subject}
	if result.Planned, err = f.solve(command, subject); err != nil {
		return err
	}
	if result.Planned.Status != admm.Optimal {
		command.PrintErrf("warning: stopped at a gap of %.2g (%s). The plan holds every limit, but a better one may exist.\n",
			result.Planned.Gap, result.Planned.Status)
	}
	if subject.SkipSchedule {
		// The rows keep the solver's memory alive. Collected now, it serves what follows.
		result.Planned.Rows = nil
		runtime.GC()
	}
	if f.format == formatTable || f.reportPath != "" {
		runs, err := study.Simulate(command.Context(), subject.Scenario, study.Trial{Policy: policy.Uncontrolled})
		if err != nil {
			return err
		}
		result.Uncontrolled = runs[0]
	}
	return f.deliver(command, subject, result, []study.Run{result.Planned.Run})
}

func (f *planFlags) solve(command *cobra.Command, subject *report.Subject) (*study.Planned, error) {
	ctx := command.Context()
	if f.timeLimit > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, f.timeLimit)
		defer cancel()
	}
	bar, leastGap := newProgress(command.ErrOrStderr(), "Planning"), 1.0
	defer bar.clear()
	return study.Plan(ctx, subject.Scenario, admm.Settings{Gap: f.gap, Progress: func(_ int, gap float64) {
		// Each tenfold fall of the gap takes about as long as the last.
		leastGap = min(leastGap, max(gap, f.gap))
		bar.set(math.Log(leastGap) / math.Log(f.gap))
	}})
}
