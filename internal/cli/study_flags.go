package cli

import (
	"cmp"
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/input"
	"github.com/evenwatt/evenwatt/internal/input/example"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/study"
	"github.com/evenwatt/evenwatt/internal/study/report"
	"github.com/evenwatt/evenwatt/internal/study/report/page"
	"github.com/evenwatt/evenwatt/internal/study/sim"
	"github.com/evenwatt/evenwatt/internal/text/outfile"
)

// termsFlags are the terms on which any plan is made.
type termsFlags struct {
	limitKW, wear float64
	slot          time.Duration
}

func (f *termsFlags) register(command *cobra.Command) {
	flags := command.Flags()
	flags.Float64Var(&f.limitKW, "limit-kw", 0, "limit the total to `N` kW, beside any limits in the site")
	flags.DurationVar(&f.slot, "slot", study.DefaultSlot, "the `DURATION` of a time slot")
	flags.Float64Var(&f.wear, "wear", 0, "wear costs `SIGMA`/2·kW² an hour, in the tariff's currency (default 3% of its typical price)")
}

// check refuses values that no input could make right, and lifts a limit that was not given.
func (f *termsFlags) check(command *cobra.Command) error {
	if !(f.limitKW >= 0 && f.limitKW <= math.MaxFloat64) {
		return usagef("--limit-kw is %g; it must be 0 or more", f.limitKW)
	}
	if err := cmp.Or(study.CheckSlot(f.slot), study.CheckWear(f.wear)); err != nil {
		return usagef("--%w", err)
	}
	if !command.Flags().Changed("limit-kw") {
		f.limitKW = model.Unlimited()
	}
	return nil
}

// scenario puts inputs under the terms, which must have been checked.
func (f *termsFlags) scenario(command *cobra.Command, in *input.Inputs) (*sim.Scenario, error) {
	network, err := grid.New(in.Site, f.limitKW)
	scenario := &sim.Scenario{Network: network, Tariff: in.Tariff, Sessions: in.Sessions, Slot: f.slot, Wear: f.wear}
	if !command.Flags().Changed("wear") {
		scenario.Wear = in.Tariff.DefaultWear()
	}
	return scenario, err
}

// studyFlags are what plan, simulate and size have in common: the inputs, the terms and the outputs.
type studyFlags struct {
	files                    input.Files
	reading                  readingFlags
	terms                    termsFlags
	sketch                   sketchFlags
	format                   format
	schedulePath, reportPath string
}

// register puts the command's own flags, which own adds, before those on reading files.
func (f *studyFlags) register(command *cobra.Command, own func()) {
	flags := command.Flags()
	flags.SortFlags = false
	flags.StringVar(&f.files.Sessions, "sessions", "", "the sessions `FILE`, or - for standard input (default the site's timetables, or a built-in example)")
	flags.StringVar(&f.files.Site, "site", "", "the site `FILE` (default a continuously adjustable charger for each session)")
	flags.StringVar(&f.files.Tariff, "tariff", "", "a tariff or price series `FILE` (default a flat price)")
	f.terms.register(command)
	own()
	f.sketch.register(command)
	f.format.register(command)
	flags.StringVar(&f.schedulePath, "schedule", "", "write each vehicle's power to a CSV `FILE`")
	flags.StringVar(&f.reportPath, "report", "", "write a report with charts to `FILE.html`, or to a .pdf if Chrome or Edge is installed")
	f.reading.register(command)
}

func (f *studyFlags) check(command *cobra.Command) error {
	for _, name := range []string{"sessions", "site", "tariff", "schedule", "report"} {
		flag := command.Flags().Lookup(name)
		switch path := flag.Value.String(); {
		case flag.Changed && path == "":
			return usagef("--%s needs the name of a file", name)
		case path == "-" && (name == "schedule" || name == "report"):
			return usagef("--%s needs the name of a file: standard output carries the summary", name)
		}
	}
	if err := page.CheckName(f.reportPath); err != nil {
		return err
	}
	if f.files.OrTimetables = f.files.Site != ""; f.files.Sessions+f.files.Site == "" && f.files.Tariff != "" {
		return errNoSessions()
	}
	return cmp.Or(f.sketch.check(command, &f.files), f.terms.check(command))
}

