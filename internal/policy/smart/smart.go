// Package smart is model predictive control: it plans all vehicles together over a horizon, follows the start of
// that plan, and plans again when something changes.
package smart

import (
	"context"
	"time"

	"github.com/evenwatt/evenwatt/internal/forecast"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
)

const (
	// A plan is followed for at most planLife, since its slots are coarser further out.
	planLife = 30 * time.Minute
	// A new plan is made when a vehicle falls behindKWh further behind than rounding explains, or gets aheadHours of
	// full power ahead, or when vehicles that have gone leave goneShare of the plan unused.
	behindKWh  = 0.05
	aheadHours = 0.5
	goneShare  = 0.02
	// Rounding explains ever less of a lag in a stay's last settleHours.
	settleHours = 3
	// samePriceShare of the typical price is a difference too small to wait for.
	samePriceShare = 0.005
	toleranceKW    = 1e-6
	day            = 24 * time.Hour
)

// mpc plans all vehicles together, leaving room for those it expects, and follows that plan until something changes.
type mpc struct {
	config policy.Config
	plan   *horizonPlan
	// trajectories has the plan of each vehicle of the last observation, which began at now.
	trajectories []*trajectory
	now          time.Time

	arrivals    arrivals
	shortage    shortage
	peakTargets peakTargets
	// tariffAhead is the tariff with a forecast of the prices that are not yet published.
	tariff, tariffAhead *model.Tariff
	// typicalPrice is the tariff's, which takes a pass over all its prices to find.
	typicalPrice float64

	bounds     []float64
	levellings []levelling
}

// New returns the policy.
func New(config policy.Config) policy.Policy {
	return &mpc{config: config, bounds: make([]float64, len(config.Network.Rows()))}
}

func (p *mpc) Allocate(ctx context.Context, s *policy.Observation, allocation *policy.Allocation) error {
	if len(s.Vehicles) == 0 {
		return nil
	}
	if err := p.keepPlan(ctx, s); err != nil {
		p.plan = nil
		return err
	}
	slot, totalKW, leastKW, isHedged := p.plan.Frame.Slot(s.From), 0.0, 0.0, false
	for i := range s.Vehicles {
		c := p.trajectories[i]
		allocation.Targets[i] = p.follow(s, c, slot)
		totalKW, leastKW = totalKW+allocation.Targets[i].KW, max(leastKW, c.now.Outlet.MinKW)
		isHedged = isHedged || c.now.Stay != nil
	}
	if p.plan.tight || isHedged && p.plan.atPeak[slot] {
		p.level(s, allocation.Targets)
	}
	// No peak can be kept below what one charger needs to run at all.
	allocation.SoftCapKW = max(p.plan.underPeakKW(s), totalKW, leastKW)
	// A solar surplus is lost if the total falls below it, and bought dearly if the total rises above it.
	allocation.FollowTotal = p.plan.Frame.BaseKW[slot] < 0
	if s.Station != nil {
		p.freeChargers(s, allocation)
	}
	return nil
}

// keepPlan finds each vehicle's trajectory in the plan, and makes a new plan if that one no longer fits.
func (p *mpc) keepPlan(ctx context.Context, s *policy.Observation) error {
	repriced := s.Tariff != p.tariff
	if repriced {
		p.tariff, p.typicalPrice, p.config.Wear = s.Tariff, s.Tariff.TypicalPrice(), p.config.WearUnder(s.Tariff)
		p.tariffAhead = forecast.ExtendPrices(s.Tariff, policy.Horizon)
	}
	p.now, p.trajectories = s.From, zeroed(p.trajectories, len(s.Vehicles)+len(s.Expected))
	if p.plan != nil && !repriced && p.onCourse(s) && p.sameConditions(s) {
		return nil
	}
	return p.replan(ctx, s)
}

// vehicle returns the observation's vehicles, present and then expected, by one index.
func vehicle(s *policy.Observation, i int) *policy.Vehicle {
	if i < len(s.Vehicles) {
		return &s.Vehicles[i]
	}
	return &s.Expected[i-len(s.Vehicles)]
}

// fixedKW is the load that the policy cannot move.
func fixedKW(s *policy.Observation) float64 {
	kw := s.BaseKW
	for i := range s.Reserved {
		kw += s.Reserved[i].KW
	}
	return kw
}

// zeroed returns n zero values, in the old slice's memory where they fit.
func zeroed[T any](old []T, n int) []T { return append(old[:0], make([]T, n)...) }
