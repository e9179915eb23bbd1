// Package ocpp_test runs the real binary against chargers, over loopback.
package ocpp_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"sync"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/testkit/sharedtest"
)

const (
	token    = "a-token-for-the-tests-only"
	password = "a-password-for-the-tests"
	// patience bounds a wait that should take milliseconds, on however loaded a machine.
	patience = time.Minute
)

var (
	buildDir string
	build    = sync.OnceValues(func() ([]byte, error) {
		return exec.Command("go", "build", "-o", buildDir, "github.com/evenwatt/evenwatt/cmd/evenwatt").CombinedOutput()
	})
)

func TestMain(m *testing.M) {
	var err error
	if buildDir, err = os.MkdirTemp("", "evenwatt-build-"); err != nil {
		panic(err)
	}
	defer os.RemoveAll(buildDir)
	m.Run()
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(25 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited in vain until %s", what)
		}
	}
}

// process is `evenwatt serve`.
type process struct {
	t            testing.TB
	dir, address string
	command      *exec.Cmd
}

// serve starts the server on a free port. files holds site.yaml, and perhaps tariff.yaml.
func serve(t testing.TB, files map[string]string) *process {
	t.Helper()
	if output, err := build(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	p := &process{t: t, dir: t.TempDir(), address: "127.0.0.1:0"}
	for name, text := range files {
		must(t, os.WriteFile(filepath.Join(p.dir, name), []byte(text), 0o600))
	}
	t.Cleanup(func() {
		p.kill()
		if log := p.log(); t.Failed() {
			t.Logf("the server's log ends:\n%s", log[max(0, len(log)-4000):])
		}
	})
	p.start()
	return p
}

// start starts the server, and after the first time on the same port and data.
func (p *process) start() {
	p.t.Helper()
	log, err := os.Create(filepath.Join(p.dir, "log"))
	must(p.t, err)
	defer log.Close()
	p.command = exec.Command(filepath.Join(buildDir, "evenwatt"), "serve", "--site", "site.yaml", "--data", "data", "--listen", p.address)
	if _, err := os.Stat(filepath.Join(p.dir, "tariff.yaml")); err == nil {
		p.command.Args = append(p.command.Args, "--tariff", "tariff.yaml")
	}
	p.command.Dir, p.command.Stderr, p.command.Env = p.dir, log, append(os.Environ(), "EVENWATT_TOKEN="+token)
	must(p.t, p.command.Start())
	serving := regexp.MustCompile(`http://(127\.0\.0\.1:\d+)/`)
	eventually(p.t, "the server listens", func() bool { return serving.Match(p.log()) })
	p.address = string(serving.FindSubmatch(p.log())[1])
}

// kill is kill -9.
func (p *process) kill() {
	if p.command != nil && p.command.Process != nil && p.command.ProcessState == nil {
		_ = p.command.Process.Kill() // it may have ended by itself
		_ = p.command.Wait()         // which only says that it was killed
	}
}

func (p *process) log() []byte {
	log, _ := os.ReadFile(filepath.Join(p.dir, "log"))
	return log
}

func (p *process) endpoint() string { return "ws://" + p.address + "/ocpp" }

// api calls the REST API, and reads the answer into result unless that is nil.
func (p *process) api(method, path string, body, result any) {
	p.t.Helper()
	var data []byte
	if body != nil {
		data, _ = json.Marshal(body)
	}
	request, err := http.NewRequest(method, "http://"+p.address+"/api/v1"+path, bytes.NewReader(data))
	must(p.t, err)
	request.Header = http.Header{"Authorization": {"Bearer " + token}, "Content-Type": {"application/json"}}
	request.Close = true // a kept connection would not outlive a kill
	response, err := http.DefaultClient.Do(request)
	must(p.t, err)
	defer response.Body.Close()
	data, err = io.ReadAll(response.Body)
	if err != nil || response.StatusCode >= http.StatusMultipleChoices {
		p.t.Fatalf("%s %s: %s, %v: %s", method, path, response.Status, err, data)
	}
	if result != nil {
		must(p.t, json.Unmarshal(data, result))
	}
}

type session struct {
	ID           int
	Charger      string
	Connector    int
	DeliveredKWh float64 `json:"delivered_kwh"`
	Request      struct {
		Source    string
		EnergyKWh float64 `json:"energy_kwh"`
	}
}

func (s session) String() string {
	return fmt.Sprintf("%s/%d %g kWh", s.Charger, s.Connector, s.DeliveredKWh)
}

func (p *process) sessions() (sessions struct{ Active, Finished []session }) {
	p.t.Helper()
	p.api(http.MethodGet, "/sessions", nil, &sessions)
	return sessions
}

// strict is strict.js.
type strict struct {
	t       testing.TB
	orders  *json.Encoder
	answers *json.Decoder
}

type order = map[string]any

// startStrict fails the test at its end if any message broke a schema.
func startStrict(t testing.TB) *strict {
	t.Helper()
	node := sharedtest.Program(t, "node")
	modules := filepath.Join(sharedtest.Root(t), ".ci", "node_modules")
	if _, err := os.Stat(filepath.Join(modules, "ocpp-rpc")); err != nil {
		sharedtest.Missing(t, "ocpp-rpc, from npm --prefix .ci ci")
	}
	command := exec.Command(node, "strict.js")
	command.Env, command.Stderr = append(os.Environ(), "NODE_PATH="+modules), os.Stderr
	in, err := command.StdinPipe()
	must(t, err)
	out, err := command.StdoutPipe()
	must(t, err)
	must(t, command.Start())
	s := &strict{t, json.NewEncoder(in), json.NewDecoder(out)}
	t.Cleanup(func() {
		defer func() { in.Close(); _ = command.Wait() }()
		for _, violation := range s.report().Violations {
			t.Error(violation)
		}
	})
	return s
}

func ask[Result any](s *strict, id, what string, details order) Result {
	s.t.Helper()
	if details == nil {
		details = order{}
	}
	details["id"], details["do"] = id, what
	must(s.t, s.orders.Encode(details))
	var answer struct {
		Result Result
		Error  string
	}
	must(s.t, s.answers.Decode(&answer))
	if answer.Error != "" {
		s.t.Fatalf("%v: %s", details, answer.Error)
	}
	return answer.Result
}

func (s *strict) do(id, what string, details order) {
	s.t.Helper()
	ask[any](s, id, what, details)
}

type report struct {
	Violations []string
	PeakAmps   float64
}

func (s *strict) report() report { return ask[report](s, "", "report", nil) }
