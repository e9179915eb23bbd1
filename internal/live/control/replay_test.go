package control

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/input"
	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/live/virtual"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
	"github.com/evenwatt/evenwatt/internal/study/sim"
	"github.com/evenwatt/evenwatt/internal/testkit/sharedtest"
)

// realMonth is a month of real sessions, on a site with default settings.
type realMonth struct {
	sessions string
	// site is a file. Without one, the sessions' chargers are dealt over the three pairs of lines of a 208 V supply.
	site    string
	maxAmps float64
	// isRestless adds a metered building, and as much to the connection as the building takes on average.
	isRestless bool
	// firstDays cuts the month short, unless it is 0.
	firstDays int
}

var (
	caltechMonth = realMonth{sessions: "caltech-2019-03.csv", site: "caltech-30kw.yaml"}
	jplMonth     = realMonth{sessions: "jpl-2019-06.csv", maxAmps: 400}
)

// The restless building takes meanBuildingAmps a line. It wanders by 2 A within a minute, and a load of 4 A goes on
// or off every five minutes on average.
const meanBuildingAmps, highestBuildingAmps = 30, 34

// replayed is what a month through the live core came to.
type replayed struct {
	writesPerChargerDay, mostWritesPerChargerDay float64
	// shareOfSimulated is the energy delivered, over what simulate gives for the same site.
	shareOfSimulated float64
}

func (m realMonth) load(t testing.TB) *input.Inputs {
	files := input.Files{Sessions: sharedtest.Path(t, "bench/"+m.sessions), Tariff: sharedtest.Path(t, "bench/sce-tou-ev-4.yaml")}
	if m.site != "" {
		files.Site = sharedtest.Path(t, "bench/"+m.site)
	}
	in, err := input.Load(files, input.Options{})
	if err != nil {
		t.Fatal(err)
	}
	if m.site == "" {
		in.Site = smallSite(m.maxAmps)
		in.Site.LineVoltage, in.Site.Zone = 208, in.Tariff.Zone
		for _, s := range in.Sessions {
			if !slices.ContainsFunc(in.Site.Chargers, func(c model.Charger) bool { return c.ID == s.Charger }) {
				charger := smallSite(0, []string{"L1-L2", "L2-L3", "L3-L1"}[len(in.Site.Chargers)%3]).Chargers[0]
				charger.ID = s.Charger
				in.Site.Chargers = append(in.Site.Chargers, charger)
			}
		}
	}
	slices.SortStableFunc(in.Sessions, func(a, b model.Session) int { return a.Arrival.Compare(b.Arrival) })
	if m.firstDays > 0 {
		end := in.Sessions[0].Arrival.AddDate(0, 0, m.firstDays)
		in.Sessions = slices.DeleteFunc(in.Sessions, func(s model.Session) bool { return s.Departure.After(end) })
	}
	return in
}

func (m realMonth) replay(t testing.TB) replayed {
	in := m.load(t)
	from, to := model.Span(in.Sessions)
	simulated, kwPerAmp := *in.Site, in.Site.BalancedKWPerAmp()
	if m.isRestless {
		in.Site.Circuits[0].MaxAmps += meanBuildingAmps
		in.Site.Live.Meter = &model.Meter{WorstCaseKW: new(highestBuildingAmps * kwPerAmp)}
		simulated.BuildingKW = model.Series{{Start: from.AddDate(0, 0, -9), End: to.AddDate(0, 0, 9), Value: meanBuildingAmps * kwPerAmp}}
	}
	network, err := grid.New(&simulated, model.Unlimited())
	if err != nil {
		t.Fatal(err)
	}
	promise, err := sim.Run(t.Context(), &sim.Scenario{
		Network: network, Tariff: in.Tariff, Sessions: in.Sessions, Slot: core.DefaultSlot, Wear: in.Tariff.DefaultWear(), SkipSchedule: true,
	}, policy.Smart)
	if err != nil {
		t.Fatal(err)
	}

	w := newWorld(t, in.Site, &memoryRecords{})
	w.now, w.config.Tariff, w.pushesMeter = from.Add(-time.Hour).UTC(), in.Tariff, m.isRestless
	byID := map[string]*station{}
	for _, s := range w.stations {
		w.build(s, func(*virtual.Config) {})
		byID[s.spec.ID] = s
	}
	w.boot()
	w.connect(w.stations...)
	w.play(in.Sessions, byID, to)

	var r replayed
	days := to.Sub(from).Hours() / 24
	for _, s := range w.stations {
		r.writesPerChargerDay += float64(len(s.received)) / days / float64(len(w.stations))
		r.mostWritesPerChargerDay = max(r.mostWritesPerChargerDay, float64(len(s.received))/days)
		r.shareOfSimulated += s.RegisterWh(1) / 1000 / promise.DeliveredKWh
	}
	return r
}

