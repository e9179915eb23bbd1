package paper

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/evenwatt/evenwatt/internal/policy"
)

// measure reads one figure off a day.
type measure func(outcome) float64

func totalCost(o outcome) float64      { return o.cost }
func costPerKWh(o outcome) float64     { return o.cost / o.deliveredKWh }
func wear(o outcome) float64           { return o.wear }
func slotsUsed(o outcome) float64      { return o.slotsUsed }
func deliveredShare(o outcome) float64 { return o.deliveredKWh / o.requestedKWh }

// sample has a value for each seed.
type sample []float64

func (s sample) mean() float64 { return stat.Mean(s, nil) }

// deviation is NaN for a single seed.
func (s sample) deviation() float64 { return stat.StdDev(s, nil) }

func (r *Results) values(s setup, read measure) sample {
	values := make(sample, r.Seeds)
	for i, o := range r.outcomes[s.canonical()] {
		values[i] = read(o)
	}
	return values
}

// change is a measure's difference from that of FCFS on the same fleet, as a share of the latter's size. It is
// negative for a saving, also where prices are.
func (r *Results) change(s setup, read measure) sample {
	changes := r.values(s, read)
	for i, baseline := range r.values(s.under(policy.FCFS), read) {
		changes[i] = (changes[i] - baseline) / math.Abs(baseline)
	}
	return changes
}

// meanChange averages each seed's change over the points.
func (r *Results) meanChange(points []setup, name string, read measure) sample {
	means := make(sample, r.Seeds)
	for _, point := range points {
		for i, change := range r.change(point.under(name), read) {
			means[i] += change / float64(len(points))
		}
	}
	return means
}

// claim is one of the paper's percentages, with ours for the same thing.
type claim struct {
	figure int
	// what is the measure's name, and where the points of the figure that were compared.
	what, where string
	published   float64
	bpcs, smart sample
	// bound is the most that any schedule could save there, or nil where we have none.
	bound sample
}

// claims compares as the paper does: Figure 1 at the fleet size that suits its method best, Figure 2 where
// chargers are plenty.
func (r *Results) claims() []claim {
	var claims []claim
	type stated struct {
		what      string
		read      measure
		published float64
		bound     string
	}
	add := func(figure int, s stated, where string, points ...setup) {
		c := claim{figure: figure, what: s.what, where: where, published: s.published,
			bpcs: r.meanChange(points, r.BPCS, s.read), smart: r.meanChange(points, policy.Smart, s.read)}
		if s.bound != "" {
			c.bound = r.meanChange(points, s.bound, s.read)
		}
		claims = append(claims, c)
	}
	for _, s := range []stated{{"cost", costPerKWh, -0.183, leastCost}, {"wear", wear, -0.330, leastWear}, {"charging time", slotsUsed, 0.428, ""}} {
		along := func(point setup) float64 { return s.published * r.change(point.under(r.BPCS), s.read).mean() }
		best := slices.MaxFunc(r.byFleet.points, func(a, b setup) int { return cmp.Compare(along(a), along(b)) })
		add(1, s, fmt.Sprintf("%d vehicles", best.vehicles), best)
	}
	plenty := slices.DeleteFunc(slices.Clone(r.byChargers.points), func(s setup) bool { return s.chargers <= congestedChargers })
	for _, s := range []stated{{"cost", costPerKWh, -0.180, ""}, {"wear", wear, -0.329, ""}} {
		add(2, s, fmt.Sprintf("over %d chargers", congestedChargers), plenty...)
	}
	return claims
}

const isReproduced = "yes"

// verdict takes the published figure for one draw of a fleet, since the paper gives no spread: it is reproduced if
// it lies within two of our standard deviations.
func (c *claim) verdict() string {
	mean, deviation := c.bpcs.mean(), c.bpcs.deviation()
	switch {
	case math.IsNaN(deviation):
		return "unknown"
	case math.Abs(mean-c.published) <= 2*deviation:
		return isReproduced
	case mean/c.published < 1:
		return "no: smaller"
	}
	return "no: larger"
}
