// Package wire holds the JSON that the API and the pages receive. Its keys are a promise to users, which is why
// they are kept apart from the controller's own types.
package wire

import (
	"cmp"
	"math"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/model"
)

// Site is what is needed to read the times and prices beside it.
type Site struct {
	Name         string    `json:"site" doc:"The site's name."`
	Now          time.Time `json:"now" doc:"The controller's clock."`
	Timezone     string    `json:"timezone"`
	Currency     string    `json:"currency"`
	PriceAssumed bool      `json:"price_assumed,omitempty" doc:"There is no tariff, or no price has come yet: prices and costs rest on a placeholder."`
}

// State is the site at one instant.
type State struct {
	Site
	Demo           bool             `json:"demo,omitempty"`
	PricePerKWh    float64          `json:"price_per_kwh"`
	ChargingKW     float64          `json:"charging_kw"`
	BaseKW         float64          `json:"base_kw" doc:"The building's load less solar power."`
	LimitKW        *float64         `json:"limit_kw,omitempty" doc:"The most that the site may import now; absent for no limit."`
	MonthPeakKW    float64          `json:"month_peak_kw" doc:"This month's highest quarter-hour mean of import."`
	TemporaryLimit *TemporaryLimit  `json:"temporary_limit,omitempty"`
	Limits         []OutsideLimit   `json:"limits" doc:"Those from outside the site file, in force or to come, the temporary one included."`
	Lines          int              `json:"lines" doc:"How many lines the supply has: 3, 2 if split-phase, or 1."`
	Meter          *Meter           `json:"meter,omitempty" doc:"Absent where the site has no grid meter."`
	Circuits       []Circuit        `json:"circuits"`
	Batteries      []Battery        `json:"batteries,omitempty"`
	Outlets        []Outlet         `json:"outlets"`
	Warnings       []Warning        `json:"warnings"`
	Refused        []RefusedCharger `json:"refused" doc:"Recent failed attempts to connect, newest first."`
}

// TemporaryLimit bounds the site's import for a time.
type TemporaryLimit struct {
	KW    float64   `json:"kw" minimum:"0" maximum:"1000000" doc:"The most that the whole site may import, building included. 0 means 0."`
	From  time.Time `json:"from,omitzero" doc:"Now, if left out."`
	Until time.Time `json:"until"`
}

// Meter is the grid meter's last reading.
type Meter struct {
	KW     float64   `json:"kw"`
	ReadAt time.Time `json:"read_at,omitzero"`
	Stale  bool      `json:"stale"`
}

// Circuit is a circuit's load against its rating.
type Circuit struct {
	ID      string     `json:"id"`
	Parent  string     `json:"parent,omitempty"`
	KW      float64    `json:"kw"`
	Amps    [3]float64 `json:"amps" doc:"On L1, L2 and L3."`
	MaxKW   *float64   `json:"max_kw,omitempty"`
	MaxAmps *float64   `json:"max_amps,omitempty"`

	EntitledKW   float64    `json:"entitled_kw" doc:"The load if every charger drew the most that it may."`
	EntitledAmps [3]float64 `json:"entitled_amps"`
}

// Outlet is one connector of a charger.
type Outlet struct {
	Charger     string   `json:"charger"`
	Connector   int      `json:"connector"`
	Circuit     string   `json:"circuit,omitempty"`
	Wiring      string   `json:"wiring"`
	MaxKW       float64  `json:"max_kw"`
	SafeShareKW float64  `json:"safe_share_kw" doc:"What the outlet falls back to without the controller."`
	Strategy    string   `json:"strategy" doc:"How the charger is limited, as the site file's key profiles names it."`
	Check       string   `json:"check,omitempty" doc:"The outcome of the charger's last check."`
	HasPassword bool     `json:"has_password"`
	Status      string   `json:"status" doc:"unseen, offline, online (connected, and has not said more), available, occupied, charging, suspended_by_charger, suspended_by_vehicle, finishing, reserved, unavailable or faulted."`
	Fault       string   `json:"fault,omitempty"`
	Protocol    string   `json:"protocol,omitempty"`
	Vendor      string   `json:"vendor,omitempty"`
	Model       string   `json:"model,omitempty"`
	Firmware    string   `json:"firmware,omitempty"`
	Session     *Session `json:"session,omitempty"`
}

// Warning is something that the operator should look at.
type Warning struct {
	Code    string    `json:"code"`
	Subject string    `json:"subject,omitempty" doc:"The charger, circuit, vehicle or battery."`
	Since   time.Time `json:"since,omitzero"`
	Text    string    `json:"text"`
}

// RefusedCharger is a caller that was turned away.
type RefusedCharger struct {
	ID       string    `json:"id"`
	Address  string    `json:"address"`
	Reason   string    `json:"reason" doc:"unknown_charger, wrong_password, no_common_version, bad_handshake, too_many_connects, tls_failed or other."`
	Last     time.Time `json:"last"`
	Attempts int       `json:"attempts"`
}

// Interval is the site over a stretch of its past or its plan.
type Interval struct {
	Start       time.Time `json:"start"`
	End         time.Time `json:"end"`
	ChargingKW  float64   `json:"charging_kw"`
	BaseKW      float64   `json:"base_kw"`
	LimitKW     *float64  `json:"limit_kw,omitempty"`
	PricePerKWh float64   `json:"price_per_kwh"`
}

// Timeline is the past and the plan.
type Timeline struct {
	Past []Interval `json:"past"`
	Plan []Interval `json:"plan"`
}

