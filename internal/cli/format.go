package cli

import (
	"encoding/json"
	"errors"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"github.com/evenwatt/evenwatt/internal/text/table"
)

// format is the value of --format.
type format string

const (
	formatTable format = "table"
	formatJSON  format = "json"
	formatCSV   format = "csv"
)

var formats = []string{string(formatTable), string(formatJSON), string(formatCSV)}

// summary is a command's result in each format.
type summary interface {
	Text() string
	JSON() any
	CSV() *table.Table
}

func (f *format) register(command *cobra.Command) {
	*f = formatTable
	command.Flags().Var(f, "format", "how to print the summary")
	suggest(command, "format", formats)
}

func (f *format) String() string { return string(*f) }

func (f *format) Type() string { return "table|json|csv" }

func (f *format) Set(text string) error {
	if !slices.Contains(formats, text) {
		return errors.New("choose table, json or csv")
	}
	*f = format(text)
	return nil
}

func (f *format) print(w io.Writer, result summary) error {
	switch *f {
	case formatJSON:
		value := result.JSON()
		if long, streams := value.(interface{ WriteJSON(w io.Writer) error }); streams {
			return long.WriteJSON(w)
		}
		encoder := json.NewEncoder(w)
		encoder.SetIndent("", "  ")
		return encoder.Encode(value)
	case formatCSV:
		return result.CSV().WriteCSV(w)
	}
	_, err := io.WriteString(w, result.Text())
	return err
}

// suggest gives shell completion a flag's values.
func suggest(command *cobra.Command, flag string, values []string) {
	// It fails only for a flag that does not exist, and then completion offers files.
	_ = command.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(values, cobra.ShellCompDirectiveNoFileComp))
}
