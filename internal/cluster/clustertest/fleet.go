package clustertest

import (
	"fmt"
	"math/rand/v2"
	"sync"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/cluster"
	"github.com/evenwatt/evenwatt/internal/cluster/cohort"
	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/study/report"
	"github.com/evenwatt/evenwatt/internal/study/sim"
)

// The horizon of the made-up fleets.
const (
	Horizon = 32 * time.Hour
	Slot    = 15 * time.Minute
)

// Start is when that horizon begins.
var Start = time.Date(2020, 4, 1, 0, 0, 0, 0, time.FixedZone("", 8*3600))

// Sessions makes up a fleet that needs about 0.4 kW a vehicle over the day.
func Sessions(count int, seed uint64) []model.Session {
	random := rand.New(rand.NewPCG(seed, 0))
	sessions := make([]model.Session, count)
	for i := range sessions {
		arrival := Start.Add(time.Duration(15+random.IntN(22*60)) * time.Minute)
		stay, kw := time.Duration(120+random.IntN(7*60))*time.Minute, 3+7*random.Float64()
		sessions[i] = model.Session{
			ID: fmt.Sprintf("vehicle-%d", i), Arrival: arrival, Departure: arrival.Add(stay),
			MaxKW: kw, EnergyKWh: kw * stay.Hours() * (0.1 + 0.3*random.Float64()),
		}
	}
	return sessions
}

// Scenario has a cheap night and a dear morning. The site may be nil.
func Scenario(t testing.TB, site *model.Site, limitKW float64) *sim.Scenario {
	t.Helper()
	network, err := grid.New(site, limitKW)
	if err != nil {
		t.Fatal(err)
	}
	return &sim.Scenario{Network: network, Slot: Slot, Wear: 0.08, Tariff: &model.Tariff{Zone: Start.Location(), Rates: []model.Rate{
		{When: model.Period{FromMinute: 22 * 60, ToMinute: 6 * 60}, PricePerKWh: 0.3},
		{When: model.Period{FromMinute: 8 * 60, ToMinute: 11 * 60}, PricePerKWh: 1.1},
		{PricePerKWh: 0.7},
	}}}
}

// Fleet is a coordinator and its agents in one process, each with a connection of its own.
type Fleet struct {
	Coordinator *cluster.Coordinator
	Agents      []*cluster.Agent
	// Parts and Failures have a place for each agent.
	Parts    []*cluster.Part
	Failures []error
}

// NewFleet deals the sessions out to the agents in turn.
func NewFleet(scenario *sim.Scenario, sessions []model.Session, agents int) *Fleet {
	f := &Fleet{Parts: make([]*cluster.Part, agents), Failures: make([]error, agents), Coordinator: &cluster.Coordinator{
		Scenario: func(time.Time, time.Time) (*sim.Scenario, error) { return scenario, nil },
		Start:    Start, Horizon: Horizon, TimeLimit: 10 * Patience,
		Agents: agents, MinAgents: 3, Wait: Patience, Timeout: Patience, Log: Quiet,
	}}
	for i := range agents {
		var own []model.Session
		for j := i; j < len(sessions); j += agents {
			own = append(own, sessions[j])
		}
		f.Agents = append(f.Agents, &cluster.Agent{
			Identity: cohort.Identity{Name: fmt.Sprintf("agent-%d", i), MinSize: 3}, Wait: Patience, Log: Quiet,
			Sessions: func() ([]model.Session, error) { return own, nil },
			Deliver: func(part *cluster.Part) error {
				f.Parts[i] = part
				return nil
			},
		})
	}
	return f
}

// Run agrees on one plan through the broker at an address, and waits for every agent.
func (f *Fleet) Run(t testing.TB, leader *cohort.Link, address string) (*report.Agreement, error) {
	t.Helper()
	var agents sync.WaitGroup
	defer agents.Wait()
	for i, agent := range f.Agents {
		link := Dial(t, address, Open)
		agents.Go(func() {
			f.Failures[i] = agent.Run(t.Context(), link)
			link.Close()
		})
	}
	return f.Coordinator.Run(t.Context(), leader)
}
