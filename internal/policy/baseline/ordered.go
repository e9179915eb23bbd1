// Package baseline holds the simple rules that smart charging is compared with. None of them looks at prices.
package baseline

import (
	"context"

	"github.com/evenwatt/evenwatt/internal/policy"
)

// ordered serves vehicles at full power, lowest rank first, until the limits are reached.
type ordered func(o *policy.Observation, v *policy.Vehicle) float64

// FCFS is first come, first served.
func FCFS() policy.Policy {
	return ordered(func(o *policy.Observation, v *policy.Vehicle) float64 { return v.Arrival.Sub(o.From).Hours() })
}

// EDF is earliest deadline first.
func EDF() policy.Policy { return ordered((*policy.Observation).HoursLeft) }

// LLF is least laxity first.
func LLF() policy.Policy { return ordered((*policy.Observation).LaxityHours) }

func (rank ordered) Allocate(_ context.Context, o *policy.Observation, allocation *policy.Allocation) error {
	for i := range o.Vehicles {
		v := &o.Vehicles[i]
		allocation.Targets[i] = policy.Target{UpToKW: v.MaxKW, Rank: rank(o, v)}
	}
	return nil
}
