// Package feeder shares one limit among live sites, none of which shows the coordinator what it needs.
//
// Each site has a fixed share, and the shares together fit the feeder. While all is well, sites lend each other what
// they do not need. A loan rests on promises that outlast it, so the total holds whoever loses touch, and when.
package feeder

import (
	"cmp"
	"math"
	"slices"
	"time"
)

// Site is the controller that a Client caps.
type Site interface {
	// Cap sets the cap on the site's total and reports its state, in one step, without waiting for chargers. From
	// then on the site must allow nothing above the cap that EntitledKW did not count.
	Cap(capKW float64) State
}

// State is a site as the feeder sees it. Powers are at the grid connection, the building included.
type State struct {
	// EntitledKW is the most that the site may draw at any instant of the next Hold, even if its controller dies.
	EntitledKW float64
	// FloorKW is what no cap can shed.
	FloorKW float64
	// MaxKW is what the site's own limits allow; it may be +Inf.
	MaxKW    float64
	Vehicles []Vehicle
}

// Vehicle still wants energy.
type Vehicle struct {
	EnergyKWh    float64
	MinKW, MaxKW float64
	// Stay is the time until it leaves.
	Stay time.Duration
}

// slack is how long the vehicle could wait and still be full.
func (v *Vehicle) slack() float64 { return v.Stay.Hours() - v.EnergyKWh/v.MaxKW }

// slackClasses are upper bounds in hours, the most urgent first.
var slackClasses = [...]float64{0.25, 0.5, 1, 2, 4, 8, math.Inf(1)}

// The tiers of demand, in the order in which the feeder serves them.
const (
	tierFloor     = iota
	tierOwnNeed                                  // what the vehicles need to be on time, as far as the site's share goes: lending never costs it that
	tierBySlack                                  // full power for each of slackClasses
	tierIdleShare = iota - 1 + len(slackClasses) // the rest of its share, so that nothing is lent without need
	tierHeadroom  = tierIdleShare + 1            // whatever more it could use
	tierCount     = tierHeadroom + 1
)

// grainKW coarsens demand and targets, so that a site does not plan anew for every watt. It is exact in binary, and
// demand is rounded up to it: a cap one watt short would cost a charger a whole step, or its start.
const grainKW = 1.0 / 128

// demand is the further kW that each tier asks for.
type demand [tierCount]float64

func demandOf(state *State, shareKW, limitKW float64) demand {
	vehicles := slices.DeleteFunc(slices.Clone(state.Vehicles), func(v Vehicle) bool { return !(v.EnergyKWh > 0 && v.MaxKW > 0) })
	// Solar power may fail at any moment, so a surplus is not lent.
	floorKW := max(state.FloorKW, 0)
	var upTo demand
	upTo[tierFloor] = floorKW
	upTo[tierOwnNeed] = min(floorKW+steadyNeedKW(vehicles), shareKW)
	for class, hours := range slackClasses {
		upTo[tierBySlack+class] = floorKW
		for i := range vehicles {
			if vehicles[i].slack() <= hours {
				upTo[tierBySlack+class] += vehicles[i].MaxKW
			}
		}
	}
	upTo[tierIdleShare], upTo[tierHeadroom] = shareKW, limitKW

	var d demand
	askedKW, mostKW := 0.0, min(max(state.MaxKW, floorKW), limitKW)
	for tier, kw := range upTo {
		d[tier] = max(math.Ceil(min(kw, mostKW)/grainKW)*grainKW-askedKW, 0)
		askedKW += d[tier]
	}
	return d
}

// steadyNeedKW is the lowest constant power that gives each vehicle, by each departure, what cannot wait till later.
func steadyNeedKW(vehicles []Vehicle) float64 {
	// Across thousands of vehicles, a sample of the departures is as good and keeps the work linear.
	const departuresTried = 64
	slices.SortFunc(vehicles, func(a, b Vehicle) int { return cmp.Compare(b.Stay, a.Stay) })
	needKW := 0.0
	for i := 0; i < len(vehicles); i += 1 + len(vehicles)/departuresTried {
		hours := max(vehicles[i].Stay, time.Minute).Hours()
		dueKWh := 0.0
		for j := range vehicles {
			v := &vehicles[j]
			dueKWh += min(max(hours-max(v.slack(), 0), 0)*v.MaxKW, v.EnergyKWh)
		}
		needKW = max(needKW, dueKWh/hours, vehicles[i].MinKW)
	}
	return needKW
}

// level returns how many tiers a budget serves; the fraction is the part served of the next.
func (d *demand) level(budgetKW float64) float64 {
	for tier, kw := range d {
		if kw > budgetKW {
			return float64(tier) + budgetKW/kw
		}
		budgetKW -= kw
	}
	return float64(tierCount)
}

// served is what this demand gets at a level.
func (d *demand) served(level float64) float64 {
	servedKW := 0.0
	for tier, kw := range d {
		servedKW += kw * min(max(level-float64(tier), 0), 1)
	}
	return servedKW
}
