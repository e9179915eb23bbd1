package bpcs

import (
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/admm"
	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
	"github.com/evenwatt/evenwatt/internal/policy/bpcs/qzr"
)

func TestThePapersIterationReachesTheEnginesOptimum(t *testing.T) {
	tariff, bindingCases := SampleTariff(1.1, 0.3, 0.7), 0
	const cases = 12
	for seed := range cases {
		random := rand.New(rand.NewPCG(uint64(seed), 0))
		var vehicles []policy.Vehicle
		evenKW := 0.0
		for i := range 5 + 5*seed {
			stay, maxKW := time.Duration(30+random.IntN(300))*time.Minute, []float64{1.6, 3.4, 3.6, 9.6}[random.IntN(4)]
			meanKW := maxKW * (0.1 + 0.7*random.Float64())
			vehicles, evenKW = append(vehicles, SampleVehicle(i, stay, meanKW*(stay.Hours()-0.25), maxKW)), evenKW+meanKW
		}
		// Even charging fits evenKW, so every case is feasible.
		config := SampleConfig(t, []float64{evenKW, evenKW, model.Unlimited()}[seed%3], 15*time.Minute, []float64{0.003, 0.02, 0.1, 0.5}[seed%4])
		s := SampleObservation(config, tariff, vehicles...)
		s.From = s.From.Add(time.Duration(seed) * time.Minute)

		p := newMethod(config)
		problem, err := p.state(s)
		if err != nil {
			t.Fatal(err)
		}
		engine, err := problem.Solve(t.Context(), problem.vehicles, nil, admm.Settings{Gap: 1e-8})
		if err != nil {
			t.Fatal(err)
		}
		if slices.Max(engine.Prices.Limits[grid.TotalRow]) > 1e-3 {
			bindingCases++
		}
		papers, err := (&qzrSolver{qzr.Settings{Rho: 0.01, ToleranceKW: 1e-6, MaxRounds: 100_000}, &p.prices}).solve(t.Context(), problem)
		if err != nil {
			t.Fatal(err)
		}
		objective, furthestKW := 0.0, 0.0
		for i, v := range vehicles {
			for slot, kw := range papers[i] {
				lambda := s.HoursLeft(&v) / v.NeedKWh * (problem.ImportPrice[slot] - 0.3) / (1.1 - 0.3)
				objective += problem.Grid.Hours[slot] * (tariff.TypicalPrice()*lambda*kw + config.Wear/2*kw*kw)
				furthestKW = max(furthestKW, math.Abs(kw-engine.KW(i)[slot]))
			}
		}
		if !(math.Abs(objective-engine.Cost) <= 1e-5*engine.Cost && furthestKW <= 0.01) {
			t.Errorf("seed %d: objective %.8g against the engine's %.8g; powers differ by up to %g kW", seed, objective, engine.Cost, furthestKW)
		}
	}
	if bindingCases < cases/3 {
		t.Errorf("the limit binds in only %d of %d cases", bindingCases, cases)
	}
}

func TestThePapersIterationRefusesLimitsItCannotSee(t *testing.T) {
	site := &model.Site{LineVoltage: 400, Circuits: []model.Circuit{{ID: "main", Rating: model.Rating{MaxAmps: 16, MaxKW: model.Unlimited()}}}}
	for line := range uint8(2) {
		site.Chargers = append(site.Chargers, model.Charger{
			ID: strconv.Itoa(int(line)), Circuit: "main", Wiring: model.Wiring{Lines: [3]uint8{line + 1}}, MaxAmps: 32, MaxKW: model.Unlimited(),
		})
	}
	network, err := grid.New(site, model.Unlimited())
	if err != nil {
		t.Fatal(err)
	}
	if _, err := NewByQZR(policy.Config{Network: network, Slot: time.Hour}); err == nil || !strings.Contains(err.Error(), "use bpcs") {
		t.Errorf("got %v, want a refusal that names the way out", err)
	}
}
