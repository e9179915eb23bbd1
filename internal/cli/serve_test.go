package cli

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestServeSaysWhyItCannotStart(t *testing.T) {
	dir := t.TempDir()
	site := func(name, extra string) string {
		path := filepath.Join(dir, name)
		if err := os.WriteFile(path, []byte("chargers: [{id: cp, wiring: L1, max_amps: 16}]\n"+extra), 0o600); err != nil {
			t.Fatal(err)
		}
		return "--site " + path
	}
	good := site("good.yaml", "")
	for _, c := range []struct {
		flags  string
		status int
		says   string
	}{
		{"", exitWrongCall, "--site is needed"},
		{"--site -", exitWrongCall, "standard input"},
		{good + " --listen 8080", exitWrongCall, "--listen"},
		{good + " --slot 7m", exitWrongCall, "--slot"},
		{good + " --limit-kw NaN", exitWrongCall, "--limit-kw"},
		{good + " --log-format xml", exitWrongCall, "--log-format"},
		{good + " --tls-cert cert.pem", exitWrongCall, "tls-key"},
		{good + " --tls-cert none.pem --tls-key none.pem", exitFailure, "TLS certificate"},
		{good + " --data " + filepath.Join(dir, "good.yaml"), exitFailure, "data folder"},
		{site("meter.yaml", "meter: {stale_after: 10s}\n"), exitFailure, "worst_case_kw"},
		{site("modbus.yaml", "meter: {worst_case_kw: 1, modbus: {address: meter}}\n"), exitFailure, "host:port"},
		{site("type.yaml", "meter: {worst_case_kw: 1, modbus: {address: '127.0.0.1:502', power: {register: 0, type: real}}}\n"), exitFailure, "float32"},
		{site("failsafe.yaml", "failsafe_after: 2s\n"), exitFailure, "failsafe_after"},
		{site("version.yaml", "charger_defaults: {ocpp: 1.5}\n"), exitFailure, "2.0.1"},
	} {
		var out bytes.Buffer
		args := strings.Fields("serve --listen 127.0.0.1:0 --data " + filepath.Join(dir, "data") + " " + c.flags)
		if status := Main(t.Context(), args, nil, &out, &out); status != c.status || !strings.Contains(out.String(), c.says) {
			t.Errorf("serve %s: status %d, %q; want %d and %q", c.flags, status, &out, c.status, c.says)
		}
	}
}

func TestServesHelpLeavesOutTheFlagsForMisreadTables(t *testing.T) {
	var out bytes.Buffer
	Main(t.Context(), []string{"serve", "--help"}, nil, &out, &out)
	for flag, isShown := range map[string]bool{"--site ": true, "--timezone ": true, "--join ": true, "--column ": false, "--where ": false} {
		if strings.Contains(out.String(), flag) != isShown {
			t.Errorf("%sshould be shown: %v", flag, isShown)
		}
	}
}
