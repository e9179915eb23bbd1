package cli

import (
	"cmp"

	"github.com/spf13/cobra"

	"github.com/evenwatt/evenwatt/internal/input"
	"github.com/evenwatt/evenwatt/internal/input/cell"
	"github.com/evenwatt/evenwatt/internal/input/series"
	"github.com/evenwatt/evenwatt/internal/input/solar"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/study/report"
	"github.com/evenwatt/evenwatt/internal/text/table"
)

// sketchFlags describe a site and a tariff that have no files yet, and what-ifs on the sessions.
type sketchFlags struct {
	name, currency                   string
	price, demandCharge, exportPrice float64
	array                            model.SolarArray
	moveToYear                       int
	scale                            float64
}

func (f *sketchFlags) register(command *cobra.Command) {
	flags := command.Flags()
	flags.StringVar(&f.name, "name", "", "the site's `NAME` in summaries and reports (default the site file's)")
	flags.Float64Var(&f.price, "price", model.DefaultPricePerKWh, "without --tariff, a kWh costs `N`")
	flags.Float64Var(&f.demandCharge, "demand-charge", 0, "without --tariff, each month's highest quarter-hour costs `N` per kW")
	flags.Float64Var(&f.exportPrice, "export-price", 0, "without --tariff, a kWh fed into the grid earns `N`")
	flags.StringVar(&f.currency, "currency", "", "without --tariff, prices are in this `CURRENCY`")
	flags.Float64Var(&f.array.KWp, "solar-kwp", 0, "the site has `N` kWp of solar panels, with made-up weather")
	flags.Float64Var(&f.array.Latitude, "latitude", 0, "those panels are `N` degrees north; south is negative")
	flags.IntVar(&f.moveToYear, "move-to", 0, "move the sessions to this `YEAR`, to meet its prices")
	flags.Float64Var(&f.scale, "scale", 1, "study `N` times as many drivers")
}

// check refuses wrong calls, and tells the files how to reshape their sessions.
func (f *sketchFlags) check(command *cobra.Command, files *input.Files) error {
	const maxScale = 100
	given := command.Flags().Changed
	for _, name := range []string{"price", "demand-charge", "export-price", "currency"} {
		if given(name) && files.Tariff != "" {
			return usagef("--%s stands in for a tariff file; put it into that of --tariff", name)
		}
	}
	for _, name := range []string{"price", "demand-charge", "export-price", "currency", "solar-kwp", "move-to", "scale"} {
		if given(name) && files.Sessions+files.Site == "" {
			return usagef("--%s needs --sessions; evenwatt generate makes some", name)
		}
	}
	if given("solar-kwp") != given("latitude") {
		return usagef("--solar-kwp and --latitude go together")
	}
	files.MoveToYear, files.Scale = f.moveToYear, f.scale
	return checkRanges(command, []flagRange{
		{"price", f.price, 0, series.MaxPricePerKWh}, {"demand-charge", f.demandCharge, 0, series.MaxPricePerKWh},
		{"export-price", f.exportPrice, 0, series.MaxPricePerKWh}, {"solar-kwp", f.array.KWp, 0, series.MaxLoadKW},
		{"latitude", f.array.Latitude, -90, 90}, {"move-to", float64(f.moveToYear), cell.FirstYear, cell.LastYear}, {"scale", f.scale, 0.01, maxScale},
	})
}

// apply lays the flags over what the files gave.
func (f *sketchFlags) apply(command *cobra.Command, in *input.Inputs, subject *report.Subject) {
	given := command.Flags().Changed
	in.Site.Name = cmp.Or(table.Printable(f.name), in.Site.Name)
	if given("solar-kwp") {
		in.Site.SolarArray = &f.array
		solar.Fill(in.Site, in.Sessions)
	}
	if given("price") {
		in.Tariff.Rates[0].PricePerKWh, in.Tariff.IsAssumed, subject.TariffSource = f.price, false, "Prices were given without a tariff file"
	}
	if f.demandCharge > 0 {
		in.Tariff.DemandCharges = []model.DemandCharge{{Name: "demand", PricePerKW: f.demandCharge}}
	}
	in.Tariff.Currency, in.Tariff.ExportPerKWh = cmp.Or(table.Printable(f.currency), in.Tariff.Currency), cmp.Or(f.exportPrice, in.Tariff.ExportPerKWh)
}
