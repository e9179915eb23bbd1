package meter

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"
)

// Fault is a way in which a meter is mounted or described wrongly.
type Fault string

// The faults that a Check can find.
const (
	Reversed   Fault = "reversed"
	Swapped    Fault = "swapped"
	WrongScale Fault = "wrong_scale"
	// Blind is a meter that the chargers' current does not pass through.
	Blind Fault = "blind"
	// Mismatched is a meter whose power and currents cannot both be right.
	Mismatched Fault = "mismatched"
)

// Finding is a Check's result. Its zero value has no fault.
type Finding struct {
	Fault Fault
	// Lines marks those that are Reversed or Swapped, where that is known.
	Lines [3]bool
	// Factor is the meter's value over the true one, for WrongScale.
	Factor float64
}

// LineNames lists the lines concerned, as in "L1, L3".
func (f Finding) LineNames() string {
	var names []string
	for line, is := range f.Lines {
		if is {
			names = append(names, fmt.Sprint("L", line+1))
		}
	}
	return strings.Join(names, ", ")
}

// String says what was seen, and what to do.
func (f Finding) String() string {
	switch {
	case f.Fault == Reversed && f.LineNames() != "":
		return "it counts backwards on " + f.LineNames() + "; turn those clamps round, or add invert: true if it is every line"
	case f.Fault == Reversed:
		return "it counts backwards; turn its clamps round, or add invert: true"
	case f.Fault == Swapped:
		return "it shows the chargers' current on other lines than the site file does (" + f.LineNames() + "); check its clamps, its voltage leads and the chargers' wiring"
	case f.Fault == WrongScale:
		return fmt.Sprintf("it shows %.2g times what the chargers draw; check the ratio of its current transformers, or scale", f.Factor)
	case f.Fault == Blind:
		return "it hardly moves when the chargers do; it must measure them too, at the right scale"
	case f.Fault == Mismatched:
		return "its power does not fit its currents; check each scale, and line_voltage"
	}
	return ""
}

const (
	// A load counts once it has stayed within steadyAmps for steadyTime.
	steadyTime, steadyAmps = 10 * time.Second, 2
	// reportTime is the longest that a charger takes to report a change. A meter is called blind only after standing
	// still for this long, since it may have shown the step before the charger reported it.
	reportTime = 90 * time.Second
	// maxStepTime is the longest gap across which two readings are compared.
	maxStepTime = 3 * time.Minute
	// Each step is a vote, so plugging one vehicle in and out decides. It takes more to overturn a confirmed meter.
	votesToDecide, votesToOverturn = 2, 5
)

// Check finds a meter's faults by comparing its steps with those that the chargers report. The building may change
// at the same moment, so a result needs several steps in a row that agree.
type Check struct {
	// Finding is the result so far. IsConfirmed is set once the meter has followed the chargers.
	Finding     Finding
	IsConfirmed bool

	// steady is the first sample since which little has changed.
	steady sample
	// settled is the last sample of a load that held for steadyTime, and settledFor how long it had.
	settled    sample
	settledFor time.Duration
	// lowest and highest bound the meter's values since then.
	lowest, highest load
	// candidate is the last step's verdict, and votes counts the steps in a row that gave it.
	candidate Finding
	votes     int
	// implausibleSince is zero while single readings make sense.
	implausibleSince time.Time
}

type sample struct {
	at              time.Time
	meter, chargers load
	// hasLines is set where the meter's lines have trustworthy signs.
	hasLines bool
}

// load is in amperes: those of each line, and then the total power as a current on one line.
type load [4]float64

// total is the index of the total power in a load, and so also the number of lines before it.
const total = 3

// Observe takes a corrected reading. chargers is their load behind the meter, or nil while that is uncertain.
// kwPerAmp is the power of one ampere on one line.
func (c *Check) Observe(now time.Time, reading Reading, chargers *Reading, kwPerAmp float64) {
	c.judgeAlone(now, Mismatched, isMismatched(reading, kwPerAmp))
	s := sample{at: now, meter: loadOf(reading, kwPerAmp)}
	for i, value := range s.meter {
		c.lowest[i], c.highest[i] = min(c.lowest[i], value), max(c.highest[i], value)
	}
	if chargers == nil || c.Finding.Fault == Mismatched {
		return
	}
	s.chargers = loadOf(*chargers, kwPerAmp)
	s.hasLines = reading.LineKW != nil || reading.Amps != nil && math.Abs(s.meter[0]+s.meter[1]+s.meter[2]-s.meter[total]) < 0.2*math.Abs(s.meter[total])+2
	if c.steady.at.IsZero() || max(s.meter.minus(c.steady.meter).largest(), s.chargers.minus(c.steady.chargers).largest()) > steadyAmps {
		c.steady = s
	}
	if steadyFor := now.Sub(c.steady.at); steadyFor >= steadyTime {
		c.judgeStepTo(s)
		c.settled, c.settledFor, c.lowest, c.highest = s, steadyFor, s.meter, s.meter
	}
}

