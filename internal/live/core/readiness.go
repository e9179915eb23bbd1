package core

import (
	"cmp"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/model"
)

// stoppedAfter is how long a vehicle must refuse power before it is taken to have stopped.
const stoppedAfter = 5 * time.Minute

// FleetState is what the site knows of vehicles beyond their sessions.
type FleetState struct {
	Vehicles *model.Fleet
	Origins  map[string]Origin
	// Readiness has each known vehicle with a departure ahead, and each other session with one, soonest first.
	Readiness   []Readiness
	UnknownTags []UnknownTag
}

// Readiness says whether a vehicle will have what it needs when it leaves.
type Readiness struct {
	// Vehicle is nil for a stranger, and Session 0 for a vehicle that is not plugged in.
	Vehicle   *model.Vehicle
	Session   int64
	Departure time.Time
	// Returns is when a vehicle that is away is expected, if that is known.
	Returns time.Time
	Verdict Verdict
	Cause   Cause
	// NeedKWh is still to be charged, and ShortKWh of it will be missing. Each is 0 where it is not known.
	NeedKWh, ShortKWh float64
	TargetPercent     float64
	// SoCPercent is the last reported, and DeparturePercent what the plan makes of it.
	SoCPercent, DeparturePercent ocpp.Value
}

// Verdict is a Readiness in a word.
type Verdict string

// The verdicts.
const (
	Ready    Verdict = "ready"
	OnTrack  Verdict = "on_track"
	NotReady Verdict = "not_ready"
	// Missing is a vehicle that should be plugged in, and can still be ready.
	Missing Verdict = "missing"
	Away    Verdict = "away"
	Unsure  Verdict = "unsure"
)

// Cause explains a verdict.
type Cause string

// The causes.
const (
	TooLittlePower Cause = "power"
	TooLittleTime  Cause = "time"
	IsPaused       Cause = "paused"
	IsRefused      Cause = "not_authorized"
	IsFaulted      Cause = "faulted"
	IsOffline      Cause = "offline"
	TakesNothing   Cause = "takes_nothing"
	NeedUnknown    Cause = "need_unknown"
	NotPlanned     Cause = "not_planned"
	NotPluggedIn   Cause = "not_plugged_in"
	// Unplugged is a vehicle that was plugged in for this departure, and is no longer.
	Unplugged Cause = "unplugged"
)

func (c *Core) describeFleet() FleetState {
	vehicles := c.vehicles()
	state := FleetState{Vehicles: vehicles, Origins: c.fleet.origins}
	for _, unknown := range c.fleet.unknownTags {
		if vehicles.ByTag(unknown.Tag) == nil {
			state.UnknownTags = append(state.UnknownTags, unknown)
		}
	}
	for i := range vehicles.Vehicles {
		if v := &vehicles.Vehicles[i]; c.fleet.present[v.ID] == nil {
			state.Readiness = append(state.Readiness, c.readinessOfAbsent(v))
		}
	}
	for _, s := range c.sessions {
		state.Readiness = append(state.Readiness, s.readiness(c.now))
	}
	state.Readiness = slices.DeleteFunc(state.Readiness, func(r Readiness) bool { return r.Departure.IsZero() })
	nobody := &model.Vehicle{}
	slices.SortFunc(state.Readiness, func(a, b Readiness) int {
		return cmp.Or(a.Departure.Compare(b.Departure), cmp.Compare(cmp.Or(a.Vehicle, nobody).ID, cmp.Or(b.Vehicle, nobody).ID), cmp.Compare(a.Session, b.Session))
	})
	return state
}

func (s *session) readiness(now time.Time) Readiness {
	r := Readiness{Vehicle: s.known, Session: s.ID, Departure: s.Request.Departure, NeedKWh: max(s.Request.EnergyKWh-s.EnergyKWh, 0), SoCPercent: s.soc}
	if s.Request.Source == model.SourceTimetable {
		r.TargetPercent = s.departure.SoCPercent
	}
	if r.Verdict, r.Cause = s.verdict(now, r.NeedKWh); r.Verdict == NotReady {
		r.ShortKWh = r.NeedKWh
		if s.outlook.ShortKWh > 0 && (r.Cause == TooLittlePower || r.Cause == TooLittleTime) && r.Departure.After(now) {
			r.ShortKWh = min(s.outlook.ShortKWh, r.NeedKWh)
		}
	}
	switch perPercent := s.kWhPerPercent(); {
	case r.Verdict == Ready:
		r.DeparturePercent = s.soc
	case r.Verdict == OnTrack && r.TargetPercent > 0 && perPercent > 0:
		r.DeparturePercent = ocpp.Known(r.TargetPercent)
	case r.Verdict != Unsure && perPercent > 0:
		r.DeparturePercent = ocpp.Known(min(s.soc.Number+(r.NeedKWh-r.ShortKWh)/perPercent, 100))
	}
	return r
}

// verdict promises nothing while anything stands against it.
func (s *session) verdict(now time.Time, needKWh float64) (Verdict, Cause) {
	cn, hoursLeft := s.connector, s.Request.Departure.Sub(now).Hours()
	hasStopped := cn.status.State == ocpp.SuspendedByVehicle && now.Sub(cn.statusAt) >= stoppedAfter
	// Readings come in whole points, so less than one missing cannot be told from none.
	negligibleKWh := max(shortfallWorthWarningKWh, s.kWhPerPercent())
	switch {
	case s.Request.EnergyKWh > 0 && (needKWh <= shortfallWorthWarningKWh || needKWh <= negligibleKWh && (hasStopped || hoursLeft <= 0)):
		return Ready, ""
	case s.Mode == model.ModeDenied:
		return NotReady, IsRefused
	case s.Mode == model.ModePaused:
		return NotReady, IsPaused
	case !s.profiles().IsOnline:
		return Unsure, IsOffline
	case cn.status.State == ocpp.Faulted:
		return NotReady, IsFaulted
	case hasStopped && (s.failedToResume() || s.stall.isWithheld && !s.stall.since.IsZero() || s.kWhPerPercent() > 0 && needKWh > 0):
		return NotReady, TakesNothing
	case hasStopped:
		return Unsure, TakesNothing
	case s.Request.EnergyKWh == 0:
		return Unsure, NeedUnknown
	case hoursLeft <= 0 || needKWh-s.mostKW()*(hoursLeft+max(now.Sub(model.Later(s.ReadAt, s.Started)), 0).Hours()) > negligibleKWh:
		return NotReady, TooLittleTime
	case s.outlook.ShortKWh > negligibleKWh:
		return NotReady, TooLittlePower
	case s.outlook.EnergyKWh > 0:
		return OnTrack, ""
	}
	return Unsure, NotPlanned
}

// mostKW is what the vehicle could take if nothing else needed power.
func (s *session) mostKW() float64 {
	kw := min(s.maxKW(), s.profiles().Outlet.MaxKW) * s.drawFraction()
	if s.known != nil && s.known.MaxKW > 0 {
		return min(kw, s.known.MaxKW)
	}
	return kw
}
