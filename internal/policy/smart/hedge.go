package smart

import (
	"math"

	"github.com/evenwatt/evenwatt/internal/admm"
	"github.com/evenwatt/evenwatt/internal/forecast"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/plan"
	"github.com/evenwatt/evenwatt/internal/policy"
)

const (
	// A vehicle with a forecast is planned for the need and the departure that are enough with these probabilities.
	needQuantile, departureQuantile = 0.9, 0.9
	// A missed kWh is first taken to cost stakeShare of the typical price, divided by the share that may be missed.
	stakeShare = 0.13
	// leastStatedShare of the energy may be missed by drivers who do not do as they said, at any service level.
	leastStatedShare = 0.005
	// mostStake bounds the cost of a missed kWh, in typical prices.
	mostStake = 200
)

// hedge is how a plan weighs a vehicle whose departure and need are not certain.
type hedge struct {
	// missedPerKWh is the cost of energy that comes after the vehicle has left.
	missedPerKWh float64
	// isSoft is set where nothing was promised, so that the plan may also leave energy out at that cost.
	isSoft bool
	// isEager is set for a vehicle that may wait for power, but not for money.
	isEager bool
	// askedKWh is the need that the driver stated, as it stands.
	askedKWh float64
}

// stakes returns what missed energy costs now. Each kind of driver's price follows what they have missed so far.
func (p *mpc) stakes(s *policy.Observation) forecast.Stakes {
	var stakes forecast.Stakes
	silentShare := s.Forecast.MissableShare(&p.config.Network.Site().Care, s.From)
	stakes.AllowedShare[forecast.Silent], stakes.AllowedShare[forecast.Stating] = silentShare, max(silentShare, leastStatedShare)
	for kind, caution := range s.Forecast.Caution(stakes.AllowedShare) {
		stakes.PerKWh[kind] = p.typicalPrice * min(caution*stakeShare/max(stakes.AllowedShare[kind], 1e-9), mostStake)
	}
	return stakes
}

// hedged returns the vehicle with the departure and the need to plan for.
func hedged(s *policy.Observation, told *policy.Vehicle, stakes *forecast.Stakes) (policy.Vehicle, hedge) {
	v, stay := *told, told.Stay
	if stay == nil {
		return v, hedge{askedKWh: told.NeedKWh}
	}
	kind, isStated := forecast.Silent, told.Departure.After(s.From) && !math.IsInf(told.NeedKWh, 1)
	if isStated {
		kind = forecast.Stating
	}
	h := hedge{missedPerKWh: stakes.PerKWh[kind], isSoft: true, askedKWh: told.NeedKWh}
	v.NeedKWh = stay.NeedKWh(needQuantile)
	switch {
	case stakes.AllowedShare[forecast.Silent] > 0:
	case isStated:
		v.NeedKWh, h.isSoft = max(v.NeedKWh, told.NeedKWh), false
		return v, h
	default:
		h.isEager = true
	}
	v.NeedKWh = max(v.NeedKWh, v.MaxKW*s.Hours())
	v.Departure = model.Later(stay.Departure(departureQuantile), s.To.Add(duration(v.NeedKWh/v.MaxKW)))
	return v, h
}

// update brings the trajectory's view of its vehicle up to date, and reports whether the plan still covers it.
func (c *trajectory) update(s *policy.Observation, told *policy.Vehicle) bool {
	c.now, c.askedKWh = *told, told.NeedKWh
	if told.Stay == nil {
		return true
	}
	c.now.Departure, c.now.NeedKWh = c.vehicle.Departure, c.vehicle.NeedKWh-(told.DeliveredKWh-c.told.DeliveredKWh)
	return c.now.NeedKWh >= min(told.MaxKW*s.Hours(), told.NeedKWh)
}

// laxityHours is how long the vehicle can wait.
func (c *trajectory) laxityHours(s *policy.Observation) float64 {
	switch {
	case c.now.Stay == nil:
		return s.LaxityHours(&c.now)
	case c.isSoft:
		return c.now.Stay.LaxityHours()
	}
	return min(c.now.Stay.LaxityHours(), s.LaxityHours(&c.now))
}

// weigh adds to a part of the trajectory the cost of being too late: in each slot, the chance that the vehicle has
// gone by then, times what a missed kWh costs beyond the price that is saved.
func (c *trajectory) weigh(frame *plan.Frame, part *admm.Vehicle, isRest bool) {
	if c.vehicle.Stay == nil {
		return
	}
	g := &frame.Grid
	part.Cost = c.vehicle.Stay.GoneShares(g.Hours[:part.First+part.Slots], c.vehicle.NeedKWh)[part.First:]
	for j := range part.Cost {
		part.Cost[j] *= max(c.missedPerKWh-g.Price[int(part.First)+j], 0)
	}
	if c.isEager {
		part.PriceWeight = 0
	} else if c.isSoft && isRest {
		part.Priority *= c.missedPerKWh / g.ShortfallPrice
	}
}
