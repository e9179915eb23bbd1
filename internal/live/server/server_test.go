package server

import (
	"context"
	"crypto/rand"
	"crypto/rsa"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/simonvetter/modbus"

	"github.com/evenwatt/evenwatt/internal/input"
	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/live/virtual"
	"github.com/evenwatt/evenwatt/internal/model"
)

const siteFile = `
circuits: [{id: main, max_amps: %d}]
chargers: [{id: cp, wiring: "L1,L2,L3", max_amps: 32, password: "pa$$-${CP_PASSWORD}"}]
`

type rig struct {
	*Server
	t       *testing.T
	dir     string
	address string
	hangUp  chan os.Signal
	stop    func()
	// listen and adjust may be set before start.
	listen string
	adjust func(*Config)
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newRig(t *testing.T, site, tariff string) *rig {
	t.Setenv("CP_PASSWORD", "secret")
	r := &rig{t: t, dir: t.TempDir(), hangUp: make(chan os.Signal, 1), listen: "127.0.0.1:0", adjust: func(*Config) {}}
	r.write("site.yaml", site)
	r.write("tariff.yaml", tariff)
	return r
}

func (r *rig) write(name, text string) {
	must(r.t, os.WriteFile(filepath.Join(r.dir, name), []byte(text), 0o600))
}

func (r *rig) files() *Files {
	files := input.Files{Site: filepath.Join(r.dir, "site.yaml"), Tariff: filepath.Join(r.dir, "tariff.yaml")}
	return &Files{Paths: []string{files.Site, files.Tariff}, Reload: r.hangUp, Load: func() (*model.Site, *model.Tariff, error) {
		in, err := input.Load(files, input.Options{})
		if err != nil {
			return nil, nil, err
		}
		return in.Site, in.Tariff, nil
	}}
}

func (r *rig) start(secure *tls.Config) {
	config := Config{DataDir: filepath.Join(r.dir, "data"), Files: r.files(), TLS: secure}
	r.adjust(&config)
	var err error
	config.Control.Site, config.Control.Tariff, err = config.Files.Read()
	must(r.t, err)
	listener, err := net.Listen("tcp", r.listen)
	must(r.t, err)
	r.Server, err = New(r.t.Context(), config)
	must(r.t, err)
	ctx, cancel := context.WithCancel(context.Background())
	served := make(chan error)
	go func() { served <- r.Serve(ctx, listener) }()
	r.address, r.stop = listener.Addr().String(), sync.OnceFunc(func() {
		cancel()
		must(r.t, <-served)
	})
	r.t.Cleanup(r.stop)
}

func (r *rig) await(what string, holds func(*core.State) bool) {
	r.t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(r.controller.State()); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			state := *r.controller.State()
			state.Plan = nil // It would fill pages.
			r.t.Fatalf("waited in vain for %s: %+v", what, state)
		}
	}
}

func (r *rig) awaitAmps(amps float64) {
	r.t.Helper()
	r.await(fmt.Sprint(amps, " A"), func(s *core.State) bool {
		return s.Outlets[0].Online && s.Outlets[0].Session != nil && s.Outlets[0].Session.SettingAmps == amps
	})
}

func (r *rig) awaitWarning(code core.WarningCode, isRaised bool) {
	r.t.Helper()
	r.await(string(code), func(s *core.State) bool {
		return slices.ContainsFunc(s.Warnings, func(w core.Warning) bool { return w.Code == code }) == isRaised
	})
}

// connect returns a channel that is closed when the link ends.
func (r *rig) connect(client *virtual.Client) <-chan struct{} {
	ended := make(chan struct{})
	go func(address string) {
		defer close(ended)
		_ = client.Run(r.t.Context(), "ws://"+address+"/ocpp", "pa$$-secret") // It ends only with an error.
	}(r.address)
	return ended
}

func pluggedIn(t *testing.T) *virtual.Client {
	client := virtual.NewClient(virtual.Config{ID: "cp"}, time.Now)
	client.Do(func(c *virtual.Charger) { must(t, c.Plug(1, virtual.Vehicle{Tag: "card", EnergyWh: 50e3})) })
	return client
}

const flat = "rates: [{price: 0.25}]\n"

func TestChangedFilesAreTakenUpWithoutDroppingChargers(t *testing.T) {
	r := newRig(t, fmt.Sprintf(siteFile, 20), flat)
	r.start(nil)
	ended := r.connect(pluggedIn(t))
	r.awaitAmps(20)

	r.write("site.yaml", fmt.Sprintf(siteFile, 9))
	r.awaitAmps(9)

	r.write("site.yaml", "circuits: [")
	r.hangUp <- syscall.SIGHUP
	r.awaitWarning(core.ReloadFailed, true)
	r.awaitAmps(9)

	r.write("site.yaml", fmt.Sprintf(siteFile, 12))
	r.write("tariff.yaml", "rates: [{price: 0.5}]\n")
	r.awaitAmps(12)
	r.awaitWarning(core.ReloadFailed, false)
	r.await("the new price", func(s *core.State) bool { return s.PricePerKWh == 0.5 })
	select {
	case <-ended:
		t.Error("the charger was dropped")
	default:
	}
}

