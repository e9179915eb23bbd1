package web_test

import (
	"bufio"
	"io"
	"math"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/input"
	"github.com/evenwatt/evenwatt/internal/live/web"
	"github.com/evenwatt/evenwatt/internal/live/web/wire"
)

func TestStateShowsTheSiteWithoutItsPasswords(t *testing.T) {
	r := newRig(t, smallSite)
	r.operator.want(http.StatusOK, "GET /api/v1/state", nil).
		has(`"now":"`+evening+`"`, `"timezone":"Asia/Shanghai"`, `"price_per_kwh":1.1`, `"status":"unseen"`, `"refused":[]`).
		lacks("charger-password", "null")
	r.connect("B2")
	r.plugIn("B1", "card")
	r.pass(time.Minute)
	r.report("B1", 0.06, 3.68)
	panel := r.state().Circuits[1]
	if math.Abs(panel.Amps[1]-16) > 0.1 || panel.Amps[0] != 0 || *panel.MaxAmps != 20 || panel.MaxKW != nil {
		t.Errorf("panel B is %+v, want 16 A of 20 on line 2 alone, and no limit on power", panel)
	}
}

func TestRequestIsAnsweredWithItsPlan(t *testing.T) {
	r := newRig(t, smallSite)
	path := r.plugIn("A1", "card")
	session := decode[wire.Session](r.operator.want(http.StatusOK, "PUT "+path+"/request", object{"departure": morning, "energy_kwh": 20}))
	kwh := 0.0
	for _, step := range session.Schedule {
		kwh += step.KW * step.End.Sub(step.Start).Hours()
	}
	if p := session.Progress; math.Abs(kwh-20) > 0.1 || math.Abs(p.ExpectedCost-6) > 0.1 || p.Reason != "waiting_for_price" || p.WaitingUntil.Hour() != 22 {
		t.Errorf("%g kWh are planned with %+v, want 20 at the night's price from 22:00", kwh, p)
	}
	r.operator.want(http.StatusOK, "PUT "+path+"/mode", object{"mode": "paused"}).has(`"reason":"paused"`)
	r.operator.want(http.StatusOK, "DELETE "+path+"/request", nil).lacks(`"request"`)
}

func TestBadCallsAreRefusedWithTheirCause(t *testing.T) {
	r := newRig(t, smallSite)
	path := r.plugIn("A1", "card")
	for _, c := range []struct {
		status int
		route  string
		body   any
		cause  string
	}{
		{422, "PUT " + path + "/request", object{"departure": "2031-03-03T18:00:00+08:00", "energy_kwh": 5}, `"the departure is in the past`},
		{422, "PUT " + path + "/request", object{"departure": "0001-01-01T00:00:00Z", "energy_kwh": 5}, "departure"},
		{422, "PUT " + path + "/request", object{"departure": "2031-03-04 07:00", "energy_kwh": 5}, "body.departure"},
		{422, "PUT " + path + "/request", object{"departure": morning, "energy_kwh": -1}, "body.energy_kwh"},
		{422, "PUT " + path + "/request", object{"departure": morning, "energy_kwh": 1e300}, "energy"},
		{422, "PUT " + path + "/request", object{"departure": morning, "energy_kwh": 5, "kwh": 5}, "body.kwh"},
		{400, "PUT " + path + "/request", "{", "JSON"},
		{413, "PUT " + path + "/request", strings.Repeat(" ", 20_000), "too large"},
		{422, "PUT " + path + "/mode", object{"mode": "denied"}, "smart, boost, paused"},
		{404, "PUT /api/v1/sessions/999/mode", object{"mode": "boost"}, "999"},
		{404, "GET /api/v1/sessions/999", nil, "999"},
		{422, "GET /api/v1/sessions?limit=5000", nil, "query.limit"},
		{422, "GET /api/v1/export?since=today", nil, "query.since"},
		{422, "PUT /api/v1/limit", object{"kw": 5, "until": morning, "form": evening}, "body.form"},
		{422, "PUT /api/v1/limit", object{"until": morning}, "kw"},
		{422, "PUT /api/v1/limit", object{"kw": 5, "until": evening}, "future"},
		{422, "POST /api/v1/meter", object{"kw": 5}, "meter"},
		{409, "POST /api/v1/chargers/B1/start", nil, "offline"},
		{404, "POST /api/v1/chargers/A1/start?connector=2", nil, "connector 2"},
		{404, "POST /api/v1/demo/plug-in", object{}, "not found"},
	} {
		r.operator.want(c.status, c.route, c.body).has(c.cause)
	}
	if session := r.session("A1"); session.Request != nil || session.Mode != "smart" || r.state().TemporaryLimit != nil {
		t.Errorf("a refused call changed something: %+v", session)
	}
}

