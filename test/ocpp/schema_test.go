package ocpp_test

import (
	"context"
	"errors"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/live/virtual"
)

// welcoming is a handler that agrees to everything, and hands over each charger.
type welcoming chan ocpp.Charger

func (welcoming) Account(string) (ocpp.Account, bool) { return ocpp.Account{Open: true}, true }
func (welcoming) Refused(ocpp.Refusal)                {}
func (w welcoming) Connected(charger ocpp.Charger)    { w <- charger }
func (welcoming) Disconnected(ocpp.Charger)           {}

func (welcoming) Handle(context.Context, ocpp.Charger, ocpp.Event) (ocpp.Reply, error) {
	return ocpp.Reply{Transaction: 1}, nil
}

// TestEveryMessageFitsItsSchema puts a strict relay between the server and the virtual charger, to check also the
// shapes of command that a plain session never brings about.
func TestEveryMessageFitsItsSchema(t *testing.T) {
	eachVersion(t, func(t *testing.T, version ocpp.Version) {
		relay, connected := startStrict(t), make(welcoming, 1)
		server := ocpp.NewServer(connected, ocpp.Options{})
		web := httptest.NewServer(server)
		defer web.Close()
		defer server.Close()
		endpoint := ask[string](relay, "", "relay", order{"version": version, "endpoint": strings.Replace(web.URL, "http", "ws", 1)})
		for _, dc := range []bool{false, true} {
			client := virtual.NewClient(virtual.Config{ID: "v", Version: version, DC: dc}, time.Now)
			ctx, cancel := context.WithCancelCause(t.Context())
			go func() { cancel(client.Run(ctx, endpoint, "")) }()
			must(t, client.Flush(ctx))
			sayEverything(ctx, t, <-connected, client)
			cancel(nil)
		}
	})
}

func sayEverything(ctx context.Context, t *testing.T, charger ocpp.Charger, client *virtual.Client) {
	now := time.Now()
	_, err := charger.Capabilities(ctx)
	must(t, err)
	must(t, charger.ConfigureMeter(ctx, time.Hour))
	must(t, charger.RequestStatus(ctx))
	// The virtual charger refuses these two, but the relay has checked the requests by then.
	_, err = charger.CompositeSchedule(ctx, 1, time.Hour, ocpp.Amps)
	for _, err := range []error{err, charger.RequestReadings(ctx, 1)} {
		if !errors.Is(err, ocpp.ErrRejected) {
			t.Errorf("got %v, want a refusal", err)
		}
	}
	client.Do(func(c *virtual.Charger) {
		must(t, c.Plug(1, virtual.Vehicle{EnergyWh: 1234.5, Departure: now.Add(time.Hour)}))
	})
	must(t, charger.RemoteStart(ctx, 1, "card"))
	must(t, client.Flush(ctx))
	var id string
	client.Do(func(c *virtual.Charger) { id, _ = c.Transaction(1) })
	for i, profile := range []ocpp.Profile{
		{Purpose: ocpp.StationMax, Kind: ocpp.Weekly, Unit: ocpp.Watts},
		{Purpose: ocpp.TxDefault, Kind: ocpp.Daily, Unit: ocpp.Amps},
		{Purpose: ocpp.TxProfile, Kind: ocpp.Relative, Unit: ocpp.Amps, Outlet: 1, Transaction: id},
		{Purpose: ocpp.TxProfile, Unit: ocpp.Amps, Outlet: 1, Transaction: id, StackLevel: 1, Duration: time.Hour, ValidTo: now.Add(time.Hour)},
	} {
		profile.ID, profile.Start = i+1, now
		profile.Periods = []ocpp.Period{{Limit: 8.15, Phases: 1}, {Offset: time.Minute, Limit: 1e5 / 3}}
		must(t, charger.SetProfile(ctx, profile))
	}
	for _, filter := range []ocpp.ProfileFilter{{ID: 4}, {Purpose: ocpp.StationMax}, {}, {}} {
		must(t, charger.ClearProfiles(ctx, filter))
	}
	client.Do(func(c *virtual.Charger) { c.Advance(now.Add(2 * time.Hour)) })
	must(t, charger.RemoteStop(ctx, id))
	must(t, charger.RemoteStart(ctx, 0, "card"))
	client.Do(func(c *virtual.Charger) {
		c.Reboot()
		must(t, c.RemoteStart(1, "card"))
		c.Unplug(1)
	})
	must(t, client.Flush(ctx))
}
