package control

// Each test here is something that a real charger, or a vehicle behind one, has been reported to do.

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/live/store"
	"github.com/evenwatt/evenwatt/internal/live/virtual"
	"github.com/evenwatt/evenwatt/internal/model"
)

func firstHas(quirks virtual.Quirks) func(*world) {
	return firstBuiltAs(func(c *virtual.Config) { c.Quirks = quirks })
}

func (w *world) wantStrategy(want model.Strategy) {
	w.t.Helper()
	if got := w.outlet(w.stations[0], 1).Strategy; got != want {
		w.t.Fatalf("the strategy is %s, want %s", got, want)
	}
}

func (w *world) setLimit(kw float64) {
	w.t.Helper()
	w.must(w.c.Do(w.ctx, core.SetLimit{Limit: model.Limit{Source: model.LimitOperator, MaxKW: kw, Until: w.now.Add(24 * time.Hour)}}))
	w.settle()
}

func (w *world) writes(station int) float64 { return float64(len(w.stations[station].received)) }

// unchecked starts a world in which an overload is expected, so that the test can see it end.
func unchecked(t *testing.T, site *model.Site, setUps ...func(*world)) *world {
	t.Helper()
	w := started(t, site, setUps...)
	w.check = nil
	return w
}

func (w *world) wantDrawToFit() {
	w.t.Helper()
	w.must(w.overload((*station).Drawn, w.buildingKW, model.Unlimited()))
}

func TestAnIdleChargerIsWrittenToOnce(t *testing.T) {
	w := started(t, smallSite(32, threePhase, threePhase))
	w.plug(1, hungry)
	w.run(3 * time.Hour)
	w.stations[1].Unplug(1)
	w.run(time.Hour)
	wantBetween(t, "profiles", w.writes(0), 1, 1)
}

func TestAFlappingLinkDoesNotWearAnIdleCharger(t *testing.T) {
	w := started(t, smallSite(32, threePhase))
	for range 48 {
		w.disconnect(w.stations[0])
		w.connect(w.stations[0])
		w.run(10 * time.Minute)
	}
	wantBetween(t, "profiles in eight hours", w.writes(0), 3, 6)
}

func TestAChargerWhoseDefaultCapsItsTxProfileMovesToDefaults(t *testing.T) {
	w := started(t, smallSite(32, threePhase, threePhase), firstHas(virtual.Quirks{LowerProfileWins: true}))
	w.plug(0, hungry)
	w.run(30 * time.Second)
	w.wantWarning(core.ChargerWithholdsCurrent, true)
	w.run(3 * time.Minute)
	w.wantAmps(32)
	w.wantWarning(core.ChargerWithholdsCurrent, false)
	w.wantWarning(core.ChargerStrategyChanged, true)

	w.restart()
	w.wantStrategy(model.DefaultOnly)
	w.plugUnseen(1)
	w.advance(time.Hour)
	w.wantAmps(16, 16)
}

func TestAChargerFindsTheStrategyThatItTakes(t *testing.T) {
	for _, c := range []struct {
		quirks   virtual.Quirks
		relative bool
		want     model.Strategy
		amps     float64
	}{
		{virtual.Quirks{OnlyRelativeDefaults: true}, true, model.RelativeDefaultOnly, 16},
		{virtual.Quirks{OnlyRelativeDefaults: true}, false, model.RelativeDefaultOnly, 16},
		{virtual.Quirks{NoRelativeProfiles: true}, false, model.OnePeriod, 32},
		{virtual.Quirks{NoTxProfiles: true}, false, model.DefaultOnly, 32},
		{virtual.Quirks{NoTxProfiles: true, NoRelativeProfiles: true}, false, model.DefaultOnly, 32},
	} {
		site := smallSite(32, threePhase, threePhase)
		site.Chargers[0].Live.RelativeProfiles = c.relative
		w := unchecked(t, site, firstHas(c.quirks))
		w.run(2 * time.Minute)
		w.plug(0, hungry)
		w.run(5 * time.Minute)
		w.wantStrategy(c.want)
		w.wantAmps(c.amps)
		w.kill()
		w.plugUnseen(1)
		w.advance(time.Hour)
		w.wantAmps(16, 16)
		for _, p := range w.stations[0].received {
			if c.relative && p.Kind != ocpp.Relative {
				t.Errorf("with relative_profiles, it was sent %+v", p)
			}
		}
	}
}

