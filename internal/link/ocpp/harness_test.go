package ocpp

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"reflect"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/coder/websocket"
)

var (
	noon    = time.Date(2026, 3, 2, 12, 0, 0, 0, time.UTC)
	arrival = noon.Add(time.Hour)
)

// site is a server with a handler that records. Every id is known but those that begin with "stranger".
type site struct {
	t        testing.TB
	server   *Server
	url      string
	accounts map[string]Account
	// hook, if set before a charger connects, answers events.
	hook      func(Charger, Event) (Reply, error)
	connected chan Charger

	mu       sync.Mutex
	events   []Event
	refusals []Refusal
	story    []string
}

func newSite(t testing.TB, options Options) *site {
	s := &site{t: t, accounts: map[string]Account{}, connected: make(chan Charger, 100)}
	options.Now = func() time.Time { return arrival }
	s.server = NewServer(s, options)
	web := httptest.NewUnstartedServer(s.server.Before(http.NotFoundHandler()))
	web.Listener = s.server.Listen(web.Listener, nil)
	web.Start()
	s.url = web.URL
	t.Cleanup(func() { s.server.Close(); web.Close() })
	return s
}

func (s *site) Account(id string) (Account, bool) {
	if account, ok := s.accounts[id]; ok {
		return account, true
	}
	return Account{Password: "secret", Zone: time.FixedZone("", 8*3600)}, !strings.HasPrefix(id, "stranger")
}

func record[T any](s *site, list *[]T, item T) {
	s.mu.Lock()
	defer s.mu.Unlock()
	*list = append(*list, item)
}

// take returns what was recorded since it was last called.
func take[T any](s *site, list *[]T) []T {
	s.mu.Lock()
	defer s.mu.Unlock()
	taken := *list
	*list = nil
	return taken
}

func (s *site) Refused(refusal Refusal) { record(s, &s.refusals, refusal) }
func (s *site) Disconnected(Charger)    { record(s, &s.story, "disconnected") }

func (s *site) Connected(charger Charger) {
	record(s, &s.story, "connected")
	s.connected <- charger
}

func (s *site) Handle(_ context.Context, charger Charger, event Event) (Reply, error) {
	record(s, &s.events, event)
	if s.hook != nil {
		return s.hook(charger, event)
	}
	return Reply{Transaction: 7}, nil
}

// dial returns the socket, if the handshake gave one, and its HTTP status.
func (s *site) dial(path, credentials string, protocols ...string) (*websocket.Conn, int) {
	header := http.Header{"Origin": {"http://elsewhere.invalid"}}
	if credentials != "" {
		header.Set("Authorization", "Basic "+base64.StdEncoding.EncodeToString([]byte(credentials)))
	}
	//nolint:bodyclose // Dial documents that the body needs no closing.
	socket, response, err := websocket.Dial(s.t.Context(), s.url+path, &websocket.DialOptions{
		HTTPHeader: header, Subprotocols: protocols, CompressionMode: websocket.CompressionContextTakeover,
	})
	if err == nil {
		s.t.Cleanup(func() { _ = socket.CloseNow() })
	} else if response == nil {
		s.t.Error(err)
		return nil, 0
	}
	return socket, response.StatusCode
}

// wire is both ends of a connection: the charger's raw socket, and the server's Charger.
type wire struct {
	Charger
	t      testing.TB
	socket *websocket.Conn
}

func (s *site) connect(id string, version Version) *wire {
	s.t.Helper()
	socket, status := s.dial("/ocpp/"+id, id+":secret", string(version))
	if socket == nil {
		s.t.Fatalf("the handshake gave %d", status)
	}
	charger := <-s.connected
	charger.(*connection).allowCommands()
	return &wire{charger, s.t, socket}
}

func (w *wire) send(frame string) {
	w.t.Helper()
	if err := w.socket.Write(w.t.Context(), websocket.MessageText, []byte(frame)); err != nil {
		w.t.Fatal(err)
	}
}

func (w *wire) receive() (frame []json.RawMessage) {
	w.t.Helper()
	ctx, cancel := context.WithTimeout(w.t.Context(), time.Minute)
	defer cancel()
	_, data, err := w.socket.Read(ctx)
	if err == nil {
		err = json.Unmarshal(data, &frame)
	}
	if err != nil {
		w.t.Fatal(err)
	}
	return frame
}

// call returns the result, or the code of an error.
func (w *wire) call(action, payload string) string {
	w.t.Helper()
	w.send(fmt.Sprintf(`[2,"m",%q,%s]`, action, payload))
	return string(w.receive()[2])
}

// converse runs a command while the charger plays a script: each expected call, as "Action payload" or a prefix of
// that, and then its answer, in which ID stands for the message id. A bare payload is a result.
func (w *wire) converse(command func(context.Context) error, script ...string) error {
	w.t.Helper()
	done := make(chan error, 1)
	go func() { done <- command(w.t.Context()) }()
	for i := 0; i < len(script); i += 2 {
		frame := w.receive()
		if got := strings.Trim(string(frame[2]), `"`) + " " + string(frame[3]); !strings.HasPrefix(got, script[i]) {
			w.t.Fatalf("got  %s\nwant %s", got, script[i])
		}
		answer := script[i+1]
		if answer[0] == '{' {
			answer = "[3,ID," + answer + "]"
		}
		w.send(strings.Replace(answer, "ID", string(frame[1]), 1))
	}
	return <-done
}

func equal[T any](t testing.TB, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}
