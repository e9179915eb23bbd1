package cli

import (
	"slices"

	"github.com/spf13/cobra"

	"github.com/evenwatt/evenwatt/internal/input"
	"github.com/evenwatt/evenwatt/internal/input/describe"
)

func inspectCommand() *cobra.Command {
	var reading readingFlags
	var output format
	var kind string
	kinds := []string{string(input.KindSessions), string(input.KindPrices), string(input.KindLoad), string(input.KindTariff), string(input.KindSite)}
	cmd := &cobra.Command{
		Use:   "inspect FILE",
		Short: "Show how a file is read: kind, columns, units, zone, rows skipped and why",
		Long: `Show how a file is read: its kind, its publisher's form, its columns, units and time zone,
and which rows are skipped and why.
FILE holds sessions, prices, load, a tariff or a site; - is standard input. The flags that correct a
reading here do the same in plan, simulate and size.`,
		Example: `  evenwatt inspect export.xlsx --timezone Europe/Zurich
  evenwatt inspect export.csv --column energy=Menge --unit energy=Wh --date-order dmy
  evenwatt inspect meter.csv --header-row 5 --where Register=Import --time-marks end
  evenwatt inspect prices.csv --price-area FR --format json`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 {
				return usagef("inspect needs one FILE, or - for standard input")
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			if kind != "" && !slices.Contains(kinds, kind) {
				return usagef("--kind is %q; it must be sessions, prices, load, tariff or site", kind)
			}
			var files input.Files
			opts, err := reading.prepare(cmd, &files)
			if err != nil {
				return err
			}
			found, err := input.Inspect(args[0], input.Kind(kind), files, opts)
			if err != nil {
				return err
			}
			if output != formatTable {
				printNotes(cmd, found.Messages())
			}
			return output.print(cmd.OutOrStdout(), describe.New(found))
		},
	}
	reading.register(cmd)
	reading.layout.registerLoad(cmd)
	output.register(cmd)
	cmd.Flags().StringVar(&kind, "kind", "", "read the file as this `KIND`: sessions, prices, load, tariff or site")
	suggest(cmd, "kind", kinds)
	return cmd
}
