package cli

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/evenwatt/evenwatt/internal/input"
	"github.com/evenwatt/evenwatt/internal/input/cell"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/study/generate"
	"github.com/evenwatt/evenwatt/internal/text/table"
)

const (
	maxGeneratedVehicles = 100_000
	maxVehicleDays       = 10_000_000
)

type generateFlags struct {
	site                                generate.Site
	kind, from, to, zone, arrive, leave string
}

func generateCommand() *cobra.Command {
	var f generateFlags
	command := &cobra.Command{
		Use:   "generate",
		Short: "Make up sessions for a site that has no chargers yet",
		Long: `Make up sessions for a site that has no chargers yet, and write them as CSV to standard output.

Drivers keep habits of their own, in shapes fitted to public data. What you leave out is as usual for the kind:

` + usualUses(),
		Example: `  evenwatt generate --kind workplace --vehicles 60 --from 2026-01 --to 2026-12 > sessions.csv
  evenwatt generate --kind depot --vehicles 12 --from 2026-03 --to 2026-05 --km-per-day 180 --kwh-per-100km 110 --max-kw 50 > trucks.csv`,
		Args: cobra.NoArgs,
		RunE: f.run,
	}
	flags := command.Flags()
	flags.SortFlags = false
	flags.StringVar(&f.kind, "kind", "", "the `KIND` of site: workplace, homes or depot")
	suggest(command, "kind", []string{"workplace", "homes", "depot"})
	flags.IntVar(&f.site.Vehicles, "vehicles", 0, "`N` electric vehicles charge here")
	flags.StringVar(&f.from, "from", "", "the first `MONTH`, like 2026-01; or a year or a day")
	flags.StringVar(&f.to, "to", "", "the last `MONTH`, year or day (default that of --from)")
	flags.Float64Var(&f.site.KMPerDay, "km-per-day", 0, "a vehicle recharges here for `N` km of each day on which it is used")
	flags.Float64Var(&f.site.KWhPer100KM, "kwh-per-100km", 0, "it needs `N` kWh from the charger for 100 km")
	flags.IntVar(&f.site.DaysPerWeek, "days-per-week", 0, "it is used on `N` days, counted from Monday")
	flags.Float64Var(&f.site.StaysPerWeek, "stays-per-week", 0, "it plugs in `N` times a week, at most once a day")
	flags.Float64Var(&f.site.MaxKW, "max-kw", 0, "it draws up to `N` kW")
	flags.StringVar(&f.arrive, "arrive", "", "the usual `TIME` of arrival, like 08:00")
	flags.StringVar(&f.leave, "leave", "", "the usual `TIME` of departure")
	flags.StringVar(&f.zone, "timezone", "", "write the offsets of this `ZONE` (default none, so that the times fit any site)")
	flags.Uint64Var(&f.site.Seed, "seed", 1, "another `N` makes other drivers and days")
	return command
}

func usualUses() string {
	t := table.New(table.Text("kind"), table.Numbers("km", "a day"), table.Numbers("kWh per", "100 km"), table.Numbers("days", "a week"),
		table.Numbers("stays", "a week"), table.Numbers("max", "kW"), table.Numbers("arrive", ""), table.Numbers("leave", ""))
	for _, kind := range generate.Kinds {
		u := kind.Usual
		t.Add(kind.Name, table.Plain(u.KMPerDay), table.Plain(u.KWhPer100KM), table.Count(u.DaysPerWeek),
			table.Plain(min(u.StaysPerWeek, float64(u.DaysPerWeek))), table.Plain(u.MaxKW), timeOfDay(u.Arrive), timeOfDay(u.Leave))
	}
	return t.String()
}

func timeOfDay(since time.Duration) string { return time.Time{}.Add(since).Format("15:04") }

