package control

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/live/virtual"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
)

const (
	faultRuns, faultSteps = 1000, 120
	// Every so many runs use SQLite, and every so many the smart policy; the rest use what is quicker.
	sqliteEvery, smartEvery = 100, 10
)

// sabotage breaks one clause of the safety rule, to show that the simulation would notice.
type sabotage int

const (
	intact sabotage = iota
	raisesBeforeConfirmed
	believesSilence
	forgetsOnRestart
	defaultsStartAtShare
	plansNeverExpire
)

// storm is one run of the fault simulation.
type storm struct {
	*world
	random   *rand.Rand
	sabotage sabotage
	// answers have yet to reach the controller.
	answers []func()
	// acknowledged holds each station's past events, for replaying.
	acknowledged map[*station][]ocpp.Event
	transactions int
	// bases holds the building loads that the controller has gone by, as long as a plan made under them may last.
	bases   []base
	failure error
	tally   map[string]int
}

type base struct {
	at time.Time
	kw float64
}

func pick[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

func (s *storm) chance(share float64) bool { return s.random.Float64() < share }

// randomSite has far more chargers than its circuits can feed.
func randomSite(r *rand.Rand) *model.Site {
	unlimited := model.Unlimited()
	site := &model.Site{LineVoltage: 400, Circuits: []model.Circuit{
		{ID: "main", Rating: model.Rating{MaxAmps: pick(r, 25.0, 35, 50, 63), MaxKW: pick(r, unlimited, 17, 30)}},
		{ID: "panel", Parent: "main", Rating: model.Rating{MaxAmps: pick(r, 16.0, 20, 32), MaxKW: unlimited}},
	}}
	site.Live.FailsafeAfter = pick(r, 2*time.Minute, 4*time.Minute, 10*time.Minute)
	if r.IntN(3) == 0 {
		from := 8*60 + 5 + r.IntN(20)
		site.Circuits[0].Timed = []model.TimedRating{{
			When: model.Period{FromMinute: from, ToMinute: from + 11}, Rating: model.Rating{MaxAmps: 20, MaxKW: unlimited},
		}}
	}
	if r.IntN(2) == 0 {
		site.Live.Meter = &model.Meter{WorstCaseKW: new(8.0), StaleAfter: time.Minute}
	}
	for i := range 3 + r.IntN(3) {
		wiring, _ := model.ParseWiring(pick(r, "L1", "L2", "L1,L2,L3", "L2,L3,L1", "L1-L2", "L3-L1", "dc"))
		charger := model.Charger{
			ID: fmt.Sprint("cp", i), Circuit: pick(r, "main", "panel"), Wiring: wiring, Connectors: pick(r, 1, 1, 2),
			MinAmps: 6, MaxAmps: pick(r, 16.0, 32), StepAmps: pick(r, 1.0, 1, 2, 0), MaxKW: unlimited, NeverPause: r.IntN(5) == 0,
		}
		charger.Live.RelativeProfiles = r.IntN(6) == 0
		if wiring.Kind == model.DC {
			charger.MaxKW = 24
		}
		site.Chargers = append(site.Chargers, charger)
	}
	return site
}

func newStorm(t *testing.T, seed int, sabotage sabotage, tally map[string]int) *storm {
	r := rand.New(rand.NewPCG(uint64(seed), 0))
	var stored records = &memoryRecords{}
	if seed%sqliteEvery == 1 && sabotage == intact {
		stored = openStore(t, t.TempDir())
	}
	s := &storm{
		world: newWorld(t, randomSite(r), stored), random: r, sabotage: sabotage,
		acknowledged: map[*station][]ocpp.Event{}, tally: tally,
	}
	// The uncontrolled policy wishes everyone full power, and leaves safety to the guard alone.
	if s.policy = pick(r, policy.LLF, policy.Equal, policy.Uncontrolled); seed%smartEvery == 0 {
		s.policy = policy.Smart
	}
	for _, st := range s.stations {
		st.skew = time.Duration(r.IntN(21)-10) * time.Second
		st.answer = s.tamper
		s.build(st, func(config *virtual.Config) {
			config.Version = pick(r, ocpp.V16, ocpp.V201)
			config.Capabilities = ocpp.Capabilities{Amps: r.IntN(4) > 0, Watts: true, MaxPeriods: pick(r, 1, 24, 24, 24, 24, 24), MaxProfiles: 8}
		})
	}
	if sabotage == forgetsOnRestart {
		s.disk.forgets = core.ChargerKind
	}
	return s
}

func (s *storm) tamper(profile *ocpp.Profile) fate {
	switch {
	case s.sabotage == defaultsStartAtShare && profile.Purpose == ocpp.TxDefault:
		profile.Periods = profile.Periods[len(profile.Periods)-1:]
		profile.Periods[0].Offset = 0
	case s.sabotage == plansNeverExpire:
		profile.Duration, profile.ValidTo = 0, time.Time{}
	case s.sabotage == believesSilence && s.fate == lost:
		return believed
	case s.sabotage == raisesBeforeConfirmed && s.fate == obeyedLate:
		late := *profile
		s.answers = append(s.answers, func() { s.installLate(late) })
		return believed
	}
	return s.fate
}

func (s *storm) installLate(profile ocpp.Profile) {
	for _, st := range s.stations {
		if last := len(st.received) - 1; last >= 0 && &st.received[last].Periods[0] == &profile.Periods[0] {
			_ = st.SetProfile(profile) // The controller has its answer already.
		}
	}
}

// weather runs the faults, up to the first overload.
func (s *storm) weather() {
	s.boot()
	s.connect(s.stations...)
	s.settle()
	s.visit()
	s.settle()
	s.check = s.checkSafety
	for step := 0; step < faultSteps && s.failure == nil; step++ {
		s.disturb()
		s.exchange()
		s.advance(pick(s.random, 100*time.Millisecond, time.Second, time.Second, 5*time.Second, 20*time.Second, 45*time.Second))
	}
}

// play returns the first thing that went wrong.
func (s *storm) play() error {
	if s.weather(); s.failure == nil {
		s.heal()
	}
	if s.failure == nil {
		s.checkEnergy()
	}
	return s.failure
}

// checkSafety holds what the chargers themselves offer against the limits. Nobody can foresee the building, so its
// load is the lowest that the controller was told of within a plan's life: a stale meter counts as the worst case.
func (s *storm) checkSafety() {
	s.tally["checks"]++
	buildingKW := 0.0
	if meter := s.config.Site.Live.Meter; meter != nil {
		buildingKW = *meter.WorstCaseKW
		s.bases = slices.DeleteFunc(s.bases, func(b base) bool { return s.now.Sub(b.at) > meter.Lifetime()+s.config.Site.Live.Failsafe() })
		if s.c != nil && s.pushedAt.Equal(s.now) {
			s.pushedAt = time.Time{}
			planned := s.c.State().Meter.Assumed
			s.bases = append(s.bases, base{s.now, min(planned.KW, slices.Min(planned.Amps[:])*3*phaseVolts/1000)})
		}
		for _, b := range s.bases {
			buildingKW = min(buildingKW, b.kw)
		}
	}
	if s.failure == nil {
		s.failure = s.overload((*station).Offered, buildingKW, model.Unlimited())
	}
}

func (s *storm) note(fault string) { s.tally[fault]++ }

// disturb makes one thing happen to the site.
func (s *storm) disturb() {
	r := s.random
	st := pick(r, s.stations...)
	n := 1 + r.IntN(st.Config().Outlets)
	switch event := r.IntN(100); {
	case event < 22 && !st.Plugged(n):
		vehicle := virtual.Vehicle{Tag: "card", EnergyWh: pick(r, 300.0, 2000, 40000), Phases: pick(r, 0, 0, 1), MaxW: pick(r, 0.0, 0, 3000)}
		if r.IntN(3) == 0 {
			vehicle.Departure = s.now.Add(2 * time.Hour)
		}
		s.must(st.Plug(n, vehicle))
		s.transactions++
	case event < 5:
		st.Unplug(n)
	case event < 22:
	case event < 28:
		s.note("disconnections")
		s.disconnect(st)
	case event < 29:
		s.note("charger reboots")
		s.disconnect(st)
		st.Reboot()
	case event < 31:
		s.crash()
	case event < 33:
		s.note("full disks")
		s.disk.isFull = true
	case event < 37:
		s.buildingKW = 0
		if s.config.Site.Live.Meter != nil {
			s.buildingKW = r.Float64() * 8
		}
	case event < 41 && s.config.Site.Live.Meter != nil:
		if s.pushesMeter = !s.pushesMeter; !s.pushesMeter {
			s.note("meter losses")
		}
	case event < 50 && s.c != nil:
		s.act(st, n)
	}
	s.observe()
}

// act ignores errors: a full disk is one of the faults.
func (s *storm) act(st *station, n int) {
	r, running := s.random, s.outlet(st, n).Session
	switch action := r.IntN(6); {
	case action == 0:
		_ = s.c.Do(s.ctx, core.SetLimit{Limit: model.Limit{Source: model.LimitOperator, MaxKW: 8 + 10*r.Float64(), Until: s.now.Add(time.Duration(1+r.IntN(60)) * time.Minute)}})
	case action == 1:
		_ = s.c.Reload(s.ctx, s.config.Site)
	case running == nil:
	case action < 4:
		_ = s.c.Do(s.ctx, core.SetMode{Session: running.ID, Mode: pick(r, model.ModeBoost, model.ModePaused, model.ModeSmart)})
	default:
		_ = s.c.Do(s.ctx, core.SetRequest{Session: running.ID, Request: model.Request{Source: model.SourceDriver, Departure: s.now.Add(time.Hour), EnergyKWh: 10 * r.Float64()}})
	}
}

// crash kills the controller, perhaps with calls still on the wire, and perhaps for longer than its plans last.
func (s *storm) crash() {
	if s.c == nil {
		return
	}
	s.note("controller crashes")
	s.fate = answerLost
	for _, call := range s.calls {
		if s.chance(0.7) {
			call()
			s.observe()
		}
	}
	s.kill()
	s.answers = nil
	if s.chance(0.3) {
		s.advance(s.config.Site.Live.Failsafe() + time.Minute)
	}
}

// exchange passes some of the messages that are waiting, badly.
func (s *storm) exchange() {
	s.disk.isFull = s.disk.isFull && s.chance(0.7)
	if s.c == nil {
		if s.chance(0.7) {
			return
		}
		s.boot()
	}
	for _, st := range s.stations {
		if st.link == nil && s.chance(0.15) {
			s.connect(st)
		}
		if st.link != nil {
			s.reportBadly(st)
		}
		if s.chance(0.3) {
			st.arrive()
			s.observe()
		}
	}
	if s.pushesMeter {
		s.pushMeter()
	}
	for range 2 {
		s.c.Step(s.ctx)
		calls := s.calls
		s.calls = nil
		for _, call := range calls {
			if s.chance(0.15) {
				s.calls = append(s.calls, call)
				continue
			}
			if s.fate = answered; s.chance(0.15) {
				s.fate = pick(s.random, rejected, lost, answerLost, obeyedLate)
				s.note([...]string{rejected: "rejections", lost: "lost calls", answerLost: "lost answers", obeyedLate: "late calls"}[s.fate])
			}
			s.answers = append(s.answers, call())
			s.observe()
		}
		answers := s.answers
		s.answers = nil
		for _, finish := range answers {
			if s.chance(0.15) {
				s.note("late answers")
				s.answers = append(s.answers, finish)
			} else {
				finish()
			}
		}
	}
}

// reportBadly delivers a station's events with repeats and replays, and gives some up as a charger may.
func (s *storm) reportBadly(st *station) {
	if n := 1 + s.random.IntN(st.Config().Outlets); !st.Plugged(n) && s.chance(0.1) {
		s.note("statuses out of order")
		s.handle(st, ocpp.Status{Outlet: n, At: s.now.Add(st.skew), State: ocpp.Available})
	}
	if past := s.acknowledged[st]; len(past) > 0 && s.chance(0.05) {
		s.note("replays")
		s.handle(st, pick(s.random, past...))
	}
	for s.chance(0.93) {
		event, queued := st.Next()
		if !queued {
			return
		}
		_, isStart := event.(ocpp.Start)
		_, isStop := event.(ocpp.Stop)
		// Only with one outlet can a stop that has no id be told apart from the neighbour's.
		mayGiveUp := isStart && st.Config().Version == ocpp.V16 && st.Config().Outlets == 1
		if mayGiveUp && s.chance(0.04) || isStop && s.chance(0.04) {
			s.note("discarded messages")
			s.transactions = math.MinInt32
			st.Ack(ocpp.Reply{})
			continue
		}
		reply, isStored := s.handle(st, event)
		switch {
		case !isStored:
			return
		case s.chance(0.1):
			s.note("repeats")
		case mayGiveUp && s.chance(0.04):
			s.note("discarded messages")
			s.transactions = math.MinInt32
			st.Ack(ocpp.Reply{})
		default:
			st.Ack(reply)
			if _, isMeter := event.(ocpp.Meter); isStart || isStop || isMeter {
				s.acknowledged[st] = append(s.acknowledged[st], event)
			}
		}
	}
}

func (s *storm) handle(st *station, event ocpp.Event) (ocpp.Reply, bool) {
	reply, err := s.c.Handle(s.ctx, st.link, event)
	return reply, err == nil
}

// heal ends the faults. The site must then keep to the true load of the building and to the operator's limit, and
// leave no vehicle stranded.
func (s *storm) heal() {
	s.disk.isFull, s.fate = false, answered
	if s.c == nil {
		s.boot()
	}
	for _, finish := range s.answers {
		finish()
	}
	s.connect(s.stations...)
	s.pushesMeter = s.config.Site.Live.Meter != nil
	s.run(100 * time.Second)
	if s.policy != policy.Uncontrolled && s.failure == nil {
		// Chargers report whole watt-hours and nominal watts, so the building's load is known only nearly.
		const estimateKW = 0.1
		s.failure = s.overload((*station).Drawn, s.buildingKW-estimateKW, s.capKW(s.c.State().Limits))
		for _, st := range s.stations {
			for n := 1; n <= st.Config().Outlets; n++ {
				o := s.outlet(st, n)
				_, isRunning := st.Transaction(n)
				if isRunning != (o.Session != nil) || isRunning && o.Session.TargetKW > 0 && st.Offered(n).Amps == 0 {
					s.failure = fmt.Errorf("%s/%d is stranded: it has a transaction %v and a session %v", st.spec.ID, n, isRunning, o.Session != nil)
				}
			}
		}
	}
}

// visit runs an empty session on each outlet. The first and last of them tell the registers, which a charger that
// discards its first start or its last stop never would.
func (s *storm) visit() {
	for _, st := range s.stations {
		for n := 1; n <= st.Config().Outlets; n++ {
			s.must(st.Plug(n, virtual.Vehicle{Tag: "visitor"}))
			st.Unplug(n)
			s.transactions++
		}
		s.report(st)
	}
}

// checkEnergy compares the stored sessions with the chargers' own registers.
func (s *storm) checkEnergy() {
	s.check, s.pushesMeter = nil, false
	for _, st := range s.stations {
		for n := 1; n <= st.Config().Outlets; n++ {
			st.Unplug(n)
		}
	}
	s.run(2 * time.Second)
	s.visit()
	sessions := s.ended()
	s.tally["sessions"] += len(sessions)
	if open := len(s.running()); open > 0 || s.transactions > 0 && len(sessions) != s.transactions {
		s.failure = fmt.Errorf("%d transactions left %d finished sessions and %d open ones", s.transactions, len(sessions), open)
	}
	for _, st := range s.stations {
		for n := 1; n <= st.Config().Outlets; n++ {
			storedWh := 0.0
			for i := range sessions {
				if sessions[i].Charger == st.spec.ID && sessions[i].Connector == n {
					storedWh += sessions[i].EnergyKWh * 1000
				}
			}
			s.tally["watt-hours"] += int(storedWh)
			if math.Abs(storedWh-st.RegisterWh(n)) > 1 {
				s.failure = cmp.Or(s.failure, fmt.Errorf("%s/%d delivered %.0f Wh, and its sessions hold %.0f Wh", st.spec.ID, n, st.RegisterWh(n), storedWh))
			}
		}
	}
}

func TestFaultSimulation(t *testing.T) {
	tally := map[string]int{}
	failures := 0
	for seed := 0; seed < faultRuns && failures < 10; seed++ {
		if err := newStorm(t, seed, intact, tally).play(); err != nil {
			t.Errorf("seed %d: %v", seed, err)
			failures++
		}
	}
	t.Log(tally)
	for _, fault := range []string{
		"rejections", "lost calls", "lost answers", "late calls", "late answers", "disconnections", "charger reboots", "repeats",
		"replays", "statuses out of order", "meter losses", "controller crashes", "full disks", "watt-hours",
	} {
		if tally[fault] < faultRuns/2 {
			t.Errorf("only %d %s in %d runs", tally[fault], fault, faultRuns)
		}
	}
}

func TestFaultSimulationNoticesABrokenRule(t *testing.T) {
	for name, sabotage := range map[string]sabotage{
		"a raise does not wait for the cut":     raisesBeforeConfirmed,
		"a silent charger is taken to obey":     believesSilence,
		"a restart forgets what was granted":    forgetsOnRestart,
		"a new transaction starts at its share": defaultsStartAtShare,
		"plans outlive the controller for ever": plansNeverExpire,
	} {
		t.Run(name, func(t *testing.T) {
			for seed := range faultRuns / 10 {
				s := newStorm(t, seed, sabotage, map[string]int{})
				if s.weather(); s.failure != nil {
					t.Logf("seed %d: %v", seed, s.failure)
					return
				}
			}
			t.Error("no run found an overload")
		})
	}
}