func (c *Check) judgeStepTo(s sample) {
	if s.at.Sub(c.settled.at) > maxStepTime || c.hasOvershot(s) {
		return
	}
	step := step{s.meter.minus(c.settled.meter), s.chargers.minus(c.settled.chargers), s.hasLines && c.settled.hasLines}
	if verdict, isClear := step.verdict(); isClear && (verdict.Fault != Blind || c.settledFor >= reportTime) {
		c.vote(verdict, step.isUnbalanced())
	}
}

// hasOvershot reports whether the meter left the range between the settled sample and this one. It does so when the
// building's load steps and the chargers then make up for it, which tells nothing about the meter.
func (c *Check) hasOvershot(s sample) bool {
	var beyond load
	for i, after := range s.meter {
		before := c.settled.meter[i]
		beyond[i] = max(c.highest[i]-max(before, after), min(before, after)-c.lowest[i])
	}
	return beyond.largest() > steadyAmps+0.1*s.meter.minus(c.settled.meter).largest()
}

// ObserveSolar takes a reading of a solar meter, which no charger's current passes through.
func (c *Check) ObserveSolar(now time.Time, reading Reading) {
	// An inverter takes a little power at night.
	const standbyKW = 0.5
	c.judgeAlone(now, Reversed, reading.KW < -standbyKW)
}

// judgeAlone finds a fault that shows in every reading for a while.
func (c *Check) judgeAlone(now time.Time, fault Fault, shows bool) {
	switch {
	case !shows:
		if c.implausibleSince = (time.Time{}); c.Finding.Fault == fault {
			c.Finding = Finding{}
		}
	case c.implausibleSince.IsZero():
		c.implausibleSince = now
	case now.Sub(c.implausibleSince) >= steadyTime:
		c.Finding, c.IsConfirmed = Finding{Fault: fault}, false
	}
}

// isMismatched allows for any power factor that a building may have, and for currents in whole amperes.
func isMismatched(r Reading, kwPerAmp float64) bool {
	if r.Amps == nil {
		return false
	}
	apparentKW := (math.Abs(r.Amps[0]) + math.Abs(r.Amps[1]) + math.Abs(r.Amps[2])) * kwPerAmp
	activeKW := math.Abs(r.KW)
	if r.LineKW != nil {
		activeKW = max(activeKW, math.Abs(r.LineKW[0])+math.Abs(r.LineKW[1])+math.Abs(r.LineKW[2]))
	}
	return activeKW > 1.5*apparentKW+1 || apparentKW > 2 && activeKW > 0 && activeKW < 0.002*apparentKW
}

func (c *Check) vote(verdict Finding, isUnbalanced bool) {
	// A load that is alike on all lines cannot show that they are in the right order.
	if verdict.Fault == "" && !isUnbalanced && (c.Finding.Fault == Swapped || c.candidate.Fault == Swapped) {
		return
	}
	if last := c.candidate; last.Fault != verdict.Fault || math.Abs(last.Factor-verdict.Factor) > 0.3*verdict.Factor {
		c.votes = 0
	}
	c.candidate, c.votes = verdict, c.votes+1
	if c.votes >= votesToDecide && !c.IsConfirmed || c.votes >= votesToOverturn {
		c.Finding, c.IsConfirmed = verdict, verdict.Fault == ""
	}
}

func loadOf(r Reading, kwPerAmp float64) (l load) {
	for line := range total {
		if r.LineKW != nil {
			l[line] = r.LineKW[line] / kwPerAmp
		} else if r.Amps != nil {
			l[line] = r.Amps[line]
		}
	}
	l[total] = r.KW / kwPerAmp
	return l
}

func (l load) minus(other load) load {
	for i := range l {
		l[i] -= other[i]
	}
	return l
}

// largest is the greatest magnitude, with the total counted as spread over three lines.
func (l load) largest() float64 {
	l[total] /= 3
	return max(slices.Max(l[:]), -slices.Min(l[:]))
}
