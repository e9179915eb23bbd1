package control

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"sync"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/live/virtual"
	"github.com/evenwatt/evenwatt/internal/model"
)

const (
	faultSteps = 120
	// Every so many runs use SQLite, and every so many the smart policy; the rest use what is quicker.
	sqliteEvery, smartEvery = 100, 10
)

var (
	firstSeed = flag.Int("first-seed", 0, "the fault simulation's first seed")
	faultRuns = flag.Int("seeds", 1000, "how many seeds the fault simulation runs")
)

// sabotage breaks one clause of the safety rule, to show that the simulation would notice.
type sabotage int

const (
	intact sabotage = iota
	raisesBeforeConfirmed
	believesSilence
	forgetsOnRestart
	defaultsStartAtShare
	loansNeverEnd
	waitsEndEarly
	deadLinksGoUnnoticed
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
	// lastReadings holds the newest that the controller has had of each outlet.
	lastReadings map[outletKey]ocpp.Reading
	pluggedAt    map[outletKey]time.Time
	// isUntold is set for a station whose transaction has had its start discarded, and no reading taken since.
	isUntold map[*station]bool
	// bases holds the building's true loads, as long as a limit that was sent under them may last.
	bases []base
	// promise is the last that the site made to its feeder, which then leased it leaseKW.
	promise base
	leaseKW float64
	failure error
	tally   map[string]int
}

type base struct {
	at time.Time
	kw float64
}

func pick[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

func (s *storm) chance(share float64) bool { return s.random.Float64() < share }

func (s *storm) tamper(profile *ocpp.Profile) fate {
	switch {
	case s.sabotage == defaultsStartAtShare && profile.Purpose == ocpp.TxDefault:
		profile.Periods = profile.Periods[len(profile.Periods)-1:]
		profile.Periods[0].Offset = 0
	case s.sabotage == loansNeverEnd && profile.Purpose == ocpp.TxProfile:
		profile.Periods, profile.Duration, profile.ValidTo = profile.Periods[:1], 0, time.Time{}
	case s.sabotage == waitsEndEarly && profile.Purpose == ocpp.TxProfile && profile.Periods[0].Limit < profile.Periods[len(profile.Periods)-1].Limit:
		profile.Periods[1].Offset = s.now.Add(time.Minute).Sub(profile.Start)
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
	s.commission()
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
		s.checkBilling()
	}
	return s.failure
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
		if r.IntN(8) == 0 {
			s.note("vehicles that need 8 A")
			vehicle.MinAmps = 8
		}
		if r.IntN(3) == 0 {
			vehicle.Departure = s.now.Add(2 * time.Hour)
		}
		s.plugApart(st, n, vehicle)
		if !st.Config().FreeVend {
			s.transactions++
		}
	case event < 5:
		st.Unplug(n)
	case event < 22:
	case event < 23:
		s.note("links that hang")
		st.stalledUntil = s.now.Add(3 * time.Minute)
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
		s.bases = append(s.bases, base{s.now, s.buildingKW})
		s.buildingKW = 0
		if s.config.Site.Live.Meter != nil {
			s.buildingKW = r.Float64() * 8
		}
	case event < 41 && s.config.Site.Live.Meter != nil:
		if s.pushesMeter = !s.pushesMeter; !s.pushesMeter {
			s.note("meter losses")
		}
	case event < 47 && s.config.Feeder != nil && s.c != nil:
		s.note("feeder rounds")
		s.leaseKW, s.promise.at = s.config.Feeder.ShareKW*(1+2*r.Float64()), s.now
		s.promise.kw = max(s.leaseKW, s.c.SetFeederCap(s.leaseKW).EntitledKW)
	case event < 50 && s.c != nil:
		s.act(st, n)
	}
	s.observe()
}

