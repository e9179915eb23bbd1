package cli

import (
	"github.com/spf13/cobra"

	"github.com/evenwatt/evenwatt/internal/study/sizing"
)

// costFlags say what the things that size recommends cost, in the tariff's currency.
type costFlags struct {
	charger, connection, upgrade, fee, battery float64
	years, interestPercent, batteryHours       float64
}

func (f *costFlags) register(command *cobra.Command) {
	flags := command.Flags()
	flags.Float64Var(&f.charger, "charger-cost", 0, "a charging point costs `N`, installed")
	flags.Float64Var(&f.connection, "connection-cost", 0, "a new or larger connection costs `N` for each kW added")
	flags.Float64Var(&f.upgrade, "upgrade-cost", 0, "it also costs `N` once, whatever its size")
	flags.Float64Var(&f.fee, "connection-fee", 0, "each kW of connection costs `N` a year")
	flags.Float64Var(&f.battery, "battery-cost", 0, "a battery costs `N` for each kWh, installed")
	flags.Float64Var(&f.batteryHours, "battery-hours", 2, "it empties in `N` hours at full power")
	flags.Float64Var(&f.years, "years", 10, "purchases are paid off over `N` years")
	flags.Float64Var(&f.interestPercent, "interest-percent", 0, "at `N` percent a year")
}

func (f *costFlags) check(command *cobra.Command) error {
	const most = 1e12
	return checkRanges(command, []flagRange{
		{"charger-cost", f.charger, 0, most}, {"connection-cost", f.connection, 0, most}, {"upgrade-cost", f.upgrade, 0, most},
		{"connection-fee", f.fee, 0, most}, {"battery-cost", f.battery, 0, most}, {"battery-hours", f.batteryHours, 0.25, 24},
		{"years", f.years, 1, 100}, {"interest-percent", f.interestPercent, 0, 100},
	})
}

func (f *costFlags) prices(command *cobra.Command) sizing.Prices {
	given := func(name string, value *float64) *float64 {
		if !command.Flags().Changed(name) {
			return nil
		}
		return value
	}
	return sizing.Prices{
		PerOutlet: given("charger-cost", &f.charger), PerAddedKW: given("connection-cost", &f.connection), PerUpgrade: given("upgrade-cost", &f.upgrade),
		PerKWYear: given("connection-fee", &f.fee), PerBatteryKWh: given("battery-cost", &f.battery), Years: f.years, InterestShare: f.interestPercent / 100,
	}
}
