package web_test

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"path"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/input"
	"github.com/evenwatt/evenwatt/internal/input/inputtest"
	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/live/control"
	"github.com/evenwatt/evenwatt/internal/live/store"
	"github.com/evenwatt/evenwatt/internal/live/web"
	"github.com/evenwatt/evenwatt/internal/live/web/wire"
)

const (
	token = "a-token-long-enough-not-to-be-guessed"

	// smallSite has room for one vehicle at full current on panel B.
	smallSite = `
name: Test depot
timezone: Asia/Shanghai
first_kwh: 0
circuits:
  - {id: main, max_amps: 63, max_kw: 40}
  - {id: panel B, parent: main, max_amps: 20}
charger_defaults: {max_amps: 16, password: charger-password}
chargers:
  - {id: A1, circuit: main, wiring: "L1,L2,L3"}
  - {id: B1, circuit: panel B, wiring: L2}
  - {id: B2, circuit: panel B, wiring: L2}
  - {id: twin, circuit: main, wiring: L1, connectors: 2}
`
	nightTariff = `
currency: CNY
timezone: Asia/Shanghai
rates:
  - {from: "22:00", to: "06:00", price: 0.3}
  - {price: 1.1}
`
	// evening is when a rig's clock starts, and morning a time to leave.
	evening = "2031-03-03T19:00:00+08:00"
	morning = "2031-03-04T07:00:00+08:00"
)

// rig is a real controller and store behind a real server. Its chargers agree to everything, and its clock moves
// only when told to.
type rig struct {
	testing.TB
	controller *control.Controller
	handler    *web.Handler
	server     *httptest.Server
	operator   *client
	nowNanos   atomic.Int64
	chargers   map[string]*willingCharger
	// transactions holds each charger's running one.
	transactions map[string]string
}

func newRig(t testing.TB, siteText string, configure ...func(*web.Config)) *rig {
	t.Helper()
	r := &rig{TB: t, chargers: map[string]*willingCharger{}, transactions: map[string]string{}}
	start, err := time.Parse(time.RFC3339, evening)
	must(t, err)
	r.nowNanos.Store(start.UnixNano())
	site, _, err := inputtest.ParseSite("site", []byte(siteText), input.Options{})
	must(t, err)
	tariff, _, err := inputtest.ParseTariff("tariff", []byte(nightTariff), input.Options{})
	must(t, err)
	records, err := store.Open(t.Context(), t.TempDir())
	must(t, err)
	r.controller, err = control.New(t.Context(), control.Config{Site: site, Tariff: tariff, Store: records, Now: r.now})
	must(t, err)
	config := web.Config{Controller: r.controller, Token: token}
	for _, change := range configure {
		change(&config)
	}
	r.handler, err = web.New(t.Context(), config)
	must(t, err)
	r.server = httptest.NewServer(r.handler)
	r.operator = r.visitor().with("Authorization", "Bearer "+token)

	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		r.controller.Run(t.Context())
	}()
	t.Cleanup(func() {
		r.handler.Close()
		r.server.Close()
		<-stopped
		must(t, records.Close())
	})
	return r
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (r *rig) now() time.Time { return time.Unix(0, r.nowNanos.Load()) }

func (r *rig) settle() { r.controller.Settle(r.Context()) }

// pass moves the clock in steps short enough for plans to be renewed.
func (r *rig) pass(length time.Duration) {
	for ; length > 0; length -= 2 * time.Minute {
		r.nowNanos.Add(int64(min(length, 2*time.Minute)))
		r.settle()
	}
}

func (r *rig) send(charger string, event ocpp.Event) {
	r.Helper()
	if r.chargers[charger] == nil {
		r.chargers[charger] = &willingCharger{id: charger}
		r.controller.Connected(r.chargers[charger])
	}
	_, err := r.controller.Handle(r.Context(), r.chargers[charger], event)
	must(r, err)
}

func (r *rig) connect(chargers ...string) {
	for _, charger := range chargers {
		r.send(charger, ocpp.Status{Outlet: 1, At: r.now(), State: ocpp.Available})
	}
	r.settle()
}

func (r *rig) start(charger, tag string) {
	r.transactions[charger] += "x"
	r.send(charger, ocpp.Start{Outlet: 1, Transaction: r.transactions[charger], At: r.now(), Tag: tag, EnergyWh: ocpp.Known(0)})
	r.send(charger, ocpp.Status{Outlet: 1, At: r.now(), State: ocpp.Charging})
}

// plugIn starts a session, and returns its path in the API.
func (r *rig) plugIn(charger, tag string) string {
	r.start(charger, tag)
	r.settle()
	id, err := json.Marshal(r.session(charger).ID)
	must(r, err)
	return "/api/v1/sessions/" + string(id)
}

func (r *rig) report(charger string, kwh, kw float64) {
	reading := ocpp.Reading{At: r.now(), EnergyWh: ocpp.Known(1000 * kwh), PowerW: ocpp.Known(1000 * kw)}
	r.send(charger, ocpp.Meter{Outlet: 1, Transaction: r.transactions[charger], Readings: []ocpp.Reading{reading}})
}

func (r *rig) unplug(charger string, kwh float64) {
	r.send(charger, ocpp.Stop{Transaction: r.transactions[charger], At: r.now(), EnergyWh: ocpp.Known(1000 * kwh)})
	r.connect(charger)
}