// plugApart lets a second pass between two starts on one outlet. Within one second they would be the same message,
// which no real vehicle is quick enough to cause.
func (s *storm) plugApart(st *station, n int, vehicle virtual.Vehicle) {
	key := outletKey{st, n}
	s.advance(s.pluggedAt[key].Truncate(time.Second).Add(time.Second).Sub(s.now))
	s.pluggedAt[key] = s.now
	s.must(st.Plug(n, vehicle))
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
		if st.link != nil && st.stalledUntil.Before(s.now) {
			s.reportBadly(st)
		}
		if s.sabotage == deadLinksGoUnnoticed {
			st.heardAt = s.now.Add(time.Hour)
		}
		if s.chance(0.3) {
			st.arrive()
			s.observe()
		}
	}
	if s.pushesMeter {
		s.readMeter()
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
				s.fate = pick(s.random, rejected, rejected, lost, lost, answerLost, answerLost, obeyedLate, obeyedLate, notStored)
				s.note([...]string{rejected: "rejections", lost: "lost calls", answerLost: "lost answers", obeyedLate: "late calls", notStored: "refusals that remove"}[s.fate])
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
	if st.proxy != nil {
		st.proxy.reportBadly()
		return
	}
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
		mayGiveUp := isStart && st.Config().Version == ocpp.V16 && st.Config().Outlets == 1 && hasSoundMeter(st)
		// Something of each transaction has to arrive. The register alone cannot tell one from the charger's own use.
		if mayGiveUp && s.chance(0.04) || isStop && hasSoundMeter(st) && s.chance(0.04) && !s.isUntold[st] {
			s.note("discarded messages")
			s.transactions, s.isUntold[st] = math.MinInt32, isStart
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
				s.acknowledged[st], s.isUntold[st] = append(s.acknowledged[st], event), false
			}
		}
	}
}

func (s *storm) handle(st *station, event ocpp.Event) (ocpp.Reply, bool) {
	reply, err := s.c.Handle(s.ctx, st.link, event)
	if meter, isMeter := event.(ocpp.Meter); isMeter && err == nil {
		if key := (outletKey{st, meter.Outlet}); meter.Readings[0].At.After(s.lastReadings[key].At) {
			s.lastReadings[key] = meter.Readings[0]
		}
	}
	if err != nil {
		// The link is not silent, although its queue stands still.
		st.heardAt = s.now
	}
	return reply, err == nil
}

// playSeeds runs the seeds on all cores, and counts what happened in them.
func playSeeds(t *testing.T) map[string]int {
	const batch = 50
	var mutex sync.Mutex
	total := map[string]int{}
	t.Run("seeds", func(t *testing.T) {
		for first, end := *firstSeed, *firstSeed+*faultRuns; first < end; first += batch {
			t.Run(fmt.Sprint(first), func(t *testing.T) {
				t.Parallel()
				tally := map[string]int{}
				for seed := first; seed < min(first+batch, end); seed++ {
					if err := newStorm(t, seed, intact, tally).play(); err != nil {
						t.Errorf("seed %d: %v", seed, err)
					}
				}
				mutex.Lock()
				defer mutex.Unlock()
				for what, count := range tally {
					total[what] += count
				}
			})
		}
	})
	return total
}

func TestFaultSimulation(t *testing.T) {
	tally := playSeeds(t)
	t.Log(tally)
	if *firstSeed != 0 || *faultRuns < 1000 {
		// Another range may, by chance, draw too few of something.
		return
	}
	for _, fault := range []string{
		"rejections", "lost calls", "lost answers", "late calls", "late answers", "disconnections", "charger reboots", "repeats",
		"replays", "statuses out of order", "meter losses", "controller crashes", "full disks", "watt-hours", "refusals that remove",
		"links that hang", "vehicles that need 8 A", "feeder rounds",
	} {
		if tally[fault] < *faultRuns/2 {
			t.Errorf("only %d %s in %d runs", tally[fault], fault, *faultRuns)
		}
	}
	for _, fault := range []string{"back end outages", "slow back ends", "hostile profiles", "billing messages", "caps that held"} {
		if tally[fault] < *faultRuns/50 {
			t.Errorf("only %d %s in %d runs", tally[fault], fault, *faultRuns)
		}
	}
	for _, quirk := range quirks {
		if tally[quirk.name] < *faultRuns/50 {
			t.Errorf("only %d chargers had the quirk %q", tally[quirk.name], quirk.name)
		}
	}
}

