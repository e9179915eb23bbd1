package cohort

import (
	"bytes"
	"context"
	"encoding/json"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/evenwatt/evenwatt/internal/cluster/secagg"
)

// Leader enrols cohorts, one after another. It is for one goroutine.
type Leader struct {
	link    *Link
	inbox   <-chan *nats.Msg
	id      id
	attempt id
	notice  notice
	timeout time.Duration
	size    int
}

// NewLeader leads up to size members who share its purpose. Each has timeout to answer a question.
func NewLeader(link *Link, purpose string, size int, timeout time.Duration) (*Leader, error) {
	// The queue has room for every member's answer and its repeats.
	inbox, err := link.listen(4*size+1024, link.up)
	if err != nil {
		return nil, err
	}
	return &Leader{
		link: link, inbox: inbox, id: newID(), notice: notice{purpose, timeout.Milliseconds()}, timeout: timeout, size: size,
	}, nil
}

// End tells everyone that the run is over, and why if it failed.
func (l *Leader) End(failure error) {
	var end ending
	if failure != nil {
		end.Failure = failure.Error()
	}
	_ = l.link.send(l.link.all(), l.message(kindEnd, 0).with(end).bytes()) // Members time out without it.
}

func (l *Leader) message(k kind, round uint32) message {
	return message{kind: k, sender: l.id, attempt: l.attempt, round: round}
}

func (l *Leader) announce(k kind, subject string) error {
	return l.link.send(subject, l.message(k, 0).with(l.notice).bytes())
}

// Seat is a member that has answered the call.
type Seat struct {
	// Name is the same after a restart. Several members may share one.
	Name string
	// Optional members have agreed that a run may go on without them.
	Optional bool

	id    id
	key   []byte
	heard time.Time
}

// Enrolment says whom to wait for.
type Enrolment struct {
	// Again, unless nil, admits only these members, or their restarts.
	Again []Seat
	// Enough may settle for some, once all who are there have had time to answer.
	Enough func(present []Seat) bool
	Wait   time.Duration
}

// Gather starts an attempt and calls for members. It returns those present when all have come, enough have, or the
// wait is over.
func (l *Leader) Gather(ctx context.Context, e Enrolment) ([]Seat, error) {
	l.attempt = newID()
	room, err := newRoom(l.size, e.Again)
	if err != nil {
		return nil, err
	}
	began := time.Now()
	beat := time.NewTicker(beatOf(l.timeout))
	defer beat.Stop()
	err = l.announce(kindCall, l.link.all())
	for err == nil && len(room.seats) < room.size {
		var m message
		var received bool
		switch m, received, err = l.link.receive(ctx, l.inbox, beat.C); {
		case err != nil:
		case !received:
			room.expire(time.Now().Add(-l.timeout / 2))
			waited := time.Since(began)
			if waited >= e.Wait || e.Enough != nil && waited >= graceOf(l.timeout) && e.Enough(room.list()) {
				return room.list(), nil
			}
			err = l.announce(kindCall, l.link.all())
		case m.kind == kindKnock:
			err = l.announce(kindCall, l.link.one(m.sender))
		case m.kind == kindHello && m.attempt == l.attempt:
			room.admit(m)
		case m.kind == kindRefusal:
			room.remove(m.sender)
		}
	}
	return room.list(), err
}

// room holds the members who have come so far.
type room struct {
	size  int
	seats map[id]*Seat
	// free counts the places left for each name; it is nil when any name may come.
	free  map[hold]int
	keys  map[string]bool
	probe *secagg.Key
}

// hold is what a member must bring to take its place again.
type hold struct {
	name     string
	optional bool
}

func (s *Seat) hold() hold { return hold{s.Name, s.Optional} }

func newRoom(size int, again []Seat) (*room, error) {
	probe, err := secagg.NewKey()
	r := &room{size: size, seats: map[id]*Seat{}, keys: map[string]bool{}, probe: probe}
	if again != nil {
		r.size, r.free = len(again), countHolds(again)
	}
	return r, err
}

func countHolds(seats []Seat) map[hold]int {
	counts := map[hold]int{}
	for i := range seats {
		counts[seats[i].hold()]++
	}
	return counts
}

func (r *room) admit(m message) {
	var h hello
	if json.Unmarshal(m.body, &h) != nil || CheckName(h.Name) != nil {
		return
	}
	if seat, known := r.seats[m.sender]; known {
		if bytes.Equal(seat.key, h.Key) {
			seat.heard = time.Now()
			return
		}
		r.remove(m.sender)
	}
	seat := &Seat{Name: h.Name, Optional: h.Optional, id: m.sender, key: h.Key, heard: time.Now()}
	if r.free != nil && r.free[seat.hold()] == 0 || r.keys[string(h.Key)] || r.probe.CheckPublic(h.Key) != nil {
		return
	}
	if r.free != nil {
		r.free[seat.hold()]--
	}
	r.seats[m.sender], r.keys[string(h.Key)] = seat, true
}

func (r *room) remove(member id) {
	seat, known := r.seats[member]
	if !known {
		return
	}
	if r.free != nil {
		r.free[seat.hold()]++
	}
	delete(r.seats, member)
	delete(r.keys, string(seat.key))
}

// expire forgets members that have died while waiting for the rest.
func (r *room) expire(before time.Time) {
	for member, seat := range r.seats {
		if seat.heard.Before(before) {
			r.remove(member)
		}
	}
}

func (r *room) list() []Seat {
	seats := make([]Seat, 0, len(r.seats))
	for _, seat := range r.seats {
		seats = append(seats, *seat)
	}
	return seats
}

// Missing names the members of a former cohort who are not present, those it can go on without apart.
func Missing(former, present []Seat) (required, optional []string) {
	counts := countHolds(present)
	for i := range former {
		seat := &former[i]
		switch counts[seat.hold()]--; {
		case counts[seat.hold()] >= 0:
		case seat.Optional:
			optional = append(optional, seat.Name)
		default:
			required = append(required, seat.Name)
		}
	}
	return required, optional
}