func TestAStrategyComesFromTheMakeUnlessTheSiteFileNamesOne(t *testing.T) {
	for pinned, want := range map[model.Strategy]model.Strategy{"": model.DefaultOnly, model.FixedShare: model.FixedShare} {
		site := smallSite(32, threePhase, threePhase)
		site.Chargers[0].Live.Profiles = pinned
		w := started(t, site, firstBuiltAs(func(c *virtual.Config) { c.Vendor = "Easee ASA" }))
		w.wantStrategy(want)
	}
}

func TestAnUnmanagedChargerIsSentNothingAndCountsAtFullPower(t *testing.T) {
	site := smallSite(40, threePhase, threePhase)
	site.Chargers[0].Live.Profiles = model.Unmanaged
	w := started(t, site)
	w.plug(0, hungry)
	w.plug(1, hungry)
	w.run(20 * time.Minute)
	w.wantAmps(32, 8)
	wantBetween(t, "profiles", w.writes(0), 0, 0)
}

func TestAVehicleFallsToItsNewShareThoughItKeepsItsOldDefault(t *testing.T) {
	w := started(t, smallSite(32, threePhase), firstHas(virtual.Quirks{DefaultFixedAtStart: true}))
	w.plug(0, hungry)
	w.setLimit(7)
	w.kill()
	w.check = func() { w.wantAmps(10) }
	w.advance(time.Hour)
}

func TestADefaultThatCountsFromPlugInIsReservedInTime(t *testing.T) {
	w := started(t, smallSite(32, threePhase, threePhase), firstHas(virtual.Quirks{CountsFromPlugIn: true}))
	w.plug(1, hungry)
	w.plug(0, virtual.Vehicle{EnergyWh: 50e3})
	w.run(20 * time.Minute)
	w.wantAmps(16, 16)
}

func TestEachConnectorGetsADefaultOfItsOwn(t *testing.T) {
	w := started(t, smallSite(32, threePhase, threePhase), firstHas(virtual.Quirks{IgnoresStationDefault: true}))
	w.plug(1, hungry)
	w.kill()
	w.plugUnseen(0)
	w.advance(13 * time.Minute)
	w.wantAmps(16, 16)
}

func TestFreeVendIsCountedAndThenCapped(t *testing.T) {
	site := smallSite(25, threePhase, threePhase)
	site.Chargers[0].MaxAmps = 16
	w := unchecked(t, site, firstHas(virtual.Quirks{FreeVend: true}))
	w.plug(1, hungry)
	w.plug(0, hungry)
	w.run(30 * time.Second)
	w.wantAmps(16, 9)
	w.wantWarning(core.ChargerWithoutTransaction, true)
	w.run(5 * time.Minute)
	w.wantStrategy(model.StationMax)
	w.wantAmps(13, 12)
}

func TestAVehicleThatNeedsEightAmpsGetsThem(t *testing.T) {
	w := started(t, smallSite(12, threePhase, threePhase))
	w.plug(1, hungry)
	w.plug(0, virtual.Vehicle{Tag: "zoe", EnergyWh: 50e3, MinAmps: 8})
	w.run(3 * time.Hour)
	wantBetween(t, "its energy", w.kwh(0), 8, 16)
	wantBetween(t, "the neighbour's", w.kwh(1), 8, 16)
}

