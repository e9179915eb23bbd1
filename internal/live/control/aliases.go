package control

import "github.com/evenwatt/evenwatt/internal/live/core"

// DefaultSlot is core.DefaultSlot.
const DefaultSlot = core.DefaultSlot

// The core's descriptions, for callers that have yet to import it.
type (
	State       = core.State
	OutletState = core.OutletState
)
