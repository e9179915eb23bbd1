package wire

import (
	"time"

	"github.com/evenwatt/evenwatt/internal/input/vehicles"
	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/live/store"
	"github.com/evenwatt/evenwatt/internal/model"
)

// Fleet is the vehicles that a site knows.
type Fleet struct {
	Vehicles    []Vehicle    `json:"vehicles"`
	UnknownTags []UnknownTag `json:"unknown_tags" doc:"The last cards and Autocharge ids shown that are no vehicle's, newest first."`
}

// Vehicle has the keys of the site file's.
type Vehicle struct {
	vehicles.Entry
	Origin string `json:"origin" doc:"file, api, or edited for one of the site file that was changed through the API."`
}

// UnknownTag may be given to a vehicle.
type UnknownTag struct {
	Tag     string    `json:"tag"`
	Charger string    `json:"charger"`
	At      time.Time `json:"at"`
}

// NewFleet converts a state's vehicles.
func NewFleet(s *core.State) *Fleet {
	return &Fleet{
		Vehicles:    convert(s.Fleet.Vehicles.Vehicles, func(v *model.Vehicle) Vehicle { return NewVehicle(s, v) }),
		UnknownTags: convert(s.Fleet.UnknownTags, func(u *core.UnknownTag) UnknownTag { return UnknownTag{u.Tag, u.Charger, local(s.Site, u.At)} }),
	}
}

// NewVehicle converts one of a state's vehicles.
func NewVehicle(s *core.State, v *model.Vehicle) Vehicle {
	return Vehicle{vehicles.NewEntry(v), string(s.Fleet.Origins[v.ID])}
}

// Readiness is the coming departures.
type Readiness struct {
	WhenShort  string      `json:"when_short" doc:"The site's choice: share or fill."`
	Departures []Departure `json:"departures" doc:"Each known vehicle's next, and that of each other session which has one. Soonest first."`
}

// Departure says whether a vehicle will have what it needs when it leaves.
type Departure struct {
	At        time.Time `json:"departure"`
	Vehicle   string    `json:"vehicle,omitempty" doc:"Absent for one that the site does not know."`
	Name      string    `json:"name,omitempty"`
	Priority  float64   `json:"priority,omitempty"`
	Session   int64     `json:"session,omitempty" doc:"Absent while the vehicle is not plugged in."`
	Charger   string    `json:"charger,omitempty"`
	Connector int       `json:"connector,omitempty"`
	Verdict   string    `json:"verdict" doc:"ready, on_track, not_ready, missing (it should be plugged in), away or unsure."`
	Cause     string    `json:"cause,omitempty" doc:"power, time, paused, not_authorized, faulted, offline, takes_nothing, need_unknown, not_planned, not_plugged_in or unplugged."`
	Limit     *Limit    `json:"limit,omitempty" doc:"With the cause power, the limit behind it."`
	Finish    time.Time `json:"finish,omitzero"`
	Returns   time.Time `json:"returns,omitzero" doc:"When a vehicle that is not plugged in is, or was, expected."`
	NeedKWh   float64   `json:"need_kwh,omitempty" doc:"Still to be charged."`
	ShortKWh  float64   `json:"short_kwh,omitempty"`

	SoCPercent          *float64 `json:"soc_percent,omitempty" doc:"As last reported."`
	TargetSoCPercent    float64  `json:"target_soc_percent,omitempty"`
	DepartureSoCPercent *float64 `json:"departure_soc_percent,omitempty" doc:"As planned."`
	RequestPercent      *float64 `json:"request_percent,omitempty" doc:"The share of its request that it is planned to leave with."`
}

// NewReadiness converts a state's readiness.
func NewReadiness(s *core.State) *Readiness {
	sessions := map[int64]*core.SessionState{}
	for i := range s.Outlets {
		if session := s.Outlets[i].Session; session != nil {
			sessions[session.ID] = session
		}
	}
	whenShort := model.ShareShortage
	if s.Site.WhenShort != "" {
		whenShort = s.Site.WhenShort
	}
	return &Readiness{string(whenShort), convert(s.Fleet.Readiness, func(r *core.Readiness) Departure { return newDeparture(s.Site, r, sessions[r.Session]) })}
}

func newDeparture(site *model.Site, r *core.Readiness, s *core.SessionState) Departure {
	d := Departure{
		At: local(site, r.Departure), Session: r.Session, Verdict: string(r.Verdict), Cause: string(r.Cause),
		Returns: local(site, r.Returns), NeedKWh: round(r.NeedKWh), ShortKWh: round(r.ShortKWh),
		SoCPercent: known(r.SoCPercent), TargetSoCPercent: r.TargetPercent, DepartureSoCPercent: known(r.DeparturePercent),
	}
	if v := r.Vehicle; v != nil {
		d.Vehicle, d.Name, d.Priority = v.ID, v.Name, v.Priority
	}
	if s == nil {
		return d
	}
	d.Charger, d.Connector = s.Charger, s.Connector
	if s.Priority > 0 {
		d.Priority = s.Priority
	}
	if r.Verdict == core.OnTrack {
		d.Finish = local(site, s.Finish)
	}
	if r.Cause == core.TooLittlePower {
		d.Limit = newLimit(s.ShortfallLimit)
	}
	if r.Verdict != core.Unsure && s.Request.EnergyKWh > 0 {
		d.RequestPercent = new(round(100 * (1 - r.ShortKWh/s.Request.EnergyKWh)))
	}
	return d
}

func known(value ocpp.Value) *float64 {
	if !value.Known {
		return nil
	}
	return new(round(value.Number))
}

// Groups is a page of totals.
type Groups struct {
	Groups []Group `json:"groups" doc:"Most energy first."`
}

// Group is the totals of one vehicle or tag.
type Group struct {
	Key  string `json:"key" doc:"The vehicle's id, or the tag. Empty for the sessions without one."`
	Name string `json:"name,omitempty" doc:"That of the vehicle, or of the one that the tag belongs to now."`
	Totals
}

// NewGroups names the groups after a state's vehicles.
func NewGroups(s *core.State, by store.Grouping, groups []store.Group) *Groups {
	return &Groups{convert(groups, func(g *store.Group) Group {
		group := Group{Key: g.Key, Totals: Totals{g.Sessions, round(g.EnergyKWh), round(g.Cost), round(g.UncontrolledCost)}}
		if v := s.Fleet.Vehicles.ByID(g.Key); by == store.ByVehicle && v != nil {
			group.Name = v.Name
		} else if v := s.Fleet.Vehicles.ByTag(g.Key); by == store.ByTag && v != nil {
			group.Name = v.Label()
		}
		return group
	})}
}