func TestAVehicleThatTakesNothingIsToldFromAChargerThatGivesNothing(t *testing.T) {
	w := started(t, smallSite(32, threePhase))
	w.plug(0, virtual.Vehicle{Tag: "full"})
	w.run(3 * time.Minute)
	w.wantWarning(core.VehicleNotCharging, true)
	w.wantWarning(core.ChargerWithholdsCurrent, false)
	w.wantStrategy(model.TxProfile)

	// One that has charged and is full is no news.
	w.stations[0].Unplug(1)
	w.plug(0, virtual.Vehicle{Tag: "card", EnergyWh: 2000})
	w.run(time.Hour)
	w.wantWarning(core.VehicleNotCharging, false)
	w.wantAmps(6)
}

func TestARefusalMayHaveRemovedTheDefault(t *testing.T) {
	site := smallSite(40, threePhase, threePhase)
	site.Chargers[0].MaxAmps = 24
	w := unchecked(t, site)
	w.plug(1, hungry)
	w.stations[0].answer = always(notStored)
	w.setLimit(22.2)
	w.wantAmps(24, 8)
	w.run(time.Minute)
	w.kill()
	w.advance(time.Hour)
	w.wantAmps(24, 8)
}

func withOldDefault(w *world) {
	w.must(w.stations[0].SetProfile(ocpp.Profile{
		ID: 77, Purpose: ocpp.TxDefault, StackLevel: 1, Start: monday.AddDate(-1, 0, 0), Unit: ocpp.Amps, Periods: []ocpp.Period{{Limit: 32}},
	}))
}

func TestAnOldBackEndsProfileCountsUntilItIsGone(t *testing.T) {
	w := newWorld(t, smallSite(40, threePhase, threePhase), &memoryRecords{})
	withOldDefault(w)
	w.boot()
	w.stations[0].link = &link{w: w, station: w.stations[0]}
	w.c.Connected(neverClears{w.stations[0].link})
	w.connect(w.stations[1])
	w.plug(1, hungry)
	w.run(time.Minute)
	w.wantAmps(32, 8)
	w.wantWarning(core.ChargerKeepsOldProfiles, true)

	w = started(t, smallSite(40, threePhase, threePhase), firstHas(virtual.Quirks{ClearsOnlyByPurpose: true}), withOldDefault)
	w.plug(1, hungry)
	w.wantAmps(0, 32)
}

func TestAChargerThatCannotClearIsBelievedIfItsCompositeScheduleAgrees(t *testing.T) {
	w := newWorld(t, smallSite(40, threePhase, threePhase), &memoryRecords{})
	w.boot()
	w.stations[0].link = &link{w: w, station: w.stations[0]}
	w.c.Connected(neverClears{w.stations[0].link})
	w.connect(w.stations[1])
	w.run(time.Minute)
	w.plug(1, hungry)
	w.wantAmps(0, 32)
}

func TestALoweredRatingDoesNotLowerWhatWasSent(t *testing.T) {
	w := started(t, smallSite(32, threePhase, threePhase))
	w.plug(0, hungry)
	w.disconnect(w.stations[0])
	w.plug(1, hungry)
	lowered := smallSite(32, threePhase, threePhase)
	lowered.Chargers[0].MaxAmps = 16
	w.must(w.c.Reload(w.ctx, lowered))
	w.run(time.Minute)
	w.wantAmps(32, 0)
	w.run(12 * time.Minute)
	w.wantAmps(16, 16)
}

func TestOneStatusFromTheFutureIsForgiven(t *testing.T) {
	w := started(t, smallSite(32, threePhase, threePhase))
	w.tell(ocpp.Status{Outlet: 1, At: w.now.Add(2 * time.Hour), State: ocpp.Available})
	w.plug(1, hungry)
	w.wantAmps(0, 32)
	for range 2 {
		w.run(5 * time.Second)
		w.tell(ocpp.Status{Outlet: 1, At: w.now, State: ocpp.Available})
	}
	w.wantWarning(core.ChargerClockWrong, false)
}

func withClock(skew time.Duration) func(*world) {
	return func(w *world) {
		w.stations[0].skew = skew
		w.build(w.stations[0], func(*virtual.Config) {})
	}
}

