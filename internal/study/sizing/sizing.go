// Package sizing finds the smallest grid connection with which a policy delivers a given share of the energy.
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
	// nearlyAll of what no limit would deliver is the aim where the share asked for is out of reach.
	nearlyAll = 0.999
	// slack lets a share of 1 be reached despite floating-point error.
	slack = 1e-6
	// usualRuns is about how many runs an answer takes.
	usualRuns = 14
	// maxDoublings bounds the search for a limit that is enough.
	maxDoublings = 12
)

// Question asks for a connection.
type Question struct {
	// Scenario's site keeps its own circuits; the limit on its total is what is sought. Its Progress is told of the
	// whole search.
	Scenario sim.Scenario
	// Share of the requested energy must be delivered: above 0, and at most 1.
	Share float64
}

// Point is one run.
type Point struct {
	// LimitKW bounds the total at the connection, building load included.
	LimitKW float64
	sim.Measures
}

// Answer is the connection that one policy needs.
type Answer struct {
	Policy string
	// Point is the smallest limit found that is enough. One at most 0.1 kW or 0.5% lower was tried and was not,
	// unless the building alone needs as much.
	Point
	// Reached is false where no connection is enough, because stays are too short or the site's own circuits too
	// small. Point then delivers 99.9% of MostShare.
	Reached bool
	// MostShare is the share delivered with no limit on the total.
	MostShare float64
	// Curve lists the limits tried, rising. For uncontrolled, which ignores limits, it is Point alone: its highest load.
	Curve []Point
}

// Find searches by bisection, which takes it that a larger connection does not deliver less.
func Find(ctx context.Context, question Question, policyName string) (*Answer, error) {
	if !(question.Share > 0 && question.Share <= 1) {
		return nil, fmt.Errorf("the share is %g; it must be above 0 and at most 1", question.Share)
	}
	s := search{scenario: question.Scenario, progress: question.Scenario.Progress, answer: Answer{Policy: policyName}}
	s.scenario.SkipSchedule = true
	unlimited, err := s.run(ctx, model.Unlimited())
	if err != nil {
		return nil, err
	}
	s.answer.MostShare, s.aim = unlimited.DeliveredShare(), question.Share-slack
	if s.answer.Reached = s.answer.MostShare >= s.aim; !s.answer.Reached {
		s.aim = nearlyAll * s.answer.MostShare
	}
	highest := ticksFor(unlimited.HighestKW)
	if policyName == policy.Uncontrolled {
		s.answer.Point = Point{float64(highest) / ticksPerKW, unlimited.Measures}
		s.answer.Curve = []Point{s.answer.Point}
	} else if err := s.bisect(ctx, highest); err != nil {
		return nil, err
	}
	if s.progress != nil {
		s.progress(1)
	}
	return &s.answer, nil
}

type search struct {
	scenario sim.Scenario
	progress func(float64)
	runs     int
	aim      float64
	answer   Answer
}

func ticksFor(kw float64) int { return int(math.Ceil(kw*ticksPerKW - slack)) }

func (s *search) bisect(ctx context.Context, high int) error {
	// No connection can be smaller than what the building draws by itself.
	least := ticksFor(sim.Measure(&s.scenario, nil).HighestKW)
	low := least - 1
	high = max(high, least)
	// A setting can lie above the draw, so the highest load without a limit may not be enough as one.
	for doublings := 0; ; doublings++ {
		enough, err := s.try(ctx, high)
		if err != nil {
			return err
		}
		if enough {
			break
		}
		if doublings == maxDoublings {
			return fmt.Errorf("policy %s delivers less with %g kW than with no limit", s.answer.Policy, float64(high)/ticksPerKW)
		}
		low, high = high, 2*high+1
	}
	for high-low > max(1, int(precision*float64(high))) {
		middle := (low + high) / 2
		enough, err := s.try(ctx, middle)
		if err != nil {
			return err
		}
		if enough {
			high = middle
		} else {
			low = middle
		}
	}
	return s.drawCurve(ctx, least, high)
}

// drawCurve adds points where the search left the curve below the answer bare.
func (s *search) drawCurve(ctx context.Context, least, found int) error {
	const parts = 4
	answer, spacing := s.answer.Point, float64(found-least)/parts
	for part := 1; part < parts; part++ {
		ticks := least + int(float64(part)*spacing)
		near := func(p Point) bool { return math.Abs(p.LimitKW*ticksPerKW-float64(ticks)) <= max(spacing/3, 0.5) }
		if slices.ContainsFunc(s.answer.Curve, near) {
			continue
		}
		if _, err := s.try(ctx, ticks); err != nil {
			return err
		}
	}
	s.answer.Point = answer
	slices.SortFunc(s.answer.Curve, func(a, b Point) int { return cmp.Compare(a.LimitKW, b.LimitKW) })
	return nil
}

// try adds a limit to the curve, and makes it the answer if it is enough.
func (s *search) try(ctx context.Context, ticks int) (enough bool, err error) {
	point, err := s.run(ctx, float64(ticks)/ticksPerKW)
	if err != nil {
		return false, err
	}
	s.answer.Curve = append(s.answer.Curve, point)
	if enough = point.DeliveredShare() >= s.aim; enough {
		s.answer.Point = point
	}
	return enough, nil
}

func (s *search) run(ctx context.Context, limitKW float64) (Point, error) {
	scenario := s.scenario
	var err error
	if scenario.Network, err = grid.New(s.scenario.Network.Site(), limitKW); err != nil {
		return Point{}, err
	}
	if s.progress != nil {
		scenario.Progress = func(done float64) { s.progress(min((float64(s.runs)+done)/usualRuns, 0.99)) }
	}
	result, err := sim.Run(ctx, &scenario, s.answer.Policy)
	if err != nil {
		return Point{}, err
	}
	s.runs++
	return Point{limitKW, result.Measures}, nil
}
