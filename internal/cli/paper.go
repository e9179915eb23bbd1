package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/evenwatt/evenwatt/internal/input"
	"github.com/evenwatt/evenwatt/internal/policy"
	"github.com/evenwatt/evenwatt/internal/study"
	"github.com/evenwatt/evenwatt/internal/study/paper"
	"github.com/evenwatt/evenwatt/internal/study/report/page"
	"github.com/evenwatt/evenwatt/internal/text/outfile"
)

type paperFlags struct {
	options            paper.Options
	tariff             string
	outDir, reportPath string
	fleet              int
	format             format
}

func paperCommand() *cobra.Command {
	var f paperFlags
	command := &cobra.Command{
		Use:   "paper",
		Short: "Repeat the experiments of the paper that Evenwatt started from",
		Long: `Repeat the two experiments of Chai, He and Lu, "ADMM-based coordinated EV charging
scheduling algorithm" (2020), for fcfs, edf, the paper's bpcs and our smart.

It prints our percentages beside the published ones, and shows how they move with
what the paper leaves open. Figures and CSV files go to a folder.`,
		Example: `  evenwatt paper
  evenwatt paper --tariff beijing --reading need --report paper.html
  evenwatt paper --seeds 1 --policy bpcs-qzr
  evenwatt paper --fleet 700 --seed 3 > fleet.csv`,
		Args: cobra.NoArgs,
		RunE: f.run,
	}
	flags := command.Flags()
	flags.SortFlags = false
	flags.IntVar(&f.options.Seeds, "seeds", 10, "run every point on `N` fleets")
	flags.Uint64Var(&f.options.FirstSeed, "seed", 1, "the first fleet has the seed `N`")
	flags.StringVar(&f.tariff, "tariff", paper.Shanghai.Name, "shanghai, beijing, or a tariff or price series `FILE`")
	flags.StringVar((*string)(&f.options.Reading), "reading", string(paper.Stay), "read a visitor's \"charging time\" as its stay or as its need at full power: `stay|need`")
	flags.Float64Var(&f.options.Wear, "wear", 0, "wear costs `SIGMA`/2·kW² an hour, in the tariff's currency (default 3% of its typical price)")
	flags.StringVar(&f.options.BPCS, "policy", policy.BPCS, "run the paper's method on the main engine or by its own, slower iteration: `bpcs|bpcs-qzr`")
	f.format.register(command)
	flags.StringVar(&f.outDir, "out", "paper-results", "write figures and CSV files to this `DIR`; \"\" writes none")
	flags.StringVar(&f.reportPath, "report", "", "write a page with the figures to `FILE.html`, or to a .pdf if Chrome or Edge is installed")
	flags.IntVar(&f.fleet, "fleet", 0, "run nothing, and print a fleet of `N` vehicles as a sessions CSV")
	suggest(command, "reading", []string{string(paper.Stay), string(paper.Need)})
	suggest(command, "policy", []string{policy.BPCS, policy.BPCSByQZR})
	return command
}

func (f *paperFlags) check(command *cobra.Command) error {
	o, flags := &f.options, command.Flags()
	switch {
	case o.Seeds < 1 || o.Seeds > paper.MaxSeeds:
		return usagef("--seeds is %d; it must be from 1 to %d", o.Seeds, paper.MaxSeeds)
	case o.FirstSeed > math.MaxUint32:
		return usagef("--seed is %d; it must be at most %d", o.FirstSeed, uint32(math.MaxUint32))
	case !slices.Contains(paper.Readings(), o.Reading):
		return usagef("--reading is %q; choose %s or %s", o.Reading, paper.Stay, paper.Need)
	case o.BPCS != policy.BPCS && o.BPCS != policy.BPCSByQZR:
		return usagef("--policy is %q; choose %s or %s, beside which fcfs, edf and smart always run", o.BPCS, policy.BPCS, policy.BPCSByQZR)
	case f.tariff == "":
		return usagef("--tariff needs shanghai, beijing or the name of a file")
	case flags.Changed("report") && (f.reportPath == "" || f.reportPath == "-"):
		return usagef("--report needs the name of a file")
	case flags.Changed("fleet") && (f.fleet < 1 || f.fleet > paper.MaxVehicles):
		return usagef("--fleet is %d; it must be from 1 to %d", f.fleet, paper.MaxVehicles)
	}
	for _, name := range []string{"seeds", "tariff", "wear", "policy", "format", "out", "report"} {
		if flags.Changed("fleet") && flags.Changed(name) {
			return usagef("--%s has no effect with --fleet, which only prints sessions", name)
		}
	}
	if err := study.CheckWear(o.Wear); err != nil {
		return usagef("--%w", err)
	}
	return page.CheckName(f.reportPath)
}

