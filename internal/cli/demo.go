package cli

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/evenwatt/evenwatt/internal/live/demo"
)

const demoWelcome = `
Open %[1]s/%[3]s

The link logs you in. A second there is a minute on the site. Things to try:
%[4]s

The API is open too:
  curl -H 'Authorization: Bearer %[2]s' %[1]s/api/v1/state

Ctrl+C ends the demo and deletes its data.
`

// demoTours has the page that each kind of demo opens on, and what to try there.
var demoTours = map[demo.Kind]struct{ page, things string }{
	demo.Workplace: {"", `  - Plug in a vehicle, and say as its driver when you leave and what you need.
  - Set a temporary limit, and watch the plan move.`},
	demo.Depot: {"#fleet", `  - See which bus is overdue, and adopt the hired one's card under Vehicles.
  - On the overview, limit the site to 500 kW until morning, and see who is still filled.`},
}

func demoCommand() *cobra.Command {
	var listen, kind string
	command := &cobra.Command{
		Use:   "demo",
		Short: "Try the live control, with virtual chargers and a fast clock",
		Long: `Run the real server for a made-up site, whose virtual chargers speak OCPP 1.6J and 2.0.1 to it.
It needs no set-up and leaves nothing behind. Whoever can open the pages is logged in.`,
		Example: `  evenwatt demo
  evenwatt demo --kind depot
  evenwatt demo --listen :8080    # reachable from a phone on the same network`,
		Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error { return runDemo(command, listen, demo.Kind(kind)) },
	}
	command.Flags().StringVar(&listen, "listen", "127.0.0.1:8080", "`ADDRESS` to serve on; if the default is taken, a free port is used")
	command.Flags().StringVar(&kind, "kind", string(demo.Workplace), "the `KIND` of site: workplace, or depot for buses with timetables")
	return command
}

func runDemo(command *cobra.Command, listen string, kind demo.Kind) error {
	if !kind.IsValid() {
		return usagef("--kind is %q; it must be workplace or depot", kind)
	}
	if _, _, err := net.SplitHostPort(listen); err != nil {
		return usagef("--listen is %q; it must be like 127.0.0.1:8080 or :8080", listen)
	}
	// A closed terminal or pipe must not leave the data behind either.
	ctx, stop := signal.NotifyContext(command.Context(), syscall.SIGHUP)
	defer stop()
	signal.Ignore(syscall.SIGPIPE)
	options := demo.Options{
		Listen: listen, Kind: kind, Token: os.Getenv("EVENWATT_TOKEN"),
		Logger: slog.New(slog.NewTextHandler(command.ErrOrStderr(), &slog.HandlerOptions{Level: slog.LevelError})),
	}
	fmt.Fprintln(command.ErrOrStderr(), "Connecting the virtual chargers and playing their first day...")
	running, err := demo.Start(ctx, options)
	if failure, ok := errors.AsType[*net.OpError](err); ok && failure.Op == "listen" && !command.Flags().Changed("listen") {
		options.Listen = ""
		running, err = demo.Start(ctx, options)
	}
	if errors.Is(err, context.Canceled) {
		return nil
	}
	if err != nil {
		return err
	}
	token := running.Token
	if options.Token != "" {
		token = `'"$EVENWATT_TOKEN"'` // which may open a real site too, so it is not shown
	}
	fmt.Fprintf(command.OutOrStdout(), demoWelcome, running.URL, token, demoTours[kind].page, demoTours[kind].things)
	return running.Wait()
}
