package check

import (
	"math"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/live/safety"
)

const (
	// Some vehicles do not start at 6 A, and many take no more than 16 A. Limits gapAmps apart can be told apart.
	lowAmps, highAmps, gapAmps = 8, 16, 4
	// A reading counts from settleTime after its limit. One that is wrong is final only after followPatience.
	settleTime, followPatience = 30 * time.Second, time.Minute
	// meterPatience is how long a reading is waited for before the installer is asked.
	meterPatience = 3 * time.Minute
	// confirmPatience is how long a limit may take to be confirmed, and mostFailures how often that may fail. A
	// default is tried twice for the connector and twice for the station.
	confirmPatience, mostFailures = 3 * time.Minute, 4
	// shortLimit is how long the limit lasts that is left to end by itself.
	shortLimit = 90 * time.Second
)

// levels are the limits that a strategy is tried with.
type levels struct {
	lowKW, highKW float64
	// firstStep is the index of the strategy's first step.
	firstStep int
	// reachedKW is the most that the vehicle has been seen to take, and isPastHigh set once the high limit has passed.
	reachedKW  float64
	isPastHigh bool
}

// aboveKW is the most that still counts as keeping to a limit.
func (c *Check) aboveKW(limitKW float64) float64 {
	const meterError = 1.1
	return max(limitKW*meterError, limitKW+c.ampKW)
}

// beginStrategy starts on the limits. They are chosen in the next step, once the strategy is in force.
func (c *Check) beginStrategy(v *View) {
	c.levels = levels{firstStep: len(c.Steps)}
	c.begin(v, LowLimit, Wait)
}

// chooseLevels reports whether there is room for them. The high limit lies above the safe share if it can, so that
// the fallback is a fall.
func (c *Check) chooseLevels(v *View) bool {
	ch := v.Charger
	setting := func(kw float64) float64 { return ch.SettingKW(kw + safety.ToleranceKW) }
	c.ShareKW = v.FailsafeKW
	c.highKW = setting(min(v.RoomKW, max(highAmps*c.ampKW, v.FailsafeKW+gapAmps*c.ampKW)))
	if v.IsFixed {
		c.highKW = setting(min(v.RoomKW, v.FailsafeKW))
	}
	c.lowKW = max(setting(min(lowAmps*c.ampKW, c.highKW-gapAmps*c.ampKW)), ch.LowestKW())
	if !v.CanVary {
		c.lowKW = c.highKW
	}
	return c.highKW >= max(c.lowKW, ch.LowestKW())-safety.ToleranceKW && (v.IsFixed || c.canRiseTo(c.highKW))
}

// canRiseTo reports whether a limit can be told from the low one.
func (c *Check) canRiseTo(kw float64) bool { return kw > c.aboveKW(c.lowKW)+c.ampKW/2 }

func (c *Check) beginLimit(v *View, kind Kind, kw float64) {
	c.begin(v, kind, Wait)
	c.Orders.LimitKW, c.Orders.ReservedKW, c.step().LimitKW = kw, max(c.Orders.ReservedKW, kw), &kw
}

// tryLimit waits for the step's limit to be in force, and then for a reading under it.
func (c *Check) tryLimit(v *View) {
	step := c.step()
	if step.LimitKW == nil {
		if !c.chooseLevels(v) {
			c.End(v.Now, NoRoom)
			return
		}
		// The high limit's room stays reserved throughout, so that others are cut once and a missed cut harms nobody.
		c.Orders.Steers, c.Orders.LimitKW, c.Orders.ReservedKW, step.LimitKW = true, c.lowKW, c.highKW, new(c.lowKW)
		return
	}
	c.Orders.ReservedKW = min(c.Orders.ReservedKW, v.RoomKW)
	switch isInForce := c.isInForce(v); {
	case v.RoomKW < c.Orders.LimitKW-safety.ToleranceKW:
		// The room has shrunk, so the strategy is tried afresh with limits that fit.
		c.Steps = c.Steps[:c.firstStep]
		c.beginStrategy(v)
	case isInForce:
		c.measure(v)
	case v.Failures >= mostFailures, v.Failures > 0 && v.Now.Sub(c.stepAt) > confirmPatience:
		c.fail(v, Refused)
	case v.Now.Sub(c.stepAt) > confirmPatience:
		// Other chargers have not given way.
		c.End(v.Now, NoRoom)
	}
}

// isInForce reports whether the charger has the step's limit, and sets limitAt. For the fallback that may lie ahead.
func (c *Check) isInForce(v *View) bool {
	step := c.step()
	switch {
	case step.Kind == Fallback && !v.ChangesBy.IsZero():
		c.limitAt, step.LimitKW = v.ChangesBy, new(v.FailsafeKW)
	case step.Kind == Fallback && !v.Now.Before(c.Orders.Until):
		// The short limit was replaced, or never went out.
		c.limitAt, c.Prompt, c.Orders.Until = time.Time{}, Wait, v.Now.Add(shortLimit).Truncate(time.Second)
	case step.Kind == Fallback, math.Abs(v.LimitKW-c.Orders.LimitKW) > safety.ToleranceKW:
		c.limitAt, c.Prompt = time.Time{}, Wait
	case v.IsConfirmed && c.limitAt.IsZero():
		c.limitAt = v.Now
	}
	return !c.limitAt.IsZero()
}

