package cohort

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// Refusal is why a member will not answer. It travels as one byte, never as text, which might quote its data.
type Refusal uint8

// The refusals.
const (
	RefusedFailure Refusal = iota
	RefusedLeaving
	RefusedSmallCohort
	RefusedChangedCohort
	RefusedRange
)

func (r Refusal) Error() string {
	switch r {
	case RefusedLeaving:
		return "it was stopped"
	case RefusedSmallCohort:
		return "the cohort is too small to hide in"
	case RefusedChangedCohort:
		return "the cohort is not the one it has answered in, and the two totals would show the difference"
	case RefusedRange:
		return "its numbers are too large for a masked sum"
	}
	return "it failed, and its own output says why"
}

// ErrBroken marks an attempt that a new one may mend: a member fell silent, left or sent nonsense.
var ErrBroken = errors.New("the attempt broke")

// ErrLink marks a connection to NATS that will not come back.
var ErrLink = errors.New("NATS")

type brokenError struct{ error }

func (brokenError) Is(target error) bool { return target == ErrBroken }
func (e brokenError) Unwrap() error      { return e.error }

// Brokenf formats an error that is ErrBroken.
func Brokenf(format string, args ...any) error { return brokenError{fmt.Errorf(format, args...)} }

// List names a few agents for a message.
func List(names []string) string {
	const shown = 5
	names = slices.Sorted(slices.Values(names))
	switch {
	case len(names) == 1:
		return "agent " + names[0]
	case len(names) > shown:
		return fmt.Sprintf("agents %s and %d more", strings.Join(names[:shown], ", "), len(names)-shown)
	}
	return "agents " + strings.Join(names, ", ")
}
