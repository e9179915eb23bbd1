package input_test

import (
	"encoding/json"
	"slices"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/input"
	"github.com/evenwatt/evenwatt/internal/input/inputtest"
	"github.com/evenwatt/evenwatt/internal/model"
)

func wantPrices(t *testing.T, tariff *model.Tariff, prices map[string]float64) {
	t.Helper()
	for when, want := range prices {
		if got := tariff.MeanPrice(at(t, when), at(t, when).Add(time.Minute)); !near(got, want) {
			t.Errorf("the price at %s is %g, want %g", when, got, want)
		}
	}
}

func TestTariffFile(t *testing.T) {
	const yaml = `
currency: EUR
timezone: Europe/Berlin
surcharge: 0.1
tax_percent: 20
export_price: 0.08
demand_charge: 15
demand_charges:
  - {name: peak, price: 4, days: weekdays, from: "08:00", to: "10:00"}
  - {name: peak, price: 4, days: weekdays, from: "17:00", to: "24:00"}
rates:
  - {from: "22:00", to: "06:00", price: -0.1}
  - {months: [jun-aug, 12], days: fri-mon, price: 0.4}
  - {price: 0.15}
  - {days: sun, price: 9}
`
	tariff, notes, err := inputtest.ParseTariff("t", []byte(yaml), input.Options{})
	if err != nil {
		t.Fatal(err)
	}
	wantNote(t, notes, "line 15", "never applies")
	wantPrices(t, tariff, map[string]float64{
		"2024-07-01T05:59+02:00": 0, "2024-07-01T06:00+02:00": 0.6, "2024-07-02T06:00+02:00": 0.3, "2024-12-06T21:59+01:00": 0.6, "2024-05-05T12:00+02:00": 0.3,
	})
	charges := tariff.DemandCharges
	if len(charges) != 2 || charges[0].PricePerKW != 15 || tariff.ExportPerKWh != 0.08 ||
		!tariff.Counts(&charges[1], at(t, "2024-07-01T23:45+02:00")) || tariff.Counts(&charges[1], at(t, "2024-07-01T12:00+02:00")) {
		t.Errorf("read %+v", tariff)
	}
	for _, flat := range []string{`{"rates": [{"price": 0.3}]}`, "{\n\t\"rates\":[\n\t\t{\"price\":0.3}\n\t]\n}", "{rates: [{price: 0.3}]}", "# flat\n\nrates:\n- price: 0.3"} {
		if tariff, _, err = inputtest.ParseTariff("t", []byte(flat), input.Options{}); err != nil {
			t.Fatal(err)
		}
		wantPrices(t, tariff, map[string]float64{"2024-01-01T00:00Z": 0.3})
	}
}

func TestTariffFaultsNameTheirLine(t *testing.T) {
	for _, c := range []struct{ file, line, cause string }{
		{"currency: EUR\nrates:\n- {from: '06:00', to: '22:00', price: 1}", "2", "no rate covers 00:00"},
		{"rates:\n- {months: jan-nov, price: 1}", "1", "in December"},
		{"rates:\n- {days: mon-sat, price: 1}", "1", "on a Sunday"},
		{"rates:\n- {price: 1}\n- {days: mon}", "3", "no price"},
		{"rates:\n- {price: NaN}", "2", "plain number"},
		{"rates:\n- {price: 0,25}", "2", "decimal point"},
		{"rates:\n- {months: summer, price: 1}", "2", "jun-sep"},
		{"rates:\n- {prise: 1}", "2", "did you mean price?"},
		{"rates: [{price: 1}]\ndemand_charge: -3", "2", "demand_charge is -3"},
		{"rates: [{price: 1}]\nprices: p.csv", "2", "not both"},
		{"rates: [{price: 1}]\ndemand_charges:\n- {name: a, price: 1}\n- {name: a, price: 2}", "4", "one price"},
		{"currency: EUR", "1", "needs rates"},
		{"rates: [{price: 1}]\nholidays:\n- DE\n- Xmas", "4", "not a holiday"},
		{"rates: [{price: 1}]\nratchet: {percent: 80}", "2", "needs a demand charge"},
		{"rates: [{price: 1}]\ndemand_charge: 1\nratchet: {percent: 0.8}", "3", "from 1 to 100"},
		{"rates:\n- price: 1\n  tiers:\n  - {above_kwh: 9, price: 2}\n  - {above_kwh: 5, price: 3}", "5", "from the lowest up"},
		{"rates:\n- {price: 1, tiers: [{above_kwh: 9, above_kwh_per_day: 1, price: 2}]}", "2", "one of above_kwh"},
		{"rates: [{price: 1}]\ndemand_charges:\n- {price: 1, tiers: [{price: 2}]}", "3", "needs above_kw"},
		{"rates: [{price: 1}]\nurdb: u.json", "2", "its own rates"},
		{"prices: {url: 'ftp://prices'}", "1", "https://"},
		{"prices:\n  url: https://prices.example\n  unit: litres", "3", "not a unit of price"},
		{"prices: ../prices.csv", "1", "file does not exist"},
	} {
		_, _, err := inputtest.ParseTariff("t.yaml", []byte(c.file), input.Options{})
		wantError(t, err, "t.yaml, line "+c.line+":", c.cause)
	}
}

