package policy_test

import (
	"context"
	"testing"

	"github.com/evenwatt/evenwatt/internal/policy"
)

// wishList is a policy that always wishes the same.
type wishList []policy.Wish

func (list wishList) Wish(_ context.Context, _ *policy.Situation, wishes *policy.Wishes) error {
	copy(wishes.Each, list)
	return nil
}

func TestAFullLineIsBlamedOnlyByThoseItHoldsBack(t *testing.T) {
	g := newGarage(t, 18, 5)
	sixAmpsKW, fullKW := g.Vehicles[0].Outlet.MinKW, g.Vehicles[0].Outlet.MaxKW
	cheaper := policy.Reason{Kind: policy.CheaperLater, Until: evening.Add(4 * g.config.Slot)}
	g.scheduler = policy.NewScheduler(wishList{
		{KW: 2 * sixAmpsKW},
		{KW: sixAmpsKW, UpToKW: fullKW},
		{UpToKW: fullKW, Reason: cheaper},
		{UpToKW: fullKW, Rank: 1},
		{},
	}, g.config)
	g.expect(0, 12, policy.OnPlan)
	g.expect(1, 6, policy.HeldByLimit)
	g.expect(2, 0, policy.CheaperLater)
	g.expect(3, 0, policy.HeldByLimit)
	g.expect(4, 0, policy.OnPlan)
}
