package cli

import (
	"cmp"
	"math"

	"github.com/spf13/cobra"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/input/example"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
	"github.com/evenwatt/evenwatt/internal/study"
	"github.com/evenwatt/evenwatt/internal/study/report"
	"github.com/evenwatt/evenwatt/internal/study/sizing"
)

type sizeFlags struct {
	replayFlags
	targetPercent, limitAmps, lineVoltage float64
	supply                                string
	costs                                 costFlags
}

func sizeCommand() *cobra.Command {
	var f sizeFlags
	command := &cobra.Command{
		Use:   "size",
		Short: "Find the connection, chargers and battery that a site needs, and what they cost",
		Long: `Find the connection, chargers and battery that a site needs, and what they cost.

It recommends a number of charging points, and a standard fuse with a margin for
busy months. Given the connection that there is, it sizes a battery that would
spare a larger one. Given prices, it compares the options by yearly cost and payback.

It also finds the smallest connection for each policy: a limit on the site's
total, building included, with which circuits in a site file keep their ratings.

` + policyHelp(),
		Example: `  evenwatt size
  evenwatt size --sessions examples/sessions.csv --limit-amps 25 --charger-cost 1800 --connection-cost 250 --battery-cost 500 --report size.html`,
		Args: cobra.NoArgs,
		RunE: f.run,
	}
	f.register(command, []string{policy.Smart, policy.FCFS, policy.EDF, policy.LLF, policy.Equal, policy.Uncontrolled}, func() {
		flags := command.Flags()
		flags.Float64Var(&f.targetPercent, "target-percent", 99, "`N` percent of the requested energy must be delivered")
		flags.Float64Var(&f.limitAmps, "limit-amps", 0, "the connection that there is has `N` A a line for all that is studied")
		flags.StringVar(&f.supply, "supply", "", "without --site, the `KIND` of supply: three-phase, split-phase or single-phase (default three-phase)")
		flags.Float64Var(&f.lineVoltage, "line-voltage", 0, "without --site, `N` V between lines, or to neutral on one phase (default 400, 240 or 230, by the supply)")
		f.costs.register(command)
	})
	return command
}

func (f *sizeFlags) check(command *cobra.Command) error {
	given := command.Flags().Changed
	switch {
	case !(f.targetPercent > 0 && f.targetPercent <= 100):
		return usagef("--target-percent is %g; it must be above 0 and at most 100", f.targetPercent)
	case given("limit-amps") && given("limit-kw"):
		return usagef("--limit-amps and --limit-kw both give the connection that there is; choose one")
	case (given("supply") || given("line-voltage")) && (f.files.Site != "" || f.files.Sessions == ""):
		return usagef("--supply and --line-voltage need --sessions without --site; a site has its own")
	}
	if err := model.Supply(f.supply).CheckVoltage(f.lineVoltage); err != nil && given("line-voltage") {
		return usagef("--line-voltage %w", err)
	}
	if err := model.Supply(f.supply).Validate(); err != nil {
		return usagef("--%w", err)
	}
	return cmp.Or(f.costs.check(command), checkRanges(command, []flagRange{{"limit-amps", f.limitAmps, 0, 1e6}, {"line-voltage", f.lineVoltage, 100, 50_000}}))
}

// connect gives a site without a file its supply, and turns a limit in amps into one in kW.
func (f *sizeFlags) connect(command *cobra.Command, subject *report.Subject) (err error) {
	site := subject.Network.Site()
	if site.LineVoltage == 0 {
		site.Supply = model.Supply(f.supply)
		site.LineVoltage = cmp.Or(f.lineVoltage, site.Supply.UsualVoltage())
	}
	if command.Flags().Changed("limit-amps") {
		subject.LimitKW = math.Min(subject.LimitKW, f.limitAmps*site.BalancedKWPerAmp())
	}
	subject.Network, err = grid.New(site, subject.LimitKW)
	return err
}

func (f *sizeFlags) run(command *cobra.Command, _ []string) error {
	if err := f.check(command); err != nil {
		return err
	}
	if f.files.Sessions+f.reading.from+f.reading.to == "" {
		f.reading.from, f.reading.to = example.WeekFrom, example.WeekTo
	}
	subject, err := f.load(command)
	if err == nil {
		err = f.connect(command, subject)
	}
	if err != nil {
		return err
	}
	bar := newProgress(command.ErrOrStderr(), "Sizing")
	subject.Progress = bar.set
	brief := sizing.Brief{LimitKW: subject.LimitKW, Prices: f.costs.prices(command), BatteryHours: f.costs.batteryHours}
	sizes, err := study.Size(command.Context(), subject.Scenario, f.targetPercent/100, f.policies, brief, f.reportPath != "")
	bar.clear()
	if err != nil {
		return err
	}
	result := &report.Sizing{Subject: subject, TargetPercent: f.targetPercent, Sizes: sizes}
	warnOfFallbacks(command, result.Runs())
	return f.deliver(command, subject, result, result.Runs())
}
