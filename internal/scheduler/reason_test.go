package scheduler_test

import (
	"context"
	"testing"

	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
	"github.com/evenwatt/evenwatt/internal/scheduler"
)

// targetList is a policy that always allocates the same.
type targetList []policy.Target

func (list targetList) Allocate(_ context.Context, _ *policy.Observation, allocation *policy.Allocation) error {
	copy(allocation.Targets, list)
	return nil
}

func TestAFullLineIsBlamedOnlyByThoseItHoldsBack(t *testing.T) {
	g := newGarage(t, 18, 5)
	sixAmpsKW, fullKW := g.Vehicles[0].Outlet.MinKW, g.Vehicles[0].Outlet.MaxKW
	cheaper := model.Reason{Code: model.ReasonWaitingForPrice, Until: evening.Add(4 * g.config.Slot)}
	g.scheduler = scheduler.For(targetList{
		{KW: 2 * sixAmpsKW},
		{KW: sixAmpsKW, UpToKW: fullKW},
		{UpToKW: fullKW, Reason: cheaper},
		{UpToKW: fullKW, Rank: 1},
		{},
	}, g.config)
	g.expect(0, 12, model.ReasonSpreading)
	g.expect(1, 6, model.ReasonHeldByLimit)
	g.expect(2, 0, model.ReasonWaitingForPrice)
	g.expect(3, 0, model.ReasonHeldByLimit)
	g.expect(4, 0, model.ReasonSpreading)
}
