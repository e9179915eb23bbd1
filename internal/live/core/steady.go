package core

import (
	"cmp"
	"slices"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/scheduler"
)

// steady spares chargers small changes, each of which is a write to their flash. It leaves as many as it can at the
// limit that they have, and has a few make up the difference, within the same limits and the same total. Dispatch
// later repays whatever that withholds. It returns each vehicle's power, in the scheduler's terms.
func (c *Core) steady(r *SolveRequest, settings []scheduler.Setting) []float64 {
	kw, lowKW := make([]float64, len(settings)), make([]float64, len(settings))
	var near []int
	// roundingKW is the most that a setting without steps loses on the wire.
	const roundingKW = 0.1
	for i, setting := range settings {
		v, s := &r.Vehicles[i], r.sessions[i]
		kw[i] = setting.KW
		bandKW := s.profiles().WorthwhileKW(setting.KW*r.scales[i].toSetting) / r.scales[i].toSetting
		if v.SetKW > 0 && setting.KW > 0 && v.SetKW != setting.KW && v.SetKW >= v.Outlet.MinKW && v.SetKW <= setting.KW+bandKW && v.SetKW > setting.KW-bandKW && !v.Boost {
			// It must stay inside the band even after rounding, or the next decision would put it back.
			insideKW := min(setting.KW-bandKW+cmp.Or(v.Outlet.StepKW, max(bandKW/10, roundingKW)), setting.KW)
			near, lowKW[i] = append(near, i), min(max(v.Outlet.FloorKW(insideKW), v.Outlet.MinKW), v.SetKW)
		}
	}
	if len(near) < 2 {
		return kw
	}

	ledger, spareKW := r.Config.Network.NewLedger(), 0.0
	ledger.Reset(&r.Conditions)
	for _, i := range near {
		spareKW, kw[i] = spareKW+kw[i]-lowKW[i], lowKW[i]
	}
	for i := range kw {
		ledger.Add(&r.Vehicles[i].Outlet, kw[i])
	}
	raise := func(i int, outlet *grid.Outlet, toKW float64, mustReach bool) {
		roomKW, _ := ledger.HeadroomKW(outlet)
		reachedKW := outlet.FloorKW(min(toKW, kw[i]+min(roomKW, spareKW+toleranceKW)))
		if reachedKW > kw[i] && (!mustReach || reachedKW >= toKW-toleranceKW) {
			ledger.Add(outlet, reachedKW-kw[i])
			spareKW, kw[i] = spareKW-(reachedKW-kw[i]), reachedKW
		}
	}
	slices.SortStableFunc(near, func(a, b int) int { return cmp.Compare(r.Vehicles[a].SetKW-lowKW[a], r.Vehicles[b].SetKW-lowKW[b]) })
	for _, i := range near {
		raise(i, &r.Vehicles[i].Outlet, r.Vehicles[i].SetKW, true)
	}
	// What is left goes first to those that have to be written to anyway.
	for _, isKept := range [...]bool{false, true} {
		for _, i := range near {
			if v := &r.Vehicles[i]; isKept == (kw[i] >= v.SetKW-toleranceKW) {
				raise(i, &v.Outlet, settings[i].KW, false)
			}
		}
	}
	return kw
}
