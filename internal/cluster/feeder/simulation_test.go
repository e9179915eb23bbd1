package feeder

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/cluster/secagg"
)

// The simulation runs the real lease and judge in one-second steps, with sites that draw all they are entitled to.

type profile struct {
	kw    float64
	until time.Time
}

// simulatedSite is a controller with one charger that stands for all.
type simulatedSite struct {
	lease
	name     string
	vehicles []Vehicle
	// profile is on the charger. From fallback on, it draws the site's share.
	profile  profile
	fallback time.Time
	// Each fault lasts until its time.
	frozen, chargerSilent, cutOff time.Time
	// inbox is a question on its way.
	inbox *verdict
}

func (s *simulatedSite) drawKW(now time.Time) float64 {
	switch {
	case now.Before(s.profile.until):
		return s.profile.kw
	case now.Before(s.fallback):
		return 0
	}
	return s.shareKW
}

func (s *simulatedSite) state(now time.Time) *State {
	state := &State{EntitledKW: s.drawKW(now), MaxKW: math.Inf(1), Vehicles: s.vehicles}
	if s.fallback.Before(now.Add(Hold)) {
		state.EntitledKW = max(state.EntitledKW, s.shareKW)
	}
	return state
}

func (s *simulatedSite) control(now time.Time) {
	if now.After(s.frozen) && now.After(s.chargerSilent) {
		s.profile, s.fallback = profile{s.capKW(now), now.Add(Linger)}, now.Add(Hold+5*time.Second)
	}
}

// answer does what role.Answer does.
func (s *simulatedSite) answer(v *verdict, now time.Time) []float64 {
	targetKW, free := s.promise(v, now)
	if !free {
		return (&report{bound: 1}).vector()
	}
	return s.report(s.state(now), targetKW, v.LimitKW).vector()
}

type simulation struct {
	random  *rand.Rand
	now     time.Time
	limitKW float64
	sites   []*simulatedSite

	cohort  []*simulatedSite
	sums    []float64
	owed    int
	timeout time.Time
	// paused stops the coordinator, and its time-out with it.
	paused time.Time
}

func newSimulation(seed uint64, limitKW float64, sharesKW ...float64) *simulation {
	s := &simulation{random: rand.New(rand.NewPCG(seed, 0)), now: time.Unix(1e9, 0), limitKW: limitKW}
	for i, kw := range sharesKW {
		s.sites = append(s.sites, &simulatedSite{name: fmt.Sprint(i), lease: lease{shareKW: kw}})
	}
	return s
}

func (s *simulation) reachable(site *simulatedSite) bool {
	return s.now.After(site.frozen) && s.now.After(site.cutOff)
}

func (s *simulation) ask(v verdict) {
	s.sums, s.owed, s.timeout = make([]float64, reportLength), len(s.cohort), s.now.Add(10*time.Second)
	for _, site := range s.cohort {
		site.inbox = &v
	}
}

// enrol also stands for a restart of the coordinator. Sites left out keep the question that they have not yet read.
func (s *simulation) enrol() {
	s.cohort = slices.DeleteFunc(slices.Clone(s.sites), func(site *simulatedSite) bool { return !s.reachable(site) })
	names := ""
	for _, site := range s.cohort {
		names += site.name
	}
	for _, site := range s.cohort {
		site.begin(names, s.now)
	}
	s.ask(verdict{LimitKW: s.limitKW})
}

func (s *simulation) step() {
	s.now = s.now.Add(time.Second)
	for _, site := range s.sites {
		if site.inbox != nil && s.reachable(site) {
			answer := site.answer(site.inbox, s.now)
			if site.inbox = nil; slices.Contains(s.cohort, site) {
				for i, value := range answer {
					s.sums[i] += math.RoundToEven(value/secagg.Resolution) * secagg.Resolution
				}
				s.owed--
			}
		}
		site.control(s.now)
	}
	outsider := slices.ContainsFunc(s.sites, func(site *simulatedSite) bool { return s.reachable(site) && !slices.Contains(s.cohort, site) })
	switch {
	case s.now.Before(s.paused):
		s.timeout = s.timeout.Add(time.Second)
	case outsider || s.now.After(s.timeout):
		s.enrol()
	case s.owed == 0 && len(s.cohort) >= 2:
		total := reportOf(s.sums)
		s.ask(judge(&total, len(s.cohort), len(s.cohort) == len(s.sites), s.limitKW))
	}
}

func (s *simulation) mishap() {
	site := s.sites[s.random.IntN(len(s.sites))]
	// Most faults last about as long as one of the protocol's own times.
	lengths := []time.Duration{0, term, Linger, Hold, 2 * Hold}
	until := s.now.Add(lengths[s.random.IntN(len(lengths))] + time.Duration(s.random.IntN(31)-15)*time.Second)
	switch s.random.IntN(400) {
	case 0:
		site.frozen = until
	case 1:
		site.cutOff = until
	case 2:
		site.chargerSilent = until
	case 3:
		s.paused = until
	case 4:
		s.enrol()
	case 5:
		// A restart keeps only the pledge.
		restarted := lease{shareKW: site.shareKW}
		if s.now.Before(site.holdUntil) {
			restarted.kw, restarted.promisedTo, restarted.holdUntil = min(site.kw, site.shareKW), site.promisedTo, s.now.Add(Hold)
		}
		site.lease, site.inbox = restarted, nil
		s.cohort = slices.DeleteFunc(s.cohort, func(other *simulatedSite) bool { return other == site })
		s.owed = math.MaxInt
	case 6, 7, 8, 9, 10, 11, 12, 13:
		site.vehicles = urgent(s.random.IntN(2) * s.random.IntN(12))
	}
}

