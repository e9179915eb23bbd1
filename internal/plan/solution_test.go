package plan

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/admm"
	"github.com/evenwatt/evenwatt/internal/grid"
)

// carPark is a full site that is planned again every slot, as one vehicle gives way to the next.
type carPark struct {
	inputs Inputs
	random *rand.Rand
	now    time.Time
	stays  []Stay
	last   *Solution
}

func newCarPark(vehicles int) *carPark {
	network, _ := grid.New(nil, 2.6*float64(vehicles))
	p := &carPark{
		inputs: Inputs{Network: network, Tariff: cheapNight(), Wear: cheapNight().DefaultWear(), HighestKW: 11},
		random: rand.New(rand.NewPCG(1, 1)), now: midnight,
	}
	for range vehicles {
		p.stays = append(p.stays, p.arrival())
	}
	return p
}

func (p *carPark) arrival() Stay {
	hours := 1 + 11*p.random.Float64()
	return Stay{
		From: p.now, To: p.now.Add(time.Duration(hours * float64(time.Hour))), MaxKW: 11, Priority: 1,
		EnergyKWh: hours * (0.5 + 3*p.random.Float64()),
	}
}

func (p *carPark) replan(t testing.TB, warm bool) *Solution {
	const slot = 15 * time.Minute
	if p.last != nil {
		p.now = p.now.Add(slot)
		for i := range p.stays {
			p.stays[i].EnergyKWh = max(p.stays[i].EnergyKWh-p.last.KW(i)[0]*slot.Hours(), 0)
			if !p.stays[i].To.After(p.now) {
				p.stays[i] = p.arrival()
			}
		}
	}
	edges, err := EvenEdges(p.now, p.now.Add(12*time.Hour), slot)
	if err != nil {
		t.Fatal(err)
	}
	frame, err := NewFrame(&p.inputs, edges)
	if err != nil {
		t.Fatal(err)
	}
	vehicles, keys := make([]admm.Vehicle, len(p.stays)), make([]VehicleKey, len(p.stays))
	for i, stay := range p.stays {
		vehicles[i], keys[i] = frame.Vehicle(stay), VehicleKey{stay.From.String(), i}
	}
	start := &WarmStart{p.last, keys}
	if !warm {
		start = nil
	}
	if p.last, err = frame.Solve(t.Context(), vehicles, start, admm.Settings{}); err != nil || p.last.Status != admm.Optimal {
		t.Fatal(err, p.last)
	}
	return p.last
}

func TestWarmStartsSaveRounds(t *testing.T) {
	rounds := map[bool]int{}
	for _, warm := range []bool{false, true} {
		park := newCarPark(50)
		for range 96 {
			rounds[warm] += park.replan(t, warm).Rounds
		}
	}
	if rounds[true] >= rounds[false] {
		t.Errorf("%d rounds warm, %d cold", rounds[true], rounds[false])
	}
}

// BenchmarkWarmReplan is the whole of a re-plan for 200 vehicles, from stays to plans, averaged over days.
func BenchmarkWarmReplan(b *testing.B) {
	park, rounds := newCarPark(200), 0
	park.replan(b, false)
	for b.Loop() {
		rounds += park.replan(b, true).Rounds
	}
	b.ReportMetric(float64(rounds)/float64(b.N), "rounds/op")
}
