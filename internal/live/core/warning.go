package core

import "time"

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
