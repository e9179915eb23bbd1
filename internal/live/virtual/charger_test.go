package virtual

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/model"
)

var noon = time.Date(2026, 3, 2, 12, 0, 0, 0, time.UTC)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// drain acknowledges every event, numbering a 1.6 transaction after its outlet.
func drain(c *Charger) (events []ocpp.Event) {
	for event, ok := c.Next(); ok; event, ok = c.Next() {
		start, _ := event.(ocpp.Start)
		c.Ack(ocpp.Reply{Transaction: start.Outlet})
		events = append(events, event)
	}
	return events
}

func busy(t *testing.T, config Config) *Charger {
	t.Helper()
	c := New(config, noon)
	for n := 1; n <= c.Config().Outlets; n++ {
		must(t, c.Plug(n, Vehicle{Tag: "card", EnergyWh: 1e9}))
	}
	drain(c)
	return c
}

// profile holds each limit for an hour from noon, and the last for ever.
func profile(id, outlet int, purpose ocpp.Purpose, level int, amps ...float64) ocpp.Profile {
	p := ocpp.Profile{ID: id, Outlet: outlet, Purpose: purpose, StackLevel: level, Start: noon, Unit: ocpp.Amps}
	if purpose == ocpp.TxProfile {
		p.Transaction = "1"
	}
	for i, limit := range amps {
		p.Periods = append(p.Periods, ocpp.Period{Offset: time.Duration(i) * time.Hour, Limit: limit})
	}
	return p
}

func with(p ocpp.Profile, change func(*ocpp.Profile)) ocpp.Profile {
	change(&p)
	return p
}

func TestLimitInForce(t *testing.T) {
	anHour := func(p *ocpp.Profile) { p.Duration = time.Hour }
	for name, test := range map[string]struct {
		profiles []ocpp.Profile
		// hourly is the current offered on outlet 1 at each half hour past noon.
		hourly []float64
	}{
		"none is unlimited":            {nil, []float64{32}},
		"the last period never ends":   {[]ocpp.Profile{profile(1, 0, ocpp.TxDefault, 0, 0, 10)}, []float64{0, 10, 10}},
		"below the minimum is nothing": {[]ocpp.Profile{profile(1, 0, ocpp.TxDefault, 0, 5.9, 6)}, []float64{0, 6}},
		"another outlet's is not ours": {[]ocpp.Profile{profile(1, 2, ocpp.TxDefault, 0, 10)}, []float64{32}},
		"a plan overrides upwards, then lapses": {
			[]ocpp.Profile{profile(1, 0, ocpp.TxDefault, 5, 8), with(profile(2, 1, ocpp.TxProfile, 0, 20), anHour)}, []float64{20, 8}},
		"the highest level wins, not the lowest limit": {
			[]ocpp.Profile{with(profile(1, 0, ocpp.TxDefault, 2, 20), anHour), profile(2, 0, ocpp.TxDefault, 1, 8)}, []float64{20, 8}},
		"an outlet's default comes before the station's": {
			[]ocpp.Profile{profile(1, 0, ocpp.TxDefault, 0, 8), profile(2, 1, ocpp.TxDefault, 0, 20)}, []float64{20}},
		"the cap bounds the sum": {
			[]ocpp.Profile{profile(1, 0, ocpp.StationMax, 0, 20, 60), profile(2, 1, ocpp.TxProfile, 0, 16)}, []float64{10, 16}},
		"lapsed with none left is unlimited": {
			[]ocpp.Profile{with(profile(1, 0, ocpp.TxDefault, 0, 8), func(p *ocpp.Profile) { p.ValidTo = noon.Add(time.Hour) })}, []float64{8, 32}},
		"a replacement dated ahead leaves a gap": {
			[]ocpp.Profile{profile(1, 0, ocpp.TxDefault, 0, 8), with(profile(1, 0, ocpp.TxDefault, 0, 6), func(p *ocpp.Profile) { p.Start = noon.Add(time.Hour) })},
			[]float64{32, 6}},
		"daily begins again": {
			[]ocpp.Profile{with(profile(1, 0, ocpp.TxDefault, 0, 7, 9), func(p *ocpp.Profile) { p.Kind, p.Start = ocpp.Daily, noon.Add(-47*time.Hour) })},
			[]float64{9, 7, 9}},
		"relative counts from the transaction": {
			[]ocpp.Profile{with(profile(1, 1, ocpp.TxProfile, 0, 7, 9), func(p *ocpp.Profile) { p.Kind, p.Start = ocpp.Relative, time.Time{} })},
			[]float64{7, 9}},
		"watts are spread over three phases unless told": {
			[]ocpp.Profile{with(profile(1, 0, ocpp.TxDefault, 0, 3680, 3680), func(p *ocpp.Profile) { p.Unit, p.Periods[1].Phases = ocpp.Watts, 1 })},
			[]float64{0, 16}},
	} {
		t.Run(name, func(t *testing.T) {
			c := busy(t, Config{Outlets: 2})
			for _, p := range test.profiles {
				must(t, c.SetProfile(p))
			}
			for hour, want := range test.hourly {
				c.Advance(noon.Add(time.Duration(hour)*time.Hour + 30*time.Minute))
				if got := c.Offered(1).Amps; got != want {
					t.Errorf("hour %d: offered %g A, want %g", hour, got, want)
				}
			}
		})
	}
}