func TestFeedIsReadAsTheTariffSays(t *testing.T) {
	tariff, _, err := inputtest.ParseTariff("t", []byte("currency: SEK\nprices: {url: 'https://me:secret@prices.example/{day}?key=secret', area: SE4}"), input.Options{})
	if err != nil {
		t.Fatal(err)
	}
	prices, err := input.ParseFeed(tariff, []byte(nordPool))
	if err != nil || prices.Values[0].Value != 0.3 || prices.File != "prices from prices.example" {
		t.Fatalf("%+v, %v", prices, err)
	}
	tariff.Currency = "EUR"
	_, err = input.ParseFeed(tariff, []byte(nordPool))
	wantError(t, err, "in SEK", "is EUR")
}

func TestURDB(t *testing.T) {
	schedule := func(summerAfternoon int) (months [12][24]int) {
		for month := 5; month < 9; month++ {
			copy(months[month][16:], slices.Repeat([]int{summerAfternoon}, 5))
		}
		return months
	}
	type object = map[string]any
	rate := object{
		"energyratestructure":   [][]object{{{"rate": 0.1, "adj": 0.01, "max": 500}, {"rate": 0.5}}, {{"rate": "0.3"}}},
		"energyweekdayschedule": schedule(1), "energyweekendschedule": schedule(0),
		"flatdemandstructure": [][]object{{{"rate": 5, "adj": 1}}}, "flatdemandmonths": [12]int{},
		"demandratestructure":   [][]object{{{"rate": 0}}, {{"rate": 20}}},
		"demandweekdayschedule": schedule(1), "demandweekendschedule": schedule(0),
		"fueladjustmentsmonthly": [12]float64{0.02}, "fixedchargefirstmeter": 100, "demandratchetpercentage": [12]float64{0.8}, "lookbackpercent": 0,
	}
	parse := func() (*model.Tariff, []string, error) {
		data, err := json.Marshal(object{"items": []object{rate}})
		if err != nil {
			t.Fatal(err)
		}
		return inputtest.ParseTariff("u.json", data, input.Options{Zone: zone(t, "America/Los_Angeles")})
	}
	tariff, notes, err := parse()
	if err != nil {
		t.Fatal(err)
	}
	wantPrices(t, tariff, map[string]float64{
		"2024-07-01T16:00-07:00": 0.3, "2024-07-01T21:00-07:00": 0.11, "2024-07-06T16:00-07:00": 0.11, "2024-01-08T16:00-08:00": 0.13,
	})
	wantNote(t, notes, "not modelled", "the fixed charge (fixedchargefirstmeter)")
	charges := tariff.DemandCharges
	if len(charges) != 2 || charges[0].PricePerKW != 6 || len(charges[0].When) != 0 || charges[1].PricePerKW != 20 ||
		!tariff.Counts(&charges[1], at(t, "2024-07-01T20:45-07:00")) || tariff.Counts(&charges[1], at(t, "2024-10-01T17:00-07:00")) {
		t.Errorf("demand charges %+v", charges)
	}
	// 0.24 a day comes to 7.305 in a mean month.
	rate["flatDemandUnits"], rate["flatdemandstructure"] = "kW daily", [][]object{{{"rate": 0.24}}}
	rate["demandunits"] = "kVA"
	if tariff, notes, err = parse(); err != nil || !near(tariff.DemandCharges[0].PricePerKW, 7.305) || tariff.DemandCharges[1].PricePerKW != 20 {
		t.Errorf("with other demand units: %+v, %v", tariff, err)
	}
	wantNote(t, notes, "a demand unit other than kW", "per day (taken as 30.4 days)")
	rate["energyweekendschedule"] = schedule(2)
	_, _, err = parse()
	wantError(t, err, "u.json", "period 2, but there are 2")
	rate["energyweekendschedule"] = []int{0}
	_, _, err = parse()
	wantError(t, err, "energyweekendschedule")
}
