package qzr

import (
	"context"
	"errors"
	"math"
	"testing"
)

var exact = Settings{Rho: 0.1, ToleranceKW: 1e-8, MaxRounds: 20_000}

func TestSolveFindsOptimaKnownByHand(t *testing.T) {
	none := math.Inf(1)
	for name, c := range map[string]struct {
		problem Problem
		want    [][]float64
	}{
		"wear alone spreads a charge evenly, whatever the slots' lengths": {
			Problem{[]float64{0.25, 1.75}, []float64{none, none}, 0.1, []Vehicle{{0, []float64{0, 0}, []float64{7, 7}, 6}}},
			[][]float64{{3, 3}},
		},
		"powers differ by the difference in λ over σ": {
			Problem{[]float64{1, 1}, []float64{none, none}, 0.1, []Vehicle{{0, []float64{0.2, 0}, []float64{7, 7}, 6}}},
			[][]float64{{2, 4}},
		},
		"without wear the cheap slot is filled first": {
			Problem{[]float64{1, 1}, []float64{none, none}, 0, []Vehicle{{0, []float64{1, 0}, []float64{4, 4}, 6}}},
			[][]float64{{2, 4}},
		},
		"a short stay takes the limit from a long one": {
			Problem{[]float64{1, 1, 1}, []float64{5, 5, 5}, 0.1, []Vehicle{
				{0, []float64{0, 0, 0}, []float64{7, 7, 7}, 9},
				{1, []float64{0}, []float64{7}, 4},
			}},
			[][]float64{{4, 1, 4}, {4}},
		},
		"a stay too short runs at full power, a full battery takes nothing, and a slot may be empty": {
			Problem{[]float64{1, 1, 1}, []float64{9, 9, 9}, 0.1, []Vehicle{
				{1, []float64{1, 0}, []float64{3, 2}, 50},
				{1, []float64{1, 0}, []float64{3, 3}, 0},
			}},
			[][]float64{{3, 2}, {0, 0}},
		},
	} {
		t.Run(name, func(t *testing.T) {
			result, err := Solve(t.Context(), &c.problem, exact)
			if err != nil || !result.Converged {
				t.Fatalf("after %d rounds: converged %t, error %v", result.Rounds, result.Converged, err)
			}
			for i, want := range c.want {
				for slot := range want {
					if !(math.Abs(result.KW[i][slot]-want[slot]) < 1e-5) {
						t.Fatalf("got %v, want %v", result.KW, c.want)
					}
				}
			}
		})
	}
}

func overloaded() *Problem {
	return &Problem{[]float64{1}, []float64{2}, 0.1, []Vehicle{{0, []float64{0}, []float64{7}, 5}}}
}

func TestSolveSaysWhenDemandExceedsSupply(t *testing.T) {
	result, err := Solve(t.Context(), overloaded(), exact)
	if err != nil || result.Converged || result.Rounds != exact.MaxRounds || !(math.Abs(result.KW[0][0]-5) < 1e-5) {
		t.Errorf("got %+v, %v; want the need met, all rounds used and no claim of convergence", result, err)
	}
}

func TestSolveStopsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Solve(ctx, overloaded(), exact); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
