package core

import "slices"

// The warnings of chargers that have a billing back end.
const (
	// BackendAway is a back end that cannot be reached, is slow, or does not accept the charger.
	BackendAway WarningCode = "backend_away"
	// BackendUndelivered is messages that will not reach the back end without the operator's help.
	BackendUndelivered WarningCode = "backend_undelivered"
	BackendClockWrong  WarningCode = "backend_clock_wrong"
)

// SetBackendWarnings replaces the warnings of all back ends. Their Since is not used.
type SetBackendWarnings struct{ Warnings []Warning }

func (e SetBackendWarnings) apply(c *Core) error {
	c.out.IsChanged = !slices.Equal(e.Warnings, c.warnings.ofBackends)
	c.warnings.ofBackends = e.Warnings
	return nil
}

func (c *Core) warnOfBackends(warn warnFunc) {
	for _, w := range c.warnings.ofBackends {
		warn(w.Code, w.Subject, "%s", w.Text)
	}
}