func TestLimitOfZeroStopsChargingAndShowsInThePlan(t *testing.T) {
	r := newRig(t, smallSite)
	r.plugIn("A1", "card")
	r.operator.want(http.StatusNoContent, "PUT /api/v1/limit", object{"kw": 0, "until": "2031-03-03T20:00:00+08:00"})
	r.pass(30 * time.Minute)
	if progress := r.session("A1").Progress; progress.SettingKW != 0 {
		t.Errorf("under a limit of 0: %+v", progress)
	}
	timeline := decode[wire.Timeline](r.operator.want(http.StatusOK, "GET /api/v1/timeline", nil))
	if len(timeline.Past) != 2 || !timeline.Past[1].End.Equal(timeline.Plan[0].Start) || *timeline.Plan[1].LimitKW != 0 || *timeline.Plan[2].LimitKW == 0 {
		t.Errorf("the past is %+v and the plan begins %+v", timeline.Past, timeline.Plan[:3])
	}
	r.operator.want(http.StatusNoContent, "DELETE /api/v1/limit", nil)
	r.settle()
	if progress := r.session("A1").Progress; progress.SettingKW < 11 {
		t.Errorf("with the limit lifted: %+v", progress)
	}
}

func TestMeterPushCountsAsBuildingLoad(t *testing.T) {
	r := newRig(t, smallSite+"meter: {worst_case_kw: 30}\n")
	r.operator.want(http.StatusUnprocessableEntity, "POST /api/v1/meter", object{"kw": 1, "amps": []int{1, 2}}).has("body.amps")
	r.operator.want(http.StatusNoContent, "POST /api/v1/meter", object{"kw": 12, "amps": []int{10, 20, 22}})
	if state := r.state(); state.BaseKW != 12 || state.Meter.Stale || state.Circuits[0].Amps != [3]float64{10, 20, 22} {
		t.Errorf("base %g kW, meter %+v, main %+v", state.BaseKW, state.Meter, state.Circuits[0])
	}
}

func TestRemoteStartAndStopReachTheCharger(t *testing.T) {
	r := newRig(t, smallSite)
	r.connect("A1")
	r.operator.want(http.StatusNoContent, "POST /api/v1/chargers/A1/start", nil)
	r.operator.want(http.StatusNoContent, "POST "+r.plugIn("A1", "card")+"/stop", nil)
	if c := r.chargers["A1"]; c.remoteStarts.Load() != 1 || c.remoteStops.Load() != 1 {
		t.Errorf("%d starts and %d stops came", c.remoteStarts.Load(), c.remoteStops.Load())
	}
}

func TestHistoryPagesAndExportsWhatSimulateReads(t *testing.T) {
	r := newRig(t, smallSite)
	for _, kwh := range []float64{1, 2, 3} {
		r.plugIn("A1", "card")
		r.pass(20 * time.Minute)
		r.unplug("A1", kwh)
	}
	r.plugIn("B1", "card")
	page := decode[wire.Sessions](r.operator.want(http.StatusOK, "GET /api/v1/sessions?limit=1&offset=1", nil))
	if len(page.Active) != 1 || len(page.Finished) != 1 || page.Finished[0].DeliveredKWh != 2 || page.Totals.Sessions != 3 || page.Totals.Cost != 6.6 {
		t.Errorf("got %+v", page)
	}
	export := r.operator.want(http.StatusOK, "GET /api/v1/export?from=2031-03-03T11:10:00Z", nil)
	sessions, err := input.ReadSessions("export", strings.NewReader(export.text), input.Options{Strict: true})
	must(t, err)
	if len(sessions.List) != 2 || sessions.List[1].EnergyKWh != 3 {
		t.Errorf("the export reads as %+v", sessions.List)
	}
}

