package cluster_test

import (
	"bytes"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/admm"
	"github.com/evenwatt/evenwatt/internal/cluster"
	"github.com/evenwatt/evenwatt/internal/cluster/clustertest"
	"github.com/evenwatt/evenwatt/internal/cluster/cohort"
	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/input"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/plan"
	"github.com/evenwatt/evenwatt/internal/study/report"
	"github.com/evenwatt/evenwatt/internal/study/sim"
	"github.com/evenwatt/evenwatt/internal/testkit/sharedtest"
)

// fleet700Objective is the optimum on which three other solvers agree, at 350 kW and a wear of 0.08.
const fleet700Objective = 4843.983

func run(t testing.TB, fleet *clustertest.Fleet) (*report.Agreement, error) {
	t.Helper()
	leader := clustertest.Host(t, clustertest.Open)
	return fleet.Run(t, leader, leader.Address())
}

func agree(t testing.TB, fleet *clustertest.Fleet) *report.Agreement {
	t.Helper()
	agreement, err := run(t, fleet)
	if err := errors.Join(err, errors.Join(fleet.Failures...)); err != nil {
		t.Fatal(err)
	}
	return agreement
}

func wantError(t *testing.T, who string, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("%s: got %v, want an error with %q", who, err, text)
	}
}

// load is each session's power by the start of each slot, as schedules give it.
type load map[time.Time]map[string]float64

func (l load) read(t testing.TB, schedule []byte) {
	t.Helper()
	rows, err := csv.NewReader(bytes.NewReader(schedule)).ReadAll()
	if err != nil || len(rows) == 0 || strings.Join(rows[0], ",") != "policy,id,start,end,kw" {
		t.Fatalf("not a schedule (%v): %.100s", err, schedule)
	}
	for _, row := range rows[1:] {
		start, timeErr := time.Parse(time.RFC3339, row[2])
		kw, numberErr := strconv.ParseFloat(row[4], 64)
		if err := errors.Join(timeErr, numberErr); err != nil {
			t.Fatal(err)
		}
		if start = start.UTC(); l[start] == nil {
			l[start] = map[string]float64{}
		}
		l[start][row[1]] = kw
	}
}

func (l load) totals() (highestKW, energyKWh float64) {
	for _, sessions := range l {
		totalKW := 0.0
		for _, kw := range sessions {
			totalKW += kw
		}
		highestKW, energyKWh = max(highestKW, totalKW), energyKWh+totalKW*clustertest.Slot.Hours()
	}
	return highestKW, energyKWh
}

func loadOf(t testing.TB, parts []*cluster.Part) load {
	t.Helper()
	l := load{}
	for _, part := range parts {
		var schedule bytes.Buffer
		if err := part.WriteSchedule(&schedule, time.UTC); err != nil {
			t.Fatal(err)
		}
		l.read(t, schedule.Bytes())
	}
	return l
}

func fleet700(t testing.TB, agents int) *clustertest.Fleet {
	t.Helper()
	in, err := input.Load(input.Files{Sessions: sharedtest.Path(t, "bench/fleet-700.csv"), Tariff: sharedtest.Path(t, "bench/three-level.yaml")}, input.Options{})
	if err != nil {
		t.Fatal(err)
	}
	scenario := clustertest.Scenario(t, nil, 350)
	scenario.Tariff = in.Tariff
	return clustertest.NewFleet(scenario, in.Sessions, agents)
}

func checkFleet700(t testing.TB, objective, requestedKWh float64, l load) {
	t.Helper()
	if math.Abs(objective/fleet700Objective-1) > 1e-4 {
		t.Errorf("the objective is %v, want %v", objective, fleet700Objective)
	}
	if highestKW, energyKWh := l.totals(); highestKW > 350 || math.Abs(energyKWh/requestedKWh-1) > 1e-4 {
		t.Errorf("the schedules peak at %v kW and give %v of %v kWh", highestKW, energyKWh, requestedKWh)
	}
}

