package control

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/live/check"
	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/live/virtual"
	"github.com/evenwatt/evenwatt/internal/model"
)

// installer checks the first station, and does what the check asks.
type installer struct {
	*world
	// atPowerCycle, if set, is what happens in place of a reboot and a new session.
	atPowerCycle    func()
	skipsPowerCycle bool
	// hasNoMeter drops the station's readings.
	hasNoMeter bool
}

// checking has a vehicle on each of three stations that share 40 A, and begins a check of the first. Its safe share is 14 A.
func checking(t *testing.T, setUps ...func(*world)) *installer {
	t.Helper()
	return checkingOn(t, smallSite(40, threePhase, threePhase, threePhase), hungry, setUps...)
}

func checkingOn(t *testing.T, site *model.Site, vehicle virtual.Vehicle, setUps ...func(*world)) *installer {
	t.Helper()
	w := newWorld(t, site, &memoryRecords{})
	for _, setUp := range setUps {
		setUp(w)
	}
	w.boot()
	w.connect(w.stations...)
	w.run(time.Minute)
	w.check = func() { w.must(w.overload((*station).Drawn, 0, model.Unlimited())) }
	for station := 1; station < len(w.stations); station++ {
		w.plug(station, hungry)
	}
	in := &installer{world: w}
	in.start()
	w.plug(0, vehicle)
	return in
}

func withQuirksToCheck(quirks virtual.Quirks) func(*world) {
	return firstBuiltAs(func(c *virtual.Config) { c.Quirks = quirks })
}

func (in *installer) start() {
	in.t.Helper()
	in.must(in.c.Do(in.ctx, core.StartCheck{Charger: "cp0", Connector: 1}))
}

func (in *installer) read() (*check.Report, check.Prompt) {
	in.t.Helper()
	report, prompt, err := in.c.Check("cp0")
	in.must(err)
	return report, prompt
}

func (in *installer) pass(length time.Duration) {
	const stride = 5 * time.Second
	for s := in.stations[0]; length > 0; length -= stride {
		if in.hasNoMeter {
			s.ConfigureMeter(24 * time.Hour)
		}
		in.advance(stride)
		in.settle()
	}
}

// follow carries on until the check is at a kind of step, or has ended.
func (in *installer) follow(until check.Kind) *check.Report {
	in.t.Helper()
	for end := in.now.Add(3 * time.Hour); in.now.Before(end); in.pass(time.Second) {
		report, prompt := in.read()
		if report.Outcome != check.Running || report.Steps[len(report.Steps)-1].Kind == until {
			return report
		}
		in.obey(report, prompt)
	}
	in.t.Fatal("the check never ends")
	return nil
}

func (in *installer) obey(report *check.Report, prompt check.Prompt) {
	s, answer := in.stations[0], check.Answer{Step: len(report.Steps)}
	switch prompt {
	case check.CutNetwork:
		in.disconnect(s)
	case check.RestoreNetwork:
		in.connect(s)
	case check.OfferCycle:
		answer.GoesOn = new(!in.skipsPowerCycle)
	case check.ReadOffline:
		in.pass(time.Minute)
	case check.CyclePower:
		if in.atPowerCycle != nil {
			in.atPowerCycle()
		} else {
			in.reboot()
		}
		in.pass(2 * time.Minute)
	}
	if prompt.WantsReading() && report.KWPerAmp > 0 {
		answer.Amps = new(s.Drawn(1).Amps)
	} else if prompt.WantsReading() {
		answer.KW = new(s.Drawn(1).Watts / 1000)
	}
	if prompt.WantsReading() || answer.GoesOn != nil {
		in.must(in.c.Do(in.ctx, core.AnswerCheck{Charger: "cp0", Answer: answer}))
	}
}

func (in *installer) reboot() {
	in.stations[0].Reboot()
	in.must(in.stations[0].RemoteStart(1, "card"))
}

// wantEnd finishes the check.
func (in *installer) wantEnd(outcome check.Outcome, strategy model.Strategy, findings ...check.Finding) *check.Report {
	in.t.Helper()
	report := in.follow("")
	if report.Outcome != outcome || report.Strategy != strategy || !slices.Equal(report.Findings, findings) {
		in.t.Fatalf("the check has ended as %s on %q with %v, want %s on %q with %v:\n%s",
			report.Outcome, report.Strategy, report.Findings, outcome, strategy, findings, describeSteps(report, true))
	}
	return report
}

