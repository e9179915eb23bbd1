package cohort

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/evenwatt/evenwatt/internal/cluster/secagg"
	"github.com/evenwatt/evenwatt/internal/text/table"
)

// Forever is a wait that does not end.
const Forever = time.Duration(math.MaxInt64)

const (
	memberQueue     = 256
	maxFailureRunes = 1000
)

// Identity is what a member tells the leader, and what it insists on.
type Identity struct {
	Name string
	// Optional lets a run go on without this member, which shows the leader what it had contributed.
	Optional bool
	// MinSize is the smallest cohort in which it answers.
	MinSize int
}

// Roster is what a member is told about its cohort.
type Roster struct {
	// Leader differs after the leader's restart.
	Leader string
	// Everyone and Required are digests of the names of all members, and of those who are not optional.
	Everyone, Required string
}

// Role gives a member's answers. An error that wraps a Refusal reaches the leader as that, any other as
// RefusedFailure.
type Role interface {
	// Begin starts an attempt.
	Begin(Roster)
	// Answer is called once for each question, in order. Its vector is not kept.
	Answer(ctx context.Context, question []byte) ([]float64, error)
	// Finished reports whether the member has what it came for.
	Finished() bool
}

// Member answers a leader's questions. It is for one goroutine.
type Member struct {
	link     *Link
	inbox    <-chan *nats.Msg
	id       id
	purpose  string
	identity Identity

	leader  id
	timeout time.Duration
	heard   time.Time
	knocked time.Time
	attempt attempt
	// missed is the last attempt that began without this member.
	missed id
}

// attempt is a member's state in one attempt: first a key, then a masker.
type attempt struct {
	id     id
	key    *secagg.Key
	masker *secagg.Masker
	round  uint32
	answer []byte
}

// NewMember listens for a leader with the same purpose.
func NewMember(link *Link, purpose string, identity Identity) (*Member, error) {
	m := &Member{link: link, id: newID(), purpose: purpose, identity: identity, timeout: UsualTimeout}
	var err error
	m.inbox, err = link.listen(memberQueue, link.all(), link.one(m.id))
	return m, err
}

// Serve takes part in one run, through any number of attempts and restarts of the leader. It waits so long for a
// leader to appear, and returns nil only if the role has finished.
func (m *Member) Serve(ctx context.Context, role Role, wait time.Duration) error {
	m.leader, m.attempt = id{}, attempt{}
	err := m.follow(ctx, role, wait)
	if role.Finished() {
		return nil
	}
	refusal := RefusedFailure
	if ctx.Err() != nil {
		refusal = RefusedLeaving
	} else if !errors.As(err, &refusal) && errors.Is(err, secagg.ErrRange) {
		refusal = RefusedRange
	}
	parting := m.message(kindRefusal)
	parting.body = []byte{byte(refusal)}
	return errors.Join(err, m.link.send(m.link.up, parting.bytes()))
}

func (m *Member) follow(ctx context.Context, role Role, wait time.Duration) error {
	alarm := time.NewTimer(wait)
	defer alarm.Stop()
	if err := m.knock(); err != nil {
		return err
	}
	for {
		msg, received, err := m.link.receive(ctx, m.inbox, alarm.C)
		switch {
		case err != nil:
			return err
		case !received && m.leader == id{}:
			return fmt.Errorf("no coordinator was heard on %s within %v%s", m.link.all(), wait, m.link.outage())
		case !received:
			return fmt.Errorf("the coordinator has been silent for %v%s", patienceOf(m.timeout), m.link.outage())
		case !m.heeds(msg, role):
			continue
		}
		if err := m.handle(ctx, msg, role); err != nil {
			return err
		}
		m.heard = time.Now()
		if role.Finished() {
			// Stay a little, in case the last answer has to be repeated.
			alarm.Reset(graceOf(m.timeout))
		} else {
			alarm.Reset(patienceOf(m.timeout))
		}
	}
}

// heeds keeps to one leader while it is alive, so that a second one started by mistake cannot break a run.
func (m *Member) heeds(msg message, role Role) bool {
	if msg.sender == m.leader {
		return true
	}
	if role.Finished() || m.leader != (id{}) && time.Since(m.heard) < graceOf(m.timeout) {
		return false
	}
	if msg.kind != kindCall && msg.kind != kindAlive && msg.kind != kindAsk {
		return false
	}
	m.leader = msg.sender
	return true
}

