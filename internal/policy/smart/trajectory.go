package smart

import (
	"time"

	"github.com/evenwatt/evenwatt/internal/forecast"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/plan"
	"github.com/evenwatt/evenwatt/internal/policy"
)

// firstPriority puts the energy that every vehicle gets first ahead of the rest of anyone's.
const firstPriority = 2

// A trajectory is planned in two parts.
const (
	firstPart = iota
	restPart
	partCount
)

// trajectory is one vehicle's part in a plan.
type trajectory struct {
	// told is the vehicle as it was observed when the plan was made. vehicle is the same with the departure and the
	// need that the plan is for, and now is that at the last decision.
	told, vehicle, now policy.Vehicle
	hedge
	// start is when the plan begins, or the vehicle is expected.
	start time.Time
	// routeKW is the most that the vehicle's circuits ever allow.
	routeKW float64
	// The plan aims to deliver aimKWh by end, and firstKWh of that by firstEnd.
	end, firstEnd    time.Time
	aimKWh, firstKWh float64
	// places are those of the parts among the solution's vehicles, or -1.
	places [partCount]int
	// kw is the mean power in each slot up to end, which lies endHours after the plan's start.
	kw                   []float64
	startHours, endHours float64
	// unplannedKWh is the need that the plan leaves open: shortKWh for want of power or time, and the rest for the
	// part of the stay beyond the horizon. limitedKWh is the part of shortKWh that other vehicles' charging causes.
	unplannedKWh, shortKWh, limitedKWh float64
}

func newTrajectory(s *policy.Observation, told *policy.Vehicle, start time.Time, care *model.Care, stakes *forecast.Stakes) trajectory {
	c := trajectory{told: *told, start: start, routeKW: model.Unlimited()}
	c.vehicle, c.hedge = hedged(s, told, stakes)
	v := &c.vehicle
	c.now, c.aimKWh, c.end = *v, v.NeedKWh, v.Departure
	stayHours, chargeHours := v.Departure.Sub(start).Hours(), v.NeedKWh/v.MaxKW
	if stayHours > policy.Horizon.Hours() {
		c.end, c.aimKWh = start.Add(policy.Horizon), v.NeedKWh*policy.Horizon.Hours()/stayHours
	} else if margin := max(care.DepartureMargin, v.Margin); margin > 0 && chargeHours < stayHours {
		c.end = model.Later(v.Departure.Add(-margin), start.Add(duration(chargeHours)))
		c.end = model.Earlier(model.Later(c.end, s.To), v.Departure)
	}
	c.firstKWh = min(max(care.FirstKWh-v.DeliveredKWh, 0), v.NeedKWh)
	c.firstEnd = start.Add(duration(min(c.firstKWh/v.MaxKW, c.end.Sub(start).Hours())))
	c.aimKWh = max(c.aimKWh, c.firstKWh)
	return c
}

func duration(hours float64) time.Duration { return time.Duration(hours * float64(time.Hour)) }

// maxKW is the most that the vehicle and its circuits allow. It is above 0.
func (c *trajectory) maxKW(v *policy.Vehicle) float64 { return min(v.MaxKW, max(c.routeKW, idleKW)) }

// parts splits the trajectory into the energy due at once and the rest.
func (c *trajectory) parts() [partCount]plan.Stay {
	v := &c.vehicle
	first := plan.Stay{From: c.start, To: c.firstEnd, EnergyKWh: c.firstKWh, MaxKW: c.maxKW(v), Route: v.Outlet.Route, Priority: v.Priority}
	rest := first
	rest.From, rest.To, rest.EnergyKWh = c.firstEnd, c.end, c.aimKWh-c.firstKWh
	first.Priority *= firstPriority
	return [partCount]plan.Stay{first, rest}
}

// adopt reads the trajectory's plan from a solution.
func (c *trajectory) adopt(solution *plan.Solution) {
	c.startHours, c.endHours = c.start.Sub(solution.Frame.Edges[0]).Hours(), c.end.Sub(solution.Frame.Edges[0]).Hours()
	plannedKWh := 0.0
	for _, place := range c.places {
		if place < 0 {
			continue
		}
		plannedKWh += solution.DeliveredKWh(place)
		first, kw := int(solution.Vehicles[place].First), solution.KW(place)
		if c.places[firstPart] < 0 && first == 0 {
			c.kw = kw
			continue
		}
		c.kw = append(c.kw, make([]float64, max(first+len(kw)-len(c.kw), 0))...)
		for j := range kw {
			c.kw[first+j] += kw[j]
		}
	}
	c.unplannedKWh = max(c.vehicle.NeedKWh-plannedKWh, 0)
	// Less than that is left by the solver's tolerance, and is made up at the end.
	if c.aimKWh-plannedKWh > behindKWh {
		c.shortKWh = c.aimKWh - plannedKWh
	}
	if c.shortKWh > 0 && !c.isSoft {
		c.limitedKWh = max(min(c.aimKWh, c.maxKW(&c.vehicle)*c.end.Sub(c.start).Hours())-plannedKWh, 0)
	}
}

// mustKW is the part of a vehicle's trajectory that could not be made up later, even at full power; it is negative
// while there is time to spare.
func (c *trajectory) mustKW(s *policy.Observation) float64 {
	v := &c.now
	if c.isSoft {
		return 0
	}
	if c.told.Stay != nil {
		// Only what was asked for is owed.
		owed := *v
		owed.NeedKWh = min(v.NeedKWh, c.askedKWh+c.shortKWh)
		v = &owed
	}
	hours := min(s.Hours(), s.HoursLeft(v))
	return min((v.NeedKWh-c.shortKWh-c.maxKW(v)*(s.HoursLeft(v)-hours))/hours, v.MaxKW)
}
