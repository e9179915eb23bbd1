package notify

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"mime"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

var (
	evening = time.Date(2031, 3, 3, 19, 0, 0, 0, time.UTC)
	offline = Warning{Code: "charger_offline", Subject: "A1", Text: "A1 is offline"}
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestAFlappingWarningIsToldOnce(t *testing.T) {
	var box outbox
	var told []string
	// One character a minute: the warning holds at each x.
	for minute, mark := range "xx.xx.xxxx.x..x....." {
		var warnings []Warning
		if mark == 'x' {
			warnings = append(warnings, offline)
		}
		if box.observe(evening.Add(time.Duration(minute)*time.Minute), time.Time{}, 3*time.Minute, "", warnings) {
			last := box.Waiting[len(box.Waiting)-1]
			told = append(told, fmt.Sprintf("%s %s, told at %d", last.Kind, last.At.Format("15:04"), minute))
		}
	}
	if want := []string{"started 19:06, told at 9", "ended 19:15, told at 18"}; !slices.Equal(told, want) {
		t.Errorf("got %q, want %q", told, want)
	}
}

type call struct {
	header http.Header
	body   string
}

// listen answers with the statuses in turn, and then with 200.
func listen(t *testing.T, statuses ...int) (url string, calls <-chan call) {
	received, answers := make(chan call, 100), make(chan int, len(statuses))
	for _, status := range statuses {
		answers <- status
	}
	close(answers)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		received <- call{r.Header, string(body)}
		w.Header().Set("Location", "/elsewhere")
		w.WriteHeader(max(<-answers, http.StatusOK))
	}))
	t.Cleanup(server.Close)
	return server.URL + "/secret-topic", received
}

func start(t *testing.T, saved []byte, receivers ...model.Receiver) (n *Notifier, stop func()) {
	n = New(func() time.Time { return evening }, saved)
	ctx, cancel := context.WithCancel(t.Context())
	n.Configure(ctx, receivers)
	stop = func() { cancel(); n.Wait() }
	t.Cleanup(stop)
	return n, stop
}

func eventOf(t *testing.T, c call) (event Event) {
	must(t, json.Unmarshal([]byte(c.body), &event))
	return event
}

// deaf accepts connections and never answers.
func deaf(t *testing.T) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { listener.Close() })
	return listener.Addr().String()
}

func TestAWebhookIsRetriedInOrderBesideDeadReceivers(t *testing.T) {
	url, calls := listen(t, http.StatusServiceUnavailable)
	n, _ := start(t, nil,
		model.Receiver{Name: "dead", URL: "http://" + deaf(t)},
		model.Receiver{Name: "dead mail", URL: "smtp://" + deaf(t), From: "a@example.org", To: []string{"b@example.org"}},
		model.Receiver{Name: "hook", URL: url, Token: "key", Except: []string{"chargers_open"}})
	n.Observe(evening, "Depot", []Warning{offline, {Code: "chargers_open"}})
	n.Observe(evening.Add(time.Minute), "Depot", nil)
	first := <-calls
	failed, again, end := eventOf(t, first), eventOf(t, <-calls), eventOf(t, <-calls)
	if failed != again || again.Kind != Started || again.Warning != offline || end.Kind != Ended || end.Subject != "A1" || end.ID == again.ID {
		t.Errorf("got %+v, %+v, %+v", failed, again, end)
	}
	if first.header.Get("Authorization") != "Bearer key" || !strings.Contains(first.body, `"code":"charger_offline","subject":"A1"`) {
		t.Errorf("the call is %+v", first)
	}
}

func TestNtfyGetsOneMessageForMany(t *testing.T) {
	url, calls := listen(t)
	n, _ := start(t, nil, model.Receiver{Name: "phone", URL: "ntfy+" + url})
	n.Observe(evening, "东区", []Warning{offline, {Code: "shortfall", Subject: "B1", Text: "Bus 7 will leave short"}})
	got := <-calls
	title, err := new(mime.WordDecoder).DecodeHeader(got.header.Get("Title"))
	must(t, err)
	if title != "东区: warnings: 2 new, 0 over" || got.header.Get("Priority") != "high" || got.body != "Mon 19:00: A1 is offline\nMon 19:00: Bus 7 will leave short" {
		t.Errorf("the title is %q, and the call %+v", title, got)
	}
}

func TestARestartLosesAndRepeatsNothing(t *testing.T) {
	n, stop := start(t, nil, model.Receiver{Name: "hook", URL: "http://" + deaf(t)})
	n.Observe(evening, "", []Warning{offline})
	stop()
	url, calls := listen(t)
	n, _ = start(t, n.Unsaved(), model.Receiver{Name: "hook", URL: url})
	// The warning takes a moment to come back.
	n.Observe(evening, "", nil)
	n.Observe(evening.Add(time.Minute), "", []Warning{offline})
	n.Observe(evening.Add(time.Hour), "", nil)
	if first, second := eventOf(t, <-calls), eventOf(t, <-calls); first.Kind != Started || second.Kind != Ended || !second.At.Equal(evening.Add(time.Hour)) {
		t.Errorf("got %+v, then %+v", first, second)
	}
}

func TestATestSaysWhyItFailedAndKeepsTheURLSecret(t *testing.T) {
	url, _ := listen(t, http.StatusFound)
	closed := httptest.NewServer(nil)
	closed.Close()
	n, _ := start(t, nil, model.Receiver{Name: "moved", URL: url}, model.Receiver{Name: "gone", URL: closed.URL + "/secret-topic"})
	for name, want := range map[string]string{"moved": "302 Found", "gone": "refused", "nobody": "no receiver"} {
		if err := n.SendTest(t.Context(), evening, "", name); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%s: got %v, want %q", name, err, want)
		}
	}
	must(t, n.SendTest(t.Context(), evening, "", "moved"))
	if all := n.Statuses(); all[0].Err != nil || !all[0].SentAt.Equal(evening) || all[1].Err == nil {
		t.Errorf("the statuses are %+v", all)
	}
}

func TestAReceiverThatFailsIsNotToldThatTheFailuresAreOver(t *testing.T) {
	// With its context ended, the notifier only queues.
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	n := New(func() time.Time { return evening }, nil)
	n.Configure(ctx, []model.Receiver{{Name: "first"}, {Name: "second"}})
	for _, r := range n.receivers {
		r.err = io.EOF
		n.Observe(evening, "", []Warning{{Code: FailureCode}})
	}
	if first, second := n.outboxes["first"].Waiting, n.outboxes["second"].Waiting; len(first) != 0 || len(second) != 1 || second[0].Kind != Started {
		t.Errorf("the first is to be told %+v, and the second %+v", first, second)
	}
}

func TestASiteWithoutANameHasATitle(t *testing.T) {
	if title, _, _ := digest([]Event{{Kind: Started, Warning: offline}}); title != "Evenwatt: A1 is offline" {
		t.Errorf("got %q", title)
	}
}
