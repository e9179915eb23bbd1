//go:build unix

package cluster_test

import (
	"context"
	"encoding/json"
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/cli"
	"github.com/evenwatt/evenwatt/internal/cluster/clustertest"
	"github.com/evenwatt/evenwatt/internal/testkit/sharedtest"
)

const (
	// asCommandVariable makes the test binary stand in for evenwatt, which saves building it.
	asCommandVariable = "EVENWATT_TEST_AS_COMMAND"
	token             = "shared-secret"
	// midRunBytes is some rounds into a solve.
	midRunBytes = 12_000
)

func TestMain(m *testing.M) {
	if os.Getenv(asCommandVariable) == "" {
		os.Exit(m.Run())
	}
	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGTERM)
	status := cli.Main(ctx, os.Args[1:], os.Stdin, os.Stdout, os.Stderr)
	stop()
	os.Exit(status)
}

type process struct {
	t      testing.TB
	cmd    *exec.Cmd
	output string
}

func start(t testing.TB, program string, args ...string) *process {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 2*clustertest.Patience)
	p := &process{t, exec.CommandContext(ctx, program, args...), filepath.Join(t.TempDir(), "std")}
	p.cmd.Env = append(os.Environ(), asCommandVariable+"=1", "EVENWATT_TOKEN="+token)
	stdout, stderr := must(os.Create(p.output+"out")), must(os.Create(p.output+"err"))
	defer stdout.Close()
	defer stderr.Close()
	p.cmd.Stdout, p.cmd.Stderr = stdout, stderr
	if err := p.cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		cancel()
		_ = p.cmd.Wait() // It may have been waited for.
		if t.Failed() {
			t.Logf("%v:\n%s", args, p.log())
		}
	})
	return p
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func evenwatt(t testing.TB, args ...string) *process {
	t.Helper()
	return start(t, must(os.Executable()), args...)
}

func (p *process) log() string { return string(must(os.ReadFile(p.output + "err"))) }

func (p *process) signal(signal syscall.Signal) { must(0, p.cmd.Process.Signal(signal)) }

func (p *process) kill() {
	p.signal(syscall.SIGKILL)
	_ = p.cmd.Wait() // It was killed.
}

func (p *process) awaitLog(text string) {
	p.t.Helper()
	clustertest.Eventually(p.t, "a process says "+text, func() bool { return strings.Contains(p.log(), text) })
}

func (p *process) wantExit(status int, text string) {
	p.t.Helper()
	if err := p.cmd.Wait(); p.cmd.ProcessState.ExitCode() != status || !strings.Contains(p.log(), text) {
		p.t.Fatalf("%v: %v, want status %d and %q", p.cmd.Args[1:], err, status, text)
	}
}

// stage is a coordinator and some agents as processes of their own.
type stage struct {
	t       testing.TB
	dir     string
	address string
	agents  int
	limitKW float64
	terms   []string
}

// newStage deals a made-up fleet of 40 out to the agents.
func newStage(t *testing.T, agents int) *stage {
	t.Parallel()
	lines := []string{"id,arrival,departure,energy_kwh,max_kw"}
	for _, s := range clustertest.Sessions(40, 5) {
		lines = append(lines, fmt.Sprintf("%s,%s,%s,%f,%f", s.ID, s.Arrival.Format(time.RFC3339), s.Departure.Format(time.RFC3339), s.EnergyKWh, s.MaxKW))
	}
	return deal(t, lines, agents, 15)
}

func fleet700Stage(t testing.TB, agents int) *stage {
	lines := strings.Fields(string(must(os.ReadFile(sharedtest.Path(t, "bench/fleet-700.csv")))))
	s := deal(t, lines, agents, 350)
	s.terms = []string{"--tariff", sharedtest.Path(t, "bench/three-level.yaml"), "--wear", "0.08"}
	return s
}

