package policy

import (
	"fmt"
	"strings"
)

// The policies' names.
const (
	Smart        = "smart"
	BPCS         = "bpcs"
	FCFS         = "fcfs"
	EDF          = "edf"
	LLF          = "llf"
	Equal        = "equal"
	Uncontrolled = "uncontrolled"
)

// Names lists the policies that New accepts.
func Names() []string { return []string{Smart, FCFS, EDF, LLF, Equal, Uncontrolled} }

// New returns a scheduler for the named policy.
func New(name string, config Config) (*Scheduler, error) {
	var s *Scheduler
	switch name {
	case Smart:
		s = NewScheduler(inOrder(laxityHours), config)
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
