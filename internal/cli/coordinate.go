package cli

import (
	"cmp"
	"context"
	"log/slog"
	"time"

	"github.com/spf13/cobra"

	"github.com/evenwatt/evenwatt/internal/admm"
	"github.com/evenwatt/evenwatt/internal/cluster"
	"github.com/evenwatt/evenwatt/internal/cluster/cohort"
	"github.com/evenwatt/evenwatt/internal/cluster/feeder"
	"github.com/evenwatt/evenwatt/internal/input"
	"github.com/evenwatt/evenwatt/internal/link/pricefeed"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/study"
	"github.com/evenwatt/evenwatt/internal/study/report"
	"github.com/evenwatt/evenwatt/internal/study/sim"
)

type coordinateFlags struct {
	nats                natsFlags
	listen, urls        string
	agents              int
	wait, timeout       time.Duration
	keepRunning, feeder bool

	start              string
	horizon, timeLimit time.Duration
	gap                float64
	files              input.Files
	reading            readingFlags
	terms              termsFlags
	format             format
}

func coordinateCommand() *cobra.Command {
	var f coordinateFlags
	command := &cobra.Command{
		Use:   "coordinate",
		Short: "Agree on a plan with agents, seeing only their totals",
		Long: `Agree on a plan with agents, seeing only their totals.

Each agent keeps its vehicles' stays, needs and schedules to itself. The plan is
as good as that of "plan", and is released only once its total holds every limit.
With --feeder, it instead shares --limit-kw among sites that run "serve --join".

The secret shared with the agents is read from EVENWATT_TOKEN.`,
		Example: `  evenwatt coordinate --listen 127.0.0.1:4222 --agents 3 --start 2026-04-01T12:00:00+02:00 --horizon 24h --limit-kw 350
  evenwatt coordinate --listen 127.0.0.1:4222 --agents 3 --limit-kw 90 --feeder`,
		Args: cobra.NoArgs,
		RunE: f.run,
	}
	flags := command.Flags()
	flags.SortFlags = false
	flags.StringVar(&f.listen, "listen", "127.0.0.1:4222", "embed a NATS server at this `ADDRESS`")
	flags.StringVar(&f.urls, "nats", "", "use the NATS server at this `URL` instead, or several with commas")
	flags.IntVar(&f.agents, "agents", 0, "wait for `N` agents")
	flags.StringVar(&f.start, "start", "", "the `TIME` at which the plan begins, like 2026-04-01T12:00:00+02:00 (default now)")
	flags.DurationVar(&f.horizon, "horizon", 24*time.Hour, "the `DURATION` of the plan")
	flags.StringVar(&f.files.Site, "site", "", "the site `FILE` with the agents' chargers (default only --limit-kw)")
	flags.StringVar(&f.files.Tariff, "tariff", "", "a tariff or price series `FILE` (default a flat price)")
	f.terms.register(command)
	flags.Float64Var(&f.gap, "gap", admm.DefaultGap, "stop when proven within this `SHARE` of the optimum")
	flags.DurationVar(&f.timeLimit, "time-limit", 10*time.Minute, "stop solving after this `DURATION` with the best safe plan so far")
	f.format.register(command)
	flags.BoolVar(&f.keepRunning, "keep-running", false, "plan one horizon after another")
	flags.BoolVar(&f.feeder, "feeder", false, "share --limit-kw among live sites until stopped")
	flags.DurationVar(&f.wait, "wait", defaultWait, "wait this `DURATION` for the agents to come")
	flags.DurationVar(&f.timeout, "timeout", cohort.UsualTimeout, "the `DURATION` that an agent has to answer")
	f.nats.register(command)
	f.reading.registerPrices(command)
	_ = command.MarkFlagRequired("agents") // It fails only for a flag that does not exist.
	command.MarkFlagsMutuallyExclusive("listen", "nats")
	command.MarkFlagsMutuallyExclusive("listen", "nats-creds")
	return command
}

