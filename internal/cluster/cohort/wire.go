// Package cohort runs rounds of masked sums over NATS. A Leader enrols members and puts questions to them; each
// Member answers with a masked vector; only the total can be read. It knows nothing of vehicles.
//
// Core NATS delivers a message at most once, so the leader repeats whatever has no answer, and a member repeats its
// last answer byte for byte. That is all it takes to ride out a restart of the broker.
package cohort

import (
	"crypto/rand"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// Limits on a cohort.
const (
	MinSize    = 2
	MaxSize    = 60_000
	MinTimeout = 100 * time.Millisecond
	MaxTimeout = time.Hour
)

// UsualTimeout also stands in for a member until the leader has said what its own is.
const UsualTimeout = 10 * time.Second

// version starts every message. Whatever changes the meaning of a message, the engine's signal and sums included,
// must raise it.
const version = 2

type kind uint8

// Messages from the leader.
const (
	kindCall  kind = iota + 1 // enrolment is open
	kindSeat                  // a member's neighbours; round 0
	kindAsk                   // a round's question
	kindAlive                 // the leader is waiting
	kindEnd                   // the run is over
)

// Messages from a member.
const (
	kindKnock   kind = iota + 16 // here, and not enrolled
	kindHello                    // a fresh key
	kindAnswer                   // a masked vector
	kindRefusal                  // why there will be no answer
)

// id is random, and names a process or an attempt.
type id [12]byte

func newID() (fresh id) {
	rand.Read(fresh[:])
	return fresh
}

const headerBytes = 2 + 2*len(id{}) + 4

type message struct {
	kind            kind
	sender, attempt id
	round           uint32
	body            []byte
}

func (m message) bytes() []byte {
	data := make([]byte, 0, headerBytes+len(m.body))
	data = append(data, version, byte(m.kind))
	data = append(data, m.sender[:]...)
	data = append(data, m.attempt[:]...)
	data = binary.LittleEndian.AppendUint32(data, m.round)
	return append(data, m.body...)
}

func parse(data []byte) (m message, ok bool) {
	if len(data) < headerBytes || data[0] != version {
		return m, false
	}
	m.kind = kind(data[1])
	data = data[2:]
	data = data[copy(m.sender[:], data):]
	data = data[copy(m.attempt[:], data):]
	m.round, m.body = binary.LittleEndian.Uint32(data), data[4:]
	return m, true
}

// with returns the message with a JSON body.
func (m message) with(body any) message {
	m.body, _ = json.Marshal(body) // The bodies below hold nothing that can fail.
	return m
}

// notice is the body of kindCall and kindAlive.
type notice struct {
	Purpose   string `json:"purpose"`
	TimeoutMS int64  `json:"timeout_ms"`
}

// hello is the body of kindHello, and without a key of kindKnock.
type hello struct {
	Name     string `json:"name"`
	Optional bool   `json:"optional,omitempty"`
	Key      []byte `json:"key,omitempty"`
}

type seating struct {
	Size       int      `json:"size"`
	Neighbours [][]byte `json:"neighbours"`
	Everyone   string   `json:"everyone"`
	Required   string   `json:"required"`
}

type ending struct {
	Failure string `json:"failure,omitempty"`
}

// subjects are a group's NATS subjects. The leader publishes only below down and members only to up, so a server
// can hold each to its role.
type subjects struct{ up, down string }

func subjectsOf(group string) subjects {
	return subjects{"evenwatt." + group + ".up", "evenwatt." + group + ".down"}
}

func (s subjects) all() string { return s.down + ".all" }

func (s subjects) one(member id) string { return s.down + "." + hex.EncodeToString(member[:]) }

// madeOf reports whether text has 1 to 100 characters, each a letter, a digit or one of the marks.
func madeOf(text, marks string) bool {
	const longest = 100
	return text != "" && utf8.RuneCountInString(text) <= longest && !strings.ContainsFunc(text, func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune(marks, r)
	})
}

// CheckGroup says whether a group's name can be one token of a subject.
func CheckGroup(group string) error {
	if !madeOf(group, "_-") {
		return fmt.Errorf("the group %q is not 1 to 100 letters, digits, _ and -", group)
	}
	return nil
}

// CheckName says whether a member's name is fit for logs and messages.
func CheckName(name string) error {
	if !madeOf(name, "_.@-") {
		return fmt.Errorf("the name %q is not 1 to 100 letters, digits, _, ., @ and -", name)
	}
	return nil
}

// Every other time follows from the time that a member has to answer.

// beatOf is how often the leader repeats itself.
func beatOf(timeout time.Duration) time.Duration { return min(timeout/10, time.Second) }

// graceOf is long enough for anyone who is there to be heard.
func graceOf(timeout time.Duration) time.Duration { return timeout / 3 }

// patienceOf is how long members wait for a silent leader, and so how long it has for a restart.
func patienceOf(timeout time.Duration) time.Duration { return 3 * timeout }
