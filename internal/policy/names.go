package policy

import (
	"fmt"
	"strings"
)

// The policies' names.
const (
	Smart        = "smart"
	BPCS         = "bpcs"
	BPCSByQZR    = "bpcs-qzr"
	FCFS         = "fcfs"
	EDF          = "edf"
	LLF          = "llf"
	Equal        = "equal"
	Uncontrolled = "uncontrolled"
)

// Names lists the policies that New accepts.
func Names() []string { return []string{Smart, BPCS, BPCSByQZR, FCFS, EDF, LLF, Equal, Uncontrolled} }

// Describe says in a line what a policy does, if there is one of that name.
func Describe(name string) (text string, found bool) {
	text, found = map[string]string{
		Smart:        "plans all vehicles together: energy first, then the bill and battery wear",
		BPCS:         "the method of Chai, He and Lu: price weighted by each vehicle's slack, plus battery wear",
		BPCSByQZR:    "bpcs solved by the paper's own iteration: slower, and for one limit on the total only",
		FCFS:         "first come, first served, at full power",
		EDF:          "earliest departure first, at full power",
		LLF:          "least time to spare first, at full power",
		Equal:        "the same power for every vehicle",
		Uncontrolled: "full power on arrival, whatever the limits",
	}[name]
	return text, found
}

// New returns a scheduler for the named policy.
func New(name string, config Config) (*Scheduler, error) {
	var s *Scheduler
	switch name {
	case Smart:
		s = NewScheduler(newSmart(config), config)
	case BPCS:
		s = NewScheduler(newBPCS(config), config)
	case BPCSByQZR:
		p, err := newBPCSByQZR(config)
		if err != nil {
			return nil, err
		}
		s = NewScheduler(p, config)
	case EDF:
		s = NewScheduler(inOrder(hoursLeft), config)
	case LLF:
		s = NewScheduler(inOrder(laxityHours), config)
	case FCFS, Uncontrolled:
		s = NewScheduler(inOrder(byArrival), config)
		s.needsRequests, s.ignoresLimits = false, name == Uncontrolled
	case Equal:
		s = NewScheduler(newEqual(config.Network), config)
		s.needsRequests = false
	default:
		return nil, fmt.Errorf("there is no policy %q; choose from %s", name, strings.Join(Names(), ", "))
	}
	return s, nil
}
