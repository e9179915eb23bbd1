package policy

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
	"github.com/evenwatt/evenwatt/internal/policy/qzr"
)

var bpcsMidnight = time.Date(2020, time.April, 1, 0, 0, 0, 0, time.UTC)

// bpcsTariff has one price from 00:00 to 01:00, another until 02:00 and a third for the rest of the day.
func bpcsTariff(first, second, rest float64) *model.Tariff {
	return &model.Tariff{Rates: []model.Rate{
		{When: model.Period{ToMinute: 60}, PricePerKWh: first},
		{When: model.Period{FromMinute: 60, ToMinute: 120}, PricePerKWh: second},
		{PricePerKWh: rest},
	}}
}

func bpcsConfig(t *testing.T, limitKW float64, slot time.Duration, wear float64) Config {
	t.Helper()
	network, err := grid.New(nil, limitKW)
	if err != nil {
		t.Fatal(err)
	}
	return Config{Network: network, Slot: slot, Wear: wear}
}

func bpcsVehicle(id int, stay time.Duration, needKWh, maxKW float64) Vehicle {
	return Vehicle{
		ID: strconv.Itoa(id), Outlet: grid.Outlet{Phases: 3, MaxKW: model.Unlimited()},
		Arrival: bpcsMidnight, Departure: bpcsMidnight.Add(stay), NeedKWh: needKWh, MaxKW: maxKW, Priority: 1,
	}
}

func bpcsSituation(config Config, tariff *model.Tariff, vehicles ...Vehicle) *Situation {
	return &Situation{Conditions: grid.Conditions{From: bpcsMidnight, To: bpcsMidnight.Add(config.Slot)}, Tariff: tariff, Vehicles: vehicles}
}

// bpcsDecide runs a check on the first decision of each of the two policies.
func bpcsDecide(t *testing.T, config Config, s *Situation, check func(*testing.T, *Scheduler, []Setting)) {
	t.Helper()
	for _, name := range []string{BPCS, BPCSByQZR} {
		t.Run(name, func(t *testing.T) {
			scheduler, err := New(name, config)
			if err != nil {
				t.Fatal(err)
			}
			decision := scheduler.Decide(t.Context(), s)
			if decision.Fallback != nil {
				t.Fatal(decision.Fallback)
			}
			check(t, scheduler, decision.Settings)
		})
	}
}

// Over two hours the optimum has Q₂ − Q₁ = (λ₁ − λ₂)/σ, with λ = hours left / kWh left · price factor.
func TestBPCSFollowsThePapersPriority(t *testing.T) {
	withDemandCharge := bpcsTariff(1, 0.5, 0)
	withDemandCharge.DemandCharges = []model.DemandCharge{{PricePerKW: 100}}
	for name, c := range map[string]struct {
		tariff          *model.Tariff
		needKWh, wantKW float64
	}{
		"the price factor spans the day, not the stay": {bpcsTariff(1, 0.5, 0), 8, 4 - 2.0/8*0.5/0.1/2},
		"a smaller need minds the price more":          {bpcsTariff(1, 0.5, 0), 4, 2 - 2.0/4*0.5/0.1/2},
		"the currency does not matter":                 {bpcsTariff(1000, 500, 0), 8, 3.375},
		"negative prices are prices":                   {bpcsTariff(-1, -2, -3), 8, 3.375},
		"a demand charge is not in the paper":          {withDemandCharge, 8, 3.375},
		"a flat tariff leaves only wear":               {model.FlatTariff(0.3), 8, 4},
		"a nearly full battery waits for the price":    {bpcsTariff(1, 0.5, 0), 1e-5, 0},
		"a stay too short runs at full power":          {bpcsTariff(1, 0.5, 0), 50, 7},
	} {
		t.Run(name, func(t *testing.T) {
			config := bpcsConfig(t, model.Unlimited(), time.Hour, 0.1*c.tariff.TypicalPrice())
			s := bpcsSituation(config, c.tariff, bpcsVehicle(0, 2*time.Hour, c.needKWh, 7))
			bpcsDecide(t, config, s, func(t *testing.T, _ *Scheduler, settings []Setting) {
				// A gap of 1e-4 in the objective leaves about 0.02 kW open.
				if !(math.Abs(settings[0].KW-c.wantKW) <= min(0.04, c.wantKW)) {
					t.Errorf("got %g kW, want %g", settings[0].KW, c.wantKW)
				}
			})
		})
	}
}

