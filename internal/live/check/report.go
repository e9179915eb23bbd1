package check

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

// Report is what a check has found so far. Its JSON is stored. Powers are settings on all of a connector's phases.
type Report struct {
	Connector int       `json:"connector"`
	Vendor    string    `json:"vendor,omitempty"`
	Model     string    `json:"model,omitempty"`
	Serial    string    `json:"serial,omitempty"`
	Firmware  string    `json:"firmware,omitempty"`
	Started   time.Time `json:"started"`
	Ended     time.Time `json:"ended,omitzero"`
	Outcome   Outcome   `json:"outcome"`
	// KWPerAmp is 0 for a charger that is set in kW.
	KWPerAmp float64 `json:"kw_per_amp"`
	ShareKW  float64 `json:"share_kw"`
	// Strategy is the one that passed, if one has.
	Strategy model.Strategy `json:"strategy,omitempty"`
	Steps    []Step         `json:"steps"`
	Findings []Finding      `json:"findings,omitempty"`
	// These are the site file's keys when the check began.
	CannotPause bool `json:"cannot_pause,omitempty"`
	FailsOpen   bool `json:"fails_open,omitempty"`
}

// Outcome is how a check stands as a whole. The values of this and the following types are part of the API.
type Outcome string

// The outcomes.
const (
	Running Outcome = "running"
	Passed  Outcome = "passed"
	// PartlyPassed has found a strategy and no fault, but has left something untried.
	PartlyPassed Outcome = "partly_passed"
	Failed       Outcome = "failed"
	// Incomplete says nothing for or against the charger.
	Incomplete Outcome = "incomplete"
)

// Step is one thing that was tried.
type Step struct {
	Kind     Kind           `json:"kind"`
	Strategy model.Strategy `json:"strategy,omitempty"`
	Result   Result         `json:"result"`
	// LimitKW is what the charger should have kept to, DrawnKW what flowed, and CompositeKW the charger's own word.
	LimitKW     *float64 `json:"limit_kw,omitempty"`
	DrawnKW     *float64 `json:"drawn_kw,omitempty"`
	CompositeKW *float64 `json:"composite_kw,omitempty"`
	Source      Source   `json:"source,omitempty"`
	// LimitKWh and DrawnKWh are the same for the register.
	LimitKWh *float64 `json:"limit_kwh,omitempty"`
	DrawnKWh *float64 `json:"drawn_kwh,omitempty"`
}

// Kind is what a step tries.
type Kind string

// The steps, in their order.
const (
	AwaitVehicle Kind = "vehicle"
	LowLimit     Kind = "low_limit"
	Pause        Kind = "pause"
	HighLimit    Kind = "high_limit"
	Fallback     Kind = "fallback"
	Reserve      Kind = "reserve"
	Disconnect   Kind = "disconnect"
	Offline      Kind = "offline"
	PowerCycle   Kind = "power_cycle"
	Reconnect    Kind = "reconnect"
	Register     Kind = "register"
)

// Result is how a step went.
type Result string

// The results.
const (
	UnderWay  Result = "running"
	Good      Result = "passed"
	NotNeeded Result = "not_needed"
	// Undecided is a step that was broken off, or that could not tell.
	Undecided Result = "undecided"

	Refused  Result = "refused"
	Exceeded Result = "exceeded"
	Withheld Result = "withheld"
	// DidNotRise may be the vehicle's doing as well as the charger's.
	DidNotRise       Result = "did_not_rise"
	EndedTransaction Result = "ended_transaction"
)

// Source is where a current was learnt from.
type Source string

// The sources. A status only ever shows that nothing flows.
const (
	FromMeter     Source = "meter"
	FromStatus    Source = "status"
	FromInstaller Source = "installer"
)

// Has reports whether the check has made a finding.
func (r *Report) Has(finding Finding) bool { return slices.Contains(r.Findings, finding) }

func (r *Report) find(finding Finding) {
	if !r.Has(finding) {
		r.Findings = append(r.Findings, finding)
	}
}

// End closes the report for a reason, which may be empty if every step has been gone through.
func (r *Report) End(now time.Time, reason Finding) {
	if last := &r.Steps[len(r.Steps)-1]; last.Result == UnderWay {
		last.Result = Undecided
	}
	if reason != "" {
		r.find(reason)
	}
	// Unless a strategy has passed, the charger goes back to the first, which may have been seen not to hold it.
	if r.Strategy == "" && slices.ContainsFunc(r.Steps, func(s Step) bool { return s.Result == Exceeded && s.Strategy == r.Steps[0].Strategy }) {
		r.find(Disobeys)
	}
	isWhole := r.Has(KeepsLimits) && !slices.ContainsFunc(r.Steps, func(s Step) bool { return s.Result == Undecided && s.Kind != Register })
	switch r.Ended = now; {
	case r.Has(ForgetsLimits), r.Has(Disobeys), r.Has(NoStrategy), r.Has(PinnedStrategyFails), r.Has(CannotPause):
		r.Outcome = Failed
	case r.Strategy == "":
		r.Outcome = Incomplete
	case isWhole:
		r.Outcome = Passed
	default:
		r.Outcome = PartlyPassed
	}
}

// SiteLines are the keys to keep in the charger's entry of the site file, as YAML. They are empty if there are none.
func (r *Report) SiteLines(charger string) string {
	lines := ""
	if r.Strategy != "" {
		lines += fmt.Sprintf("  profiles: %s\n", r.Strategy)
	} else if r.Has(NoStrategy) {
		lines += fmt.Sprintf("  profiles: %s\n", model.Unmanaged)
	}
	if r.CannotPause || r.Has(CannotPause) {
		lines += "  cannot_pause: true\n"
	}
	if r.FailsOpen && !r.Has(KeepsLimits) || r.Has(ForgetsLimits) {
		lines += "  fails_open: true\n"
	}
	if lines == "" {
		return ""
	}
	id, _ := json.Marshal(charger) // A string cannot fail, and in JSON it is YAML too.
	return fmt.Sprintf("- id: %s\n%s", id, lines)
}

// Amps converts a setting to the current on each phase, to a tenth. It is not for DC.
func (r *Report) Amps(kw float64) float64 { return math.Round(kw/r.KWPerAmp*10) / 10 }