var errLeftOut = errors.New("the run ended without this agent: it came after the coordinator had all it waited for")

func (m *Member) handle(ctx context.Context, msg message, role Role) error {
	if msg.kind == kindCall || msg.kind == kindAlive {
		var n notice
		if json.Unmarshal(msg.body, &n) != nil || n.TimeoutMS < MinTimeout.Milliseconds() || n.TimeoutMS > MaxTimeout.Milliseconds() {
			return nil //nolint:nilerr // Noise is ignored.
		}
		if n.Purpose != m.purpose {
			return fmt.Errorf("the coordinator is there to %.40q, and this agent to %q", n.Purpose, m.purpose)
		}
		m.timeout = time.Duration(n.TimeoutMS) * time.Millisecond
	}
	a := &m.attempt
	switch {
	case msg.kind == kindEnd:
		var end ending
		if json.Unmarshal(msg.body, &end) == nil && end.Failure != "" {
			return fmt.Errorf("the coordinator gave up: %s", table.Printable(fmt.Sprintf("%.*s", maxFailureRunes, end.Failure)))
		}
		return errLeftOut
	case msg.kind == kindCall && role.Finished():
		return errLeftOut
	case msg.kind == kindCall:
		return m.enrol(msg)
	case msg.attempt == a.id && a.masker == nil && a.key != nil && msg.kind == kindSeat:
		return m.sit(msg, role)
	case msg.attempt != a.id || a.masker == nil:
		if msg.attempt != a.id && msg.attempt != m.missed {
			m.missed = msg.attempt
			m.link.log.Info("a run is under way without this agent, which waits for the next call")
		}
		return m.knock()
	case msg.kind == kindAlive:
	case msg.round == a.round:
		return m.link.send(m.link.up, a.answer)
	case msg.round == a.round+1 && msg.kind == kindAsk:
		values, err := role.Answer(ctx, msg.body)
		if err != nil {
			return err
		}
		a.round++
		return m.answer(values)
	}
	return nil
}

func (m *Member) message(k kind) message {
	return message{kind: k, sender: m.id, attempt: m.attempt.id, round: m.attempt.round}
}

func (m *Member) knock() error {
	if time.Since(m.knocked) < beatOf(m.timeout) {
		return nil
	}
	m.knocked = time.Now()
	return m.link.send(m.link.up, m.message(kindKnock).with(hello{Name: m.identity.Name}).bytes())
}

// enrol answers every call, which shows the leader that this member is still alive.
func (m *Member) enrol(call message) error {
	if call.attempt != m.attempt.id || m.attempt.key == nil {
		key, err := secagg.NewKey()
		if err != nil {
			return err
		}
		m.attempt = attempt{id: call.attempt, key: key}
	}
	if m.attempt.masker != nil {
		return nil
	}
	h := hello{m.identity.Name, m.identity.Optional, m.attempt.key.Public()}
	return m.link.send(m.link.up, m.message(kindHello).with(h).bytes())
}

func (m *Member) sit(msg message, role Role) error {
	var s seating
	if err := json.Unmarshal(msg.body, &s); err != nil {
		return fmt.Errorf("the coordinator sent nonsense: %w", err)
	}
	if s.Size < m.identity.MinSize {
		return fmt.Errorf("%w: it has %d agents, and this one wants %d", RefusedSmallCohort, s.Size, m.identity.MinSize)
	}
	var err error
	if m.attempt.masker, err = m.attempt.key.Agree(msg.attempt[:], s.Size, s.Neighbours); err != nil {
		return fmt.Errorf("the coordinator sent nonsense: %w", err)
	}
	role.Begin(Roster{string(m.leader[:]), s.Everyone, s.Required})
	return m.answer(nil)
}

// answer is the only way by which a role's numbers leave the process.
func (m *Member) answer(values []float64) error {
	a := &m.attempt
	var err error
	if a.answer, err = a.masker.Mask(append(a.answer[:0], m.message(kindAnswer).bytes()...), a.round, values); err != nil {
		return err
	}
	return m.link.send(m.link.up, a.answer)
}
