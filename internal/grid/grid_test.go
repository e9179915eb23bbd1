package grid

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

func amps(limit float64) model.Rating { return model.Rating{MaxAmps: limit, MaxKW: model.Unlimited()} }

// siteOf has one circuit, and a charger named after each wiring.
func siteOf(t *testing.T, maxAmps float64, wirings ...string) *model.Site {
	site := &model.Site{LineVoltage: 400, Circuits: []model.Circuit{{ID: "main", Rating: amps(maxAmps)}}}
	for _, text := range wirings {
		wiring, err := model.ParseWiring(text)
		if err != nil {
			t.Fatal(err)
		}
		site.Chargers = append(site.Chargers, model.Charger{ID: text, Wiring: wiring, MinAmps: 6, MaxAmps: 32, StepAmps: 1, MaxKW: 50})
	}
	return site
}

func compile(t *testing.T, site *model.Site) (*Network, func(charger string, phases int) *Outlet) {
	network, err := New(site, model.Unlimited())
	if err != nil {
		t.Fatal(err)
	}
	return network, func(charger string, phases int) *Outlet {
		outlet, err := network.Outlet(charger, phases)
		if err != nil {
			t.Fatal(err)
		}
		return &outlet
	}
}

func TestLineCurrents(t *testing.T) {
	network, outlet := compile(t, siteOf(t, 100, "L1-L2", "L2-L3", "L2,L3,L1", "L3"))
	type draw struct {
		outlet *Outlet
		amps   float64
	}
	for name, c := range map[string]struct {
		draws []draw
		want  [3]float64
	}{
		"two pairs share a line":       {[]draw{{outlet("L1-L2", 0), 30}, {outlet("L2-L3", 0), 20}}, [3]float64{30, math.Sqrt(900 + 400 + 600), 20}},
		"one phase of a rotated three": {[]draw{{outlet("L2,L3,L1", 1), 16}}, [3]float64{0, 16, 0}},
		"loads to neutral add":         {[]draw{{outlet("L2,L3,L1", 0), 16}, {outlet("L3", 3), 10}}, [3]float64{16, 16, 26}},
	} {
		ledger := network.NewLedger()
		ledger.Reset(&Conditions{})
		for _, d := range c.draws {
			ledger.Add(d.outlet, d.amps*d.outlet.KWPerAmp)
		}
		for line, usage := range ledger.Usages()[2:] {
			if math.Abs(usage.Load-c.want[line]) > 1e-9 {
				t.Errorf("%s: %s carries %v A, want %v", name, usage.Limit, usage.Load, c.want[line])
			}
		}
	}
}

// Whatever fills the linear rows must fit the exact ledger, and fill it to within the facets' loss.
func TestRowsLieJustInsideTheLedger(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	all := []string{"L1-L2", "L2-L3", "L3-L1", "L1", "L2", "L2,L3,L1", "dc"}
	for range 500 {
		r.Shuffle(len(all), func(a, b int) { all[a], all[b] = all[b], all[a] })
		wirings := all[:1+r.IntN(4)]
		network, outlet := compile(t, siteOf(t, 63, wirings...))
		conditions := &Conditions{BaseKW: float64(r.IntN(3)) * 10}
		bounds, used, kw := make([]float64, len(network.Rows())), make([]float64, len(network.Rows())), make([]float64, len(wirings))
		network.Bounds(conditions, bounds)
		for i, wiring := range wirings {
			kw[i] = r.Float64()
			for _, term := range network.Routes()[outlet(wiring, 0).Route] {
				used[term.Row] += term.PerKW * kw[i]
			}
		}
		scale := math.Inf(1)
		for k := range bounds {
			scale = min(scale, bounds[k]/used[k])
		}
		ledger := network.NewLedger()
		ledger.Reset(conditions)
		for i, wiring := range wirings {
			ledger.Add(outlet(wiring, 0), kw[i]*scale)
		}
		highest := 0.0
		for _, usage := range ledger.Usages()[2:] {
			highest = max(highest, usage.Load)
		}
		if usage, over := ledger.Overload(); over || highest < 0.99*63 {
			t.Fatalf("%v at %v kW: the busiest line has %v A (%+v)", wirings, kw, highest, usage)
		}
	}
}

