package cli

import "github.com/spf13/cobra"

// Commands returns the commands with their flags, for checks that list them.
func Commands() []*cobra.Command { return rootCommand().Commands() }