func TestSevenHundredAgentsWithOneVehicleEach(t *testing.T) {
	fleet := fleet700(t, 700)
	agreement := agree(t, fleet)
	checkFleet700(t, agreement.Objective, agreement.RequestedKWh, loadOf(t, fleet.Parts))
}

// panels has two panels of three chargers, one on each line, beside a building and a solar roof.
func panels(sessions []model.Session) *model.Site {
	hours := func(from, to int, kw float64) model.Interval {
		at := func(hour int) time.Time { return clustertest.Start.Add(time.Duration(hour) * time.Hour) }
		return model.Interval{Start: at(from), End: at(to), Value: kw}
	}
	site := &model.Site{
		LineVoltage: 400, Circuits: []model.Circuit{{ID: "main", Rating: model.Rating{MaxAmps: 40, MaxKW: model.Unlimited()}}},
		BuildingKW: model.Series{hours(0, 32, 3)}, SolarKW: model.Series{hours(0, 10, 0), hours(10, 15, 9), hours(15, 32, 0)},
	}
	for _, panel := range []string{"east", "west"} {
		site.Circuits = append(site.Circuits, model.Circuit{ID: panel, Parent: "main", Rating: model.Rating{MaxAmps: 20, MaxKW: model.Unlimited()}})
		for line := range uint8(3) {
			site.Chargers = append(site.Chargers, model.Charger{
				ID: fmt.Sprint(panel, line), Circuit: panel, Wiring: model.Wiring{Lines: [3]uint8{line + 1}},
				MinAmps: 6, MaxAmps: 32, StepAmps: 1, MaxKW: model.Unlimited(), Connectors: len(sessions),
			})
		}
	}
	for i := range sessions {
		sessions[i].Charger = site.Chargers[i%len(site.Chargers)].ID
	}
	return site
}

func TestAgentsMatchALocalPlan(t *testing.T) {
	inCurrency := func(factor float64) func(*testing.T, []model.Session) *sim.Scenario {
		return func(t *testing.T, _ []model.Session) *sim.Scenario {
			s := clustertest.Scenario(t, nil, 20)
			for i := range s.Tariff.Rates {
				s.Tariff.Rates[i].PricePerKWh *= factor
			}
			s.Wear, s.Tariff.DemandCharges = s.Wear*factor, []model.DemandCharge{{PricePerKW: 3 * factor}}
			return s
		}
	}
	limited := func(kw float64) func(*testing.T, []model.Session) *sim.Scenario {
		return func(t *testing.T, _ []model.Session) *sim.Scenario { return clustertest.Scenario(t, nil, kw) }
	}
	for name, scenarioOf := range map[string]func(*testing.T, []model.Session) *sim.Scenario{
		"no limit": limited(model.Unlimited()), "short of power": limited(6), "no power": limited(0),
		"demand charge": inCurrency(1), "large prices": inCurrency(1e9), "small prices": inCurrency(1e-9),
		"circuits and solar": func(t *testing.T, sessions []model.Session) *sim.Scenario {
			return clustertest.Scenario(t, panels(sessions), model.Unlimited())
		},
	} {
		t.Run(name, func(t *testing.T) {
			sessions := clustertest.Sessions(30, 2)
			s := scenarioOf(t, sessions)
			local, err := plan.Plan(t.Context(), s.Network, s.Tariff, sessions, plan.Options{Slot: s.Slot, Wear: s.Wear, Settings: admm.Settings{Gap: 1e-6}})
			if err != nil {
				t.Fatal(err)
			}
			fleet := clustertest.NewFleet(s, sessions, 5)
			got := agree(t, fleet)
			if got.Status != admm.Optimal || math.Abs(got.Objective-local.Cost) > 2e-3*math.Abs(local.Cost) || math.Abs(got.DeliveredKWh-local.DeliveredKWh) > 0.1 {
				t.Errorf("%s: %v for %v kWh, and locally %v for %v kWh", got.Status, got.Objective, got.DeliveredKWh, local.Cost, local.DeliveredKWh)
			}
			checkLimits(t, s.Network, sessions, loadOf(t, fleet.Parts))
		})
	}
}

