package wire

import (
	"time"

	"github.com/evenwatt/evenwatt/internal/live/check"
	"github.com/evenwatt/evenwatt/internal/model"
)

// Check is the guided check of a charger.
type Check struct {
	Charger   string         `json:"charger"`
	Connector int            `json:"connector"`
	Vendor    string         `json:"vendor,omitempty"`
	Model     string         `json:"model,omitempty"`
	Serial    string         `json:"serial,omitempty"`
	Firmware  string         `json:"firmware,omitempty"`
	Started   time.Time      `json:"started"`
	Ended     time.Time      `json:"ended,omitzero"`
	Outcome   string         `json:"outcome" doc:"running, passed, partly_passed, failed or incomplete."`
	Strategy  string         `json:"strategy,omitempty" doc:"The one that passed."`
	Unit      string         `json:"unit" enum:"A,kW" doc:"Of the safe share and of each step's figures, unless the step names its own."`
	SafeShare float64        `json:"safe_share"`
	Prompt    *CheckPrompt   `json:"prompt,omitempty" doc:"Absent once the check has ended."`
	Steps     []CheckStep    `json:"steps"`
	Findings  []CheckFinding `json:"findings"`
	SiteLines string         `json:"site_lines,omitempty" doc:"YAML: the keys to keep in the charger's entry of the site file."`
}

// CheckPrompt is what the installer is to do now.
type CheckPrompt struct {
	Step   int    `json:"step" doc:"Counts from 1."`
	Code   string `json:"code"`
	Text   string `json:"text"`
	Answer string `json:"answer,omitempty" enum:"amps,kw,go_on" doc:"The key to answer with. Absent where the check moves on by itself."`
}

// CheckStep is one thing that was tried.
type CheckStep struct {
	Kind      string   `json:"kind" doc:"vehicle, low_limit, pause, high_limit, fallback, reserve, disconnect, offline, power_cycle, reconnect or register."`
	Strategy  string   `json:"strategy"`
	Result    string   `json:"result" doc:"running, passed, not_needed, undecided, refused, exceeded, withheld, did_not_rise or ended_transaction."`
	Limit     *float64 `json:"limit,omitempty"`
	Measured  *float64 `json:"measured,omitempty"`
	Unit      string   `json:"unit,omitempty" enum:"kWh"`
	Source    string   `json:"source,omitempty" enum:"meter,status,installer"`
	Composite *float64 `json:"composite,omitempty" doc:"The limit by the charger's own composite schedule. It is not judged."`
}

// CheckFinding is something that the installer should know.
type CheckFinding struct {
	Code string `json:"code"`
	Text string `json:"text"`
}

// NewCheck converts a report. The prompt is empty once the check has ended.
func NewCheck(site *model.Site, charger string, r *check.Report, prompt check.Prompt) *Check {
	unit, readingKey, inUnit := "A", "amps", r.Amps
	if r.KWPerAmp == 0 {
		unit, readingKey, inUnit = "kW", "kw", round
	}
	c := &Check{
		Charger: charger, Connector: r.Connector, Vendor: r.Vendor, Model: r.Model, Serial: r.Serial, Firmware: r.Firmware,
		Started: local(site, r.Started), Ended: local(site, r.Ended), Outcome: string(r.Outcome), Strategy: string(r.Strategy),
		Unit: unit, SafeShare: inUnit(r.ShareKW),
		Steps:    convert(r.Steps, func(s *check.Step) CheckStep { return newCheckStep(s, inUnit) }),
		Findings: convert(r.Findings, func(f *check.Finding) CheckFinding { return CheckFinding{string(*f), f.Text()} }),
	}
	if prompt == "" {
		c.SiteLines = r.SiteLines(charger)
		return c
	}
	c.Prompt = &CheckPrompt{Step: len(r.Steps), Code: string(prompt), Text: prompt.Text()}
	if prompt.WantsReading() {
		c.Prompt.Answer = readingKey
	} else if prompt == check.OfferCycle {
		c.Prompt.Answer = "go_on"
	}
	return c
}

func newCheckStep(s *check.Step, inUnit func(kw float64) float64) CheckStep {
	optional := func(value *float64, convert func(float64) float64) *float64 {
		if value == nil {
			return nil
		}
		return new(convert(*value))
	}
	step := CheckStep{
		Kind: string(s.Kind), Strategy: string(s.Strategy), Result: string(s.Result), Source: string(s.Source),
		Limit: optional(s.LimitKW, inUnit), Measured: optional(s.DrawnKW, inUnit), Composite: optional(s.CompositeKW, inUnit),
	}
	if s.DrawnKWh != nil {
		step.Limit, step.Measured, step.Unit = optional(s.LimitKWh, round), optional(s.DrawnKWh, round), "kWh"
	}
	return step
}
