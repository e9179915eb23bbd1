package admm

import (
	"context"
	"errors"
	"fmt"
	"math"
)

// Defaults of Settings.
const (
	DefaultGap       = 1e-4
	DefaultMaxRounds = 100_000
)

// Settings say when a solve ends and where it starts. The zero value has the defaults.
type Settings struct {
	// Gap is the relative distance from the optimum that must be proven.
	Gap       float64
	MaxRounds int
	// SumError bounds the error in each of the fleet's sums, such as that of fixed-point numbers.
	SumError float64
	// Start holds duals to start from, shaped like this problem's. The agents' plans are the other half of a warm start.
	Start *Duals
	// Progress, if set, is told each proof's gap.
	Progress func(rounds int, gap float64)
}

// Duals are the dual variables: what each limit and peak is worth at the margin, above 0 where it holds the fleet back.
type Duals struct {
	// Limits has, for each limit and slot, the price of one unit of its bound for an hour.
	Limits [][]float64
	// Peaks has, for each peak and window, the part of the peak's price per kW that falls on it.
	Peaks [][]float64
}

// Status says why a solve ended.
type Status string

// With any status the plan holds every hard limit, and its gap is proven.
const (
	Optimal    Status = "optimal"
	TimeLimit  Status = "time_limit"
	RoundLimit Status = "round_limit"
)

// Result describes the plan that the agents hold at the end.
type Result struct {
	Status Status
	// Cost is the objective without ShortfallCost.
	Cost, ShortfallCost float64
	// ShortfallKWh leaves out what stays are too short for.
	ShortfallKWh float64
	// LowerBound is a value of the whole objective that no plan can beat.
	LowerBound float64
	// Gap is the objective less LowerBound, as a share of the objective. Where costs and gains cancel, it is a
	// share of a hundredth of the energy's worth instead.
	Gap    float64
	Rounds int
	// LoadKW has the planned load of each route and slot, slot running fastest.
	LoadKW []float64
	// Prices are the duals that the solve ended with: the limits' shadow prices.
	Prices Duals
}

// Solve coordinates a fleet until its plan is proven near the optimum. When the context's deadline passes it
// takes at most four more rounds, or thirteen with storage, to return a safe plan with the status TimeLimit; when it
// is cancelled, the error.
func Solve(ctx context.Context, grid *Grid, fleet Fleet, settings Settings) (*Result, error) {
	if err := grid.validate(); err != nil {
		return nil, err
	}
	if !nonNegative(settings.Gap) || !nonNegative(settings.SumError) {
		return nil, fmt.Errorf("the gap is %g and the sums' error %g; neither may be negative", settings.Gap, settings.SumError)
	}
	if settings.Gap == 0 {
		settings.Gap = DefaultGap
	}
	if settings.MaxRounds <= 0 {
		settings.MaxRounds = DefaultMaxRounds
	}
	// The deadline must not cut a round short: that would leave agents at different rounds, and no safe plan.
	rounds, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	defer context.AfterFunc(ctx, func() {
		if errors.Is(ctx.Err(), context.Canceled) {
			cancel()
		}
	})()
	c, err := newCoordinator(rounds, grid, fleet, settings)
	if err != nil {
		return nil, err
	}
	result := &Result{LowerBound: math.Inf(-1)}
	for result.Status == "" {
		if err := c.runEpoch(rounds, ctx); err != nil {
			return nil, err
		}
		switch err := ctx.Err(); {
		case errors.Is(err, context.DeadlineExceeded):
			result.Status = TimeLimit
		case err != nil:
			return nil, err
		case c.rounds+1 >= settings.MaxRounds || c.hasStalled():
			result.Status = RoundLimit
		case !c.proofIsDue():
			continue
		}
		if err := c.prove(rounds, result); err != nil {
			return nil, err
		}
		if settings.Progress != nil && finite(result.Gap) {
			settings.Progress(c.rounds, result.Gap)
		}
		if c.isDone(result) {
			result.Status = Optimal
		}
	}
	result.Rounds, result.LoadKW, result.Prices = c.rounds, c.load, c.duals()
	return result, nil
}
