// Package admm solves the charging problem by sharing ADMM. Agents hold vehicles and answer a price signal
// with sums; a coordinator sees only those sums. It knows no clock, no files and no network.
//
// With q[i,t] the mean power of vehicle i in slot t, h[t] the slot's length and s[i] its shortfall, it minimises
//
//	Σ h·((weight·price + cost)·q + wear/2·q²) + Σ priority·M·(s + spread/2·s²/E) + overflow and peak charges
//
// subject to 0 ≤ q ≤ the vehicle's power, Σ h·q + s = E, s ≥ 0, and every hard limit.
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
	// Bound is at least 0 in each slot, and may be +Inf.
	Bound []float64
	// OverflowPrice makes the limit soft: each unit above Bound costs this much an hour. Nil means hard.
	OverflowPrice []float64
}

// Share is the load that one kW on a route puts on a limit. It is above 0.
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
}