func TestSeedsThatFoundAFault(t *testing.T) {
	for seed, fault := range map[int]string{
		1374:  "a charger in free mode draws a little more than its default",
		1780:  "a vehicle that stops at a cut makes the building look quiet",
		3497:  "a start waits behind a message that the full disk turned away",
		4139:  "a charger that is out of writes is not cut after a restart",
		4539:  "a DC charger withholds a limit below its lowest",
		4842:  "a cut that also lengthens a loan is sent without being stored",
		5459:  "a first register of 0 is repaired, but stored as it was",
		6123:  "a transaction begins while a refusal has removed the default",
		6325:  "a rise in the building's load is put down to a charger whose link hangs",
		7155:  "a limit that expires is taken to fall to a share that was never sent",
		8111:  "the default that follows a refused one is higher than one that is still there",
		8938:  "a start is queued behind a link that hung",
		9086:  "every strategy has failed, and the default gives nothing",
		9543:  "a stop under a shared id belongs to a session that its status has ended",
		9988:  "a stop with a register of 0 ends the neighbour's session",
		11124: "the one strategy that works is given up during an outage",
		11877: "a charger whose clock is ahead ignores its back end's cap",
		16386: "a repeated stop opens a second session where the first register was 0",
		17352: "a rise in the building's load hides behind what the chargers might draw",
		17676: "a cut whose answer is lost makes the building look quiet",
		18633: "a new strategy with the same default sends that to connector 0",
		19385: "a long loan and a free mode's default take the same room from each other for ever",
		21824: "the minimum of a paused charger that cannot pause is planned for another",
		24330: "queued readings pass for new ones by a clock that is ahead",
		28762: "a queue that is replayed at its own pace passes for a slow clock",
		29674: "a reading from before a restart is held against a later limit",
		30121: "a charger that is out of writes stays counted at full power",
		31294: "the statuses that were asked for after a restart never come",
		32454: "a limit without steps is put at the edge of its band, and back, for ever",
		34777: "the power before a restart's first reading is guessed for the whole session",
		43677: "a session of no length is stopped under another id",
		44794: "a vehicle waits for room that is reserved",
		47590: "a raise of a default goes unanswered, and is never taken back",
		48212: "two lost answers move the default to connector 0, which is ignored",
		54253: "a vehicle stops just before its link hangs, and the building looks quiet for minutes",
		58665: "a repeated reading under a shared id is taken for the other connector's",
		62846: "a queued reading from under another strategy is taken as proof of this one",
		63796: "a vehicle stops in the instant of its last reading",
		68868: "a default is raised into room that the others have yet to give up",
		71679: "a free mode's excess stays reserved after its vehicle is full",
		81990: "two repeated readings pass for a slow clock",
		84458: "a charger that is out of writes is planned below what its default may allow",
		90301: "the last session's stop is repeated under a shared id",
	} {
		if err := newStorm(t, seed, intact, map[string]int{}).play(); err != nil {
			t.Errorf("seed %d, where %s: %v", seed, fault, err)
		}
	}
}

func TestFaultSimulationNoticesABrokenRule(t *testing.T) {
	for name, sabotage := range map[string]sabotage{
		"a raise does not wait for the cut":             raisesBeforeConfirmed,
		"a silent charger is taken to obey":             believesSilence,
		"a restart forgets what was granted":            forgetsOnRestart,
		"a new transaction starts at its share":         defaultsStartAtShare,
		"loans outlive the controller for ever":         loansNeverEnd,
		"a low limit ends before the loans of its room": waitsEndEarly,
		"a link that hangs goes unnoticed":              deadLinksGoUnnoticed,
	} {
		t.Run(name, func(t *testing.T) {
			for seed := range 1000 {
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
