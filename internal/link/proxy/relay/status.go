package relay

import "time"

// State is how a charger's link to its back end stands.
type State string

// The states of a link.
const (
	// Idle has neither a charger nor messages to deliver, and so no connection.
	Idle       State = "idle"
	Connecting State = "connecting"
	Connected  State = "connected"
	// Slow is connected, but has left a call unanswered for too long, or fails on it.
	Slow        State = "slow"
	Unreachable State = "unreachable"
	// NotAccepted has answered the charger's boot with Pending or Rejected.
	NotAccepted State = "not_accepted"
)

// Status is what the operator is shown of a link.
type Status struct {
	State State
	// Since is when the back end was last connected or lost. Problem is the last failure.
	Since   time.Time
	Problem string
	// Queued counts the calls that wait for the back end, of which the first came at OldestAt.
	Queued   int
	OldestAt time.Time
	// IsBusy is set while one of them is in flight.
	IsFull, IsBusy bool
	// Refused counts the calls that were set aside, and Profiles the back end's charging profiles.
	Refused, Profiles int
	// ClockOffset is how far the back end's clock is ahead of ours.
	ClockOffset time.Duration
	// RefusedSetting is the last that the back end was not allowed to change.
	RefusedSetting string
}

// Status is as of the last step.
func (r *Relay) Status() Status {
	q := &r.queue
	s := Status{
		State: Connected, Since: r.backend.since, Problem: r.backend.failure, Queued: len(q.entries), IsFull: r.IsFull(), IsBusy: q.inFlight != nil,
		Refused: len(q.refused), Profiles: len(r.profiles.all), ClockOffset: r.clockOffset, RefusedSetting: r.refusedSetting,
	}
	if len(q.entries) > 0 {
		s.OldestAt = q.entries[0].At
	}
	switch {
	case r.WantedVersion() == "":
		s.State, s.Problem = Idle, ""
	case r.backend.version == "" && s.Problem == "":
		s.State = Connecting
	case r.backend.version == "":
		s.State = Unreachable
	case r.charger.isUnregistered:
		s.State = NotAccepted
	case s.Problem != "" || r.isLagging():
		s.State = Slow
	}
	return s
}

// isLagging reports whether the back end fails on the first call, or is late with one that was answered here.
func (r *Relay) isLagging() bool {
	q := &r.queue
	isLate := q.inFlight != nil && q.inFlight.IsAnswered && r.now.Sub(q.sentAt) >= min(r.config.Patience, noticePatience)/2
	return isLate || len(q.entries) > 0 && q.entries[0].failures > 0
}

// Undelivered is a call that the back end has not taken.
type Undelivered struct {
	At    time.Time
	Frame string
	// Refusal is empty while it is still queued.
	Refusal string
}

// Undelivered returns the calls that were set aside, then those that are queued.
func (r *Relay) Undelivered() []Undelivered {
	calls := []Undelivered{}
	for _, entries := range [][]*entry{r.queue.refused, r.queue.entries} {
		for _, e := range entries {
			calls = append(calls, Undelivered{e.At, string(e.Frame), e.Refusal})
		}
	}
	return calls
}
