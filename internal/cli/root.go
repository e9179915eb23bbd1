// Package cli is the command line: flags and wiring only, a file for each command.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"runtime/debug"
	"strings"

	"github.com/spf13/cobra"
)

// Exit statuses.
const (
	exitResult    = 0
	exitFailure   = 1
	exitWrongCall = 2
)

// usageError marks a wrong call that only a command itself can see, such as two flags that conflict.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// version is set by the release build.
var version string

func buildVersion() string {
	if version != "" {
		return version
	}
	if info, ok := debug.ReadBuildInfo(); ok && strings.HasPrefix(info.Main.Version, "v") {
		return info.Main.Version
	}
	return "development"
}

func rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "evenwatt",
		Short: "Smart charging for car parks and depots",
		Long: `Evenwatt decides who charges how fast, so that every vehicle leaves with the energy it needs,
no breaker trips, the bill is low and batteries are spared.`,
		Example: `  evenwatt simulate    # compare charging policies on a built-in car park
  evenwatt demo        # watch the live control in a browser
  evenwatt simulate --sessions export.csv --tariff prices.csv --limit-kw 50 --report report.html`,
		Version:       buildVersion(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	addGroup := func(title string, commands ...*cobra.Command) {
		root.AddGroup(&cobra.Group{ID: title, Title: title})
		for _, command := range commands {
			command.GroupID = title
			root.AddCommand(command)
		}
	}
	addGroup("Study a site:", simulateCommand(), planCommand(), sizeCommand(), generateCommand(), inspectCommand(), paperCommand())
	addGroup("Run a site:", initCommand(), serveCommand(), demoCommand())
	addGroup("Plan across machines:", coordinateCommand(), agentCommand())
	return root
}

// Main runs one command line and returns its exit status.
func Main(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	root := rootCommand()
	root.SetArgs(args)
	root.SetIn(stdin)
	root.SetOut(stdout)
	root.SetErr(stderr)

	// Whatever cobra refuses before a command starts is a wrong call.
	started := false
	for _, command := range root.Commands() {
		run := command.RunE
		command.RunE = func(command *cobra.Command, args []string) error {
			started = true
			return run(command, args)
		}
	}
	command, err := root.ExecuteContextC(ctx)
	if err == nil {
		return exitResult
	}
	if errors.Is(err, context.Canceled) {
		err = errors.New("interrupted")
	}
	fmt.Fprintln(stderr, "evenwatt:", err)
	if started && !errors.As(err, &usageError{}) {
		return exitFailure
	}
	fmt.Fprintf(stderr, "Run '%s --help' for usage.\n", command.CommandPath())
	return exitWrongCall
}
