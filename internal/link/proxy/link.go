package proxy

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/link/ocpp/ocppj"
	"github.com/evenwatt/evenwatt/internal/link/proxy/relay"
)

// link runs one charger's relay. It outlives the connections on both sides, and is the charger's [ocpp.Relay].
type link struct {
	proxy *Proxy
	id    string
	log   *slog.Logger
	// target is nil where the site file gives the charger no back end.
	target atomic.Pointer[target]
	status atomic.Pointer[relay.Status]
	// dialNow wakes the dialler.
	dialNow chan struct{}
	// stopDialler, if not nil, stops the dialler and waits for it. Proxy.configuring guards it.
	stopDialler func()

	// mu is held through a step and all that it asks for, so that effects keep their order. None of them waits for
	// the back end.
	mu       sync.Mutex
	relay    *relay.Relay
	charger  *channel
	upstream *upstream
	offer    *offer
	timer    *time.Timer
	// unsaved is what the store has failed to take.
	unsaved  []relay.Document
	isClosed bool
}

// storeRetry is how soon a failed write is tried again.
const storeRetry = 5 * time.Second

func newLink(p *Proxy, id string, documents []relay.Document) (l *link, err error) {
	l = &link{proxy: p, id: id, log: p.config.Logger.With("charger", id), dialNow: make(chan struct{}, 1)}
	if l.relay, err = relay.New(id, documents); err != nil {
		return nil, err
	}
	l.timer = time.AfterFunc(time.Hour, func() { l.step(relay.Tick{}) })
	l.timer.Stop()
	l.status.Store(new(l.relay.Status()))
	return l, nil
}

