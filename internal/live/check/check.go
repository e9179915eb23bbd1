// Package check is the installer's guided check of a charger, as a state machine. With a vehicle plugged in it tries
// a low limit, a pause, a high limit and the fallback, under one strategy after another until one passes. Then it
// leads through a power cycle without network.
//
// It sends nothing and has no clock. Its caller shows it the charger in a [View], and carries out its [Orders].
package check

import (
	"errors"
	"fmt"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/live/profile"
	"github.com/evenwatt/evenwatt/internal/model"
)

const (
	// stepTimeout ends a check that has been left in one step, and checkTimeout any check.
	stepTimeout, checkTimeout = 20 * time.Minute, 2 * time.Hour
	// statusWait is how long after the end of a session the status may take to say whether the vehicle has left.
	statusWait = 10 * time.Second
)

// View is the checked connector at one instant.
type View struct {
	Now     time.Time
	Charger *profile.Charger
	profile.Standing
	Status ocpp.State
	// Session is 0 where none runs. IsHeld is set for one that is to get no energy.
	Session int64
	IsHeld  bool
	// Stop is the last end of a session since the check began.
	Stop Stop
	// RoomKW is the highest limit that the site could give the connector, if every other vehicle gave way.
	RoomKW float64
	// CouldHaveFullPower says the same of full power on all the charger's connectors.
	CouldHaveFullPower bool
	// DrawnKW is the last measured draw, as a setting. The measurement began at DrawnFrom.
	DrawnKW   float64
	DrawnFrom time.Time
	// RegisterWh is the last value of the energy register, which arrived at RegisterAt. That is zero for none.
	RegisterWh float64
	RegisterAt time.Time
}

// Stop is the end of a session.
type Stop struct {
	At time.Time
	// WasAtZero is set where its limit was 0.
	WasAtZero bool
}

// Orders are what the check wants of the charger and of the site.
type Orders struct {
	Strategy model.Strategy
	// Steers is set once the check sets the connector's limit, to LimitKW. Others are to leave it ReservedKW.
	Steers              bool
	LimitKW, ReservedKW float64
	// Until, if set, is when the limit is to change to the safe share by itself.
	Until time.Time
	// IsAtFull has the charger counted at full power.
	IsAtFull bool
}

// Check is one that is under way, until its Outcome says otherwise.
type Check struct {
	Report
	Orders Orders
	Prompt Prompt

	// untried are the strategies still to come. isPinned is set where the site file names the only one.
	untried  []model.Strategy
	isPinned bool
	session  int64
	// The present step began at stepAt. Its limit has been in force since limitAt, or that is zero.
	stepAt, limitAt time.Time
	// ampKW is one ampere, or on DC a like part of the maximum.
	ampKW float64
	levels
	outage
}

// New begins a check. The charger is on the first of the strategies.
func New(v *View, connector int, live *model.LiveCharger, strategies []model.Strategy) *Check {
	const ampsOfDC = 32
	ch := v.Charger
	c := &Check{
		Report: Report{
			Connector: connector, Vendor: ch.Vendor, Model: ch.Model, Serial: ch.Serial, Firmware: ch.Firmware, Started: v.Now, Outcome: Running,
			KWPerAmp: ch.Outlet.KWPerAmp, ShareKW: ch.ShareKW, CannotPause: live.CannotPause, FailsOpen: live.FailsOpen,
		},
		Orders: Orders{Strategy: strategies[0]}, untried: strategies[1:], isPinned: live.Profiles != "", ampKW: ch.Outlet.KWPerAmp,
	}
	if c.ampKW == 0 {
		c.ampKW = ch.Outlet.MaxKW / ampsOfDC
	}
	c.begin(v, AwaitVehicle, PlugIn)
	return c
}

func (c *Check) step() *Step { return &c.Steps[len(c.Steps)-1] }

func (c *Check) begin(v *View, kind Kind, prompt Prompt) {
	c.Steps = append(c.Steps, Step{Kind: kind, Strategy: c.Orders.Strategy, Result: UnderWay})
	c.Prompt, c.stepAt, c.limitAt, c.Orders.Until = prompt, v.Now, time.Time{}, time.Time{}
}

