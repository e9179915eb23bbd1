// Package relay holds the rules of an OCPP local controller, for one charger, as a state machine: [Relay.Step]
// takes an event and the time, and returns what to store and send. Package proxy supplies the sockets and the clock.
//
// Frames pass between the charger and its billing back end as they came, with these exceptions:
//   - While the back end is slow or away, the charger is answered here and its messages are queued (queue.go, standin.go).
//   - The back end's charging profiles stay here, and become limits on the site's plan (profiles.go, caps.go).
//   - Settings that load management depends on are guarded (settings.go).
//   - Our own commands share the charger's one queue of calls, ahead of the back end's (calls.go).
package relay

import (
	"encoding/json"
	"fmt"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/link/ocpp/ocppj"
	"github.com/evenwatt/evenwatt/internal/model"
)

// Config describes one charger and its back end.
type Config struct {
	Charger string
	// Backend names the back end without any secret. What was learnt from another is forgotten.
	Backend      string
	OfflineCards string
	Patience     time.Duration
	// ClockTolerance is how far the back end's clock may be from ours and still be passed to the charger.
	ClockTolerance time.Duration
	Connectors     int
	// KWPerAmp is 0 for a DC charger. MaxKW is the rating of one connector.
	KWPerAmp, MaxKW float64
	Zone            *time.Location
	// Cards is shared by the chargers of one back end.
	Cards *Cards
}

// Relay is the state of one charger's link to its back end. It is not safe for concurrent use.
type Relay struct {
	config Config
	// now is the time of the step under way, and out what that step returns.
	now time.Time
	out Output
	// hasAcknowledged is set once the step has answered the charger in the back end's place.
	hasAcknowledged bool

	record
	isRecordChanged bool
	charger         chargerEnd
	backend         backendEnd
	queue           queue
	calls           calls
	profiles        profiles
	triggers        triggers
	// clockOffset is how far the back end's clock was ahead, and refusedSetting the last that it may not change.
	clockOffset    time.Duration
	refusedSetting string
}

type chargerEnd struct {
	// version is empty while the charger is not connected.
	version ocpp.Version
	// connection counts its connections.
	connection int
	bootedAt   time.Time
	// isUnregistered is set while the back end has answered its boot with Pending or Rejected.
	isUnregistered bool
	// isBooting is set from a boot until the charger is told that it is accepted, by the back end or here.
	isBooting bool
}

type backendEnd struct {
	// version is empty while the back end is not connected.
	version    ocpp.Version
	connection int
	// isUnreachable is set from a failed dial until the next one begins, and failure until one succeeds.
	isUnreachable bool
	failure       string
	since         time.Time
}

// Output is what a step asks of its caller, in the order in which it is to be done.
type Output struct {
	// Store is to be written whole, after that of every earlier step. If it or Observed fails, nothing may be sent,
	// and the charger is to be dropped, so that it keeps its messages.
	Store []Document
	// MaySyncLater is set where the charger or the back end holds the same message, so that Store need survive only
	// a crash of the process before the frames go out, and a power cut only afterwards.
	MaySyncLater bool
	ToBackend    [][]byte
	// Limits, if not nil, replaces all earlier limits of this charger. It is by connector, and 0 bounds their sum.
	Limits map[int]model.Limits
	// Observed has the charger's calls that the site's controller is to hear of.
	Observed  []Observation
	ToCharger [][]byte
	// Answers are the charger's to [Command] events.
	Answers []ocppj.Message
	// HangUp asks for the back end's connection to be dropped, and DialNow for the next attempt not to wait.
	HangUp, DialNow bool
	// Notes are for the log.
	Notes []string
}

// Observation is a charger's call, with what the charger is told of its card and transaction.
type Observation struct {
	Action  string
	Payload json.RawMessage
	Verdict ocpp.Reply
}

// Event is something that has happened.
type Event interface{ apply(r *Relay) }

// Step applies one event.
func (r *Relay) Step(now time.Time, event Event) Output {
	r.now, r.out, r.hasAcknowledged = now, Output{}, false
	event.apply(r)
	eventSendsNothingUp := len(r.out.ToBackend) == 0
	r.advanceQueue()
	r.advanceCalls()
	r.updateCaps()
	if r.isRecordChanged {
		r.save(recordName, &r.record)
		r.isRecordChanged = false
	}
	// Two steps need not wait for the disk: a charger's call on its way up, which the charger still holds, and an
	// answer on its way down with no call behind it. The removal of one call must be on the disk before the next goes out.
	_, isFromCharger := event.(FromCharger)
	isCallUp := isFromCharger && eventSendsNothingUp
	isAnswerDown := len(r.out.ToBackend) == 0 && len(r.out.ToCharger) > 0
	r.out.MaySyncLater = !r.hasAcknowledged && (isCallUp || isAnswerDown)
	return r.out
}

// NextTick is when a [Tick] is due, or zero if none is.
func (r *Relay) NextTick() time.Time {
	return earliest(r.queueDeadline(), r.callsDeadline(), r.profiles.renewAt)
}

func earliest(times ...time.Time) (first time.Time) {
	for _, t := range times {
		if !t.IsZero() && (first.IsZero() || t.Before(first)) {
			first = t
		}
	}
	return first
}

// WantedVersion is the version in which the back end should be connected, or empty if it should not be. It stays
// connected after the charger has left, until the queue is empty.
func (r *Relay) WantedVersion() ocpp.Version {
	if len(r.queue.entries) > 0 {
		return r.queue.entries[0].Version
	}
	return r.charger.version
}

// LastVersion is the version last agreed with the back end, or empty.
func (r *Relay) LastVersion() ocpp.Version { return r.Version }

func (r *Relay) note(format string, args ...any) {
	r.out.Notes = append(r.out.Notes, fmt.Sprintf(format, args...))
}

func (r *Relay) toBackend(frame []byte) {
	if r.backend.version != "" {
		r.out.ToBackend = append(r.out.ToBackend, frame)
	}
}

func (r *Relay) toCharger(frame []byte) {
	if r.charger.version != "" {
		r.out.ToCharger = append(r.out.ToCharger, frame)
	}
}