func (f *paperFlags) run(command *cobra.Command, _ []string) error {
	if err := f.check(command); err != nil {
		return err
	}
	if f.fleet > 0 {
		return paper.WriteSessions(command.OutOrStdout(), paper.Fleet(f.fleet, f.options.Reading, f.options.FirstSeed))
	}
	inputs, err := f.loadTariff(command)
	if err != nil {
		return err
	}
	if !command.Flags().Changed("wear") {
		f.options.Wear = f.options.Tariff.DefaultWear()
	}
	outputs, err := f.prepareOutputs(command.Context(), inputs)
	if err != nil {
		return err
	}
	bar := newProgress(command.ErrOrStderr(), "Simulating")
	results, err := paper.Run(command.Context(), f.options, bar.set)
	bar.clear()
	if err != nil {
		return err
	}
	for _, file := range outputs {
		if err := outfile.Write(file.Name, func(w io.Writer) error { return file.Write(results, w) }); err != nil {
			return err
		}
	}
	if err := f.format.print(command.OutOrStdout(), results); err != nil {
		return err
	}
	if f.outDir != "" {
		command.PrintErrf("The figures and their numbers are in %s.\n", f.outDir)
	}
	return nil
}

// loadTariff returns the files that it read.
func (f *paperFlags) loadTariff(command *cobra.Command) ([]string, error) {
	for _, tariff := range []paper.Tariff{paper.Shanghai, paper.Beijing} {
		if f.tariff == tariff.Name {
			f.options.Tariff = tariff
			return nil, nil
		}
	}
	in, err := input.LoadContext(command.Context(), input.Files{Tariff: f.tariff, Stdin: command.InOrStdin()}, input.Options{})
	if err != nil {
		if _, statErr := os.Stat(f.tariff); errors.Is(statErr, fs.ErrNotExist) && filepath.Ext(f.tariff) == "" {
			err = fmt.Errorf("--tariff is neither shanghai, beijing nor a file: %w", err)
		}
		return nil, err
	}
	printNotes(command, in.Notes)
	f.options.Tariff = paper.OwnTariff(filepath.Base(f.tariff), in.Tariff)
	day := f.options.Tariff.Day()
	if err := input.CheckCoverage(in.Tariff, day, day.AddDate(0, 0, 1)); err != nil {
		return nil, fmt.Errorf("%s: the experiments need a file with a whole day's prices: %w", f.tariff, err)
	}
	if len(in.Tariff.DemandCharges) > 0 {
		printNotes(command, []string{"the tariff's demand charges are left out: the paper's cost is that of energy"})
	}
	return in.Files, nil
}

// prepareOutputs lists the files to write by their paths, and makes sure of them before the work starts.
func (f *paperFlags) prepareOutputs(ctx context.Context, inputs []string) ([]paper.File, error) {
	var outputs []paper.File
	if f.outDir != "" {
		if err := os.MkdirAll(f.outDir, 0o777); err != nil {
			return nil, fmt.Errorf("cannot make the folder for --out: %w", err)
		}
		for _, file := range paper.Files() {
			outputs = append(outputs, paper.File{Name: filepath.Join(f.outDir, file.Name), Write: file.Write})
		}
	}
	if f.reportPath != "" {
		outputs = append(outputs, paper.File{Name: f.reportPath, Write: func(results *paper.Results, w io.Writer) error {
			document, err := results.Page()
			if err != nil {
				return err
			}
			return document.WriteAs(ctx, f.reportPath, w)
		}})
	}
	var paths []string
	for _, file := range outputs {
		paths = append(paths, file.Name)
	}
	return outputs, outfile.Check(paths, inputs)
}
