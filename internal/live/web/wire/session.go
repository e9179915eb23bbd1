package wire

import (
	"time"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/live/store"
	"github.com/evenwatt/evenwatt/internal/model"
)

// Session is a vehicle's stay as the operator sees it.
type Session struct {
	ID        int64   `json:"id"`
	Charger   string  `json:"charger"`
	Connector int     `json:"connector"`
	Tag       string  `json:"tag,omitempty"`
	Vehicle   string  `json:"vehicle,omitempty" doc:"The id of the known vehicle."`
	Priority  float64 `json:"priority,omitempty" doc:"One that was set for this session alone."`
	Claimed   bool    `json:"claimed" doc:"A driver has taken the session on their phone."`
	Charge
	Ended            time.Time `json:"ended,omitzero" doc:"Absent while the session lasts."`
	UncontrolledCost float64   `json:"uncontrolled_cost" doc:"The cost of the same energy at full power from the start."`
	DoubtfulKWh      float64   `json:"doubtful_kwh,omitempty" doc:"The part of delivered_kwh that the register claims, but the charger cannot have delivered."`
}

// Charge is the part of a session that its driver sees too.
type Charge struct {
	Started      time.Time `json:"started"`
	DeliveredKWh float64   `json:"delivered_kwh"`
	Cost         float64   `json:"cost" doc:"Of the energy delivered, at the site's tariff."`
	Mode         string    `json:"mode" enum:"smart,boost,paused,denied" doc:"denied is for a tag that the site does not list."`
	Request      *Request  `json:"request,omitempty"`
	Progress     *Progress `json:"progress,omitempty" doc:"Absent once the session has ended."`
	Schedule     []Step    `json:"schedule,omitempty" doc:"The plan, without its pauses. Only where one session is asked for."`
}

// Request is what a vehicle should leave with, and when.
type Request struct {
	Source    string    `json:"source" enum:"driver,operator,vehicle,timetable"`
	Departure time.Time `json:"departure,omitzero"`
	EnergyKWh float64   `json:"energy_kwh,omitempty" doc:"Counted from the start of the session."`
}

// Progress is how a session stands, and what the plan holds for it.
type Progress struct {
	KW             float64   `json:"kw"`
	SettingKW      float64   `json:"setting_kw" doc:"The limit that the charger has confirmed."`
	SettingAmps    float64   `json:"setting_amps,omitempty"`
	DefaultLimit   bool      `json:"default_limit,omitempty" doc:"The limit in force is that of the charger's default profile, not one sent for this session."`
	SoCPercent     *float64  `json:"soc_percent,omitempty"`
	Reason         string    `json:"reason" doc:"Why the vehicle has this current: starting, full_power, waiting_for_price, spreading, avoiding_peak, usually_stays, held_by_limit, held_by_temporary_limit, held_by_backend, taking_turns, vehicle_draws_less, done, paused, not_authorized, safe_share, being_checked, offline or uncontrolled."`
	WaitingUntil   time.Time `json:"waiting_until,omitzero"`
	HeldBy         *Limit    `json:"held_by,omitempty"`
	Finish         time.Time `json:"finish,omitzero"`
	ExpectedKWh    float64   `json:"expected_kwh" doc:"For the whole session."`
	ExpectedCost   float64   `json:"expected_cost"`
	ShortfallKWh   float64   `json:"short_kwh" doc:"What will be missing at departure."`
	ShortfallLimit *Limit    `json:"short_limit,omitempty" doc:"The limit behind a shortfall, where one is known to be."`
}

// Limit names a bound of the site.
type Limit struct {
	Circuit string `json:"circuit,omitempty" doc:"Absent for the limit on the site's total."`
	Line    int    `json:"line,omitempty" doc:"Absent for a limit on power."`
}

// Step is power that holds for a time.
type Step struct {
	Start time.Time `json:"start"`
	End   time.Time `json:"end"`
	KW    float64   `json:"kw"`
}

