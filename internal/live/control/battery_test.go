package control

import (
	"errors"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/battery"
	"github.com/evenwatt/evenwatt/internal/link/meter"
	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/model"
)

// batteryWorld has a lossless battery that follows each setpoint a second late, until it lapses.
type batteryWorld struct {
	*world
	spec          *model.Battery
	kWh, kw       float64
	setpointKW    float64
	lapsesAt      time.Time
	isTripped     bool
	isUnreachable bool
	isUnmeasured  bool
	// overloads counts the seconds in which what the chargers offer, with the battery's real power, broke the main circuit.
	overloads int
}

func withBattery(t *testing.T, site *model.Site, kWh float64) *batteryWorld {
	site.Batteries = []model.Battery{{ID: "store", CapacityKWh: 20, MaxKW: 30, RoundTrip: 1, Live: model.LiveBattery{SunSpec: &model.BatteryAddress{}}}}
	site.Live.Meter = &model.Meter{WorstCaseKW: new(0.0)}
	w := &batteryWorld{world: started(t, site), spec: &site.Batteries[0], kWh: kWh}
	w.check = nil
	return w
}

func (w *batteryWorld) pass(length time.Duration) {
	w.t.Helper()
	for end := w.now.Add(length); w.now.Before(end); w.advance(time.Second) {
		if w.kw = 0; w.now.Before(w.lapsesAt) && !w.isTripped {
			w.kw = min(max(w.setpointKW, -w.kWh*3600), (w.spec.CapacityKWh-w.kWh)*3600)
		}
		w.kWh += w.kw / 3600
		if w.c != nil {
			w.tellController()
		}
		offered, drawn := w.load("main", (*station).Offered, w.kw), w.load("main", (*station).Drawn, w.kw)
		if slices.ContainsFunc(slices.Concat(offered.amps[:], drawn.amps[:]), func(amps complex128) bool {
			return cmplx.Abs(amps) > w.config.Site.Circuits[0].MaxAmps+1e-3
		}) {
			w.overloads++
		}
	}
}

func (w *batteryWorld) tellController() {
	total := w.load("", (*station).Drawn, w.kw)
	reading := meter.Reading{KW: total.kw, Amps: new([3]float64)}
	for line, amps := range total.amps {
		reading.Amps[line] = math.Copysign(cmplx.Abs(amps), real(amps))
	}
	status := battery.Status{SoC: w.kWh / w.spec.CapacityKWh, Holds: w.now.Before(w.lapsesAt)}
	if !w.isUnmeasured {
		status.KW = new(w.kw)
	}
	if w.isUnreachable {
		w.c.SteerBattery("store", battery.Status{}, errors.New("no route to host"))
	} else if s := w.c.SteerBattery("store", status, nil); s != nil {
		w.setpointKW, w.lapsesAt = s.KW, w.now.Add(s.Lease)
	}
	w.must(w.c.Tell(core.MeterRead{Reading: reading}))
	w.settle()
}

func (w *batteryWorld) totalAmps() (amps float64) {
	for _, s := range w.stations {
		amps += s.Drawn(1).Amps
	}
	return amps
}

func (w *batteryWorld) wantNoOverload() {
	w.t.Helper()
	if w.overloads > 0 {
		w.t.Fatalf("the main circuit was overloaded for %d s", w.overloads)
	}
}

func (w *batteryWorld) warns(code core.WarningCode) bool {
	return slices.ContainsFunc(w.c.State().Warnings, func(warning core.Warning) bool { return warning.Code == code })
}

// twoOnABattery has two vehicles drawing 64 A through a connection of 40 A.
func twoOnABattery(t *testing.T) *batteryWorld {
	w := withBattery(t, smallSite(40, threePhase, threePhase), 20)
	w.pass(10 * time.Second)
	w.plug(0, hungry)
	w.plug(1, hungry)
	w.pass(3 * time.Minute)
	w.wantAmps(32, 32)
	return w
}