func describeSteps(report *check.Report, withStrategy bool) string {
	var lines []string
	for _, step := range report.Steps {
		line := fmt.Sprint(step.Kind, " ", step.Result)
		if step.DrawnKW != nil {
			line += fmt.Sprintf(" %.0f of %.0f", report.Amps(*step.DrawnKW), report.Amps(*step.LimitKW))
		}
		if withStrategy {
			line += fmt.Sprint(" under ", step.Strategy)
		}
		lines = append(lines, line)
	}
	return strings.Join(lines, "; ")
}

// wantBackInThePlan checks that the three vehicles share the site again, with nothing left reserved.
func (in *installer) wantBackInThePlan() {
	in.t.Helper()
	in.run(20 * time.Minute)
	total := in.load("main", (*station).Drawn, 0).amps[0]
	if reason := in.session(0).Reason.Code; real(total) < 36 || reason == model.ReasonBeingChecked || reason == model.ReasonUncontrolled || in.stations[0].Drawn(1).Amps == 0 {
		in.t.Fatalf("the site carries %.0f A, and the checked charger %.0f A for the reason %s", real(total), in.stations[0].Drawn(1).Amps, reason)
	}
}

func TestCheckOfAGoodCharger(t *testing.T) {
	for _, version := range []ocpp.Version{ocpp.V16, ocpp.V201} {
		in := checking(t, firstBuiltAs(func(c *virtual.Config) { c.Version = version }))
		in.check = func() { in.must(in.overload((*station).Offered, 0, model.Unlimited())) }
		s := in.stations[0]
		in.follow(check.Fallback)
		in.wantReason(0, model.ReasonBeingChecked)
		writes := len(s.received)
		for s.Drawn(1).Amps > 15 {
			in.pass(time.Second)
		}
		if in.pass(30 * time.Second); len(s.received) != writes {
			t.Fatalf("the limit fell with the help of %v", s.received[writes:])
		}
		in.follow(check.Disconnect)
		if others := in.stations[1].Offered(1).Amps + in.stations[2].Offered(1).Amps; others > 8.01 {
			t.Fatalf("the network is to be cut while the others may draw %g A", others)
		}
		report := in.wantEnd(check.Passed, model.TxProfile, check.KeepsLimits)
		const want = "vehicle passed; low_limit passed 8 of 8; pause passed 0 of 0; high_limit passed 18 of 18; fallback passed 14 of 14; reserve passed; " +
			"disconnect passed; offline passed 8 of 8; power_cycle passed 0 of 8; reconnect passed; register passed"
		if got := describeSteps(report, false); got != want || report.SiteLines("cp0") != "- id: \"cp0\"\n  profiles: tx_profile\n" {
			t.Errorf("%s: the steps are %s, and the lines %q", version, got, report.SiteLines("cp0"))
		}
		if composite := report.Steps[1].CompositeKW; composite == nil || math.Abs(report.Amps(*composite)-8) > 0.1 {
			t.Errorf("%s: the composite schedule says %v", version, composite)
		}
		in.wantBackInThePlan()
	}
}

// firstKeepsOnly has the first station accept every profile, but install what is left of it.
func firstKeepsOnly(change func(*ocpp.Profile) (isKept bool)) func(*world) {
	return func(w *world) {
		w.stations[0].answer = func(p *ocpp.Profile) fate {
			if change(p) {
				return answered
			}
			return believed
		}
	}
}

