package cli

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/evenwatt/evenwatt/internal/input"
	"github.com/evenwatt/evenwatt/internal/link/pricefeed"
	"github.com/evenwatt/evenwatt/internal/model"
)

// readingFlags say how files are read. Every command that reads one shares them.
type readingFlags struct {
	given          input.Options
	zone, from, to string
	columns, units []string
	defaultKW      float64
	layout         layoutFlags
}

// register adds the flags of a command that reads sessions.
func (f *readingFlags) register(cmd *cobra.Command) {
	f.registerPrices(cmd)
	flags := cmd.Flags()
	flags.StringVar(&f.from, "from", "", "take sessions that arrive from this `DATE` on: 2019-06, 2019-06-01 or 2019-06-01T06:00")
	flags.StringVar(&f.to, "to", "", "take sessions that arrive up to this `DATE`, the month or day included")
	flags.Float64Var(&f.defaultKW, "default-kw", input.DefaultKW, "a vehicle whose row gives no power draws up to `N` kW")
}

// registerPrices adds the flags of a command that reads only a site and a tariff.
func (f *readingFlags) registerPrices(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.zone, "timezone", "", "the `ZONE` of times that carry none, like Europe/Berlin (default the site's, else the tariff's)")
	flags.BoolVar(&f.given.Strict, "strict", false, "fail on a dirty row instead of skipping it")
	flags.StringArrayVar(&f.columns, "column", nil, "map a column by hand, as `ROLE=HEADER`: energy=Verbrauch, arrival=3, charger=none or load=T1+T2")
	flags.StringArrayVar(&f.units, "unit", nil, "set a column's unit, as `ROLE=UNIT`: energy=Wh or price=ct/kWh")
	flags.StringVar(&f.given.DateOrder, "date-order", "", "the `ORDER` of dates like 01/02/2024: dmy, mdy or ymd; ydm for ISO dates swapped up to the 12th")
	flags.StringVar(&f.given.Decimal, "decimal", "", "the decimal `MARK` of numbers like 1,234: point or comma")
	flags.StringVar(&f.given.Encoding, "encoding", "", "the `NAME` of the encoding of text that is not Unicode, like windows-1250")
	flags.StringVar(&f.given.Area, "price-area", "", "the `AREA` to take from a price file with several, like DE-LU or SE3")
	f.layout.register(cmd)
}

// options checks the flags. Every error is a wrong call.
func (f *readingFlags) options(cmd *cobra.Command) (input.Options, error) {
	opts := f.given
	var zoneErr, columnsErr, unitsErr error
	if f.zone != "" {
		opts.Zone, zoneErr = input.LoadZone(f.zone)
	}
	opts.Columns, columnsErr = byRole("--column", "energy=Verbrauch", f.columns)
	opts.Units, unitsErr = byRole("--unit", "energy=Wh", f.units)
	if cmd.Flags().Changed("default-kw") {
		if opts.DefaultKW = &f.defaultKW; !(f.defaultKW > 0 && f.defaultKW <= model.MaxSessionKW) {
			return opts, usagef("--default-kw is %g; it must be above 0 and at most %g", f.defaultKW, model.MaxSessionKW)
		}
	}
	if err := cmp.Or(zoneErr, columnsErr, unitsErr, f.layout.apply(cmd, &opts), input.CheckOptions(opts)); err != nil {
		return opts, usageError{err}
	}
	return opts, nil
}

func byRole(flag, example string, pairs []string) (map[string]string, error) {
	settings := map[string]string{}
	for _, pair := range pairs {
		name, value, found := strings.Cut(pair, "=")
		if !found {
			return nil, fmt.Errorf("%s %q must name a role before an equals sign, as in %s", flag, pair, example)
		}
		role, err := input.ParseRole(name)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", flag, err)
		}
		settings[string(role)] = strings.TrimSpace(value)
	}
	return settings, nil
}

// prepare fills in what the flags say about the files, and returns the options.
func (f *readingFlags) prepare(cmd *cobra.Command, files *input.Files) (opts input.Options, err error) {
	if files.From, err = input.ParseBound(f.from); err != nil {
		return opts, usagef("--from: %w", err)
	}
	if files.To, err = input.ParseBound(f.to); err != nil {
		return opts, usagef("--to: %w", err)
	}
	if opts, err = f.options(cmd); err != nil {
		return opts, err
	}
	if zone := cmp.Or(opts.Zone, time.UTC); f.to != "" && !files.From.Start(zone).Before(files.To.End(zone)) {
		return opts, usagef("--from %s is not before --to %s", f.from, f.to)
	}
	files.Stdin, files.Fetch = cmd.InOrStdin(), pricefeed.Fetch
	return opts, nil
}

// load reads a command's files and prints the notes on how they were read.
func (f *readingFlags) load(cmd *cobra.Command, files input.Files) (*input.Inputs, error) {
	opts, err := f.prepare(cmd, &files)
	if err != nil {
		return nil, err
	}
	in, err := input.LoadContext(cmd.Context(), files, opts)
	printNotes(cmd, in.Notes)
	return in, err
}

func printNotes(cmd *cobra.Command, notes []string) {
	for _, note := range notes {
		fmt.Fprintln(cmd.ErrOrStderr(), "note:", note)
	}
}
