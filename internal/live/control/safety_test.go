package control

import (
	"context"
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/live/virtual"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
	"github.com/evenwatt/evenwatt/internal/scheduler"
)

func always(f fate) func(*ocpp.Profile) fate { return func(*ocpp.Profile) fate { return f } }

func TestARaiseWaitsUntilTheCutIsConfirmed(t *testing.T) {
	w := started(t, smallSite(32, threePhase, threePhase))
	w.plug(0, hungry)
	w.must(w.stations[1].Plug(1, hungry))
	w.wantAmps(32, 0)
	w.report(w.stations[1])
	w.c.Step(w.ctx)
	if len(w.calls) != 1 {
		t.Fatalf("%d calls went out, want the cut alone", len(w.calls))
	}
	confirm := w.calls[0]()
	w.calls = nil
	w.settle()
	w.wantAmps(16, 0)
	w.wantReason(1, model.ReasonStarting)
	confirm()
	w.settle()
	w.wantAmps(16, 16)
}

func TestACutThatIsNotConfirmedFreesNothing(t *testing.T) {
	for _, fate := range []fate{rejected, lost, answerLost} {
		w := started(t, smallSite(40, threePhase, threePhase))
		w.plug(0, hungry)
		w.stations[0].answer = always(fate)
		w.plug(1, hungry)
		w.run(time.Minute)
		wantBetween(t, "the newcomer's current", w.stations[1].Offered(1).Amps, 8, 8)
		w.wantWarning(core.ChargerRefusesProfiles, true)

		w.stations[0].answer = nil
		w.run(2 * time.Minute)
		w.wantAmps(20, 20)
	}
}

func TestARestartedControllerKnowsWhatItGranted(t *testing.T) {
	w := started(t, smallSite(40, threePhase, threePhase), onSQLite)
	id := w.plugAndAsk(0, 100, time.Hour)
	w.must(w.c.Do(w.ctx, core.Claim{Session: id, Claim: "driver"}))
	w.run(time.Minute)
	w.restart()
	w.connect(w.stations[1])
	w.plug(1, hungry)
	w.wantAmps(32, 8)
	if s := w.session(0); s.ID != id || s.Request.EnergyKWh != 100 || s.Claim != "driver" || s.EnergyKWh == 0 {
		t.Errorf("the session came back as %+v", s.Session)
	}
}

func TestVehiclesKeepChargingThroughAQuickRestart(t *testing.T) {
	w := started(t, smallSite(32, threePhase, threePhase))
	w.plug(0, hungry)
	w.plug(1, hungry)
	w.check = func() { w.wantAmps(16, 16) }
	w.restart()
	for _, s := range w.stations {
		w.run(20 * time.Second)
		w.connect(s)
	}
	w.run(time.Hour)
}

func TestAnUnchangedPlanIsOnlyRenewed(t *testing.T) {
	w := started(t, smallSite(32, threePhase, threePhase))
	w.plug(0, hungry)
	w.run(time.Minute)
	before, decisions := len(w.stations[0].received), w.c.State().Counters.Decisions
	w.check = func() { w.wantAmps(32, 0) }
	w.run(time.Hour)
	// A loan is renewed after 8¾ of its 10 minutes.
	wantBetween(t, "profiles in an hour", float64(len(w.stations[0].received)-before), 6, 7)
	wantBetween(t, "decisions in an hour", float64(w.c.State().Counters.Decisions-decisions), 4, 4)
}

func TestWhereNotEveryOutletHasAShareThoseInUseComeFirst(t *testing.T) {
	w := started(t, smallSite(13, "L1", "L1", "L1", "L1"))
	w.plug(2, hungry)
	w.plug(3, hungry)
	w.kill()
	w.advance(11 * time.Minute)
	w.wantAmps(0, 0, 7, 6)
}

func TestAChargerThatWasNeverSeenCountsAsTheSiteSays(t *testing.T) {
	for unseen, amps := range map[string]float64{"": 20, model.UnseenAtFull: 8} {
		site := smallSite(40, threePhase, threePhase)
		site.Live.UnseenChargers = unseen
		w := newWorld(t, site, &memoryRecords{})
		w.boot()
		w.connect(w.stations[0])
		w.plug(0, hungry)
		w.wantAmps(amps)
		w.wantWarning(core.ChargersUnseen, true)
	}
}

func TestARatingThatFallsIsMetBeforeItDoes(t *testing.T) {
	site := smallSite(64, threePhase, threePhase)
	site.Circuits[0].Timed = []model.TimedRating{{
		When: model.Period{FromMinute: 8*60 + 30, ToMinute: 9 * 60}, Rating: model.Rating{MaxAmps: 20, MaxKW: model.Unlimited()},
	}}
	w := started(t, site)
	w.plug(0, hungry)
	w.plug(1, hungry)
	w.wantAmps(32, 32)
	w.run(29 * time.Minute)
	w.wantAmps(10, 10)
	w.run(32 * time.Minute)
	w.wantAmps(32, 32)
}

