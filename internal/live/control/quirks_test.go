package control

import (
	"context"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/live/virtual"
	"github.com/evenwatt/evenwatt/internal/model"
)

func firstBuiltAs(adjust func(*virtual.Config)) func(*world) {
	return func(w *world) { w.build(w.stations[0], adjust) }
}

// tell hands the controller an event that the first station did not queue.
func (w *world) tell(event ocpp.Event) ocpp.Reply {
	w.t.Helper()
	reply, err := w.c.Handle(w.ctx, w.stations[0].link, event)
	w.must(err)
	return reply
}

func (w *world) energyReading(transaction string, wh float64) ocpp.Meter {
	return ocpp.Meter{Outlet: 1, Transaction: transaction, Readings: []ocpp.Reading{{At: w.now, EnergyWh: ocpp.Known(wh)}}}
}

func TestWattsGoOutAtTheNominalVoltageWithTheirPhases(t *testing.T) {
	for wiring, want := range map[string]ocpp.Period{"L2": {Limit: 3680, Phases: 1}, threePhase: {Limit: 11040, Phases: 3}, "L1-L2": {Limit: 6400, Phases: 1}} {
		w := started(t, smallSite(16, wiring), firstBuiltAs(func(c *virtual.Config) {
			c.Capabilities = ocpp.Capabilities{Watts: true, MaxPeriods: 2, MaxProfiles: 2}
		}))
		w.plug(0, hungry)
		w.wantAmps(16)
		if got := w.stations[0].received[len(w.stations[0].received)-1].Periods[0]; got != want {
			t.Errorf("%s: sent %+v, want %+v", wiring, got, want)
		}
	}
}

func TestAnEarlierOperatorsProfilesAreClearedOnce(t *testing.T) {
	foreign := ocpp.Profile{ID: 77, Purpose: ocpp.TxDefault, StackLevel: 5, Start: monday.Add(-time.Hour), Unit: ocpp.Amps, Periods: []ocpp.Period{{Limit: 32}}}
	w := started(t, smallSite(16, threePhase), func(w *world) { w.must(w.stations[0].SetProfile(foreign)) })
	w.wantAmps(0)
	w.restart()
	w.connect(w.stations...)
	w.settle()
}

func TestAReplacedChargerIsSetUpAnew(t *testing.T) {
	w := started(t, smallSite(16, threePhase))
	w.tell(ocpp.Boot{Serial: "old"})
	w.settle()
	w.disconnect(w.stations[0])
	w.check = nil
	w.build(w.stations[0], func(c *virtual.Config) {
		c.Capabilities = ocpp.Capabilities{Watts: true, MaxPeriods: 2, MaxProfiles: 2}
	})
	w.connect(w.stations...)
	w.tell(ocpp.Boot{Serial: "new"})
	w.plug(0, hungry)
	w.wantAmps(16)
}

func TestProfilesAreSentAgainAfterAReconnection(t *testing.T) {
	w := started(t, smallSite(16, threePhase))
	w.plug(0, hungry)
	w.disconnect(w.stations[0])
	w.stations[0].ClearProfiles(ocpp.ProfileFilter{})
	w.check = nil
	w.connect(w.stations...)
	w.settle()
	w.wantAmps(16)
}

func TestAChargerThatFailsOpenAlwaysHasRoomForFullPower(t *testing.T) {
	site := smallSite(40, threePhase, threePhase)
	site.Chargers[0].Live.FailsOpen = true
	w := started(t, site)
	w.plug(1, hungry)
	w.plug(0, hungry)
	w.wantAmps(32, 8)
	w.kill()
	w.stations[0].ClearProfiles(ocpp.ProfileFilter{})
	w.advance(time.Hour)
	w.wantAmps(32, 8)
}