// checkLimits allows only for the schedule's six decimals.
func checkLimits(t *testing.T, network *grid.Network, sessions []model.Session, l load) {
	t.Helper()
	outlets, err := network.Outlets(sessions)
	if err != nil {
		t.Fatal(err)
	}
	room := make([]float64, len(network.Rows()))
	for start, kw := range l {
		conditions := network.Expected(start, start.Add(clustertest.Slot))
		network.Bounds(&conditions, room)
		for i := range sessions {
			for _, term := range network.Routes()[outlets[i].Route] {
				if room[term.Row] -= term.PerKW * max(kw[sessions[i].ID]-1e-6, 0); room[term.Row] < 0 {
					t.Fatalf("%v is broken at %v", network.Rows()[term.Row].Limit, start)
				}
			}
		}
	}
}

func TestOutOfTimeStillHoldsTheLimit(t *testing.T) {
	fleet := clustertest.NewFleet(clustertest.Scenario(t, nil, 10), clustertest.Sessions(30, 3), 3)
	fleet.Coordinator.TimeLimit = time.Nanosecond
	agreement := agree(t, fleet)
	if highestKW, _ := loadOf(t, fleet.Parts).totals(); agreement.Status != admm.TimeLimit || highestKW > 10+1e-5 || highestKW < 9 {
		t.Errorf("%s with a peak of %v kW", agreement.Status, highestKW)
	}
}

func TestRefusals(t *testing.T) {
	cases := map[string]struct {
		change               func(*clustertest.Fleet)
		coordinator, ofFirst string
	}{
		"an agent wants a larger cohort": {
			func(f *clustertest.Fleet) { f.Agents[0].MinSize = 4 },
			"agent agent-0 refused: the cohort is too small", "it has 3 agents, and this one wants 4",
		},
		"an agent without a vehicle gives no cover": {
			func(f *clustertest.Fleet) { f.Agents[1].Sessions = func() ([]model.Session, error) { return nil, nil } },
			"2 of the 3 agents have a vehicle", "the coordinator gave up: 2 of the 3",
		},
		"the wrong day": {
			func(f *clustertest.Fleet) { f.Coordinator.Start = clustertest.Start.AddDate(1, 0, 0) },
			"0 of the 3 agents have a vehicle between 2021-04-01T00:00:00+08:00 and", "the coordinator gave up",
		},
		"an agent's own error stays with it": {
			func(f *clustertest.Fleet) {
				f.Agents[0].Sessions = func() ([]model.Session, error) { return nil, errors.New("row 3 of secret.csv") }
			},
			"agent agent-0 refused: it failed, and its own output says why", "row 3 of secret.csv",
		},
		"a site needs chargers' names": {
			func(f *clustertest.Fleet) {
				named := clustertest.Sessions(1, 1)
				scenario := clustertest.Scenario(t, panels(named), 10)
				f.Coordinator.Scenario = func(time.Time, time.Time) (*sim.Scenario, error) { return scenario, nil }
				f.Agents[1].Sessions = func() ([]model.Session, error) { return named, nil }
				f.Agents[2].Sessions = f.Agents[1].Sessions
			},
			"agent agent-0 refused", `session "vehicle-0" names no charger`,
		},
	}
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			fleet := clustertest.NewFleet(clustertest.Scenario(t, nil, 10), clustertest.Sessions(9, 4), 3)
			c.change(fleet)
			_, err := run(t, fleet)
			wantError(t, "the coordinator", err, c.coordinator)
			wantError(t, "the first agent", fleet.Failures[0], c.ofFirst)
			for i, part := range fleet.Parts {
				if part != nil || fleet.Failures[i] == nil {
					t.Errorf("agent %d got a plan", i)
				}
			}
		})
	}
}

