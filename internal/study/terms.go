package study

import (
	"fmt"
	"time"

	"github.com/evenwatt/evenwatt/internal/study/sim"
)

// DefaultSlot is the length of a slot where none is chosen.
const DefaultSlot = 15 * time.Minute

// maxWear is far above any useful σ, in any currency.
const maxWear = 1e6

// CheckSlot says why a slot cannot have this length, if it cannot. Like the other checks, its error begins with the
// setting's name, which is also its flag's.
func CheckSlot(length time.Duration) error {
	if length < sim.MinSlot || length > sim.MaxSlot {
		return fmt.Errorf("slot is %s; it must be from %s to %gh", length, sim.MinSlot, sim.MaxSlot.Hours())
	}
	return nil
}

// CheckWear does the same for σ.
func CheckWear(sigma float64) error {
	if !(sigma >= 0 && sigma <= maxWear) {
		return fmt.Errorf("wear is %g; it must be from 0 to %.0f", sigma, maxWear)
	}
	return nil
}

// CheckGap does the same for the gap that a plan must prove.
func CheckGap(share float64) error {
	if !(share > 0 && share < 1) {
		return fmt.Errorf("gap is %g; it must be above 0 and below 1", share)
	}
	return nil
}
