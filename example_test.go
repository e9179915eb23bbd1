package evenwatt_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/evenwatt/evenwatt"
)

// Two vans share 11 kW through an evening with two cheap hours. Each alone would take the cheapest.
func Example() {
	evening := time.Date(2026, time.March, 2, 20, 0, 0, 0, time.UTC)
	site, err := evenwatt.NewSite(11)
	if err != nil {
		log.Fatal(err)
	}
	tariff, err := evenwatt.NewTariff(evening, time.Hour, []float64{0.50, 0.20, 0.10, 0.30})
	if err != nil {
		log.Fatal(err)
	}
	sessions := []evenwatt.Session{
		{ID: "van-1", Arrival: evening, Departure: evening.Add(2 * time.Hour), EnergyKWh: 11, MaxKW: 11},
		{ID: "van-2", Arrival: evening, Departure: evening.Add(4 * time.Hour), EnergyKWh: 15, MaxKW: 11},
	}

	schedule, err := evenwatt.Plan(context.Background(), site, tariff, sessions, evenwatt.WithSlot(time.Hour))
	if err != nil {
		log.Fatal(err)
	}
	for _, charge := range schedule.Charges {
		for _, slot := range charge.Slots {
			fmt.Printf("%s %s %4.1f kW\n", charge.ID, slot.Start.Format("15:04"), slot.KW)
		}
	}
	fmt.Printf("%.0f kWh for %.2f\n", schedule.DeliveredKWh, schedule.EnergyCost)
	// Output:
	// van-1 21:00 11.0 kW
	// van-2 22:00 11.0 kW
	// van-2 23:00  4.0 kW
	// 26 kWh for 4.50
}

// Too little power is not an error. The schedule names who is left short, and the limit behind it.
func ExamplePlan_shortfall() {
	morning := time.Date(2026, time.March, 2, 8, 0, 0, 0, time.UTC)
	site, err := evenwatt.NewSite(5)
	if err != nil {
		log.Fatal(err)
	}
	sessions := []evenwatt.Session{{ID: "taxi", Arrival: morning, Departure: morning.Add(4 * time.Hour), EnergyKWh: 30, MaxKW: 11}}

	schedule, err := evenwatt.Plan(context.Background(), site, nil, sessions)
	if err != nil {
		log.Fatal(err)
	}
	taxi := schedule.Charges[0]
	fmt.Printf("%s is %.0f kWh short because of %s\n", taxi.ID, taxi.ShortKWh, taxi.Limit)
	// Output: taxi is 10 kWh short because of the site limit
}

// The files are those that the evenwatt command reads.
func ExamplePlan_files() {
	site, _, err := evenwatt.LoadSite("examples/site.yaml", nil)
	if err != nil {
		log.Fatal(err)
	}
	tariff, _, err := evenwatt.LoadTariff("examples/tariff.yaml", nil)
	if err != nil {
		log.Fatal(err)
	}
	sessions, _, err := evenwatt.LoadSessions("examples/sessions.csv", nil)
	if err != nil {
		log.Fatal(err)
	}

	schedule, err := evenwatt.Plan(context.Background(), site, tariff, sessions)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.0f of %.0f kWh, optimal: %t\n", schedule.DeliveredKWh, schedule.RequestedKWh, schedule.Optimal)
	// Output: 1456 of 1461 kWh, optimal: true
}

// A policy of one's own shares the site's room in proportion to need. It is compared with two of Evenwatt's.
func ExampleSimulate() {
	evening := time.Date(2026, time.March, 2, 20, 0, 0, 0, time.UTC)
	site, err := evenwatt.NewSite(11)
	if err != nil {
		log.Fatal(err)
	}
	tariff, err := evenwatt.NewTariff(evening, time.Hour, []float64{0.50, 0.20, 0.10, 0.30})
	if err != nil {
		log.Fatal(err)
	}
	sessions := []evenwatt.Session{
		{ID: "van-1", Arrival: evening, Departure: evening.Add(time.Hour), EnergyKWh: 11, MaxKW: 11},
		{ID: "van-2", Arrival: evening, Departure: evening.Add(4 * time.Hour), EnergyKWh: 11, MaxKW: 11},
	}
	byNeed := evenwatt.NewPolicy(func(_ context.Context, now *evenwatt.Observation) ([]float64, error) {
		totalKWh := 0.0
		for _, vehicle := range now.Vehicles {
			totalKWh += vehicle.NeedKWh
		}
		kw := make([]float64, len(now.Vehicles))
		for i, vehicle := range now.Vehicles {
			kw[i] = now.Limits[0].Room * vehicle.NeedKWh / totalKWh
		}
		return kw, nil
	})

	for _, policy := range []evenwatt.Policy{byNeed, evenwatt.BuiltinPolicy("llf"), evenwatt.BuiltinPolicy("smart")} {
		replay, err := evenwatt.Simulate(context.Background(), site, tariff, sessions, policy)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%.1f kWh for %.2f\n", replay.DeliveredKWh, replay.EnergyCost)
	}
	// Output:
	// 16.5 kWh for 6.60
	// 22.0 kWh for 7.70
	// 22.0 kWh for 6.60
}