func (r *rig) state() *wire.State {
	return decode[*wire.State](r.operator.want(http.StatusOK, "GET /api/v1/state", nil))
}

func (r *rig) session(charger string) *wire.Session {
	r.Helper()
	for _, outlet := range r.state().Outlets {
		if outlet.Charger == charger && outlet.Session != nil {
			return outlet.Session
		}
	}
	r.Fatalf("no session runs at %s", charger)
	return nil
}

type linkList struct {
	OCPPURL string `json:"ocpp_url"`
	Drivers []struct{ Charger, URL string }
}

func (r *rig) links() linkList {
	return decode[linkList](r.operator.want(http.StatusOK, "GET /api/v1/links", nil))
}

// driverPath is the path of the link on a charger's first outlet.
func (r *rig) driverPath(charger string) string {
	r.Helper()
	for _, link := range r.links().Drivers {
		if link.Charger == charger {
			return "/d/" + path.Base(link.URL)
		}
	}
	r.Fatalf("%s has no link", charger)
	return ""
}

type willingCharger struct {
	id string
	// remoteStarts and remoteStops count the orders that came.
	remoteStarts, remoteStops atomic.Int32
}

func (c *willingCharger) ID() string                                            { return c.id }
func (*willingCharger) Version() ocpp.Version                                   { return ocpp.V201 }
func (*willingCharger) ConfigureMeter(context.Context, time.Duration) error     { return nil }
func (*willingCharger) RequestStatus(context.Context) error                     { return nil }
func (*willingCharger) SetProfile(context.Context, ocpp.Profile) error          { return nil }
func (*willingCharger) ClearProfiles(context.Context, ocpp.ProfileFilter) error { return nil }
func (*willingCharger) Close()                                                  {}

func (*willingCharger) SilentFor() time.Duration                   { return 0 }
func (*willingCharger) ConfigureSoC(context.Context) error         { return nil }
func (*willingCharger) RequestReadings(context.Context, int) error { return nil }

func (*willingCharger) CompositeSchedule(context.Context, int, time.Duration, ocpp.Unit) (ocpp.Profile, error) {
	return ocpp.Profile{}, ocpp.ErrRejected
}

func (*willingCharger) Capabilities(context.Context) (ocpp.Capabilities, error) {
	return ocpp.AssumedCapabilities(), nil
}

func (c *willingCharger) RemoteStart(context.Context, int, string) error {
	c.remoteStarts.Add(1)
	return nil
}

func (c *willingCharger) RemoteStop(context.Context, string) error {
	c.remoteStops.Add(1)
	return nil
}

// client keeps cookies like a browser, but follows no redirect.
type client struct {
	rig    *rig
	http   *http.Client
	header http.Header
}

func (r *rig) visitor() *client {
	jar, err := cookiejar.New(nil)
	must(r, err)
	stay := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return &client{r, &http.Client{Transport: r.server.Client().Transport, Jar: jar, CheckRedirect: stay}, http.Header{}}
}

// with returns the same client, sending one more header.
func (c *client) with(name, value string) *client {
	header := c.header.Clone()
	header.Set(name, value)
	return &client{c.rig, c.http, header}
}

func (c *client) logIn(status int, token string) reply {
	c.rig.Helper()
	return c.with("Content-Type", "application/x-www-form-urlencoded").want(status, "POST /login", "token="+token)
}

type object = map[string]any

type reply struct {
	t      testing.TB
	status int
	header http.Header
	text   string
}

// open takes a route like "GET /path", and a body that is nil, a string or a value to send as JSON.
func (c *client) open(route string, body any) *http.Response {
	c.rig.Helper()
	method, target, _ := strings.Cut(route, " ")
	text, isText := body.(string)
	data := []byte(text)
	if !isText && body != nil {
		var err error
		data, err = json.Marshal(body)
		must(c.rig, err)
	}
	request, err := http.NewRequestWithContext(c.rig.Context(), method, c.rig.server.URL+target, bytes.NewReader(data))
	must(c.rig, err)
	request.Header = c.header.Clone()
	response, err := c.http.Do(request)
	must(c.rig, err)
	return response
}

func (c *client) do(route string, body any) reply {
	c.rig.Helper()
	response := c.open(route, body)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	must(c.rig, err)
	return reply{c.rig, response.StatusCode, response.Header, string(text)}
}

func (c *client) want(status int, route string, body any) reply {
	c.rig.Helper()
	got := c.do(route, body)
	if got.status != status {
		c.rig.Fatalf("%s: status %d, want %d: %.500s", route, got.status, status, got.text)
	}
	return got
}

func (r reply) has(parts ...string) reply {
	r.t.Helper()
	for _, part := range parts {
		if !strings.Contains(r.text, part) {
			r.t.Errorf("the answer lacks %q: %.2000s", part, r.text)
		}
	}
	return r
}

func (r reply) lacks(parts ...string) {
	r.t.Helper()
	for _, part := range parts {
		if strings.Contains(r.text, part) {
			r.t.Errorf("the answer gives away %q: %.2000s", part, r.text)
		}
	}
}

func decode[Value any](r reply) (value Value) {
	r.t.Helper()
	must(r.t, json.Unmarshal([]byte(r.text), &value))
	return value
}
