// Package meter reads the meter at the grid connection.
package meter

import (
	"fmt"
	"math"
)

// maxMagnitude, in kW or A, is far above any site. Meters mark a missing value with NaN or their type's extreme.
const maxMagnitude = 1e6

// Reading is what flows through the grid connection, chargers included. Import is positive.
type Reading struct {
	KW float64
	// Amps holds the currents of L1, L2 and L3, or is nil.
	Amps *[3]float64
}

// Validate refuses a reading that no meter could have measured.
func (r Reading) Validate() error {
	if !(math.Abs(r.KW) < maxMagnitude) {
		return fmt.Errorf("a power of %g kW is not believable", r.KW)
	}
	if r.Amps != nil {
		for line, amps := range r.Amps {
			if !(math.Abs(amps) < maxMagnitude) {
				return fmt.Errorf("a current of %g A on line %d is not believable", amps, line+1)
			}
		}
	}
	return nil
}
