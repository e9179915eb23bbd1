// Package cli is the command line: flags and wiring only, a file for each command.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"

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

// Main runs one command line and returns its exit status.
func Main(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	root := &cobra.Command{
		Use:           "evenwatt",
		Short:         "Smart charging for car parks and depots",
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.AddCommand(commands()...)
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
	fmt.Fprintln(stderr, "evenwatt:", err)
	if started && !errors.As(err, &usageError{}) {
		return exitFailure
	}
	fmt.Fprintf(stderr, "Run '%s --help' for usage.\n", command.CommandPath())
	return exitWrongCall
}
