package meter

import (
	"math"
	"slices"
)

// leastStepAmps is less than a vehicle's lowest current, and more than a meter's noise.
const leastStepAmps = 5

// step is the change in a meter's values, and in the chargers', from one sample to the next.
type step struct {
	meter, chargers load
	hasLines        bool
}

// lineOrders are the five wrong orders of three lines.
var lineOrders = [][3]int{{1, 0, 2}, {2, 1, 0}, {0, 2, 1}, {1, 2, 0}, {2, 0, 1}}

// verdict returns the fault that explains the step. isClear is false for a step that is too small, or that nothing
// explains.
func (s step) verdict() (verdict Finding, isClear bool) {
	if s.chargers.largest() < leastStepAmps {
		return verdict, false
	}
	if s.hasLines {
		if verdict, isClear = s.lineVerdict(); isClear && verdict.Fault != "" {
			return verdict, true
		}
	}
	if math.Abs(s.chargers[total]) < leastStepAmps {
		return verdict, false // One vehicle has taken over from another.
	}
	factor := s.meter[total] / s.chargers[total]
	switch {
	case factor >= 0.75 && factor <= 1.33:
		return Finding{}, isClear || !s.hasLines
	case (isClear || !s.hasLines) && factor < -0.2 || isClear && factor > 0.2 && factor < 0.45:
		// Where the currents are right, a third of the power means that one of three lines is subtracted.
		return Finding{Fault: Reversed}, true
	case math.Abs(factor) < 0.05 && (!s.hasLines || s.fits(func(int) float64 { return 0 })):
		return Finding{Fault: Blind}, true
	}
	return Finding{Fault: WrongScale, Factor: factor}, factor > 0 && (!s.hasLines || isClear || s.fits(func(line int) float64 { return factor * s.chargers[line] }))
}

func (s step) lineVerdict() (Finding, bool) {
	if s.fits(func(line int) float64 { return s.chargers[line] }) {
		return Finding{}, true
	}
	// A clamp on another line than its voltage lead sees the current 120° off, and so minus half its power.
	for _, guess := range []struct {
		fault  Fault
		factor float64
	}{{Reversed, -1}, {Swapped, -0.5}} {
		finding := Finding{Fault: guess.fault}
		for line := range finding.Lines {
			finding.Lines[line] = math.Abs(s.chargers[line]) >= leastStepAmps && s.meter[line]*s.chargers[line] < 0
		}
		if s.fits(func(line int) float64 {
			if finding.Lines[line] {
				return guess.factor * s.chargers[line]
			}
			return s.chargers[line]
		}) {
			return finding, true
		}
	}
	for _, order := range lineOrders {
		for _, factor := range []float64{1, -0.5} {
			finding := Finding{Fault: Swapped, Lines: [3]bool{order[0] != 0, order[1] != 1, order[2] != 2}}
			if s.fits(func(line int) float64 { return factor * s.chargers[order[line]] }) {
				return finding, true
			}
		}
	}
	return Finding{}, false
}

// fits reports whether each of the meter's lines moved about as expected.
func (s step) fits(expectedAmps func(line int) float64) bool {
	expected := load{expectedAmps(0), expectedAmps(1), expectedAmps(2)}
	miss := s.meter.minus(expected)
	miss[total] = 0
	return miss.largest() <= max(1.5, 0.2*expected.largest())
}

func (s step) isUnbalanced() bool {
	return slices.Max(s.chargers[:total])-slices.Min(s.chargers[:total]) >= leastStepAmps
}
