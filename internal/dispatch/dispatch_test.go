package dispatch

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
)

const step = 5 * time.Minute

var conditions = grid.Conditions{From: time.Unix(0, 0), To: time.Unix(0, 0).Add(step)}

// bank returns requests at 6 to 32 A chargers that share one circuit, with the wirings in turn.
func bank(t testing.TB, circuitAmps float64, chargers int, wirings ...string) (*grid.Network, []Request) {
	t.Helper()
	site := &model.Site{LineVoltage: 400, Circuits: []model.Circuit{{ID: "main", Rating: model.Rating{MaxAmps: circuitAmps, MaxKW: model.Unlimited()}}}}
	for i := range chargers {
		wiring, err := model.ParseWiring(wirings[i%len(wirings)])
		if err != nil {
			t.Fatal(err)
		}
		site.Chargers = append(site.Chargers, model.Charger{ID: fmt.Sprint(i), Wiring: wiring, MinAmps: 6, MaxAmps: 32, StepAmps: 1, MaxKW: 22})
	}
	network, err := grid.New(site, model.Unlimited())
	if err != nil {
		t.Fatal(err)
	}
	requests := make([]Request, chargers)
	for i := range requests {
		outlet, err := network.Outlet(fmt.Sprint(i), 0)
		if err != nil {
			t.Fatal(err)
		}
		requests[i] = Request{Outlet: &outlet, UsableKW: outlet.MaxKW, Rank: float64(i)}
	}
	return network, requests
}

// play dispatches fixed requests for a while, and returns each one's mean current and starts.
func play(network *grid.Network, requests []Request, span time.Duration) (amps []float64, starts []int) {
	amps, starts = make([]float64, len(requests)), make([]int, len(requests))
	dispatcher, steps := New(network), int(span/step)
	for range steps {
		for i, grant := range dispatcher.Dispatch(&conditions, requests, model.Unlimited()) {
			r := &requests[i]
			if grant.KW > 0 && !r.Running {
				starts[i]++
			}
			amps[i] += grant.KW / r.Outlet.KWPerAmp / float64(steps)
			r.OwedKWh, r.Running, r.Started = r.Owed(grant.KW, step), grant.KW > 0, r.Started || grant.KW > 0
		}
	}
	return amps, starts
}

func TestGrantsAreAcceptedAndFitWhateverIsAsked(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 500 {
		network, requests := bank(t, 80*random.Float64(), 1+random.IntN(12), "L1", "L1-L2", "L2,L3,L1", "dc", "L3-L1", "L3")
		for i := range requests {
			r := &requests[i]
			r.ShareKW, r.UpToKW, r.UsableKW = 30*random.Float64(), 30*random.Float64(), 30*random.Float64()
			r.OwedKWh, r.Rank = 4*random.NormFloat64(), random.Float64()
			r.Running, r.Started, r.Urgent, r.MayRunAhead = random.IntN(2) == 0, random.IntN(2) == 0, random.IntN(4) == 0, random.IntN(2) == 0
			r.Outlet.NeverPause = random.IntN(4) == 0
		}
		ledger := network.NewLedger()
		ledger.Reset(&conditions)
		for i, grant := range New(network).Dispatch(&conditions, requests, 60*random.Float64()) {
			if outlet := requests[i].Outlet; math.Abs(outlet.FloorKW(grant.KW)-grant.KW) > 1e-9 {
				t.Fatalf("%g kW is no setting of %+v", grant.KW, outlet)
			}
			ledger.Add(requests[i].Outlet, grant.KW)
		}
		if usage, over := ledger.Overload(); over {
			t.Fatalf("overload: %+v", usage)
		}
	}
}

func TestLeftOversGoByRankAndNameTheLimit(t *testing.T) {
	network, requests := bank(t, 45, 4, "L1", "L1", "L1", "L2")
	for i := range requests {
		requests[i].UpToKW = model.Unlimited()
	}
	lineOne := grid.Limit{Circuit: "main", Line: 1}
	for i, grant := range New(network).Dispatch(&conditions, requests, model.Unlimited()) {
		wantAmps, wantLimited := []float64{32, 13, 0, 32}[i], i == 1 || i == 2
		if amps := grant.KW / requests[i].Outlet.KWPerAmp; math.Abs(amps-wantAmps) > 1e-6 || grant.Limited != wantLimited || wantLimited && grant.Limit != lineOne {
			t.Errorf("vehicle %d: %g A, %+v; want %g A, limited %v", i, amps, grant, wantAmps, wantLimited)
		}
	}
}

