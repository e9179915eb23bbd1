package model

import (
	"fmt"
	"strings"
)

// WiringKind is how a charger is connected.
type WiringKind uint8

// The kinds of wiring.
const (
	// ToNeutral has each terminal between a line and neutral.
	ToNeutral WiringKind = iota
	// BetweenLines has one load between two lines.
	BetweenLines
	// DC is a rectifier that loads all lines evenly.
	DC
)

// Wiring says which lines a charger loads.
type Wiring struct {
	Kind WiringKind
	// Lines holds line numbers, 1 to 3, in the order of the charger's terminals; unused places are 0.
	Lines [3]uint8
}

// ParseWiring reads "L2", "L1-L2", "L2,L3,L1" or "dc".
func ParseWiring(text string) (Wiring, error) {
	compact := strings.ToUpper(strings.ReplaceAll(text, " ", ""))
	if compact == "DC" {
		return Wiring{Kind: DC}, nil
	}
	wrong := fmt.Errorf("wiring %q is not like L2 (line to neutral), L1-L2 (between lines), L2,L3,L1 (three-phase) or dc", text)
	var wiring Wiring
	names := strings.Split(compact, ",")
	if pair := strings.Split(compact, "-"); len(pair) == 2 {
		wiring.Kind, names = BetweenLines, pair
	}
	var used [4]bool
	for i, name := range names {
		if name != "L1" && name != "L2" && name != "L3" {
			return Wiring{}, wrong
		}
		line := name[1] - '0'
		if used[line] {
			return Wiring{}, wrong
		}
		used[line], wiring.Lines[i] = true, line
	}
	return wiring, nil
}

// Phases is the number of phases that the charger offers a vehicle.
func (w Wiring) Phases() int {
	switch {
	case w.Kind == DC || w.Lines[2] != 0:
		return 3
	case w.Kind == ToNeutral && w.Lines[1] != 0:
		return 2
	}
	return 1
}

// String writes the wiring as ParseWiring reads it.
func (w Wiring) String() string {
	if w.Kind == DC {
		return "dc"
	}
	var names []string
	for _, line := range w.Lines {
		if line != 0 {
			names = append(names, fmt.Sprintf("L%d", line))
		}
	}
	if w.Kind == BetweenLines {
		return strings.Join(names, "-")
	}
	return strings.Join(names, ",")
}
