package proxy

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/coder/websocket"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/link/proxy/relay"
	"github.com/evenwatt/evenwatt/internal/model"
)

// rig is a proxy behind an OCPP server, with a store that keeps nothing and a site that admits anyone.
type rig struct {
	t          *testing.T
	proxy      *Proxy
	url        string
	isDiskFull atomic.Bool
	refusals   chan ocpp.Refusal
}

func (*rig) Load(context.Context) ([]relay.Document, error) { return nil, nil }

func (g *rig) Save(context.Context, []relay.Document, bool) error {
	if g.isDiskFull.Load() {
		return errors.New("disk full")
	}
	return nil
}

func (*rig) Account(string) (ocpp.Account, bool) { return ocpp.Account{Open: true}, true }
func (g *rig) Refused(refusal ocpp.Refusal)      { g.refusals <- refusal }
func (*rig) Connected(ocpp.Charger)              {}
func (*rig) Disconnected(ocpp.Charger)           {}

func (*rig) Handle(context.Context, ocpp.Charger, ocpp.Event) (ocpp.Reply, error) {
	return ocpp.Reply{}, nil
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newRig(t *testing.T) *rig {
	g := &rig{t: t, refusals: make(chan ocpp.Refusal, 10)}
	var err error
	g.proxy, err = New(t.Context(), Config{Store: g, Now: time.Now, SetLimits: func(string, map[int]model.Limits) {}})
	must(t, err)
	server := ocpp.NewServer(g.proxy.Handler(g), ocpp.Options{})
	web := httptest.NewServer(server)
	g.url = wsURL(web)
	t.Cleanup(func() { server.Close(); g.proxy.Close(); web.Close() })
	return g
}

func wsURL(server *httptest.Server) string { return strings.Replace(server.URL, "http", "ws", 1) }

func (g *rig) configure(backend *model.Backend) {
	g.t.Helper()
	apply, err := g.proxy.Prepare(&model.Site{LineVoltage: 400, Chargers: []model.Charger{{ID: "a", Live: model.LiveCharger{Backend: backend}}}})
	must(g.t, err)
	apply()
}

func (g *rig) dial(versions ...string) *websocket.Conn {
	g.t.Helper()
	socket, _, err := websocket.Dial(g.t.Context(), g.url+"/a", &websocket.DialOptions{Subprotocols: versions}) //nolint:bodyclose // Dial needs none.
	must(g.t, err)
	g.t.Cleanup(func() { _ = socket.CloseNow() })
	return socket
}

func (g *rig) await(state relay.State, problem string) {
	g.t.Helper()
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(5 * time.Millisecond) {
		links := g.proxy.Links()
		if links[0].State == state && strings.Contains(links[0].Problem, problem) {
			return
		}
		if time.Now().After(deadline) {
			g.t.Fatalf("the link is %+v", links[0])
		}
	}
}

// newBackend speaks 1.6 only, answers nothing, and tells of each handshake and of each connection's end.
func newBackend(t *testing.T) (*httptest.Server, <-chan string) {
	story := make(chan string, 100)
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		user, password, _ := r.BasicAuth()
		if password == "wrong" {
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		socket, err := websocket.Accept(w, r, &websocket.AcceptOptions{Subprotocols: []string{"ocpp1.6"}})
		story <- fmt.Sprint(r.RequestURI, " ", user, ":", password)
		for err == nil {
			_, _, err = socket.Read(context.Background())
		}
		story <- "closed"
	}))
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	t.Cleanup(server.Close)
	return server, story
}

func expect(t *testing.T, got, want string) {
	t.Helper()
	if got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestTheBackEndChoosesTheVersionAndSeesTheChargerLeave(t *testing.T) {
	backend, story := newBackend(t)
	backend.Start()
	g := newRig(t)
	g.configure(&model.Backend{URL: wsURL(backend) + "/ocpp/?k=1", ID: "DE*1/2", Password: "6869", PasswordIsHex: true})
	charger := g.dial("ocpp2.0.1", "ocpp1.6")
	expect(t, charger.Subprotocol(), "ocpp1.6")
	expect(t, <-story, "/ocpp/DE*1%2F2?k=1 DE*1/2:hi")
	_ = charger.CloseNow()
	expect(t, <-story, "closed")

	g.dial("ocpp2.0.1")
	g.await(relay.Unreachable, "does not speak ocpp2.0.1")
}

func TestTLSWithBothCertificates(t *testing.T) {
	backend, _ := newBackend(t)
	backend.TLS = &tls.Config{ClientAuth: tls.RequireAnyClientCert}
	backend.StartTLS()
	write := func(name, kind string, der []byte) string {
		path := filepath.Join(t.TempDir(), name)
		must(t, os.WriteFile(path, pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}), 0o600))
		return path
	}
	der, err := x509.MarshalPKCS8PrivateKey(backend.TLS.Certificates[0].PrivateKey)
	must(t, err)
	certificate, key := write("cert.pem", "CERTIFICATE", backend.Certificate().Raw), write("key.pem", "PRIVATE KEY", der)

	g := newRig(t)
	g.configure(&model.Backend{URL: wsURL(backend) + "/a-secret"})
	g.dial("ocpp1.6")
	g.await(relay.Unreachable, "unknown authority")
	if link := g.proxy.Links()[0]; strings.Contains(fmt.Sprint(link), "secret") {
		t.Errorf("the link shows the path: %+v", link)
	}
	trusted := model.Backend{URL: wsURL(backend), CAFile: certificate, CertFile: certificate, KeyFile: key, Password: "wrong"}
	g.configure(new(trusted))
	g.await(relay.Unreachable, "401")
	trusted.Password = "right"
	g.configure(new(trusted))
	g.await(relay.Connected, "")
}

func TestAChargerReconnectsWhenItGainsOrLosesItsBackEnd(t *testing.T) {
	backend, _ := newBackend(t)
	backend.Start()
	g := newRig(t)
	for _, next := range []*model.Backend{{URL: wsURL(backend)}, nil} {
		charger := g.dial("ocpp1.6")
		g.configure(next)
		if _, frame, err := charger.Read(t.Context()); err == nil {
			t.Errorf("it got %s", frame)
		}
	}
}

func TestAURLThatLeadsBackHereIsRefused(t *testing.T) {
	g := newRig(t)
	g.configure(&model.Backend{URL: g.url})
	g.dial("ocpp1.6")
	expect(t, string((<-g.refusals).Reason), errLoop.Error())
}

func TestWhatCannotBeStoredIsNotAcknowledged(t *testing.T) {
	backend, _ := newBackend(t)
	backend.Start()
	g := newRig(t)
	g.configure(&model.Backend{URL: wsURL(backend), Password: "wrong"})
	for _, isDiskFull := range []bool{true, false} {
		g.isDiskFull.Store(isDiskFull)
		for g.proxy.link("a").cannotStore.Load() {
			time.Sleep(10 * time.Millisecond)
		}
		charger := g.dial("ocpp1.6")
		must(t, charger.Write(t.Context(), websocket.MessageText, []byte(`[2,"1","StopTransaction",{"transactionId":4}]`)))
		if _, frame, err := charger.Read(t.Context()); (err != nil) != isDiskFull {
			t.Errorf("with the disk full %v, it got %s, %v", isDiskFull, frame, err)
		}
	}
	g.configure(nil)
	if links := g.proxy.Links(); len(links) != 1 || links[0].Queued != 1 || links[0].Host != "" {
		t.Errorf("the links are %+v", links)
	}
}
