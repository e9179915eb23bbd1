package input

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/input/source"
	"github.com/evenwatt/evenwatt/internal/model"
)

// maxTimetabledSessions bounds what a timetable is unrolled into.
const maxTimetabledSessions = 2_000_000

// ErrNoVehicles is for a site that has no timetables to take sessions from.
var ErrNoVehicles = errors.New("the site lists no vehicles")

// matchVehicles gives each session of a known vehicle what live control would know of it.
func (l *loader) matchVehicles(all *Sessions) {
	fleet, matched := &l.Site.Fleet, 0
	if len(fleet.Vehicles) == 0 {
		return
	}
	for i := range all.List {
		s := &all.List[i]
		v := cmp.Or(fleet.ByID(s.Driver), fleet.ByTag(s.Driver), fleet.ByBay(model.Bay{Charger: s.Charger}))
		if v == nil {
			continue
		}
		matched++
		s.Driver, s.Priority, s.Phases = v.ID, cmp.Or(s.Priority, v.Priority), cmp.Or(s.Phases, v.Phases)
		if v.MaxKW > 0 && all.PowerAssumed[i] {
			s.MaxKW, all.PowerAssumed[i] = v.MaxKW, false
		}
		if due, found := v.Timetable.Due(s.Arrival.In(l.Zone)); found && s.StatedDeparture.IsZero() && due.At.After(s.Arrival) {
			// With a target state of charge, the charger's readings give the true need.
			if s.StatedDeparture = due.At; due.SoCPercent > 0 {
				due.EnergyKWh = s.EnergyKWh
			}
			s.StatedEnergyKWh = cmp.Or(s.StatedEnergyKWh, due.EnergyKWh)
		}
	}
	l.Notes = append(l.Notes, fmt.Sprintf("%d of the %s belong to the site's vehicles, going by their driver or bay",
		matched, source.Count(len(all.List), "session")))
}

// timetabledSessions has the site's vehicles come and go exactly as their timetables say.
func (l *loader) timetabledSessions() (*Sessions, error) {
	from, to := l.files.From.Start(l.Zone), l.files.To.End(l.Zone)
	switch {
	case len(l.Site.Fleet.Vehicles) == 0:
		return nil, ErrNoVehicles
	case from.IsZero() || to.IsZero() || to.After(from.AddDate(MaxHorizonYears, 0, 0)):
		return nil, source.Errorf(l.files.Site, 0, "without --sessions, its vehicles' timetables are studied; give a period of up to %d years, like --from 2026-03 --to 2026-03", MaxHorizonYears)
	}
	all := &Sessions{Reading: source.Reading{File: l.files.Site}}
	var vague []string
	for i := range l.Site.Fleet.Vehicles {
		v := &l.Site.Fleet.Vehicles[i]
		stays, isWhole := staysOf(v, from.In(l.Zone), to)
		if all.List = append(all.List, stays...); !isWhole {
			vague = append(vague, v.ID)
		}
		if len(all.List) > maxTimetabledSessions {
			return nil, source.Errorf(l.files.Site, 0, "the timetables give more than the limit of %d sessions; choose a shorter period", maxTimetabledSessions)
		}
	}
	if len(vague) > 0 {
		return nil, source.Errorf(l.files.Site, 0, "to be studied without --sessions, each departure needs returns and energy_kwh; some are missing for %s", source.QuoteAll(vague))
	}
	if len(all.List) == 0 {
		return nil, source.Errorf(l.files.Site, 0, "no timetable has a vehicle return in the period of --from and --to")
	}
	slices.SortStableFunc(all.List, func(a, b model.Session) int { return a.Arrival.Compare(b.Arrival) })
	all.Lines, all.PowerAssumed = make([]int, len(all.List)), make([]bool, len(all.List))
	for i := range all.List {
		if s := &all.List[i]; s.MaxKW == 0 {
			s.MaxKW, all.PowerAssumed[i] = l.unratedKW(), true
		}
	}
	if slices.Contains(all.PowerAssumed, true) && l.opts.DefaultKW == nil && len(l.Site.Chargers) == 0 {
		l.Notes = append(l.Notes, fmt.Sprintf("the site lists no chargers, so vehicles without max_kw were assumed to draw %g kW; --default-kw sets it", DefaultKW))
	}
	l.Notes = append(l.Notes, "the sessions are those of the timetables: nobody is late, and each takes its energy_kwh")
	return all, nil
}

// unratedKW is the power of a vehicle that has no max_kw: whatever its charger gives, where the site lists any.
func (l *loader) unratedKW() float64 {
	switch {
	case l.opts.DefaultKW != nil:
		return *l.opts.DefaultKW
	case len(l.Site.Chargers) > 0:
		return model.MaxSessionKW
	}
	return DefaultKW
}

// staysOf returns the stays that begin in [from, to), and whether the timetable says enough of each.
func staysOf(v *model.Vehicle, from, to time.Time) (sessions []model.Session, isWhole bool) {
	for at := from; ; {
		stay, found := v.NextStay(at, model.Habit{})
		trip, hasLeft := v.Timetable.Previous(stay.Departure.At)
		switch {
		case !found && at.Before(to):
			at = at.AddDate(0, 0, model.TimetableDays-1)
			continue
		case !found || hasLeft && !trip.At.Before(to):
			return sessions, true
		case hasLeft && (stay.Arrival.IsZero() || stay.NeedKWh == 0):
			return sessions, false
		}
		if at = stay.Departure.At; !stay.Arrival.Before(from) && stay.Arrival.Before(model.Earlier(to, at)) {
			sessions = append(sessions, model.Session{
				ID: v.ID + " " + at.Format("2006-01-02 15:04"), Driver: v.ID, Charger: v.Bay.Charger, Arrival: stay.Arrival, Departure: at,
				StatedDeparture: at, EnergyKWh: stay.NeedKWh, StatedEnergyKWh: stay.NeedKWh, MaxKW: v.MaxKW, Phases: v.Phases, Priority: v.Priority,
			})
		}
	}
}