func (f *generateFlags) run(command *cobra.Command, _ []string) error {
	kind := slices.IndexFunc(generate.Kinds, func(k *generate.Kind) bool { return k.Name == f.kind })
	if kind < 0 {
		return usagef("--kind is %q; choose workplace, homes or depot", f.kind)
	}
	site := &f.site
	site.Kind = generate.Kinds[kind]
	if err := cmp.Or(f.settleUse(command), f.settlePeriod()); err != nil {
		return usageError{err}
	}
	total, err := site.WriteCSV(command.OutOrStdout(), f.zone != "")
	if err == nil {
		kmPerWeek := total.EnergyKWh / site.KWhPer100KM * 100 / float64(site.Vehicles) / (site.To.Sub(site.From).Hours() / (7 * 24))
		printNotes(command, []string{fmt.Sprintf("made up %s sessions with %s kWh: %s km a week for each vehicle, of the %s asked for",
			table.Count(total.Sessions), table.Number(total.EnergyKWh, 0), table.Number(kmPerWeek, 0), table.Number(site.KMPerDay*float64(site.DaysPerWeek), 0))})
	}
	return err
}

// settleUse checks the numbers that were given, and takes the kind's for the rest.
func (f *generateFlags) settleUse(command *cobra.Command) error {
	use, usual := &f.site.Use, f.site.Kind.Usual
	if f.site.Vehicles < 1 || f.site.Vehicles > maxGeneratedVehicles {
		return fmt.Errorf("--vehicles is %d; it must be from 1 to %d", f.site.Vehicles, maxGeneratedVehicles)
	}
	err := checkRanges(command, []flagRange{
		{"km-per-day", use.KMPerDay, 1, 2000}, {"kwh-per-100km", use.KWhPer100KM, 1, 500}, {"days-per-week", float64(use.DaysPerWeek), 1, 7},
		{"stays-per-week", use.StaysPerWeek, 0.1, 7}, {"max-kw", use.MaxKW, 1, model.MaxSessionKW},
	})
	arrive, arriveErr := parseTimeOfDay("arrive", f.arrive, usual.Arrive)
	leave, leaveErr := parseTimeOfDay("leave", f.leave, usual.Leave)
	*use = generate.Use{
		KMPerDay: cmp.Or(use.KMPerDay, usual.KMPerDay), KWhPer100KM: cmp.Or(use.KWhPer100KM, usual.KWhPer100KM),
		DaysPerWeek: cmp.Or(use.DaysPerWeek, usual.DaysPerWeek), StaysPerWeek: cmp.Or(use.StaysPerWeek, usual.StaysPerWeek),
		MaxKW: cmp.Or(use.MaxKW, usual.MaxKW), Arrive: arrive, Leave: leave,
	}
	return cmp.Or(err, arriveErr, leaveErr)
}

func parseTimeOfDay(flag, text string, otherwise time.Duration) (time.Duration, error) {
	if text == "" {
		return otherwise, nil
	}
	at, err := time.Parse("15:04", text)
	if err != nil {
		return 0, fmt.Errorf("--%s is %q; it must be a time of day like 08:00", flag, text)
	}
	return time.Duration(at.Hour())*time.Hour + time.Duration(at.Minute())*time.Minute, nil
}

func (f *generateFlags) settlePeriod() (err error) {
	if f.from == "" {
		return fmt.Errorf("--from is needed, as in --from 2026-01 --to 2026-12")
	}
	zone := time.UTC
	if f.zone != "" {
		if zone, err = input.LoadZone(f.zone); err != nil {
			return err
		}
	}
	from, err := input.ParseBound(f.from)
	if err != nil {
		return fmt.Errorf("--from: %w", err)
	}
	to, err := input.ParseBound(cmp.Or(f.to, f.from))
	if err != nil {
		return fmt.Errorf("--to: %w", err)
	}
	site := &f.site
	site.From, site.To = from.Start(zone).In(zone), to.End(zone).In(zone)
	switch days := site.To.Sub(site.From).Hours() / 24; {
	case days <= 0:
		return fmt.Errorf("--from %s is not before --to %s", f.from, cmp.Or(f.to, f.from))
	case site.From.Year() < cell.FirstYear || site.To.Year() > cell.LastYear || days > 365*(input.MaxHorizonYears-1):
		return fmt.Errorf("the period must lie from %d to %d, and be under %d years", cell.FirstYear, cell.LastYear-1, input.MaxHorizonYears-1)
	case days*float64(site.Vehicles) > maxVehicleDays:
		return fmt.Errorf("%d vehicles for %.0f days are more than the limit of %s vehicle-days", site.Vehicles, days, table.Count(maxVehicleDays))
	}
	return nil
}
