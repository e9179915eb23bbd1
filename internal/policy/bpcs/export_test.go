package bpcs

import (
	"strconv"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
)

var SampleMidnight = time.Date(2020, time.April, 1, 0, 0, 0, 0, time.UTC)

// SampleTariff has one price from 00:00 to 01:00, another until 02:00 and a third for the rest of the day.
func SampleTariff(first, second, rest float64) *model.Tariff {
	return &model.Tariff{Rates: []model.Rate{
		{When: model.Period{ToMinute: 60}, PricePerKWh: first},
		{When: model.Period{FromMinute: 60, ToMinute: 120}, PricePerKWh: second},
		{PricePerKWh: rest},
	}}
}

func SampleConfig(t *testing.T, limitKW float64, slot time.Duration, wear float64) policy.Config {
	t.Helper()
	network, err := grid.New(nil, limitKW)
	if err != nil {
		t.Fatal(err)
	}
	return policy.Config{Network: network, Slot: slot, Wear: wear}
}

func SampleVehicle(id int, stay time.Duration, needKWh, maxKW float64) policy.Vehicle {
	return policy.Vehicle{
		ID: strconv.Itoa(id), Outlet: grid.Outlet{Phases: 3, MaxKW: model.Unlimited()},
		Arrival: SampleMidnight, Departure: SampleMidnight.Add(stay), NeedKWh: needKWh, MaxKW: maxKW, Priority: 1,
	}
}

func SampleObservation(config policy.Config, tariff *model.Tariff, vehicles ...policy.Vehicle) *policy.Observation {
	return &policy.Observation{Conditions: grid.Conditions{From: SampleMidnight, To: SampleMidnight.Add(config.Slot)}, Tariff: tariff, Vehicles: vehicles}
}
