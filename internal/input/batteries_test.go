package input_test

import (
	"strings"
	"testing"

	"github.com/evenwatt/evenwatt/internal/input"
	"github.com/evenwatt/evenwatt/internal/input/inputtest"
	"github.com/evenwatt/evenwatt/internal/model"
)

func TestBatteries(t *testing.T) {
	site, _, err := inputtest.ParseSite("site.yaml", []byte(`
batteries: [{id: store, capacity_kwh: 400, max_kw: 100, round_trip_percent: 81, wear_per_kwh: 0.02, min_soc: 0.6}]
vehicle_discharge: {wear_per_kwh: 0.5}`), input.Options{})
	if err != nil {
		t.Fatal(err)
	}
	want := model.Battery{ID: "store", CapacityKWh: 400, MaxKW: 100, RoundTrip: 0.81, WearPerKWh: 0.02, StartSoC: 0.6, MinSoC: 0.6}
	if terms := site.VehicleDischargeTerms(); site.Batteries[0] != want || terms != (model.DischargeTerms{RoundTrip: 0.87, WearPerKWh: 0.5}) {
		t.Errorf("got %+v and %+v", site.Batteries, terms)
	}
}

func TestBadBatteriesAreRefusedByLine(t *testing.T) {
	const sized = "capacity_kwh: 10, max_kw: 5, "
	for keys, want := range map[string]string{
		"max_kw: 5":                                         "needs capacity_kwh and max_kw",
		"capacity_kwh: 10000, max_kw: 5":                    "is capacity_kwh in Wh",
		sized + "soc: 50":                                   "soc",
		sized + "soc: 0.1, min_soc: 0.2":                    "soc",
		sized + "round_trip_percent: 0.9":                   "round_trip_percent",
		sized + "circuit: shed":                             "unknown circuit",
		sized + "sunspec: {address: nowhere}":               "address",
		sized + "mqtt: {state_topic: a, setpoint_topic: b}": "needs a broker",
	} {
		_, _, err := inputtest.ParseSite("site.yaml", []byte("batteries:\n  - {id: store, "+keys+"}"), input.Options{})
		if err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "line 2") {
			t.Errorf("%s: got %v", keys, err)
		}
	}
}
