package check

// Finding is something that the installer should know, mostly with what to do about it.
type Finding string

// What was learnt of the charger.
const (
	KeepsLimits         Finding = "keeps_limits"
	ForgetsLimits       Finding = "forgets_limits"
	Disobeys            Finding = "disobeys"
	CannotPause         Finding = "cannot_pause"
	NoStrategy          Finding = "no_strategy"
	PinnedStrategyFails Finding = "pinned_strategy_fails"
	OnlySafeShare       Finding = "only_safe_share"
	CompositeDisagrees  Finding = "composite_disagrees"
	NoMeter             Finding = "no_meter"
	ClockWrong          Finding = "clock_wrong"
	FailsOpenNotNeeded  Finding = "fails_open_not_needed"
)

// Why a check, or a part of it, could not be finished.
const (
	NoRoom              Finding = "no_room"
	NoRoomForFullPower  Finding = "no_room_for_full_power"
	VehicleTakesNothing Finding = "vehicle_takes_nothing"
	VehicleTakesLittle  Finding = "vehicle_takes_little"
	VehicleSleeps       Finding = "vehicle_sleeps"
	SessionEnded        Finding = "session_ended"
	SessionHeld         Finding = "session_held"
	LinkLost            Finding = "link_lost"
	NoReboot            Finding = "no_reboot"
	PowerCycleSkipped   Finding = "power_cycle_skipped"
	OutOfWrites         Finding = "out_of_writes"
	SiteChanged         Finding = "site_changed"
	TimedOut            Finding = "timed_out"
	Cancelled           Finding = "cancelled"
	Restarted           Finding = "restarted"
)

var findingTexts = map[Finding]string{
	KeepsLimits:         "The charger kept to its limit without a network, also after a power cycle.",
	ForgetsLimits:       "Without a network the charger went above its limit, so it is now counted at full power. Keep that with fails_open. Or set the maximum current in the charger itself to its safe share, and lower max_amps or max_kw to match, so that it reserves less.",
	Disobeys:            "The charger went above its limit under the strategy that it is left with, so it is counted at full power until a strategy passes a check.",
	CannotPause:         "The session ended at a limit of 0, with the vehicle still plugged in. Unless someone ended it, set cannot_pause and check again.",
	NoStrategy:          "The charger passed under no strategy. Try another vehicle or newer firmware. If that does not help, leave it unmanaged: set the maximum current in the charger itself, and max_amps or max_kw to match.",
	PinnedStrategyFails: "The strategy that the site file names did not pass. Take the key profiles out and check again, so that the others are tried.",
	OnlySafeShare:       "This charger is never given more than its safe share, so it has no fallback to try.",
	CompositeDisagrees:  "The charger's composite schedule differs from the limit that it accepted. Only the current was judged, but look for another limit set in the charger.",
	NoMeter:             "The charger sent no readings in time, so the currents are those that you read. In service, Evenwatt may not see it exceed a limit.",
	ClockWrong:          "The charger's clock is wrong, which costs room. Correct its time and time zone.",
	FailsOpenNotNeeded:  "The site file sets fails_open for this charger, which this check saw no need for.",

	NoRoom:              "The site has too little room for limits that can be told apart. That is no fault of the charger. Check again when there is more.",
	NoRoomForFullPower:  "The power cycle was not tried, because the site cannot reserve this charger's full power. That is no fault of the charger. Try it where there is room, or set the maximum current in the charger itself.",
	VehicleTakesNothing: "The vehicle takes no current, though the charger offers it. Use one that is not full and has no timer.",
	VehicleTakesLittle:  "Too little current flowed to tell one limit from another. Lift any limit set in the vehicle or the charger, or use another vehicle.",
	VehicleSleeps:       "The vehicle did not wake after the pause. Check with another one; never_pause spares such vehicles.",
	SessionEnded:        "The session ended during the check.",
	SessionHeld:         "The session is paused, is not authorised or has the energy that it asked for. Lift that and check again.",
	LinkLost:            "The charger's link dropped during the check.",
	NoReboot:            "The charger did not announce a restart when it came back, so the power cycle does not count.",
	PowerCycleSkipped:   "The power cycle was left out, so it is not known whether the charger keeps its limits without a network.",
	OutOfWrites:         "The charger has nearly had its profiles for the day. Check again tomorrow, or raise max_writes_per_day.",
	SiteChanged:         "The charger's settings changed during the check.",
	TimedOut:            "The check waited too long for its next step.",
	Cancelled:           "The check was cancelled.",
	Restarted:           "Evenwatt was restarted during the check.",
}

// Text is the finding in English.
func (f Finding) Text() string { return findingTexts[f] }

// Prompt is what the installer is to do, or to wait for.
type Prompt string

// The prompts.
const (
	PlugIn         Prompt = "plug_in"
	Wait           Prompt = "wait"
	ReadCurrent    Prompt = "read_current"
	OfferCycle     Prompt = "offer_power_cycle"
	CutNetwork     Prompt = "cut_network"
	ReadOffline    Prompt = "read_offline"
	CyclePower     Prompt = "cycle_power"
	RestoreNetwork Prompt = "restore_network"
)

var promptTexts = map[Prompt]string{
	PlugIn:         "Plug in a vehicle that is not full and has no timer, and start a session.",
	Wait:           "Leave the vehicle plugged in. There is nothing to do in this step.",
	ReadCurrent:    "No reading has come from the charger. Measure the current on its busiest line with a clamp; on DC, read the power from its display.",
	OfferCycle:     "Next is a power cycle without network. Full power is reserved for this charger first, which may slow other vehicles. You will need its breaker, and a clamp or a display that shows the current.",
	CutNetwork:     "Full power is reserved. Cut this charger's network and leave its power on: pull the cable, or block its Wi-Fi or SIM. It may take two minutes until that is noticed here.",
	ReadOffline:    "Leave the network cut. Wait a minute, then measure the current on the charger's busiest line; on DC, read the power from its display.",
	CyclePower:     "With the network still cut, switch the charger off at its breaker for 30 seconds, and on again. If it does not resume, start a session as a driver would. Wait two minutes, then measure again. 0 is a good answer.",
	RestoreNetwork: "Give the charger its network back, and wait for it to connect.",
}

// Text is the prompt in English.
func (p Prompt) Text() string { return promptTexts[p] }

// WantsReading reports whether the prompt is answered with a current.
func (p Prompt) WantsReading() bool { return p == ReadCurrent || p == ReadOffline || p == CyclePower }