func (l *link) configure(t *target) {
	before := l.target.Swap(t)
	if before != nil && (t == nil || t.fingerprint != before.fingerprint) {
		l.stopDialler()
		l.stopDialler = nil
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	switch {
	case t != nil:
		l.stepLocked(relay.Configure{Config: t.rules})
	case before != nil:
		if l.stepLocked(relay.Detach{}); l.charger != nil {
			l.charger.station.Close()
		}
	}
	if t != nil && l.stopDialler == nil {
		ctx, cancel := context.WithCancel(context.Background())
		var running sync.WaitGroup
		running.Go(func() { l.keepConnected(ctx, t) })
		l.stopDialler = func() { cancel(); running.Wait() }
	}
}

// close gives the back end a moment to answer the call in flight, which it would otherwise get again at the next start.
func (l *link) close() {
	const grace, step = 2 * time.Second, 10 * time.Millisecond
	for waited := time.Duration(0); waited < grace && l.status.Load().IsBusy; waited += step {
		time.Sleep(step)
	}
	if l.stopDialler != nil {
		l.stopDialler()
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.isClosed = true
	l.timer.Stop()
}

func (l *link) step(event relay.Event) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.stepLocked(event)
}

func (l *link) stepLocked(event relay.Event) {
	if l.isClosed {
		return
	}
	now := l.proxy.config.Now()
	out := l.relay.Step(now, event)
	isStored := l.save(out.Store)
	l.serveBackend(&out)
	if out.Limits != nil {
		l.proxy.config.SetLimits(l.id, out.Limits)
	}
	if l.charger != nil {
		l.charger.serve(&out, isStored)
	}
	for _, note := range out.Notes {
		l.log.Warn(note)
	}
	l.publish()
	if next := l.relay.NextTick(); !isStored {
		l.timer.Reset(min(storeRetry, max(next.Sub(now), storeRetry/10)))
	} else if !next.IsZero() {
		l.timer.Reset(next.Sub(now))
	}
}

// save reports whether all changes so far are on the disk.
func (l *link) save(changes []relay.Document) bool {
	if l.unsaved = append(l.unsaved, changes...); len(l.unsaved) == 0 {
		return true
	}
	if err := l.proxy.config.Store.Save(context.Background(), l.unsaved); err != nil {
		l.log.Error("messages for the back end cannot be stored, and are not acknowledged", "error", err)
		l.unsaved = latestOfEach(l.unsaved)
		return false
	}
	l.unsaved = nil
	return true
}

func latestOfEach(changes []relay.Document) (latest []relay.Document) {
	places := map[string]int{}
	for _, change := range changes {
		if i, ok := places[change.Name]; ok {
			latest[i] = change
		} else {
			places[change.Name], latest = len(latest), append(latest, change)
		}
	}
	return latest
}

func (l *link) publish() {
	status := l.relay.Status()
	before := l.status.Swap(&status)
	switch {
	case status.State == before.State:
	case status.State == relay.Connected:
		l.log.Info("back end connected", "queued", status.Queued)
	case status.State != relay.Idle && status.State != relay.Connecting:
		l.log.Warn("back end "+string(status.State), "cause", status.Problem)
	}
}

// Open implements ocpp.Relay.
func (l *link) Open(station ocpp.Station) ocpp.Channel {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.charger, l.offer = &channel{link: l, station: station, commands: map[string]command{}}, nil
	if l.stepLocked(relay.ChargerConnected{Version: station.Version()}); l.target.Load() == nil {
		station.Close() // it lost its back end during its handshake
	}
	return l.charger
}

// channel is one connection of the charger's. Its link's mu guards it.
type channel struct {
	link     *link
	station  ocpp.Station
	commands map[string]command
}

// command is a call of the controller's that waits for its answer.
type command struct {
	read func(json.RawMessage) error
	done chan error
}

func (c *channel) serve(out *relay.Output, isStored bool) {
	for _, call := range out.Observed {
		c.station.Observe(call.Action, call.Payload, call.Verdict)
	}
	for _, frame := range out.ToCharger {
		if isStored || !frame.NeedsStore {
			c.station.Write(frame.Data)
		} else {
			// Left waiting, the charger would use up its attempts. Offline, it keeps the message.
			c.station.Close()
		}
	}
	for _, answer := range out.Answers {
		if cmd, ok := c.commands[answer.Key()]; ok {
			delete(c.commands, answer.Key())
			if answer.Err == nil {
				answer.Err = cmd.read(answer.Payload)
			}
			cmd.done <- answer.Err
		}
	}
	if c.link.relay.IsFull() {
		c.station.Close()
	}
}

func (c *channel) Receive(frame []byte) { c.link.step(relay.FromCharger(frame)) }

func (c *channel) Call(ctx context.Context, timeout time.Duration, action string, request any, read func(json.RawMessage) error) error {
	payload, err := json.Marshal(request)
	if err != nil {
		return errors.Join(ocppj.ErrNotSent, err)
	}
	l, id, cmd := c.link, rand.Text(), command{read, make(chan error, 1)}
	l.mu.Lock()
	c.commands[id] = cmd
	if l.charger != c {
		cmd.done <- fmt.Errorf("%w: %w", ocppj.ErrNotSent, net.ErrClosed)
	} else {
		l.stepLocked(relay.Command{ID: id, Action: action, Payload: payload})
	}
	l.mu.Unlock()

	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	select {
	case err := <-cmd.done:
		return err
	case <-ctx.Done():
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if _, isUnanswered := c.commands[id]; isUnanswered && l.charger == c {
		c.fail(id, ctx.Err())
		l.stepLocked(relay.Abandon{ID: id})
	}
	return <-cmd.done
}

func (c *channel) fail(id string, cause error) {
	if c.link.relay.IsWaiting(id) {
		c.commands[id].done <- fmt.Errorf("%w: %w", ocppj.ErrNotSent, cause)
	} else {
		c.commands[id].done <- fmt.Errorf("no answer: %w", cause)
	}
	delete(c.commands, id)
}

func (c *channel) Close() {
	l := c.link
	l.mu.Lock()
	defer l.mu.Unlock()
	for id := range c.commands {
		c.fail(id, net.ErrClosed)
	}
	l.charger = nil
	l.stepLocked(relay.ChargerLeft{})
}
