package cli

import (
	"slices"

	"github.com/spf13/cobra"

	"github.com/evenwatt/evenwatt/internal/policy"
	"github.com/evenwatt/evenwatt/internal/study"
	"github.com/evenwatt/evenwatt/internal/study/report"
	"github.com/evenwatt/evenwatt/internal/study/sim"
)

type simulateFlags struct{ replayFlags }

func simulateCommand() *cobra.Command {
	var f simulateFlags
	command := &cobra.Command{
		Use:   "simulate",
		Short: "Replay sessions under several charging policies, and compare them",
		Long: `Replay sessions under several charging policies, and compare them.

Each policy sees only the vehicles that have arrived, as it would on a real site.
With no flags, this runs a built-in example.

` + policyHelp(),
		Example: `  evenwatt simulate
  evenwatt simulate --sessions examples/sessions.csv --site examples/site.yaml --tariff examples/tariff.yaml --report report.html
  evenwatt simulate --limit-kw 25 --policy smart,fcfs --format json`,
		Args: cobra.NoArgs,
		RunE: f.run,
	}
	policies := []string{policy.Smart, policy.BPCS, policy.FCFS, policy.EDF, policy.LLF, policy.Equal, policy.Uncontrolled, sim.Hindsight}
	f.register(command, policies, func() {})
	return command
}

func (f *simulateFlags) run(command *cobra.Command, _ []string) error {
	subject, err := f.load(command)
	if err != nil {
		return err
	}
	// The wear index needs uncontrolled charging, asked for or not.
	policies := f.policies
	if !slices.Contains(policies, policy.Uncontrolled) {
		policies = append(slices.Clip(policies), policy.Uncontrolled)
	}
	var trials []study.Trial
	for _, name := range policies {
		trials = append(trials, study.Trial{Policy: name})
	}
	if lead := study.Leading(f.policies); study.AlsoTrySilent(subject.Scenario, lead) {
		trials = append(trials, study.Trial{Policy: lead, Silent: true})
	}
	bar := newProgress(command.ErrOrStderr(), "Simulating")
	subject.Progress = bar.set
	runs, err := study.Simulate(command.Context(), subject.Scenario, trials...)
	bar.clear()
	if err != nil {
		return err
	}
	asked := runs[:len(f.policies)]
	warnOfFallbacks(command, asked)
	comparison := report.Compare(subject, asked, runs[slices.Index(policies, policy.Uncontrolled)])
	if len(runs) > len(policies) {
		comparison.Silent = runs[len(policies)].Result
	}
	return f.deliver(command, subject, comparison, asked)
}
