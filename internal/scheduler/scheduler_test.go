package scheduler_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/forecast"
	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
	"github.com/evenwatt/evenwatt/internal/scheduler"
)

var evening = time.Date(2026, time.March, 10, 18, 2, 0, 0, time.UTC)

// garage is a live site of three-phase, 6 to 16 A chargers on one circuit. Power is cheap from 22:00 to 06:00.
type garage struct {
	testing.TB
	policy.Observation
	config    policy.Config
	scheduler *scheduler.Scheduler
}

func newGarage(t testing.TB, circuitAmps float64, vehicles int) *garage {
	t.Helper()
	site := &model.Site{LineVoltage: 400, Circuits: []model.Circuit{{ID: "main", Rating: model.Rating{MaxAmps: circuitAmps, MaxKW: model.Unlimited()}}}}
	for i := range vehicles {
		site.Chargers = append(site.Chargers, model.Charger{
			ID: fmt.Sprint(i), Wiring: model.Wiring{Lines: [3]uint8{1, 2, 3}}, MinAmps: 6, MaxAmps: 16, StepAmps: 1, MaxKW: model.Unlimited(),
		})
	}
	network, err := grid.New(site, model.Unlimited())
	if err != nil {
		t.Fatal(err)
	}
	g := &garage{TB: t}
	g.Tariff = &model.Tariff{Rates: []model.Rate{{When: model.Period{FromMinute: 22 * 60, ToMinute: 6 * 60}, PricePerKWh: 0.1}, {PricePerKWh: 0.4}}}
	g.config = policy.Config{Network: network, Slot: 15 * time.Minute, Wear: g.Tariff.DefaultWear()}
	g.From, g.To = evening, evening.Add(13*time.Minute)
	for _, charger := range site.Chargers {
		outlet, err := network.Outlet(charger.ID, 0)
		if err != nil {
			t.Fatal(err)
		}
		g.Vehicles = append(g.Vehicles, policy.Vehicle{
			ID: charger.ID, Outlet: outlet, Arrival: evening, Departure: evening.Add(13 * time.Hour), NeedKWh: 40, MaxKW: model.Unlimited(),
		})
	}
	g.use(policy.Smart)
	return g
}

func (g *garage) use(name string) {
	var err error
	if g.scheduler, err = scheduler.New(name, g.config); err != nil {
		g.Fatal(err)
	}
}

func (g *garage) decide() []scheduler.Setting {
	g.Helper()
	decision := g.scheduler.Decide(g.Context(), &g.Observation)
	if decision.Fallback != nil {
		g.Fatal(decision.Fallback)
	}
	return decision.Settings
}

// pass lets five minutes go by, in which each vehicle draws what drawn makes of its setting.
func (g *garage) pass(drawn func(vehicle int, amps float64) float64) {
	const step = 5 * time.Minute
	for i, setting := range g.decide() {
		v := &g.Vehicles[i]
		v.SetKW, v.DrawnKW, v.Measured = setting.KW, drawn(i, setting.Amps)*v.Outlet.KWPerAmp, true
		kwh := min(v.DrawnKW*step.Hours(), v.NeedKWh)
		v.NeedKWh, v.DeliveredKWh = v.NeedKWh-kwh, v.DeliveredKWh+kwh
	}
	g.From = g.From.Add(step)
	g.To = g.From.Add(step)
}

func (g *garage) expect(vehicle int, amps float64, kind model.ReasonCode) model.Reason {
	g.Helper()
	got := g.decide()[vehicle]
	if got.Amps != amps || got.Reason.Code != kind {
		g.Errorf("vehicle %d has %g A for %q, want %g A for %q", vehicle, got.Amps, got.Reason.Code, amps, kind)
	}
	return got.Reason
}

func TestWaitsForTheCheapHoursAndSaysSo(t *testing.T) {
	g := newGarage(t, 32, 1)
	cheap := time.Date(2026, time.March, 10, 22, 0, 0, 0, time.UTC)
	if until := g.expect(0, 0, model.ReasonWaitingForPrice).Until; !until.Equal(cheap) {
		t.Errorf("waits until %v, want %v", until, cheap)
	}
	outlook := g.scheduler.Outlook(0)
	if math.Abs(outlook.Cost-4) > 0.05 || outlook.ShortKWh != 0 || !outlook.Finish.After(cheap) || outlook.Finish.After(g.Vehicles[0].Departure) {
		t.Errorf("outlook %+v; want 40 kWh for 4.00 during the night", outlook)
	}
	g.Tariff = model.FlatTariff(0.2)
	g.expect(0, 6, model.ReasonSpreading)
}

func TestDriversOverrides(t *testing.T) {
	g := newGarage(t, 32, 4)
	g.Vehicles[0].Boost, g.Vehicles[1].Paused, g.Vehicles[2].NeedKWh = true, true, 0
	g.expect(0, 16, model.ReasonFullPower)
	g.expect(1, 0, model.ReasonPaused)
	g.expect(2, 0, model.ReasonDone)
}

