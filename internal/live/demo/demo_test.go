package demo

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/live/web/wire"
)

// ownTempDir makes the demo keep its data where the test can see that it goes.
func ownTempDir(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("TMPDIR", dir)
	t.Cleanup(func() {
		if left, err := os.ReadDir(dir); err != nil || len(left) > 0 {
			t.Errorf("left behind: %v, %v", left, err)
		}
	})
}

func call[Result any](t *testing.T, d *Demo, method, path, body string) (result Result) {
	t.Helper()
	request, err := http.NewRequest(method, d.URL+"/api/v1"+path, strings.NewReader(body))
	if err != nil {
		t.Fatal(err)
	}
	request.Header = http.Header{"Authorization": {"Bearer " + d.Token}, "Content-Type": {"application/json"}}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	data, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode >= http.StatusMultipleChoices || (len(data) > 0 && json.Unmarshal(data, &result) != nil) {
		t.Fatalf("%s %s: %s, %v: %s", method, path, response.Status, err, data)
	}
	return result
}

func await(t *testing.T, d *Demo, what string, holds func(*wire.State) bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(call[*wire.State](t, d, http.MethodGet, "/state", "")); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited in vain until %s", what)
		}
	}
}

// awaitEnd has the test wait for the demo, which ends with the test's context.
func awaitEnd(t *testing.T, d *Demo) {
	t.Cleanup(func() {
		if err := d.Wait(); err != nil {
			t.Error(err)
		}
	})
}

func TestANewcomersVisit(t *testing.T) {
	ownTempDir(t)
	d, err := Start(t.Context(), Options{Speed: 1})
	if err != nil {
		t.Fatal(err)
	}
	awaitEnd(t, d)

	state := call[wire.State](t, d, http.MethodGet, "/state", "")
	sessions := call[wire.Sessions](t, d, http.MethodGet, "/sessions", "")
	if len(sessions.Active) < len(state.Outlets)/2 || state.ChargingKW < 20 || len(state.Warnings) > 0 {
		t.Errorf("the first look has %d vehicles, %g kW and the warnings %v", len(sessions.Active), state.ChargingKW, state.Warnings)
	}
	if totals := sessions.Totals; totals.Sessions < 30 || totals.Cost >= totals.UncontrolledCost {
		t.Errorf("the history is %+v", totals)
	}
	for _, past := range call[wire.Timeline](t, d, http.MethodGet, "/timeline", "").Past {
		if past.ChargingKW+past.BaseKW > *past.LimitKW {
			t.Errorf("over the limit: %+v", past)
		}
	}

	parked := call[struct{ Charger string }](t, d, http.MethodPost, "/demo/plug-in", "{}")
	visitor := func(state *wire.State) *wire.Session {
		for _, outlet := range state.Outlets {
			if outlet.Session != nil && outlet.Session.Tag == "VISITOR-1" {
				return outlet.Session
			}
		}
		return nil
	}
	await(t, d, "the visitor's vehicle charges", func(state *wire.State) bool { return visitor(state).Progress.SettingKW > 0 })

	limitKW := state.BaseKW + 15
	call[any](t, d, http.MethodPut, "/limit", fmt.Sprintf(`{"kw":%g,"until":%q}`, limitKW, state.Now.Add(time.Hour).Format(time.RFC3339)))
	await(t, d, "the site is under the new limit", func(state *wire.State) bool { return state.ChargingKW+state.BaseKW <= limitKW })

	call[any](t, d, http.MethodPost, "/demo/unplug", fmt.Sprintf(`{"charger":%q,"connector":1}`, parked.Charger))
	await(t, d, "the visitor has left", func(state *wire.State) bool { return visitor(state) == nil })
}

func TestAShortHistoryRaisesNoWarning(t *testing.T) {
	d, err := Start(t.Context(), Options{Chargers: 10, Speed: 1, History: time.Hour})
	if err != nil {
		t.Fatal(err)
	}
	awaitEnd(t, d)
	if warnings := call[wire.State](t, d, http.MethodGet, "/state", "").Warnings; len(warnings) > 0 {
		t.Error(warnings)
	}
}

func TestInterruptedDuringTheHistory(t *testing.T) {
	ownTempDir(t)
	ctx, cancel := context.WithCancel(t.Context())
	time.AfterFunc(300*time.Millisecond, cancel)
	if _, err := Start(ctx, Options{History: 1000 * time.Hour}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestTrafficGoesOnForDays(t *testing.T) {
	start := time.Date(2026, 3, 27, 10, 0, 0, 0, time.UTC)
	traffic := newTraffic(nil, 30, officeDay, start)
	for day := range 10 {
		visits := 0
		for quarter := range 96 {
			now := start.Add(time.Duration(day*96+quarter) * 15 * time.Minute)
			for _, v := range traffic.arrivals(now) {
				if visits++; !v.departure.After(now) || v.vehicle.EnergyWh <= 0 {
					t.Errorf("at %v came %+v", now, v)
				}
			}
		}
		if visits < 30 {
			t.Errorf("day %d had %d visits", day, visits)
		}
	}
}
