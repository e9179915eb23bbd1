// Package sizing finds the connection, chargers and battery that a site needs, by replaying its sessions.
package sizing

import (
	"context"
	"fmt"
	"sync"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
	"github.com/evenwatt/evenwatt/internal/study/sim"
)

// maxCurveSessions is the most for which a policy that solves plans is replayed just to draw its curve.
const maxCurveSessions = 2000

// Point is one replay.
type Point struct {
	// LimitKW bounds the total at the connection, building load included.
	LimitKW float64
	sim.Measures
}

// Answer is the connection that one policy needs.
type Answer struct {
	Policy string
	// Point is the smallest limit found that is enough. One at most 0.1 kW or 0.5% lower was tried and was not,
	// unless the building alone needs as much. For other drivers than the scenario's, it is good to about 1.5%.
	Point
	// Result is the replay at that limit.
	Result *sim.Result
	// Reached is false where no connection is enough, because stays are too short or the site's own circuits too
	// small. MostShare is then what is delivered without a limit, and Point delivers 99.9% of that.
	Reached   bool
	MostShare float64
	// Curve lists the limits tried, rising. For uncontrolled, which ignores limits, it is Point alone: its highest load.
	Curve []Point
	// aim is the share that counted as enough.
	aim float64
}

// Sizer answers questions about one scenario, each only once. It is safe for concurrent use.
type Sizer struct {
	scenario sim.Scenario
	share    float64
	// DrawCurves spends further replays on each policy's curve.
	DrawCurves bool
	// Replayed, if not nil, is called after each replay.
	Replayed func()

	mutex   sync.Mutex
	answers map[question]func() (*Answer, error)
}

// question asks for the smallest limit on a site's total. The site's circuits keep their ratings.
type question struct {
	site    *model.Site
	policy  string
	drivers sim.Drivers
}

// NewSizer sizes for a share of the requested energy: above 0, and at most 1.
func NewSizer(scenario *sim.Scenario, share float64) (*Sizer, error) {
	if !(share > 0 && share <= 1) {
		return nil, fmt.Errorf("the share is %g; it must be above 0 and at most 1", share)
	}
	s := &Sizer{scenario: *scenario, share: share, answers: map[question]func() (*Answer, error){}}
	s.scenario.Progress = nil
	return s, nil
}

// Find returns the smallest connection for a policy, with drivers who tell as much as given.
func (s *Sizer) Find(ctx context.Context, policyName string, drivers sim.Drivers) (*Answer, error) {
	return s.answer(ctx, question{s.scenario.Network.Site(), policyName, drivers})
}

func (s *Sizer) answer(ctx context.Context, q question) (*Answer, error) {
	if !Listens(q.policy) {
		q.drivers = s.scenario.Drivers
	}
	s.mutex.Lock()
	if s.answers[q] == nil {
		s.answers[q] = sync.OnceValues(func() (*Answer, error) { return s.find(ctx, q) })
	}
	find := s.answers[q]
	s.mutex.Unlock()
	return find()
}

// Listens reports whether a policy uses what drivers tell.
func Listens(policyName string) bool {
	return Runnable(policyName) && policyName != policy.Equal && policyName != policy.FCFS
}

// guideFor names a policy that replays quickly and needs about the same connection, or none for the guides themselves.
func guideFor(q question) string {
	switch {
	case q.policy == policy.LLF || q.policy == policy.Equal || q.policy == policy.Uncontrolled:
		return ""
	case q.policy == policy.FCFS || q.policy == policy.EDF || q.drivers == sim.DriversSilent:
		return policy.Equal
	}
	return policy.LLF
}

func (s *Sizer) find(ctx context.Context, q question) (*Answer, error) {
	var guide *Answer
	if name := guideFor(q); name != "" {
		var err error
		if guide, err = s.answer(ctx, question{q.site, name, q.drivers}); err != nil {
			return nil, err
		}
	}
	scenario := s.scenario
	scenario.Drivers = q.drivers
	search, err := s.newSearch(scenario, q.site, q.policy)
	if err != nil {
		return nil, err
	}
	// Only sizes for the scenario's own site and drivers are reported to 0.1 kW. The others are rounded up to a fuse, or
	// quoted in passing, so a rough search will do.
	search.rough = guide != nil && (q.drivers != s.scenario.Drivers || q.site != s.scenario.Network.Site())
	isSlow := guideFor(q) == policy.LLF || q.policy == policy.Smart
	if err = search.run(ctx, guide); err == nil && s.DrawCurves && !search.rough && (!isSlow || len(scenario.Sessions) <= maxCurveSessions) {
		err = search.drawCurve(ctx)
	}
	return search.sorted(), err
}

// replay runs a scenario on a site with a limit on its total.
func (s *Sizer) replay(ctx context.Context, scenario sim.Scenario, site *model.Site, limitKW float64, policyName string) (*sim.Result, error) {
	var err error
	if scenario.Network, err = grid.New(site, limitKW); err != nil {
		return nil, err
	}
	if s.Replayed != nil {
		defer s.Replayed()
	}
	return sim.Run(ctx, &scenario, policyName)
}
