package relay

import (
	"bytes"
	"encoding/json"
	"slices"
	"time"
)

const (
	// maxQueueBytes is about two weeks of one connector's readings, if it charges without a break.
	maxQueueBytes = 32 << 20
	// entryOverheadBytes is what a queued call counts beside its frame.
	entryOverheadBytes = 100
	// answerTimeout is how long the back end may leave a call unanswered before it is dialled anew. The call is
	// not sent again on the same connection, where a back end that is only slow would take it twice.
	answerTimeout = time.Minute
	// A billing message is set aside after the back end has called it malformed maxRefusals times, or has failed
	// on it maxFailures times, which takes about a day.
	maxRefusals, maxFailures = 3, 1500
	longestRetryDelay        = time.Minute
	// promptAnswer is so short that no charger has given up on a call by then.
	promptAnswer = 2 * time.Second
)

// queue holds the calls for the back end, in the order in which the charger sent them.
type queue struct {
	entries []*entry
	// refused has those that were set aside. They count towards bytes until the operator discards them.
	refused []*entry
	// awaited has those whose answer the charger waits for.
	awaited    []*entry
	bytes      int
	lastNumber int64
	// inFlight is the one that was sent at sentAt under the id sentKey, or nil.
	inFlight *entry
	sentKey  string
	sentAt   time.Time
}

func (q *queue) restore(data []byte) error {
	e := &entry{isStored: true}
	if err := json.Unmarshal(data, e); err != nil {
		return err
	}
	e.class, q.lastNumber = classes[e.Action], max(q.lastNumber, e.Number)
	if q.bytes += len(e.Frame) + entryOverheadBytes; e.Refusal != "" {
		q.refused = append(q.refused, e)
	} else {
		q.entries = append(q.entries, e)
	}
	return nil
}

// holdsEventOf reports whether a 2.0.1 event of the transaction is queued, or with no id one of any.
func (q *queue) holdsEventOf(id string) bool {
	return slices.ContainsFunc(q.entries, func(e *entry) bool {
		// The search for the id spares parsing a long queue.
		return e.Action == "TransactionEvent" && (id == "" || bytes.Contains(e.Frame, []byte(id)) && transactionOf(e.payload()) == id)
	})
}

// IsFull reports whether the charger has to be turned away, so that it queues its messages itself.
func (r *Relay) IsFull() bool { return r.queue.bytes >= maxQueueBytes }

func (r *Relay) enqueue(e *entry) {
	q := &r.queue
	q.bytes += len(e.Frame) + entryOverheadBytes
	if e.class == boot {
		if i := slices.IndexFunc(q.entries, func(old *entry) bool { return old.class == boot && old != q.inFlight }); i >= 0 {
			old := q.entries[i]
			e.Number, q.entries[i], q.bytes = old.Number, e, q.bytes-len(old.Frame)-entryOverheadBytes
			if r.release(old); old.isStored {
				r.store(e)
			}
			return
		}
	}
	q.lastNumber++
	e.Number, q.entries = q.lastNumber, append(q.entries, e)
	if e.class == billing {
		// If we are killed now, it is sent again under the same message id, whatever id the charger repeats it with.
		r.store(e)
	}
}

func (r *Relay) store(e *entry) {
	r.save(e.name(), e)
	e.isStored = true
}

func (q *queue) unlist(e *entry) {
	if i := slices.Index(q.entries, e); i == 0 {
		q.entries[0], q.entries = nil, q.entries[1:]
	} else {
		q.entries = slices.Delete(q.entries, i, i+1)
	}
}

func (r *Relay) remove(e *entry) {
	r.queue.unlist(e)
	r.forget(e)
}

func (r *Relay) forget(e *entry) {
	if r.queue.bytes -= len(e.Frame) + entryOverheadBytes; e.isStored {
		r.save(e.name(), nil)
	}
}

func (r *Relay) dropUnsent(e *entry) {
	if e != r.queue.inFlight {
		r.remove(e)
	}
}

// requeueInFlight is for a call whose answer can no longer come.
func (r *Relay) requeueInFlight() {
	e := r.queue.inFlight
	if r.queue.inFlight = nil; e != nil && e.class == question && e.waiter == nil {
		r.remove(e)
	}
}

func (r *Relay) advanceQueue() {
	q := &r.queue
	if e := q.inFlight; e != nil && !r.now.Before(q.sentAt.Add(answerTimeout)) {
		r.out.HangUp, r.backend.isUnreachable, r.backend.failure = true, true, "no answer to "+e.Action
		r.dropBackend()
		if e.failures++; (e.class == opaque || e.class == notice) && e.failures >= maxRefusals {
			r.release(e)
			r.setAside(e, "no answer")
		}
	}
	for _, e := range slices.Clone(q.awaited) {
		if !r.now.Before(e.deadline) || r.isHopeless(e) {
			r.standIn(e)
		}
	}
	if e := r.nextToSend(); e != nil {
		m := e.outgoing()
		q.inFlight, q.sentKey, q.sentAt = e, m.Key(), r.now
		r.toBackend(r.withBackendID(&m))
	}
}

// isHopeless reports whether there is no point in keeping the charger waiting for the back end's answer.
func (r *Relay) isHopeless(e *entry) bool {
	q, first := &r.queue, r.queue.entries[0]
	switch {
	case r.backend.isUnreachable || e.Version != first.Version:
		return true
	case q.inFlight != nil && q.inFlight != e && r.now.Sub(q.sentAt) >= r.config.Patience:
		return true
	case e.class == billing && r.now.Before(first.retryAt):
		return true
	}
	// Behind a backlog, only an answer that says something is worth waiting for.
	return first != e && first.IsAnswered && !e.needsVerdict && (e.class == billing || e.class == notice)
}

// nextToSend returns the first call. While that one is held back, a call that the charger waits for may pass it,
// unless it is a billing message.
func (r *Relay) nextToSend() *entry {
	q := &r.queue
	if q.inFlight != nil || len(q.entries) == 0 || q.entries[0].Version != r.backend.version {
		return nil
	}
	first := q.entries[0]
	isForbidden := r.charger.isUnregistered && first.waiter == nil && first.class != boot
	if !isForbidden && !r.now.Before(first.retryAt) {
		return first
	}
	for _, e := range q.awaited {
		if e.class != billing && e != first {
			return e
		}
	}
	return nil
}

func (r *Relay) queueDeadline() (deadline time.Time) {
	q := &r.queue
	for _, e := range q.awaited {
		deadline = earliest(deadline, e.deadline)
	}
	if q.inFlight != nil {
		return earliest(deadline, q.sentAt.Add(answerTimeout))
	}
	if len(q.entries) > 0 && q.entries[0].retryAt.After(r.now) {
		return earliest(deadline, q.entries[0].retryAt)
	}
	return deadline
}