func (f *coordinateFlags) check(command *cobra.Command) error {
	if err := f.nats.check(); err != nil {
		return err
	}
	if err := study.CheckGap(f.gap); err != nil {
		return usagef("--%w", err)
	}
	switch {
	case f.agents < cohort.MinSize || f.agents > cohort.MaxSize:
		return usagef("--agents is %d; it must be from %d to %d, since one agent alone cannot hide in a total", f.agents, cohort.MinSize, cohort.MaxSize)
	case f.agents < f.nats.minAgents:
		return usagef("a cohort of %d is too small to hide in; if all agree to it, give --min-agents %[1]d here and to every agent", f.agents)
	case f.timeout < cohort.MinTimeout || f.timeout > cohort.MaxTimeout:
		return usagef("--timeout is %v; it must be from %v to %v", f.timeout, cohort.MinTimeout, cohort.MaxTimeout)
	case f.wait <= 0 || f.horizon <= 0 || f.timeLimit <= 0:
		return usagef("--wait, --horizon and --time-limit must be above 0")
	case f.nats.access.CredsFile != "" && f.urls == "":
		return usagef("--nats-creds needs --nats")
	case f.feeder && !command.Flags().Changed("limit-kw"):
		return usagef("--feeder needs --limit-kw")
	}
	for _, name := range []string{"start", "horizon", "site", "tariff", "slot", "wear", "gap", "time-limit"} {
		if f.feeder && command.Flags().Changed(name) {
			return usagef("--%s has no use with --feeder: each site plans for itself within its part of the limit", name)
		}
	}
	return f.terms.check(command)
}

func (f *coordinateFlags) run(command *cobra.Command, _ []string) error {
	if err := f.check(command); err != nil {
		return err
	}
	log := clusterLog(command)
	var planner *cluster.Coordinator
	var err error
	if !f.feeder {
		if planner, err = f.planner(command, log); err != nil {
			return err
		}
	}
	link, err := f.connect(command, log)
	if err != nil {
		return err
	}
	defer link.Close()

	show := func(agreement *report.Agreement) error { return f.format.print(command.OutOrStdout(), agreement) }
	switch {
	case f.feeder:
		sharer := feeder.Coordinator{LimitKW: f.terms.limitKW, Sites: f.agents, MinSites: f.nats.minAgents, Wait: f.wait, Timeout: f.timeout, Log: log}
		return sharer.Run(command.Context(), link)
	case f.keepRunning:
		return planner.KeepRunning(command.Context(), link, show)
	}
	agreement, err := planner.Run(command.Context(), link)
	if err != nil {
		return err
	}
	return show(agreement)
}

func (f *coordinateFlags) connect(command *cobra.Command, log *slog.Logger) (*cohort.Link, error) {
	if f.urls == "" {
		return cohort.Host(f.listen, f.nats.access, log)
	}
	dialer, err := cohort.NewDialer(f.urls, f.nats.access)
	if err != nil {
		return nil, err
	}
	return dialer.Dial(command.Context(), f.wait, log)
}

func (f *coordinateFlags) planner(command *cobra.Command, log *slog.Logger) (*cluster.Coordinator, error) {
	start, err := input.ParseBound(f.start)
	if err != nil {
		return nil, usagef("--start: %w", err)
	}
	in, err := f.reading.load(command, f.files)
	if err != nil {
		return nil, err
	}
	planner := &cluster.Coordinator{
		Start: time.Now().Truncate(time.Second).In(in.Zone), Horizon: f.horizon, Gap: f.gap, TimeLimit: f.timeLimit,
		Agents: f.agents, MinAgents: f.nats.minAgents, Wait: f.wait, Timeout: f.timeout, Log: log,
	}
	if f.start != "" {
		planner.Start = start.Start(in.Zone)
	}
	// Prices for a later horizon come out later, so each one reads the files anew.
	planner.Scenario = func(from, to time.Time) (*sim.Scenario, error) {
		var err error
		if !from.Equal(planner.Start) {
			if in, err = f.reading.load(command, f.files); err != nil {
				return nil, err
			}
		}
		if err := ensurePrices(command.Context(), in.Tariff, from, to); err != nil {
			return nil, err
		}
		if in.Site != nil {
			if err := input.CheckSiteCoverage(in.Site, from, to); err != nil {
				return nil, &input.Error{File: f.files.Site, Err: err}
			}
			if len(in.Site.Batteries) > 0 {
				log.Warn("the site's batteries are left idle: coordinate plans only the agents' vehicles")
				in.Site.Batteries = nil
			}
			if in.Site.SolarArray != nil {
				log.Warn("the site's solar panels are left out: a plan that is carried out needs a series of their power, not made-up weather")
			}
		}
		return f.terms.scenario(command, in)
	}
	return planner, nil
}

// ensurePrices does for a horizon what reading the files does for sessions.
func ensurePrices(ctx context.Context, tariff *model.Tariff, from, to time.Time) (err error) {
	if tariff.PricesURL != "" {
		tariff.Prices, err = pricefeed.Fetch(ctx, tariff, from, to, func(body []byte) (model.Series, error) {
			feed, err := input.ParseFeed(tariff, body)
			if err != nil {
				return nil, err
			}
			tariff.Currency = cmp.Or(tariff.Currency, feed.Currency)
			return feed.Values, nil
		})
	}
	return cmp.Or(err, input.CheckCoverage(tariff, from, to))
}
