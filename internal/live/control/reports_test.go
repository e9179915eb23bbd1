package control

// Each test here is something that has gone wrong for users of another product.

import (
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/live/virtual"
	"github.com/evenwatt/evenwatt/internal/model"
)

func TestVehiclesThatWantTheSameCheapHourAreAllFilled(t *testing.T) {
	site := smallSite(16, threePhase, threePhase, threePhase)
	site.Care.DepartureMargin = 15 * time.Minute
	w := started(t, site, withTariff(cheapHours(10, 11, 0.05)))
	for i := range 3 {
		w.plugAndAsk(i, 9, 3*time.Hour)
	}
	w.run(3 * time.Hour)
	for i := range 3 {
		wantBetween(t, "the energy", w.kwh(i), 8.95, 9.2)
	}
}

func TestChargingEndsAMarginBeforeDeparture(t *testing.T) {
	site := smallSite(32, threePhase)
	site.Care.DepartureMargin = 30 * time.Minute
	w := started(t, site, withTariff(cheapHours(9, 12, 0.05)))
	w.plugAndAsk(0, 6, 2*time.Hour)
	w.wantReason(0, model.ReasonWaitingForPrice)
	w.run(92 * time.Minute)
	wantBetween(t, "the energy half an hour early", w.kwh(0), 5.9, 6.2)
}

func TestABusyLineDoesNotThrottleAnother(t *testing.T) {
	w := started(t, smallSite(32, "L1", "L1", "L2"))
	for i := range 3 {
		w.plug(i, hungry)
	}
	w.wantAmps(16, 16, 32)
	if reason := w.session(0).Reason; reason.Code != model.ReasonHeldByLimit || reason.Limit != (grid.Limit{Circuit: "main", Line: 1}) {
		t.Errorf("the reason is %+v", reason)
	}
}

func TestASilentMeterMeansTheWorstCase(t *testing.T) {
	site := smallSite(32, threePhase)
	site.Live.Meter = &model.Meter{WorstCaseKW: new(15.0)}
	w := started(t, site)
	w.plug(0, hungry)
	w.wantAmps(10)
	w.wantWarning(core.MeterStale, true)

	w.pushesMeter, w.buildingKW = true, 2.4
	w.run(2 * time.Minute)
	w.wantAmps(28)
	w.wantWarning(core.MeterStale, false)

	w.pushesMeter = false
	w.run(32 * time.Second)
	w.wantAmps(10)
	w.wantWarning(core.MeterStale, true)
}

func TestADisconnectedChargerKeepsItsRoom(t *testing.T) {
	w := started(t, smallSite(40, threePhase, threePhase))
	w.plug(0, hungry)
	w.disconnect(w.stations[0])
	w.plug(1, hungry)
	w.wantAmps(32, 8)
	w.wantWarning(core.ChargerOffline, true)
	w.wantReason(0, model.ReasonOffline)

	w.run(11 * time.Minute)
	w.wantAmps(20, 20)
}

func TestAZeroLimitDoesNotOutliveTheController(t *testing.T) {
	w := started(t, smallSite(32, threePhase, threePhase, threePhase))
	w.must(w.c.Do(w.ctx, core.SetMode{Session: w.plug(0, hungry), Mode: model.ModePaused}))
	w.plug(1, hungry)
	w.wantAmps(0, 32, 0)
	w.kill()
	w.must(w.stations[2].Plug(1, hungry))
	w.advance(13 * time.Minute)
	w.wantAmps(0, 11, 10)
	w.advance(48 * time.Minute)
	w.wantAmps(11, 11, 10)
	w.advance(72 * time.Hour)
	w.wantAmps(11, 11, 10)
}

func TestAVehicleThatMustNotPauseNeverDoes(t *testing.T) {
	site := smallSite(32, threePhase, threePhase)
	site.Chargers[0].NeverPause = true
	w := started(t, site, withTariff(cheapHours(12, 16, 0.05)))
	w.plugAndAsk(0, 30, 8*time.Hour)
	isSafe := w.check
	w.check = func() {
		isSafe()
		wantBetween(t, "the current", w.stations[0].Offered(1).Amps, 6, 32)
	}
	w.must(w.c.Do(w.ctx, core.SetMode{Session: w.plug(1, hungry), Mode: model.ModeBoost}))
	w.run(30 * time.Minute)
	w.wantAmps(6, 26)
	w.kill()
	w.advance(time.Hour)
}

