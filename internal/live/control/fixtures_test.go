package control

import (
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/live/virtual"
	"github.com/evenwatt/evenwatt/internal/model"
)

// smallSite has one circuit, and a 32 A charger named cp0, cp1... for each wiring.
func smallSite(maxAmps float64, wirings ...string) *model.Site {
	site := &model.Site{LineVoltage: 400, Circuits: []model.Circuit{{ID: "main", Rating: model.Rating{MaxAmps: maxAmps, MaxKW: model.Unlimited()}}}}
	for i, text := range wirings {
		wiring, _ := model.ParseWiring(text)
		site.Chargers = append(site.Chargers, model.Charger{
			ID: fmt.Sprint("cp", i), Circuit: "main", Wiring: wiring, MinAmps: 6, MaxAmps: 32, StepAmps: 1, MaxKW: model.Unlimited(),
		})
	}
	return site
}

const threePhase = "L1,L2,L3"

// started returns a world with every charger connected, which fails the test at any overload.
func started(t *testing.T, site *model.Site, setUps ...func(*world)) *world {
	t.Helper()
	w := newWorld(t, site, &memoryRecords{})
	for _, setUp := range setUps {
		setUp(w)
	}
	w.boot()
	w.connect(w.stations...)
	w.settle()
	w.check = func() { w.must(w.overload((*station).Offered, 0, model.Unlimited())) }
	return w
}

func onSQLite(w *world) { onFolder(w.t.TempDir())(w) }

func onFolder(dir string) func(*world) {
	return func(w *world) {
		w.config.Store = openStore(w.t, dir)
		w.disk.records = w.config.Store
	}
}

func withTariff(tariff *model.Tariff) func(*world) {
	return func(w *world) { w.config.Tariff = tariff }
}

// cheapHours is 0.30 a kWh but for [from, to) o'clock.
func cheapHours(from, to int, price float64) *model.Tariff {
	return &model.Tariff{Rates: []model.Rate{
		{When: model.Period{FromMinute: from * 60, ToMinute: to * 60}, PricePerKWh: price}, {PricePerKWh: 0.3},
	}}
}

// hungry takes all that it is offered.
var hungry = virtual.Vehicle{Tag: "card", EnergyWh: 500e3}

// plug starts a session on a station's first outlet, and returns its id.
func (w *world) plug(station int, vehicle virtual.Vehicle) int64 {
	w.t.Helper()
	w.must(w.stations[station].Plug(1, vehicle))
	w.settle()
	return w.lastSessionID()
}

// plugUnseen starts a session on stations that the controller does not hear.
func (w *world) plugUnseen(stations ...int) {
	w.t.Helper()
	for _, station := range stations {
		w.must(w.stations[station].Plug(1, hungry))
	}
}

// plugAndAsk plugs in a vehicle whose driver wants kwh within a stay.
func (w *world) plugAndAsk(station int, kwh float64, stay time.Duration) int64 {
	w.t.Helper()
	id := w.plug(station, hungry)
	w.must(w.c.Do(w.ctx, core.SetRequest{Session: id, Request: model.Request{Source: model.SourceDriver, Departure: w.now.Add(stay), EnergyKWh: kwh}}))
	w.settle()
	return id
}

func (w *world) restart() {
	w.kill()
	w.boot()
}

// wantAmps checks what the first outlets offer.
func (w *world) wantAmps(amps ...float64) {
	w.t.Helper()
	var got []float64
	for _, s := range w.stations[:len(amps)] {
		got = append(got, math.Round(s.Offered(1).Amps*10)/10)
	}
	if !slices.Equal(got, amps) {
		w.t.Fatalf("at %v the chargers offer %v A, want %v", w.now.Format(time.TimeOnly), got, amps)
	}
}

func (w *world) kwh(station int) float64 { return w.stations[station].RegisterWh(1) / 1000 }

func (w *world) session(station int) *core.SessionState {
	w.t.Helper()
	for _, o := range w.c.State().Outlets {
		if o.Charger == w.stations[station].spec.ID && o.Session != nil {
			return o.Session
		}
	}
	w.t.Fatalf("station %d has no session", station)
	return nil
}

func (w *world) wantReason(station int, code model.ReasonCode) {
	w.t.Helper()
	if got := w.session(station).Reason; got.Code != code {
		w.t.Fatalf("the reason is %+v, want %s", got, code)
	}
}

func (w *world) wantWarning(code core.WarningCode, isRaised bool) {
	w.t.Helper()
	warnings := w.c.State().Warnings
	if slices.ContainsFunc(warnings, func(w core.Warning) bool { return w.Code == code }) != isRaised {
		w.t.Fatalf("the warnings are %v; want %s raised: %v", warnings, code, isRaised)
	}
}

func wantBetween(t testing.TB, what string, got, low, high float64) {
	t.Helper()
	if !(got >= low && got <= high) {
		t.Fatalf("%s is %g, want %g to %g", what, got, low, high)
	}
}
