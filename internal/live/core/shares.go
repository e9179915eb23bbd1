package core

import "github.com/evenwatt/evenwatt/internal/live/safety"

// claimInputs is what the division of the safe shares knows of a charger, beside the site file.
type claimInputs struct {
	connectors              int
	comesFirst, isUnbounded bool
}

func (ch *charger) claimInputs() claimInputs {
	p := &ch.profiles
	// New shares are a write to every charger, which one failed call that is about to be repeated is not worth.
	return claimInputs{len(ch.connectors), p.NeedsOwnShare(), p.IsUnbounded() && (p.Failures() != 1 || !p.IsOnline || p.IsAlwaysAtFull())}
}

// divideShares gives each charger the safe share that it falls back to.
func (c *Core) divideShares() {
	claims := make([]*safety.Claim, len(c.chargers))
	for i, ch := range c.chargers {
		p := &ch.profiles
		claims[i] = &safety.Claim{
			Outlet: &p.Outlet, Connectors: len(ch.connectors), LowestKW: p.LowestKW(), FullKW: p.FullKW, SettingKW: p.SettingKW,
			ComesFirst: ch.lastClaim.comesFirst, IsUnbounded: ch.lastClaim.isUnbounded,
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
