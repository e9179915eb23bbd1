package cli

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/spf13/cobra"

	"github.com/evenwatt/evenwatt/internal/input/config"
)

func initCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "init [FILE]",
		Short: "Write a commented site file to start from",
		Long:  "Write a commented site file to start from: site.yaml, or FILE, or - for standard output.\nAn existing file is never replaced.",
		Example: `  evenwatt init
  evenwatt init depot.yaml`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			path := append(args, "site.yaml")[0]
			if path == "-" {
				_, err := io.WriteString(cmd.OutOrStdout(), config.StarterSite)
				return err
			}
			if err := createFile(path, config.StarterSite); err != nil {
				return err
			}
			fmt.Fprintf(cmd.ErrOrStderr(), "Wrote %s. Put in your circuits and chargers, then check it with: evenwatt inspect %[1]s\n", path)
			return nil
		},
	}
}

// createFile makes a new file, whole or not at all.
func createFile(path, content string) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s exists already; name another file, as in: evenwatt init other.yaml", path)
	} else if err != nil {
		return err
	}
	_, err = file.WriteString(content)
	if err = errors.Join(err, file.Close()); err != nil {
		return errors.Join(err, os.Remove(path))
	}
	return nil
}
