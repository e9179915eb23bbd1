package ocppj

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"strings"
	"sync"
	"time"

	"github.com/coder/websocket"
)

const (
	// WriteTimeout drops a peer that has stopped reading.
	WriteTimeout = 10 * time.Second
	// maxWaitingCalls is how many calls are read ahead of their answers. A lawful peer sends one at a time.
	maxWaitingCalls = 4
)

// ErrNotSent marks a call that failed before any of it was written.
var ErrNotSent = errors.New("not sent")

// Answer handles one call. An [*Error] is passed on as it is, and any other as an InternalError without its text.
type Answer func(action string, payload json.RawMessage) (any, error)

// Peer is one end of a connection.
type Peer struct {
	conn *websocket.Conn
	v16  bool
	// calling admits one unanswered call. answering is held from a call's handling until its answer is written,
	// and keeps our own calls from overtaking that answer. Both are channels, to wait in turn and with a context.
	calling, answering chan struct{}
	ended              chan struct{}
	// stuck closes the connection if a write takes too long. A context for each write would cost more than the write.
	stuck *time.Timer

	mu      sync.Mutex
	pending *call
}

type call struct {
	id   string
	read func(json.RawMessage) error
	done chan error
}

// NewPeer wraps a connection; v16 picks 1.6's error codes. Nothing is read until [Peer.Run].
func NewPeer(conn *websocket.Conn, v16 bool) *Peer {
	stuck := time.AfterFunc(WriteTimeout, func() { _ = conn.CloseNow() })
	stuck.Stop()
	return &Peer{
		stuck:     stuck,
		conn:      conn,
		v16:       v16,
		calling:   make(chan struct{}, 1),
		answering: make(chan struct{}, 1),
		ended:     make(chan struct{}),
	}
}

// Run reads until the connection fails, waits for the calls in hand, and returns the cause. Calls are answered in
// order, off the reading goroutine, so that a slow one does not hold up the result of our own. pace is told each
// message's size, and may block.
func (p *Peer) Run(answer Answer, pace func(bytes int)) error {
	waiting := make(chan struct{}, maxWaitingCalls)
	last := make(chan struct{})
	close(last)
	for {
		_, data, err := p.conn.Read(context.Background())
		if err != nil {
			_ = p.conn.CloseNow()
			close(p.ended)
			<-last
			return err
		}
		pace(len(data))
		f := parseFrame(data)
		if f.kind == typeResult || f.kind == typeError {
			p.settle(&f)
			continue
		}
		waiting <- struct{}{}
		before, done := last, make(chan struct{})
		last = done
		goWork(func() {
			<-before
			p.respond(&f, answer)
			close(done)
			<-waiting
		})
	}
}

func (p *Peer) respond(f *frame, answer Answer) {
	p.answering <- struct{}{}
	defer func() { <-p.answering }()
	var result any
	var err error
	switch {
	case p.v16 && (f.id == nil || f.kind != typeCall):
		return // 1.6 has no way to answer these
	case f.id == nil:
		f.id, err = json.RawMessage(`"-1"`), &Error{"RpcFrameworkError", "the message has no id that can be read"}
	case f.kind != typeCall:
		err = &Error{"MessageTypeNotSupported", ""}
	case f.broken || len(f.rest) == 0:
		err = &Error{FormatViolation, "the message is not a call in valid JSON"}
	default:
		result, err = answer(f.text(0), f.payload(1))
	}
	if p.write(p.answerFrame(f.id, result, err)) != nil {
		_ = p.conn.CloseNow()
	}
}

func (p *Peer) answerFrame(id json.RawMessage, result any, err error) []byte {
	if err == nil {
		var payload []byte
		if payload, err = json.Marshal(result); err == nil {
			return ResultFrame(id, payload)
		}
	}
	failure := Error{Code: InternalError}
	if known, is := errors.AsType[*Error](err); is {
		failure = *known
	}
	if p.v16 && failure.Code == FormatViolation {
		failure.Code = "FormationViolation"
	}
	return ErrorFrame(id, &failure)
}

// settle hands a result to the call that waits for it. One that comes late or twice is dropped.
func (p *Peer) settle(f *frame) {
	c := p.take(unquote(f.id))
	switch {
	case c == nil:
	case f.kind == typeError:
		c.done <- &Error{strings.TrimSpace(f.text(0)), f.text(1)}
	case f.broken:
		c.done <- ErrGarbled
	default:
		c.done <- c.read(f.payload(0))
	}
}

func (p *Peer) take(id string) *call {
	p.mu.Lock()
	defer p.mu.Unlock()
	c := p.pending
	if c == nil || c.id != id {
		return nil
	}
	p.pending = nil
	return c
}

// Call sends a request and waits for its answer, at most until the timeout from when it was sent. read gets the
// result before any later message is looked at, and must not block.
func (p *Peer) Call(ctx context.Context, timeout time.Duration, action string, request any, read func(json.RawMessage) error) error {
	payload, err := json.Marshal(request)
	if err != nil {
		return fmt.Errorf("%w: %w", ErrNotSent, err)
	}
	if err := p.acquire(ctx, p.calling); err != nil {
		return err
	}
	defer func() { <-p.calling }()
	if err := p.acquire(ctx, p.answering); err != nil {
		return err
	}
	// A random id keeps an answer queued on an earlier connection from being taken for this call's.
	c := &call{id: rand.Text(), read: read, done: make(chan error, 1)}
	p.mu.Lock()
	p.pending = c
	p.mu.Unlock()
	err = p.write(CallFrame(quote(c.id), action, payload))
	<-p.answering
	if err == nil {
		overdue := time.NewTimer(timeout)
		defer overdue.Stop()
		select {
		case <-overdue.C:
			err = context.DeadlineExceeded
		case err := <-c.done:
			return err
		case <-p.ended:
			err = net.ErrClosed
		case <-ctx.Done():
			err = ctx.Err()
		}
	}
	if p.take(c.id) == nil {
		return <-c.done // the answer came at the last moment
	}
	return fmt.Errorf("no answer: %w", err)
}

func (p *Peer) acquire(ctx context.Context, turn chan struct{}) error {
	select {
	case turn <- struct{}{}:
		if p.unusable(ctx) == nil {
			return nil
		}
		<-turn
	case <-p.ended:
	case <-ctx.Done():
	}
	return fmt.Errorf("%w: %w", ErrNotSent, p.unusable(ctx))
}

func (p *Peer) unusable(ctx context.Context) error {
	select {
	case <-p.ended:
		return net.ErrClosed
	default:
		return ctx.Err()
	}
}

// write must be called with answering held.
func (p *Peer) write(data []byte) error {
	p.stuck.Reset(WriteTimeout)
	defer p.stuck.Stop()
	return p.conn.Write(context.Background(), websocket.MessageText, data)
}

// Object is a payload to send.
type Object = map[string]any

// Timestamp writes a time as both versions want it.
func Timestamp(t time.Time) string { return t.UTC().Format(time.RFC3339) }