// Advance moves the check on. It is needed about once a second, after the last orders have been carried out.
func (c *Check) Advance(v *View) {
	if v.Charger.Clock.Offset != 0 && !c.isCutOff() {
		c.find(ClockWrong)
	}
	switch kind := c.step().Kind; {
	case v.Now.Sub(c.stepAt) > stepTimeout, v.Now.Sub(c.Started) > checkTimeout:
		c.End(v.Now, TimedOut)
	case c.isCutOff():
		c.followOutage(v)
	case !v.Charger.IsOnline:
		c.End(v.Now, LinkLost)
	case v.Charger.Strategy() != c.Orders.Strategy && kind != AwaitVehicle:
		c.End(v.Now, SiteChanged)
	case v.Charger.IsSparingWrites():
		c.End(v.Now, OutOfWrites)
	case kind == AwaitVehicle:
		c.awaitVehicle(v)
	case v.Session != c.session:
		c.explainStop(v)
	case v.IsHeld:
		c.End(v.Now, SessionHeld)
	case kind == Reserve:
		c.reserve(v)
	default:
		c.tryLimit(v)
	}
}

// awaitVehicle also catches a charger that ends each session as it begins, since the default begins at 0.
func (c *Check) awaitVehicle(v *View) {
	switch {
	case v.Session != 0 && v.IsHeld:
		c.End(v.Now, SessionHeld)
	case v.Session != 0:
		c.step().Result, c.session = Good, v.Session
		c.beginStrategy(v)
	case v.Stop.WasAtZero:
		c.explainStop(v)
	}
}

// explainStop tells a vehicle that has left from a charger that cannot pause.
func (c *Check) explainStop(v *View) {
	switch {
	case v.Session == 0 && v.Now.Sub(v.Stop.At) < statusWait:
	case v.Status != ocpp.Available && (v.Stop.WasAtZero || c.step().Kind == Pause):
		c.step().Result = EndedTransaction
		c.End(v.Now, CannotPause)
	case c.step().Kind != AwaitVehicle:
		c.End(v.Now, SessionEnded)
	}
}

// Answer is the installer's reply to a prompt.
type Answer struct {
	// Step counts from 1, and keeps an answer that comes twice from being taken for the next step's.
	Step int
	// Amps is on the busiest line. KW is for DC.
	Amps, KW *float64
	// GoesOn accepts or declines the power cycle.
	GoesOn *bool
}

// Answer takes in a reply. After an error nothing has changed.
func (c *Check) Answer(v *View, a Answer) error {
	switch {
	case a.Step != len(c.Steps):
		return fmt.Errorf("the answer is for step %d, but the check is at step %d", a.Step, len(c.Steps))
	case c.Prompt == OfferCycle && (a.GoesOn == nil || a.Amps != nil || a.KW != nil):
		return errors.New("this step is answered with go_on alone")
	case c.Prompt == OfferCycle:
		c.answerOffer(v, *a.GoesOn)
		return nil
	case !c.Prompt.WantsReading():
		return errors.New("this step asks for no answer")
	}
	kw, err := c.readingKW(v, a)
	switch {
	case err != nil:
		return err
	case c.Prompt == ReadCurrent:
		c.find(NoMeter)
		c.judge(v, kw, FromInstaller, true)
	default:
		c.judgeOutage(v, kw)
	}
	return nil
}

func (c *Check) readingKW(v *View, a Answer) (float64, error) {
	// The site file may understate a charger, but a reading this far above it is a slip of the finger.
	const mostOverRating = 4
	value, other, key, unitKW := a.Amps, a.KW, "amps", c.KWPerAmp
	if c.KWPerAmp == 0 {
		value, other, key, unitKW = a.KW, a.Amps, "kw", 1
	}
	if value == nil || other != nil || a.GoesOn != nil {
		return 0, fmt.Errorf("this step is answered with %s alone", key)
	}
	if most := mostOverRating * v.Charger.FullKW / unitKW; !(*value >= 0 && *value <= most) {
		return 0, fmt.Errorf("%s is %g; it must be from 0 to %.0f", key, *value, most)
	}
	return *value * unitKW, nil
}
