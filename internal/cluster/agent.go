package cluster

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/evenwatt/evenwatt/internal/cluster/cohort"
	"github.com/evenwatt/evenwatt/internal/model"
)

// Agent holds some vehicles, and shows nobody their stays, needs or plans.
type Agent struct {
	cohort.Identity
	// Sessions is called once for each horizon.
	Sessions func() ([]model.Session, error)
	// Deliver is given each plan once it is agreed. The coordinator hears whether it failed.
	Deliver func(*Part) error
	// Wait is how long to wait for a coordinator.
	Wait time.Duration
	Log  *slog.Logger
}

// Run takes part in one plan.
func (a *Agent) Run(ctx context.Context, link *cohort.Link) error {
	member, err := cohort.NewMember(link, purpose, a.Identity)
	if err != nil {
		return err
	}
	return member.Serve(ctx, &holder{Agent: a}, a.Wait)
}

// KeepRunning takes part in every plan until ctx ends. A plan that fails is logged.
func (a *Agent) KeepRunning(ctx context.Context, link *cohort.Link) error {
	member, err := cohort.NewMember(link, purpose, a.Identity)
	if err != nil {
		return err
	}
	h := &holder{Agent: a}
	for {
		h.released = false
		switch err := member.Serve(ctx, h, cohort.Forever); {
		case ctx.Err() != nil:
			return nil //nolint:nilerr // Being stopped is how it ends.
		case errors.Is(err, cohort.ErrLink):
			return err
		case err != nil:
			a.Log.Error("no plan", "error", err)
		}
	}
}
