package sim

import (
	"time"

	"github.com/evenwatt/evenwatt/internal/billing"
	"github.com/evenwatt/evenwatt/internal/grid"
)

// Result is a finished run.
type Result struct {
	Policy string
	Measures
	// Outcomes has one entry for each of the scenario's sessions.
	Outcomes []Outcome
	// Schedule is the power drawn, in order of start. No row crosses the edge of a slot, and none is 0.
	Schedule []Row
	// BatterySchedule is the same for the batteries.
	BatterySchedule []BatteryRow
	Storage         Storage
	// Slots lists, in order, the slots in which any vehicle wanted energy: on a site with batteries, all.
	Slots []Slot
	// Months has the site's bills, and BuildingMonths what they would be without charging.
	Months, BuildingMonths []billing.Bill
	// Overloads is the time beyond a limit; it stays 0 for every policy but uncontrolled.
	Overloads Overloads
	// Fallbacks counts the decisions for which the policy had no answer.
	Fallbacks int
}

// Measures sum up a run. Costs are what charging adds to the site's bill, in the tariff's currency.
type Measures struct {
	// DeliveredKWh reached the vehicles, and MeteredKWh left the chargers. They differ by the losses.
	RequestedKWh, DeliveredKWh, MeteredKWh float64
	FullyServed                            int
	EnergyCost, DemandCost, Bill           float64
	// BuildingBill is the site's bill without any charging, from the first arrival to the last departure.
	BuildingBill float64
	// PeakKW is the site's highest mean import over a quarter of an hour, with its building and solar power.
	PeakKW float64
	// HighestKW is its highest import at any time, which is what a connection must carry.
	HighestKW float64
	// Wear is the index Σ kW²·h.
	Wear float64
	// Starts counts each time that a vehicle went from no power to some.
	Starts int
	// MeanChargingHours is the mean over all sessions of the time in which they drew power.
	MeanChargingHours float64
}

// DeliveredShare is the share of the requested energy that was delivered; 1 where none was requested.
func (m *Measures) DeliveredShare() float64 {
	if m.RequestedKWh == 0 {
		return 1
	}
	return m.DeliveredKWh / m.RequestedKWh
}

// CostPerKWh is the bill for each kWh delivered; 0 where none was.
func (m *Measures) CostPerKWh() float64 {
	if m.DeliveredKWh == 0 {
		return 0
	}
	return m.Bill / m.DeliveredKWh
}

// Cause is the main reason why a vehicle left short. The values are stable, for use in files.
type Cause string

// The causes. A fully served vehicle has none.
const (
	StayTooShort Cause = "stay_too_short" // full power for the whole stay was not enough
	AtLimit      Cause = "limit"          // Outcome.Limit held it back
	LeftEarly    Cause = "left_early"     // it left before its driver had said
	Queued       Cause = "queue"          // it waited too long for a charger
	Tapered      Cause = "vehicle"        // it took less than planned, through its taper or losses
	Deferred     Cause = "policy"         // the policy did not use the time and power that it had
)

// Outcome is how one session went.
type Outcome struct {
	DeliveredKWh, ShortKWh float64
	Cause                  Cause
	// Limit is set for the cause AtLimit.
	Limit  grid.Limit
	Starts int
	// Charging is the time in which it drew power, and Waited its time in the queue.
	Charging, Waited time.Duration
}

// Row is the mean power that one session drew over a span.
type Row struct {
	// Session indexes the scenario's sessions.
	Session    int
	Start, End time.Time
	KW         float64
}

// Slot is the site's state in one slot, as means.
type Slot struct {
	Start, End time.Time
	// ChargingKW is the vehicles' total, and BaseKW the building's load less solar power.
	ChargingKW, BaseKW float64
	// BatteryKW is what the batteries draw, and StoredKWh what they hold at the slot's end.
	BatteryKW, StoredKWh float64
	PricePerKWh          float64
	// LimitKW is the most that the connection carries with its lines evenly loaded; it may be model.Unlimited.
	LimitKW float64
}

// Overloads describes the time for which charging exceeded a limit.
type Overloads struct {
	Duration time.Duration
	// Worst is the largest excess in proportion, first seen at WorstAt.
	Worst   grid.Usage
	WorstAt time.Time
}

func (o *Overloads) check(ledger *grid.Ledger, from, to time.Time) {
	usage, over := ledger.Overload()
	if !over {
		return
	}
	if o.Duration == 0 || usage.Load*o.Worst.Max > o.Worst.Load*usage.Max || usage.Max == 0 && usage.Load > o.Worst.Load {
		o.Worst, o.WorstAt = usage, from
	}
	o.Duration += to.Sub(from)
}