func TestAFailedResumeIsNoticed(t *testing.T) {
	w := started(t, smallSite(32, threePhase))
	id := w.plug(0, hungry)
	w.run(2 * time.Minute)
	w.must(w.c.Do(w.ctx, core.SetMode{Session: id, Mode: model.ModePaused}))
	w.run(2 * time.Minute)
	// It accepts what follows, and stays at 0.
	w.stations[0].answer = func(p *ocpp.Profile) fate {
		p.Periods = []ocpp.Period{{}}
		return answered
	}
	w.must(w.c.Do(w.ctx, core.SetMode{Session: id, Mode: model.ModeSmart}))
	w.run(2 * time.Minute)
	w.wantWarning(core.ResumeFailed, true)

	w.stations[0].answer = nil
	w.run(10 * time.Minute)
	w.wantWarning(core.ResumeFailed, false)
	w.wantAmps(32)
}

func TestJaggedPricesCauseFewStarts(t *testing.T) {
	tariff := &model.Tariff{}
	for i := range 24 {
		start := monday.Truncate(time.Hour).Add(time.Duration(i) * 15 * time.Minute)
		tariff.Prices = append(tariff.Prices, model.Interval{Start: start, End: start.Add(15 * time.Minute), Value: 0.2 + 0.004*float64(i%2)})
	}
	w := started(t, smallSite(32, threePhase), withTariff(tariff))
	w.plugAndAsk(0, 12, 4*time.Hour)
	w.run(4 * time.Hour)
	wantBetween(t, "the energy", w.kwh(0), 11.9, 12.2)
	wantBetween(t, "the number of starts", float64(w.session(0).Starts), 1, 3)
}

func TestTheMonthsPeakIsPlannedForAndSurvivesARestart(t *testing.T) {
	tariff := model.FlatTariff(0.2)
	tariff.DemandCharges = []model.DemandCharge{{Name: "peak", PricePerKW: 15}}
	w := started(t, smallSite(64, threePhase, threePhase), withTariff(tariff), onSQLite)
	w.plug(0, virtual.Vehicle{Tag: "card", EnergyWh: 50e3, MaxW: 11e3})
	w.run(31 * time.Minute)
	w.stations[0].Unplug(1)
	w.run(15 * time.Minute)
	w.restart()
	wantBetween(t, "the peak after a restart", w.c.State().MonthPeakKW, 10.9, 11.5)

	w.connect(w.stations...)
	w.plugAndAsk(0, 8, 2*time.Hour)
	w.plugAndAsk(1, 8, 2*time.Hour)
	w.run(2 * time.Hour)
	wantBetween(t, "the second vehicle's energy", w.kwh(1), 7.9, 8.2)
	wantBetween(t, "the peak", w.c.State().MonthPeakKW, 10.9, 11.8)

	w.kill()
	w.advance(31 * 24 * time.Hour)
	w.boot()
	wantBetween(t, "the next month's peak", w.c.State().MonthPeakKW, 0, 0)
}

func TestCheapHoursFollowTheSitesClockWhenItChanges(t *testing.T) {
	berlin, err := time.LoadLocation("Europe/Berlin")
	if err != nil {
		t.Skip(err)
	}
	for _, night := range []time.Time{time.Date(2026, 3, 29, 1, 30, 0, 0, berlin), time.Date(2026, 10, 25, 1, 30, 0, 0, berlin)} {
		site, tariff := smallSite(32, threePhase), cheapHours(4, 5, 0.02)
		site.Zone, tariff.Zone = berlin, berlin
		w := started(t, site, withTariff(tariff), func(w *world) {
			w.now = night.UTC()
			w.build(w.stations[0], func(*virtual.Config) {})
		})
		cheap := time.Date(2026, night.Month(), night.Day(), 4, 0, 0, 0, berlin)
		w.plugAndAsk(0, 6, cheap.Sub(night)+2*time.Hour)
		w.run(cheap.Sub(night))
		wantBetween(t, "the energy before four o'clock", w.kwh(0), 0, 0)
		w.run(time.Hour)
		wantBetween(t, "the energy by five", w.kwh(0), 5.7, 6.2)
	}
}

