package control

import (
	"slices"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
)

// divideShares gives each charger the safe share that it falls back to. All of them fit together under the worst
// conditions, with a vehicle on every outlet.
func (c *Controller) divideShares(h *horizon) {
	conditions := c.worstConditions(h)
	ledger := c.worstNetwork.NewLedger()
	ledger.Reset(&conditions)
	shareEvenly(ledger, c.chargers)

	// A charger that no default holds back keeps that share as a plea; the others make do with what it may leave.
	ledger.Reset(&conditions)
	var bounded []*charger
	for _, ch := range c.chargers {
		if ch.isUnbounded() || !ch.Seen && c.site.Live.UnseenChargers == model.UnseenAtFull {
			ledger.Add(&ch.electrical, ch.fullKW*float64(len(ch.outlets)))
		} else {
			bounded = append(bounded, ch)
		}
	}
	if len(bounded) < len(c.chargers) {
		shareEvenly(ledger, bounded)
	}
}

// shareEvenly raises all chargers step by step until each meets a limit.
func shareEvenly(ledger *grid.Ledger, chargers []*charger) {
	raise := func(ch *charger, toKW float64) bool {
		extraKW := (toKW - ch.shareKW) * float64(len(ch.outlets))
		if roomKW, _ := ledger.HeadroomKW(&ch.electrical); extraKW <= tinyKW || extraKW > roomKW+tinyKW {
			return false
		}
		ledger.Add(&ch.electrical, extraKW)
		ch.shareKW = toKW
		return true
	}
	var claims [claimCount][]*charger
	for _, ch := range chargers {
		ch.shareKW = 0
		claim := ch.claimOnShare()
		claims[claim] = append(claims[claim], ch)
	}
	for _, claimants := range claims {
		for _, ch := range claimants {
			raise(ch, ch.lowestKW())
		}
	}
	const stepsWhereContinuous = 32
	for rising := slices.Clone(chargers); len(rising) > 0; {
		rising = slices.DeleteFunc(rising, func(ch *charger) bool {
			stepKW := ch.electrical.StepKW
			if stepKW == 0 {
				stepKW = ch.electrical.MaxKW / stepsWhereContinuous
			}
			return !raise(ch, ch.settingKW(ch.shareKW+stepKW))
		})
	}
}

// Where not every outlet can have its minimum, these claims are met in order.
const (
	cannotPauseClaim = iota
	waitingVehicleClaim
	emptyOutletClaim
	unseenClaim
	claimCount
)

func (ch *charger) claimOnShare() int {
	switch {
	case !ch.Seen:
		return unseenClaim
	case ch.spec.Live.CannotPause:
		return cannotPauseClaim
	case slices.ContainsFunc(ch.outlets, func(o *outlet) bool { return o.session != nil && o.session.wantsEnergy() }):
		return waitingVehicleClaim
	}
	return emptyOutletClaim
}

// holdKW is what the charger's default should allow while the controller lives. That is nothing, so that a new
// transaction waits for its plan, unless waiting would do harm or no plan will come.
func (ch *charger) holdKW(h *horizon) float64 {
	if ch.OnePeriod || ch.clock.isFast {
		return ch.shareKW
	}
	holdKW := 0.0
	if ch.spec.Live.CannotPause {
		holdKW = ch.lowestKW()
	}
	for _, o := range ch.outlets {
		switch s := o.session; {
		case o.isBeyondPlans(h.now):
			return ch.shareKW
		case ch.electrical.NeverPause && s != nil && s.starts > 0 && s.wantsEnergy():
			holdKW = ch.lowestKW()
		}
	}
	return min(holdKW, ch.shareKW)
}
