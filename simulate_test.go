package evenwatt_test

import (
	"context"
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/evenwatt/evenwatt"
)

func answering(kw func(*evenwatt.Observation) []float64) evenwatt.Policy {
	return evenwatt.NewPolicy(func(_ context.Context, now *evenwatt.Observation) ([]float64, error) { return kw(now), nil })
}

func TestAGreedyPolicyIsHeldToTheLimits(t *testing.T) {
	sessions := loaded(evenwatt.LoadSessions("examples/sessions.csv", nil))
	greedy := answering(func(now *evenwatt.Observation) (kw []float64) {
		for _, v := range now.Vehicles {
			if v.Arrival.After(now.Time) || !v.Departure.Equal(sessions[v.Session].Departure) {
				t.Fatalf("at %v it is shown %+v", now.Time, v)
			}
			kw = append(kw, 1e6)
		}
		return kw
	})
	site := must(evenwatt.NewSite(15))
	own := must(evenwatt.Simulate(t.Context(), site, nil, sessions, greedy))
	fcfs := must(evenwatt.Simulate(t.Context(), site, nil, sessions, evenwatt.BuiltinPolicy("fcfs")))
	if own.PeakKW > 15+1e-6 || math.Abs(own.DeliveredKWh-fcfs.DeliveredKWh) > 1e-6 || own.DeliveredKWh > 0.99*own.RequestedKWh {
		t.Errorf("it delivers %g kWh of %g at %g kW, and fcfs %g", own.DeliveredKWh, own.RequestedKWh, own.PeakKW, fcfs.DeliveredKWh)
	}
	for _, charge := range own.Charges {
		kwh := 0.0
		for _, slot := range charge.Slots {
			kwh += slot.KW * slot.End.Sub(slot.Start).Hours()
		}
		if math.Abs(kwh-charge.DeliveredKWh) > 1e-6 {
			t.Errorf("%s has slots of %g kWh, and got %g", charge.ID, kwh, charge.DeliveredKWh)
		}
	}
}

func TestASolversRoundingBelowZeroIsNoPower(t *testing.T) {
	rounded := answering(func(*evenwatt.Observation) []float64 { return []float64{-1e-9} })
	if replay := must(evenwatt.Simulate(t.Context(), nil, nil, []evenwatt.Session{van()}, rounded)); replay.DeliveredKWh != 0 || replay.Starts != 0 {
		t.Errorf("got %+v", replay)
	}
}

func TestAPolicysFaultEndsTheSimulation(t *testing.T) {
	errOwn := errors.New("my own")
	failing := evenwatt.NewPolicy(func(context.Context, *evenwatt.Observation) ([]float64, error) { return nil, errOwn })
	if _, err := evenwatt.Simulate(t.Context(), nil, nil, []evenwatt.Session{van()}, failing); !errors.Is(err, errOwn) {
		t.Errorf("got %v", err)
	}
	for want, policy := range map[string]evenwatt.Policy{
		"at 2026-03-02T12:00:00Z: the answer has 0 powers, and must have 1": answering(func(*evenwatt.Observation) []float64 { return nil }),
		`for session "van", is -1`:   answering(func(*evenwatt.Observation) []float64 { return []float64{-1} }),
		`for session "van", is NaN`:  answering(func(*evenwatt.Observation) []float64 { return []float64{math.NaN()} }),
		`there is no policy "smrat"`: evenwatt.BuiltinPolicy("smrat"),
		`there is no policy ""`:      evenwatt.NewPolicy(nil),
	} {
		if _, err := evenwatt.Simulate(t.Context(), nil, nil, []evenwatt.Session{van()}, policy); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
