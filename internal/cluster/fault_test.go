//go:build unix

package cluster_test

import (
	"fmt"
	"math"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/cli"
	"github.com/evenwatt/evenwatt/internal/cluster/clustertest"
	"github.com/evenwatt/evenwatt/internal/testkit/sharedtest"
)

// shortTimeout is for tests that wait for it to pass. It leaves a loaded machine room to restart a process.
const shortTimeout = "4s"

func TestThreeProcessesReachTheKnownObjective(t *testing.T) {
	t.Parallel()
	s := fleet700Stage(t, 3)
	agents := s.others(0)
	o := s.wantPlan(s.coordinate(), agents...)
	checkFleet700(t, o.Objective, o.RequestedKWh, o.load)
}

func TestThreeProcessesThroughNATSServer(t *testing.T) {
	t.Parallel()
	s := fleet700Stage(t, 3)
	s.natsServer()
	o := s.wantPlan(s.coordinate("--nats", s.address), s.others(0)...)
	checkFleet700(t, o.Objective, o.RequestedKWh, o.load)
}

func TestSevenHundredAgentsThroughNATSServer(t *testing.T) {
	s, fleet := fleet700Stage(t, 1), fleet700(t, 700)
	s.natsServer("--name", "open")
	agreement, err := fleet.Run(t, clustertest.Dial(t, s.address, clustertest.Open), s.address)
	if err != nil {
		t.Fatal(err)
	}
	checkFleet700(t, agreement.Objective, agreement.RequestedKWh, loadOf(t, fleet.Parts))
}

func TestTheCoordinatorFetchesPricesForItsHorizon(t *testing.T) {
	s := newStage(t, 3)
	feed := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprintln(w, "start,price_eur_per_kwh")
		for hour := range 48 {
			fmt.Fprintf(w, "%s,0.5\n", clustertest.Start.Add(time.Duration(hour)*time.Hour).Format(time.RFC3339))
		}
	}))
	defer feed.Close()
	tariff := filepath.Join(s.dir, "tariff.yaml")
	must(0, os.WriteFile(tariff, []byte("timezone: Asia/Shanghai\nprices: "+feed.URL+"\n"), 0o600))
	o := s.wantPlan(s.coordinate("--tariff", tariff, "--wear", "0"), s.others(0)...)
	if math.Abs(o.Objective-0.5*o.DeliveredKWh) > 1e-3 {
		t.Errorf("%v kWh cost %v", o.DeliveredKWh, o.Objective)
	}
}

func TestTheDocumentedPermissionsWork(t *testing.T) {
	s := newStage(t, 3)
	page := must(os.ReadFile(filepath.Join(sharedtest.Root(t), "docs", "distributed.md")))
	config := filepath.Join(s.dir, "nats.conf")
	must(0, os.WriteFile(config, regexp.MustCompile("(?s)authorization \\{.*?\n\\}").Find(page), 0o600))
	s.natsServer("--config", config)
	s.coordinate("--nats", "agent:change-me-too@"+s.address).wantExit(1, "Permissions Violation")
	coordinator := s.coordinate("--nats", "coordinator:change-me@"+s.address)
	s.address = "agent:change-me-too@" + s.address
	s.wantPlan(coordinator, s.others(0)...)
}

func TestAKilledAgentEndsTheRunClearly(t *testing.T) {
	s := newStage(t, 4)
	coordinator := s.coordinate("--timeout", shortTimeout)
	agents, _ := s.midRun("--name", "victim")
	agents[0].kill()
	// Three are enough to hide in, but their totals would give the fourth away.
	coordinator.wantExit(1, "agent victim did not come back")
	s.wantNoPlan("the coordinator gave up", agents[1:]...)
}

func TestAKilledAgentIsRestarted(t *testing.T) {
	s := newStage(t, 3)
	coordinator := s.coordinate("--timeout", shortTimeout)
	agents, _ := s.midRun()
	agents[0].kill()
	agents[0] = s.agent(0, s.address)
	if o := s.wantPlan(coordinator, agents...); o.Attempts < 2 {
		t.Errorf("%d attempts", o.Attempts)
	}
}

func TestAKilledOptionalAgentIsLeftOut(t *testing.T) {
	s := newStage(t, 4)
	coordinator := s.coordinate("--timeout", shortTimeout)
	agents, _ := s.midRun("--optional")
	agents[0].kill()
	if o := s.wantPlan(coordinator, agents[1:]...); o.Agents != 3 {
		t.Errorf("%d agents", o.Agents)
	}
}

func TestAStalledAgentComesBack(t *testing.T) {
	s := newStage(t, 3)
	coordinator := s.coordinate("--timeout", shortTimeout)
	agents, relay := s.midRun("--name", "sleeper")
	agents[0].signal(syscall.SIGSTOP)
	relay.Release()
	coordinator.awaitLog("sleeper did not answer")
	agents[0].signal(syscall.SIGCONT)
	s.wantPlan(coordinator, agents...)
}