func TestAChargerThatCannotPauseIsNeverSentAZero(t *testing.T) {
	site := smallSite(32, threePhase, threePhase)
	site.Chargers[0].Live.CannotPause = true
	w := started(t, site)
	w.must(w.c.Do(w.ctx, core.SetMode{Session: w.plug(1, hungry), Mode: model.ModeBoost}))
	w.wantAmps(6, 26)
	w.must(w.c.Do(w.ctx, core.SetMode{Session: w.plug(0, hungry), Mode: model.ModePaused}))
	w.run(20 * time.Minute)
	w.wantAmps(6, 26)
	for _, profile := range w.stations[0].received {
		for _, period := range profile.Periods {
			wantBetween(t, "a limit", period.Limit, 6, 32)
		}
	}
}

func TestAChargerThatCannotPauseYieldsOnlyToALimit(t *testing.T) {
	site := smallSite(32, threePhase, threePhase)
	site.Chargers[0].Live.CannotPause, site.Live.Meter = true, &model.Meter{WorstCaseKW: new(20.0)}
	w := started(t, site)
	w.pushesMeter = true
	w.run(time.Minute)
	w.must(w.c.Do(w.ctx, core.SetMode{Session: w.plug(0, hungry), Mode: model.ModePaused}))
	w.plug(1, hungry)
	w.run(5 * time.Minute)
	wantBetween(t, "its current", w.stations[0].Offered(1).Amps, 6, 6)
	wantBetween(t, "the other's target, at 25 or 26 A", w.session(1).TargetKW, 17.3, 18.1)
	w.setLimit(3)
	w.wantAmps(0, 0)
}

func TestAChargerThatRefusesTxProfilesIsLimitedByItsDefault(t *testing.T) {
	w := started(t, smallSite(32, threePhase, threePhase))
	w.stations[0].answer = func(p *ocpp.Profile) fate {
		if p.Purpose == ocpp.TxProfile {
			return rejected
		}
		return answered
	}
	w.plug(1, hungry)
	w.plug(0, hungry)
	w.run(time.Minute)
	w.wantAmps(16, 16)
	w.wantWarning(core.ChargerStrategyChanged, true)
}

func TestAChargerThatRefusesAllProfilesCountsAtFullPower(t *testing.T) {
	w := started(t, smallSite(40, threePhase, threePhase), func(w *world) { w.stations[0].answer = always(rejected) })
	w.plug(1, hungry)
	w.run(20 * time.Minute)
	w.wantAmps(32, 8)
	w.kill()
	w.advance(time.Hour)
	w.wantAmps(32, 8)
}

func TestADefaultGoesToEachOutletWhereTheStationRefusesIt(t *testing.T) {
	site := smallSite(32, threePhase)
	site.Chargers[0].Connectors = 2
	w := newWorld(t, site, &memoryRecords{})
	w.stations[0].answer = func(p *ocpp.Profile) fate {
		if p.Outlet == 0 {
			return rejected
		}
		return answered
	}
	w.boot()
	w.connect(w.stations...)
	w.run(20 * time.Second)
	wantBetween(t, "the second outlet's current", w.stations[0].Offered(2).Amps, 0, 0)
	w.plug(0, hungry)
	w.wantAmps(32)
}

func TestAnUnlistedConnectorIsCounted(t *testing.T) {
	w := started(t, smallSite(32, threePhase), firstBuiltAs(func(c *virtual.Config) { c.Outlets = 2 }))
	w.wantWarning(core.ChargerHasMoreOutlets, true)
	w.kill()
	w.plugUnseen(0)
	w.advance(time.Hour)
	w.wantAmps(16)
}

func TestAClockThatRunsAheadCannotOverload(t *testing.T) {
	w := newWorld(t, smallSite(32, threePhase, threePhase), &memoryRecords{})
	w.stations[0].skew = 20 * time.Minute
	w.build(w.stations[0], func(*virtual.Config) {})
	w.boot()
	w.connect(w.stations...)
	w.settle()
	w.check = func() { w.must(w.overload((*station).Offered, 0, model.Unlimited())) }
	w.plug(1, hungry)
	w.plug(0, hungry)
	w.run(30 * time.Minute)
	w.wantWarning(core.ChargerClockWrong, true)
	w.wantAmps(16, 16)
}

