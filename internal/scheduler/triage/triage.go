// Package triage chooses which vehicles to fill when power is too short for all: the important ones first, and of
// equally important ones as many as possible.
//
// That is the scheduling problem of the fewest late jobs, which is NP-hard with release times and several machines.
// Vehicles are admitted greedily, smallest need first, and each is tested by a search for augmenting paths, as in
// Horn's (1974) reduction of preemptive scheduling to maximum flow. The test is exact where limits are nested and
// weigh all vehicles alike, as with DC and three-phase chargers, and otherwise errs towards refusing.
package triage

import (
	"cmp"
	"slices"

	"github.com/evenwatt/evenwatt/internal/grid"
)

// Problem is the time ahead, cut into slots.
type Problem struct {
	// Room is what each slot leaves on each row of the network, in the row's unit times hours.
	Room     [][]float64
	Vehicles []Vehicle
}

// Vehicle is a claim on that room.
type Vehicle struct {
	Priority, NeedKWh float64
	// Rank orders vehicles of one priority, lowest first. The need fills the most.
	Rank  float64
	Route []grid.Term
	// MostKWh is what the vehicle can take in each slot.
	MostKWh []float64
}

// Choose reports for each vehicle whether it is to be filled. One that cannot be still takes what it can before any
// of a lower priority. It uses up the problem's room.
func Choose(p *Problem) (filled []bool) {
	order := make([]int, len(p.Vehicles))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int {
		a, b := &p.Vehicles[i], &p.Vehicles[j]
		return cmp.Or(cmp.Compare(b.Priority, a.Priority), cmp.Compare(a.Rank, b.Rank))
	})
	f, filled := newFlow(p), make([]bool, len(order))
	var refused []int
	for _, i := range order {
		if len(refused) > 0 && p.Vehicles[refused[0]].Priority > p.Vehicles[i].Priority {
			for _, j := range refused {
				f.fill(j)
			}
			refused = refused[:0]
		}
		if filled[i] = f.fill(i); !filled[i] {
			f.withdraw(i)
			refused = append(refused, i)
		}
	}
	return filled
}