func (c *Check) measure(v *View) {
	step, waited := c.step(), v.Now.Sub(c.limitAt)
	if v.CompositeKW.Known && step.Kind != Fallback {
		step.CompositeKW = new(v.CompositeKW.Number)
	}
	isSuspended := v.Status == ocpp.SuspendedByCharger || v.Status == ocpp.SuspendedByVehicle
	switch since := v.DrawnFrom.Sub(c.limitAt); {
	case since >= settleTime:
		c.judge(v, v.DrawnKW, FromMeter, since >= followPatience || waited >= meterPatience)
	case waited >= meterPatience && isSuspended && !v.DrawnFrom.IsZero() && !c.Has(NoMeter):
		// Some chargers send no readings while nothing flows.
		c.judge(v, 0, FromStatus, true)
	case waited >= meterPatience, waited >= settleTime && c.Has(NoMeter):
		c.Prompt = ReadCurrent
	}
}

// judge ends the step if the draw is right, or if it is wrong and final.
func (c *Check) judge(v *View, drawnKW float64, source Source, isFinal bool) {
	step := c.step()
	result := c.resultOf(v, drawnKW)
	if result != Good && !isFinal {
		return
	}
	step.Result, step.DrawnKW, step.Source, c.reachedKW = result, &drawnKW, source, max(c.reachedKW, drawnKW)
	if step.CompositeKW != nil && math.Abs(*step.CompositeKW-*step.LimitKW) > c.ampKW && result == Good {
		c.find(CompositeDisagrees)
	}
	switch {
	case result == Good:
		c.nextLimit(v)
	case result != Withheld || v.Status != ocpp.SuspendedByVehicle:
		c.fail(v, result)
	case step.Kind == HighLimit && !c.CannotPause:
		step.Result = Undecided
		c.End(v.Now, VehicleSleeps)
	default:
		step.Result = Undecided
		c.End(v.Now, VehicleTakesNothing)
	}
}

func (c *Check) resultOf(v *View, drawnKW float64) Result {
	step := c.step()
	limitKW := *step.LimitKW
	// A charger that applies the lower of a TxProfile and the default stops at the share. So does a vehicle whose own
	// maximum happens to be the share, which is likely only at 16 A and 32 A.
	isNear := func(kw float64) bool { return math.Abs(drawnKW-kw) <= c.ampKW }
	isVehiclesMaximum := isNear(highAmps*c.ampKW) || isNear(2*highAmps*c.ampKW)
	isStuckAtShare := step.Kind == HighLimit && limitKW > c.aboveKW(v.FailsafeKW)+c.ampKW && isNear(v.FailsafeKW) && !isVehiclesMaximum
	isRise := step.Kind == HighLimit || step.Kind == Fallback && limitKW > c.Orders.LimitKW
	switch {
	case drawnKW > c.aboveKW(limitKW):
		return Exceeded
	case limitKW > 0 && drawnKW < c.ampKW:
		return Withheld
	case isStuckAtShare, isRise && c.canRiseTo(limitKW) && drawnKW <= c.aboveKW(c.lowKW):
		return DidNotRise
	}
	return Good
}

// nextLimit follows a step that has passed.
func (c *Check) nextLimit(v *View) {
	switch kind := c.step().Kind; {
	case kind == Fallback:
		c.pass(v)
	case kind == LowLimit && c.isPastHigh:
		c.beginFallback(v)
	case kind == LowLimit && !v.CanVary, kind == HighLimit && v.IsFixed:
		c.skip(v, Fallback, NotNeeded)
		c.find(OnlySafeShare)
		c.pass(v)
	case kind == LowLimit && !c.CannotPause:
		c.beginLimit(v, Pause, 0)
	case kind == LowLimit:
		c.skip(v, Pause, NotNeeded)
		c.beginLimit(v, HighLimit, c.highKW)
	case kind == Pause:
		c.beginLimit(v, HighLimit, c.highKW)
	case c.reachedKW > c.aboveKW(v.FailsafeKW):
		c.beginFallback(v)
	case c.canRiseTo(v.FailsafeKW):
		// The vehicle takes no more than the share, so the change is seen from below.
		c.isPastHigh = true
		c.beginLimit(v, LowLimit, c.lowKW)
	default:
		c.skip(v, Fallback, Undecided)
		c.End(v.Now, VehicleTakesLittle)
	}
}

// beginFallback keeps the limit that has just been seen to hold, but lets it end soon.
func (c *Check) beginFallback(v *View) {
	c.begin(v, Fallback, Wait)
	c.step().LimitKW, c.Orders.Until = new(v.FailsafeKW), v.Now.Add(shortLimit).Truncate(time.Second)
}

func (c *Check) skip(v *View, kind Kind, result Result) {
	c.begin(v, kind, Wait)
	c.step().Result = result
}

// fail gives up the present strategy for the next.
func (c *Check) fail(v *View, result Result) {
	c.step().Result = result
	has := func(result Result) bool {
		return slices.ContainsFunc(c.Steps, func(s Step) bool { return s.Result == result })
	}
	switch {
	case len(c.untried) > 0:
		c.Orders.Strategy, c.untried = c.untried[0], c.untried[1:]
		c.beginStrategy(v)
	case has(DidNotRise) && !has(Exceeded):
		c.End(v.Now, VehicleTakesLittle)
	case c.isPinned:
		c.End(v.Now, PinnedStrategyFails)
	default:
		c.End(v.Now, NoStrategy)
	}
}