func errNoSessions() error {
	return usagef("--site and --tariff need --sessions, or vehicles with timetables in the site; leave out all three for the built-in example")
}

// load reads the inputs, and makes sure that the outputs can be written when the work is done.
func (f *studyFlags) load(command *cobra.Command) (*report.Subject, error) {
	if err := f.check(command); err != nil {
		return nil, err
	}
	in, subject, err := f.read(command)
	if err != nil {
		return nil, err
	}
	// Standard input may be a file that the shell opened.
	if err := outfile.Check([]string{f.schedulePath, f.reportPath}, append(in.Files, os.Stdin.Name())); err != nil {
		return nil, err
	}
	f.sketch.apply(command, in, subject)
	if subject.Scenario, err = f.terms.scenario(command, in); err != nil {
		return nil, err
	}
	subject.LimitKW, subject.Zone, subject.Notes = f.terms.limitKW, in.Zone, withoutFolders(in.Notes, in.Files)
	subject.Changes, subject.ExtraOutlets = in.Changes, in.ExtraOutlets
	subject.SkipSchedule = f.schedulePath+f.reportPath == ""
	return subject, nil
}

// read returns the user's inputs or the example, and a subject that says which.
func (f *studyFlags) read(command *cobra.Command) (*input.Inputs, *report.Subject, error) {
	files := f.files
	if files.Sessions != "" || files.OrTimetables {
		in, err := f.reading.load(command, files)
		if errors.Is(err, input.ErrNoVehicles) {
			err = errNoSessions()
		}
		sessions := cmp.Or(source(files.Sessions), "From the vehicles' timetables")
		return in, &report.Subject{SessionsSource: sessions, SiteSource: source(files.Site), TariffSource: source(files.Tariff)}, err
	}
	if _, err := f.reading.prepare(command, &files); err != nil {
		return nil, nil, err
	}
	printNotes(command, []string{"this is a built-in example; give --sessions FILE to study your own"})
	const madeUp = "Made up, from the built-in example"
	in, err := example.Load(files.From, files.To)
	return in, &report.Subject{SessionsSource: madeUp, SiteSource: madeUp, TariffSource: madeUp}, err
}

// source names a file without its folder, which is no business of a report's reader.
func source(path string) string {
	switch path {
	case "":
		return ""
	case input.StandardInput:
		return "From standard input"
	}
	return "From " + filepath.Base(path)
}

func withoutFolders(notes, paths []string) []string {
	notes = slices.Clone(notes)
	for i := range notes {
		for _, path := range paths {
			notes[i] = strings.ReplaceAll(notes[i], path, filepath.Base(path))
		}
	}
	return notes
}

// studyResults is a summary that also makes a page.
type studyResults interface {
	summary
	Page() (*page.Page, error)
}

// deliver prints the summary and writes the files.
func (f *studyFlags) deliver(command *cobra.Command, subject *report.Subject, results studyResults, runs []study.Run) error {
	if f.schedulePath != "" {
		schedules := make([]report.Schedule, len(runs))
		for i, run := range runs {
			schedules[i] = report.Schedule{Policy: run.Policy, Rows: run.Rows, Batteries: run.BatterySchedule}
		}
		err := outfile.Write(f.schedulePath, func(w io.Writer) error {
			return report.WriteSchedules(w, subject.Sessions, subject.Zone, schedules...)
		})
		if err != nil {
			return err
		}
	}
	if f.reportPath != "" {
		document, err := results.Page()
		if err != nil {
			return err
		}
		write := func(w io.Writer) error { return document.WriteAs(command.Context(), f.reportPath, w) }
		if err := outfile.Write(f.reportPath, write); err != nil {
			return err
		}
	}
	return f.format.print(command.OutOrStdout(), results)
}
