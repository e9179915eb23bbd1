// Package custom runs a user's own rule as a policy: a Go function, or a program that speaks JSON lines.
package custom

import (
	"context"
	"fmt"
	"math"

	"github.com/evenwatt/evenwatt/internal/policy"
)

// roundingKW is how far below 0 an answer may be and still count as 0, since solvers return such powers.
const roundingKW = 1e-6

// Rule returns the power for each of an observation's vehicles.
type Rule func(ctx context.Context, now *Observation) (kw []float64, err error)

// Start begins one replay's rule. Stop is called when that replay ends.
type Start func() (rule Rule, stop func(), err error)

// Policy asks a rule, and checks its answers.
type Policy struct {
	rule     Rule
	observer observer
}

// New returns the policy. sessionOf gives the index and the id of a vehicle's session.
func New(rule Rule, config policy.Config, sessionOf func(*policy.Vehicle) (int, string)) *Policy {
	return &Policy{rule, newObserver(config.Network, sessionOf)}
}

// Allocate implements policy.Policy.
func (p *Policy) Allocate(ctx context.Context, o *policy.Observation, allocation *policy.Allocation) error {
	if len(o.Vehicles) == 0 {
		return nil
	}
	kw, err := p.rule(ctx, p.observer.describe(o))
	if err != nil {
		return err
	}
	if len(kw) != len(o.Vehicles) {
		return fmt.Errorf("the answer has %d powers, and must have %d: one for each vehicle", len(kw), len(o.Vehicles))
	}
	for i := range kw {
		if !(kw[i] >= -roundingKW) || math.IsInf(kw[i], 1) {
			_, id := p.observer.sessionOf(&o.Vehicles[i])
			return fmt.Errorf("kw[%d], for session %q, is %g; it must be a number from 0 up", i, id, kw[i])
		}
		allocation.Targets[i] = policy.Target{KW: max(kw[i], 0), Rank: float64(i)}
	}
	return nil
}
