package core

import (
	"fmt"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/grid"
)

// overloadMemory is how long a measured overload stays a warning, so that one which was cut at once is still seen.
const overloadMemory = time.Minute

func (c *Core) warnOfOvercommitment(warn warnFunc) {
	// An excess is no news while the cuts that end it are on their way.
	areCutsPending := c.plan.isDue || slices.ContainsFunc(c.chargers, func(ch *charger) bool {
		return !ch.profiles.IsSilent() && (ch.isBusy || !ch.profiles.IsLimited() && !ch.profiles.IsUnbounded())
	})
	if areCutsPending && !slices.ContainsFunc(c.warnings.inForce, func(w Warning) bool { return w.Code == Overcommitted }) {
		return
	}
	if usage, isOver := c.boundsNow().Overload(); isOver {
		warn(Overcommitted, usage.Limit.Circuit, "chargers that cannot be lowered may put a load on %s", describeOverload(usage))
	}
}

func (c *Core) warnOfOverload(warn warnFunc) {
	least, _, _ := c.chargersLoad("")
	c.noteOverload(&grid.Conditions{Reserved: least.draws})
	if w := &c.warnings; c.now.Sub(w.overloadAt) < overloadMemory {
		warn(Overloaded, w.overload.Limit.Circuit, "readings show a load on %s", describeOverload(w.overload))
	}
}

// noteOverload holds a measured load against the circuits' ratings.
func (c *Core) noteOverload(measured *grid.Conditions) {
	// Meters err, and a current that is worked out from power comes out too high at a high voltage.
	const measuredTolerance, derivedTolerance = 1.03, 1.1
	measured.From, measured.To = c.now, c.now
	ledger := c.network.NewLedger()
	ledger.Reset(measured)
	if _, isOver := ledger.Overload(); !isOver && measured.Reserved != nil {
		return
	}
	for _, usage := range ledger.Usages() {
		tolerance := derivedTolerance
		if measured.BaseAmps != nil || usage.Limit.Line == 0 {
			tolerance = measuredTolerance
		}
		if usage.Load > tolerance*usage.Max {
			c.warnings.overload, c.warnings.overloadAt = usage, c.now
			return
		}
	}
}

func describeOverload(usage grid.Usage) string {
	unit := "A"
	if usage.Limit.Line == 0 {
		unit = "kW"
	}
	return fmt.Sprintf("%s of %.1f %s, over its %.1f %s", usage.Limit, usage.Load, unit, usage.Max, unit)
}