var refusalCodes = map[ocpp.RefusalReason]string{
	ocpp.UnknownCharger:  "unknown_charger",
	ocpp.WrongPassword:   "wrong_password",
	ocpp.NoCommonVersion: "no_common_version",
	ocpp.BadHandshake:    "bad_handshake",
	ocpp.TooManyConnects: "too_many_connects",
	ocpp.TLSFailed:       "tls_failed",
}

// NewSite describes the site of a state.
func NewSite(s *core.State) Site {
	now := local(s.Site, s.Now)
	return Site{Name: s.Site.Name, Now: now, Timezone: now.Location().String(), Currency: s.Currency, PriceAssumed: s.IsPriceAssumed}
}

// NewState converts the controller's state.
func NewState(s *core.State) *State {
	state := &State{
		Site: NewSite(s), PricePerKWh: roundPrice(s.PricePerKWh), ChargingKW: round(s.ChargingKW), BaseKW: round(s.BaseKW),
		LimitKW: limit(s.LimitKW), MonthPeakKW: round(s.MonthPeakKW),
		Limits: NewOutsideLimits(s), Lines: s.Site.Supply.Lines(),
		Circuits: convert(s.Circuits, newCircuit), Batteries: convert(s.Batteries, newBattery),
		Outlets: convert(s.Outlets, func(o *core.OutletState) Outlet { return newOutlet(s.Site, o) }),
		Warnings: convert(s.Warnings, func(w *core.Warning) Warning {
			return Warning{Code: string(w.Code), Subject: w.Subject, Since: local(s.Site, w.Since), Text: w.Text}
		}),
		Refused: convert(s.Refused, func(r *core.RefusedCharger) RefusedCharger {
			reason := cmp.Or(refusalCodes[r.Reason], "other")
			return RefusedCharger{ID: r.ID, Address: r.RemoteAddr, Reason: reason, Last: local(s.Site, r.Last), Attempts: r.Attempts}
		}),
	}
	if l := s.TemporaryLimit(); l != nil {
		state.TemporaryLimit = &TemporaryLimit{KW: l.MaxKW, From: local(s.Site, l.From), Until: local(s.Site, l.Until)}
	}
	if s.Meter.Configured {
		state.Meter = &Meter{KW: round(s.Meter.KW), ReadAt: local(s.Site, s.Meter.ReadAt), Stale: s.Meter.Stale}
	}
	return state
}

func newCircuit(c *core.CircuitState) Circuit {
	return Circuit{
		ID: c.ID, Parent: c.Parent, KW: round(c.KW), Amps: roundLines(c.Amps), MaxKW: limit(c.MaxKW), MaxAmps: limit(c.MaxAmps),
		EntitledKW: round(c.EntitledKW), EntitledAmps: roundLines(c.EntitledAmps),
	}
}

func roundLines(amps [3]float64) [3]float64 {
	return [3]float64{round(amps[0]), round(amps[1]), round(amps[2])}
}

func newOutlet(site *model.Site, o *core.OutletState) Outlet {
	outlet := Outlet{
		Charger: o.Charger, Connector: o.Connector, Circuit: o.Circuit, Wiring: o.Wiring.String(),
		MaxKW: round(o.MaxKW), SafeShareKW: round(o.SafeShareKW), HasPassword: o.HasPassword, Strategy: string(o.Strategy), Check: string(o.Check),
		Status: Status(o), Fault: o.Fault, Protocol: string(o.Version), Vendor: o.Vendor, Model: o.Model, Firmware: o.Firmware,
	}
	if o.Session != nil {
		outlet.Session = NewActiveSession(site, o.Session)
	}
	return outlet
}

// Status is one word for an outlet's connection and state.
func Status(o *core.OutletState) string {
	switch {
	case o.Online:
		return cmp.Or(string(o.Status), "online")
	case o.Seen:
		return "offline"
	}
	return "unseen"
}

// NewTimeline joins the past to a state's plan.
func NewTimeline(s *core.State, past []core.Slot) *Timeline {
	interval := func(slot *core.Slot) Interval {
		return Interval{
			Start: local(s.Site, slot.Start), End: local(s.Site, slot.End), ChargingKW: round(slot.ChargingKW),
			BaseKW: round(slot.BaseKW), LimitKW: limit(slot.LimitKW), PricePerKWh: roundPrice(slot.PricePerKWh),
		}
	}
	return &Timeline{Past: convert(past, interval), Plan: convert(s.Plan, interval)}
}

// convert never returns nil, which JSON would write as null.
func convert[From, To any](all []From, one func(*From) To) []To {
	converted := make([]To, len(all))
	for i := range all {
		converted[i] = one(&all[i])
	}
	return converted
}

// local gives whole seconds on the site's clock, and keeps a zero time zero.
func local(site *model.Site, t time.Time) time.Time {
	if t.IsZero() {
		return time.Time{}
	}
	return site.Local(t).Truncate(time.Second)
}

func round(value float64) float64 { return roundTo(value, 1e3) }

func roundPrice(value float64) float64 { return roundTo(value, 1e6) }

// roundTo gives 0 for what JSON cannot hold, so that one wild value cannot take the whole answer down.
func roundTo(value, perUnit float64) float64 {
	rounded := math.Round(value*perUnit) / perUnit
	if rounded == 0 || math.IsNaN(rounded) || math.IsInf(rounded, 0) {
		return 0
	}
	return rounded
}

func limit(value float64) *float64 {
	if value == model.Unlimited() {
		return nil
	}
	return new(round(value))
}
