package cli

import (
	"github.com/spf13/cobra"

	"github.com/evenwatt/evenwatt/internal/input/example"
	"github.com/evenwatt/evenwatt/internal/policy"
	"github.com/evenwatt/evenwatt/internal/study"
	"github.com/evenwatt/evenwatt/internal/study/report"
)

type sizeFlags struct {
	replayFlags
	targetPercent float64
}

func sizeCommand() *cobra.Command {
	var f sizeFlags
	command := &cobra.Command{
		Use:   "size",
		Short: "Find the smallest grid connection that serves the sessions, for each policy",
		Long: `Find the smallest grid connection that serves the sessions, for each policy.

The size is a limit on the site's total, building included. Circuits in a site
file keep their ratings. With --limit-kw, it also says which policies fit that.

` + policyHelp(),
		Example: `  evenwatt size
  evenwatt size --sessions examples/sessions.csv --target-percent 95 --report size.html`,
		Args: cobra.NoArgs,
		RunE: f.run,
	}
	f.register(command, []string{policy.Smart, policy.FCFS, policy.EDF, policy.LLF, policy.Equal, policy.Uncontrolled}, func() {
		command.Flags().Float64Var(&f.targetPercent, "target-percent", 99, "`N` percent of the requested energy must be delivered")
	})
	return command
}

func (f *sizeFlags) run(command *cobra.Command, _ []string) error {
	if !(f.targetPercent > 0 && f.targetPercent <= 100) {
		return usagef("--target-percent is %g; it must be above 0 and at most 100", f.targetPercent)
	}
	if f.files.Sessions+f.reading.from+f.reading.to == "" {
		f.reading.from, f.reading.to = example.WeekFrom, example.WeekTo
	}
	subject, err := f.load(command)
	if err != nil {
		return err
	}
	bar := newProgress(command.ErrOrStderr(), "Sizing")
	subject.Progress = bar.set
	sized, err := study.Size(command.Context(), subject.Scenario, f.targetPercent/100, f.policies)
	bar.clear()
	if err != nil {
		return err
	}
	result := &report.Sizing{Subject: subject, TargetPercent: f.targetPercent, Sized: sized}
	warnOfFallbacks(command, result.Runs())
	return f.deliver(command, subject, result, result.Runs())
}
