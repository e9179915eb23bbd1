package core

import (
	"slices"

	"github.com/evenwatt/evenwatt/internal/live/safety"
	"github.com/evenwatt/evenwatt/internal/model"
)

// Where not every connector can have its minimum, claims are met in this order.
const (
	cannotPauseRank = iota
	waitingVehicleRank
	emptyConnectorRank
	unseenRank
)

// claimInputs is what the division of the safe shares knows of a charger, beside the site file.
type claimInputs struct {
	rank, connectors int
	isUnbounded      bool
}

func (ch *charger) claimInputs() claimInputs {
	inputs := claimInputs{emptyConnectorRank, len(ch.connectors), ch.profiles.IsUnbounded()}
	switch {
	case !ch.profiles.Seen:
		inputs.rank = unseenRank
	case ch.spec.Live.CannotPause:
		inputs.rank = cannotPauseRank
	case slices.ContainsFunc(ch.connectors, func(cn *connector) bool { return cn.session != nil && cn.session.wantsEnergy() }):
		inputs.rank = waitingVehicleRank
	}
	return inputs
}

// divideShares gives each charger the safe share that it falls back to.
func (c *Core) divideShares() {
	claims := make([]*safety.Claim, len(c.chargers))
	for i, ch := range c.chargers {
		p := &ch.profiles
		claims[i] = &safety.Claim{
			Outlet: &p.Outlet, Connectors: len(ch.connectors), LowestKW: p.LowestKW(), FullKW: p.FullKW, SettingKW: p.SettingKW,
			Rank: ch.lastClaim.rank, IsUnbounded: ch.lastClaim.isUnbounded || !p.Seen && c.site.Live.UnseenChargers == model.UnseenAtFull,
		}
	}
	worst := c.worstCase(c.now)
	safety.DivideShares(&worst, claims)
	for i, ch := range c.chargers {
		if ch.profiles.ShareKW != claims[i].ShareKW {
			c.touch(ch).profiles.ShareKW = claims[i].ShareKW
		}
	}
	c.sharesAreDue = false
}
