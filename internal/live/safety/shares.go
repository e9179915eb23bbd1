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
	// ComesFirst is set for a charger that cannot do with a share of 0, and IsUnbounded for one that may not keep
	// to its share.
	ComesFirst, IsUnbounded bool
	// ShareKW is the answer.
	ShareKW float64
}

// DivideShares gives each claim an even share, such that all of them fit the stretch together with a vehicle on
// every connector.
//
// Where a limit cannot give every connector under it the minimum, they all get 0. Its room is then left for the
// vehicles that are there when the controller dies, rather than tied to connectors that may be empty.
func DivideShares(worst *Stretch, claims []*Claim) {
	divide(worst, claims, nil)

	// An unbounded charger is still sent that share, but the others divide only what it leaves at full power.
	var bounded []*Claim
	var unbounded []grid.Draw
	for _, claim := range claims {
		if claim.IsUnbounded {
			unbounded = append(unbounded, grid.Draw{Outlet: *claim.Outlet, KW: claim.FullKW * float64(claim.Connectors)})
		} else {
			bounded = append(bounded, claim)
		}
	}
	if len(unbounded) > 0 {
		divide(worst, bounded, unbounded)
	}
}

func divide(worst *Stretch, claims []*Claim, reserved []grid.Draw) {
	ledger, conditions := worst.Network.NewLedger(), worst.Conditions
	conditions.Reserved = reserved
	ledger.Reset(&conditions)
	var others []*Claim
	for _, claim := range claims {
		if claim.ShareKW = 0; claim.ComesFirst {
			claim.raise(ledger, claim.LowestKW)
		} else {
			others = append(others, claim)
		}
	}
	if isScarce := giveMinimums(ledger, others); isScarce {
		// More than the minimum for some would take the room that is left for vehicles.
		return
	}
	const stepsWhereContinuous = 32
	rising := slices.Clone(claims)
	for len(rising) > 0 {
		rising = slices.DeleteFunc(rising, func(claim *Claim) bool {
			stepKW := cmp.Or(claim.Outlet.StepKW, claim.Outlet.MaxKW/stepsWhereContinuous)
			return !claim.raise(ledger, claim.SettingKW(claim.ShareKW+stepKW))
		})
	}
}

// giveMinimums gives every claim its minimum, and then takes it from all that load a limit which is overloaded by that.
func giveMinimums(ledger *grid.Ledger, claims []*Claim) (isScarce bool) {
	for _, claim := range claims {
		claim.ShareKW = claim.LowestKW
		ledger.Add(claim.Outlet, claim.ShareKW*float64(claim.Connectors))
	}
	var scarce []*Claim
	for _, claim := range claims {
		// Without its own last connector, is there room for that one?
		ledger.Add(claim.Outlet, -claim.ShareKW)
		if roomKW, _ := ledger.HeadroomKW(claim.Outlet); roomKW < claim.ShareKW-ToleranceKW {
			scarce = append(scarce, claim)
		}
		ledger.Add(claim.Outlet, claim.ShareKW)
	}
	for _, claim := range scarce {
		ledger.Add(claim.Outlet, -claim.ShareKW*float64(claim.Connectors))
		claim.ShareKW = 0
	}
	return len(scarce) > 0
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
