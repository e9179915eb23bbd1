package web_test

import (
	"context"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/proxy"
	"github.com/evenwatt/evenwatt/internal/link/proxy/relay"
	"github.com/evenwatt/evenwatt/internal/live/web"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/testkit/browsertest"
)

// backlog is a proxy's store with one message queued and one set aside, both "[2]".
type backlog struct{}

func (backlog) Save(context.Context, []relay.Document, bool) error { return nil }

func (backlog) Load(context.Context) ([]relay.Document, error) {
	return []relay.Document{
		{Charger: "A1", Name: "queue-1", JSON: []byte(`{"number":1,"version":"ocpp1.6","frame":"WzJd","refusal":"FormationViolation"}`)},
		{Charger: "A1", Name: "queue-2", JSON: []byte(`{"number":2,"version":"ocpp1.6","frame":"WzJd"}`)},
	}, nil
}

// newBilledRig gives A1 and B1 a back end that turns them away.
func newBilledRig(t *testing.T) *rig {
	backend := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusUnauthorized) }))
	t.Cleanup(backend.Close)
	links, err := proxy.New(t.Context(), proxy.Config{Store: backlog{}, Now: time.Now})
	must(t, err)
	t.Cleanup(links.Close)
	live := model.LiveCharger{Backend: &model.Backend{URL: strings.Replace(backend.URL, "http", "ws", 1) + "/a-secret-path"}}
	connect, err := links.Prepare(&model.Site{Chargers: []model.Charger{{ID: "A1", Live: live}, {ID: "B1", Live: live}}})
	must(t, err)
	connect()
	return newRig(t, smallSite, func(config *web.Config) { config.Proxy = links })
}

func TestUndeliveredMessages(t *testing.T) {
	r := newBilledRig(t)
	r.operator.want(200, "GET /api/v1/backends", nil).has(`"queued":1`, `"set_aside":1`).lacks("secret")
	r.operator.want(200, "GET /api/v1/backends/A1/messages", nil).has(`"frame":"[2]","refusal":"FormationViolation"`)
	r.operator.want(204, "DELETE /api/v1/backends/A1/messages", nil)
	r.operator.want(200, "GET /api/v1/backends/A1/messages", nil).has(`"frame":"[2]"`).lacks("refusal")
	r.operator.want(404, "POST /api/v1/backends/B2/skip", nil)
}

func TestBackendsOnTheSetupPage(t *testing.T) {
	r, p := newBilledRig(t), newTab(browsertest.Launch(t), t, 1280, 900)
	p.logIn(r.server.URL)
	p.click(`nav [href="#setup"]`)
	p.shows("#backends", "Cannot be reached", "check the backend's password", "Messages that it refused: 1", "Waiting for the charger")
	p.isUsable()
}
