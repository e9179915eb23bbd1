package server

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/evenwatt/evenwatt/internal/link/notify"
	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/model"
)

// A van that needs more than any charger can give it is not ready, until its row in the spreadsheet is corrected.
func TestAWarningsStartAndEndReachAWebhookBesideADeadOne(t *testing.T) {
	events := make(chan notify.Event, 10)
	hook := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		var event notify.Event
		if json.NewDecoder(r.Body).Decode(&event) == nil {
			events <- event
		}
	}))
	defer hook.Close()
	gone := httptest.NewServer(nil)
	gone.Close()
	t.Setenv("HOOK", hook.URL)
	r := newRig(t, fmt.Sprintf(siteFile, 20)+`
vehicles: fleet.csv
notify:
  - {url: "`+gone.URL+`", after: 0s}
  - {url: "${HOOK}/path", after: 0s, only: [vehicle_not_ready]}
`, flat)
	r.write("fleet.csv", "id,tags,departs,energy_kwh\nvan,card,06:30,5000\n")
	r.start(nil)
	if event := <-events; event.Kind != notify.Started || event.Code != string(core.VehicleNotReady) || event.Subject != "van" {
		t.Errorf("got %+v", event)
	}
	r.awaitWarning(notify.FailureCode, true)
	r.write("fleet.csv", "id,tags\nvan,card\n")
	if event := <-events; event.Kind != notify.Ended || event.Subject != "van" {
		t.Errorf("got %+v", event)
	}

	r.stop()
	r.start(nil)
	r.await("the receivers", func(*core.State) bool { return len(r.notifier.Statuses()) > 0 })
	if dead := r.notifier.Statuses()[0]; dead.Waiting < 2 {
		t.Errorf("after a restart, the dead receiver is %+v", dead)
	}
}

func TestAReceiversURLIsCheckedOnceItIsFilledIn(t *testing.T) {
	for value, want := range map[string]string{"${OTHER}": "url must be like", "ntfy://example.org": "ntfy topic"} {
		t.Setenv("HOOK", value)
		if err := expandReceivers([]model.Receiver{{URL: "${HOOK}"}}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", value, err, want)
		}
	}
}

func TestAMisspeltWarningCodeIsRefused(t *testing.T) {
	err := expandReceivers([]model.Receiver{{URL: "https://example.org/hook", Only: []string{"overloaded", "vehicle_mising"}}})
	if err == nil || !strings.Contains(err.Error(), `"vehicle_mising"`) {
		t.Errorf("got %v", err)
	}
}

// The manual's list is what users write their receivers from.
func TestEveryWarningInTheManualMayBeNamed(t *testing.T) {
	page, err := os.ReadFile("../../../docs/serve.md")
	if err != nil {
		t.Fatal(err)
	}
	_, section, _ := strings.Cut(string(page), "## Warnings")
	section, _, _ = strings.Cut(section, "\n## ")
	var codes []string
	for _, cell := range regexp.MustCompile(`(?m)^\| [^|]+`).FindAllString(section, -1) {
		codes = append(codes, regexp.MustCompile("`\\w+`").FindAllString(cell, -1)...)
	}
	for i := range codes {
		codes[i] = strings.Trim(codes[i], "`")
	}
	if err := expandReceivers([]model.Receiver{{URL: "https://example.org/hook", Only: codes}}); err != nil {
		t.Error(err)
	}
	for _, code := range core.WarningCodes() {
		if !slices.Contains(codes, string(code)) {
			t.Errorf("the manual does not list %s", code)
		}
	}
}