func TestASlowClockIsAllowedFor(t *testing.T) {
	w := started(t, smallSite(32, threePhase, threePhase), withClock(-2*time.Hour))
	w.plug(0, hungry)
	w.run(3 * time.Minute)
	w.wantWarning(core.ChargerClockWrong, true)
	w.wantAmps(32)
	w.kill()
	w.plugUnseen(1)
	w.advance(time.Hour)
	w.wantAmps(16, 16)
}

func TestReadingsCountUnderAWrongClock(t *testing.T) {
	for _, skew := range []time.Duration{-2 * time.Hour, 2 * time.Hour} {
		w := unchecked(t, smallSite(40, threePhase, threePhase), withClock(skew))
		w.stations[0].answer = func(p *ocpp.Profile) fate {
			p.Periods = []ocpp.Period{{Limit: 30}}
			return answered
		}
		w.plug(1, hungry)
		w.plug(0, hungry)
		w.run(90 * time.Second)
		w.wantAmps(30, 10)
		w.wantWarning(core.ChargerIgnoresLimit, true)
	}
}

func TestASmallExcessIsMadeRoomFor(t *testing.T) {
	w := unchecked(t, smallSite(40, threePhase, threePhase))
	w.stations[0].answer = func(p *ocpp.Profile) fate {
		p.Periods = []ocpp.Period{{Limit: p.Periods[0].Limit + 2}}
		return answered
	}
	w.plug(0, hungry)
	w.plug(1, hungry)
	w.run(45 * time.Second)
	w.wantDrawToFit()
	w.wantWarning(core.Overloaded, true)
	w.run(2 * time.Minute)
	w.wantWarning(core.Overloaded, false)
}

func TestAChargerThatForgetsWhileOfflineIsFoundOut(t *testing.T) {
	w := unchecked(t, smallSite(40, threePhase, threePhase), firstHas(virtual.Quirks{FailsOpen: true}))
	w.plug(0, hungry)
	w.plug(1, hungry)
	w.run(2 * time.Minute)
	w.disconnect(w.stations[0])
	w.run(20 * time.Minute)
	w.connect(w.stations[0])
	w.run(time.Minute)
	w.wantWarning(core.ChargerForgetsLimits, true)
	w.disconnect(w.stations[0])
	w.wantDrawToFit()
}

func TestAChargerThatKeepsItsLimitsOfflineIsNotBlamed(t *testing.T) {
	w := started(t, smallSite(40, threePhase, threePhase))
	w.plug(0, hungry)
	w.run(2 * time.Minute)
	w.kill()
	w.advance(3 * time.Hour)
	w.boot()
	w.connect(w.stations...)
	w.run(time.Minute)
	w.wantWarning(core.ChargerForgetsLimits, false)
	w.wantWarning(core.ChargerMeterWrong, false)
}

func TestALinkThatHangsHasItsShareReserved(t *testing.T) {
	w := started(t, smallSite(32, threePhase, threePhase))
	w.plug(1, hungry)
	w.plugUnseen(0)
	// Its messages are never delivered.
	for range 80 {
		w.advance(15 * time.Second)
		w.report(w.stations[1])
		w.c.Step(w.ctx)
		for _, call := range w.calls {
			call()()
		}
		w.calls = nil
	}
	w.wantAmps(16, 16)
}

func TestAStationsFaultIsShown(t *testing.T) {
	w := started(t, smallSite(32, threePhase))
	w.stations[0].ReportStation(ocpp.Faulted, "OtherError")
	w.settle()
	w.wantWarning(core.ChargerFaulted, true)
	w.stations[0].ReportStation(ocpp.Available, "")
	w.settle()
	w.wantWarning(core.ChargerFaulted, false)
}

