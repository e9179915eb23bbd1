package control

import (
	"time"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/link/ocpp"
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
	// ChargingKW is what vehicles draw, and BaseKW the building's load less solar power.
	ChargingKW, BaseKW float64
	// LimitKW is the most that the site may import now, from all causes. It may be model.Unlimited.
	LimitKW float64
	// MonthPeakKW is this calendar month's highest quarter-hour mean of import.
	MonthPeakKW float64
	// TemporaryLimit is the one in force or to come, or nil.
	TemporaryLimit *TemporaryLimit
	Meter          MeterState
	Circuits       []CircuitState
	// Outlets are in the order of the site file.
	Outlets  []OutletState
	Warnings []Warning
	// Refused lists recent failed attempts to connect, newest first.
	Refused []RefusedCharger
	// Plan holds the coming slots, the first starting at the last decision.
	Plan     []Slot
	Counters Counters
}

// TemporaryLimit bounds the site's total import for a time.
type TemporaryLimit struct {
	KW    float64   `json:"kw"`
	From  time.Time `json:"from"`
	Until time.Time `json:"until"`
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
	// SafeShareKW is what the outlet falls back to without the controller.
	SafeShareKW float64
	// Session is nil where no transaction runs.
	Session *SessionState
}

// SessionState is a session that is under way.
type SessionState struct {
	store.Session
	// KW is the draw, measured where the charger reports it. SettingKW is the limit that it has confirmed, and
	// SettingAmps the same for each phase, 0 on DC.
	KW, SettingKW, SettingAmps float64
	SoCPercent                 ocpp.Value
	// Starts counts how often the setting has gone from 0 to more.
	Starts int
	Reason model.Reason
	Outlook
}

// Outlook is what the plan holds for a session.
type Outlook struct {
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

// Warning is something that the operator should look at. It lasts as long as its cause.
type Warning struct {
	Code WarningCode
	// Subject names the charger or circuit, if there is one.
	Subject string
	Since   time.Time
	// Text is in English.
	Text string
}

// WarningCode is a Warning's kind.
type WarningCode string

// The warnings.
const (
	ChargerOffline WarningCode = "charger_offline"
	// ChargersUnseen has no subject: it counts the chargers that have never connected.
	ChargersUnseen WarningCode = "chargers_unseen"
	// ChargersOpen has no subject: it counts the chargers that need no password.
	ChargersOpen           WarningCode = "chargers_open"
	ChargerFaulted         WarningCode = "charger_faulted"
	ChargerRefusesProfiles WarningCode = "charger_refuses_profiles"
	ChargerIgnoresLimit    WarningCode = "charger_ignores_limit"
	ChargerClockWrong      WarningCode = "charger_clock_wrong"
	// ChargerHasMoreOutlets is a charger that reports connectors which the site file does not give it.
	ChargerHasMoreOutlets WarningCode = "charger_has_more_outlets"
	ResumeFailed          WarningCode = "resume_failed"
	Shortfall             WarningCode = "shortfall"
	// Overcommitted is a limit that what cannot be lowered exceeds.
	Overcommitted WarningCode = "overcommitted"
	MeterStale    WarningCode = "meter_stale"
	PricesStale   WarningCode = "prices_stale"
	PolicyFailed  WarningCode = "policy_failed"
	StoreFailed   WarningCode = "store_failed"
	ReloadFailed  WarningCode = "reload_failed"
	// FeederLost is a site that keeps to its fixed share for want of a lease.
	FeederLost WarningCode = "feeder_lost"
)
