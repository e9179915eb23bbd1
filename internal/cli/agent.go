package cli

import (
	"crypto/sha256"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/evenwatt/evenwatt/internal/cluster"
	"github.com/evenwatt/evenwatt/internal/cluster/cohort"
	"github.com/evenwatt/evenwatt/internal/input"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/text/outfile"
)

type agentFlags struct {
	join                  joinFlags
	files                 input.Files
	reading               readingFlags
	schedulePath          string
	format                format
	optional, keepRunning bool
	wait                  time.Duration
}

func agentCommand() *cobra.Command {
	var f agentFlags
	command := &cobra.Command{
		Use:   "agent",
		Short: "Plan your own vehicles with a coordinator, without showing it their stays or needs",
		Long: `Plan your own vehicles with a coordinator, without showing it their stays or needs.

An agent holds one vehicle, a site or a shard of a fleet. Every number that it
sends is masked, so that only the total of all agents can be read.

The secret shared with the coordinator is read from EVENWATT_TOKEN.`,
		Example: `  evenwatt agent --join nats://127.0.0.1:4222 --sessions mine.csv --schedule mine-plan.csv`,
		Args:    cobra.NoArgs,
		RunE:    f.run,
	}
	flags := command.Flags()
	flags.SortFlags = false
	flags.StringVar(&f.files.Sessions, "sessions", "", "the sessions `FILE`, or - for standard input")
	flags.StringVar(&f.schedulePath, "schedule", "", "write each vehicle's power to a CSV `FILE` once the plan is agreed")
	f.format.register(command)
	flags.BoolVar(&f.optional, "optional", false, "let the plan go on if this agent fails, which shows the coordinator this agent's sums")
	flags.BoolVar(&f.keepRunning, "keep-running", false, "take part in every plan, reading the sessions anew for each")
	flags.DurationVar(&f.wait, "wait", defaultWait, "wait this `DURATION` for the coordinator to come")
	f.join.register(command, "the coordinator's NATS server as a `URL`, or several with commas")
	f.reading.register(command)
	// These fail only for a flag that does not exist.
	_, _ = command.MarkFlagRequired("join"), command.MarkFlagRequired("sessions")
	return command
}

func (f *agentFlags) run(command *cobra.Command, _ []string) error {
	switch {
	case f.files.Sessions == "" || f.schedulePath == "-":
		return usagef("--sessions and --schedule each need the name of a file")
	case f.files.Sessions == "-" && f.keepRunning:
		return usagef("--keep-running needs a sessions file that it can read again")
	case f.wait <= 0:
		return usagef("--wait is %v; it must be above 0", f.wait)
	}
	dialer, err := f.join.dialer()
	if err != nil {
		return err
	}
	in, err := f.reading.load(command, f.files)
	if err != nil {
		return err
	}
	if err := outfile.Check([]string{f.schedulePath}, append(in.Files, os.Stdin.Name())); err != nil {
		return err
	}
	agent := &cluster.Agent{
		Identity: cohort.Identity{Name: f.name(), Optional: f.optional, MinSize: f.join.minAgents},
		Sessions: func() ([]model.Session, error) { return in.Sessions, nil },
		Deliver:  func(part *cluster.Part) error { return f.deliver(command, part, in.Zone) },
		Wait:     f.wait, Log: clusterLog(command),
	}
	run := agent.Run
	if f.keepRunning {
		run, agent.Wait = agent.KeepRunning, cohort.Forever
		agent.Sessions = func() ([]model.Session, error) {
			fresh, err := f.reading.load(command, f.files)
			if err != nil {
				return nil, err
			}
			return fresh.Sessions, nil
		}
	}
	link, err := dialer.Dial(command.Context(), agent.Wait, agent.Log)
	if err != nil {
		return err
	}
	defer link.Close()
	agent.Log.Info("joining", "name", agent.Name, "sessions", len(in.Sessions))
	return run(command.Context(), link)
}

// name stays the same when the command is run again, so that a restarted agent gets its place back.
func (f *agentFlags) name() string {
	if f.join.name != "" {
		return f.join.name
	}
	dir, _ := os.Getwd()
	hash := sha256.Sum256([]byte(dir + "\n" + f.files.Sessions))
	return fmt.Sprintf("%s@%x", hostLabel(), hash[:3])
}

func (f *agentFlags) deliver(command *cobra.Command, part *cluster.Part, zone *time.Location) error {
	if f.schedulePath != "" {
		if err := outfile.Write(f.schedulePath, func(w io.Writer) error { return part.WriteSchedule(w, zone) }); err != nil {
			return err
		}
	}
	return f.format.print(command.OutOrStdout(), part.Summary())
}