func TestTheLimitInForceIsShownWhenItIsTheDefaults(t *testing.T) {
	site := smallSite(32, threePhase, threePhase)
	site.Chargers[0].Live.Profiles = model.FixedShare
	w := started(t, site)
	w.plug(0, hungry)
	if s := w.session(0); s.SettingAmps != 16 || !s.IsDefaultLimit || s.Reason.Code != model.ReasonSafeShare {
		t.Errorf("the limit is shown as %g A, the default's %v, for the reason %s", s.SettingAmps, s.IsDefaultLimit, s.Reason.Code)
	}
}

func TestOnlyCutsBreakTheCapOnWrites(t *testing.T) {
	site := smallSite(32, threePhase, threePhase)
	site.Chargers[0].Live.MaxWritesPerDay = 10
	w := started(t, site)
	w.plug(0, hungry)
	w.run(6 * time.Hour)
	wantBetween(t, "profiles", w.writes(0), 8, 10)
	w.wantAmps(16)
	w.wantWarning(core.ChargerOutOfWrites, true)

	w.restart()
	w.connect(w.stations...)
	w.settle()
	for _, kw := range []float64{20, 17, 14, 10} {
		w.setLimit(kw)
		w.must(w.overload((*station).Offered, 0, kw))
	}
	before := w.writes(0)
	w.must(w.c.Do(w.ctx, core.ClearLimit{Source: model.LimitOperator}))
	w.run(time.Hour)
	wantBetween(t, "raises past the cap", w.writes(0)-before, 0, 0)
}

func TestAnArrivalCutsFewChargers(t *testing.T) {
	wirings := make([]string, 21)
	for i := range wirings {
		wirings[i] = "L1"
	}
	w := started(t, smallSite(400, wirings...))
	for i := range 20 {
		w.plug(i, hungry)
	}
	w.run(time.Minute)
	before := w.c.State().Counters.ProfilesSent
	w.plug(20, hungry)
	wantBetween(t, "profiles for one arrival", float64(w.c.State().Counters.ProfilesSent-before), 2, 10)
	wantBetween(t, "the current in use", real(w.load("main", (*station).Offered, 0).amps[0]), 398, 400)
}

func TestOnePhaseVehiclesOnRotatedChargersEachGetALine(t *testing.T) {
	w := started(t, smallSite(18, threePhase, "L2,L3,L1", "L3,L1,L2"))
	for i := range 3 {
		w.plug(i, virtual.Vehicle{Tag: "card", EnergyWh: 90e3, Phases: 1})
	}
	w.wantAmps(6, 6, 6)
	w.run(5 * time.Minute)
	w.wantAmps(18, 18, 18)

	// A three-phase vehicle takes one's place, with the controller dead.
	w.kill()
	w.stations[0].Unplug(1)
	w.plugUnseen(0)
	w.advance(time.Hour)
	w.wantAmps(6, 6, 6)
}

func TestAVehicleThatTakesUpItsOtherPhasesIsCountedOnThem(t *testing.T) {
	w := unchecked(t, smallSite(18, threePhase, "L2,L3,L1"))
	for i := range 2 {
		w.plug(i, virtual.Vehicle{Tag: "card", EnergyWh: 90e3, Phases: 1})
	}
	w.run(5 * time.Minute)
	w.wantAmps(18, 18)
	amps := ocpp.Known(18)
	w.tell(ocpp.Meter{Outlet: 1, Transaction: "1", Readings: []ocpp.Reading{{At: w.now, Amps: [3]ocpp.Value{amps, amps, amps}}}})
	w.settle()
	wantBetween(t, "the two currents together", w.stations[0].Offered(1).Amps+w.stations[1].Offered(1).Amps, 12, 18)
}

func TestAOnePhaseVehicleIsTakenOffItsOwnLineOfTheMeter(t *testing.T) {
	site := smallSite(32, threePhase)
	site.Live.Meter = &model.Meter{WorstCaseKW: new(10.0)}
	w := unchecked(t, site)
	w.pushesMeter = true
	w.plug(0, virtual.Vehicle{Tag: "card", EnergyWh: 90e3, Phases: 1})
	w.run(3 * time.Minute)
	w.check = func() { wantBetween(t, "the current", w.stations[0].Offered(1).Amps, 31, 32) }
	w.run(time.Hour)
}

