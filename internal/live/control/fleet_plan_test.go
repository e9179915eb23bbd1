package control

import (
	"fmt"
	"slices"
	"testing"

	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/live/virtual"
)

func TestChargingStopsAtTheTargetStateOfCharge(t *testing.T) {
	// The battery takes its label's energy, or more than the losses that are assumed.
	for _, meteredKWh := range []float64{200, 225} {
		w := started(t, siteOf(t, yard+`
vehicle_defaults: {battery_kwh: 200, margin: 30m, departs: [{at: "02:00", soc_percent: 80}]}
vehicles: [{id: bus, bay: cp0}, {id: full, bay: cp1}]
`), atEvening)
		w.plug(0, virtual.Vehicle{Tag: "any", BatteryWh: 1000 * meteredKWh, EnergyWh: 700 * meteredKWh})
		w.plug(1, virtual.Vehicle{Tag: "other", BatteryWh: 200e3, EnergyWh: 20e3})
		w.runUntil("20:00")
		if r := w.readiness("bus"); r.Verdict != core.OnTrack || r.DeparturePercent.Number != 80 || r.SoCPercent.Number < 30 {
			t.Errorf("on the way, the bus is %+v", r)
		}
		w.wantVerdict("full", core.Ready, "")
		w.runUntil("01:55")
		wantBetween(t, "the bus's state of charge", 30+100*w.kwh(0)/meteredKWh, 80, 82)
		wantBetween(t, "the energy of the one that was full", w.kwh(1), 0, 5)
		w.wantVerdict("bus", core.Ready, "")
	}
}

// Both need the whole connection for four hours. Only if the first forgoes the cheap hours is there room for the second.
func TestPlansLeaveRoomForAVehicleThatIsDueBack(t *testing.T) {
	w := started(t, siteOf(t, yard+`
vehicles:
  - {id: early, tags: [a], departs: [{at: "06:00", returns: "18:00", energy_kwh: 200}]}
  - {id: late, tags: [b], departs: [{at: "06:00", returns: "01:30", energy_kwh: 200}]}
`), atEvening, withTariff(cheapHours(1, 6, 0.05)))
	w.plug(0, van("a"))
	w.runUntil("01:30")
	w.plug(1, van("b"))
	w.runUntil("06:00")
	wantBetween(t, "the early van's energy", w.kwh(0), 199.5, 205)
	wantBetween(t, "the late van's energy", w.kwh(1), 199.5, 205)
}

func TestASmallCutCostsFewBusesWhereTheDepotFills(t *testing.T) {
	for whenShort, want := range map[string][2]int{"share": {2, 2}, "fill": {28, 28}} {
		text := "timezone: UTC\nfailsafe_after: 1h\nwhen_short: " + whenShort + "\ncircuits: [{id: main, max_kw: 1425}]\nchargers:\n"
		fleet := "vehicle_defaults: {departs: [{at: \"22:00\", energy_kwh: 200}]}\nvehicles:\n"
		for i := range 30 {
			text += fmt.Sprintf("  - {id: cp%d, wiring: dc, max_kw: 150}\n", i)
			fleet += fmt.Sprintf("  - {id: bus%d, bay: cp%[1]d, priority: %d}\n", i, 1+i/28)
		}
		w := started(t, siteOf(t, text+fleet), atEvening)
		for _, s := range w.stations {
			w.must(s.Plug(1, van(s.spec.ID)))
		}
		w.runUntil("18:05")
		promised := slices.Clone(w.c.State().Fleet.Readiness)
		w.runUntil("22:00")
		ready := 0
		for i := range w.stations {
			isReady := w.kwh(i) >= 199.5
			if isReady {
				ready++
			}
			at := slices.IndexFunc(promised, func(r core.Readiness) bool { return r.Vehicle.ID == fmt.Sprint("bus", i) })
			if i >= 28 && !isReady || (promised[at].Verdict == core.OnTrack) != isReady {
				t.Errorf("%s: bus %d was %s, and got %.1f kWh", whenShort, i, promised[at].Verdict, w.kwh(i))
			}
		}
		wantBetween(t, whenShort+": buses ready", float64(ready), float64(want[0]), float64(want[1]))
	}
}
