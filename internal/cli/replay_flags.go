package cli

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy/custom"
	"github.com/evenwatt/evenwatt/internal/study"
	"github.com/evenwatt/evenwatt/internal/study/report"
	"github.com/evenwatt/evenwatt/internal/study/sim"
)

// replayFlags are what simulate and size have in common beyond a study: the policies, and how vehicles behave.
type replayFlags struct {
	studyFlags
	policies                                []string
	programs                                map[string]custom.Start
	policyTimeout                           time.Duration
	foresight                               bool
	drivers                                 string
	speakingPercent                         float64
	chargers                                int
	taperPercent, lossPercent, earlyPercent float64
	earlyBy                                 time.Duration
	seed                                    uint64
	care                                    model.Care
}

func (f *replayFlags) register(command *cobra.Command, policies []string, own func()) {
	f.studyFlags.register(command, func() {
		flags := command.Flags()
		flags.StringSliceVar(&f.policies, "policy", policies, "the `NAMES` of the policies to run, with commas between them; a path or a command runs your own")
		suggest(command, "policy", sim.Policies())
		flags.DurationVar(&f.policyTimeout, "policy-timeout", 30*time.Second, "your own policy has `DURATION` for each answer")
		own()
		flags.StringVar(&f.drivers, "drivers", "", "policies are told the truth, only the stated_ columns, or nothing: `exact|stated|silent` "+
			"(default the true need, and the stated departure or else the true one)")
		suggest(command, "drivers", []string{string(sim.DriversExact), string(sim.DriversStated), string(sim.DriversSilent)})
		flags.Float64Var(&f.speakingPercent, "speaking-percent", 100, "only `N` percent of drivers tell that, and the others nothing")
		flags.Float64Var(&f.care.ServicePercent, "service-percent", 0, "smart gives silent drivers `N` percent of what charging at once would (default the site's, else 100)")
		flags.BoolVar(&f.foresight, "foresight", false, "show policies building load, solar power and market prices ahead of time")
		flags.IntVar(&f.chargers, "chargers", 0, "let vehicles queue for `N` chargers (default one for each)")
		flags.Float64Var(&f.taperPercent, "taper-percent", 0, "power falls off over the last `N` percent of each charge")
		flags.Float64Var(&f.lossPercent, "loss-percent", 0, "`N` percent of the metered energy never reaches the battery")
		flags.Float64Var(&f.earlyPercent, "early-percent", 0, "`N` percent of drivers leave before they said")
		flags.DurationVar(&f.earlyBy, "early-by", 2*time.Hour, "those drivers leave `DURATION` before they said")
		flags.Uint64Var(&f.seed, "seed", 1, "another `N` picks other drivers")
		flags.Float64Var(&f.care.FirstKWh, "first-kwh", 0, "smart gives each vehicle `N` kWh at once (default the site's)")
		flags.DurationVar(&f.care.DepartureMargin, "departure-margin", 0, "smart finishes `DURATION` before departure (default the site's)")
	})
}

// policyHelp describes every policy, for a command's help.
func policyHelp() string {
	var text strings.Builder
	text.WriteString("Policies:")
	for _, name := range sim.Policies() {
		description, _ := sim.Describe(name)
		fmt.Fprintf(&text, "\n  %-13s %s", name, description)
	}
	fmt.Fprintf(&text, "\n  %-13s %s", "./PROGRAM", `your own, over JSON lines; with an interpreter, as in "python3 policy.py"`)
	return text.String()
}

// checkPolicies leaves each policy's name once in f.policies.
func (f *replayFlags) checkPolicies() (err error) {
	if f.policyTimeout <= 0 {
		return usagef("--policy-timeout is %s; it must be above 0", f.policyTimeout)
	}
	var policies []string
	f.programs = map[string]custom.Start{}
	for _, text := range f.policies {
		text = strings.TrimSpace(text)
		name := strings.ToLower(text)
		if isProgram(text) {
			if name, err = f.addProgram(text); err != nil {
				return err
			}
		} else if _, err := sim.Describe(name); err != nil {
			return usagef("--policy: %w, or give the path of a program", err)
		}
		if !slices.Contains(policies, name) {
			policies = append(policies, name)
		}
	}
	if f.policies = policies; len(policies) == 0 {
		return usagef("--policy needs at least one of %s", strings.Join(sim.Policies(), ", "))
	}
	return nil
}

func (f *replayFlags) check(command *cobra.Command) error {
	if err := f.checkPolicies(); err != nil {
		return err
	}
	if err := checkRanges(command, []flagRange{
		{"speaking-percent", f.speakingPercent, 0, 100},
		{"service-percent", f.care.ServicePercent, model.MinServicePercent, 100},
		{"taper-percent", f.taperPercent, 0, 100},
		{"loss-percent", f.lossPercent, 0, 100 * sim.MaxLossShare},
		{"early-percent", f.earlyPercent, 0, 100},
		{"first-kwh", f.care.FirstKWh, 0, model.MaxSessionEnergyKWh},
	}); err != nil {
		return err
	}
	switch {
	case !sim.Drivers(f.drivers).IsValid() || f.drivers == "" && command.Flags().Changed("drivers"):
		return usagef("--drivers is %q; choose exact, stated or silent", f.drivers)
	case sim.Drivers(f.drivers) == sim.DriversSilent && command.Flags().Changed("speaking-percent"):
		return usagef("--speaking-percent needs drivers who speak; leave out --drivers silent")
	case f.chargers < 0:
		return usagef("--chargers is %d; it must be 0 or more", f.chargers)
	case f.earlyBy < 0:
		return usagef("--early-by is %s; it must be 0 or more", f.earlyBy)
	case f.care.DepartureMargin < 0:
		return usagef("--departure-margin is %s; it must be 0 or more", f.care.DepartureMargin)
	case command.Flags().Changed("early-by") && !command.Flags().Changed("early-percent"):
		return usagef("--early-by needs --early-percent, to say how many drivers leave early")
	}
	return nil
}

func (f *replayFlags) load(command *cobra.Command) (*report.Subject, error) {
	if err := f.check(command); err != nil {
		return nil, err
	}
	subject, err := f.studyFlags.load(command)
	if err != nil {
		return nil, err
	}
	subject.Behaviour = sim.Behaviour{
		TaperShare: f.taperPercent / 100, LossShare: f.lossPercent / 100, EarlyShare: f.earlyPercent / 100, EarlyBy: f.earlyBy, Seed: f.seed,
	}
	subject.Own, subject.Drivers, subject.SilentShare = f.programs, sim.Drivers(f.drivers), 1-f.speakingPercent/100
	given, care := command.Flags().Changed, &subject.Network.Site().Care
	subject.Foresight, subject.WearIsDefault = f.foresight, !given("wear")
	if given("service-percent") {
		care.ServicePercent = f.care.ServicePercent
	}
	if given("chargers") {
		subject.Chargers = &f.chargers
	}
	if given("first-kwh") {
		care.FirstKWh = f.care.FirstKWh
	}
	if given("departure-margin") {
		care.DepartureMargin = f.care.DepartureMargin
	}
	return subject, nil
}

// warnOfFallbacks tells of runs that are not wholly their policy's work.
func warnOfFallbacks(command *cobra.Command, runs []study.Run) {
	for _, run := range runs {
		if run.Fallbacks > 0 {
			command.PrintErrf("warning: %s had no answer for %d of its decisions; power was shared equally there.\n", run.Policy, run.Fallbacks)
		}
	}
}