func TestZeroAndNegativePricesArePrices(t *testing.T) {
	for _, price := range []float64{0, -0.1} {
		w := started(t, smallSite(32, threePhase), withTariff(cheapHours(9, 10, price)))
		w.plugAndAsk(0, 6, 3*time.Hour)
		w.run(3 * time.Hour)
		s := w.session(0)
		wantBetween(t, "the energy", s.EnergyKWh, 6, 6.2)
		wantBetween(t, "the cost", s.Cost, 6.2*price, 6*price+0.1)
		wantBetween(t, "the cost without control", s.UncontrolledCost, 6*0.3, 6.2*0.3)
	}
}

func TestAVehicleIsFilledBeyondThePublishedPrices(t *testing.T) {
	lastWeek := monday.Add(-7 * 24 * time.Hour)
	w := started(t, smallSite(32, threePhase), withTariff(&model.Tariff{Prices: model.Series{{Start: lastWeek, End: lastWeek.Add(time.Hour), Value: 0.3}}}))
	w.plugAndAsk(0, 10, time.Hour)
	w.run(time.Hour)
	wantBetween(t, "the energy", w.kwh(0), 9.9, 10.3)
}

func TestAnUnreachableRequestGetsAllThereIsAndNamesTheLimit(t *testing.T) {
	w := started(t, smallSite(16, threePhase))
	w.plugAndAsk(0, 30, time.Hour)
	w.wantAmps(16)
	s := w.session(0)
	wantBetween(t, "the shortfall", s.ShortfallKWh, 18.8, 19.1)
	wantBetween(t, "expected energy and shortfall together", s.ExpectedKWh+s.ShortfallKWh, 29.999, 30.001)
	if s.ShortfallLimit == nil || s.ShortfallLimit.Circuit != "main" || !s.Finish.IsZero() {
		t.Errorf("the outlook is %+v", s.Expectation)
	}
	w.wantWarning(core.Shortfall, true)
}

func TestVehiclesTakeTurnsWhenNotAllFit(t *testing.T) {
	w := started(t, smallSite(13, "L1", "L1", "L1"))
	for i := range 3 {
		w.plug(i, hungry)
	}
	w.run(4 * time.Hour)
	for i := range 3 {
		wantBetween(t, "the energy", w.kwh(i), 3, 5)
	}
}

func TestAllChargersAreAdjustedAtOnce(t *testing.T) {
	wirings := make([]string, 50)
	for i := range wirings {
		wirings[i] = threePhase
	}
	w := started(t, smallSite(1600, wirings...))
	for i := range wirings {
		w.plug(i, hungry)
	}
	w.must(w.c.Do(w.ctx, core.SetLimit{Limit: model.Limit{Source: model.LimitOperator, MaxKW: 400, Until: w.now.Add(time.Minute)}}))
	w.c.Step(w.ctx)
	if len(w.calls) != len(wirings) {
		t.Fatalf("one step called %d chargers", len(w.calls))
	}
	for _, call := range w.calls {
		call()()
	}
	w.must(w.overload((*station).Offered, 0, 400))
}

func TestWhatAVehicleLeavesGoesToTheOthers(t *testing.T) {
	w := started(t, smallSite(32, "L1", "L1"))
	w.plug(0, virtual.Vehicle{Tag: "slow", EnergyWh: 50e3, MaxW: 1500})
	w.plug(1, hungry)
	w.wantAmps(16, 16)
	w.run(2 * time.Minute)
	left := w.stations[0].Offered(1).Amps
	wantBetween(t, "the current left to a vehicle that draws 6.5 A", left, 7, 10)
	w.wantAmps(left, 32-left)
	w.wantReason(0, model.ReasonVehicleDrawsLess)
}

func TestAChargerThatIgnoresItsLimitIsPlannedAround(t *testing.T) {
	w := started(t, smallSite(40, threePhase, threePhase))
	w.check = nil
	w.stations[0].answer = func(p *ocpp.Profile) fate {
		p.Periods = []ocpp.Period{{Limit: 30}}
		return answered
	}
	w.plug(0, hungry)
	w.plug(1, hungry)
	w.wantAmps(30, 20)
	w.run(time.Minute)
	w.wantAmps(30, 10)
	w.wantWarning(core.ChargerIgnoresLimit, true)
	w.wantReason(0, model.ReasonUncontrolled)

	w.stations[0].answer = nil
	w.run(7 * time.Minute)
	w.wantAmps(20, 20)
	w.wantWarning(core.ChargerIgnoresLimit, false)
}
