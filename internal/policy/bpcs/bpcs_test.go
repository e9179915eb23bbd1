package bpcs_test

import (
	"math"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
	"github.com/evenwatt/evenwatt/internal/policy/bpcs"
	"github.com/evenwatt/evenwatt/internal/scheduler"
)

// decideByBoth runs a check on the first decision of each of the two policies.
func decideByBoth(t *testing.T, config policy.Config, s *policy.Observation, check func(*testing.T, *scheduler.Scheduler, []scheduler.Setting)) {
	t.Helper()
	for _, name := range []string{policy.BPCS, policy.BPCSByQZR} {
		t.Run(name, func(t *testing.T) {
			decider, err := scheduler.New(name, config)
			if err != nil {
				t.Fatal(err)
			}
			decision := decider.Decide(t.Context(), s)
			if decision.Fallback != nil {
				t.Fatal(decision.Fallback)
			}
			check(t, decider, decision.Settings)
		})
	}
}

// Over two hours the optimum has Q₂ − Q₁ = (λ₁ − λ₂)/σ, with λ = hours left / kWh left · price factor.
func TestBPCSFollowsThePapersPriority(t *testing.T) {
	withDemandCharge := bpcs.SampleTariff(1, 0.5, 0)
	withDemandCharge.DemandCharges = []model.DemandCharge{{PricePerKW: 100}}
	for name, c := range map[string]struct {
		tariff          *model.Tariff
		needKWh, wantKW float64
	}{
		"the price factor spans the day, not the stay": {bpcs.SampleTariff(1, 0.5, 0), 8, 4 - 2.0/8*0.5/0.1/2},
		"a smaller need minds the price more":          {bpcs.SampleTariff(1, 0.5, 0), 4, 2 - 2.0/4*0.5/0.1/2},
		"the currency does not matter":                 {bpcs.SampleTariff(1000, 500, 0), 8, 3.375},
		"negative prices are prices":                   {bpcs.SampleTariff(-1, -2, -3), 8, 3.375},
		"a demand charge is not in the paper":          {withDemandCharge, 8, 3.375},
		"a flat tariff leaves only wear":               {model.FlatTariff(0.3), 8, 4},
		"a nearly full battery waits for the price":    {bpcs.SampleTariff(1, 0.5, 0), 1e-5, 0},
		"a stay too short runs at full power":          {bpcs.SampleTariff(1, 0.5, 0), 50, 7},
	} {
		t.Run(name, func(t *testing.T) {
			config := bpcs.SampleConfig(t, model.Unlimited(), time.Hour, 0.1*c.tariff.TypicalPrice())
			s := bpcs.SampleObservation(config, c.tariff, bpcs.SampleVehicle(0, 2*time.Hour, c.needKWh, 7))
			decideByBoth(t, config, s, func(t *testing.T, _ *scheduler.Scheduler, settings []scheduler.Setting) {
				// A gap of 1e-4 in the objective leaves about 0.02 kW open.
				if !(math.Abs(settings[0].KW-c.wantKW) <= min(0.04, c.wantKW)) {
					t.Errorf("got %g kW, want %g", settings[0].KW, c.wantKW)
				}
			})
		})
	}
}

func TestBPCSUsesTheWholeLimitWhenDemandExceedsSupply(t *testing.T) {
	config := bpcs.SampleConfig(t, 5, time.Hour, 0.02)
	// The last has the highest λ there is, in the dearest hour.
	s := bpcs.SampleObservation(config, bpcs.SampleTariff(1, 0.5, 0), bpcs.SampleVehicle(0, 2*time.Hour, 12, 7), bpcs.SampleVehicle(1, time.Hour, 6, 7), bpcs.SampleVehicle(2, time.Hour, 0.04, 7))
	decideByBoth(t, config, s, func(t *testing.T, _ *scheduler.Scheduler, settings []scheduler.Setting) {
		if totalKW := settings[0].KW + settings[1].KW + settings[2].KW; totalKW < 4.99 || totalKW > 5+1e-9 {
			t.Errorf("got %+v, want 5 kW in all", settings)
		}
	})
}

func TestBPCSSaysWhatLiesAhead(t *testing.T) {
	config := bpcs.SampleConfig(t, 20, time.Hour, 0.001)
	s := bpcs.SampleObservation(config, bpcs.SampleTariff(1, 0.5, 0), bpcs.SampleVehicle(0, 150*time.Minute, 3, 7))
	decideByBoth(t, config, s, func(t *testing.T, decider *scheduler.Scheduler, settings []scheduler.Setting) {
		if want := (model.Reason{Code: model.ReasonWaitingForPrice, Until: bpcs.SampleMidnight.Add(2 * time.Hour)}); settings[0].KW != 0 || settings[0].Reason != want {
			t.Errorf("got %+v, want a wait with the reason %+v", settings[0], want)
		}
		outlook := decider.Outlook(0)
		if len(outlook.PowerKW) != 1 || math.Abs(outlook.PowerKW[0].Value-6) > 0.05 || !outlook.Finish.Equal(s.Vehicles[0].Departure) {
			t.Errorf("got %+v, want 6 kW for the last half hour", outlook)
		}
	})
}

func TestBPCSGivesALongStayItsShareWithinTheHorizon(t *testing.T) {
	config := bpcs.SampleConfig(t, 20, time.Minute, 0.01)
	s := bpcs.SampleObservation(config, model.FlatTariff(0.3), bpcs.SampleVehicle(0, 1000*time.Hour, 2000, 7))
	decideByBoth(t, config, s, func(t *testing.T, _ *scheduler.Scheduler, settings []scheduler.Setting) {
		if math.Abs(settings[0].KW-2) > 0.05 {
			t.Errorf("got %g kW, want 2", settings[0].KW)
		}
	})
}
