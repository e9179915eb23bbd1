package input_test

import (
	"path/filepath"
	"reflect"
	"testing"

	"github.com/evenwatt/evenwatt/internal/input"
	"github.com/evenwatt/evenwatt/internal/input/inputtest"
	"github.com/evenwatt/evenwatt/internal/model"
)

func TestBackendKeysAreFilledUpFromTheDefaults(t *testing.T) {
	site, _, err := inputtest.ParseSite("depot/site.yaml", []byte(`
charger_defaults: {max_amps: 32, backend: {url: "wss://example.org/ocpp", ca_file: ca.pem}}
chargers:
  - {id: a, backend: {password: 007}}
  - {id: b, backend: "${OTHER}"}
  - {id: c, backend: none}
`), input.Options{})
	if err != nil {
		t.Fatal(err)
	}
	ca := filepath.Join("depot", "ca.pem")
	for i, want := range []*model.Backend{{URL: "wss://example.org/ocpp", CAFile: ca, Password: "007"}, {URL: "${OTHER}", CAFile: ca}, nil} {
		if got := site.Chargers[i].Live.Backend; !reflect.DeepEqual(got, want) {
			t.Errorf("charger %d has %+v, want %+v", i, got, want)
		}
	}
}

func TestBackendFaultsNameTheirLine(t *testing.T) {
	for backend, cause := range map[string]string{
		`{password: a}`:                        "needs url",
		`{url: "https://example.org"}`:         "must be like wss://",
		`{url: "ws://a", ca_file: b}`:          "must begin with wss://",
		`{url: "wss://a", cert_file: b}`:       "both cert_file and key_file",
		`{url: "wss://a", offline_cards: any}`: "one of known, all, none",
		`{url: "wss://a", timeout: 5m}`:        "from 100ms to 1m",
		`{url: "wss://a", pasword: b}`:         "did you mean password?",
	} {
		_, _, err := inputtest.ParseSite("site.yaml", []byte("chargers:\n- id: a\n  max_amps: 32\n  backend: "+backend), input.Options{})
		wantError(t, err, "site.yaml, line 4:", cause)
	}
}