func TestAFailedDeliveryIsReportedAndNotRetried(t *testing.T) {
	fleet := clustertest.NewFleet(clustertest.Scenario(t, nil, 10), clustertest.Sessions(9, 4), 3)
	fleet.Agents[0].Deliver = func(*cluster.Part) error { return errors.New("disk full") }
	_, err := run(t, fleet)
	wantError(t, "the coordinator", err, "was released, but not every agent has confirmed it: agent agent-0")
	wantError(t, "the agent", fleet.Failures[0], "disk full")
	if err := errors.Join(fleet.Failures[1:]...); err != nil {
		t.Error(err)
	}
}

func TestKeepRunningCarriesAStayIntoTheNextHorizon(t *testing.T) {
	// With a wait this long, each horizon is due as soon as the last is agreed.
	start := time.Now().Add(time.Hour).Truncate(time.Hour)
	var sessions []model.Session
	for i := range 3 {
		sessions = append(sessions, model.Session{ID: fmt.Sprint(i), Arrival: start.Add(time.Hour), Departure: start.Add(5 * time.Hour), EnergyKWh: 5, MaxKW: 2})
	}
	fleet := clustertest.NewFleet(clustertest.Scenario(t, nil, 100), sessions, 3)
	fleet.Coordinator.Start, fleet.Coordinator.Horizon, fleet.Coordinator.Wait = start, 2*time.Hour, 24*time.Hour
	leader := clustertest.Host(t, clustertest.Open)
	ctx, stop := context.WithTimeout(t.Context(), clustertest.Patience)
	defer stop()
	var agents sync.WaitGroup
	for i, agent := range fleet.Agents {
		link := clustertest.Dial(t, leader.Address(), clustertest.Open)
		agents.Go(func() { fleet.Failures[i] = agent.KeepRunning(ctx, link) })
	}
	var got []string
	err := fleet.Coordinator.KeepRunning(ctx, leader, func(a *report.Agreement) error {
		if got = append(got, fmt.Sprintf("%v: %.2f of %.2f", a.Start.Sub(start), a.DeliveredKWh, a.RequestedKWh)); len(got) == 2 {
			stop()
		}
		return nil
	})
	agents.Wait()
	if want := "0s: 6.00 of 15.00, 2h0m0s: 9.00 of 9.00"; errors.Join(err, errors.Join(fleet.Failures...)) != nil || strings.Join(got, ", ") != want {
		t.Errorf("got %q (%v, %v), want %q", got, err, fleet.Failures, want)
	}
}

func TestALieAboutLoadIsNeverReleased(t *testing.T) {
	for name, c := range map[string]struct {
		byKW float64
		want string
	}{
		"over the limit": {50, "over a limit of 10"},
		"another plan":   {0.01, "not the"},
		"negative":       {-1000, "is negative"},
	} {
		t.Run(name, func(t *testing.T) {
			fleet := clustertest.NewFleet(clustertest.Scenario(t, nil, 10), clustertest.Sessions(9, 4), 3)
			leader := clustertest.Host(t, clustertest.Open)
			liar := fleet.Agents[2]
			fleet.Agents = fleet.Agents[:2]
			member, err := cohort.NewMember(clustertest.Dial(t, leader.Address(), clustertest.Open), cluster.Purpose, liar.Identity)
			if err != nil {
				t.Fatal(err)
			}
			var lying sync.WaitGroup
			lying.Go(func() {
				fleet.Failures[2] = member.Serve(t.Context(), cluster.MisreportAudit(liar, c.byKW), clustertest.Patience)
			})
			_, err = fleet.Run(t, leader, leader.Address())
			lying.Wait()
			wantError(t, "the coordinator", err, "no plan after 4 attempts: an agent sent nonsense")
			wantError(t, "the coordinator", err, c.want)
			for i, part := range fleet.Parts {
				if part != nil || fleet.Failures[i] == nil {
					t.Errorf("agent %d got a plan", i)
				}
			}
		})
	}
}
