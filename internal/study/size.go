package study

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/evenwatt/evenwatt/internal/policy"
	"github.com/evenwatt/evenwatt/internal/study/sim"
	"github.com/evenwatt/evenwatt/internal/study/sizing"
)

// Sized is the smallest connection for a policy, and the policy's run on it.
type Sized struct {
	*sizing.Answer
	Run Run
}

// Sizes is all that Size finds.
type Sizes struct {
	// Sized has an entry for each policy.
	Sized []Sized
	// Silent is the leading policy's connection where drivers tell nothing, or nil where that was not tried.
	Silent *sizing.Answer
	// Advice is nil without sessions, or without a policy that a site could run.
	Advice *sizing.Advice
}

// Leading returns the policy that a reader most wants to hear of: smart, or else the first with any control.
func Leading(policies []string) string {
	for _, fits := range []func(string) bool{
		func(name string) bool { return name == policy.Smart }, sizing.Runnable, func(name string) bool { return name != policy.Uncontrolled },
	} {
		if i := slices.IndexFunc(policies, fits); i >= 0 {
			return policies[i]
		}
	}
	return policies[0]
}

// AlsoTrySilent reports whether a policy should be replayed once more with drivers who tell nothing: it would then
// do otherwise. A user's own policy never is, since it may not be written for such drivers.
func AlsoTrySilent(scenario *sim.Scenario, policyName string) bool {
	return sizing.Listens(policyName) && scenario.Own[policyName] == nil &&
		scenario.Drivers != sim.DriversSilent && scenario.SilentShare < 1 && len(scenario.Sessions) > 0
}

// Size finds the smallest connection on which each policy delivers a share of the energy, and advises on the brief
// for the leading one. With drawCurves, it spends further replays on how each policy does around its answer.
func Size(ctx context.Context, scenario *sim.Scenario, share float64, policies []string, brief sizing.Brief, drawCurves bool) (*Sizes, error) {
	sizer, err := sizing.NewSizer(scenario, share)
	if err != nil {
		return nil, err
	}
	sizer.DrawCurves, sizer.Replayed = drawCurves, countReplays(scenario.Progress, len(policies))
	sizes, lead := &Sizes{Sized: make([]Sized, len(policies))}, Leading(policies)
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	start := func(name string, job func() error) {
		group.Go(func() error {
			if err := job(); err != nil {
				return fmt.Errorf("%s: %w", name, err)
			}
			return nil
		})
	}
	// The long searches start first.
	if brief.Policy = lead; sizing.Runnable(lead) && len(scenario.Sessions) > 0 {
		start(lead, func() (err error) {
			sizes.Advice, err = sizer.Advise(ctx, brief)
			return err
		})
	}
	first := slices.Index(policies, lead)
	for n := range policies {
		i := (first + n) % len(policies)
		start(policies[i], func() (err error) {
			sizes.Sized[i].Answer, err = sizer.Find(ctx, policies[i], scenario.Drivers)
			return err
		})
	}
	if AlsoTrySilent(scenario, lead) {
		start(lead, func() (err error) {
			sizes.Silent, err = sizer.Find(ctx, lead, sim.DriversSilent)
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	for i := range sizes.Sized {
		sizes.Sized[i].Run = NewRun(sizes.Sized[i].Result)
	}
	return sizes, nil
}

// countReplays turns replays into a share done. Their number is not known ahead, so the share only approaches 1.
func countReplays(progress func(float64), policies int) func() {
	if progress == nil {
		return nil
	}
	var mutex sync.Mutex
	left, usual := 1.0, float64(6*policies+40)
	return func() {
		mutex.Lock()
		defer mutex.Unlock()
		left *= 1 - 2/usual
		progress(1 - left)
	}
}
