package ocpp_test

import (
	"context"
	"encoding/base64"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/coder/websocket"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/live/virtual"
)

// fault is one way for a charger to go wrong. It is repeated for as long as the test runs.
type fault struct {
	id, password string
	frames       []string
	// deaf never reads.
	deaf     bool
	attempts atomic.Int64
}

func (f *fault) repeat(ctx context.Context, endpoint string) {
	credentials := base64.StdEncoding.EncodeToString([]byte(f.id + ":" + f.password))
	for ; ctx.Err() == nil; time.Sleep(5 * time.Millisecond) {
		//nolint:bodyclose // Dial documents that the body needs no closing.
		socket, _, err := websocket.Dial(ctx, endpoint+"/"+f.id, &websocket.DialOptions{
			Subprotocols: []string{string(ocpp.V16)}, HTTPHeader: http.Header{"Authorization": {"Basic " + credentials}},
		})
		if len(f.frames) == 0 {
			f.attempts.Add(1)
		}
		if err != nil {
			continue
		}
		if !f.deaf {
			go func() {
				for err := error(nil); err == nil; {
					_, _, err = socket.Read(ctx)
				}
			}()
		}
		for i := 0; len(f.frames) > 0 && err == nil; i++ {
			f.attempts.Add(1)
			err = socket.Write(ctx, websocket.MessageText, []byte(strings.ReplaceAll(f.frames[i%len(f.frames)], "#", fmt.Sprint(i))))
		}
		_ = socket.CloseNow()
	}
}

func TestFaultyChargersDisturbNoOther(t *testing.T) {
	faults := []*fault{
		{id: "stranger"},
		{id: "good-0", password: "a wrong one"},
		{id: "restless", password: password},
		{id: "deaf", password: password, deaf: true, frames: []string{`[2,"#","Heartbeat",{}]`}},
		{id: "huge", password: password, frames: []string{`[2,"#","DataTransfer",{"data":"` + strings.Repeat("a", 2<<20) + `"}]`}},
		{id: "garbled", password: password, frames: []string{
			"\xff\x00", `[2,"#","MeterValues",{"conn`, strings.Repeat("[", 20_000), `[3,"#",{}]`, `[2,"#","StopTransaction",null]`,
			`[2,"#","StatusNotification",{"connectorId":-1}]`, `[2,"#","StatusNotification",{"connectorId":999,"status":"Charging"}]`,
		}},
		{id: "flood", password: password, frames: []string{
			`[2,"#","StartTransaction",{"connectorId":1,"idTag":"#","meterStart":#}]`,
			`[2,"#","MeterValues",{"connectorId":1,"meterValue":[{"sampledValue":[{"value":"#"}]}]}]`,
			`[2,"#","BootNotification",{"chargePointSerialNumber":"#"}]`,
		}},
	}
	// The faulty ones never confirm a limit and so count at full power. The circuit has room for that.
	server := serve(t, map[string]string{"site.yaml": `
circuits: [{id: main, max_amps: 5000}]
charger_defaults: {circuit: main, wiring: "L1,L2,L3", max_amps: 32, password: ` + password + `}
chargers: [{id: good-0}, {id: good-1}, {id: restless}, {id: deaf}, {id: huge}, {id: garbled}, {id: flood}]`})

	// A good charger that is dropped, or gets an error, ends the context.
	ctx, cancel := context.WithCancelCause(t.Context())
	var running sync.WaitGroup
	defer running.Wait()
	defer cancel(nil)
	var good []*virtual.Client
	for i, version := range []ocpp.Version{ocpp.V16, ocpp.V201} {
		client := virtual.NewClient(virtual.Config{ID: fmt.Sprint("good-", i), Version: version}, time.Now)
		running.Go(func() { cancel(client.Run(ctx, server.endpoint(), password)) })
		good = append(good, client)
	}
	for _, f := range faults {
		running.Go(func() { f.repeat(ctx, server.endpoint()) })
		eventually(t, f.id+" is at it", func() bool { return f.attempts.Load() >= 2 })
	}

	const rounds = 10
	for round := range rounds {
		for _, client := range good {
			client.Do(func(c *virtual.Charger) { must(t, c.Plug(1, virtual.Vehicle{Tag: fmt.Sprint(round), EnergyWh: 1e5})) })
			eventually(t, "a good charger gets its plan", func() (planned bool) {
				must(t, context.Cause(ctx))
				client.Do(func(c *virtual.Charger) { planned = c.Obeys(1, ocpp.TxProfile) && c.Offered(1).Amps == 32 })
				return planned
			})
			client.Do(func(c *virtual.Charger) { c.Unplug(1) })
			must(t, client.Flush(ctx))
		}
	}

	type refusal struct{ ID, Reason string }
	var state struct{ Refused []refusal }
	server.api(http.MethodGet, "/state", nil, &state)
	if !slices.Contains(state.Refused, refusal{"stranger", "unknown_charger"}) {
		t.Errorf("the operator is shown the refusals %v", state.Refused)
	}
}
