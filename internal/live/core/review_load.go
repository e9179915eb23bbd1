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
	c.noteChargersOverload()
	if w := &c.warnings; c.now.Sub(w.overloadAt) < overloadMemory {
		warn(Overloaded, w.overload.Limit.Circuit, "readings show a load on %s", describeOverload(w.overload))
	}
}

// noteChargersOverload adds up the currents that the chargers report.
func (c *Core) noteChargersOverload() {
	// A current that is worked out from power comes out too high at a high voltage.
	const highVoltageShare = 1.1
	var draws []grid.Draw
	for _, ch := range c.chargers {
		for _, cn := range ch.connectors {
			kw, _ := cn.drawRange(c.now)
			if kw == 0 || c.now.Sub(cn.draw.at) > readingLife {
				continue
			}
			if cn.draw.amps > 0 {
				kw *= cn.drawAsSettingKW() * cn.drawFraction() / cn.draw.kw
			} else if ch.profiles.Outlet.KWPerAmp > 0 {
				kw /= highVoltageShare
			}
			draws = append(draws, grid.Draw{Outlet: *c.usedOutlet(cn), KW: kw})
		}
	}
	if draws != nil {
		c.noteOverload(&grid.Conditions{Reserved: draws})
	}
}

// noteOverload holds a measured load against the circuits' ratings.
func (c *Core) noteOverload(measured *grid.Conditions) {
	const meterTolerance = 1.03
	measured.From, measured.To = c.now, c.now
	ledger := c.network.NewLedger()
	ledger.Reset(measured)
	if _, isOver := ledger.Overload(); !isOver && measured.Reserved != nil {
		return
	}
	for _, usage := range ledger.Usages() {
		if usage.Load > meterTolerance*usage.Max {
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