func TestAOnePhaseVehicleKeepsItsCurrentAndIsPlannedAtItsRealPower(t *testing.T) {
	w := started(t, smallSite(16, threePhase))
	id := w.plug(0, virtual.Vehicle{Tag: "card", EnergyWh: 50e3, Phases: 1})
	w.run(15 * time.Minute)
	w.wantAmps(16)
	w.must(w.c.Do(w.ctx, core.SetRequest{Session: id, Request: model.Request{Source: model.SourceDriver, Departure: w.now.Add(2 * time.Hour), EnergyKWh: 7}}))
	w.run(2 * time.Hour)
	wantBetween(t, "the energy", w.kwh(0), 6.9, 7.1)
}

func TestOnePhaseIsRecognisedFromPowerAlone(t *testing.T) {
	w := started(t, smallSite(16, threePhase))
	w.tell(ocpp.Start{Outlet: 1, At: w.now, Tag: "card"})
	w.stations[0].answer = always(believed)
	for range 5 {
		w.run(time.Minute)
		w.tell(ocpp.Meter{Outlet: 1, Transaction: "1", Readings: []ocpp.Reading{{At: w.now, PowerW: ocpp.Known(230 * w.session(0).SettingAmps)}}})
	}
	wantBetween(t, "the current", w.session(0).SettingAmps, 16, 16)
}

func TestARepeatedStartGetsTheSameNumberEvenAfterItsStopAndARestart(t *testing.T) {
	w := started(t, smallSite(32, threePhase), onSQLite)
	start := ocpp.Start{Outlet: 1, At: w.now, Tag: "card", EnergyWh: ocpp.Known(1000)}
	first := w.tell(start).Transaction
	w.advance(time.Minute)
	stop := ocpp.Stop{Transaction: "1", At: w.now, EnergyWh: ocpp.Known(1300)}
	w.tell(stop)
	w.restart()
	w.connect(w.stations...)
	if again := w.tell(start).Transaction; first != 1 || again != 1 {
		t.Errorf("the numbers are %d and %d", first, again)
	}
	w.tell(stop)
	if ended := w.ended(); len(ended) != 1 || ended[0].EnergyKWh != 0.3 || len(w.running()) != 0 {
		t.Errorf("sessions: %+v", ended)
	}
}

func TestAStopThatNeverStartedIsKeptWithItsEnergy(t *testing.T) {
	w := started(t, smallSite(32, threePhase))
	w.tell(ocpp.Start{Outlet: 1, At: w.now, EnergyWh: ocpp.Known(0)})
	w.tell(ocpp.Stop{Transaction: "1", At: w.now, EnergyWh: ocpp.Known(5000)})
	w.advance(time.Hour)
	for range 2 {
		w.tell(ocpp.Stop{Transaction: "-1", At: w.now, EnergyWh: ocpp.Known(9000)})
	}
	if ended := w.ended(); len(ended) != 2 || ended[0].EnergyKWh != 4 {
		t.Errorf("sessions: %+v", ended)
	}
}

func TestAStopWithAnUnknownIDLeavesARunningSessionAlone(t *testing.T) {
	w := started(t, smallSite(32, threePhase))
	id := w.plug(0, hungry)
	w.run(time.Second)
	w.tell(ocpp.Stop{Transaction: "4711", At: w.now, EnergyWh: ocpp.Known(9000)})
	w.run(20 * time.Minute)
	w.wantAmps(32)
	if s := w.session(0); s.ID != id || s.EnergyKWh > w.kwh(0) || w.ended()[0].EnergyKWh != 0 {
		t.Errorf("running %+v, ended %+v", s.Session, w.ended())
	}
}

