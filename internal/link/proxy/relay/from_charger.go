package relay

import (
	"encoding/json"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/link/ocpp/ocppj"
)

// noticePatience bounds the wait for an answer that carries no verdict. A charger sends no readings while it waits.
const noticePatience = 5 * time.Second

func (r *Relay) takeChargerCall(m ocppj.Message) {
	e := &entry{Version: r.charger.version, Action: m.Action, Frame: m.Data, At: r.now, Key: keyOf(&m), class: classes[m.Action]}
	if m.Err != nil {
		e.Action, e.class = "", question // the back end may make more of it than we can
	}
	payload := value(m.Payload)
	if r.isOurs(e.Action, payload) {
		r.observe(e, payload, nil)
		r.toCharger(ocppj.ResultFrame(m.ID, json.RawMessage("{}")))
		return
	}
	if answer := r.receiptFor(e); answer != nil {
		r.observe(e, payload, answer)
		r.acknowledge(m.ID, answer)
		return
	}
	if queued := r.repeated(e); queued != nil {
		e = queued
	} else {
		r.enqueue(e)
		r.followCall(e.Action, payload)
	}
	e.waiter, e.needsVerdict = m.ID, r.needsVerdict(e, payload)
	if e.deadline = r.now.Add(r.config.Patience); e.needsVerdict || e.class == opaque {
		r.dialNow()
	} else {
		e.deadline = r.now.Add(min(r.config.Patience, noticePatience))
	}
	if !e.needsVerdict {
		r.observe(e, payload, nil)
	}
	r.queue.awaited = append(slices.DeleteFunc(r.queue.awaited, func(other *entry) bool { return other == e }), e)
}

// needsVerdict reports whether the answer decides something: registration, a card or a transaction's id.
func (r *Relay) needsVerdict(e *entry, payload value) bool {
	if e.Action != "TransactionEvent" {
		return isOneOf(e.Action, "BootNotification", "Authorize", "StartTransaction")
	}
	card, t := cardOf(payload), r.running(transactionOf(payload))
	return card != "" && (t == nil || t.IsDenied || t.Card != cardDigest(card))
}

func (r *Relay) receiptFor(e *entry) value {
	i := slices.IndexFunc(r.Receipts, func(receipt receipt) bool { return receipt.Key == e.Key })
	if i < 0 || r.Receipts[i].promptOn == r.charger.connection {
		return nil
	}
	return r.Receipts[i].Answer
}

func (r *Relay) addReceipt(latest receipt) {
	r.Receipts = slices.DeleteFunc(r.Receipts, func(other receipt) bool { return other.Key == latest.Key })
	r.Receipts, r.isRecordChanged = keepLast(r.Receipts, latest, maxReceipts), true
}

// repeated returns the queued call that this one repeats, or nil.
func (r *Relay) repeated(e *entry) *entry {
	depth := 1
	if e.class == billing {
		depth = maxReceipts
	}
	for _, queued := range r.queue.entries[max(0, len(r.queue.entries)-depth):] {
		if queued.Key == e.Key && e.class != boot && (e.class != billing || !queued.IsAnswered) {
			return queued
		}
	}
	return nil
}

// observe tells the controller of a call. answer is nil where it is not waited for.
func (r *Relay) observe(e *entry, payload, answer value) {
	verdict := ocpp.Reply{Denied: isDenial(answer), Transaction: answer.get("transactionId").int()}
	if e.class == boot {
		r.charger.isBooting = !answer.get("status").is("Accepted")
	}
	if r.charger.version != "" && e.Action != "" {
		r.out.Observed = append(r.out.Observed, Observation{e.Action, json.RawMessage(payload), verdict})
	}
}

// acknowledge answers a call that only the queue may hold from now on.
func (r *Relay) acknowledge(id json.RawMessage, answer value) {
	r.toCharger(ocppj.ResultFrame(id, json.RawMessage(answer)))
	r.hasAcknowledged = true
}

// release ends the charger's wait for an entry's answer.
func (r *Relay) release(e *entry) {
	e.waiter = nil
	r.queue.awaited = slices.DeleteFunc(r.queue.awaited, func(other *entry) bool { return other == e })
}

// releaseWaiters keeps what the charger had sent when it left. If it repeats a call, that joins the queued one.
func (r *Relay) releaseWaiters() {
	for _, e := range slices.Clone(r.queue.awaited) {
		if r.release(e); e.class == question {
			r.dropUnsent(e)
		} else {
			r.store(e)
		}
	}
}

// passAnswer gives the back end's answer to the charger, in the back end's own bytes where nothing has changed.
func (r *Relay) passAnswer(e *entry, m *ocppj.Message) {
	if e.waiter == nil {
		return
	}
	frame, answer := m.Data, value(m.Payload)
	if failure, isFailure := m.Err.(*ocppj.Error); isFailure { //nolint:errorlint // Parse does not wrap.
		if answer = nil; string(e.waiter) != string(m.ID) {
			frame = ocppj.ErrorFrame(e.waiter, failure)
		}
	} else if checked := r.withSafeClock(e, answer); string(e.waiter) != string(m.ID) || string(checked) != string(answer) {
		frame = ocppj.ResultFrame(e.waiter, json.RawMessage(checked))
	}
	// A 1.6 start that failed has no id to be known by. The charger repeats it.
	if e.needsVerdict && (m.Err == nil || e.Action != "StartTransaction") {
		r.observe(e, e.payload(), answer)
	}
	r.toCharger(frame)
	r.release(e)
}

// withSafeClock replaces a time that is too far from ours. Chargers set their clock by it, and our profiles begin
// and end by their clock, so a wrong time could lift a limit.
func (r *Relay) withSafeClock(e *entry, answer value) value {
	stamp := answer.get("currentTime")
	if stamp == nil || e.class != boot && e.Action != "Heartbeat" {
		return answer
	}
	theirs, ok := ocpp.ParseTime(stamp.text(), time.UTC)
	if ok {
		r.clockOffset = theirs.Sub(r.now)
	}
	if ok && r.clockOffset.Abs() <= r.config.ClockTolerance {
		return answer
	}
	return answer.with("currentTime", encode(ocppj.Timestamp(r.now)))
}