func TestEventsFollowChangesUntilTheLogout(t *testing.T) {
	r := newRig(t, smallSite)
	browser := r.visitor()
	browser.logIn(http.StatusSeeOther, token)
	response := browser.open("GET /api/v1/events", nil)
	defer response.Body.Close()
	events := bufio.NewScanner(response.Body)
	await := func(text string) {
		for events.Scan() {
			if strings.HasPrefix(events.Text(), "data: {") && strings.Contains(events.Text(), text) {
				return
			}
		}
		t.Fatalf("the stream ended before %q: %v", text, events.Err())
	}
	await("Test depot")
	r.plugIn("A1", "first-card")
	await("first-card")
	browser.want(http.StatusNoContent, "POST /logout", nil)
	r.plugIn("B1", "second-card")
	for events.Scan() {
		if strings.Contains(events.Text(), "second-card") {
			t.Fatal("the stream went on after the logout")
		}
	}
}

func TestStreamsAreLimitedAndEndOnClose(t *testing.T) {
	r := newRig(t, smallSite)
	var streams []io.Reader
	for range 64 {
		response := r.operator.with("Accept-Encoding", "identity").open("GET /api/v1/events", nil)
		defer response.Body.Close()
		streams = append(streams, response.Body)
	}
	r.operator.want(http.StatusTooManyRequests, "GET /api/v1/events", nil)
	r.handler.Close()
	for _, stream := range streams {
		_, err := io.Copy(io.Discard, stream)
		must(t, err)
	}
}

func TestMetricsHoldTotalsOnly(t *testing.T) {
	r := newRig(t, smallSite)
	r.plugIn("B1", "secret-card")
	r.pass(time.Minute)
	r.report("B1", 0.03, 2)
	r.visitor().want(http.StatusOK, "GET /healthz", nil).has("ok")
	r.visitor().want(http.StatusOK, "GET /metrics", nil).
		has("evenwatt_charging_kw 2\n", "evenwatt_sessions 1\n", `evenwatt_circuit_max_amps{circuit="panel B"} 20`, `evenwatt_outlets{status="unseen"} 4`, "go_goroutines").
		lacks("secret-card", "B1", `evenwatt_circuit_max_kw{circuit="panel B"}`)
}

func TestPlanRouteLeavesTheLiveSiteAlone(t *testing.T) {
	r := newRig(t, smallSite)
	session := object{"id": "van", "arrival": evening, "departure": morning, "energy_kwh": 8, "max_kw": 7}
	r.operator.want(http.StatusOK, "POST /api/v1/plan", object{"sessions": []any{session}, "tariff": nightTariff}).
		has(`"status":"optimal"`, `{"id":"van","start":"2031-03-03T22:00:00+08:00"`)
	r.operator.want(http.StatusUnprocessableEntity, "POST /api/v1/plan", object{"sessions": []any{session, session}}).has("sessions[1]", "twice")
	r.operator.want(http.StatusRequestEntityTooLarge, "POST /api/v1/plan", strings.Repeat(" ", 4<<20+1))
	flood := r.operator.want(http.StatusUnprocessableEntity, "POST /api/v1/plan", `{"sessions":[`+strings.Repeat("{},", 5000)+"{}]}")
	if len(flood.text) > 5000 {
		t.Errorf("the refusal takes %d bytes", len(flood.text))
	}
	r.operator.want(http.StatusOK, "GET /api/v1/sessions", nil).has(`"active":[],"finished":[]`)
}

func TestLinksUseThePublicURL(t *testing.T) {
	r := newRig(t, smallSite, func(c *web.Config) { c.PublicURL = "https://Charge.example.org/" })
	if links := r.links(); links.OCPPURL != "wss://charge.example.org/ocpp/" || !strings.HasPrefix(links.Drivers[0].URL, "https://charge.example.org/d/") {
		t.Errorf("got %+v", links)
	}
	r.operator.with("Origin", "https://charge.example.org").want(http.StatusNoContent, "DELETE /api/v1/limit", nil)
	for _, wrong := range []string{"charge.example.org", "ftp://example.org", "https://example.org/api/x", "https://example.org/a/../b", "https://example.org//a", "https://me@example.org", "https://example.org?a", "http://:80"} {
		if _, err := web.New(t.Context(), web.Config{Controller: r.controller, Token: token, PublicURL: wrong}); err == nil {
			t.Errorf("the public URL %q was accepted", wrong)
		}
	}
}
