// Package policy is the contract between a scheduler and the rules that decide who charges how fast: a Policy
// turns an Observation into an Allocation. The packages below this one implement it.
package policy

import (
	"context"
	"time"

	"github.com/evenwatt/evenwatt/internal/forecast"
	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
)

// FullKWh is the need at or below which a vehicle counts as full.
const FullKWh = 1e-6

// Config is what stays the same from one decision to the next.
type Config struct {
	Network *grid.Network
	// Slot is the usual time between decisions.
	Slot time.Duration
	// Wear is σ: a vehicle at q kW wears for σ/2·q² an hour.
	Wear float64
	// DefaultWear replaces Wear by the default of each observation's tariff.
	DefaultWear bool
	// Forecast is what the site has learnt, or nil to start from nothing. Whoever passes it also feeds it the
	// building's load and the ends of sessions, between decisions.
	Forecast *forecast.Site
	// IsTrial is set where the observations are made up, so that nothing may be learnt from them.
	IsTrial bool
}

// WearUnder is σ under a tariff.
func (c *Config) WearUnder(tariff *model.Tariff) float64 {
	if c.DefaultWear {
		return tariff.DefaultWear()
	}
	return c.Wear
}

// Vehicle is what is known of a vehicle that is plugged in.
type Vehicle struct {
	// ID is unique among the vehicles present, and stays the same for the whole session.
	ID string
	// Driver is a lasting id of the vehicle or its driver, or empty.
	Driver  string
	Outlet  grid.Outlet
	Arrival time.Time
	// Departure is what the driver said, or zero where they said nothing.
	Departure time.Time
	// NeedKWh is the energy still wanted, or model.Unlimited where that is not known.
	NeedKWh float64
	// DeliveredKWh is what the charger has metered in this session.
	DeliveredKWh float64
	// MaxKW is the most that the vehicle draws, or model.Unlimited where that is not known.
	MaxKW float64
	// Priority weighs this vehicle's shortfall against the others'; 0 means the usual, 1.
	Priority float64
	// Margin is how long before its departure the vehicle should be full, if that is more than the site asks.
	Margin time.Duration
	// Timetabled is set where a timetable stands behind the departure and the need. They are then relied on, and the
	// vehicle is no sign of other arrivals.
	Timetabled bool
	// Stay is the forecast of the departure and the need, for a policy that hedges. It is nil where the statement is
	// relied on. The scheduler sets it.
	Stay *forecast.Stay
	// Boost asks for full power now, ahead of the others. Paused asks for none.
	Boost, Paused bool
	// SetKW is the setting in force.
	SetKW float64
	// DrawnKW is what the vehicle draws under SetKW. It counts only if Measured is set, which it should be once the
	// vehicle has had time to follow that setting.
	DrawnKW  float64
	Measured bool
}

// Observation is everything that a decision may rest on.
type Observation struct {
	// Conditions hold from the instant of the decision, From, until the next regular one, To.
	grid.Conditions
	// Tariff must not be changed in place: new prices come as a new value.
	Tariff *model.Tariff
	// PeaksKW is this month's peak so far for each of the tariff's demand charges; missing ones are 0.
	PeaksKW []float64
	// WindowKWh is the site's net import since the current model.DemandWindow began.
	WindowKWh float64
	Vehicles  []Vehicle
	// Expected lists the vehicles that a timetable says will arrive, each with a departure and a need. A policy that
	// plans ahead leaves room for them.
	Expected []Vehicle
	// Station is set where vehicles queue for a limited number of chargers.
	Station *Station
	// SolarKW is the solar power that BaseKW includes, where that is measured apart.
	SolarKW float64
	// Forecast is what the site has learnt so far. The scheduler sets it.
	Forecast *forecast.Site
	// BaseKnown is set where the site's own series of building load and solar power say what is to come. Otherwise
	// those are forecast.
	BaseKnown bool
}

// Station is the state of a site where a vehicle hands its charger on once it is full.
type Station struct {
	FreeChargers, Waiting int
}

// Hours is the length of the decision.
func (o *Observation) Hours() float64 { return o.To.Sub(o.From).Hours() }

// UsableKW is the most that a vehicle can take during the decision without being overfilled.
func (o *Observation) UsableKW(v *Vehicle) float64 {
	until := o.To
	if v.Departure.After(o.From) {
		until = model.Earlier(until, v.Departure)
	}
	return min(v.MaxKW, v.NeedKWh/until.Sub(o.From).Hours())
}

// HoursLeft is the time until a vehicle's departure.
func (o *Observation) HoursLeft(v *Vehicle) float64 { return v.Departure.Sub(o.From).Hours() }

// LaxityHours is how long a vehicle could wait and still finish at full power.
func (o *Observation) LaxityHours(v *Vehicle) float64 { return o.HoursLeft(v) - v.NeedKWh/v.MaxKW }

// Target is what a policy wants for one vehicle.
type Target struct {
	// KW is the vehicle's share, as power while it is plugged in. The shares should fit the limits together;
	// dispatch rounds them to what chargers accept and repays the difference later.
	KW float64
	// UpToKW is how far capacity that the shares leave over may raise the vehicle.
	UpToKW float64
	// Rank orders the claims on left-over capacity, lowest first.
	Rank float64
	// Urgent is set where the vehicle cannot make up later for a turn that it misses now.
	Urgent bool
	// MayRunAhead lets a vehicle whose share is below its charger's minimum keep running instead of taking turns.
	MayRunAhead bool
	// Reason says why the policy wants less than full power, if it does.
	Reason model.Reason
}

// Allocation is a policy's answer.
type Allocation struct {
	// Targets has one entry for each of the observation's vehicles.
	Targets []Target
	// SoftCapKW is a total for these vehicles that rounding and left-overs should not exceed.
	SoftCapKW float64
	// FollowTotal is set where the sum of the targets matters more than each. Vehicles whose target is below their
	// charger's minimum then take turns so that together they follow it.
	FollowTotal bool
}

// Policy says who should get what now.
type Policy interface {
	// Allocate fills in the allocation, which comes zeroed and with no soft cap. It sees only vehicles that want energy, with
	// MaxKW finite, above 0 and within the outlet's, and Priority above 0. Unless the policy is one that needs
	// neither, each has a finite need and a departure in the future.
	Allocate(ctx context.Context, observation *Observation, allocation *Allocation) error
}

// Planner is a Policy that plans ahead.
type Planner interface {
	// Trajectory returns the power planned from the last decision on for the vehicle at that index of its observation.
	Trajectory(vehicle int) model.Series
}
