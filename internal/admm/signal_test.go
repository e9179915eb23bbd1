package admm

import (
	"context"
	"math"
	"testing"
)

// remoteFleet passes each signal through its encoding, and rounds each agent's sums as a transport would.
type remoteFleet struct {
	agents []*Agent
	unit   float64
}

func (f *remoteFleet) Answer(ctx context.Context, signal *Signal, sums []float64) error {
	data, err := signal.MarshalBinary()
	if err != nil {
		return err
	}
	clear(sums)
	for _, agent := range f.agents {
		var received Signal
		if err := received.UnmarshalBinary(data); err != nil {
			return err
		}
		own := make([]float64, len(sums))
		if err := agent.Answer(ctx, &received, own); err != nil {
			return err
		}
		for i, x := range own {
			sums[i] += math.Round(x/f.unit) * f.unit
		}
	}
	return nil
}

func TestOneAgentForEachVehicleWithRoundedSums(t *testing.T) {
	g, vehicles := crowdedDay(40)
	checkRemoteAgents(t, g, vehicles)
}

func checkRemoteAgents(t *testing.T, g *Grid, vehicles []Vehicle) {
	fleet := &remoteFleet{unit: 1e-8}
	for i := range vehicles {
		agent, err := NewAgent(&g.Terms, vehicles[i:i+1])
		if err != nil {
			t.Fatal(err)
		}
		fleet.agents = append(fleet.agents, agent)
	}
	result, err := Solve(t.Context(), g, fleet, Settings{SumError: fleet.unit / 2 * float64(len(vehicles))})
	if err != nil {
		t.Fatal(err)
	}
	objective := checkPlan(t, g, vehicles, func(i int) []float64 { return fleet.agents[i].KW(0) }, result)
	_, local := solve(t.Context(), t, g, vehicles, Settings{Gap: 1e-7})
	if result.Status != Optimal || objective/local.LowerBound-1 > DefaultGap {
		t.Errorf("ended %s at %v, where the optimum is %v", result.Status, objective, local.LowerBound)
	}
}

func FuzzAnAgentSurvivesAnySignal(f *testing.F) {
	terms := &Terms{Hours: []float64{1, 1}, Price: []float64{1, 2}, ShortfallPrice: 9, ShortfallSpread: 1, Routes: 1}
	pair := []float64{1, 0.5}
	for _, signal := range []Signal{
		{}, {kind: step, price: pair}, {kind: step, price: pair, weight: pair}, {kind: restart, price: pair[:1], weight: pair},
		{kind: prove, price: pair, scale: pair}, {kind: prove, price: pair, weight: make([]float64, 99), scale: pair},
		{kind: restart, price: []float64{-1e308, 1e308}, weight: []float64{1e-320, 1e308}},
	} {
		data, _ := signal.MarshalBinary()
		f.Add(data)
		f.Add(data[:len(data)-1])
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		agent, err := NewAgent(terms, []Vehicle{{Slots: 2, MaxKW: 3, FirstKW: 3, LastKW: 3, EnergyKWh: 4, Priority: 1, PriceWeight: 1}})
		if err != nil {
			t.Fatal(err)
		}
		var signal Signal
		if signal.UnmarshalBinary(data) != nil || agent.Answer(t.Context(), &signal, make([]float64, signal.SumCount(terms))) != nil {
			return
		}
		for _, kw := range agent.KW(0) {
			if signal.kind != step && (kw < 0 || kw > 3) {
				t.Errorf("the plan has %v kW", kw)
			}
		}
	})
}
