package evenwatt

import (
	"time"

	"github.com/evenwatt/evenwatt/internal/admm"
	"github.com/evenwatt/evenwatt/internal/study"
	"github.com/evenwatt/evenwatt/internal/study/sim"
)

// Schedule says how fast each vehicle charges when, and what that comes to.
type Schedule struct {
	// Charges has one entry for each session, in the order given.
	Charges []Charge
	// Batteries has, by id, the slots in which each of the site's batteries draws power, or gives it where that is
	// negative. The charges hold the limits only together with it. Its times are in UTC.
	Batteries                  map[string][]Slot
	RequestedKWh, DeliveredKWh float64
	// EnergyCost and DemandCost are what charging adds to the site's bill. With WearCost, which no one bills, they
	// are the objective.
	EnergyCost, DemandCost, WearCost float64
	// PeakKW is the site's highest mean import over a quarter of an hour.
	PeakKW float64
	// Gap is the proven distance from the optimum, as a share of it.
	Gap float64
	// Optimal is false if the search ended before the gap was as small as asked. Every limit holds either way.
	Optimal bool
}

// Charge is what one session gets.
type Charge struct {
	// ID is the session's.
	ID string
	// Slots lists, in order, the slots in which the vehicle draws power.
	Slots        []Slot
	DeliveredKWh float64
	// ShortKWh is 0 for a vehicle that is fully served.
	ShortKWh float64
	// Limit names, for people, the limit that is the main cause of a shortfall. It is empty where none is, as when
	// the stay is too short.
	Limit string
}

// Slot is a vehicle's mean power over one whole time slot, also where its stay covers only a part of it.
// Its times are in the location of the session's arrival.
type Slot struct {
	Start, End time.Time
	KW         float64
}

func newSchedule(planned *study.Planned, sessions []Session) *Schedule {
	s := &Schedule{
		Charges: make([]Charge, len(sessions)), RequestedKWh: planned.RequestedKWh, DeliveredKWh: planned.DeliveredKWh,
		EnergyCost: planned.EnergyCost, DemandCost: planned.DemandCost, WearCost: planned.WearCost,
		PeakKW: planned.PeakKW, Gap: planned.Gap, Optimal: planned.Status == admm.Optimal,
	}
	for i, outcome := range planned.Outcomes {
		s.Charges[i] = Charge{ID: sessions[i].ID, DeliveredKWh: outcome.DeliveredKWh, ShortKWh: outcome.ShortKWh}
		if outcome.Cause == sim.AtLimit {
			s.Charges[i].Limit = outcome.Limit.String()
		}
	}
	for row := range planned.Rows {
		charge, zone := &s.Charges[row.Session], sessions[row.Session].Arrival.Location()
		charge.Slots = append(charge.Slots, Slot{row.Start.In(zone), row.End.In(zone), row.KW})
	}
	for _, row := range planned.BatterySchedule {
		if s.Batteries == nil {
			s.Batteries = map[string][]Slot{}
		}
		s.Batteries[row.ID] = append(s.Batteries[row.ID], Slot{row.Start.UTC(), row.End.UTC(), row.KW})
	}
	return s
}