func urgent(count int) []Vehicle {
	return slices.Repeat([]Vehicle{{EnergyKWh: 40, MinKW: 4.14, MaxKW: 11, Stay: time.Hour}}, count)
}

func (s *simulation) drawsKW() (draws []float64, totalKW float64) {
	for _, site := range s.sites {
		draws, totalKW = append(draws, site.drawKW(s.now)), totalKW+site.drawKW(s.now)
	}
	return draws, totalKW
}

// run checks the limit at every step, and returns in how many of them a site was borrowing.
func (s *simulation) run(t *testing.T, span time.Duration, mishaps bool) (borrowing int) {
	t.Helper()
	for range span / time.Second {
		if mishaps {
			s.mishap()
		}
		s.step()
		if draws, totalKW := s.drawsKW(); totalKW > s.limitKW {
			t.Fatalf("at %v the sites draw %v, over %v kW", s.now.Sub(time.Unix(1e9, 0)), draws, s.limitKW)
		}
		if slices.ContainsFunc(s.sites, func(site *simulatedSite) bool { return site.drawKW(s.now) > site.shareKW }) {
			borrowing++
		}
	}
	return borrowing
}

func (s *simulation) want(t *testing.T, wantKW ...float64) {
	t.Helper()
	if draws, _ := s.drawsKW(); !slices.EqualFunc(draws, wantKW, func(a, b float64) bool { return math.Abs(a-b) < 0.02 }) {
		t.Fatalf("the sites may draw %v, want %v", draws, wantKW)
	}
}

func TestTheFeederHoldsThroughEveryFault(t *testing.T) {
	const runs, span = 300, 30 * time.Minute
	borrowing := 0
	for seed := range uint64(runs) {
		sharesKW := []float64{20, 30, 10, 25, 0}[:3+seed%3]
		s := newSimulation(seed, 10*float64(seed%2)+[]float64{60, 85, 85}[seed%3], sharesKW...)
		borrowing += s.run(t, span, true)

		// Whatever has happened, lending resumes.
		for i, site := range s.sites {
			site.vehicles = urgent(20 * max(1-i, 0))
		}
		s.run(t, 4*Hold, false)
		if draws, _ := s.drawsKW(); draws[0] < s.limitKW-0.02 {
			t.Fatalf("seed %d: in the end the sites may draw %v of %v kW", seed, draws, s.limitKW)
		}
	}
	if share := float64(borrowing) / (runs * span).Seconds(); share < 0.3 {
		t.Errorf("sites were borrowing only %.0f%% of the time, so little was tested", 100*share)
	}
}

func TestLendingAndFallingBack(t *testing.T) {
	s := newSimulation(0, 60, 20, 20, 20)
	s.run(t, 10*time.Second, false)
	s.want(t, 20, 20, 20)

	s.sites[0].vehicles = urgent(4)
	s.run(t, 5*time.Second, false)
	s.want(t, 44, 8, 8)

	// A lender gets its whole share back within seconds.
	s.sites[0].vehicles, s.sites[1].vehicles = urgent(40), urgent(2)
	s.run(t, 5*time.Second, false)
	s.want(t, 39.05, 20.95, 0)

	// The borrower falls back first, and the lenders only when its profiles must have expired.
	s.paused = s.now.Add(time.Hour)
	s.run(t, term+time.Second, false)
	s.want(t, 20, 20, 0)
	s.run(t, Hold-term, false)
	s.want(t, 20, 20, 20)
}

func TestTheRestShareWhileASiteIsAway(t *testing.T) {
	s := newSimulation(0, 70, 20, 20, 20)
	s.sites[0].vehicles = urgent(10)
	s.run(t, 10*time.Second, false)
	s.want(t, 70, 0, 0)
	s.sites[2].cutOff = s.now.Add(time.Hour)
	s.run(t, Hold+20*time.Second, false)
	s.want(t, 40, 0, 20)
}

func TestUrgentVehiclesComeFirstButNobodyLosesWhatItNeeds(t *testing.T) {
	s := newSimulation(0, 60, 20, 20, 20)
	relaxed := Vehicle{EnergyKWh: 50, MinKW: 4.14, MaxKW: 11, Stay: 10 * time.Hour}
	s.sites[0].vehicles, s.sites[1].vehicles = urgent(10), []Vehicle{relaxed, relaxed}
	s.sites[2].vehicles = []Vehicle{{EnergyKWh: 1, MinKW: 4.14, MaxKW: 11, Stay: 10 * time.Hour}}
	s.run(t, 10*time.Second, false)
	s.want(t, 45.86, 10, 4.14)
	if kw := s.sites[2].capKW(s.now); kw < 4.14 {
		t.Errorf("%v kW is too little for a charger to start", kw)
	}
}

func TestDemandKeepsToTheSitesOwnLimitAndItsBuilding(t *testing.T) {
	d := demandOf(&State{FloorKW: 7, MaxKW: 25, Vehicles: append(urgent(5), Vehicle{})}, 20, 100)
	if floorKW, allKW := d.served(1), d.served(float64(tierCount)); floorKW != 7 || allKW != 25 {
		t.Errorf("asks for %v kW first and %v in all: %v", floorKW, allKW, d)
	}
}

func TestNonsenseGetsNoGrant(t *testing.T) {
	for _, total := range []report{{shareKW: 60, heldKW: -5}, {shareKW: 60, heldKW: 60.001}, {shareKW: 60, bound: 1}} {
		if v := judge(&total, 3, true, 60); v.Grant != nil {
			t.Errorf("%+v gets a grant of %v", total, *v.Grant)
		}
	}
}
