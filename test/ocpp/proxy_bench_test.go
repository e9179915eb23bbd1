package ocpp_test

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"

	"github.com/evenwatt/evenwatt/internal/link/ocpp/ocppj"
)

// instantBackend accepts every call at once, and numbers each transaction after its message id.
func instantBackend(w http.ResponseWriter, r *http.Request) {
	socket, err := websocket.Accept(w, r, &websocket.AcceptOptions{Subprotocols: []string{"ocpp1.6"}})
	for err == nil {
		var frame []byte
		if _, frame, err = socket.Read(context.Background()); err == nil {
			m, answer := ocppj.Parse(frame), "{}"
			if m.Action == "StartTransaction" {
				answer = `{"idTagInfo":{"status":"Accepted"},"transactionId":` + m.Key() + `}`
			}
			err = socket.Write(context.Background(), websocket.MessageText, ocppj.ResultFrame(m.ID, []byte(answer)))
		}
	}
}

// dialObedient returns a 1.6 charger that accepts every command, as a function that times one call.
func dialObedient(b *testing.B, url string) func(id int, action, payload string) time.Duration {
	ctx := b.Context()
	socket, _, err := websocket.Dial(ctx, url, &websocket.DialOptions{Subprotocols: []string{"ocpp1.6"}}) //nolint:bodyclose // Dial needs none.
	must(b, err)
	b.Cleanup(func() { _ = socket.CloseNow() })
	answered := make(chan time.Time, 1)
	go func() {
		defer close(answered)
		for {
			_, frame, err := socket.Read(ctx)
			if err != nil {
				return
			}
			if m := ocppj.Parse(frame); m.IsCall {
				_ = socket.Write(ctx, websocket.MessageText, ocppj.ResultFrame(m.ID, []byte(`{"status":"Accepted"}`))) // the next read fails too
			} else {
				answered <- time.Now()
			}
		}
	}()
	return func(id int, action, payload string) time.Duration {
		sent := time.Now()
		must(b, socket.Write(ctx, websocket.MessageText, fmt.Appendf(nil, `[2,"%d",%q,%s]`, id, action, payload)))
		at, ok := <-answered
		if !ok {
			b.Fatal("the connection was lost")
		}
		return at.Sub(sent)
	}
}

// timeSessions runs a session on each of the chargers, interleaved at 50 messages a second, and returns the sorted
// round trips of each action, and of all under "all".
func timeSessions(b *testing.B, endpoint string, chargers int) map[string][]time.Duration {
	var calls []func(int, string, string) time.Duration
	for i := range chargers {
		calls = append(calls, dialObedient(b, fmt.Sprint(endpoint, "/c", i)))
		calls[i](1, "StatusNotification", `{"connectorId":1,"errorCode":"NoError","status":"Preparing"}`)
	}
	time.Sleep(time.Second) // for the chargers' set-up
	const reading = `MeterValues {"connectorId":1,"transactionId":3,"meterValue":[{"timestamp":"NOW","sampledValue":[{"value":"WH"},` +
		`{"measurand":"Power.Active.Import","value":"4100"},{"measurand":"Current.Import","phase":"L1","value":"6"}]}]}`
	script := slices.Concat(
		[]string{`Authorize {"idTag":"card"}`, `StartTransaction {"connectorId":1,"idTag":"card","meterStart":0,"timestamp":"NOW"}`},
		slices.Repeat([]string{reading}, 6),
		[]string{"Heartbeat {}", `StopTransaction {"transactionId":3,"meterStop":WH,"timestamp":"NOW"}`})
	times := map[string][]time.Duration{}
	for step, line := range script {
		for _, call := range calls {
			action, payload, _ := strings.Cut(strings.NewReplacer("NOW", ocppj.Timestamp(time.Now()), "WH", fmt.Sprint(step)).Replace(line), " ")
			took := call(2+step, action, payload)
			times[action], times["all"] = append(times[action], took), append(times["all"], took)
			time.Sleep(20 * time.Millisecond)
		}
	}
	for _, list := range times {
		slices.Sort(list)
	}
	return times
}

// BenchmarkProxyDelay reports how much longer a charger waits for its back end's answer through the proxy.
func BenchmarkProxyDelay(b *testing.B) {
	const chargers = 50
	backend := httptest.NewServer(http.HandlerFunc(instantBackend))
	defer backend.Close()
	url := strings.Replace(backend.URL, "http", "ws", 1)
	site := fmt.Sprintf("timezone: UTC\ncircuits: [{id: main, max_amps: 800}]\ncharger_defaults: {circuit: main, max_amps: 32, backend: %q}\nchargers:\n", url)
	for i := range chargers {
		site += fmt.Sprintf("  - {id: c%d}\n", i)
	}
	for b.Loop() {
		direct := timeSessions(b, url, chargers)
		server := serve(b, map[string]string{"site.yaml": site})
		proxied := timeSessions(b, server.endpoint(), chargers)
		server.kill()
		added := func(action string, percentile int) float64 {
			i := len(direct[action]) * percentile / 100
			return (proxied[action][i] - direct[action][i]).Seconds() * 1000
		}
		b.ReportMetric(added("all", 50), "median-ms")
		b.ReportMetric(added("all", 99), "p99-ms")
		for _, action := range []string{"Heartbeat", "MeterValues", "StartTransaction"} {
			b.ReportMetric(added(action, 50), action+"-ms")
		}
	}
}
