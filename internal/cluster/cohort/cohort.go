package cohort

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/evenwatt/evenwatt/internal/cluster/secagg"
)

// Cohort is a set of members who share masks for one attempt. After any error it is spent.
type Cohort struct {
	leader *Leader
	seats  []Seat
	places map[id]int
	round  uint32
	// outsider is the name of the last member that has asked to join since.
	outsider           string
	bytesUp, bytesDown int
}

// Form gives the members from the last Gather their neighbours, and checks on an empty vector that their masks
// cancel. Nothing has been revealed when it fails.
func (l *Leader) Form(ctx context.Context, seats []Seat) (*Cohort, error) {
	c := &Cohort{leader: l, seats: slices.Clone(seats), places: make(map[id]int, len(seats))}
	// The global source is ChaCha8, seeded by the operating system: members cannot choose their neighbours.
	rand.Shuffle(len(seats), func(i, j int) { c.seats[i], c.seats[j] = c.seats[j], c.seats[i] })
	var everyone, required []string
	for place, seat := range c.seats {
		c.places[seat.id] = place
		everyone = append(everyone, seat.Name)
		if !seat.Optional {
			required = append(required, seat.Name)
		}
	}
	common := seating{Size: len(seats), Everyone: digest(everyone), Required: digest(required)}
	seatOne := func(place int) error {
		own := common
		for _, neighbour := range secagg.Neighbours(place, len(seats)) {
			own.Neighbours = append(own.Neighbours, c.seats[neighbour].key)
		}
		return l.link.send(l.link.one(c.seats[place].id), l.message(kindSeat, 0).with(own).bytes())
	}
	for place := range c.seats {
		if err := seatOne(place); err != nil {
			return nil, err
		}
	}
	if err := c.collect(ctx, nil, seatOne); err != nil {
		return nil, err
	}
	return c, nil
}

func digest(names []string) string {
	slices.Sort(names)
	sum := sha256.Sum256([]byte(strings.Join(names, "\n")))
	return hex.EncodeToString(sum[:16])
}

// Size is the number of members.
func (c *Cohort) Size() int { return len(c.seats) }

// Bytes counts all members' answers and questions, without enrolment and repeats.
func (c *Cohort) Bytes() (up, down int) { return c.bytesUp, c.bytesDown }

// Outsider names a member that has come too late for this cohort, if one has.
func (c *Cohort) Outsider() (name string, found bool) { return c.outsider, c.outsider != "" }

// Sum puts a question to every member and writes the total of their answers, each as long as sums.
func (c *Cohort) Sum(ctx context.Context, question []byte, sums []float64) error {
	l := c.leader
	answerBytes := headerBytes + secagg.MaskedBytes(len(sums))
	if int64(answerBytes) > l.link.conn.MaxPayload() {
		return l.link.tooLarge(answerBytes)
	}
	c.round++
	ask := l.message(kindAsk, c.round)
	ask.body = question
	data := ask.bytes()
	if err := l.link.send(l.link.all(), data); err != nil {
		return err
	}
	c.bytesUp += answerBytes * len(c.seats)
	c.bytesDown += len(data) * len(c.seats)
	return c.collect(ctx, sums, func(place int) error { return l.link.send(l.link.one(c.seats[place].id), data) })
}

// collect adds up the round's answers, and after a quiet beat has repeat ask again whoever owes one.
func (c *Cohort) collect(ctx context.Context, sums []float64, repeat func(place int) error) error {
	l := c.leader
	total := secagg.NewTotal(len(sums))
	answered := make([]bool, len(c.seats))
	beat := time.NewTicker(beatOf(l.timeout))
	defer beat.Stop()
	// Counting beats, not time, keeps a pause of the leader's own from being blamed on the members.
	beatsLeft := int(l.timeout / beatOf(l.timeout))
	owedAtLastBeat := 0
	for owed := len(c.seats); owed > 0; {
		m, place, err := c.next(ctx, beat.C)
		switch {
		case err != nil:
			return err
		case place == noPlace:
			if beatsLeft--; beatsLeft == 0 {
				return c.silence(answered)
			}
			// While answers still come in, the rest are more likely queued than lost, and repeats would slow them.
			if owed == owedAtLastBeat {
				err = remind(answered, repeat)
			}
			if err := errors.Join(err, l.announce(kindAlive, l.link.all())); err != nil {
				return err
			}
			owedAtLastBeat = owed
		case m.round == c.round && !answered[place]:
			if err := total.Add(m.body); err != nil {
				return Brokenf("agent %s sent nonsense: %w", c.seats[place].Name, err)
			}
			answered[place] = true
			owed--
		}
	}
	if err := total.Open(len(c.seats), sums); err != nil {
		return Brokenf("an agent sent nonsense: %w", err)
	}
	return nil
}

func remind(answered []bool, repeat func(place int) error) error {
	for place, done := range answered {
		if !done {
			if err := repeat(place); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c *Cohort) silence(answered []bool) error {
	var names []string
	for place, done := range answered {
		if !done {
			names = append(names, c.seats[place].Name)
		}
	}
	return Brokenf("%s did not answer within %v%s", List(names), c.leader.timeout, c.leader.link.outage())
}

const noPlace = -1

// next returns a member's answer in this attempt and its place, or noPlace if the alarm comes first.
func (c *Cohort) next(ctx context.Context, alarm <-chan time.Time) (message, int, error) {
	l := c.leader
	for {
		m, received, err := l.link.receive(ctx, l.inbox, alarm)
		if !received {
			return m, noPlace, err
		}
		place, seated := c.places[m.sender]
		var h hello
		switch {
		case !seated && m.kind == kindKnock && json.Unmarshal(m.body, &h) == nil && CheckName(h.Name) == nil:
			c.outsider = h.Name
		case !seated || m.attempt != l.attempt:
		case m.kind == kindAnswer:
			return m, place, nil
		case m.kind == kindRefusal && len(m.body) == 1:
			refusal := Refusal(m.body[0])
			if refusal == RefusedLeaving {
				return m, noPlace, Brokenf("agent %s left: %w", c.seats[place].Name, refusal)
			}
			return m, noPlace, fmt.Errorf("agent %s refused: %w", c.seats[place].Name, refusal)
		}
	}
}

// Pause waits for one beat between questions.
func (c *Cohort) Pause(ctx context.Context) error {
	if err := c.leader.announce(kindAlive, c.leader.link.all()); err != nil {
		return err
	}
	alarm := time.After(beatOf(c.leader.timeout))
	for {
		if _, place, err := c.next(ctx, alarm); place == noPlace {
			return err
		}
	}
}
