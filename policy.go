package evenwatt

import (
	"context"
	"time"

	"github.com/evenwatt/evenwatt/internal/policy/custom"
)

// Policy decides who charges how fast in [Simulate]. Get one from [NewPolicy] or [BuiltinPolicy].
type Policy struct {
	name   string
	decide func(context.Context, *Observation) ([]float64, error)
}

// BuiltinPolicy returns one of the policies of the evenwatt command, such as "smart", "llf" or "hindsight".
// [Simulate] refuses a name that it does not know.
func BuiltinPolicy(name string) Policy { return Policy{name: name} }

// NewPolicy returns a policy that calls decide at every slot's edge, arrival and departure, while any vehicle takes
// energy. It answers with the kW for each of the observation's vehicles. An error ends the simulation.
//
// Dispatch cuts each power to what the vehicle can take, rounds it to what the charger accepts, and evens out the
// rounding over later decisions. Where the powers together exceed a limit, the vehicles that arrived last are cut.
//
// One simulation calls decide for one decision after another, never for two at once.
func NewPolicy(decide func(ctx context.Context, now *Observation) (kw []float64, err error)) Policy {
	if decide == nil {
		return Policy{}
	}
	return Policy{"own", decide}
}

// Observation is what a site knows when it decides. A policy may keep it or change it.
type Observation struct {
	// The decision holds from Time to Until, or to an arrival or departure before that.
	Time, Until time.Time
	// BaseKW is the building's load less solar power.
	BaseKW float64
	// Vehicles are those that are plugged in and not full, in order of arrival.
	Vehicles []Vehicle
	// Limits are those that any of the vehicles loads.
	Limits []Limit
	// Prices cover the next 24 hours. A market price that is not yet published is a forecast.
	Prices []Price
	// DemandCharges are those that count at present.
	DemandCharges []DemandCharge
}

// Vehicle is what a policy knows of a session.
type Vehicle struct {
	// Session is its index among those given to [Simulate].
	Session            int
	Arrival, Departure time.Time
	// NeedKWh is the energy still wanted.
	NeedKWh, DeliveredKWh float64
	// Its charger gives nothing, or from MinKW to MaxKW.
	MinKW, MaxKW float64
	// Priority is 1 unless the session has another.
	Priority float64
}

// Limit is a linear constraint: the sum of PerKW[k]·kw[Vehicles[k]] must not exceed Room.
type Limit struct {
	// Name is for people. A line that feeds chargers wired between lines has several limits of one name.
	Name string
	// Room is what the building leaves: in amps on a line, and else in kW.
	Room float64
	// Vehicles indexes the observation's vehicles, and PerKW has the load that one kW to each of them brings.
	Vehicles []int
	PerKW    []float64
}

// Price is the cost of energy up to Until, from where the price before it ends or else from now.
type Price struct {
	Until  time.Time
	PerKWh float64
}

// DemandCharge costs PerKW for each kW by which a quarter-hour's mean import exceeds PeakKW, the month's peak so far.
type DemandCharge struct{ PerKW, PeakKW float64 }

func (p Policy) start() (custom.Rule, func(), error) {
	return func(ctx context.Context, o *custom.Observation) ([]float64, error) {
		return p.decide(ctx, newObservation(o))
	}, func() {}, nil
}

func newObservation(o *custom.Observation) *Observation {
	now := &Observation{Time: o.Time, Until: o.Until, BaseKW: o.BaseKW}
	for _, v := range o.Vehicles {
		now.Vehicles = append(now.Vehicles, Vehicle{v.Session, v.Arrival, v.Departure, v.NeedKWh, v.DeliveredKWh, v.MinKW, v.MaxKW, v.Priority})
	}
	for _, limit := range o.Limits {
		now.Limits = append(now.Limits, Limit(limit))
	}
	for _, price := range o.Prices {
		now.Prices = append(now.Prices, Price(price))
	}
	for _, charge := range o.DemandCharges {
		now.DemandCharges = append(now.DemandCharges, DemandCharge(charge))
	}
	return now
}