func TestBPCSUsesTheWholeLimitWhenDemandExceedsSupply(t *testing.T) {
	config := bpcsConfig(t, 5, time.Hour, 0.02)
	// The last has the highest λ there is, in the dearest hour.
	s := bpcsSituation(config, bpcsTariff(1, 0.5, 0), bpcsVehicle(0, 2*time.Hour, 12, 7), bpcsVehicle(1, time.Hour, 6, 7), bpcsVehicle(2, time.Hour, 0.04, 7))
	bpcsDecide(t, config, s, func(t *testing.T, _ *Scheduler, settings []Setting) {
		if totalKW := settings[0].KW + settings[1].KW + settings[2].KW; totalKW < 4.99 || totalKW > 5+1e-9 {
			t.Errorf("got %+v, want 5 kW in all", settings)
		}
	})
}

func TestBPCSSaysWhatLiesAhead(t *testing.T) {
	config := bpcsConfig(t, 20, time.Hour, 0.001)
	s := bpcsSituation(config, bpcsTariff(1, 0.5, 0), bpcsVehicle(0, 150*time.Minute, 3, 7))
	bpcsDecide(t, config, s, func(t *testing.T, scheduler *Scheduler, settings []Setting) {
		if want := (Reason{Kind: CheaperLater, Until: bpcsMidnight.Add(2 * time.Hour)}); settings[0].KW != 0 || settings[0].Reason != want {
			t.Errorf("got %+v, want a wait with the reason %+v", settings[0], want)
		}
		outlook := scheduler.Outlook(0)
		if len(outlook.PowerKW) != 1 || math.Abs(outlook.PowerKW[0].Value-6) > 0.05 || !outlook.Finish.Equal(s.Vehicles[0].Departure) {
			t.Errorf("got %+v, want 6 kW for the last half hour", outlook)
		}
	})
}

func TestBPCSGivesALongStayItsShareWithinTheHorizon(t *testing.T) {
	config := bpcsConfig(t, 20, time.Minute, 0.01)
	s := bpcsSituation(config, model.FlatTariff(0.3), bpcsVehicle(0, 1000*time.Hour, 2000, 7))
	bpcsDecide(t, config, s, func(t *testing.T, _ *Scheduler, settings []Setting) {
		if math.Abs(settings[0].KW-2) > 0.05 {
			t.Errorf("got %g kW, want 2", settings[0].KW)
		}
	})
}

func TestThePapersIterationReachesTheEnginesOptimum(t *testing.T) {
	tariff, bindingCases := bpcsTariff(1.1, 0.3, 0.7), 0
	const cases = 12
	for seed := range cases {
		random := rand.New(rand.NewPCG(uint64(seed), 0))
		var vehicles []Vehicle
		evenKW := 0.0
		for i := range 5 + 5*seed {
			stay, maxKW := time.Duration(30+random.IntN(300))*time.Minute, []float64{1.6, 3.4, 3.6, 9.6}[random.IntN(4)]
			meanKW := maxKW * (0.1 + 0.7*random.Float64())
			vehicles, evenKW = append(vehicles, bpcsVehicle(i, stay, meanKW*(stay.Hours()-0.25), maxKW)), evenKW+meanKW
		}
		// Even charging fits evenKW, so every case is feasible.
		config := bpcsConfig(t, []float64{evenKW, evenKW, model.Unlimited()}[seed%3], 15*time.Minute, []float64{0.003, 0.02, 0.1, 0.5}[seed%4])
		s := bpcsSituation(config, tariff, vehicles...)
		s.From = s.From.Add(time.Duration(seed) * time.Minute)

		p := newBPCS(config)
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
		papers, err := (&bpcsQZR{qzr.Settings{Rho: 0.01, ToleranceKW: 1e-6, MaxRounds: 100_000}, &p.prices}).solve(t.Context(), problem)
		if err != nil {
			t.Fatal(err)
		}
		objective, furthestKW := 0.0, 0.0
		for i, v := range vehicles {
			for slot, kw := range papers[i] {
				lambda := hoursLeft(s, &v) / v.NeedKWh * (problem.ImportPrice[slot] - 0.3) / (1.1 - 0.3)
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
	if _, err := New(BPCSByQZR, Config{Network: network, Slot: time.Hour}); err == nil || !strings.Contains(err.Error(), "use bpcs") {
		t.Errorf("got %v, want a refusal that names the way out", err)
	}
}