func TestSilentDriversGetAFairShareAtOnce(t *testing.T) {
	for _, name := range []string{policy.Smart, policy.BPCS, policy.EDF, policy.LLF, policy.Equal} {
		g := newGarage(t, 24, 3)
		g.use(name)
		g.Vehicles[0].Departure = time.Time{}
		g.Vehicles[1].NeedKWh = model.Unlimited()
		g.Vehicles[2].Departure = evening.Add(-time.Minute)
		for i := range g.Vehicles {
			if limit := g.expect(i, 8, model.ReasonHeldByLimit).Limit; limit.Circuit != "main" {
				t.Errorf("%s: held back by %v, want main", name, limit)
			}
		}
	}
}

func TestCapAndReservedLoadCount(t *testing.T) {
	g := newGarage(t, 20, 2)
	g.Reserved = []grid.Draw{{Outlet: g.Vehicles[1].Outlet, KW: 10 * g.Vehicles[1].Outlet.KWPerAmp}}
	g.Vehicles = g.Vehicles[:1]
	g.Vehicles[0].Boost = true
	g.expect(0, 10, model.ReasonHeldByLimit)
	g.Limits = model.Limits{{MaxKW: 0}}
	if limit := g.expect(0, 0, model.ReasonHeldByTemporaryLimit).Limit; limit != (grid.Limit{}) {
		t.Errorf("held back by %v, want the site limit", limit)
	}
}

func TestPlansPastTheEndOfACap(t *testing.T) {
	g := newGarage(t, 32, 1)
	g.Limits = model.Limits{{MaxKW: 0}}
	g.decide()
	if short := g.scheduler.Outlook(0).ShortKWh; math.Abs(short-40) > 0.1 {
		t.Errorf("%g kWh short under a lasting cap of 0, want 40", short)
	}
	g.Limits[0].Until = evening.Add(time.Hour)
	g.decide()
	if short := g.scheduler.Outlook(0).ShortKWh; short != 0 {
		t.Errorf("%g kWh short under a cap that ends, want none", short)
	}
}

func TestPlansAheadForALimitThatIsYetToBegin(t *testing.T) {
	g := newGarage(t, 32, 1)
	g.expect(0, 0, model.ReasonWaitingForPrice)
	g.Limits = model.Limits{{Circuit: "main", From: evening.Add(4 * time.Hour), MaxKW: 0}}
	if amps := g.decide()[0].Amps; amps < 14 {
		t.Errorf("%g A, though nearly all 40 kWh must come in the four hours before the limit", amps)
	}
}

func TestKeepsUnderTheMonthsPeak(t *testing.T) {
	g := newGarage(t, 63, 2)
	g.Tariff = model.FlatTariff(0.2)
	g.Tariff.DemandCharges = []model.DemandCharge{{PricePerKW: 15}}
	g.config.Wear, g.PeaksKW = 0, []float64{14}
	g.use(policy.Smart)
	settings := g.decide()
	if kw := settings[0].KW + settings[1].KW; kw > 14 || kw < 11 {
		t.Errorf("the total is %g kW, want most of the 14 already paid for", kw)
	}
}

func TestHandsOnWhatAVehicleLeavesAndGivesItBack(t *testing.T) {
	g := newGarage(t, 26, 2)
	g.Vehicles[0].Departure, g.Vehicles[1].Departure = time.Time{}, time.Time{}
	for range 3 {
		g.pass(func(vehicle int, amps float64) float64 { return min(amps, []float64{6, 16}[vehicle]) })
	}
	g.expect(0, 9, model.ReasonVehicleDrawsLess)
	g.expect(1, 16, model.ReasonFullPower)
	for range 3 {
		g.pass(func(_ int, amps float64) float64 { return amps })
	}
	g.expect(0, 13, model.ReasonHeldByLimit)
}

func TestAVehicleJustBelowItsSettingIsNotLowered(t *testing.T) {
	g := newGarage(t, 6, 1)
	g.Vehicles[0].Boost = true
	for range 3 {
		g.pass(func(_ int, amps float64) float64 { return amps - 1 })
	}
	g.expect(0, 6, model.ReasonHeldByLimit)
}

func TestSteppedChargersOnAFullCircuitAllFinish(t *testing.T) {
	g := newGarage(t, 16, 3)
	g.From = time.Date(2026, time.March, 10, 20, 0, 0, 0, time.UTC)
	g.To = g.From.Add(5 * time.Minute)
	departure := g.From.Add(3 * time.Hour)
	for i := range g.Vehicles {
		g.Vehicles[i].Departure, g.Vehicles[i].NeedKWh = departure, 9
	}
	for g.From.Before(departure) {
		g.pass(func(_ int, amps float64) float64 { return amps })
		for i := range g.Vehicles {
			if short := g.scheduler.Outlook(i).ShortKWh; short > 0 {
				t.Fatalf("at %v vehicle %d is told that it will be %g kWh short", g.From, i, short)
			}
		}
	}
	for i, v := range g.Vehicles {
		if v.NeedKWh > 0.01 {
			t.Errorf("vehicle %d leaves %g kWh short", i, v.NeedKWh)
		}
	}
}