func TestAnAgentThatStaysStalledGetsNoPlan(t *testing.T) {
	s := newStage(t, 3)
	coordinator := s.coordinate("--timeout", shortTimeout)
	agents, relay := s.midRun("--name", "sleeper")
	agents[0].signal(syscall.SIGSTOP)
	relay.Release()
	coordinator.wantExit(1, "agent sleeper did not come back")
	agents[0].signal(syscall.SIGCONT)
	s.wantNoPlan("the coordinator", agents...)
}

func TestALateAgentIsTurnedAway(t *testing.T) {
	s := newStage(t, 4)
	s.agents = 3
	coordinator := s.coordinate("--timeout", "1m")
	agents, relay := s.midRun()
	late := s.agent(3, s.address, "--name", "late")
	late.awaitLog("a run is under way")
	relay.Release()
	s.wantPlan(coordinator, agents...)
	late.wantExit(1, "the run ended without this agent")
}

func TestTheCoordinatorIsRestartedWithItsBroker(t *testing.T) {
	s := newStage(t, 3)
	coordinator := s.coordinate()
	agents, relay := s.midRun()
	coordinator.kill()
	relay.Release()
	s.wantPlan(s.coordinate(), agents...)
}

func TestARestartedCoordinatorCannotDoWithoutAnAgent(t *testing.T) {
	s := newStage(t, 4)
	coordinator := s.coordinate()
	agents, _ := s.midRun()
	coordinator.kill()
	agents[0].kill()
	s.agents = 3
	s.coordinate().wantExit(1, "the cohort is not the one it has answered in")
	s.wantNoPlan("the cohort is not the one", agents[1:]...)
}

func TestAgentsGiveUpOnAStalledCoordinator(t *testing.T) {
	s := newStage(t, 3)
	coordinator := s.coordinate("--timeout", shortTimeout)
	agents, relay := s.midRun()
	coordinator.signal(syscall.SIGSTOP)
	relay.Release()
	s.wantNoPlan("the coordinator has been silent for 12s", agents...)
}

func TestNATSServerIsRestarted(t *testing.T) {
	s := newStage(t, 3)
	server := s.natsServer()
	coordinator := s.coordinate("--nats", s.address, "--timeout", "1m")
	agents, relay := s.midRun()
	server.kill()
	relay.Release()
	s.natsServer()
	if o := s.wantPlan(coordinator, agents...); o.Attempts != 1 {
		t.Errorf("%d attempts", o.Attempts)
	}
}

func TestAllGiveUpOnAStalledNATSServer(t *testing.T) {
	s := newStage(t, 3)
	server := s.natsServer()
	coordinator := s.coordinate("--nats", s.address, "--timeout", shortTimeout)
	agents, relay := s.midRun()
	server.signal(syscall.SIGSTOP)
	relay.Release()
	coordinator.wantExit(1, "did not answer")
	s.wantNoPlan("the coordinator has been silent", agents...)
}

func TestCallsThatCannotWork(t *testing.T) {
	s := newStage(t, 1)
	coordinate, agent := "coordinate --listen 127.0.0.1:0 --agents ", "agent --join "+s.address+" --sessions "+s.path("sessions", 0)
	for line, want := range map[string]struct {
		status int
		text   string
	}{
		coordinate + "1 --min-agents 1":                         {2, "cannot hide"},
		coordinate + "2":                                        {2, "too small to hide in"},
		coordinate + "3 --nats " + s.address:                    {2, "[listen nats]"},
		coordinate + "3 --start tomorrow":                       {2, "--start"},
		coordinate + "3 --horizon -1h":                          {2, "--horizon"},
		coordinate + "3 --timeout 0s":                           {2, "--timeout"},
		coordinate + "3 --group a.>":                            {2, "--group"},
		coordinate + "3 --feeder":                               {2, "needs --limit-kw"},
		coordinate + "3 --feeder --limit-kw 9 --wear 1":         {2, "--wear has no use"},
		coordinate + "3 --horizon 999999h":                      {1, "slots"},
		coordinate + "3 --wait 1ms":                             {1, "only 0 of 3 agents came"},
		agent + " --name a/b":                                   {2, "--name"},
		agent + " --schedule " + s.path("sessions", 0):          {1, "input"},
		agent + " --nats-ca " + s.path("sessions", 0):           {1, "no PEM certificate"},
		agent + ".missing":                                      {1, ".missing"},
		"agent --sessions - --keep-running --join " + s.address: {2, "read again"},
	} {
		var stdout, stderr strings.Builder
		status := cli.Main(t.Context(), strings.Fields(line), nil, &stdout, &stderr)
		if status != want.status || !strings.Contains(stderr.String(), want.text) || stdout.Len() > 0 {
			t.Errorf("%s: status %d, want %v:\n%s%s", line, status, want, &stdout, &stderr)
		}
	}
}
