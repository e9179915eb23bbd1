package model

import (
	"fmt"
	"math"
	"slices"
)

// Supply is the kind of grid connection. Its zero value is three-phase, without the site's having said so.
type Supply string

// The kinds of supply.
const (
	ThreePhase Supply = "three-phase"
	// SplitPhase has two lines in opposite phase with a neutral between them, as in North America's 120/240 V.
	SplitPhase Supply = "split-phase"
	// SinglePhase has one line and a neutral.
	SinglePhase Supply = "single-phase"
)

// Validate refuses an unknown supply.
func (s Supply) Validate() error {
	return oneOf("supply", string(s), string(ThreePhase), string(SplitPhase), string(SinglePhase))
}

// UsualVoltage is the line voltage that may be left out.
func (s Supply) UsualVoltage() float64 {
	switch s {
	case SplitPhase:
		return 240
	case SinglePhase:
		return 230
	}
	return 400
}

// CheckVoltage refuses the voltage of the wrong pair of conductors, by which every current would be miscounted. The
// error follows the name of the key or flag.
func (s Supply) CheckVoltage(volts float64) error {
	switch {
	case s == SplitPhase && volts < 150:
		return fmt.Errorf("is %g; on a split-phase supply it is across both legs, so write %g", volts, 2*volts)
	case s == SinglePhase && volts >= 380 && volts <= 415:
		return fmt.Errorf("is %g; on a single-phase supply it is from line to neutral, usually 230", volts)
	}
	return nil
}

// Lines is the number of live conductors, counted from L1.
func (s Supply) Lines() int {
	switch s {
	case SplitPhase:
		return 2
	case SinglePhase:
		return 1
	}
	return 3
}

// CheckWiring refuses a wiring that the supply cannot have.
func (s Supply) CheckWiring(w Wiring) error {
	if int(slices.Max(w.Lines[:])) > s.Lines() || s == SplitPhase && w.Kind == ToNeutral && w.Phases() > 1 {
		choices := map[Supply]string{SplitPhase: "L1-L2 (across both legs), L1, L2 or dc", SinglePhase: "L1 or dc"}
		return fmt.Errorf("wiring %s does not exist on a %s supply; it must be %s", w, s, choices[s])
	}
	return nil
}

// NeutralVoltage is the voltage between a line and neutral.
func (s *Site) NeutralVoltage() float64 {
	switch s.Supply {
	case SplitPhase:
		return s.LineVoltage / 2
	case SinglePhase:
		return s.LineVoltage
	}
	return s.LineVoltage / math.Sqrt(3)
}

// KWPerAmp is the power of one ampere on each of the phases that a load of this kind uses.
func (s *Site) KWPerAmp(kind WiringKind, phases int) float64 {
	switch {
	case kind == BetweenLines:
		return s.LineVoltage / 1000
	case s.Supply.Lines() == 3:
		return float64(phases) * s.LineVoltage / math.Sqrt(3) / 1000
	}
	return float64(min(phases, s.Supply.Lines())) * s.NeutralVoltage() / 1000
}

// BalancedKWPerAmp is the power of one ampere on every line.
func (s *Site) BalancedKWPerAmp() float64 { return s.KWPerAmp(DC, s.Supply.Lines()) }

// MaxImportKW is the most that a circuit of this rating carries with its lines loaded evenly.
func (s *Site) MaxImportKW(r Rating) float64 {
	if math.IsInf(r.MaxAmps, 1) {
		return r.MaxKW
	}
	return min(r.MaxKW, r.MaxAmps*s.BalancedKWPerAmp())
}

// SupplyDoubt warns of a site that names no supply, and so counts as three-phase, but looks like another kind.
// It is empty where there is no doubt.
func (s *Site) SupplyDoubt() string {
	if likely, why := s.likelySupply(); s.Supply == "" && likely != ThreePhase {
		return fmt.Sprintf("the site looks %s (%s) but is counted as three-phase, which can overload its lines; "+
			"add \"supply: %[1]s\", or \"supply: three-phase\" if that is right", likely, why)
	}
	return ""
}

func (s *Site) likelySupply() (likely Supply, why string) {
	var highestLine, highestOfPair uint8
	for i := range s.Chargers {
		wiring := s.Chargers[i].Wiring
		highestLine = max(highestLine, slices.Max(wiring.Lines[:]))
		if wiring.Kind == BetweenLines {
			highestOfPair = max(highestOfPair, slices.Max(wiring.Lines[:]))
		}
	}
	volts := s.LineVoltage
	isMains := volts >= 220 && volts <= 250
	// Only the building's load is spread over lines by assumption, so without one the count at 400 V is right.
	hasBuilding := len(s.BuildingKW)+len(s.SolarKW) > 0 || s.Live.Meter != nil
	switch {
	case highestLine == 1 && (isMains || hasBuilding && volts >= 380 && volts <= 415):
		return SinglePhase, "every AC charger is on L1"
	case highestOfPair == 2 && highestLine == 2 && (isMains || volts == 200):
		return SplitPhase, fmt.Sprintf("%g V, with no charger on L3", volts)
	case (volts == 240 || volts == 120) && highestOfPair < 3:
		return SplitPhase, fmt.Sprintf("line_voltage is %g", volts)
	}
	return ThreePhase, ""
}