func TestLimitsSettleBelowARestlessBuilding(t *testing.T) {
	site := smallSite(50, threePhase, threePhase)
	site.Live.Meter = &model.Meter{WorstCaseKW: new(20.0)}
	w := unchecked(t, site)
	w.plug(0, hungry)
	w.plug(1, hungry)
	var before float64
	for step := range 1200 {
		if step == 200 {
			before = w.writes(0) + w.writes(1)
		}
		w.buildingKW = []float64{8.5, 9.7, 11, 10.2, 8.4, 9}[step%6]
		w.pushMeter()
		w.settle()
		w.advance(3 * time.Second)
	}
	// Each loan is renewed every three minutes.
	wantBetween(t, "profiles in 50 minutes", w.writes(0)+w.writes(1)-before, 0, 36)
	wantBetween(t, "the current in use", w.stations[0].Offered(1).Amps+w.stations[1].Offered(1).Amps, 32, 34)
}

func TestWhereSharesAreScarceALimitIsNotRenewedEveryFewMinutes(t *testing.T) {
	w := started(t, smallSite(16, "L1", "L1", "L1", "L1"))
	w.plug(3, hungry)
	w.run(3 * time.Hour)
	wantBetween(t, "profiles in three hours", w.writes(3), 2, 6)
	w.kill()
	w.advance(2 * time.Hour)
	w.wantAmps(0, 0, 0, 6)
}

func TestChargersWithTheFirstReleasesProfilesMoveOver(t *testing.T) {
	for _, version := range []ocpp.Version{ocpp.V16, ocpp.V201} {
		for _, connectors := range []int{1, 2} {
			site := smallSite(48, threePhase, threePhase)
			site.Chargers[0].Connectors = connectors
			w := newWorld(t, site, &memoryRecords{})
			shareAmps := 48 / float64(connectors+1)
			for _, s := range w.stations {
				w.build(s, func(c *virtual.Config) { c.Version = version })
				w.installFormat1Default(s, shareAmps)
			}
			w.check = func() { w.must(w.overload((*station).Offered, 0, model.Unlimited())) }
			w.boot()
			w.connect(w.stations[1])
			w.plug(1, hungry)
			w.run(time.Minute)
			w.connect(w.stations[0])
			w.run(20 * time.Minute)
			w.wantAmps(0, 32)
			wantBetween(t, "profiles to the idle charger", w.writes(0), 1, 1)
		}
	}
}

// neverClears is a charger that refuses every ClearChargingProfile.
type neverClears struct{ *link }

func (neverClears) ClearProfiles(context.Context, ocpp.ProfileFilter) error { return ocpp.ErrRejected }

// installFormat1Default gives a charger, and the store, the default that the first release left: 0 A for five more
// minutes, then the share.
func (w *world) installFormat1Default(s *station, shareAmps float64) {
	start, from, kwPerAmp := w.now.Add(-15*time.Hour), w.now.Add(5*time.Minute), 3*w.phaseVolts()/1000
	w.must(s.SetProfile(ocpp.Profile{
		ID: 1, Purpose: ocpp.TxDefault, Start: start, Unit: ocpp.Amps,
		Periods: []ocpp.Period{{}, {Offset: from.Add(30 * time.Second).Sub(start), Limit: shareAmps}},
	}))
	text := fmt.Sprintf(`{"seen":true,"kw_per_amp":%v,"cleared":true,"limited":true,"fallbacks":[{"hold_kw":0,"share_kw":%v,"from":%q}],"outlets":[{"grants":null}]}`,
		kwPerAmp, shareAmps*kwPerAmp, from.Format(time.RFC3339))
	w.must(w.disk.Write(w.ctx, &store.Batch{Documents: []store.Document{{Kind: core.ChargerKind, Name: s.spec.ID, JSON: text}}}))
}