func TestATemporaryLimitHoldsAcrossARestartAndADeath(t *testing.T) {
	w := started(t, smallSite(64, threePhase, threePhase))
	w.plug(0, hungry)
	w.plug(1, hungry)
	limit := model.Limit{Source: model.LimitOperator, MaxKW: 14, From: w.now.Add(20 * time.Minute), Until: w.now.Add(time.Hour)}
	w.must(w.c.Do(w.ctx, core.SetLimit{Limit: limit}))
	w.check = func() { w.must(w.overload((*station).Offered, 0, w.capKW(model.Limits{limit}))) }
	w.run(5 * time.Minute)
	w.wantAmps(32, 32)
	w.restart()
	w.connect(w.stations...)
	w.run(20 * time.Minute)
	w.wantAmps(10, 10)
	w.wantReason(0, model.ReasonHeldByTemporaryLimit)
	w.kill()
	w.advance(20 * time.Minute)
	w.wantAmps(10, 10)
	w.boot()
	w.connect(w.stations...)
	w.run(16 * time.Minute)
	w.wantAmps(32, 32)
}

func TestALimitThatSilentChargersBreakIsReported(t *testing.T) {
	w := started(t, smallSite(32, threePhase))
	w.plug(0, hungry)
	w.disconnect(w.stations[0])
	w.must(w.c.Do(w.ctx, core.SetLimit{Limit: model.Limit{Source: model.LimitOperator, MaxKW: 5, Until: w.now.Add(time.Hour)}}))
	w.wantWarning(core.Overcommitted, true)
}

func TestAFullDiskGrantsNothingAndStrandsNobody(t *testing.T) {
	w := started(t, smallSite(32, threePhase, threePhase))
	w.plug(0, hungry)
	w.disk.isFull = true
	w.must(w.stations[1].Plug(1, hungry))
	w.run(time.Minute)
	if id, _ := w.stations[1].Transaction(1); id != "" {
		t.Error("a start that was not stored was acknowledged")
	}
	w.wantWarning(core.StoreFailed, true)
	w.run(12 * time.Minute)
	w.wantAmps(16, 16)

	w.disk.isFull = false
	w.run(time.Minute)
	w.wantWarning(core.StoreFailed, false)
	wantBetween(t, "the number of sessions", float64(w.lastSessionID()), 2, 2)
	wantBetween(t, "the stored energy", w.session(1).EnergyKWh, w.kwh(1)-0.2, w.kwh(1))
}

type policyFunc func(ctx context.Context) error

func (f policyFunc) Allocate(ctx context.Context, _ *policy.Observation, _ *policy.Allocation) error {
	return f(ctx)
}

func TestASimplePolicyTakesOverFromOneThatFails(t *testing.T) {
	for name, broken := range map[string]policyFunc{
		"error":       func(context.Context) error { return errors.New("no luck") },
		"crash":       func(context.Context) error { panic("a bug") },
		"out of time": func(ctx context.Context) error { <-ctx.Done(); return ctx.Err() },
	} {
		t.Run(name, func(t *testing.T) {
			w := started(t, smallSite(32, threePhase, threePhase))
			w.plugAndAsk(0, 50, 8*time.Hour)
			w.plugAndAsk(1, 50, 8*time.Hour)
			w.c.solver.newScheduler = func(config policy.Config) (*scheduler.Scheduler, error) { return scheduler.For(broken, config), nil }
			w.c.solver.budget = time.Millisecond
			w.must(w.c.Reload(w.ctx, w.config.Site))
			w.settle()
			w.wantAmps(16, 16)
			w.wantWarning(core.PolicyFailed, true)
		})
	}
}

func TestReloadingKeepsChargersAndLowersBeforeItRaises(t *testing.T) {
	w := started(t, smallSite(32, threePhase, threePhase, threePhase))
	id := w.plug(0, hungry)
	w.plug(2, hungry)
	site := smallSite(20, threePhase, threePhase)
	site.Chargers[1].Live.Password = "new"
	w.must(w.c.Reload(w.ctx, site))
	if kept, changed, removed := w.stations[0].link, w.stations[1].link, w.stations[2].link; kept.isClosed || !changed.isClosed || !removed.isClosed {
		t.Errorf("closed: kept %v, new password %v, removed %v", kept.isClosed, changed.isClosed, removed.isClosed)
	}
	w.disconnect(w.stations[1])
	w.stations = w.stations[:2]
	w.connect(w.stations...)
	w.settle()
	w.wantAmps(20)
	if w.session(0).ID != id || len(w.ended()) != 1 {
		t.Errorf("ended sessions: %+v", w.ended())
	}
	w.config.Site = site
	w.kill()
	w.plugUnseen(1)
	w.advance(time.Hour)
	w.wantAmps(10, 10)

	w.boot()
	site = smallSite(20, threePhase)
	site.Chargers[0].Circuit = "nowhere"
	if w.c.Reload(w.ctx, site) == nil || len(w.c.State().Outlets) != 2 {
		t.Error("a wrong site was taken")
	}
}

