package server

import (
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/coder/websocket"

	"github.com/evenwatt/evenwatt/internal/link/battery"
	"github.com/evenwatt/evenwatt/internal/link/ocpp/ocppj"
)

// These belong to the released fixtures as much as their databases do, so they may only be added to.
const (
	fixtureToken    = "the-token-of-the-stored-logins"
	fixtureSiteFile = `
timezone: Europe/Berlin
line_voltage: 400
circuits: [{id: main, max_amps: 63}, {id: garage, parent: main, max_amps: 40}]
charger_defaults: {circuit: garage, wiring: "L1,L2,L3", max_amps: 32}
chargers:
  - {id: staff}
  - {id: depot}
  - {id: billed, circuit: main, connectors: 2, backend: "ws://OUTSIDE/backend"}
vehicles: [{id: bus, departs: [{at: "05:00", energy_kwh: 30}]}]
batteries: [{id: store, capacity_kwh: 20, max_kw: 5, sunspec: {address: "BATTERY"}}]
notify: [{name: hook, url: "http://OUTSIDE/hook", after: 0s, only: [reload_failed]}]
`
)

// fixtureSite is the site of the fixtures, on a clock that only the test moves.
type fixtureSite struct {
	*rig
	nowNanos atomic.Int64
	// outside serves prices and is a billing back end until isCutOff is set. It never takes a notification.
	outside  *httptest.Server
	isCutOff atomic.Bool
	// backends gets each connection to the back end.
	backends chan *websocket.Conn
	// battery hangs up on every call, since the test reports the battery's status itself.
	battery net.Listener
}

func newFixtureSite(t *testing.T, now time.Time) *fixtureSite {
	s := &fixtureSite{backends: make(chan *websocket.Conn, 1)}
	s.setClock(now)
	s.outside = httptest.NewServer(http.HandlerFunc(s.serveOutside))
	t.Cleanup(s.outside.Close)
	var err error
	s.battery, err = new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { s.battery.Close() })
	go func() {
		for call, err := s.battery.Accept(); err == nil; call, err = s.battery.Accept() {
			call.Close()
		}
	}()
	s.rig = newRig(t, s.siteFile(), fmt.Sprintf("currency: EUR\ndemand_charge: 10\nprices: {url: %q}\n", s.pricesURL()))
	s.adjust = func(c *Config) { c.Token, c.Control.Now, c.Control.Patience = fixtureToken, s.now, time.Hour }
	return s
}

// serve returns once the server answers, by when it has taken up its cached prices and its back ends.
func (s *fixtureSite) serve() {
	s.start(nil)
	request, err := http.NewRequestWithContext(s.t.Context(), http.MethodGet, "http://"+s.address+"/healthz", nil)
	must(s.t, err)
	answer, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(request)
	must(s.t, err)
	must(s.t, answer.Body.Close())
}

func (s *fixtureSite) siteFile() string {
	return strings.NewReplacer("OUTSIDE", s.outside.Listener.Addr().String(), "BATTERY", s.battery.Addr().String()).Replace(fixtureSiteFile)
}

func (s *fixtureSite) pricesURL() string      { return s.outside.URL + "/prices" }
func (s *fixtureSite) now() time.Time         { return time.Unix(0, s.nowNanos.Load()) }
func (s *fixtureSite) setClock(now time.Time) { s.nowNanos.Store(now.UnixNano()) }

func (s *fixtureSite) serveOutside(w http.ResponseWriter, r *http.Request) {
	switch {
	case s.isCutOff.Load() || r.URL.Path == "/hook":
		w.WriteHeader(http.StatusServiceUnavailable)
	case r.URL.Path == "/prices":
		fmt.Fprintln(w, "start,price (EUR/MWh)")
		for hour := range 24 {
			fmt.Fprintf(w, "%s,%d\n", s.now().UTC().Truncate(time.Hour).Add(time.Duration(hour)*time.Hour).Format(time.RFC3339), 125+hour)
		}
	default:
		if socket, err := websocket.Accept(w, r, &websocket.AcceptOptions{Subprotocols: []string{"ocpp1.6"}}); err == nil {
			s.backends <- socket
		}
	}
}

func (s *fixtureSite) readBattery() { s.controller.SteerBattery("store", battery.Status{SoC: 1}, nil) }

// call takes a route like "GET /path", and the names and values of headers.
func (s *fixtureSite) call(route, body string, headers ...string) *httptest.ResponseRecorder {
	method, path, _ := strings.Cut(route, " ")
	request, answer := httptest.NewRequestWithContext(s.t.Context(), method, path, strings.NewReader(body)), httptest.NewRecorder()
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	s.web.ServeHTTP(answer, request)
	return answer
}

// api ends the test if a change is refused.
func (s *fixtureSite) api(route, body string) any {
	s.t.Helper()
	answer := s.call(strings.Replace(route, " ", " /api/v1", 1), body, "Authorization", "Bearer "+fixtureToken)
	if answer.Code >= http.StatusBadRequest && !strings.HasPrefix(route, http.MethodGet) {
		s.t.Fatalf("%s: %s", route, answer.Body)
	}
	return decode(answer)
}

// speaker makes an OCPP call and returns its result. In the payload, NOW stands for the site's time.
type speaker func(action, payload string) any

func (s *fixtureSite) speakOn(socket *websocket.Conn, answer ocppj.Answer) speaker {
	peer := ocppj.NewPeer(socket, true)
	go func() { _ = peer.Run(answer, func(int) {}) }() // It ends with the socket.
	return func(action, payload string) (result any) {
		s.t.Helper()
		request := json.RawMessage(strings.ReplaceAll(payload, "NOW", ocppj.Timestamp(s.now())))
		must(s.t, peer.Call(s.t.Context(), time.Minute, action, request, func(text json.RawMessage) error { return json.Unmarshal(text, &result) }))
		return result
	}
}

// dialBilled connects the charger that has a back end. It accepts every call.
func (s *fixtureSite) dialBilled() (say speaker, hangUp func()) {
	//nolint:bodyclose // The library closes it.
	socket, _, err := websocket.Dial(s.t.Context(), "ws://"+s.address+"/ocpp/billed", &websocket.DialOptions{Subprotocols: []string{"ocpp1.6"}})
	must(s.t, err)
	say = s.speakOn(socket, func(string, json.RawMessage) (any, error) { return map[string]string{"status": "Accepted"}, nil })
	return say, func() { _ = socket.CloseNow() }
}
