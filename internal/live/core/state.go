package core

import (
	"time"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/live/check"
	"github.com/evenwatt/evenwatt/internal/live/store"
	"github.com/evenwatt/evenwatt/internal/model"
)

// State is the site at one instant. It is shared between callers, who must not change it.
type State struct {
	Now time.Time
	// Site is the site in force. It holds the chargers' passwords.
	Site        *model.Site
	Currency    string
	PricePerKWh float64
	// IsPriceAssumed is set where the prices are a placeholder.
	IsPriceAssumed bool
	// ChargingKW is what vehicles draw, and BaseKW the building's load less solar power.
	ChargingKW, BaseKW float64
	// LimitKW is the most that the site may import now, from all causes. It may be model.Unlimited.
	LimitKW float64
	// MonthPeakKW is this calendar month's highest quarter-hour mean of import.
	MonthPeakKW float64
	// Limits are those from outside the site file that are in force or to come.
	Limits    model.Limits
	Meter     MeterState
	Meters    []MeterView
	Batteries []BatteryState
	Circuits  []CircuitState
	// Outlets are in the order of the site file.
	Outlets  []OutletState
	Warnings []Warning
	// Refused lists recent failed attempts to connect, newest first.
	Refused []RefusedCharger
	// Plan holds the coming slots, the first starting at the last decision.
	Plan     []Slot
	Counters Counters
	Fleet    FleetState
}

// TemporaryLimit returns the operator's limit on the whole site, or nil.
func (s *State) TemporaryLimit() *model.Limit {
	for i := range s.Limits {
		if limit := &s.Limits[i]; limit.Source == model.LimitOperator && limit.ID == "" {
			return limit
		}
	}
	return nil
}

// MeterState is the grid meter's health.
type MeterState struct {
	Configured, Stale bool
	// ReadAt is zero before the first reading.
	ReadAt time.Time
	KW     float64
}

// CircuitState is a circuit's load against its rating now. Export is negative.
type CircuitState struct {
	ID, Parent string
	model.Rating
	KW   float64
	Amps [3]float64
	// EntitledKW and EntitledAmps are the load if every charger drew the most that it may.
	EntitledKW   float64
	EntitledAmps [3]float64
}

// OutletState is one connector of a charger.
type OutletState struct {
	Charger   string
	Connector int
	Circuit   string
	Wiring    model.Wiring
	MaxKW     float64
	// Seen is set once the charger has ever connected.
	Seen, Online, HasPassword bool
	// Version is that of the present connection.
	Version                 ocpp.Version
	Vendor, Model, Firmware string
	// Status is empty until the charger has reported one.
	Status ocpp.State
	Fault  string
	// Strategy is how the charger is limited.
	Strategy model.Strategy
	// Check is how the charger's last check stands, or empty if it has had none.
	Check check.Outcome
	// SafeShareKW is what the outlet falls back to without the controller.
	SafeShareKW float64
	// Session is nil where no transaction runs.
	Session *SessionState
}

// SessionState is a session that is under way.
type SessionState struct {
	store.Session
	// KW is the draw, measured where the charger reports it. SettingKW is the limit in force, and
	// SettingAmps the same for each phase, 0 on DC.
	KW, SettingKW, SettingAmps float64
	// IsDefaultLimit is set where the setting is that of the charger's default profile.
	IsDefaultLimit bool
	// TargetKW is the limit that it is meant to have, on all its charger's phases.
	TargetKW   float64
	SoCPercent ocpp.Value
	// Starts counts how often the setting has gone from 0 to more.
	Starts int
	Reason model.Reason
	Expectation
	// Known is nil for a vehicle that the site does not know.
	Known  *model.Vehicle
	Driver DriverHints
}

// Expectation is a session's model.Outlook as people see it: for the whole session, and in the slots of State.Plan.
type Expectation struct {
	// Finish is when charging should end. It is zero where no energy was asked for, or none is planned.
	Finish time.Time
	// ExpectedKWh and ExpectedCost are for the whole session, what is delivered so far included.
	ExpectedKWh, ExpectedCost float64
	// ShortfallKWh is the part of the request that will be missing at departure.
	ShortfallKWh float64
	// ShortfallLimit is the limit behind a shortfall; nil where there is none, or the charger or vehicle is too slow.
	ShortfallLimit *grid.Limit
	// PlannedKW follows State.Plan, and may be shorter.
	PlannedKW []float64
}

// Slot is the site over a stretch of its past or its plan.
type Slot struct {
	Start, End         time.Time
	ChargingKW, BaseKW float64
	PricePerKWh        float64
	// LimitKW may be model.Unlimited.
	LimitKW float64
}

// RefusedCharger is a caller that was turned away. Its ID is a stranger's text.
type RefusedCharger struct {
	ocpp.Refusal
	Last time.Time
	// Attempts leaves out those that followed another within seconds.
	Attempts int
}

// Counters count from the start of the process.
type Counters struct {
	// Decisions counts runs of the policy, and Fallbacks those in which the simple policy took over.
	Decisions, Fallbacks int
	// DecisionSeconds is how long the last one took.
	DecisionSeconds float64
	// ProfilesSent counts all, and ProfilesFailed those that were refused or never confirmed.
	ProfilesSent, ProfilesFailed int
	SessionsStarted              int
	DeliveredKWh                 float64
}