func TestTheMeterCountsSolarAndDoesNotHunt(t *testing.T) {
	site := smallSite(16, threePhase, "L1-L2")
	site.Live.Meter = &model.Meter{WorstCaseKW: new(5.0)}
	w := started(t, site)
	w.check, w.pushesMeter, w.buildingKW = nil, true, 3
	w.plug(0, hungry)
	w.run(2 * time.Minute)
	w.check = func() { w.wantAmps(11) }
	w.run(20 * time.Minute)

	w.check, w.buildingKW = nil, -8
	w.run(time.Minute)
	wantBetween(t, "the base load", w.c.State().BaseKW, -8.1, -7.9)
	w.buildingKW = 4.5
	w.pushMeter()
	w.settle()
	w.wantAmps(9)

	w.buildingKW = 0.5
	w.plug(1, hungry)
	w.run(5 * time.Minute)
	w.must(w.overload((*station).Drawn, w.buildingKW, model.Unlimited()))
	if w.overload((*station).Drawn, w.buildingKW+1.5, model.Unlimited()) == nil {
		t.Error("room is left unused")
	}
}

func TestSolarRaisesTheCurrent(t *testing.T) {
	site := smallSite(16, threePhase)
	site.Live.Meter = &model.Meter{WorstCaseKW: new(5.0)}
	w := started(t, site)
	w.pushesMeter, w.buildingKW = true, -7.2
	w.check = func() { w.must(w.overload((*station).Offered, w.buildingKW, model.Unlimited())) }
	w.plug(0, hungry)
	w.run(2 * time.Minute)
	w.wantAmps(26)
}

func TestAFeedersLoanEndsInTheFixedShare(t *testing.T) {
	const shareKW, loanKW = 14, 40
	capKW := float64(shareKW)
	feeder := &Feeder{ShareKW: shareKW, CapKW: func() float64 { return capKW }, Linger: 2 * time.Minute, Hold: 150 * time.Second}
	w := started(t, smallSite(64, threePhase, threePhase), func(w *world) { w.config.Feeder = feeder })
	if idle := w.c.SetFeederCap(capKW); idle.EntitledKW != 0 || len(idle.Vehicles) != 0 {
		t.Errorf("an idle site has nothing to lend: %+v", idle)
	}
	w.plug(0, hungry)
	w.wantAmps(20)
	w.plug(1, virtual.Vehicle{Tag: "card", EnergyWh: 90e3})

	grant := func(kw float64) core.Demand {
		capKW = kw
		return w.c.SetFeederCap(kw)
	}
	grant(loanKW)
	w.run(5 * time.Minute)
	wantBetween(t, "the entitlement under the loan", grant(20).EntitledKW, loanKW-1, loanKW)
	w.settle()
	wantBetween(t, "the entitlement once the cuts are confirmed", grant(20).EntitledKW, 19, 20)

	// The loan ends with nobody to say so.
	grant(loanKW)
	w.run(time.Minute)
	capKW = shareKW
	w.settle()
	w.wantAmps(10, 10)

	grant(loanKW)
	w.run(time.Minute)
	w.kill()
	w.advance(feeder.Linger)
	w.check = func() { w.must(w.overload((*station).Offered, 0, shareKW)) }
	w.observe()
	w.advance(time.Hour)
	w.wantAmps(10, 10)
}

func TestPausingAndBoosting(t *testing.T) {
	w := started(t, smallSite(38, threePhase, threePhase), withTariff(cheapHours(12, 16, 0.05)))
	id := w.plugAndAsk(0, 10, 8*time.Hour)
	w.plug(1, hungry)
	w.wantAmps(0, 32)
	for _, step := range []struct {
		mode   model.Mode
		amps   float64
		reason model.ReasonCode
	}{{model.ModeBoost, 32, model.ReasonFullPower}, {model.ModePaused, 0, model.ReasonPaused}, {model.ModeSmart, 0, model.ReasonWaitingForPrice}} {
		w.must(w.c.Do(w.ctx, core.SetMode{Session: id, Mode: step.mode}))
		w.settle()
		w.wantAmps(step.amps)
		w.wantReason(0, step.reason)
	}
}

