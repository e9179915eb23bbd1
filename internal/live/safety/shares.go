package safety

import (
	"cmp"
	"slices"

	"github.com/evenwatt/evenwatt/internal/grid"
)

// Claim is a charger's claim to a safe share: the limit that each of its connectors keeps to without a controller.
type Claim struct {
	Outlet     *grid.Outlet
	Connectors int
	// LowestKW is the least at which a vehicle charges, and FullKW what a connector draws with no limit.
	LowestKW, FullKW float64
	// SettingKW rounds down to a limit that the charger takes.
	SettingKW func(kw float64) float64
	// Rank orders the claims, lowest first, where not every connector can have LowestKW.
	Rank int
	// IsUnbounded is set where the charger may not keep to its share.
	IsUnbounded bool
	// ShareKW is the answer.
	ShareKW float64
}

// DivideShares gives each claim an even share, such that all of them fit the stretch together with a vehicle on
// every connector.
func DivideShares(worst *Stretch, claims []*Claim) {
	ledger := worst.Network.NewLedger()
	ledger.Reset(&worst.Conditions)
	shareEvenly(ledger, claims)

	// An unbounded charger is still sent that share, but the others divide only what it leaves at full power.
	ledger.Reset(&worst.Conditions)
	var bounded []*Claim
	for _, claim := range claims {
		if claim.IsUnbounded {
			ledger.Add(claim.Outlet, claim.FullKW*float64(claim.Connectors))
		} else {
			bounded = append(bounded, claim)
		}
	}
	if len(bounded) < len(claims) {
		shareEvenly(ledger, bounded)
	}
}

// shareEvenly raises all shares step by step until each meets a limit.
func shareEvenly(ledger *grid.Ledger, claims []*Claim) {
	for _, claim := range slices.SortedStableFunc(slices.Values(claims), func(a, b *Claim) int { return cmp.Compare(a.Rank, b.Rank) }) {
		claim.ShareKW = 0
		claim.raise(ledger, claim.LowestKW)
	}
	const stepsWhereContinuous = 32
	for rising := slices.Clone(claims); len(rising) > 0; {
		rising = slices.DeleteFunc(rising, func(claim *Claim) bool {
			stepKW := cmp.Or(claim.Outlet.StepKW, claim.Outlet.MaxKW/stepsWhereContinuous)
			return !claim.raise(ledger, claim.SettingKW(claim.ShareKW+stepKW))
		})
	}
}

func (c *Claim) raise(ledger *grid.Ledger, toKW float64) (fits bool) {
	extraKW := (toKW - c.ShareKW) * float64(c.Connectors)
	if roomKW, _ := ledger.HeadroomKW(c.Outlet); extraKW <= ToleranceKW || extraKW > roomKW+ToleranceKW {
		return false
	}
	ledger.Add(c.Outlet, extraKW)
	c.ShareKW = toKW
	return true
}
