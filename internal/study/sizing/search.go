package sizing

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
	"github.com/evenwatt/evenwatt/internal/study/sim"
)

const (
	// Limits are tried in whole ticks, and the search ends within one tick or this share of the answer.
	ticksPerKW = 10
	precision  = 0.005
	// A rough search also ends at a limit that is enough and lies within this share above the estimate.
	roughPrecision = 0.015
	// nearlyAll of what would be delivered without a limit is the aim where the share asked for is out of reach.
	nearlyAll = 0.999
	// slack lets a share of 1 be reached despite floating-point error.
	slack = 1e-6
	// After secantTries, every other try is a bisection or a doubling, so that no curve can stall the search.
	secantTries = 6
	// doubtTries without a limit that is enough raise the question whether any is; maxTries give up.
	doubtTries, maxTries = 4, 40
	unknown              = math.MaxInt
)

// search brackets the smallest limit by the secant method. It takes it that a larger connection does not deliver less.
type search struct {
	replay func(ctx context.Context, limitKW float64) (*sim.Result, error)
	answer Answer
	rough  bool
	// least is what the building draws by itself. low is known to be too little and high to be enough, all in ticks.
	least, low, high int
	// floor is the share of the energy that is missed even without a limit, as far as it is known.
	floor float64
	// unlimited is the replay without a limit, which a search with a guide can mostly do without.
	unlimited *sim.Result
}

func (s *Sizer) newSearch(scenario sim.Scenario, site *model.Site, policyName string) (*search, error) {
	var err error
	if scenario.Network, err = grid.New(site, model.Unlimited()); err != nil {
		return nil, err
	}
	least := ticksFor(sim.Measure(&scenario, nil).HighestKW)
	return &search{
		replay: func(ctx context.Context, limitKW float64) (*sim.Result, error) {
			return s.replay(ctx, scenario, site, limitKW, policyName)
		},
		answer: Answer{Policy: policyName, Reached: true, aim: s.share - slack}, least: least, low: least - 1, high: unknown,
	}, nil
}

func ticksFor(kw float64) int { return int(math.Ceil(kw*ticksPerKW - slack)) }

// tolerance is how far below a limit that is enough one must have failed.
func tolerance(ticks int) int { return max(1, int(precision*float64(ticks))) }

// run begins at the guide's answer, if there is a guide.
func (s *search) run(ctx context.Context, guide *Answer) error {
	if guide == nil || !guide.Reached {
		if err := s.runUnlimited(ctx); err != nil {
			return err
		}
	} else {
		s.floor = 1 - guide.MostShare
	}
	if s.answer.Policy == policy.Uncontrolled {
		s.answer.Point, s.answer.Result = Point{float64(ticksFor(s.unlimited.HighestKW)) / ticksPerKW, s.unlimited.Measures}, s.unlimited
		s.answer.Curve = []Point{s.answer.Point}
		return nil
	}
	return s.narrow(ctx, guide)
}

func (s *search) narrow(ctx context.Context, guide *Answer) error {
	for tries := 0; !s.isDone(guide); tries++ {
		if s.high == unknown && tries == maxTries {
			return fmt.Errorf("policy %s delivers less with %g kW than with no limit", s.answer.Policy, float64(s.low)/ticksPerKW)
		}
		if s.high == unknown && tries == doubtTries && s.unlimited == nil {
			if err := s.runUnlimited(ctx); err != nil {
				return err
			}
		}
		if err := s.try(ctx, s.next(guide, tries)); err != nil {
			return err
		}
	}
	s.answer.MostShare = 1 - s.floor
	return nil
}

func (s *search) isDone(guide *Answer) bool {
	if s.high == unknown {
		return false
	}
	return s.high-s.low <= tolerance(s.high) || s.rough && math.Abs(s.answer.LimitKW/s.estimate(guide)-1) <= roughPrecision
}

// runUnlimited learns what can be delivered at all. If that lowers the aim, the bracket is found anew.
func (s *search) runUnlimited(ctx context.Context) (err error) {
	if s.unlimited, err = s.replay(ctx, model.Unlimited()); err != nil {
		return err
	}
	most := s.unlimited.DeliveredShare()
	if s.floor, s.answer.MostShare = 1-most, most; most >= s.answer.aim {
		return nil
	}
	s.answer.Reached, s.answer.aim, s.low = false, nearlyAll*most, s.least-1
	for _, point := range s.answer.Curve {
		if point.DeliveredShare() < s.answer.aim {
			s.low = max(s.low, ticksFor(point.LimitKW))
		}
	}
	return nil
}