func TestAnotherIDAtTheSameLevel(t *testing.T) {
	for version, want := range map[ocpp.Version]float64{ocpp.V16: 20, ocpp.V201: 8} {
		c := busy(t, Config{Version: version})
		must(t, c.SetProfile(profile(1, 0, ocpp.TxDefault, 0, 8)))
		err := c.SetProfile(profile(2, 0, ocpp.TxDefault, 0, 20))
		if got := c.Offered(1).Amps; got != want || errors.Is(err, ocpp.ErrRejected) != (version == ocpp.V201) {
			t.Errorf("%s: offered %g A after %v, want %g", version, got, err, want)
		}
	}
}

func TestRefusedProfiles(t *testing.T) {
	c := busy(t, Config{Capabilities: ocpp.Capabilities{Amps: true, MaxPeriods: 2, MaxProfiles: 1}})
	must(t, c.SetProfile(profile(1, 0, ocpp.TxDefault, 0, 8)))
	for name, p := range map[string]ocpp.Profile{
		"unit":        with(profile(1, 0, ocpp.TxDefault, 0, 9), func(p *ocpp.Profile) { p.Unit = ocpp.Watts }),
		"periods":     profile(1, 0, ocpp.TxDefault, 0, 9, 9, 9),
		"level":       profile(1, 0, ocpp.TxDefault, 1, 9),
		"outlet":      profile(1, 2, ocpp.TxDefault, 0, 9),
		"cap":         profile(1, 1, ocpp.StationMax, 0, 9),
		"full":        profile(2, 1, ocpp.TxProfile, 0, 9),
		"transaction": with(profile(1, 1, ocpp.TxProfile, 0, 9), func(p *ocpp.Profile) { p.Transaction = "7" }),
	} {
		if err := c.SetProfile(p); !errors.Is(err, ocpp.ErrRejected) || c.Offered(1).Amps != 8 {
			t.Errorf("%s: got %v and %g A, want a refusal and 8 A", name, err, c.Offered(1).Amps)
		}
	}
}

func TestPlanEndsWithItsTransactionAndDefaultSurvivesReboot(t *testing.T) {
	c := busy(t, Config{})
	must(t, c.SetProfile(profile(1, 0, ocpp.TxDefault, 0, 8)))
	must(t, c.SetProfile(profile(2, 1, ocpp.TxProfile, 0, 20)))
	c.Reboot()
	must(t, c.RemoteStart(1, "card"))
	if got := c.Drawn(1).Amps; got != 8 {
		t.Errorf("drew %g A, want the default's 8", got)
	}
}

func TestVehicleTakesOnlyWhatItCan(t *testing.T) {
	c := New(Config{}, noon)
	must(t, c.Plug(1, Vehicle{Tag: "card", EnergyWh: 5000, MaxW: 3680, Phases: 1}))
	if got := c.Drawn(1); got != (Flow{16, 1, 3680}) {
		t.Errorf("drew %+v", got)
	}
	c.Advance(noon.Add(5 * time.Hour))
	if got := c.RegisterWh(1); math.Abs(got-5000) > 1e-6 || c.state(1) != ocpp.SuspendedByVehicle {
		t.Errorf("delivered %g Wh and is %s", got, c.state(1))
	}
}

func TestEnergyDoesNotDependOnTheStride(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	plan := with(profile(2, 1, ocpp.TxProfile, 0, 10, 0, 20), func(p *ocpp.Profile) { p.Duration = 150 * time.Minute })
	const wantWh = (10 + 20*0.5 + 6*1.5) * 690
	for range 50 {
		c := busy(t, Config{MeterInterval: 7 * time.Hour})
		must(t, c.SetProfile(profile(1, 0, ocpp.TxDefault, 0, 6)))
		must(t, c.SetProfile(plan))
		for now, end := noon, noon.Add(4*time.Hour); now.Before(end); c.Advance(now) {
			now = model.Earlier(end, now.Add(time.Duration(random.Int64N(int64(3*time.Hour)))))
		}
		if got := c.RegisterWh(1); math.Abs(got-wantWh) > 1e-6 {
			t.Fatalf("delivered %g Wh, want %g", got, wantWh)
		}
	}
}

func TestQueuedEventsGetTheirTransactionLate(t *testing.T) {
	for number, want := range map[int]string{42: "42", 0: "-1"} {
		c := New(Config{}, noon)
		drain(c)
		must(t, c.Plug(1, Vehicle{Tag: "card", EnergyWh: 100}))
		c.Advance(noon.Add(time.Minute))
		c.Unplug(1)
		c.Ack(ocpp.Reply{})
		c.Ack(ocpp.Reply{Transaction: number})
		events := drain(c)
		if got := events[len(events)-2].(ocpp.Stop); got.Transaction != want || got.EnergyWh != ocpp.Known(100) {
			t.Errorf("got %+v, want transaction %s with 100 Wh", got, want)
		}
	}
}