func TestAnOmittedStopIsPresumedAndALateOneCorrectsIt(t *testing.T) {
	w := started(t, smallSite(32, threePhase))
	w.tell(ocpp.Start{Outlet: 1, At: w.now, EnergyWh: ocpp.Known(0)})
	w.advance(time.Hour)
	w.tell(w.energyReading("1", 4000))
	w.tell(ocpp.Status{Outlet: 1, At: w.now, State: ocpp.Available})
	if ended := w.ended(); len(ended) != 1 || ended[0].StopReceived || ended[0].EnergyKWh != 4 {
		t.Fatalf("sessions: %+v", ended)
	}
	w.tell(ocpp.Stop{Transaction: "1", At: w.now.Add(-time.Minute), EnergyWh: ocpp.Known(4200)})
	if ended := w.ended(); !ended[0].StopReceived || ended[0].EnergyKWh != 4.2 || !ended[0].Ended.Equal(w.now.Add(-time.Minute)) {
		t.Errorf("sessions: %+v", ended)
	}
}

func TestAReplayedStartOfAVehicleThatHasLeftGetsNoPower(t *testing.T) {
	w := started(t, smallSite(32, threePhase))
	w.tell(ocpp.Status{Outlet: 1, At: w.now, State: ocpp.Available})
	w.tell(ocpp.Start{Outlet: 1, At: w.now.Add(-3 * time.Hour), EnergyWh: ocpp.Known(0)})
	if len(w.running()) != 0 || len(w.ended()) != 1 {
		t.Errorf("%d sessions run, and %d have ended", len(w.running()), len(w.ended()))
	}
}

func TestRegistersOfDifferentKindsAreNotSubtracted(t *testing.T) {
	w := started(t, smallSite(32, threePhase))
	w.tell(ocpp.Start{Outlet: 1, At: w.now, EnergyWh: ocpp.Known(800_050)})
	for _, step := range []struct {
		transaction string
		wh, wantKWh float64
	}{{"1", 800_000, 0}, {"1", 2000, 2}, {"", 1000, 2}, {"1", 0, 2}, {"1", 9e15, 2}, {"1", 3000, 3}} {
		w.advance(10 * time.Minute)
		w.tell(w.energyReading(step.transaction, step.wh))
		wantBetween(t, "the energy", w.session(0).EnergyKWh, step.wantKWh, step.wantKWh)
	}
	w.tell(ocpp.Stop{Transaction: "1", At: w.now, EnergyWh: ocpp.Known(803_150)})
	wantBetween(t, "the final energy", w.ended()[0].EnergyKWh, 3.1, 3.1)
}

func TestPowerThatIsNoLongerReportedExpires(t *testing.T) {
	w := started(t, smallSite(32, threePhase))
	w.stations[0].answer = always(believed)
	w.check = nil
	w.tell(ocpp.Start{Outlet: 1, At: w.now})
	w.run(time.Minute)
	w.tell(ocpp.Status{Outlet: 1, At: w.now, State: ocpp.SuspendedByCharger})
	w.tell(ocpp.Meter{Outlet: 1, Transaction: "1", Readings: []ocpp.Reading{{At: w.now, PowerW: ocpp.Known(21000)}}})
	wantBetween(t, "the power while the meter contradicts the status", w.session(0).KW, 21, 21)
	w.run(3 * time.Minute)
	wantBetween(t, "the power once the reading is old", w.session(0).KW, 0, 0)
}

func TestATransactionFromBeforeOurTimeIsAdopted(t *testing.T) {
	w := newWorld(t, smallSite(16, threePhase), &memoryRecords{})
	old := w.stations[0]
	w.must(old.Plug(1, hungry))
	for _, queued := old.Next(); queued; _, queued = old.Next() {
		old.Ack(ocpp.Reply{Transaction: 900})
	}
	w.boot()
	w.connect(old)
	w.run(time.Minute)
	w.wantAmps(16)
	if got := w.session(0).Transaction; got != "900" {
		t.Errorf("the transaction is %q", got)
	}
}