func deal(t testing.TB, lines []string, agents int, limitKW float64) *stage {
	s := &stage{t: t, dir: t.TempDir(), address: clustertest.FreeAddress(t), agents: agents, limitKW: limitKW}
	for agent := range agents {
		text := lines[0] + "\n"
		for i := 1 + agent; i < len(lines); i += agents {
			text += lines[i] + "\n"
		}
		must(0, os.WriteFile(s.path("sessions", agent), []byte(text), 0o600))
	}
	return s
}

func (s *stage) path(kind string, agent int) string {
	return filepath.Join(s.dir, fmt.Sprintf("%s-%d.csv", kind, agent))
}

// coordinate embeds the server, unless the arguments begin with --nats.
func (s *stage) coordinate(args ...string) *process {
	if len(args) == 0 || args[0] != "--nats" {
		args = append(args, "--listen", s.address)
	}
	return evenwatt(s.t, append(append([]string{
		"coordinate", "--agents", fmt.Sprint(s.agents), "--start", "2020-04-01T00:00:00+08:00", "--horizon", "32h",
		"--limit-kw", fmt.Sprint(s.limitKW), "--format", "json",
	}, s.terms...), args...)...)
}

func (s *stage) agent(agent int, address string, args ...string) *process {
	return evenwatt(s.t, append([]string{
		"agent", "--join", "nats://" + address, "--sessions", s.path("sessions", agent), "--schedule", s.path("plan", agent),
	}, args...)...)
}

// others starts the agents from the given one on.
func (s *stage) others(from int) (agents []*process) {
	for agent := from; agent < s.agents; agent++ {
		agents = append(agents, s.agent(agent, s.address))
	}
	return agents
}

// midRun starts all the agents, and returns once the first is in the middle of a solve that cannot go on without it.
func (s *stage) midRun(firstArgs ...string) (agents []*process, relay *clustertest.Relay) {
	relay = clustertest.NewRelay(s.t, s.address, midRunBytes)
	agents = append([]*process{s.agent(0, relay.Address, firstArgs...)}, s.others(1)...)
	relay.AwaitHold(s.t)
	return agents, relay
}

func (s *stage) natsServer(args ...string) *process {
	host, port, err := net.SplitHostPort(s.address)
	if args == nil {
		args = []string{"--auth", token}
	}
	server := start(s.t, sharedtest.Program(s.t, "nats-server"), append(args, "--addr", must(host, err), "--port", port)...)
	server.awaitLog("Server is ready")
	return server
}

type outcome struct {
	Status           string
	Objective        float64
	RequestedKWh     float64 `json:"requested_kwh"`
	DeliveredKWh     float64 `json:"delivered_kwh"`
	Agents, Attempts int
	load             load
}

// wantPlan expects all to succeed, and the schedules on disk to be those of the plan.
func (s *stage) wantPlan(coordinator *process, agents ...*process) outcome {
	s.t.Helper()
	for _, p := range append([]*process{coordinator}, agents...) {
		p.wantExit(0, "")
	}
	o := outcome{load: load{}}
	must(0, json.Unmarshal(must(os.ReadFile(coordinator.output+"out")), &o))
	schedules := must(filepath.Glob(filepath.Join(s.dir, "plan-*")))
	for _, path := range schedules {
		o.load.read(s.t, must(os.ReadFile(path)))
	}
	highestKW, energyKWh := o.load.totals()
	if o.Status != "optimal" || len(schedules) != o.Agents || highestKW > s.limitKW || energyKWh < o.DeliveredKWh-0.01 || energyKWh > o.DeliveredKWh+0.01 {
		s.t.Errorf("%s for %v kWh among %d agents, but %d schedules have %v kWh and a peak of %v kW",
			o.Status, o.DeliveredKWh, o.Agents, len(schedules), energyKWh, highestKW)
	}
	return o
}

func (s *stage) wantNoPlan(text string, agents ...*process) {
	s.t.Helper()
	for _, agent := range agents {
		agent.wantExit(1, text)
	}
	if schedules := must(filepath.Glob(filepath.Join(s.dir, "plan-*"))); len(schedules) > 0 {
		s.t.Errorf("%v were written", schedules)
	}
}
