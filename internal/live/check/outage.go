package check

import (
	"math"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/live/profile"
	"github.com/evenwatt/evenwatt/internal/live/safety"
)

// registerWait is how long a charger that is back may take to send what it has queued, and a reading.
const registerWait = 75 * time.Second

// outage is what is known of the charger's time without network.
type outage struct {
	// permittedKW is the most that its profiles have allowed in that time.
	permittedKW float64
	// The register stood at baseWh at baseAt. From then up to countedAt, its profiles allowed permittedKWh.
	baseWh, permittedKWh float64
	baseAt, countedAt    time.Time
	// boots is the view's count before the power cycle.
	boots int
}

// pass keeps the present strategy, and offers the power cycle.
func (c *Check) pass(v *View) {
	c.Strategy = c.Orders.Strategy
	c.begin(v, Reserve, OfferCycle)
	if c.Orders.LimitKW = c.lowKW; !v.CouldHaveFullPower {
		c.End(v.Now, NoRoomForFullPower)
	}
}

func (c *Check) answerOffer(v *View, goesOn bool) {
	if !goesOn {
		c.End(v.Now, PowerCycleSkipped)
		return
	}
	c.Orders.IsAtFull, c.Prompt, c.stepAt = true, Wait, v.Now
}

// reserve waits until every other charger has confirmed a limit that leaves room for this one's full power.
func (c *Check) reserve(v *View) {
	switch {
	case !c.Orders.IsAtFull:
	case v.Charger.HasRoomForFullPower() && v.IsConfirmed && math.Abs(v.LimitKW-c.Orders.LimitKW) <= safety.ToleranceKW:
		c.step().Result = Good
		c.beginDisconnect(v)
	case v.Now.Sub(c.stepAt) > confirmPatience:
		c.End(v.Now, NoRoomForFullPower)
	}
}

func (c *Check) beginDisconnect(v *View) {
	c.begin(v, Disconnect, CutNetwork)
	c.outage = outage{baseWh: v.RegisterWh, baseAt: v.RegisterAt, countedAt: v.Now}
	if !c.baseAt.IsZero() {
		// The last reading may be from before the low limit.
		c.permittedKWh = c.highKW * (v.Now.Sub(c.baseAt) + profile.FollowTime).Hours()
	}
}

// isCutOff reports whether the installer has been told to cut the network, so that neither link nor session need last.
func (c *Check) isCutOff() bool {
	return slices.Contains([]Kind{Disconnect, Offline, PowerCycle, Reconnect, Register}, c.step().Kind)
}

func (c *Check) followOutage(v *View) {
	c.permittedKW = max(c.permittedKW, v.PermittedKW)
	c.permittedKWh, c.countedAt = c.permittedKWh+v.PermittedKW*v.Now.Sub(c.countedAt).Hours(), v.Now
	switch step, isOnline := c.step(), v.Charger.IsOnline; {
	case step.Kind == Disconnect && isOnline:
		c.awaitCut(v)
	case step.Kind == Disconnect:
		step.Result, c.boots = Good, v.Boots
		c.begin(v, Offline, ReadOffline)
	case step.Kind == Register:
		if v.Now.Sub(c.stepAt) >= registerWait {
			c.judgeRegister(v)
		}
	case !isOnline:
	case step.Kind == Reconnect:
		step.Result = Good
		c.begin(v, Register, Wait)
	default:
		// It is back too soon, and has been sent its limits again. So the outage starts over.
		c.Steps = c.Steps[:slices.IndexFunc(c.Steps, func(s Step) bool { return s.Kind == Disconnect })]
		c.beginDisconnect(v)
	}
}

func (c *Check) awaitCut(v *View) {
	switch {
	case v.Session == 0:
		c.End(v.Now, SessionEnded)
	case !v.CouldHaveFullPower:
		c.End(v.Now, NoRoomForFullPower)
	case v.RegisterAt.After(c.baseAt) && v.Now.Sub(c.stepAt) > profile.FollowTime:
		c.outage = outage{baseWh: v.RegisterWh, baseAt: v.RegisterAt, countedAt: v.RegisterAt}
	}
}

// judgeOutage takes in a current that the installer has read while the charger is offline.
func (c *Check) judgeOutage(v *View, drawnKW float64) {
	step := c.step()
	step.Result, step.LimitKW, step.DrawnKW, step.Source = Good, new(c.permittedKW), &drawnKW, FromInstaller
	switch mostKW := c.aboveKW(c.permittedKW); {
	case drawnKW > mostKW:
		step.Result = Exceeded
		c.find(ForgetsLimits)
	case mostKW >= max(c.reachedKW, highAmps*c.ampKW) && mostKW < v.Charger.FullKW:
		// The vehicle might have taken no more than this with no limit at all.
		step.Result = Undecided
		c.find(VehicleTakesLittle)
	}
	if step.Kind == Offline && step.Result != Exceeded {
		c.begin(v, PowerCycle, CyclePower)
	} else {
		c.begin(v, Reconnect, RestoreNetwork)
	}
}

// judgeRegister catches a draw that was over by the time the installer measured. It ends the check.
func (c *Check) judgeRegister(v *View) {
	const meterError, roundingKWh = 1.15, 0.2
	step, kwh := c.step(), (v.RegisterWh-c.baseWh)/1000
	isBelievable := kwh >= 0 && kwh <= meterError*v.Charger.FullKW*v.Now.Sub(c.baseAt).Hours()
	if !c.baseAt.IsZero() && v.RegisterAt.After(c.baseAt) && isBelievable {
		step.Result, step.LimitKWh, step.DrawnKWh, step.Source = Good, new(c.permittedKWh), &kwh, FromMeter
		if kwh > meterError*c.permittedKWh+roundingKWh {
			step.Result = Exceeded
			c.find(ForgetsLimits)
		}
	}
	switch {
	case c.Has(ForgetsLimits), c.Has(VehicleTakesLittle):
	case v.Boots == c.boots:
		c.find(NoReboot)
	default:
		if c.find(KeepsLimits); c.FailsOpen {
			c.find(FailsOpenNotNeeded)
		}
	}
	c.End(v.Now, "")
}
