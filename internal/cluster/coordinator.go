package cluster

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/evenwatt/evenwatt/internal/cluster/cohort"
	"github.com/evenwatt/evenwatt/internal/study/report"
	"github.com/evenwatt/evenwatt/internal/study/sim"
)

// maxAttempts ends a run that the same fault keeps breaking.
const maxAttempts = 4

// Coordinator agrees on plans with agents.
type Coordinator struct {
	// Scenario gives a horizon's limits, tariff, slot and wear. Its sessions are not read.
	Scenario func(start, end time.Time) (*sim.Scenario, error)
	Start    time.Time
	// Horizon is the span of a plan.
	Horizon time.Duration
	// Gap is the distance from the optimum to be proven, and TimeLimit the time after which a safe plan will do.
	Gap       float64
	TimeLimit time.Duration

	// Agents is how many to wait for, and MinAgents the fewest with a vehicle that can hide among each other.
	Agents, MinAgents int
	// Wait is how long they have to come, and Timeout how long each has to answer.
	Wait, Timeout time.Duration
	Log           *slog.Logger
}

// Run agrees on one plan.
func (c *Coordinator) Run(ctx context.Context, link *cohort.Link) (*report.Agreement, error) {
	leader, err := cohort.NewLeader(link, purpose, c.Agents, c.Timeout)
	if err != nil {
		return nil, err
	}
	return c.agree(ctx, leader, c.Start)
}

// KeepRunning plans one horizon after another, each Wait before it begins, until ctx ends. Horizons do not overlap,
// so an agent that misses a plan cannot overload another. One that fails is logged and left without a plan.
func (c *Coordinator) KeepRunning(ctx context.Context, link *cohort.Link, agreed func(*report.Agreement) error) error {
	leader, err := cohort.NewLeader(link, purpose, c.Agents, c.Timeout)
	if err != nil {
		return err
	}
	for start := c.Start; ; start = start.Add(c.Horizon) {
		start = start.Add(max(time.Since(start), 0).Truncate(c.Horizon))
		if due := start.Add(-c.Wait); start.After(c.Start) && time.Until(due) > 0 {
			c.Log.Info("waiting for the next horizon", "start", start.Format(time.RFC3339))
			_ = cohort.Sleep(ctx, time.Until(due)) // The end of ctx shows below.
		}
		totals, err := c.agree(ctx, leader, start)
		switch {
		case ctx.Err() != nil:
			return nil //nolint:nilerr // Being stopped is how it ends.
		case errors.Is(err, cohort.ErrLink):
			return err
		case err != nil:
			c.Log.Error("no plan for this horizon", "start", start.Format(time.RFC3339), "error", err)
		default:
			if err := agreed(totals); err != nil {
				return err
			}
		}
	}
}

func (c *Coordinator) agree(ctx context.Context, leader *cohort.Leader, start time.Time) (*report.Agreement, error) {
	totals, err := c.attempts(ctx, leader, start)
	// A coordinator that is being stopped may be restarted, so its agents are left waiting.
	if ctx.Err() == nil {
		leader.End(err)
	}
	return totals, err
}

func (c *Coordinator) attempts(ctx context.Context, leader *cohort.Leader, start time.Time) (*report.Agreement, error) {
	p, err := c.problem(start)
	if err != nil {
		return nil, err
	}
	c.Log.Info("waiting for agents", "agents", c.Agents)
	// sealed is the cohort whose totals have been seen. Any other cohort's totals would differ from those by exactly
	// the agents who left or came, so it admits nobody new, and does without only those who have agreed to that.
	var sealed []cohort.Seat
	var broken error
	for attempt := 1; attempt <= maxAttempts; attempt++ {
		seats, err := c.gather(ctx, leader, sealed, broken != nil)
		if err != nil && broken != nil && ctx.Err() == nil {
			return nil, fmt.Errorf("%w; %w", broken, err)
		} else if err != nil {
			return nil, err
		}
		began := time.Now()
		agents, err := leader.Form(ctx, seats)
		var totals *report.Agreement
		if err == nil {
			sealed = seats
			c.Log.Info("solving", "agents", len(seats), "attempt", attempt)
			totals, err = c.solve(ctx, agents, p)
		}
		if errors.Is(err, cohort.ErrBroken) {
			c.Log.Warn("the attempt has failed", "attempt", attempt, "error", err)
			broken = err
			continue
		} else if err != nil {
			return nil, err
		}
		if name, found := agents.Outsider(); found {
			c.Log.Warn("an agent came too late for this plan", "name", name)
		}
		// From here on there is no second attempt: some agents may have left with this plan.
		if err := agents.Sum(ctx, []byte{byte(stepRelease)}, nil); err != nil {
			return nil, fmt.Errorf("the plan holds every limit and was released, but not every agent has confirmed it: %w", err)
		}
		totals.SolveTime, totals.Attempts = time.Since(began), attempt
		totals.BytesUp, totals.BytesDown = agents.Bytes()
		return totals, nil
	}
	return nil, fmt.Errorf("no plan after %d attempts: %w", maxAttempts, broken)
}

func (c *Coordinator) gather(ctx context.Context, leader *cohort.Leader, sealed []cohort.Seat, again bool) ([]cohort.Seat, error) {
	enrolment := cohort.Enrolment{Again: sealed, Wait: c.Wait}
	if again {
		enrolment.Wait = 2 * c.Timeout
	}
	if sealed != nil {
		enrolment.Enough = func(present []cohort.Seat) bool {
			required, _ := cohort.Missing(sealed, present)
			return len(required) == 0 && len(present) >= c.MinAgents
		}
	}
	seats, err := leader.Gather(ctx, enrolment)
	required, optional := cohort.Missing(sealed, seats)
	switch {
	case err != nil:
		return nil, err
	case sealed == nil && len(seats) < c.Agents:
		return nil, fmt.Errorf("only %d of %d agents came within %v", len(seats), c.Agents, enrolment.Wait)
	case len(required) > 0:
		return nil, fmt.Errorf("%s did not come back within %v, and a second set of totals would reveal whoever is missing (see agent --optional)",
			cohort.List(required), enrolment.Wait)
	case len(seats) < c.MinAgents:
		return nil, fmt.Errorf("%d agents are left, and it takes %d to hide in", len(seats), c.MinAgents)
	case len(optional) > 0:
		c.Log.Warn("going on without " + cohort.List(optional))
	}
	return seats, nil
}