// Sessions is a site's sessions.
type Sessions struct {
	Active   []*Session `json:"active" doc:"All that are under way, whatever the query."`
	Finished []*Session `json:"finished" doc:"One page, newest first."`
	Totals   Totals     `json:"totals" doc:"Over every page of the finished ones."`
}

// Totals adds up finished sessions.
type Totals struct {
	Sessions         int     `json:"sessions"`
	DeliveredKWh     float64 `json:"delivered_kwh"`
	Cost             float64 `json:"cost"`
	UncontrolledCost float64 `json:"uncontrolled_cost"`
}

// NewSessions lists a state's sessions beside finished ones.
func NewSessions(s *core.State, finished []store.Session, totals store.Totals) *Sessions {
	sessions := &Sessions{
		Active:   []*Session{},
		Finished: convert(finished, func(record *store.Session) *Session { return NewSession(s.Site, record) }),
		Totals:   Totals{totals.Sessions, round(totals.EnergyKWh), round(totals.Cost), round(totals.UncontrolledCost)},
	}
	for i := range s.Outlets {
		if active := s.Outlets[i].Session; active != nil {
			sessions.Active = append(sessions.Active, NewActiveSession(s.Site, active))
		}
	}
	return sessions
}

// NewSession converts a stored session.
func NewSession(site *model.Site, s *store.Session) *Session {
	session := &Session{
		ID: s.ID, Charger: s.Charger, Connector: s.Connector, Tag: s.Tag, Vehicle: s.Vehicle, Priority: s.Priority, Claimed: s.Claim != "",
		Charge: Charge{Started: local(site, s.Started), DeliveredKWh: round(s.EnergyKWh), Cost: round(s.Cost), Mode: string(s.Mode)},
		Ended:  local(site, s.Ended), UncontrolledCost: round(s.UncontrolledCost), DoubtfulKWh: round(s.DoubtfulKWh),
	}
	if r := s.Request; r.Source != model.SourceNone {
		session.Request = &Request{Source: string(r.Source), Departure: local(site, r.Departure), EnergyKWh: round(r.EnergyKWh)}
	}
	return session
}

// NewActiveSession converts a session that is under way, without its schedule.
func NewActiveSession(site *model.Site, s *core.SessionState) *Session {
	progress := &Progress{
		KW: round(s.KW), SettingKW: round(s.SettingKW), SettingAmps: round(s.SettingAmps), DefaultLimit: s.IsDefaultLimit,
		Reason: string(s.Reason.Code), WaitingUntil: local(site, s.Reason.Until), Finish: local(site, s.Finish),
		ExpectedKWh: round(s.ExpectedKWh), ExpectedCost: round(s.ExpectedCost), ShortfallKWh: round(s.ShortfallKWh),
		ShortfallLimit: newLimit(s.ShortfallLimit),
	}
	if s.SoCPercent.Known {
		progress.SoCPercent = new(round(s.SoCPercent.Number))
	}
	if s.Reason.Code == model.ReasonHeldByLimit || s.Reason.Code == model.ReasonTakingTurns {
		progress.HeldBy = newLimit(&s.Reason.Limit)
	}
	session := NewSession(site, &s.Session)
	session.Progress = progress
	return session
}

// NewPlannedSession converts one of a state's sessions, with its schedule.
func NewPlannedSession(state *core.State, s *core.SessionState) *Session {
	session := NewActiveSession(state.Site, s)
	for i, kw := range s.PlannedKW[:min(len(s.PlannedKW), len(state.Plan))] {
		step := Step{local(state.Site, state.Plan[i].Start), local(state.Site, state.Plan[i].End), round(kw)}
		if step.KW > 0 {
			session.Schedule = append(session.Schedule, step)
		}
	}
	return session
}

func newLimit(l *grid.Limit) *Limit {
	if l == nil {
		return nil
	}
	return &Limit{Circuit: l.Circuit, Line: l.Line}
}
