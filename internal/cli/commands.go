package cli

import (
	"slices"

	"github.com/spf13/cobra"
)

func commands() []*cobra.Command {
	return slices.Concat(studyCommands(), paperCommands(), fileCommands(), serveCommands(), demoCommands(), clusterCommands())
}