func TestSolarPowerWithoutAMeterIsNotCountedOn(t *testing.T) {
	site := smallSite(16, threePhase)
	site.SolarKW = model.Series{{Start: monday.Add(-time.Hour), End: monday.Add(time.Hour)}, {Start: monday.Add(time.Hour), End: monday.Add(9 * time.Hour), Value: 30}}
	w := started(t, site)
	w.plugAndAsk(0, 20, 2*time.Hour)
	w.run(2 * time.Hour)
	wantBetween(t, "the energy", w.kwh(0), 19.7, 20.2)
}

func TestRoomThatADefaultHoldsIsNotPromisedToOthers(t *testing.T) {
	site := smallSite(60, "L1", "L1", "L1", "L1")
	site.Chargers[0].Connectors = 2
	for i := range site.Chargers {
		site.Chargers[i].NeverPause = true
	}
	w := started(t, site, firstBuiltAs(func(c *virtual.Config) { c.Capabilities = ocpp.Capabilities{Amps: true, MaxPeriods: 1, MaxProfiles: 8} }))
	w.must(w.stations[0].Plug(2, hungry))
	for i := range site.Chargers {
		if id := w.plug(i, hungry); i > 0 {
			w.must(w.c.Do(w.ctx, core.SetMode{Session: id, Mode: model.ModeBoost}))
		}
	}
	w.settle()
	// That is three minimums, of which the first charger holds two.
	w.must(w.c.Do(w.ctx, core.SetLimit{Limit: model.Limit{Source: model.LimitOperator, MaxKW: 4.3, Until: w.now.Add(time.Hour)}}))
	for range 3 {
		w.run(7 * time.Minute)
		w.wantAmps(6)
		wantBetween(t, "the entitled power", w.c.State().Circuits[0].EntitledKW, 4, 4.3)
	}
}

func TestASlowChargerIsPlannedAroundWithoutBlame(t *testing.T) {
	w := started(t, smallSite(40, threePhase, threePhase))
	w.plug(0, hungry)
	w.must(w.stations[1].Plug(1, hungry))
	w.report(w.stations[1])
	w.c.Step(w.ctx)
	w.calls = nil
	w.run(time.Minute)
	wantBetween(t, "the newcomer's target", w.session(1).TargetKW, 5.5, 5.6)
	w.wantReason(0, model.ReasonHeldByLimit)
}

func TestANewcomerIsServedAheadOfAWaveOfCuts(t *testing.T) {
	const running, newcomer = 250, 250
	w := started(t, smallSite(32*(running+1), slices.Repeat([]string{threePhase}, running+1)...))
	w.check = nil
	for i := range running {
		w.plugUnseen(i)
	}
	w.settle()
	w.plugUnseen(newcomer)
	w.report(w.stations[newcomer])
	w.must(w.c.Do(w.ctx, core.SetLimit{Limit: model.Limit{Source: model.LimitOperator, MaxKW: 8 * running, Until: w.now.Add(time.Hour)}}))
	// The newcomer is last in the site file, and needs the room of one round of cuts.
	for range 2 {
		w.c.Step(w.ctx)
		calls := w.calls
		w.calls = nil
		for _, call := range calls {
			call()()
		}
	}
	if first, last := w.stations[newcomer].received, w.stations[running-1].Offered(1).Amps; first[len(first)-1].Purpose != ocpp.TxProfile || last != 32 {
		t.Errorf("the newcomer last got %+v, and the wave's last charger offers %g A", first[len(first)-1], last)
	}
	w.settle()
	w.must(w.overload((*station).Offered, 0, 8*running))
}

func TestACrowdIsServedByOneSendAndOnlyALimitHurriesItsDecision(t *testing.T) {
	const crowd = 150
	w := unchecked(t, smallSite(crowd*10, slices.Repeat([]string{threePhase}, crowd)...))
	for i, s := range w.stations {
		w.plugUnseen(i)
		w.report(s)
	}
	if starts := w.c.traffic.starts.Load(); starts != crowd || w.c.traffic.isUrgent.Load() {
		t.Fatalf("%d starts were counted, and urgent is %v", starts, w.c.traffic.isUrgent.Load())
	}
	w.must(w.c.Tell(core.SetLimit{Limit: model.Limit{Source: model.LimitOperator, MaxKW: 900, Until: w.now.Add(time.Hour)}}))
	if !w.c.traffic.isUrgent.Load() {
		t.Fatal("a limit has to wait for the crowd")
	}
	if w.c.Step(w.ctx); len(w.calls) != crowd || w.c.traffic.isUrgent.Load() {
		t.Fatalf("%d calls went out, and urgent is %v", len(w.calls), w.c.traffic.isUrgent.Load())
	}
}
