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
	// MeterSuspect is a meter in which a meter.Check has found a fault.
	MeterSuspect WarningCode = "meter_suspect"
	// BatteryAway cannot be read or written, and BatteryNotFollowing has not done as it was told.
	BatteryAway         WarningCode = "battery_away"
	BatteryNotFollowing WarningCode = "battery_not_following"
	// ContactSilent is a §14a contact that cannot be read.
	ContactSilent WarningCode = "contact_silent"
	BrokerAway    WarningCode = "broker_away"
	PricesStale   WarningCode = "prices_stale"
	PolicyFailed  WarningCode = "policy_failed"
	StoreFailed   WarningCode = "store_failed"
	ReloadFailed  WarningCode = "reload_failed"
	// SupplyDoubt is a site file that looks like a split-phase or single-phase supply, and does not say so.
	SupplyDoubt WarningCode = "supply_doubt"
	// Overloaded is a limit that is measured to be exceeded.
	Overloaded WarningCode = "overloaded"
	// ChargerWithholdsCurrent is a charger that gives no current under a limit above 0, and VehicleNotCharging a
	// vehicle that takes none.
	ChargerWithholdsCurrent WarningCode = "charger_withholds_current"
	VehicleNotCharging      WarningCode = "vehicle_not_charging"
	// ChargerWithoutTransaction is a charger in use with no transaction that could be given a limit.
	ChargerWithoutTransaction WarningCode = "charger_without_transaction"
	// ChargerKeepsOldProfiles is a charger that has not cleared an earlier back end's profiles.
	ChargerKeepsOldProfiles WarningCode = "charger_keeps_old_profiles"
	// ChargerForgetsLimits is a charger that drew more than its limits while it was offline.
	ChargerForgetsLimits WarningCode = "charger_forgets_limits"
	// ChargerStrategyChanged and ChargerMeterWrong last for a day after their cause.
	ChargerStrategyChanged WarningCode = "charger_strategy_changed"
	ChargerMeterWrong      WarningCode = "charger_meter_wrong"
	// ChargerOutOfWrites is a charger that has nearly reached its cap on profiles a day.
	ChargerOutOfWrites WarningCode = "charger_out_of_writes"
	// FeederLost is a site that keeps to its fixed share for want of a lease.
	FeederLost WarningCode = "feeder_lost"
)

// WarningCodes lists every code that the core may raise.
func WarningCodes() []WarningCode {
	return []WarningCode{
		ChargerOffline, ChargersUnseen, ChargersOpen, ChargerFaulted, ChargerRefusesProfiles, ChargerIgnoresLimit,
		ChargerClockWrong, ChargerHasMoreOutlets, ResumeFailed, Shortfall, Overcommitted, MeterStale, MeterSuspect, BatteryAway,
		BatteryNotFollowing, ContactSilent, BrokerAway, PricesStale, PolicyFailed, StoreFailed, ReloadFailed, SupplyDoubt,
		Overloaded, ChargerWithholdsCurrent, VehicleNotCharging, ChargerWithoutTransaction, ChargerKeepsOldProfiles,
		ChargerForgetsLimits, ChargerStrategyChanged, ChargerMeterWrong, ChargerOutOfWrites, FeederLost, BackendAway,
		BackendUndelivered, BackendClockWrong, VehicleMissing, VehicleNotReady,
	}
}