func TestRoundingIsRepaid(t *testing.T) {
	network, requests := bank(t, 100, 1, "L1")
	requests[0].ShareKW = 10.4 * requests[0].Outlet.KWPerAmp
	if amps, _ := play(network, requests, 6*time.Hour); math.Abs(amps[0]-10.4) > 0.05 {
		t.Errorf("mean current is %g A, want 10.4", amps[0])
	}
}

func TestVehiclesTakeLongTurnsWhenNotAllFit(t *testing.T) {
	network, requests := bank(t, 12, 3, "L1")
	for i := range requests {
		requests[i].ShareKW, requests[i].UpToKW = 4*requests[i].Outlet.KWPerAmp, model.Unlimited()
	}
	amps, starts := play(network, requests, 12*time.Hour)
	for i := range requests {
		if math.Abs(amps[i]-4) > 0.4 || starts[i] > 8 {
			t.Errorf("vehicle %d: %.2f A in %d starts; want about 4 A in at most 8", i, amps[i], starts[i])
		}
	}
}

func TestRunningAheadAvoidsStops(t *testing.T) {
	for _, mayRunAhead := range []bool{false, true} {
		network, requests := bank(t, 32, 1, "L1")
		requests[0].ShareKW, requests[0].MayRunAhead = 3*requests[0].Outlet.KWPerAmp, mayRunAhead
		if _, starts := play(network, requests, 6*time.Hour); (starts[0] == 1) != mayRunAhead {
			t.Errorf("may run ahead %v: %d starts", mayRunAhead, starts[0])
		}
	}
}

func TestNeverPauseBeatsUrgencyAndTheSoftCap(t *testing.T) {
	network, requests := bank(t, 16, 2, "L1")
	requests[0].ShareKW, requests[0].Urgent = requests[0].UsableKW, true
	requests[1].Outlet.NeverPause, requests[1].Started, requests[1].Running = true, true, true
	grants := New(network).Dispatch(&conditions, requests, 0)
	for i, wantAmps := range []float64{10, 6} {
		if amps := grants[i].KW / requests[i].Outlet.KWPerAmp; math.Abs(amps-wantAmps) > 1e-6 {
			t.Errorf("vehicle %d has %g A, want %g", i, amps, wantAmps)
		}
	}
}

func TestLeftOversStayUnderTheSoftCap(t *testing.T) {
	network, requests := bank(t, 100, 3, "L1")
	for i := range requests {
		requests[i].UpToKW = model.Unlimited()
	}
	totalKW := 0.0
	for _, grant := range New(network).Dispatch(&conditions, requests, 10) {
		totalKW += grant.KW
	}
	if totalKW > 10 || totalKW < 10-requests[0].Outlet.StepKW {
		t.Errorf("the total is %g kW, want within a step below 10", totalKW)
	}
}

func TestCeilKW(t *testing.T) {
	outlet := &grid.Outlet{MinKW: 2, MaxKW: 8, StepKW: 2}
	for kw, want := range map[float64]float64{0: 0, 0.1: 2, 2: 2, 2.01: 4, 6: 6, 99: 8, math.Inf(1): 8} {
		if got := CeilKW(outlet, kw); got != want {
			t.Errorf("CeilKW(%g) = %g, want %g", kw, got, want)
		}
	}
}

func BenchmarkDispatch2000(b *testing.B) {
	network, requests := bank(b, 5000, 2000, "L1,L2,L3", "L2", "L3-L1")
	for i := range requests {
		requests[i].ShareKW, requests[i].UpToKW, requests[i].Rank = 1.5, 11, float64(i*7919%2000)
	}
	dispatcher := New(network)
	for b.Loop() {
		dispatcher.Dispatch(&conditions, requests, model.Unlimited())
	}
}
