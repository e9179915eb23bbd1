package scheduler

import (
	"cmp"
	"time"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
)

const (
	// A late vehicle is expected at the next multiple of lateStep, until it is givenUpAfter late.
	lateStep     = 15 * time.Minute
	givenUpAfter = 4 * time.Hour
	// unknownNeedShare of a target state of charge is expected to be missing, until the vehicle has been seen.
	unknownNeedShare = 0.5
)

// Whereabouts is what a site knows of one of its vehicles.
type Whereabouts struct {
	Vehicle *model.Vehicle
	Habit   model.Habit
	// ServedUntil is the departure that the vehicle is plugged in for, or is done for. It is zero while it is awaited.
	ServedUntil time.Time
}

// Expected turns timetables into an observation's expected vehicles: each one's next stay, if that begins before a
// present vehicle leaves.
func Expected(network *grid.Network, o *policy.Observation, fleet []Whereabouts) (expected []policy.Vehicle) {
	site, until := network.Site(), o.From
	for i := range o.Vehicles {
		until = model.Later(until, o.Vehicles[i].Departure)
	}
	soonest := o.From.Truncate(lateStep).Add(lateStep)
	for i, w := range fleet {
		v := w.Vehicle
		stay, found := v.NextStay(site.Local(model.Later(o.From, w.ServedUntil)), w.Habit)
		arrival := model.Later(stay.Arrival, soonest)
		if !found || o.From.Sub(stay.Arrival) > givenUpAfter || !arrival.Before(until) || !arrival.Before(stay.Departure.At) {
			continue
		}
		outlet, err := likelyOutlet(network, &w, i)
		if err != nil {
			continue
		}
		kw := min(cmp.Or(v.MaxKW, model.MaxSessionKW), outlet.MaxKW)
		needKWh := cmp.Or(stay.NeedKWh, unknownNeedShare*stay.Departure.SoCPercent/100*v.BatteryKWh)
		if kw > 0 {
			expected = append(expected, policy.Vehicle{
				ID: v.ID + " " + stay.Departure.At.Format(time.RFC3339), Driver: v.ID, Outlet: outlet, Arrival: arrival, Departure: stay.Departure.At,
				NeedKWh: needKWh, MaxKW: kw, Priority: cmp.Or(v.Priority, 1), Margin: v.Margin, Timetabled: true,
			})
		}
	}
	return expected
}

// likelyOutlet is the vehicle's own, or the one that it last used, or else one that spreads the fleet over the site.
func likelyOutlet(network *grid.Network, w *Whereabouts, place int) (grid.Outlet, error) {
	outlet, err := network.Outlet(cmp.Or(w.Vehicle.Bay.Charger, w.Habit.Charger), w.Vehicle.Phases)
	if chargers := network.Site().Chargers; err != nil && len(chargers) > 0 {
		return network.Outlet(chargers[place%len(chargers)].ID, w.Vehicle.Phases)
	}
	return outlet, err
}
