package cli

import (
	"cmp"
	"log/slog"
	"math"
	"os"
	"regexp"
	"time"

	"github.com/spf13/cobra"

	"github.com/evenwatt/evenwatt/internal/cluster/cohort"
	"github.com/evenwatt/evenwatt/internal/cluster/feeder"
	"github.com/evenwatt/evenwatt/internal/live/server"
)

const (
	clusterTokenVariable = "EVENWATT_TOKEN"
	// joinTokenVariable lets a site keep EVENWATT_TOKEN, which opens its API, to itself.
	joinTokenVariable = "EVENWATT_JOIN_TOKEN"
	// In a cohort of two, each could work out the other from the total.
	defaultMinAgents = 3
	defaultWait      = 2 * time.Minute
)

func clusterLog(command *cobra.Command) *slog.Logger {
	return slog.New(slog.NewTextHandler(command.ErrOrStderr(), nil))
}

// natsFlags say how to reach a group, in coordinate, agent and serve.
type natsFlags struct {
	access    cohort.Access
	minAgents int
}

func (f *natsFlags) register(command *cobra.Command) {
	flags := command.Flags()
	flags.StringVar(&f.access.Group, "group", "default", "`NAME` that keeps apart the coordinators on one NATS server")
	flags.IntVar(&f.minAgents, "min-agents", defaultMinAgents, "refuse a cohort of fewer than `N` agents, as too small to hide in")
	flags.StringVar(&f.access.CredsFile, "nats-creds", "", "NATS credentials `FILE`, in place of the token")
	flags.StringVar(&f.access.CAFile, "nats-ca", "", "PEM `FILE` of the authorities that the other side's certificate must come from")
	flags.StringVar(&f.access.CertFile, "nats-cert", "", "PEM `FILE` with this side's certificate for NATS")
	flags.StringVar(&f.access.KeyFile, "nats-key", "", "PEM `FILE` with the key of --nats-cert")
	command.MarkFlagsRequiredTogether("nats-cert", "nats-key")
}

// check also reads the token.
func (f *natsFlags) check() error {
	f.access.Token = cmp.Or(f.access.Token, os.Getenv(clusterTokenVariable))
	if err := cohort.CheckGroup(f.access.Group); err != nil {
		return usagef("--group: %w", err)
	}
	if f.minAgents < cohort.MinSize {
		return usagef("--min-agents is %d; one agent alone cannot hide, so it must be at least %d", f.minAgents, cohort.MinSize)
	}
	return nil
}

// joinFlags are those of whoever joins a coordinator.
type joinFlags struct {
	natsFlags
	urls, name string
}

func (f *joinFlags) register(command *cobra.Command, usage string) {
	command.Flags().StringVar(&f.urls, "join", "", usage)
	command.Flags().StringVar(&f.name, "name", "", "the `NAME` that the coordinator knows this agent by (default after the host)")
	f.natsFlags.register(command)
}

func (f *joinFlags) dialer() (*cohort.Dialer, error) {
	if err := f.check(); err != nil {
		return nil, err
	}
	if err := cohort.CheckName(f.name); f.name != "" && err != nil {
		return nil, usagef("--name: %w", err)
	}
	return cohort.NewDialer(f.urls, f.access)
}

// hostLabel is the host's name as far as it suits an agent's.
func hostLabel() string {
	host, _ := os.Hostname()
	return cmp.Or(regexp.MustCompile(`^[A-Za-z0-9_-]*`).FindString(host), "agent")
}

// feederFlags make serve one of several sites behind a feeder.
type feederFlags struct {
	joinFlags
	shareKW float64
}

func (f *feederFlags) register(command *cobra.Command) {
	f.joinFlags.register(command, "share a feeder with other sites, through the NATS server at this `URL`")
	command.Flags().Float64Var(&f.shareKW, "share-kw", 0, "with --join: this site's fixed share of the feeder, `N` kW, building included")
	command.MarkFlagsRequiredTogether("join", "share-kw")
}

// join returns nil without --join.
func (f *feederFlags) join(dataDir string, log *slog.Logger) (server.Feeder, error) {
	if f.urls == "" {
		return nil, nil
	}
	if !(f.shareKW >= 0) || math.IsInf(f.shareKW, 1) {
		return nil, usagef("--share-kw is %g; it must be 0 or more", f.shareKW)
	}
	f.access.Token = os.Getenv(joinTokenVariable)
	if f.access.Token == "" && f.access.CredsFile == "" && os.Getenv(clusterTokenVariable) != "" {
		log.Warn("the coordinator is sent this site's API token; set " + joinTokenVariable + " to keep the two apart")
	}
	dialer, err := f.dialer()
	if err != nil {
		return nil, err
	}
	client, err := feeder.NewClient(feeder.Config{
		Dialer: dialer, Name: cmp.Or(f.name, hostLabel()), ShareKW: f.shareKW, MinSites: f.minAgents,
		DataDir: dataDir, Log: log, Now: time.Now,
	})
	if err != nil {
		return nil, err
	}
	return sharedFeeder{client}, nil
}
