package grid

// AllowedShare returns the part of the booked power that the limits in kW on an outlet's route allow, from 0 to 1.
func (l *Ledger) AllowedShare(outlet *Outlet) float64 {
	share := 1.0
	for _, circuit := range l.network.routes[outlet.Route].path {
		if a := &l.accounts[circuit]; a.kw > roundingSlack {
			share = min(share, max(a.rating.MaxKW-a.baseKW, 0)/a.kw)
		}
	}
	return share
}
