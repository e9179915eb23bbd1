package control

import (
	"context"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
	"github.com/evenwatt/evenwatt/internal/scheduler"
)

// decisionBudget is the real time after which power is shared equally instead. Two of them, the one under way at
// an event and the one that answers it, fit into a second.
const decisionBudget = 400 * time.Millisecond

// projectionRestFactor keeps the outlooks of a large, busy site to a fiftieth of a core.
const projectionRestFactor = 50

// loadBudget bounds the reading of what the forecasts rest on.
const loadBudget = 5 * time.Second

// solver owns the site's scheduler, and answers the core's SolveRequests outside the controller's lock.
type solver struct {
	records records
	log     *slog.Logger
	// Tests replace these: to keep a busy machine from making the policy fail, and to make it fail.
	budget       time.Duration
	newScheduler func(policy.Config) (*scheduler.Scheduler, error)

	// deciding admits one decision at a time, and guards what follows. It is taken before the controller's lock.
	deciding sync.Mutex
	// scheduler was made for epoch. It is nil before the first decision, and after it has crashed.
	scheduler *scheduler.Scheduler
	epoch     int
	habits    habits
	// projectionDue is the real time until which a hurried decision leaves out the outlooks.
	projectionDue time.Time
}

func (s *solver) init(records records, log *slog.Logger) {
	s.records, s.log, s.budget = records, log, decisionBudget
	s.newScheduler = func(config policy.Config) (*scheduler.Scheduler, error) { return scheduler.New(policy.Smart, config) }
}

// decide makes a decision if one is due, and reports whether it did. In a hurry it may leave the outlooks, which
// only people read, to the next decision.
func (c *Controller) decide(ctx context.Context, isHurried bool) bool {
	s := &c.solver
	s.deciding.Lock()
	defer s.deciding.Unlock()
	request := c.step(core.Decide{}).Solve
	if request == nil {
		return false
	}
	if c.prepareForecast(ctx, request) || s.epoch != request.Epoch {
		s.scheduler, s.epoch = nil, request.Epoch
	}
	began := time.Now()
	used, decision, err := s.runPolicy(ctx, s.scheduler, request)
	if s.scheduler = used; err != nil {
		// The scheduler's own fallback covers a policy that fails. This covers one that brings it down.
		if used, _ = scheduler.New(policy.Equal, request.Config); used == nil {
			return false
		}
		decision = used.Decide(ctx, &request.Observation)
		decision.Fallback = err
	}
	out := c.step(core.Solved{Request: request, Decision: decision, Took: time.Since(began)})
	if isHurried && out.IsDecisionDue && time.Now().Before(s.projectionDue) {
		return true
	}
	began = time.Now()
	outlooks := make([]model.Outlook, len(request.Vehicles))
	for i := range outlooks {
		outlooks[i] = used.Outlook(i)
	}
	c.step(core.Projected{Request: request, Outlooks: outlooks})
	s.projectionDue = time.Now().Add(max(time.Second, projectionRestFactor*time.Since(began)))
	return true
}

// runPolicy asks a scheduler, which it makes if it is given none. After an error it returns no scheduler.
func (s *solver) runPolicy(ctx context.Context, existing *scheduler.Scheduler, request *core.SolveRequest) (_ *scheduler.Scheduler, _ *scheduler.Decision, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the policy crashed: %v", cause)
		}
	}()
	if existing == nil {
		if existing, err = s.newScheduler(request.Config); err != nil {
			return nil, nil, err
		}
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), s.budget)
	defer cancel()
	return existing, existing.Decide(ctx, &request.Observation), nil
}

// Quote says what a request would lead to, without making it.
func (c *Controller) Quote(ctx context.Context, id int64, request model.Request) (core.Expectation, error) {
	c.mu.Lock()
	trial, err := c.core.Trial(c.Now(), id, request)
	c.mu.Unlock()
	if err != nil {
		return core.Expectation{}, err
	}
	// The trial reads the site's forecasts, which only one decision may use at a time.
	c.solver.deciding.Lock()
	defer c.solver.deciding.Unlock()
	if trial.Config.IsTrial = true; c.prepareForecast(ctx, trial.SolveRequest) {
		c.solver.scheduler = nil
	}
	used, decision, err := c.solver.runPolicy(ctx, nil, trial.SolveRequest)
	if err != nil {
		return core.Expectation{}, err
	}
	reason, outlook := decision.Settings[trial.Vehicle].Reason, used.Outlook(trial.Vehicle)
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.core.Quote(c.Now(), trial, reason, outlook), nil
}
