package control

// The sites that the fault simulation draws.

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/live/virtual"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
)

// quirk is a way in which a charger is odd: in the site file, in itself, or both.
type quirk struct {
	name     string
	spec     func(*model.Charger)
	hardware virtual.Quirks
	skew     time.Duration
	// hasOldProfile gives it an earlier back end's default of 32 A, at a higher stack level.
	hasOldProfile bool
}

func pinned(strategy model.Strategy) func(*model.Charger) {
	return func(c *model.Charger) { c.Live.Profiles = strategy }
}

// small makes a charger that every site can feed at full power.
func small(c *model.Charger) {
	c.Wiring, _ = model.ParseWiring("L3")
	c.Circuit, c.Connectors, c.MaxAmps, c.MaxKW = "main", 1, 8, model.Unlimited()
}

var quirks = []quirk{
	{name: "lower profile wins", hardware: virtual.Quirks{LowerProfileWins: true}},
	{name: "only relative defaults", hardware: virtual.Quirks{OnlyRelativeDefaults: true}},
	{name: "no relative profiles", hardware: virtual.Quirks{NoRelativeProfiles: true}},
	{name: "no TxProfiles", hardware: virtual.Quirks{NoTxProfiles: true}},
	{name: "default fixed at start", hardware: virtual.Quirks{DefaultFixedAtStart: true}, spec: pinned(model.TxProfile)},
	{name: "counts from plug-in", hardware: virtual.Quirks{CountsFromPlugIn: true}},
	{name: "ignores station default", hardware: virtual.Quirks{IgnoresStationDefault: true}},
	{name: "old profile", hasOldProfile: true},
	{name: "clears only by purpose", hardware: virtual.Quirks{ClearsOnlyByPurpose: true}, hasOldProfile: true},
	{name: "overflowing id", hardware: virtual.Quirks{OverflowsID: true}},
	{name: "register drops to zero", hardware: virtual.Quirks{ZeroRegisterEvery: 7}},
	{name: "readings in kWh", hardware: virtual.Quirks{ReadingsInKWh: true}},
	{name: "registers only if asked", hardware: virtual.Quirks{RegistersOnlyIfAsked: true}},
	{name: "free vend", hardware: virtual.Quirks{FreeVend: true}, spec: small},
	{name: "clock ahead", skew: 2 * time.Hour},
	{name: "clock behind", skew: -time.Hour},
	{name: "cannot_pause", hardware: virtual.Quirks{CannotPause: true}, spec: func(c *model.Charger) { c.Live.CannotPause = true }},
	{name: "fails_open", hardware: virtual.Quirks{FailsOpen: true}, spec: func(c *model.Charger) { small(c); c.Live.FailsOpen = true }},
	{name: "relative_profiles", spec: func(c *model.Charger) { c.Live.RelativeProfiles = true }},
	{name: "max_writes_per_day", spec: func(c *model.Charger) { c.Live.MaxWritesPerDay = 10 }},
	{name: "default_only", spec: pinned(model.DefaultOnly)},
	{name: "station_max", spec: func(c *model.Charger) { c.Connectors, c.Live.Profiles = 1, model.StationMax }},
	{name: "fixed_share", spec: pinned(model.FixedShare)},
}

func hasSoundMeter(st *station) bool {
	q := st.Config().Quirks
	return !q.OverflowsID && q.ZeroRegisterEvery == 0 && !q.ReadingsInKWh && st.skew.Abs() < time.Minute
}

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
		acknowledged: map[*station][]ocpp.Event{}, lastReadings: map[outletKey]ocpp.Reading{}, tally: tally,
		pluggedAt: map[outletKey]time.Time{}, isUntold: map[*station]bool{},
	}
	s.label = fmt.Sprintf("seed %d: ", seed)
	// The uncontrolled policy wishes everyone full power, and leaves safety to the guard alone.
	if s.policy = pick(r, policy.LLF, policy.Equal, policy.Uncontrolled); seed%smartEvery == 0 {
		s.policy = policy.Smart
	}
	if s.config.Site.Live.Meter == nil && r.IntN(3) == 0 {
		s.joinFeeder()
	}
	// One site in four has only chargers that follow the specifications. The others have up to two that do not.
	drawn := r.Perm(len(quirks))[:pick(r, 0, 1, 2, 2)]
	for i, st := range s.stations {
		var odd quirk
		if i < len(drawn) && (i == 0 || !quirks[drawn[i]].hardware.FreeVend && !quirks[drawn[i]].hardware.FailsOpen) {
			odd = quirks[drawn[i]]
			s.note(odd.name)
		}
		s.equip(st, &odd)
	}
	s.drawProxy(seed)
	if sabotage == forgetsOnRestart {
		s.disk.forgets = core.ChargerKind
	}
	return s
}

func (s *storm) equip(st *station, odd *quirk) {
	r := s.random
	if odd.spec != nil {
		odd.spec(st.spec)
	}
	st.skew, st.answer = odd.skew+time.Duration(r.IntN(21)-10)*time.Second, s.tamper
	s.build(st, func(config *virtual.Config) {
		config.Version, config.Quirks, config.RegisterWh = pick(r, ocpp.V16, ocpp.V201), odd.hardware, firstRegisterWh
		config.Capabilities = ocpp.Capabilities{Amps: r.IntN(4) > 0, Watts: true, MaxPeriods: 24, MaxProfiles: 8, MaxStackLevel: 1}
		if odd.name == "" && r.IntN(6) == 0 {
			config.Capabilities.MaxPeriods = 1
		}
	})
	if odd.hasOldProfile {
		s.must(st.SetProfile(ocpp.Profile{
			ID: 77, Outlet: 1, Purpose: ocpp.TxDefault, StackLevel: 1, Start: monday.AddDate(-1, 0, 0), Unit: ocpp.Watts, Periods: []ocpp.Period{{Limit: 22080}},
		}))
	}
}

// A feeder's lease lasts leaseTime. The other two times are those of a real one.
const leaseTime, feederLinger, feederHold = 20 * time.Second, 2 * time.Minute, 150 * time.Second

func (s *storm) joinFeeder() {
	shareKW := pick(s.random, 12.0, 20)
	s.config.Feeder = &Feeder{ShareKW: shareKW, Linger: feederLinger, Hold: feederHold, CapKW: func() float64 {
		if s.now.Sub(s.promise.at) < leaseTime {
			return s.leaseKW
		}
		return shareKW
	}}
}

// commission connects the chargers over good links, for as long as their first profiles take. A wrong clock shows
// only in a session's readings, so a vehicle visits a charger that has one.
func (s *storm) commission() {
	s.boot()
	s.connect(s.stations...)
	s.settle()
	for _, st := range s.stations {
		if q := st.Config().Quirks; q.OnlyRelativeDefaults || q.NoRelativeProfiles {
			s.run(3 * time.Minute)
		}
		if st.skew.Abs() > time.Minute {
			s.must(st.Plug(1, virtual.Vehicle{Tag: "visitor"}))
			s.transactions++
			s.run(90 * time.Second)
			st.Unplug(1)
		}
	}
	s.visit()
	s.settle()
}
