package sim

import (
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
	"github.com/evenwatt/evenwatt/internal/scheduler"
)

// fleet follows the site's known vehicles, as live control does. Its zero value is ready to use.
type fleet struct {
	whereabouts []scheduler.Whereabouts
	places      map[string]int
}

// plugIn tells the policy what the site knows of a session's vehicle.
func (f *fleet) plugIn(scenario *Scenario, session *model.Session, v *policy.Vehicle) {
	site := scenario.Network.Site()
	known := site.Fleet.ByID(session.Driver)
	if known == nil || scenario.Drivers == DriversSilent {
		return
	}
	if f.places == nil {
		f.places = map[string]int{}
		for i := range site.Fleet.Vehicles {
			f.places[site.Fleet.Vehicles[i].ID], f.whereabouts = i, append(f.whereabouts, scheduler.Whereabouts{Vehicle: &site.Fleet.Vehicles[i]})
		}
	}
	arrival, w := site.Local(session.Arrival), &f.whereabouts[f.places[known.ID]]
	due, _ := known.Timetable.Due(arrival)
	w.ServedUntil, w.Habit = due.At, known.HabitOf(session.Charger, arrival, v.NeedKWh)
	if v.NeedKWh == model.Unlimited() {
		w.Habit.EnergyKWh = 0
	}
	v.Margin, v.Timetabled = known.Margin, !due.At.IsZero() && due.At.Equal(v.Departure)
}

// expect fills in the vehicles that are due back.
func (f *fleet) expect(scenario *Scenario, observation *policy.Observation) {
	observation.Expected = scheduler.Expected(scenario.Network, observation, f.whereabouts)
}
