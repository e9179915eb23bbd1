package core

import (
	"math"
	"time"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
)

// expectation adds what is delivered so far to the outlook, and lays its power over the slots between the edges.
func (s *session) expectation(edges []time.Time, entitled *grid.Ledger) Expectation {
	// The plan was made a while ago, so what it has delivered since is taken off it.
	aheadKWh := 0.0
	described := Expectation{Finish: s.outlook.Finish, ShortfallKWh: s.outlook.ShortKWh}
	slot := 0
	for _, step := range s.outlook.PowerKW {
		if from := model.Later(step.Start, s.ReadAt); step.End.After(from) {
			aheadKWh += step.Value * step.End.Sub(from).Hours()
		}
		for slot < len(edges)-1 && edges[slot].Before(step.End) {
			from, to := edges[slot], edges[slot+1]
			if len(described.PlannedKW) == slot {
				described.PlannedKW = append(described.PlannedKW, 0)
			}
			overlap := model.Earlier(to, step.End).Sub(model.Later(from, step.Start))
			described.PlannedKW[slot] += step.Value * max(overlap, 0).Hours() / to.Sub(from).Hours()
			if to.After(step.End) {
				break
			}
			slot++
		}
	}
	described.ExpectedKWh, described.ExpectedCost = s.EnergyKWh, s.Cost
	if s.outlook.EnergyKWh > 0 {
		aheadKWh = min(aheadKWh, s.needKWh())
		described.ExpectedKWh += aheadKWh
		described.ExpectedCost += s.outlook.Cost * aheadKWh / s.outlook.EnergyKWh
	}
	if s.Request.EnergyKWh > s.EnergyKWh && (described.ShortfallKWh > 0 || !described.Finish.IsZero()) {
		described.ShortfallKWh = min(described.ShortfallKWh, s.Request.EnergyKWh-s.EnergyKWh)
		described.ExpectedKWh = s.Request.EnergyKWh - described.ShortfallKWh
	}
	if described.ShortfallKWh > 0 {
		described.ShortfallLimit = s.shortfallLimit(entitled, edges[0])
	}
	return described
}

// shortfallLimit is the limit that holds the vehicle now, or else the one with least room for it. It is nil if
// the plan is full power all the way.
func (s *session) shortfallLimit(entitled *grid.Ledger, now time.Time) *grid.Limit {
	if code := s.reason.Code; code == model.ReasonHeldByLimit || code == model.ReasonHeldByTemporaryLimit || code == model.ReasonTakingTurns {
		return new(s.reason.Limit)
	}
	highestKW := 0.0
	for _, step := range s.outlook.PowerKW {
		highestKW = max(highestKW, step.Value)
	}
	const nearlyAll = 0.98
	roomKW, limit := entitled.HeadroomKW(&s.profiles().Outlet)
	if math.IsInf(roomKW, 1) || highestKW > 0 && s.outlook.EnergyKWh >= nearlyAll*highestKW*s.Request.Departure.Sub(now).Hours() {
		return nil
	}
	return &limit
}