func TestHeadroomEndsExactlyAtTheLimit(t *testing.T) {
	network, outlet := compile(t, siteOf(t, 40, "L1-L2", "L2-L3"))
	ledger := network.NewLedger()
	ledger.Reset(&Conditions{Reserved: []Draw{{Outlet: *outlet("L1-L2", 0), KW: 10}}})
	kw, limit := ledger.HeadroomKW(outlet("L2-L3", 0))
	ledger.Add(outlet("L2-L3", 0), kw)
	if _, over := ledger.Overload(); over || limit.String() != "main, line 2" {
		t.Errorf("%v kW of headroom, held by %s, overloads: %v", kw, limit, over)
	}
	ledger.Add(outlet("L2-L3", 0), 0.001)
	if _, over := ledger.Overload(); !over {
		t.Error("a watt more fits too")
	}
}

func TestASlotTakesTheLowestRatingWithinIt(t *testing.T) {
	site := siteOf(t, 63, "L1")
	site.Circuits[0].Timed = []model.TimedRating{{When: model.Period{FromMinute: 17*60 + 10, ToMinute: 20 * 60}, Rating: amps(0)}}
	network, _ := compile(t, site)
	bounds := make([]float64, len(network.Rows()))
	for hour, want := range map[int]float64{16: 63, 17: 0, 20: 63} {
		from := time.Date(2025, 1, 1, hour, 0, 0, 0, time.UTC)
		network.Bounds(&Conditions{From: from, To: from.Add(time.Hour)}, bounds)
		if bounds[2] != want {
			t.Errorf("from %d:00 the bound is %v A, want %v", hour, bounds[2], want)
		}
	}
}

func TestSettingsSnapDownToSteps(t *testing.T) {
	_, outlet := compile(t, siteOf(t, 63, "L1"))
	o := outlet("L1", 0)
	for wish, want := range map[float64]float64{5.99: 0, 6: 6, 16: 16, 16.9: 16, 99: 32} {
		if got := o.FloorKW(wish*o.KWPerAmp) / o.KWPerAmp; math.Abs(got-want) > 1e-9 {
			t.Errorf("%v A becomes %v, want %v", wish, got, want)
		}
	}
}

func TestSessionsWithoutAChargerTakeFreeOnes(t *testing.T) {
	network, outlet := compile(t, siteOf(t, 63, "L1", "L2"))
	stay := func(charger string, from, to int64) model.Session {
		return model.Session{ID: fmt.Sprint(from), Charger: charger, Arrival: time.Unix(from, 0), Departure: time.Unix(to, 0)}
	}
	outlets, err := network.Outlets([]model.Session{stay("", 30, 40), stay("L1", 10, 90), stay("", 20, 25)})
	if err != nil {
		t.Fatal(err)
	}
	for i, want := range []string{"L2", "L1", "L2"} {
		if outlets[i] != *outlet(want, 0) {
			t.Errorf("session %d is not at %s", i, want)
		}
	}
	if _, err := network.Outlets([]model.Session{stay("L9", 1, 2)}); err == nil || !strings.Contains(err.Error(), `"L9"`) {
		t.Errorf("an unknown charger gives %v", err)
	}
}

func TestUnsoundSitesAreRefused(t *testing.T) {
	for want, spoil := range map[string]func(*model.Site){
		"cycle":           func(s *model.Site) { s.Circuits[0].Parent = "main" },
		"unknown parent":  func(s *model.Site) { s.Circuits[0].Parent = "other" },
		"used twice":      func(s *model.Site) { s.Chargers = append(s.Chargers, s.Chargers[0]) },
		"unknown circuit": func(s *model.Site) { s.Chargers[0].Circuit = "other" },
		"line voltage":    func(s *model.Site) { s.LineVoltage = 0 },
	} {
		site := siteOf(t, 63, "L1")
		spoil(site)
		if _, err := New(site, 10); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