func TestASecondStartCarriesOn(t *testing.T) {
	r, client := newRig(t, fmt.Sprintf(siteFile, 20), flat), pluggedIn(t)
	r.start(nil)
	ended := r.connect(client)
	r.awaitAmps(20)
	token, key := r.config.Token, string(r.controller.LinkKey())
	r.stop()
	<-ended

	r.start(nil)
	r.connect(client)
	r.awaitAmps(20)
	kept, err := os.ReadFile(filepath.Join(r.dir, "data", tokenFile))
	must(t, err)
	if r.config.Token != token || strings.TrimSpace(string(kept)) != token || string(r.controller.LinkKey()) != key || r.controller.State().Outlets[0].Session.ID != 1 {
		t.Error("the token, the link key or the session has changed")
	}
}

func TestAPasswordFromAnEmptyVariableIsRefused(t *testing.T) {
	r := newRig(t, fmt.Sprintf(siteFile, 20), flat)
	t.Setenv("CP_PASSWORD", "")
	if _, _, err := r.files().Read(); err == nil || !strings.Contains(err.Error(), "CP_PASSWORD") {
		t.Errorf("got %v", err)
	}
}

// steadyMeter reads 5 kW.
type steadyMeter struct{ modbus.RequestHandler }

func (steadyMeter) HandleHoldingRegisters(*modbus.HoldingRegistersRequest) ([]uint16, error) {
	return []uint16{5000}, nil
}

func TestTheMeterAndThePricesAreFetched(t *testing.T) {
	free, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	must(t, free.Close())
	meter, err := modbus.NewServer(&modbus.ServerConfiguration{URL: "tcp://" + free.Addr().String()}, steadyMeter{})
	must(t, err)
	must(t, meter.Start())
	prices := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		if request.URL.Query().Get("key") != "secret" {
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		fmt.Fprintln(w, "start,price (EUR/MWh)")
		for hour := range 24 {
			fmt.Fprintf(w, "%s,125\n", time.Now().UTC().Truncate(time.Hour).Add(time.Duration(hour-1)*time.Hour).Format(time.RFC3339))
		}
	}))
	r := newRig(t,
		fmt.Sprintf(siteFile+"meter: {worst_case_kw: 9, stale_after: 1s, modbus: {address: %q, interval: 100ms, power: {register: 0, type: int16}}}\n", 20, free.Addr()),
		fmt.Sprintf("prices: {url: %q}\n", prices.URL+"?key=${CP_PASSWORD}"))
	r.start(nil)
	r.await("the meter and the price", func(s *core.State) bool { return s.BaseKW == 5 && s.PricePerKWh == 0.125 })

	must(t, meter.Stop())
	r.awaitWarning(core.MeterStale, true)
	r.stop()
	prices.Close()
	r.start(nil)
	r.await("the cached price", func(s *core.State) bool { return s.PricePerKWh == 0.125 })
}

func TestTLSOffersRSAKeyExchangeOnlyOnRequest(t *testing.T) {
	r := newRig(t, fmt.Sprintf(siteFile, 20), flat)
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	must(t, err)
	template := &x509.Certificate{IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, NotAfter: time.Now().Add(time.Hour)}
	der, err := x509.CreateCertificate(rand.Reader, template, template, &key.PublicKey, key)
	must(t, err)
	certificate, trusted := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}), x509.NewCertPool()
	trusted.AppendCertsFromPEM(certificate)
	r.write("cert.pem", string(certificate))
	r.write("key.pem", string(pem.EncodeToMemory(&pem.Block{Type: "RSA PRIVATE KEY", Bytes: x509.MarshalPKCS1PrivateKey(key)})))

	for _, offersRSA := range []bool{false, true} {
		secure, err := TLS(filepath.Join(r.dir, "cert.pem"), filepath.Join(r.dir, "key.pem"), offersRSA)
		must(t, err)
		r.start(secure)
		for suite, works := range map[uint16]bool{tls.TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256: true, tls.TLS_RSA_WITH_AES_128_GCM_SHA256: offersRSA} {
			client := http.Client{Transport: &http.Transport{
				TLSClientConfig: &tls.Config{RootCAs: trusted, MaxVersion: tls.VersionTLS12, CipherSuites: []uint16{suite}}, DisableKeepAlives: true,
			}}
			response, err := client.Get("https://" + r.address + "/healthz")
			if err == nil {
				response.Body.Close()
			}
			if (err == nil) != works {
				t.Errorf("%s, with RSA %v: %v", tls.CipherSuiteName(suite), offersRSA, err)
			}
		}
		r.stop()
	}
}
