package model

import (
	"fmt"
	"time"
)

// Reason says why a vehicle has its current.
type Reason struct {
	Code ReasonCode
	// Until is when a waiting vehicle is planned to start, or zero.
	Until time.Time
	// Limit is what allows no higher setting. It goes with the codes of limits and of taking turns.
	Limit Bottleneck
}

// ReasonCode is a Reason's kind. The values are part of the API.
type ReasonCode string

// The reasons that a scheduler gives.
const (
	// ReasonFullPower is as fast as the charger and the vehicle allow.
	ReasonFullPower ReasonCode = "full_power"
	// ReasonWaitingForPrice holds a vehicle until power is cheaper.
	ReasonWaitingForPrice ReasonCode = "waiting_for_price"
	// ReasonSpreading is charging gently, or later, because there is time.
	ReasonSpreading ReasonCode = "spreading"
	// ReasonAvoidingPeak keeps the demand charge down.
	ReasonAvoidingPeak ReasonCode = "avoiding_peak"
	// ReasonUsuallyStays is waiting because such visits usually last long enough.
	ReasonUsuallyStays ReasonCode = "usually_stays"
	// ReasonHeldByLimit is a circuit's rating, or a shared feeder's.
	ReasonHeldByLimit ReasonCode = "held_by_limit"
	// ReasonHeldByTemporaryLimit is any other Limit.
	ReasonHeldByTemporaryLimit ReasonCode = "held_by_temporary_limit"
	// ReasonTakingTurns is waiting because a limit leaves too little for every vehicle's minimum.
	ReasonTakingTurns ReasonCode = "taking_turns"
	// ReasonVehicleDrawsLess is a vehicle that takes less than it was offered, or nothing.
	ReasonVehicleDrawsLess ReasonCode = "vehicle_draws_less"
	// ReasonDone is a vehicle that has the energy asked for.
	ReasonDone ReasonCode = "done"
	// ReasonPaused is a pause that the driver or the operator asked for.
	ReasonPaused ReasonCode = "paused"
)

// The reasons that only live control knows.
const (
	// ReasonStarting lasts until the charger has confirmed the session's first profile.
	ReasonStarting ReasonCode = "starting"
	// ReasonNotAuthorized is a transaction whose tag the site does not list.
	ReasonNotAuthorized ReasonCode = "not_authorized"
	// ReasonHeldByBackend is a charging profile of the charger's billing back end.
	ReasonHeldByBackend ReasonCode = "held_by_backend"
	// ReasonOffline is a charger that is not connected.
	ReasonOffline ReasonCode = "offline"
	// ReasonSafeShare is a charger that can only be given a limit which is safe for ever.
	ReasonSafeShare ReasonCode = "safe_share"
	// ReasonBeingChecked is a limit that an installer's check of the charger has set.
	ReasonBeingChecked ReasonCode = "being_checked"
	// ReasonUncontrolled is a charger that refuses or ignores its limits.
	ReasonUncontrolled ReasonCode = "uncontrolled"
)

// Bottleneck names a place where power is bounded: the site's total, a circuit, or one line of a circuit.
type Bottleneck struct {
	// Circuit is empty for the site's total.
	Circuit string
	// Line is 1 to 3 for a bound on current, and 0 for one on power.
	Line int
}

// String names the place for people, as in "panel-b, line 2".
func (b Bottleneck) String() string {
	switch {
	case b.Circuit == "":
		return "the site limit"
	case b.Line == 0:
		return b.Circuit
	}
	return fmt.Sprintf("%s, line %d", b.Circuit, b.Line)
}
