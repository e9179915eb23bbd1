package report

import (
	"cmp"
	"math"

	"github.com/evenwatt/evenwatt/internal/study/sim"
)

func measures(m *sim.Measures) record {
	return record{
		{"requested_kwh", m.RequestedKWh}, {"delivered_kwh", m.DeliveredKWh}, {"fully_served", m.FullyServed},
		{"energy_cost", m.EnergyCost}, {"demand_cost", m.DemandCost}, {"bill", m.Bill}, {"cost_per_kwh", costPerKWh(m)},
		{"peak_kw", m.PeakKW}, {"wear", m.Wear}, {"starts", m.Starts},
	}
}

// driversKey is the value of --drivers, for programs.
func driversKey(drivers sim.Drivers) string { return cmp.Or(string(drivers), "default") }

// costPerKWh has no value where nothing was delivered: a 0 would look like the cheapest.
func costPerKWh(m *sim.Measures) float64 {
	if m.DeliveredKWh == 0 {
		return math.NaN()
	}
	return m.CostPerKWh()
}

// wearIndex is the wear for each kWh delivered, with that of uncontrolled charging as 100. By the kWh, a policy
// earns nothing for the energy that it withholds.
func wearIndex(m, uncontrolled *sim.Measures) float64 {
	return 100 * (m.Wear / m.DeliveredKWh) / (uncontrolled.Wear / uncontrolled.DeliveredKWh)
}