func TestRememberedNightsLeaveRoom(t *testing.T) {
	g := newGarage(t, 16, 1)
	lastNight := evening.Add(-20 * time.Hour)
	g.config.Forecast = forecast.New(nil, 0)
	g.config.Forecast.Learn(forecast.Visit{Arrival: lastNight, Departure: lastNight.Add(8 * time.Hour), KWh: 85, MaxKW: 11, Full: true})
	g.use(policy.Smart)
	if amps := g.decide()[0].Amps; amps == 0 {
		t.Error("waits for a night that another vehicle will need")
	}
}

func TestAFullVehicleLeavesThePeakToThoseWhoWait(t *testing.T) {
	g := newGarage(t, 63, 3)
	g.config.Network.Site().Care.ServicePercent, g.config.Forecast = 99, forecast.New(nil, 0)
	for back := 30; back > 0; back-- {
		then := evening.AddDate(0, 0, -back)
		g.config.Forecast.Learn(forecast.Visit{Arrival: then, Departure: then.Add(5 * time.Hour), KWh: 53, MaxKW: 11, Full: true})
	}
	g.Tariff, g.PeaksKW = model.FlatTariff(0.2), []float64{12}
	g.Tariff.DemandCharges = []model.DemandCharge{{PricePerKW: 100}}
	g.use(policy.Smart)
	for i := range g.Vehicles {
		v := &g.Vehicles[i]
		v.Departure, v.NeedKWh = time.Time{}, model.Unlimited()
		v.SetKW, v.Measured = v.Outlet.MinKW, i > 0
	}
	if kw := g.decide()[0].KW; kw < 10 {
		t.Errorf("%g kW, though the other two draw nothing", kw)
	}
}

type allocating func(*policy.Allocation) error

func (f allocating) Allocate(_ context.Context, _ *policy.Observation, allocation *policy.Allocation) error {
	return f(allocation)
}

func TestEqualSharesTakeOverFromAFailedPolicy(t *testing.T) {
	g := newGarage(t, 20, 2)
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for name, decider := range map[string]*scheduler.Scheduler{
		"error":     scheduler.For(allocating(func(*policy.Allocation) error { return errors.New("broken") }), g.config),
		"NaN":       scheduler.For(allocating(func(w *policy.Allocation) error { w.Targets[1].KW = math.NaN(); return nil }), g.config),
		"cancelled": g.scheduler,
	} {
		decision := decider.Decide(cancelled, &g.Observation)
		if decision.Fallback == nil || decision.Settings[0].Amps != 10 || decision.Settings[1].Amps != 10 {
			t.Errorf("%s: %+v; want a fallback to 10 A each", name, decision)
		}
	}
}

func TestEveryNameHasAPolicyAndADescription(t *testing.T) {
	g := newGarage(t, 20, 0)
	for _, name := range scheduler.Names() {
		g.use(name)
		if _, found := scheduler.Describe(name); !found {
			t.Errorf("%s has no description", name)
		}
	}
	if _, err := scheduler.New("smrt", g.config); err == nil {
		t.Error("an unknown name is accepted")
	}
}

// BenchmarkReplan changes one vehicle's request each time, which brings a new plan from a warm start.
func BenchmarkReplan(b *testing.B) {
	for _, vehicles := range []int{200, 2000} {
		b.Run(fmt.Sprint(vehicles), func(b *testing.B) {
			g := newGarage(b, 5*float64(vehicles), vehicles)
			for i := range g.Vehicles {
				g.Vehicles[i].Departure, g.Vehicles[i].NeedKWh = evening.Add(time.Duration(180+i*37%700)*time.Minute), float64(5+i*13%30)
			}
			g.decide()
			for i := 0; b.Loop(); i++ {
				v := &g.Vehicles[i%vehicles]
				v.Departure = v.Departure.Add(time.Minute)
				g.decide()
			}
		})
	}
}

// Near a limit, each arrival and departure would otherwise switch every vehicle between two paces.
func TestASiteThatWasCrowdedKeepsItsPaceUntilTheSlotEnds(t *testing.T) {
	g := newGarage(t, 20, 3)
	g.From, g.To = g.From.Add(4*time.Hour), g.To.Add(4*time.Hour)
	all := g.Vehicles
	arriveAlone := func(id string) {
		g.Vehicles = []policy.Vehicle{all[0]}
		g.Vehicles[0].ID, g.From = id, g.From.Add(time.Minute)
	}
	g.decide()
	arriveAlone("in the same slot")
	g.expect(0, 16, model.ReasonFullPower)
	g.From, g.To = g.To, g.To.Add(15*time.Minute)
	arriveAlone("in the next slot")
	if got := g.decide()[0]; got.Amps > 9 {
		t.Errorf("alone in the next slot, it has %g A, want it to spread its energy over the night", got.Amps)
	}
}
