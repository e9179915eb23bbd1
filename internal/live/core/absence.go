package core

import (
	"cmp"
	"fmt"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
)

// The warnings about vehicles.
const (
	// VehicleMissing and VehicleNotReady have a known vehicle's id as their subject.
	VehicleMissing  WarningCode = "vehicle_missing"
	VehicleNotReady WarningCode = "vehicle_not_ready"
)

const (
	// A vehicle is missing once it is lateAfter behind its return, or has only lastCall left in which to be plugged in.
	lateAfter, lastCall = 30 * time.Minute, time.Hour
	// One that is unplugged within leavingWithin of its departure has left on it.
	leavingWithin = time.Hour
	// movingTime allows for changing chargers.
	movingTime = 10 * time.Minute
)

// awaitedStay is an absent vehicle's next stay. It holds until reviewAt.
type awaitedStay struct {
	model.Stay
	// mostKW is that of the best charger that the vehicle might get.
	mostKW   float64
	reviewAt time.Time
}

// settles reports whether no more charging is to be expected for a departure.
func (v *visit) settles(departure time.Time) bool {
	return v.Departure.Equal(departure) && (v.WasReady || departure.Sub(v.Ended) <= leavingWithin)
}

// forgetAwaited is for a change of the site or of its vehicles.
func (c *Core) forgetAwaited() {
	clear(c.fleet.awaited)
	clear(c.fleet.bestKW[:])
	for _, ch := range c.chargers {
		for phases, kw := range c.fleet.bestKW {
			if outlet, err := c.network.Outlet(ch.spec.ID, phases); err == nil {
				c.fleet.bestKW[phases] = max(kw, outlet.MaxKW)
			}
		}
	}
}

func (c *Core) awaitedStay(v *model.Vehicle) awaitedStay {
	if stay := c.fleet.awaited[v.ID]; c.now.Before(stay.reviewAt) {
		return stay
	}
	next, _ := v.NextStay(c.site.Local(c.now), c.fleet.visits[v.ID].Habit)
	stay := awaitedStay{Stay: next, reviewAt: cmp.Or(next.Departure.At, c.now.Add(time.Hour))}
	stay.mostKW = c.fleet.bestKW[v.Phases]
	// A vehicle with a tag can use any charger, whatever its bay.
	if outlet, err := c.network.Outlet(v.Bay.Charger, v.Phases); err == nil && len(v.Tags) == 0 {
		stay.mostKW = outlet.MaxKW
	}
	stay.mostKW = min(stay.mostKW, cmp.Or(v.MaxKW, model.MaxSessionKW))
	c.fleet.awaited[v.ID] = stay
	return stay
}

func (c *Core) readinessOfAbsent(v *model.Vehicle) Readiness {
	stay, last := c.awaitedStay(v), c.fleet.visits[v.ID]
	due := stay.Departure
	r := Readiness{Vehicle: v, Departure: due.At, Returns: stay.Arrival, Verdict: Away, NeedKWh: due.EnergyKWh, TargetPercent: due.SoCPercent}
	cause, missingFrom := NotPluggedIn, stay.Arrival.Add(lateAfter)
	if last.Departure.Equal(due.At) {
		cause, missingFrom, r.Returns, r.NeedKWh, stay.NeedKWh = Unplugged, last.Ended.Add(movingTime), time.Time{}, last.MissingKWh, last.MissingKWh
		if last.SoCPercent != nil {
			r.SoCPercent = ocpp.Known(*last.SoCPercent)
		}
	}
	if last.settles(due.At) {
		if r.Verdict, r.Cause, r.DeparturePercent = Ready, Unplugged, r.SoCPercent; !last.WasReady && last.MissingKWh > 0 {
			r.Verdict, r.ShortKWh = NotReady, last.MissingKWh
		} else if !last.WasReady {
			r.Verdict = Unsure
		}
		return r
	}
	hoursLeft := due.At.Sub(c.now).Hours()
	isLate := (!stay.Arrival.IsZero() || cause == Unplugged) && !c.now.Before(missingFrom) && hoursLeft < policy.Horizon.Hours()
	isLastCall := !c.now.Before(r.Returns) && stay.NeedKWh >= stay.mostKW*(hoursLeft-(v.Margin+lastCall).Hours())
	switch shortKWh := r.NeedKWh - stay.mostKW*hoursLeft; {
	case shortKWh > shortfallWorthWarningKWh:
		r.Verdict, r.Cause, r.ShortKWh = NotReady, cause, shortKWh
	case isLate || isLastCall:
		r.Verdict, r.Cause = Missing, cause
	}
	return r
}

var causeTexts = map[Cause]string{
	TooLittlePower: "the site has too little power", TooLittleTime: "too little time is left", IsPaused: "it is paused",
	IsRefused: "its card was refused", IsFaulted: "its charger reports a fault", TakesNothing: "it takes no power",
	NotPluggedIn: "it is not plugged in", Unplugged: "it was unplugged",
}

func (c *Core) warnOfFleet(warn warnFunc) {
	for i := range c.vehicles().Vehicles {
		v, where := &c.vehicles().Vehicles[i], ""
		var r Readiness
		if s := c.fleet.present[v.ID]; s != nil {
			r, where = s.readiness(c.now), " at "+s.Charger
		} else {
			r = c.readinessOfAbsent(v)
		}
		if r.Departure.IsZero() || r.Verdict != Missing && r.Verdict != NotReady {
			continue
		}
		leaves, amount := c.site.Local(r.Departure).Format("Mon 15:04"), ""
		if r.ShortKWh > 0 {
			amount = fmt.Sprintf(", %.0f kWh short", max(r.ShortKWh, 1))
		}
		if r.Verdict == Missing {
			warn(VehicleMissing, v.ID, "%s should be plugged in and is not; it leaves %s", v.Label(), leaves)
		} else {
			warn(VehicleNotReady, v.ID, "%s%s will not be ready by %s%s: %s", v.Label(), where, leaves, amount, causeTexts[r.Cause])
		}
	}
}
