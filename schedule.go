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
	// Batteries has the power of each of the site's batteries, by id: negative for discharge, with times in UTC.
	// Charges may count on that discharge, so the limits hold only if the batteries follow their part too.
	Batteries                  map[string][]Slot
	RequestedKWh, DeliveredKWh float64
	// EnergyCost and DemandCost are what charging adds to the site's bill. With WearCost, the wear of vehicles and
	// batteries, which no one bills, they are the objective.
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

// Slot is a vehicle's mean power. In a [Schedule] it spans one whole time slot, also where the stay covers only a part
// of it. In a [Replay] an arrival or a departure may cut it short.
// Its times are in the location of the session's arrival.
type Slot struct {
	Start, End time.Time
	KW         float64
}

func newSchedule(planned *study.Planned, sessions []Session) *Schedule {
	return &Schedule{
		Charges: newCharges(planned.Run, sessions), Batteries: newBatteries(planned.Run),
		RequestedKWh: planned.RequestedKWh, DeliveredKWh: planned.DeliveredKWh,
		EnergyCost: planned.EnergyCost, DemandCost: planned.DemandCost, WearCost: planned.WearCost,
		PeakKW: planned.PeakKW, Gap: planned.Gap, Optimal: planned.Status == admm.Optimal,
	}
}

func newCharges(run study.Run, sessions []Session) []Charge {
	charges := make([]Charge, len(sessions))
	for i, outcome := range run.Outcomes {
		charges[i] = Charge{ID: sessions[i].ID, DeliveredKWh: outcome.DeliveredKWh, ShortKWh: outcome.ShortKWh}
		if outcome.Cause == sim.AtLimit {
			charges[i].Limit = outcome.Limit.String()
		}
	}
	for row := range run.Rows {
		charge, zone := &charges[row.Session], sessions[row.Session].Arrival.Location()
		charge.Slots = append(charge.Slots, Slot{row.Start.In(zone), row.End.In(zone), row.KW})
	}
	return charges
}

func newBatteries(run study.Run) (batteries map[string][]Slot) {
	for _, row := range run.BatterySchedule {
		if batteries == nil {
			batteries = map[string][]Slot{}
		}
		batteries[row.ID] = append(batteries[row.ID], Slot{row.Start.UTC(), row.End.UTC(), row.KW})
	}
	return batteries
}
