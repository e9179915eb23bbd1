package relay

import (
	"cmp"
	"errors"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp/ocppj"
)

// settleEntry takes the back end's answer to the call in flight. Any other answer is dropped.
func (r *Relay) settleEntry(m ocppj.Message) {
	e := r.queue.inFlight
	if e == nil || m.Key() != r.queue.sentKey {
		return
	}
	r.queue.inFlight = nil
	failure, isFailure := errors.AsType[*ocppj.Error](m.Err)
	isRefusal := isFailure && failure.Refused()
	switch answer := value(m.Payload); {
	case isFailure && failure.Code == ocppj.ProtocolError && e.NewID == nil && e.Action != "":
		// This may be about the id alone. A charger may count from 1 on each of its connections, and the back end's
		// one connection can carry the calls of several.
		r.renumber(e)
		return
	case e.class == billing && m.Err != nil && (!isRefusal || e.waiter == nil):
		// A charger that got this error would discard the message after a few attempts.
		// SecurityError says that the charger is not accepted yet, which is no fault of the message.
		r.retry(e, m.Err, isRefusal && failure.Code != ocppj.SecurityError)
		return
	case m.Err != nil:
	case e.class == boot && !r.takeRegistration(e, answer):
		return
	default:
		r.followAnswer(e, answer)
		if e.class == billing && !e.IsAnswered {
			given := receipt{Key: e.Key, Answer: answer}
			if e.waiter != nil && r.now.Sub(e.At) < promptAnswer {
				given.promptOn = r.charger.connection
			}
			r.addReceipt(given)
		}
	}
	r.passAnswer(e, &m)
	r.remove(e)
}

// renumber readies an answered call to be sent again. OCPP forbids using a message id twice on one connection.
func (r *Relay) renumber(e *entry) {
	if e.NewID = value(newID()); e.isStored {
		r.store(e)
	}
}

func (r *Relay) retry(e *entry, cause error, isMalformed bool) {
	if e.waiter != nil {
		r.standIn(e)
	}
	if e.failures++; e.failures >= maxFailures || isMalformed && e.failures >= maxRefusals {
		r.setAside(e, cause.Error())
		return
	}
	r.renumber(e)
	e.retryAt = r.now.Add(min(time.Second<<min(e.failures-1, 10), longestRetryDelay))
	r.backend.failure = e.Action + " failed: " + cause.Error()
}

// setAside lets the calls behind a hopeless one go on. It stays stored, for the operator to see.
func (r *Relay) setAside(e *entry, cause string) {
	r.note("the back end does not take a %s, which is set aside: %q", e.Action, cause)
	if e.Refusal = cmp.Or(cause, "no answer"); r.backend.version != "" {
		r.backend.failure = ""
	}
	r.queue.unlist(e)
	r.queue.refused = append(r.queue.refused, e)
	r.store(e)
}

// takeRegistration takes the answer to a boot, and reports whether the boot is done with. One that was answered
// here is ours to repeat until the back end accepts it.
func (r *Relay) takeRegistration(e *entry, answer value) bool {
	const shortestWait, longestWait = 10, 3600
	isAccepted, seconds := answer.get("status").is("Accepted"), answer.get("interval").int()
	r.BootStatus, r.HeartbeatSeconds, r.isRecordChanged = answer.get("status").text(), seconds, true
	if r.charger.isUnregistered = !isAccepted && r.charger.version != ""; isAccepted || !e.IsAnswered {
		return true
	}
	r.renumber(e)
	e.retryAt = r.now.Add(time.Duration(min(max(seconds, shortestWait), longestWait)) * time.Second)
	return false
}

// Skip sets the first call aside if the back end keeps failing on it.
type Skip struct{}

func (Skip) apply(r *Relay) {
	if q := &r.queue; len(q.entries) > 0 && q.entries[0].failures > 0 {
		e := q.entries[0]
		if q.inFlight == e {
			q.inFlight = nil
		}
		r.release(e)
		r.setAside(e, r.backend.failure)
	}
}

// Discard deletes the calls that were set aside.
type Discard struct {
	// QueuedToo also deletes those that are queued, unless the charger or the back end is connected.
	QueuedToo bool
}

func (e Discard) apply(r *Relay) {
	q := &r.queue
	if e.QueuedToo && r.charger.version == "" && r.backend.version == "" {
		q.refused, q.entries = append(q.refused, q.entries...), nil
	}
	for _, refused := range q.refused {
		r.forget(refused)
	}
	q.refused = nil
}
