package notify

import (
	"cmp"
	"crypto/rand"
	"maps"
	"slices"
	"time"
)

const (
	// The oldest events are dropped past maxWaiting, and any that has waited for maxAge.
	maxWaiting = 1000
	maxAge     = 24 * time.Hour
)

// outbox decides what one receiver is told, and holds it until it is sent. Its JSON is a stored form.
type outbox struct {
	// Announced holds the warnings whose start has been queued, and whose end has not.
	Announced map[string]Warning `json:"announced"`
	Waiting   []Event            `json:"waiting"`
	// differsSince is when each warning came or went, while the receiver has not been told so.
	differsSince map[string]time.Time
}

func (w *Warning) key() string { return w.Code + " " + w.Subject }

// observe queues each change that has lasted for the delay, and reports whether the stored form has changed. No end
// is queued before endsFrom.
func (o *outbox) observe(now, endsFrom time.Time, delay time.Duration, site string, warnings []Warning) (isChanged bool) {
	if o.Announced == nil {
		o.Announced = map[string]Warning{}
	}
	differing := maps.Clone(o.Announced)
	for _, w := range warnings {
		if _, isKnown := o.Announced[w.key()]; isKnown {
			delete(differing, w.key())
		} else {
			differing[w.key()] = w
		}
	}
	before := o.differsSince
	o.differsSince = map[string]time.Time{}
	for _, key := range slices.Sorted(maps.Keys(differing)) {
		event := Event{Kind: Started, Site: site, Warning: differing[key], At: cmp.Or(before[key], now)}
		_, isOver := o.Announced[key]
		switch {
		case now.Sub(event.At) < delay, isOver && now.Before(endsFrom):
			o.differsSince[key] = event.At
			continue
		case isOver:
			event.Kind = Ended
			delete(o.Announced, key)
		default:
			o.Announced[key] = event.Warning
		}
		event.ID, event.At = rand.Text(), event.At.Truncate(time.Second)
		o.Waiting, isChanged = append(o.Waiting, event), true
	}
	o.Waiting = slices.DeleteFunc(o.Waiting[max(len(o.Waiting)-maxWaiting, 0):], func(e Event) bool { return now.Sub(e.At) > maxAge+delay })
	return isChanged
}

func (o *outbox) remove(sent []Event) {
	o.Waiting = slices.DeleteFunc(o.Waiting, func(e Event) bool {
		return slices.ContainsFunc(sent, func(other Event) bool { return other.ID == e.ID })
	})
}
