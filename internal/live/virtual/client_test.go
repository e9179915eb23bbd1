package virtual

import (
	"context"
	"errors"
	"net/http/httptest"
	"reflect"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
)

type recorder struct {
	connected chan ocpp.Charger
	mu        sync.Mutex
	events    []ocpp.Event
}

func (*recorder) Account(string) (ocpp.Account, bool) { return ocpp.Account{Password: "secret"}, true }
func (*recorder) Refused(ocpp.Refusal)                {}
func (r *recorder) Connected(charger ocpp.Charger)    { r.connected <- charger }
func (*recorder) Disconnected(ocpp.Charger)           {}

func (r *recorder) Handle(_ context.Context, _ ocpp.Charger, event ocpp.Event) (ocpp.Reply, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if _, ok := event.(ocpp.Status); !ok {
		r.events = append(r.events, event)
	}
	return ocpp.Reply{Transaction: 7}, nil
}

func TestWholeSessionOverASocket(t *testing.T) {
	for _, version := range []ocpp.Version{ocpp.V16, ocpp.V201} {
		t.Run(string(version), func(t *testing.T) {
			handler := &recorder{connected: make(chan ocpp.Charger, 1)}
			server := ocpp.NewServer(handler, ocpp.Options{})
			web := httptest.NewServer(server)
			defer web.Close()
			defer server.Close()
			var elapsed atomic.Int64
			able := ocpp.Capabilities{Watts: true, MaxPeriods: 3, MaxProfiles: 8, MaxStackLevel: 2}
			client := NewClient(Config{ID: "a b", Version: version, Outlets: 2, Capabilities: able},
				func() time.Time { return noon.Add(time.Duration(elapsed.Load())) })
			ctx, cancel := context.WithCancelCause(t.Context())
			go func() { cancel(client.Run(ctx, web.URL+"/ocpp", "secret")) }()
			must(t, client.Flush(ctx))
			charger := <-handler.connected

			got, err := charger.Capabilities(ctx)
			if got.Outlets = 0; err != nil || got != able {
				t.Errorf("capabilities are %+v, %v", got, err)
			}
			must(t, charger.ConfigureMeter(ctx, time.Hour))
			must(t, charger.RequestStatus(ctx))
			if err := charger.RemoteStart(ctx, 2, "card"); !errors.Is(err, ocpp.ErrRejected) {
				t.Errorf("a start with no vehicle gave %v", err)
			}
			leaves := noon.Add(8 * time.Hour)
			client.Do(func(c *Charger) { must(t, c.Plug(2, Vehicle{EnergyWh: 9000, Phases: 1, Departure: leaves})) })
			must(t, charger.RemoteStart(ctx, 2, "card"))
			must(t, client.Flush(ctx))
			var id string
			client.Do(func(c *Charger) { id, _ = c.Transaction(2) })
			must(t, charger.SetProfile(ctx, ocpp.Profile{
				ID: 3, Outlet: 2, Purpose: ocpp.TxProfile, Transaction: id, Start: noon, Duration: 2 * time.Hour,
				Unit: ocpp.Watts, Periods: []ocpp.Period{{Phases: 1}, {Offset: 30 * time.Minute, Limit: 2300, Phases: 1}},
			}))
			elapsed.Store(int64(time.Hour))
			must(t, charger.ClearProfiles(ctx, ocpp.ProfileFilter{}))
			elapsed.Store(int64(90 * time.Minute))
			must(t, charger.RemoteStop(ctx, id))
			must(t, client.Flush(ctx))

			known := ocpp.Known
			start := ocpp.Start{Outlet: 2, At: noon, Tag: "card", EnergyWh: known(0)}
			meter := ocpp.Meter{Outlet: 2, Transaction: id, Readings: []ocpp.Reading{
				{At: noon.Add(time.Hour), EnergyWh: known(1150), PowerW: known(2300), Amps: [3]ocpp.Value{known(10), known(0), known(0)}}}}
			stop := ocpp.Stop{Outlet: 2, Transaction: id, At: noon.Add(90 * time.Minute), EnergyWh: known(1150 + 3680), Reason: "Remote"}
			want := []ocpp.Event{start, meter, stop}
			if version == ocpp.V201 {
				start.Transaction = id
				opening := ocpp.Meter{Outlet: 2, Transaction: id, Readings: []ocpp.Reading{{At: noon, EnergyWh: known(0)}}}
				needs := ocpp.Needs{Outlet: 2, Departure: leaves, EnergyWh: known(9000), MinAmps: known(6), MaxAmps: known(32), Phases: 1}
				want = []ocpp.Event{start, opening, needs, meter, stop}
			}
			handler.mu.Lock()
			defer handler.mu.Unlock()
			if got := handler.events[1:]; !reflect.DeepEqual(got, want) {
				t.Errorf("got  %+v\nwant %+v", got, want)
			}
		})
	}
}