func TestCheckPicksAStrategyAndKeepsIt(t *testing.T) {
	for name, c := range map[string]struct {
		setUp    func(*world)
		strategy model.Strategy
		findings []check.Finding
	}{
		"no TxProfiles":          {withQuirksToCheck(virtual.Quirks{NoTxProfiles: true}), model.DefaultOnly, nil},
		"no Relative profiles":   {withQuirksToCheck(virtual.Quirks{NoRelativeProfiles: true}), model.OnePeriod, nil},
		"the lower profile wins": {withQuirksToCheck(virtual.Quirks{LowerProfileWins: true}), model.DefaultOnly, nil},
		"only Relative defaults": {withQuirksToCheck(virtual.Quirks{OnlyRelativeDefaults: true}), model.RelativeDefaultOnly, []check.Finding{check.OnlySafeShare}},
		"default fixed at start": {withQuirksToCheck(virtual.Quirks{DefaultFixedAtStart: true, CountsFromPlugIn: true, OverflowsID: true}), model.TxProfile, nil},
		"a register in kWh":      {withQuirksToCheck(virtual.Quirks{ReadingsInKWh: true}), model.TxProfile, nil},
		"ignores TxProfiles":     {firstKeepsOnly(func(p *ocpp.Profile) bool { return p.Purpose != ocpp.TxProfile }), model.DefaultOnly, nil},
		"reads one period":       {firstKeepsOnly(func(p *ocpp.Profile) bool { p.Periods = p.Periods[:1]; return true }), model.OnePeriod, nil},
	} {
		t.Run(name, func(t *testing.T) {
			in := checking(t, c.setUp)
			in.wantEnd(check.Passed, c.strategy, append(c.findings, check.KeepsLimits)...)
			in.restart()
			in.connect(in.stations...)
			in.wantEnd(check.Passed, c.strategy, append(c.findings, check.KeepsLimits)...)
			if got := in.outlet(in.stations[0], 1).Strategy; got != c.strategy {
				t.Fatalf("after a restart the strategy is %s", got)
			}
			in.wantBackInThePlan()
		})
	}
}

func TestCheckOnOtherSites(t *testing.T) {
	dc := smallSite(100, "DC", "DC")
	for i := range dc.Chargers {
		dc.Chargers[i].MaxKW = 50
	}
	slow, onePhase := hungry, hungry
	slow.MaxW, onePhase.Phases = 11040, 1
	for name, c := range map[string]struct {
		site    *model.Site
		vehicle virtual.Vehicle
	}{
		"room for all":      {smallSite(63, threePhase), hungry},
		"a share of 0":      {smallSite(32, slices.Repeat([]string{threePhase}, 6)...), hungry},
		"a 16 A vehicle":    {smallSite(32, threePhase, threePhase), slow},
		"a 1-phase vehicle": {smallSite(40, threePhase, threePhase), onePhase},
		"DC":                {dc, hungry},
	} {
		t.Run(name, func(t *testing.T) {
			checkingOn(t, c.site, c.vehicle).wantEnd(check.Passed, model.TxProfile, check.KeepsLimits)
		})
	}
}

func TestCheckAsksForAClampWhereThereIsNoMeter(t *testing.T) {
	in := checking(t)
	in.hasNoMeter = true
	in.pass(4 * time.Minute)
	for _, wrong := range []check.Answer{{Step: 1, Amps: new(8.0)}, {Step: 2}, {Step: 2, KW: new(5.0)}, {Step: 2, Amps: new(-1.0)}, {Step: 2, Amps: new(800.0)}} {
		if err := in.c.Do(in.ctx, core.AnswerCheck{Charger: "cp0", Answer: wrong}); !errors.Is(err, core.ErrInvalid) {
			t.Fatalf("the answer %+v gives %v", wrong, err)
		}
	}
	report := in.wantEnd(check.Passed, model.TxProfile, check.NoMeter, check.KeepsLimits)
	if source := report.Steps[4].Source; source != check.FromInstaller {
		t.Errorf("the fallback was judged by the %s", source)
	}
}

func TestCheckFindsAChargerThatCannotPause(t *testing.T) {
	quirk := withQuirksToCheck(virtual.Quirks{CannotPause: true})
	for strategy, kind := range map[model.Strategy]check.Kind{"": check.AwaitVehicle, model.DefaultOnly: check.Pause} {
		site := smallSite(40, threePhase, threePhase, threePhase)
		site.Chargers[0].Live.Profiles = strategy
		report := checkingOn(t, site, hungry, quirk).wantEnd(check.Failed, "", check.CannotPause)
		if last := report.Steps[len(report.Steps)-1]; last.Kind != kind || !strings.Contains(report.SiteLines("cp0"), "cannot_pause: true") {
			t.Errorf("it ended at %s with the lines %q", last.Kind, report.SiteLines("cp0"))
		}
	}
	site := smallSite(40, threePhase, threePhase, threePhase)
	site.Chargers[0].Live.CannotPause = true
	checkingOn(t, site, hungry, quirk).wantEnd(check.Passed, model.TxProfile, check.KeepsLimits)
}