// play has each driver plug in, state the truth and leave. It holds what the chargers offer against the ratings, with
// the building at its lowest.
func (w *world) play(sessions []model.Session, byID map[string]*station, until time.Time) {
	random, isLoadOn, leaves := rand.New(rand.NewPCG(1, 0)), false, map[*station]time.Time{}
	kwPerAmp := w.config.Site.BalancedKWPerAmp()
	for w.now.Before(until) {
		for _, s := range w.stations {
			if at, isThere := leaves[s]; isThere && !at.After(w.now) {
				s.Unplug(1)
				delete(leaves, s)
			}
		}
		for ; len(sessions) > 0 && !sessions[0].Arrival.After(w.now); sessions = sessions[1:] {
			session, s := &sessions[0], byID[sessions[0].Charger]
			s.Unplug(1)
			w.must(s.Plug(1, virtual.Vehicle{Tag: cmp.Or(session.Driver, session.ID), EnergyWh: session.EnergyKWh * 1000, MaxW: session.MaxKW * 1000}))
			w.settle()
			request := model.Request{Source: model.SourceDriver, Departure: session.Departure, EnergyKWh: session.EnergyKWh}
			w.must(w.c.Tell(core.SetRequest{Session: w.lastSessionID(), Request: request}))
			leaves[s] = session.Departure
		}
		stride, lowestKW := 30*time.Second, 0.0
		if w.pushesMeter {
			isLoadOn = isLoadOn != (random.IntN(30) == 0)
			amps := meanBuildingAmps - 2 + 2*math.Sin(random.Float64()*2*math.Pi)
			if isLoadOn {
				amps += 4
			}
			stride, w.buildingKW, lowestKW = 10*time.Second, amps*kwPerAmp, (meanBuildingAmps-4)*kwPerAmp
			w.pushMeter()
		}
		w.settle()
		w.must(w.overload((*station).Offered, lowestKW, model.Unlimited()))
		w.now = w.now.Add(stride)
		for _, s := range w.stations {
			s.Advance(w.now)
		}
	}
}

func TestARealWeekNeedsFewWritesAndKeepsItsEnergy(t *testing.T) {
	t.Parallel()
	week := caltechMonth
	week.firstDays = 7
	r := week.replay(t)
	t.Logf("%+v", r)
	wantBetween(t, "profiles a charger a day", r.writesPerChargerDay, 1, 25)
	wantBetween(t, "the share of the simulated energy", r.shareOfSimulated, 0.99, 1.02)
}

// BenchmarkRealMonth reports the same for whole months. Run it with -benchtime 1x.
func BenchmarkRealMonth(b *testing.B) {
	for name, month := range map[string]realMonth{"caltech": caltechMonth, "jpl": jplMonth} {
		for suffix, isRestless := range map[string]bool{"": false, "_restless": true} {
			b.Run(name+suffix, func(b *testing.B) {
				month.isRestless = isRestless
				var r replayed
				for b.Loop() {
					r = month.replay(b)
				}
				b.ReportMetric(r.writesPerChargerDay, "writes/charger/day")
				b.ReportMetric(r.mostWritesPerChargerDay, "most-writes/day")
				b.ReportMetric(100*r.shareOfSimulated, "%-of-simulated")
			})
		}
	}
}
