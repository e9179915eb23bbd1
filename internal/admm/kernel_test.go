package admm

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestKernelsAgreeWithTheirPortableTwins(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 3))
	random := func(n int) []float64 {
		values := make([]float64, n)
		for i := range values {
			values[i] = 0.1 + 2*r.Float64()
		}
		return values
	}
	near := func(a, b float64) bool { return math.Abs(a-b) <= 1e-12*(1+math.Abs(a)) }
	for range 2000 {
		const room = 64
		s := &stay{cell: r.Int32N(9), first: r.Int32N(9), offset: laneCount * r.Int32N(3), slots: 1 + r.Int32N(37), maxKW: 2}
		s.firstKW, s.lastKW = pick(r, 2, 0.7, 0), pick(r, 2, 0.4, 0)
		if s.slots == 1 {
			s.lastKW = s.firstKW
		}
		base := tables{hours: random(room), weight: random(room), gain: random(room), centre: random(room), anchor: random(room)}
		base.limitPrice, base.scale = random(room), random(room)
		wear := pick(r, 0, 0.1)
		for _, values := range [][]float64{base.centre, base.anchor} {
			clear(values[s.offset+s.slots : int(s.offset)+padded(int(s.slots))])
		}
		prices, energyDual, anchorWeight, load := random(room), 4*r.Float64()-2, r.Float64(), random(room)

		outputs := func(portable bool) []float64 {
			sweep, advance, rest, measure, relax := sweep, advance, rest, measure, relax
			if portable {
				sweep, advance, rest, measure, relax = sweepPortable, advancePortable, restPortable, measurePortable, relaxPortable
			}
			own, plan, load, travel := base, make([]float64, room), slices.Clone(load), make([]float64, room)
			own.centre = slices.Clone(base.centre)
			kWh, slope := sweep(&own, s, energyDual, prices, plan)
			moved := advance(&own, s, anchorWeight, plan, load)
			advanced := slices.Clone(own.centre)
			rest(&own, s, plan, load, travel)
			var sums planSums
			measure(&own, s, wear, prices, &sums)
			relaxed := relax(&own, s, energyDual, wear, min(1/wear, math.MaxFloat64), prices)
			return slices.Concat([]float64{kWh, slope, moved, sums.kWh, sums.cost, sums.freeHours, sums.freeWorth, relaxed}, plan, advanced, own.centre, load, travel)
		}
		if got, want := outputs(false), outputs(true); !slices.EqualFunc(got, want, near) {
			t.Fatalf("%+v:\n got %v\nwant %v", s, got, want)
		}
	}
}