func TestCheckFindsAChargerThatForgets(t *testing.T) {
	in := checking(t, withQuirksToCheck(virtual.Quirks{FailsOpen: true}))
	if lines := in.wantEnd(check.Failed, model.TxProfile, check.ForgetsLimits).SiteLines("cp0"); !strings.Contains(lines, "fails_open: true") {
		t.Errorf("the lines are %q", lines)
	}
	in.wantWarning(core.ChargerForgetsLimits, true)

	// This one forgets at a reboot, and is at full power only while the installer is on the way back from the breaker.
	in = checking(t)
	in.atPowerCycle = func() {
		in.stations[0].ClearProfiles(ocpp.ProfileFilter{})
		in.reboot()
		in.pass(5 * time.Minute)
		in.stations[0].Unplug(1)
	}
	if report := in.wantEnd(check.Failed, model.TxProfile, check.ForgetsLimits); report.Steps[len(report.Steps)-1].Result != check.Exceeded {
		t.Errorf("the register did not show it: %s", describeSteps(report, false))
	}

	// It has been mended. Only a whole check lifts the warning.
	in.plug(0, hungry)
	for _, c := range []struct {
		skips, reboots bool
		outcome        check.Outcome
		finding        check.Finding
	}{{true, false, check.PartlyPassed, check.PowerCycleSkipped}, {false, false, check.PartlyPassed, check.NoReboot}, {false, true, check.Passed, check.KeepsLimits}} {
		if in.skipsPowerCycle, in.atPowerCycle = c.skips, func() {}; c.reboots {
			in.atPowerCycle = nil
		}
		in.start()
		in.wantEnd(c.outcome, model.TxProfile, c.finding)
		in.wantWarning(core.ChargerForgetsLimits, c.outcome != check.Passed)
	}
	in.wantBackInThePlan()
}

func TestCheckOfAChargerThatObeysNothingUntilItIsMended(t *testing.T) {
	in := checkingOn(t, smallSite(40, threePhase), hungry, firstKeepsOnly(func(*ocpp.Profile) bool { return false }))
	if lines := in.wantEnd(check.Failed, "", check.NoStrategy, check.Disobeys).SiteLines("cp0"); !strings.Contains(lines, "profiles: unmanaged") {
		t.Errorf("the lines are %q", lines)
	}
	in.run(5 * time.Minute)
	in.wantWarning(core.ChargerIgnoresLimit, true)
	in.stations[0].answer = nil
	in.disconnect(in.stations[0])
	in.connect(in.stations[0])
	in.start()
	in.wantEnd(check.Passed, model.TxProfile, check.KeepsLimits)
	in.wantWarning(core.ChargerIgnoresLimit, false)
}

func TestCheckBlamesNoChargerForTheSiteOrTheVehicle(t *testing.T) {
	checkingOn(t, smallSite(7, threePhase), hungry).wantEnd(check.Incomplete, "", check.NoRoom)
	checkingOn(t, smallSite(25, threePhase, threePhase), hungry).wantEnd(check.PartlyPassed, model.TxProfile, check.NoRoomForFullPower)
	checkingOn(t, smallSite(40, threePhase), virtual.Vehicle{Tag: "card"}).wantEnd(check.Incomplete, "", check.VehicleTakesNothing)
	checkingOn(t, smallSite(40, threePhase), virtual.Vehicle{Tag: "card", EnergyWh: 500e3, MaxW: 4200}).wantEnd(check.Incomplete, "", check.VehicleTakesLittle)
	checkingOn(t, smallSite(40, threePhase), virtual.Vehicle{}).wantEnd(check.Incomplete, "", check.TimedOut)
}

func TestCheckYieldsToALowerLimitOnTheSite(t *testing.T) {
	in := checking(t)
	in.follow(check.HighLimit)
	in.must(in.c.Do(in.ctx, core.SetLimit{Limit: model.Limit{Source: model.LimitOperator, MaxKW: 3, Until: in.now.Add(time.Hour)}}))
	in.settle()
	in.wantAmps(0, 0, 0)
	in.wantEnd(check.Incomplete, "", check.NoRoom)
}

func firstRefusesTxProfiles(w *world) {
	w.stations[0].answer = func(p *ocpp.Profile) fate {
		if p.Purpose == ocpp.TxProfile {
			return rejected
		}
		return answered
	}
}

func TestACancelledCheckKeepsItsProofThatAChargerDoesNotFallBack(t *testing.T) {
	in := checking(t, firstKeepsOnly(func(p *ocpp.Profile) bool { p.Periods = p.Periods[:1]; return true }))
	in.follow(check.Fallback)
	in.follow(check.Pause)
	in.must(in.c.Do(in.ctx, core.CancelCheck{Charger: "cp0"}))
	in.wantEnd(check.Failed, "", check.Cancelled, check.Disobeys)
	in.wantWarning(core.ChargerIgnoresLimit, true)
}

