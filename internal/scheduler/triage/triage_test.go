package triage

import (
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/evenwatt/evenwatt/internal/grid"
)

const slots = 6

// randomDepot has a connection (row 0) and two cabinets (rows 1 and 2).
func randomDepot(random *rand.Rand, vehicles int) *Problem {
	p := &Problem{}
	for range slots {
		p.Room = append(p.Room, []float64{float64(8 + random.IntN(12)), 12, 9})
	}
	for range vehicles {
		first := random.IntN(slots - 1)
		last := first + 1 + random.IntN(slots-first-1)
		v := Vehicle{Priority: 1, Route: []grid.Term{{Row: 0, PerKW: 1}, {Row: 1 + random.IntN(2), PerKW: 1}}, MostKWh: make([]float64, slots)}
		for slot := first; slot <= last; slot++ {
			v.MostKWh[slot] = 8
		}
		v.NeedKWh = float64(4 + random.IntN(5*(last-first+1)))
		v.Rank = v.NeedKWh
		p.Vehicles = append(p.Vehicles, v)
	}
	return p
}

// fitting says which subsets can all be filled, by the max-flow min-cut theorem: none of their own subsets needs more
// than it can take.
func fitting(p *Problem) []bool {
	fits := make([]bool, 1<<len(p.Vehicles))
	for set := range fits {
		spareKWh := 0.0
		var wanted [slots][3]float64
		fits[set] = true
		for i, v := range p.Vehicles {
			if set&(1<<i) != 0 {
				spareKWh, fits[set] = spareKWh-v.NeedKWh, fits[set] && fits[set^1<<i]
				for slot, kwh := range v.MostKWh {
					wanted[slot][v.Route[1].Row] += kwh
				}
			}
		}
		for slot, room := range p.Room {
			spareKWh += min(room[0], min(room[1], wanted[slot][1])+min(room[2], wanted[slot][2]))
		}
		fits[set] = fits[set] && spareKWh >= 0
	}
	return fits
}

func TestChoiceFitsAndIsNearTheBest(t *testing.T) {
	random, chosen, best := rand.New(rand.NewPCG(1, 2)), 0, 0
	for trial := range 300 {
		p := randomDepot(random, 10)
		fits, set, most := fitting(p), 0, 0
		for i, isFilled := range Choose(p) {
			if isFilled {
				set |= 1 << i
			}
		}
		for other, fit := range fits {
			if fit {
				most = max(most, bits.OnesCount(uint(other)))
			}
			if fit && other != set && other&set == set {
				t.Fatalf("trial %d: %b was chosen, but %b fits too", trial, set, other)
			}
		}
		if !fits[set] {
			t.Fatalf("trial %d: %b does not fit", trial, set)
		}
		chosen, best = chosen+bits.OnesCount(uint(set)), best+most
	}
	t.Logf("%d filled, of %d at best", chosen, best)
	if 100*chosen < 98*best {
		t.Errorf("%d filled, of %d at best", chosen, best)
	}
}

func TestImportantVehiclesComeFirstEvenIfTheyCannotBeFilled(t *testing.T) {
	vehicle := func(priority, needKWh, mostKWh float64) Vehicle {
		return Vehicle{priority, needKWh, needKWh, []grid.Term{{PerKW: 1}}, []float64{mostKWh}}
	}
	p := &Problem{[][]float64{{100}}, []Vehicle{vehicle(1, 15, 50), vehicle(1, 10, 50), vehicle(2, 50, 50), vehicle(2, 60, 30)}}
	if got := Choose(p); !slices.Equal(got, []bool{false, true, true, false}) {
		t.Errorf("got %v", got)
	}
}