func TestABatteryCarriesChargersBeyondTheConnectionUntilItIsEmpty(t *testing.T) {
	w := twoOnABattery(t)
	w.pass(2 * time.Hour)
	w.wantNoOverload()
	wantBetween(t, "the energy left", w.kWh, 0, 2)
	wantBetween(t, "the current", w.totalAmps(), 38, 43)
}

func TestABatteryOutlastsTheChargersThatCountOnItAndThenStops(t *testing.T) {
	for offset := time.Duration(0); offset < 35*time.Second; offset += 7 * time.Second {
		w := twoOnABattery(t)
		w.pass(offset)
		w.kill()
		w.pass(5 * time.Minute)
		w.wantNoOverload()
		if w.kw != 0 {
			t.Errorf("the battery still draws %v kW", w.kw)
		}
	}
}

func TestChargersAreCutWhenTheBatteryFails(t *testing.T) {
	for code, fail := range map[core.WarningCode]func(*batteryWorld){
		core.BatteryNotFollowing: func(w *batteryWorld) { w.isTripped = true },
		core.BatteryAway:         func(w *batteryWorld) { w.isTripped, w.isUnreachable = true, true },
	} {
		w := twoOnABattery(t)
		fail(w)
		w.pass(2 * time.Minute)
		if w.overloads > 1 || !w.warns(code) {
			t.Errorf("%s: overloaded for %d s, with the warnings %v", code, w.overloads, w.c.State().Warnings)
		}
	}
}

func TestABatteryThatReportsNoPowerAddsNothingToTheLimits(t *testing.T) {
	w := withBattery(t, smallSite(40, threePhase, threePhase), 20)
	w.isUnmeasured = true
	w.plug(0, hungry)
	w.plug(1, hungry)
	w.pass(5 * time.Minute)
	wantBetween(t, "the current", w.totalAmps(), 38, 40)
	w.wantNoOverload()
}

func TestAChargingBatteryMakesWayForAVehicle(t *testing.T) {
	w := withBattery(t, smallSite(40, threePhase), 0)
	w.pass(time.Minute)
	if w.kw < 4 {
		t.Fatalf("an empty battery draws %v kW", w.kw)
	}
	w.plug(0, hungry)
	w.pass(2 * time.Minute)
	w.wantAmps(32)
	w.wantNoOverload()
}

func TestNoOverloadWithABatteryOnAnyWiring(t *testing.T) {
	mostAmps := 0.0
	for seed := range uint64(6) {
		r := rand.New(rand.NewPCG(seed, 20))
		wirings := make([]string, 4)
		for i := range wirings {
			wirings[i] = []string{threePhase, "L1", "L1-L2", "L2-L3"}[r.IntN(4)]
		}
		w := withBattery(t, smallSite(32, wirings...), 20*r.Float64())
		for _, station := range r.Perm(len(wirings)) {
			w.pass(time.Duration(r.IntN(120)) * time.Second)
			w.plug(station, hungry)
		}
		w.pass(4 * time.Minute)
		mostAmps = max(mostAmps, cmplx.Abs(w.load("main", (*station).Drawn, 0).amps[0]))
		w.kill()
		w.pass(6 * time.Minute)
		if w.overloads > 0 {
			t.Errorf("seed %d, %v: overloaded for %d s", seed, wirings, w.overloads)
		}
	}
	if mostAmps < 40 {
		t.Errorf("the chargers never drew more than %v A", mostAmps)
	}
}

func TestTheLoadsThatABatteryHasLearntSurviveARestart(t *testing.T) {
	w := withBattery(t, smallSite(40, threePhase), 20)
	w.plug(0, hungry)
	w.pass(16 * time.Minute)
	w.restart()
	w.connect(w.stations...)
	w.pass(15 * time.Minute)
	documents, err := w.disk.Documents(w.ctx, "battery_loads")
	w.must(err)
	if _, loads, _ := strings.Cut(strings.ReplaceAll(documents[0].JSON, "null,", ""), "["); strings.Count(loads, ",") != 1 {
		t.Errorf("want the loads of two windows, got %s", loads)
	}
}
