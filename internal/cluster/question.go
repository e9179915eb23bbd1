// Package cluster plans a fleet whose vehicles are held by agents in other processes. It runs the same engine as a
// local plan, but the coordinator sees only totals.
//
// Package cohort carries the rounds, secagg masks them, and feeder uses both to share a limit among live sites.
package cluster

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/plan"
)

const purpose = "agree on a plan"

// step is a question's first byte. An attempt takes the steps in this order, and repeats only stepSignal.
type step byte

const (
	stepBrief   step = iota + 1 // the horizon and the wiring; the answer is 1 from an agent with a vehicle in it
	stepCensus                  // the answer is a census
	stepTerms                   // admm.Terms; no answer
	stepSignal                  // a round of the engine
	stepAudit                   // the answer is an audit of the plan
	stepRelease                 // the plan is agreed; no answer
)

func (s step) with(body any) ([]byte, error) {
	data, err := json.Marshal(body)
	return append([]byte{byte(s)}, data...), err
}

// A census counts sessions and their energy, then the sessions whose highest power is up to 1, 2, 4... kW.
const (
	censusSessions, censusRequestedKWh, censusPowers = 0, 1, 2

	powerClasses = 15
	censusLength = censusPowers + powerClasses
)

func powerClass(kw float64) int { return min(int(math.Ceil(math.Log2(max(kw, 1)))), powerClasses-1) }

// An audit has these sums, then the load of each route and slot, rounded up.
const auditDeliveredKWh, auditServed, auditLoads = 0, 1, 2

// brief is what an agent needs to state its vehicles. It leaves out the site's limits, loads and passwords.
type brief struct {
	Start       time.Time      `json:"start"`
	End         time.Time      `json:"end"`
	Slot        time.Duration  `json:"slot_ns"`
	Supply      model.Supply   `json:"supply,omitempty"`
	LineVoltage float64        `json:"line_voltage,omitempty"`
	Circuits    [][2]string    `json:"circuits,omitempty"` // id and parent
	Chargers    []briefCharger `json:"chargers,omitempty"`
}

type briefCharger struct {
	ID       string  `json:"id"`
	Circuit  string  `json:"circuit,omitempty"`
	Wiring   string  `json:"wiring"`
	MinAmps  float64 `json:"min_amps"`
	MaxAmps  float64 `json:"max_amps"`
	StepAmps float64 `json:"step_amps"`
	MaxKW    float64 `json:"max_kw"`
}

func briefOf(site *model.Site, start, end time.Time, slot time.Duration) *brief {
	b := &brief{Start: start, End: end, Slot: slot, Supply: site.Supply, LineVoltage: site.LineVoltage}
	for i := range site.Circuits {
		b.Circuits = append(b.Circuits, [2]string{site.Circuits[i].ID, site.Circuits[i].Parent})
	}
	for i := range site.Chargers {
		c := &site.Chargers[i]
		// JSON has no infinity, and no vehicle takes more than MaxSessionKW.
		b.Chargers = append(b.Chargers, briefCharger{
			c.ID, c.Circuit, c.Wiring.String(), c.MinAmps, min(c.MaxAmps, math.MaxFloat32), c.StepAmps, min(c.MaxKW, model.MaxSessionKW),
		})
	}
	return b
}

// edges are those of a local plan, but cut to the horizon, so that one horizon's plan cannot overlap the next's.
func (b *brief) edges() ([]time.Time, error) {
	if !b.End.After(b.Start) {
		return nil, errors.New("the horizon is empty")
	}
	edges, err := plan.EvenEdges(b.Start, b.End, b.Slot)
	if err != nil {
		return nil, err
	}
	edges[0], edges[len(edges)-1] = b.Start, b.End
	return edges, nil
}

// frame has the coordinator's slots and routes, and nothing else of its problem.
func (b *brief) frame() (*plan.Frame, error) {
	site := &model.Site{Supply: b.Supply, LineVoltage: b.LineVoltage}
	for _, c := range b.Circuits {
		unlimited := model.Rating{MaxAmps: model.Unlimited(), MaxKW: model.Unlimited()}
		site.Circuits = append(site.Circuits, model.Circuit{ID: c[0], Parent: c[1], Rating: unlimited})
	}
	for _, c := range b.Chargers {
		wiring, err := model.ParseWiring(c.Wiring)
		if err != nil {
			return nil, fmt.Errorf("charger %q: %w", c.ID, err)
		}
		site.Chargers = append(site.Chargers, model.Charger{
			ID: c.ID, Circuit: c.Circuit, Wiring: wiring, MinAmps: c.MinAmps, MaxAmps: c.MaxAmps, StepAmps: c.StepAmps, MaxKW: c.MaxKW,
		})
	}
	network, err := grid.New(site, model.Unlimited())
	if err != nil {
		return nil, err
	}
	edges, err := b.edges()
	if err != nil {
		return nil, err
	}
	return plan.NewFrame(&plan.Inputs{Network: network, Tariff: model.FlatTariff(0)}, edges)
}
