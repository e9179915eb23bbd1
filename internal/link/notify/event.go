// Package notify tells people and programs when a warning starts and ends: by webhook, ntfy and e-mail.
package notify

import (
	"cmp"
	"fmt"
	"strings"
	"time"
)

// Warning is something that lasts for a while. Its code and subject identify it.
type Warning struct {
	Code    string    `json:"code"`
	Subject string    `json:"subject"`
	Since   time.Time `json:"since"`
	Text    string    `json:"text"`
}

// Kind is what an event says of its warning.
type Kind string

// The kinds of event.
const (
	Started Kind = "started"
	Ended   Kind = "ended"
	Test    Kind = "test"
)

// Event is one piece of news. Its JSON is what a webhook receives, and a stored form.
type Event struct {
	// ID stays the same when an event is sent again.
	ID   string `json:"id"`
	Kind Kind   `json:"event"`
	Site string `json:"site"`
	Warning
	// At is when the warning started or ended.
	At time.Time `json:"at"`
}

// line puts an event into words.
func (e *Event) line() string {
	const layout = "Mon 15:04"
	if e.Kind == Ended {
		return fmt.Sprintf("Over since %s: %s", e.At.Format(layout), e.Text)
	}
	return fmt.Sprintf("%s: %s", e.At.Format(layout), e.Text)
}

// digest puts events into one message for people, so that a bad night is not thirty of them.
func digest(events []Event) (title, body string, isAlarm bool) {
	var lines []string
	started := 0
	for i := range events {
		if lines = append(lines, events[i].line()); events[i].Kind == Started {
			started++
		}
	}
	switch first := &events[0]; {
	case len(events) > 1:
		title = fmt.Sprintf("warnings: %d new, %d over", started, len(events)-started)
	case first.Kind == Ended:
		title = "over: " + first.Text
	default:
		title = first.Text
	}
	const maxTitleBytes = 150
	title = strings.Join(strings.Fields(cmp.Or(events[0].Site, "Evenwatt")+": "+title), " ")
	return clip(title, maxTitleBytes), strings.Join(lines, "\n"), started > 0
}

func clip(text string, maxBytes int) string {
	const mark = "…"
	if len(text) <= maxBytes {
		return text
	}
	return strings.ToValidUTF8(text[:maxBytes-len(mark)], "") + mark
}