func TestATransactionIDThatIsUsedAgainIsANewSession(t *testing.T) {
	w := started(t, smallSite(32, threePhase))
	first := ocpp.Start{Outlet: 1, Transaction: "1", At: w.now, EnergyWh: ocpp.Known(0)}
	w.tell(first)
	w.advance(time.Minute)
	w.tell(ocpp.Stop{Transaction: "1", At: w.now, EnergyWh: ocpp.Known(100)})
	w.tell(ocpp.Start{Outlet: 1, Transaction: "1", At: w.now, EnergyWh: ocpp.Known(100)})
	w.tell(first)
	if id := w.session(0).ID; id != 2 || len(w.ended()) != 1 {
		t.Errorf("session %d runs, and %d have ended", id, len(w.ended()))
	}
}

func TestAChargerThatPausesWithoutAClosingZeroIsTrustedAgain(t *testing.T) {
	w := started(t, smallSite(16, threePhase))
	w.stations[0].answer = always(believed)
	w.tell(ocpp.Start{Outlet: 1, At: w.now})
	w.run(time.Minute)
	w.tell(ocpp.Meter{Outlet: 1, Transaction: "1", Readings: []ocpp.Reading{{At: w.now, PowerW: ocpp.Known(21000)}}})
	w.wantWarning(core.ChargerIgnoresLimit, true)
	w.tell(ocpp.Status{Outlet: 1, At: w.now, State: ocpp.SuspendedByCharger})
	w.run(3 * time.Minute)
	w.wantWarning(core.ChargerIgnoresLimit, false)
}

// deaf leaves every question unanswered, unless it is given all the time that it wants.
type deaf struct {
	*link
	hurried, waitedFor int
}

func (d *deaf) hear(ctx context.Context) error {
	if _, isHurried := ctx.Deadline(); isHurried {
		d.hurried++
		return errTimedOut
	}
	d.waitedFor++
	return nil
}

func (d *deaf) Capabilities(ctx context.Context) (ocpp.Capabilities, error) {
	return d.Config().Capabilities, d.hear(ctx)
}
func (d *deaf) ConfigureMeter(ctx context.Context, _ time.Duration) error { return d.hear(ctx) }
func (d *deaf) RequestStatus(ctx context.Context) error                   { return d.hear(ctx) }

func TestSetUpIsWaitedForOnlyWhereProfilesDependOnIt(t *testing.T) {
	for _, wattsOnly := range []bool{false, true} {
		w := newWorld(t, smallSite(16, threePhase), &memoryRecords{})
		s := w.stations[0]
		w.build(s, func(c *virtual.Config) {
			c.Capabilities = ocpp.Capabilities{Amps: !wattsOnly, Watts: true, MaxPeriods: 2, MaxProfiles: 2}
		})
		w.boot()
		s.link = &link{w: w, station: s}
		charger := &deaf{link: s.link}
		w.c.Connected(charger)
		w.run(time.Minute)
		w.plug(0, hungry)
		w.wantAmps(16)
		if charger.hurried == 0 || (charger.waitedFor > 0) != wattsOnly {
			t.Errorf("watts only %v: %d calls were hurried and %d waited for", wattsOnly, charger.hurried, charger.waitedFor)
		}
	}
}

func TestAnUnansweredProfileRaisesAWarningBeforeItTimesOut(t *testing.T) {
	w := started(t, smallSite(16, threePhase))
	w.must(w.stations[0].Plug(1, hungry))
	w.report(w.stations[0])
	w.c.Step(w.ctx)
	w.wantWarning(core.ChargerRefusesProfiles, false)
	w.advance(11 * time.Second)
	w.wantWarning(core.ChargerRefusesProfiles, true)
}

func TestAnOutletWithASessionIsNotCalledAvailable(t *testing.T) {
	w := started(t, smallSite(16, threePhase))
	w.tell(ocpp.Status{Outlet: 1, State: ocpp.Available, At: w.now})
	w.tell(ocpp.Start{Outlet: 1, Tag: "card", At: w.now})
	if o := w.c.State().Outlets[0]; o.Session == nil || o.Status != "" {
		t.Errorf("the status is %q, with the session %v", o.Status, o.Session)
	}
}
