package relay

import (
	"crypto/rand"
	"encoding/json"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp/ocppj"
)

const (
	// callTimeout is how long a call of the back end's keeps later ones waiting.
	callTimeout = 30 * time.Second
	// yieldAfter is how long it keeps a command of ours waiting. OCPP leaves the timeout to the sender.
	yieldAfter = time.Second
	// maxCalls bounds both the back end's calls that wait, and those whose late answer is still passed on.
	maxCalls = 16
)

// calls holds the calls to the charger, of which only one may be unanswered.
type calls struct {
	// waiting has ours first.
	waiting []*call
	current *call
	sentAt  time.Time
	overdue []*call
}

type call struct {
	frame []byte
	key   string
	// isOwn is set for any call that is not the back end's, and isCommand for those of the site's controller, which
	// times them out itself with Abandon.
	isOwn, isCommand bool
	// finish, if set, takes the charger's answer.
	finish func(answer ocppj.Message)
}

// newID is random, so that it never equals an id of the back end's.
func newID() json.RawMessage { return json.RawMessage(encode(rand.Text())) }

var errChargerAway = &ocppj.Error{Code: "GenericError", Description: "the charger is offline"}

func (r *Relay) addCall(c *call) {
	m := ocppj.Parse(c.frame)
	c.key = m.Key()
	place := len(r.calls.waiting)
	if theirs := slices.IndexFunc(r.calls.waiting, func(other *call) bool { return !other.isOwn }); c.isOwn && theirs >= 0 {
		place = theirs
	}
	if r.charger.version != "" {
		r.calls.waiting = slices.Insert(r.calls.waiting, place, c)
	}
}

func (r *Relay) callsDeadline() time.Time {
	switch c := &r.calls; {
	case c.current == nil || c.current.isCommand:
		return time.Time{}
	case slices.ContainsFunc(c.waiting, func(next *call) bool { return next.isCommand && r.maySend(next) }):
		return c.sentAt.Add(yieldAfter)
	default:
		return c.sentAt.Add(callTimeout)
	}
}

func (r *Relay) advanceCalls() {
	c := &r.calls
	if deadline := r.callsDeadline(); !deadline.IsZero() && !r.now.Before(deadline) {
		c.overdue, c.current = keepLast(c.overdue, c.current, maxCalls), nil
	}
	if next := slices.IndexFunc(c.waiting, r.maySend); c.current == nil && next >= 0 {
		c.current, c.sentAt = c.waiting[next], r.now
		c.waiting = slices.Delete(c.waiting, next, next+1)
		r.toCharger(c.current.frame)
	}
}

// maySend holds our commands back from a charger that is not yet accepted, whose refusals would be taken for faults
// of its own. With a transaction running, a limit is tried all the same.
func (r *Relay) maySend(c *call) bool {
	return !c.isCommand || !r.charger.isBooting || len(r.Running) > 0
}

// settleCall hands an answer to whoever made the call. One that nobody waits for may answer a command of ours, so
// it is dropped.
func (r *Relay) settleCall(m ocppj.Message) {
	c, key := &r.calls, m.Key()
	var answered *call
	if c.current != nil && c.current.key == key {
		answered, c.current = c.current, nil
	} else if i := slices.IndexFunc(c.overdue, func(late *call) bool { return late.key == key }); i >= 0 {
		answered = c.overdue[i]
		c.overdue = slices.Delete(c.overdue, i, i+1)
	}
	if answered != nil && answered.finish != nil {
		answered.finish(m)
	}
}

// failCalls tells the back end that its calls will not be answered.
func (r *Relay) failCalls() {
	for _, c := range append(r.calls.waiting, r.calls.current) {
		if c != nil && !c.isOwn {
			c.finish(ocppj.Parse(ocppj.ErrorFrame(ocppj.Parse(c.frame).ID, errChargerAway)))
		}
	}
	r.calls = calls{}
}

func (r *Relay) dropBackendCalls() {
	r.calls.waiting = slices.DeleteFunc(r.calls.waiting, func(c *call) bool { return !c.isOwn })
}

// Command is a call of the site's controller. Its answer comes in [Output].Answers under the same ID, which must be
// random. The back end sees neither.
type Command struct {
	ID, Action string
	Payload    json.RawMessage
}

func (e Command) apply(r *Relay) {
	id, payload := json.RawMessage(encode(e.ID)), value(e.Payload)
	if answer := r.spareTrigger(e.Action, payload); answer != nil {
		r.out.Answers = append(r.out.Answers, ocppj.Parse(ocppj.ResultFrame(id, json.RawMessage(answer))))
		return
	}
	payload = r.keepWishes(e.Action, payload)
	r.addCall(&call{
		frame: ocppj.CallFrame(id, e.Action, json.RawMessage(payload)), isOwn: true, isCommand: true,
		finish: func(answer ocppj.Message) {
			if answer.Err == nil {
				r.learnSettings(e.Action, payload, value(answer.Payload))
			}
			r.out.Answers = append(r.out.Answers, answer)
		},
	})
}

// IsWaiting reports whether a command has yet to be sent.
func (r *Relay) IsWaiting(id string) bool {
	return slices.ContainsFunc(r.calls.waiting, func(c *call) bool { return c.key == id })
}

// Abandon gives up on a command.
type Abandon struct{ ID string }

func (e Abandon) apply(r *Relay) {
	c := &r.calls
	if c.waiting = slices.DeleteFunc(c.waiting, func(other *call) bool { return other.key == e.ID }); c.current != nil && c.current.key == e.ID {
		c.current = nil
	}
}
