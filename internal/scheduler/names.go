package scheduler

import (
	"fmt"
	"strings"

	"github.com/evenwatt/evenwatt/internal/policy"
	"github.com/evenwatt/evenwatt/internal/policy/baseline"
	"github.com/evenwatt/evenwatt/internal/policy/bpcs"
	"github.com/evenwatt/evenwatt/internal/policy/smart"
)

// Names lists the policies that New accepts.
func Names() []string {
	return []string{policy.Smart, policy.BPCS, policy.BPCSByQZR, policy.FCFS, policy.EDF, policy.LLF, policy.Equal, policy.Uncontrolled}
}

// Describe says in a line what a policy does, if there is one of that name.
func Describe(name string) (text string, found bool) {
	text, found = map[string]string{
		policy.Smart:        "plans all vehicles together: energy first, then the bill and battery wear",
		policy.BPCS:         "the method of Chai, He and Lu: price weighted by each vehicle's slack, plus battery wear",
		policy.BPCSByQZR:    "bpcs solved by the paper's own iteration: slower, and for one limit on the total only",
		policy.FCFS:         "first come, first served, at full power",
		policy.EDF:          "earliest departure first, at full power",
		policy.LLF:          "least time to spare first, at full power",
		policy.Equal:        "the same power for every vehicle",
		policy.Uncontrolled: "full power on arrival, whatever the limits",
	}[name]
	return text, found
}

// New returns a scheduler for the named policy.
func New(name string, config policy.Config) (*Scheduler, error) {
	var s *Scheduler
	switch name {
	case policy.Smart:
		s = For(smart.New(config), config)
		s.hedges = true
	case policy.BPCS:
		s = For(bpcs.New(config), config)
	case policy.BPCSByQZR:
		p, err := bpcs.NewByQZR(config)
		if err != nil {
			return nil, err
		}
		s = For(p, config)
	case policy.EDF:
		s = For(baseline.EDF(), config)
	case policy.LLF:
		s = For(baseline.LLF(), config)
	case policy.FCFS, policy.Uncontrolled:
		s = ForAll(baseline.FCFS(), config)
		s.ignoresLimits = name == policy.Uncontrolled
	case policy.Equal:
		s = ForAll(baseline.NewEqual(config.Network), config)
	default:
		return nil, fmt.Errorf("there is no policy %q; choose from %s", name, strings.Join(Names(), ", "))
	}
	return s, nil
}
