// Package admm solves the charging problem by sharing ADMM. Agents hold vehicles and answer a price signal
// with sums; a coordinator sees only those sums. It knows no clock, no files and no network.
//
// With q[i,t] the mean power of vehicle i in slot t, h[t] the slot's length and s[i] its shortfall, it minimises
//
//	Σ h·((weight·price + cost)·q + wear/2·q²) + Σ priority·M·(s + spread/2·s²/E) + overflow and peak charges
//
// subject to 0 ≤ q ≤ the vehicle's power, Σ h·q + s = E, s ≥ 0, and every hard limit. With Storage, q may be negative.
//
// The method is the primal-dual form of sharing ADMM (Boyd et al. 2011, section 7.3) with restarted, reflected
// Halpern iteration (Lu and Yang 2024). In its terms:
//
//   - A cell is one route in one slot, and a row is one limit in one slot, with a dual variable.
//   - A round is one iteration: a proximal step by each vehicle around its centre, then a step of the duals.
//   - An epoch is the rounds between two restarts, and its anchor is the point that it began at.
//   - A proof is a feasible plan together with a value of the dual function. Their difference is the duality gap.
package admm

// Terms is the part of a problem that agents need. None of it is private.
type Terms struct {
	// Hours is each slot's length; slots may differ.
	Hours []float64
	// Price is each slot's price per kWh.
	Price []float64
	// Wear is σ: a vehicle at q kW wears for σ/2·q² an hour.
	Wear float64
	// ShortfallPrice is M, the cost of the first kWh withheld. It must exceed any saving that this could bring.
	ShortfallPrice float64
	// ShortfallSpread, above 0, is the share by which that cost rises until a vehicle gets nothing. It spreads a
	// shortage in proportion to need.
	ShortfallSpread float64
	// Routes counts the ways in which a vehicle can load the limits.
	Routes int
	// Storage is set if any vehicle of any agent has it.
	Storage bool
}

// Grid is the part of a problem that the coordinator needs.
type Grid struct {
	Terms
	Limits []Limit
	Peaks  []Peak
}

// Limit bounds a weighted sum of the routes' loads in every slot.
type Limit struct {
	Shares []Share
	// Bound may be +Inf. A hard limit's is at least 0, so that doing nothing is feasible.
	Bound []float64
	// OverflowPrice makes the limit soft: each unit above Bound costs this much an hour. Nil means hard.
	OverflowPrice []float64
}

// Share is the load that one kW on a route puts on a limit. It is above 0; with Terms.Storage it may also be
// negative, as on a limit to export.
type Share struct {
	Route int
	PerKW float64
}

// Peak charges for the highest of some windows' mean total load.
type Peak struct {
	PricePerKW float64
	// FloorKW is paid for already; only what lies above it counts in the objective.
	FloorKW float64
	Windows []Window
}

// Window is a stretch of a peak, whose load is BaseKW + Σ Weights[j]·(total load in slot First+j).
type Window struct {
	First   int
	Weights []float64
	BaseKW  float64
}

// Vehicle is one stay. Only its agent sees it.
type Vehicle struct {
	// The stay covers Slots slots, at least one, from First on.
	First, Slots int32
	Route        int32
	// MaxKW bounds the mean power in a slot, but FirstKW does in the stay's first slot and LastKW in its last,
	// which it may cover only in part. A stay of one slot takes the lower of those two.
	MaxKW, FirstKW, LastKW float64
	// EnergyKWh is the need. What the stay is too short for is left out of the objective.
	EnergyKWh float64
	// Priority, above 0, scales the cost of a shortfall.
	Priority float64
	// PriceWeight scales Terms.Price for this vehicle; it is 1 for one that pays the price.
	PriceWeight float64
	// Cost is nil, or a further cost per kWh for each slot of the stay.
	Cost []float64
	// Storage is nil unless the vehicle can discharge.
	Storage *Storage
}

// Storage lets a vehicle discharge, or makes it a stationary battery. Its energy is counted as what the charger must
// supply to put it there, so that all losses fall on discharge. It never holds more than Vehicle.EnergyKWh above
// what it began with, and ends no emptier than it began. In a slot it charges or discharges, never both.
type Storage struct {
	// DischargeKW is cut in the first and last slots in the same proportion as Vehicle.MaxKW.
	DischargeKW float64
	// SpareKWh is how far it may fall below what it began with.
	SpareKWh float64
	// RoundTrip, above 0 and at most 1, is the share of the energy charged that comes back.
	RoundTrip float64
	// DischargeCost is the cost of each kWh given back, for each slot of the stay. Where it is less than
	// LeastDischargeCost the problem is not convex: the plan is still safe and its gap true, but that may not close.
	DischargeCost []float64
	// Stationary is set for a battery, which has no need, no shortfall and no Terms.Wear.
	Stationary bool
}

// LeastDischargeCost is the cost per kWh given back at which wasting energy in losses earns nothing at a price.
func LeastDischargeCost(price, roundTrip float64) float64 { return max(-price, 0) * (1/roundTrip - 1) }