// next picks a limit inside the bracket, such that it closes the bracket if the estimate is good.
func (s *search) next(guide *Answer, tries int) int {
	estimate := s.estimate(guide) * ticksPerKW
	top := float64(s.high)
	if s.high == unknown {
		top = 2*float64(max(s.low, 0)) + 1
		if tries == 0 {
			top = math.Inf(1)
		}
	}
	switch inside := estimate > float64(s.low) && estimate <= top; {
	case (!inside || tries >= secantTries && tries%2 == 0) && s.high != unknown:
		return (s.low + s.high) / 2
	case tries == 0 && !inside:
		return s.least
	case !inside || tries >= secantTries && tries%2 == 0:
		return int(top)
	}
	if s.rough && tries > 0 {
		estimate *= 1 + roughPrecision/2
	}
	ticks := int(math.Ceil(estimate))
	if s.high != unknown && ticks > s.high-tolerance(s.high) {
		return s.high - tolerance(s.high)
	}
	return max(ticks, s.low+tolerance(s.low))
}

// distance is the root of the shortfall that a larger connection could mend. It falls about linearly with the limit.
func (s *search) distance(share float64) float64 { return math.Sqrt(max(1-share-s.floor, 0)) }

// nearest returns those of a curve's points that are short of all, the nearest to the aim first.
func (s *search) nearest(curve []Point) []Point {
	off := func(p Point) float64 { return math.Abs(s.distance(p.DeliveredShare()) - s.distance(s.answer.aim)) }
	short := slices.DeleteFunc(slices.Clone(curve), func(p Point) bool { return s.distance(p.DeliveredShare()) < slack })
	slices.SortStableFunc(short, func(a, b Point) int { return cmp.Compare(off(a), off(b)) })
	return short
}

// estimate is the limit in kW at which the aim is expected, or NaN.
func (s *search) estimate(guide *Answer) float64 {
	if len(s.answer.Curve) == 0 && guide != nil {
		return guide.LimitKW
	}
	if len(s.answer.Curve) == 0 {
		// Managed charging tends to need about a third of what is drawn without a limit.
		return (2*float64(s.least)/ticksPerKW + s.unlimited.HighestKW) / 3
	}
	own := s.nearest(s.answer.Curve)
	if len(own) == 0 {
		return math.NaN()
	}
	// A second point of the policy's own gives the slope; else the guide's curve does, or the line from no power.
	a, b := own[0], Point{LimitKW: float64(s.least) / ticksPerKW, Measures: sim.Measures{RequestedKWh: 1}}
	if len(own) > 1 {
		b = own[1]
	} else if guide != nil && len(s.nearest(guide.Curve)) > 1 {
		a, b = s.nearest(guide.Curve)[0], s.nearest(guide.Curve)[1]
	}
	kwPerDistance := (a.LimitKW - b.LimitKW) / (s.distance(a.DeliveredShare()) - s.distance(b.DeliveredShare()))
	return own[0].LimitKW + kwPerDistance*(s.distance(s.answer.aim)-s.distance(own[0].DeliveredShare()))
}

func (s *search) point(ctx context.Context, ticks int) (Point, *sim.Result, error) {
	limitKW := float64(ticks) / ticksPerKW
	result, err := s.replay(ctx, limitKW)
	if err != nil {
		return Point{}, nil, err
	}
	point := Point{limitKW, result.Measures}
	s.answer.Curve = append(s.answer.Curve, point)
	return point, result, nil
}

// try narrows the bracket.
func (s *search) try(ctx context.Context, ticks int) error {
	point, result, err := s.point(ctx, ticks)
	if err == nil && point.DeliveredShare() >= s.answer.aim {
		s.high, s.answer.Point, s.answer.Result = ticks, point, result
	} else {
		s.low = ticks
	}
	return err
}

// drawCurve adds a point on each side of the answer, where the search left none.
func (s *search) drawCurve(ctx context.Context) error {
	if s.high == unknown {
		return nil
	}
	span := float64(s.high - s.least)
	for _, share := range []float64{0.75, 1.2} {
		ticks := s.least + int(share*span)
		near := func(p Point) bool { return math.Abs(p.LimitKW*ticksPerKW-float64(ticks)) <= max(span/8, 0.5) }
		if !slices.ContainsFunc(s.answer.Curve, near) {
			if _, _, err := s.point(ctx, ticks); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *search) sorted() *Answer {
	slices.SortFunc(s.answer.Curve, func(a, b Point) int { return cmp.Compare(a.LimitKW, b.LimitKW) })
	s.answer.Curve = slices.CompactFunc(s.answer.Curve, func(a, b Point) bool { return a.LimitKW == b.LimitKW })
	return &s.answer
}