func TestAChargerThatRefusesHighLimitsSettlesBelowThem(t *testing.T) {
	w := started(t, smallSite(32, threePhase, threePhase))
	w.stations[0].answer = func(p *ocpp.Profile) fate {
		if p.Purpose == ocpp.TxProfile && p.Periods[0].Limit > 16 {
			return rejected
		}
		return answered
	}
	w.plug(0, hungry)
	w.run(3 * time.Hour)
	wantBetween(t, "the current", w.stations[0].Offered(1).Amps, 14, 16)
	wantBetween(t, "profiles in three hours", w.writes(0), 3, 40)
	w.wantWarning(core.ChargerRefusesProfiles, true)
}

func TestAChargerThatWaitsForRoomCanBeRemoved(t *testing.T) {
	w := unchecked(t, smallSite(32, threePhase, threePhase))
	w.plug(0, hungry)
	w.plugUnseen(1)
	w.report(w.stations[1])
	w.c.Step(w.ctx)
	w.must(w.c.Reload(w.ctx, smallSite(32, threePhase)))
	w.stations = w.stations[:1]
	w.run(time.Minute)
	w.wantAmps(32)
}

func TestADefaultThatCarriesTheLimitIsCutWithAFullDisk(t *testing.T) {
	site := smallSite(64, threePhase, threePhase)
	site.Chargers[0].Live.Profiles = model.DefaultOnly
	w := started(t, site)
	w.plug(0, hungry)
	w.disk.isFull = true
	if w.c.Do(w.ctx, core.SetLimit{Limit: model.Limit{Source: model.LimitOperator, MaxKW: 10, Until: w.now.Add(time.Hour)}}) == nil {
		t.Fatal("the limit was stored")
	}
	w.settle()
	w.must(w.overload((*station).Drawn, 0, 10))
}

func TestAStatusWithOurOwnTimeDoesNotClearASlowClock(t *testing.T) {
	w := started(t, smallSite(32, threePhase), withClock(-2*time.Hour))
	w.plug(0, hungry)
	w.run(3 * time.Minute)
	for range 3 {
		w.tell(ocpp.Status{Outlet: 1, At: w.now, State: ocpp.Charging})
	}
	w.wantWarning(core.ChargerClockWrong, true)
}

func TestALateStartEndsTheDoubtAboutAStatus(t *testing.T) {
	w := started(t, smallSite(32, threePhase, threePhase))
	w.stations[0].answer = always(believed)
	w.tell(ocpp.Status{Outlet: 1, At: w.now, State: ocpp.Charging})
	w.run(30 * time.Second)
	w.wantWarning(core.ChargerWithoutTransaction, true)
	w.tell(ocpp.Start{Outlet: 1, At: w.now, Tag: "card"})
	w.settle()
	w.wantWarning(core.ChargerIgnoresLimit, false)
	wantBetween(t, "the current", w.session(0).SettingAmps, 32, 32)
}

func TestAOnePhaseVehicleKeepsItsLimitThroughALostAnswer(t *testing.T) {
	w := started(t, smallSite(18, threePhase, "L2,L3,L1"))
	for i := range 2 {
		w.plug(i, virtual.Vehicle{Tag: "card", EnergyWh: 90e3, Phases: 1})
	}
	w.run(5 * time.Minute)
	w.disconnect(w.stations[0])
	w.settle()
	wantBetween(t, "its target", w.session(0).TargetKW, 12.4, 12.5)
}

