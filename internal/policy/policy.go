// Package policy decides who charges how fast. A Policy wishes power for each vehicle; a Scheduler wraps one with
// everything that policies share: drivers' overrides, learning from meters, a safe fallback and dispatch. The
// simulator and the live controller both call a Scheduler.
package policy

import (
	"context"
	"time"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
)

// Config is what stays the same from one decision to the next.
type Config struct {
	Network *grid.Network
	// Slot is the usual time between decisions.
	Slot time.Duration
	// Wear is σ: a vehicle at q kW wears for σ/2·q² an hour.
	Wear float64
}

// Vehicle is what is known of a vehicle that is plugged in.
type Vehicle struct {
	// ID is unique among the vehicles present, and stays the same for the whole session.
	ID      string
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
	// Boost asks for full power now, ahead of the others. Paused asks for none.
	Boost, Paused bool
	// SetKW is the setting in force.
	SetKW float64
	// DrawnKW is what the vehicle draws under SetKW. It counts only if Measured is set, which it should be once the
	// vehicle has had time to follow that setting.
	DrawnKW  float64
	Measured bool
}

// Situation is everything that a decision may rest on.
type Situation struct {
	// Conditions hold from the instant of the decision, From, until the next regular one, To.
	grid.Conditions
	// CapUntil is when Conditions.CapKW ends; zero if that is not known.
	CapUntil time.Time
	// Tariff must not be changed in place: new prices come as a new value.
	Tariff *model.Tariff
	// PeaksKW is this month's peak so far for each of the tariff's demand charges; missing ones are 0.
	PeaksKW []float64
	// WindowKWh is the site's net import since the current model.DemandWindow began.
	WindowKWh float64
	Vehicles  []Vehicle
	// Station is set where vehicles queue for a limited number of chargers.
	Station *Station

	// The last entries of Reserved are vehicles that the Scheduler serves itself; commitments has when each ends.
	commitments []time.Time
	history     *history
}

// Station is the state of a site where a vehicle hands its charger on once it is full.
type Station struct {
	FreeChargers, Waiting int
}

// Hours is the length of the decision.
func (s *Situation) Hours() float64 { return s.To.Sub(s.From).Hours() }

// UsableKW is the most that a vehicle can take during the decision without being overfilled.
func (s *Situation) UsableKW(v *Vehicle) float64 {
	until := s.To
	if v.Departure.After(s.From) {
		until = model.Earlier(until, v.Departure)
	}
	return min(v.MaxKW, v.NeedKWh/until.Sub(s.From).Hours())
}

// Wish is what a policy wants for one vehicle.
type Wish struct {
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
	Reason Reason
}

// Wishes is a policy's answer.
type Wishes struct {
	// Each has one entry for each of the situation's vehicles.
	Each []Wish
	// SoftCapKW is a total for these vehicles that rounding and left-overs should not exceed.
	SoftCapKW float64
}

// Policy says who should get what now.
type Policy interface {
	// Wish fills in wishes, which come zeroed and with no soft cap. It sees only vehicles that want energy, with
	// MaxKW finite, above 0 and within the outlet's, and Priority above 0. Unless the policy is one that needs
	// neither, each has a finite need and a departure in the future.
	Wish(ctx context.Context, situation *Situation, wishes *Wishes) error
}

// ReasonKind says what decides a vehicle's current. The values are stable, for use in APIs.
type ReasonKind string

// The kinds of reason.
const (
	FullPower    ReasonKind = "full_power"    // as fast as the charger and the vehicle allow
	Boosted      ReasonKind = "boost"         // at full power, because the driver asked
	OnPlan       ReasonKind = "on_plan"       // gently, since that is enough to finish in time
	CheaperLater ReasonKind = "cheaper_later" // waiting for the lower price at Reason.Until
	HeldByLimit  ReasonKind = "limit"         // held back by Reason.Limit
	TakingTurns  ReasonKind = "taking_turns"  // off while others have their turn at Reason.Limit
	UnderPeak    ReasonKind = "peak"          // held back to keep the demand charge down
	DrawsLess    ReasonKind = "vehicle"       // the vehicle takes less than it could have
	Paused       ReasonKind = "paused"        // the driver or the operator asked for a pause
	Full         ReasonKind = "full"          // it has the energy asked for
)

// Reason explains a setting.
type Reason struct {
	Kind ReasonKind
	// Until is when a waiting vehicle is planned to start, or zero.
	Until time.Time
	// Limit is set where Setting.Limited is, which includes HeldByLimit.
	Limit grid.Limit
}