func TestCheckKeepsToTheSiteFile(t *testing.T) {
	siteWith := func(live model.LiveCharger) *model.Site {
		site := smallSite(40, threePhase, threePhase, threePhase)
		site.Chargers[0].Live = live
		return site
	}
	checkingOn(t, siteWith(model.LiveCharger{Profiles: model.TxProfile}), hungry, firstRefusesTxProfiles).wantEnd(check.Failed, "", check.PinnedStrategyFails)
	checkingOn(t, siteWith(model.LiveCharger{Profiles: model.FixedShare}), hungry).wantEnd(check.Passed, model.FixedShare, check.OnlySafeShare, check.KeepsLimits)
	checkingOn(t, siteWith(model.LiveCharger{MaxWritesPerDay: 5}), hungry).wantEnd(check.Incomplete, "", check.OutOfWrites)
	checkingOn(t, siteWith(model.LiveCharger{MaxWritesPerDay: 25, Profiles: model.DefaultOnly}), hungry).wantEnd(check.Passed, model.DefaultOnly, check.KeepsLimits)
	checkingOn(t, siteWith(model.LiveCharger{FailsOpen: true}), hungry).wantEnd(check.Passed, model.TxProfile, check.KeepsLimits, check.FailsOpenNotNeeded)

	in := checking(t)
	in.follow(check.Pause)
	in.must(in.c.Reload(in.ctx, siteWith(model.LiveCharger{CannotPause: true})))
	in.wantEnd(check.Incomplete, "", check.SiteChanged)
	in.start()
	in.must(in.c.Do(in.ctx, core.SetMode{Session: in.session(0).ID, Mode: model.ModePaused}))
	in.wantEnd(check.Incomplete, "", check.SessionHeld)
}

func TestCheckOfAChargerWithAWrongClockOrTwoConnectors(t *testing.T) {
	for skew, findings := range map[time.Duration][]check.Finding{
		-time.Hour: {check.ClockWrong, check.KeepsLimits}, time.Hour: {check.ClockWrong, check.OnlySafeShare, check.KeepsLimits},
	} {
		checking(t, func(w *world) { w.stations[0].skew = skew }, withQuirksToCheck(virtual.Quirks{})).wantEnd(check.Passed, model.TxProfile, findings...)
	}
	site := smallSite(70, threePhase, threePhase)
	site.Chargers[0].Connectors = 2
	in := checkingOn(t, site, hungry)
	in.must(in.stations[0].Plug(2, hungry))
	in.wantEnd(check.Passed, model.TxProfile, check.KeepsLimits)
}

func TestCheckCleansUpWhenItIsBrokenOff(t *testing.T) {
	for finding, breakOff := range map[check.Finding]func(*installer){
		check.Cancelled: func(in *installer) { in.must(in.c.Do(in.ctx, core.CancelCheck{Charger: "cp0"})) },
		check.Restarted: func(in *installer) { in.restart() },
		check.LinkLost:  func(in *installer) { in.disconnect(in.stations[0]) },
		check.SessionEnded: func(in *installer) {
			in.stations[0].Unplug(1)
			in.pass(time.Minute)
			in.plug(0, hungry)
		},
	} {
		t.Run(string(finding), func(t *testing.T) {
			// TxProfiles are refused for a while, so the check is broken off under another strategy.
			in := checking(t, firstRefusesTxProfiles)
			in.follow(check.Pause)
			in.stations[0].answer = nil
			breakOff(in)
			in.wantEnd(check.Incomplete, "", finding)
			in.connect(in.stations...)
			if got := in.outlet(in.stations[0], 1).Strategy; got != model.TxProfile {
				t.Errorf("the strategy is left at %s", got)
			}
			in.wantBackInThePlan()
		})
	}
}

func TestFullPowerStaysReservedUntilTheCheckedChargerIsBack(t *testing.T) {
	in := checking(t)
	in.follow(check.PowerCycle)
	in.stations[0].ClearProfiles(ocpp.ProfileFilter{})
	in.restart()
	in.connect(in.stations[1:]...)
	in.wantEnd(check.PartlyPassed, model.TxProfile, check.Restarted)
	in.run(time.Hour)
	in.restart()
	in.connect(in.stations[1:]...)
	in.run(time.Hour)
	in.connect(in.stations[0])
	in.wantBackInThePlan()
}