func TestARelativeLoanCountsFromWhenTheVehicleWasAuthorised(t *testing.T) {
	site := smallSite(32, threePhase, threePhase)
	site.Chargers[0].Live.Profiles = model.RelativeTxProfile
	w := unchecked(t, site, firstBuiltAs(func(c *virtual.Config) { c.Version = ocpp.V201 }))
	w.stations[0].answer = always(believed)
	last := func() ocpp.Profile { return w.stations[0].received[len(w.stations[0].received)-1] }
	w.tell(ocpp.Start{Outlet: 1, Transaction: "cable first", At: w.now})
	w.tell(ocpp.Status{Outlet: 1, At: w.now, State: ocpp.Occupied})
	w.run(30 * time.Minute)
	if periods := last().Periods; len(periods) != 1 || periods[0].Limit != 16 {
		t.Fatalf("before the card it has %v, want the safe share", periods)
	}
	w.tell(ocpp.Status{Outlet: 1, At: w.now, State: ocpp.Charging})
	for range 2 {
		w.settle()
		if periods := last().Periods; len(periods) != 2 || periods[0].Limit != 32 || periods[1].Offset > 10*time.Minute {
			t.Fatalf("it has %v, want 32 A for at most ten minutes", periods)
		}
		w.restart()
		w.connect(w.stations...)
	}
}

func TestAVehicleThatStatesItsMinimumIsNotOfferedLess(t *testing.T) {
	w := started(t, smallSite(14, threePhase, threePhase), firstBuiltAs(func(c *virtual.Config) { c.Version = ocpp.V201 }))
	w.plug(1, hungry)
	w.plug(0, virtual.Vehicle{Tag: "other", EnergyWh: 90e3, MinAmps: 8, Departure: w.now.Add(time.Hour)})
	w.wantAmps(8, 6)

	// It keeps that minimum although it takes nothing, as on a timer of its own.
	w = started(t, smallSite(20, threePhase), firstBuiltAs(func(c *virtual.Config) { c.Version = ocpp.V201 }))
	w.plug(0, virtual.Vehicle{Tag: "card"})
	w.tell(ocpp.Needs{Outlet: 1, MinAmps: ocpp.Known(12)})
	w.run(20 * time.Minute)
	wantBetween(t, "the current", w.stations[0].Offered(1).Amps, 12, 20)
}

func TestARelativeLoanIsNotMadeWhereItsStartWasNotSeen(t *testing.T) {
	site := smallSite(32, threePhase, threePhase)
	w := started(t, site, firstBuiltAs(func(c *virtual.Config) { c.Version = ocpp.V201 }))
	w.plug(0, hungry)
	w.wantAmps(32)
	w.kill()
	site.Chargers[0].Live.Profiles = model.RelativeTxProfile
	w.boot()
	w.connect(w.stations...)
	w.run(time.Minute)
	w.wantAmps(16)
	w.wantReason(0, model.ReasonSafeShare)
}

func TestADefaultThatIsAlwaysRefusedIsNotSentOverAndOver(t *testing.T) {
	w := unchecked(t, smallSite(32, threePhase, threePhase))
	w.must(w.c.Do(w.ctx, core.SetMode{Session: w.plug(0, hungry), Mode: model.ModePaused}))
	w.plug(1, hungry)
	w.run(20 * time.Minute)
	w.stations[0].answer = func(p *ocpp.Profile) fate {
		if p.Purpose == ocpp.TxDefault && len(p.Periods) > 1 {
			return rejected
		}
		return answered
	}
	w.disconnect(w.stations[1])
	w.disconnect(w.stations[0])
	w.connect(w.stations[0])
	before := w.writes(0)
	for range 600 {
		w.run(time.Second)
	}
	wantBetween(t, "the profiles in ten minutes", w.writes(0)-before, 1, 15)
}

func TestAnOldCapOnTheStationIsClearedByItsPurpose(t *testing.T) {
	w := started(t, smallSite(32, threePhase), firstHas(virtual.Quirks{ClearsOnlyByPurpose: true}), func(w *world) {
		w.must(w.stations[0].SetProfile(ocpp.Profile{
			ID: 77, Purpose: ocpp.StationMax, StackLevel: 1, Start: monday.AddDate(-1, 0, 0), Unit: ocpp.Amps, Periods: []ocpp.Period{{Limit: 10}},
		}))
	})
	w.plug(0, hungry)
	w.wantAmps(32)
}
