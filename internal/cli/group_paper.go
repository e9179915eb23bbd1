package cli

import "github.com/spf13/cobra"

func paperCommands() []*cobra.Command { return []*cobra.Command{paperCommand()} }
