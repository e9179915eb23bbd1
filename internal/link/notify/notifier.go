package notify

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"reflect"
	"slices"
	"sync"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

const (
	firstRetry, lastRetry = 2 * time.Second, 5 * time.Minute
	// restartGrace lets warnings come back after a restart, before they are taken to be over.
	restartGrace = 2 * time.Minute
)

// ErrNoReceiver is for a name that is not in use.
var ErrNoReceiver = errors.New("no receiver has that name")

// Status is how a receiver is doing.
type Status struct {
	Name    string
	Channel model.Channel
	After   time.Duration
	Waiting int
	// SentAt is the last success. Err is the last attempt's failure, or nil.
	SentAt time.Time
	Err    error
}

// Notifier follows a site's warnings. Each receiver has a goroutine of its own, so a dead one holds up neither
// the caller nor the others. It is safe for concurrent use.
type Notifier struct {
	now     func() time.Time
	workers sync.WaitGroup

	mu        sync.Mutex
	receivers []*receiver
	outboxes  map[string]*outbox
	endsFrom  time.Time
	isUnsaved bool
}

type receiver struct {
	model.Receiver
	wake   chan struct{}
	stop   context.CancelFunc
	sentAt time.Time
	err    error
}

// New carries on from what Unsaved last gave, which may be nil. Unreadable state only repeats some messages.
func New(now func() time.Time, saved []byte) *Notifier {
	n := &Notifier{now: now}
	if json.Unmarshal(saved, &n.outboxes) == nil && len(n.outboxes) > 0 {
		n.endsFrom = now().Add(restartGrace)
	}
	return n
}

// Configure replaces the receivers, which must be valid. What waits for a name that stays is kept. Sending goes on
// until ctx ends.
func (n *Notifier) Configure(ctx context.Context, receivers []model.Receiver) {
	n.mu.Lock()
	defer n.mu.Unlock()
	old, oldOutboxes := n.receivers, n.outboxes
	n.receivers, n.outboxes = nil, map[string]*outbox{}
	for _, settings := range receivers {
		n.outboxes[settings.Name] = cmp.Or(oldOutboxes[settings.Name], &outbox{})
		if i := slices.IndexFunc(old, func(r *receiver) bool { return reflect.DeepEqual(r.Receiver, settings) }); i >= 0 {
			n.receivers, old = append(n.receivers, old[i]), slices.Delete(old, i, i+1)
			continue
		}
		workCtx, stop := context.WithCancel(ctx)
		r, box := &receiver{Receiver: settings, wake: make(chan struct{}, 1), stop: stop}, n.outboxes[settings.Name]
		n.receivers = append(n.receivers, r)
		n.workers.Go(func() { n.deliver(workCtx, r, box) })
	}
	for _, r := range old {
		r.stop()
	}
}

// Wait returns once sending has stopped.
func (n *Notifier) Wait() { n.workers.Wait() }

// Observe takes in the warnings that hold at an instant, whose location is the site's clock. It never waits.
func (n *Notifier) Observe(now time.Time, site string, warnings []Warning) {
	n.mu.Lock()
	defer n.mu.Unlock()
	for _, r := range n.receivers {
		box := n.outboxes[r.Name]
		wanted := slices.DeleteFunc(slices.Clone(warnings), func(w Warning) bool {
			_, isAnnounced := box.Announced[w.key()]
			return !r.Wants(w.Code) || w.Code == FailureCode && r.err != nil && !isAnnounced
		})
		if box.observe(now, n.endsFrom, r.After, site, wanted) {
			n.isUnsaved = true
			r.rouse()
		}
	}
}

// FailureCode is that of a warning about receivers, whose start is not queued for those that are failing.
const FailureCode = "notify_failed"

func (r *receiver) rouse() {
	select {
	case r.wake <- struct{}{}:
	default:
	}
}

// Unsaved returns the state to carry over a restart, or nil if that has not changed since the last call.
func (n *Notifier) Unsaved() []byte {
	n.mu.Lock()
	defer n.mu.Unlock()
	if !n.isUnsaved {
		return nil
	}
	n.isUnsaved = false
	state, _ := json.Marshal(n.outboxes) // It holds only text and times.
	return state
}

// deliver sends a receiver's events in order, trying again ever more slowly.
func (n *Notifier) deliver(ctx context.Context, r *receiver, box *outbox) {
	for retry := firstRetry; ctx.Err() == nil; {
		n.mu.Lock()
		events := slices.Clone(box.Waiting[:min(len(box.Waiting), channels[r.Channel()].batch)])
		n.mu.Unlock()
		if len(events) == 0 {
			select {
			case <-ctx.Done():
			case <-r.wake:
			}
			continue
		}
		err := n.attempt(ctx, r, events)
		if _, isFinal := errors.AsType[refusal](err); err == nil || isFinal {
			n.mu.Lock()
			box.remove(events)
			n.isUnsaved, retry = true, firstRetry
			n.mu.Unlock()
			continue
		}
		select {
		case <-ctx.Done():
		case <-time.After(retry):
		}
		retry = min(2*retry, lastRetry)
	}
}

func (n *Notifier) attempt(ctx context.Context, r *receiver, events []Event) error {
	err := send(ctx, &r.Receiver, events)
	n.mu.Lock()
	defer n.mu.Unlock()
	if ctx.Err() == nil {
		r.err = err
	}
	if err == nil {
		r.sentAt = n.now()
	}
	return err
}

// SendTest sends one message at once, and says why it did not arrive.
func (n *Notifier) SendTest(ctx context.Context, now time.Time, site, name string) error {
	n.mu.Lock()
	i := slices.IndexFunc(n.receivers, func(r *receiver) bool { return r.Name == name })
	if i < 0 {
		n.mu.Unlock()
		return ErrNoReceiver
	}
	r, now := n.receivers[i], now.Truncate(time.Second)
	n.mu.Unlock()
	warning := Warning{Code: string(Test), Since: now, Text: "this is a test; warnings will arrive here"}
	return n.attempt(ctx, r, []Event{{ID: rand.Text(), Kind: Test, Site: site, Warning: warning, At: now}})
}

// Statuses follows the order of the receivers.
func (n *Notifier) Statuses() []Status {
	n.mu.Lock()
	defer n.mu.Unlock()
	statuses := make([]Status, len(n.receivers))
	for i, r := range n.receivers {
		statuses[i] = Status{r.Name, r.Channel(), r.After, len(n.outboxes[r.Name].Waiting), r.sentAt, r.err}
	}
	return statuses
}
