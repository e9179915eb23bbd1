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
Open %[1]s/

The link logs you in. A second there is a minute in the car park. Things to try:
  - Plug in a vehicle, and say as its driver when you leave and what you need.
  - Set a temporary limit, and watch the plan move.

The API is open too:
  curl -H 'Authorization: Bearer %[2]s' %[1]s/api/v1/state

Ctrl+C ends the demo and deletes its data.
`

func demoCommand() *cobra.Command {
	var listen string
	command := &cobra.Command{
		Use:   "demo",
		Short: "Try the live control, with virtual chargers and a fast clock",
		Long: `Run the real server for a made-up car park, whose virtual chargers speak OCPP 1.6J and 2.0.1 to it.
It needs no set-up and leaves nothing behind. Whoever can open the pages is logged in.`,
		Example: `  evenwatt demo
  evenwatt demo --listen :8080    # reachable from a phone on the same network`,
		Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error { return runDemo(command, listen) },
	}
	command.Flags().StringVar(&listen, "listen", "127.0.0.1:8080", "`ADDRESS` to serve on; if the default is taken, a free port is used")
	return command
}

func runDemo(command *cobra.Command, listen string) error {
	if _, _, err := net.SplitHostPort(listen); err != nil {
		return usagef("--listen is %q; it must be like 127.0.0.1:8080 or :8080", listen)
	}
	// A closed terminal or pipe must not leave the data behind either.
	ctx, stop := signal.NotifyContext(command.Context(), syscall.SIGHUP)
	defer stop()
	signal.Ignore(syscall.SIGPIPE)
	options := demo.Options{
		Listen: listen, Token: os.Getenv("EVENWATT_TOKEN"),
		Logger: slog.New(slog.NewTextHandler(command.ErrOrStderr(), &slog.HandlerOptions{Level: slog.LevelError})),
	}
	fmt.Fprintf(command.ErrOrStderr(), "Connecting %d virtual chargers and playing their first day...\n", demo.DefaultChargers)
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
	fmt.Fprintf(command.OutOrStdout(), demoWelcome, running.URL, token)
	return running.Wait()
}
