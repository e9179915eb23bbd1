package core

import (
	"slices"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
)

// fitPlanToLimits lowers the slots of a state's plan that a coming limit cuts. A vehicle that has asked for nothing
// has no plan of its own and is shown at its present share, which it will not keep then.
func (c *Core) fitPlanToLimits(state *State, now *grid.Conditions) {
	coming := slices.DeleteFunc(slices.Clone(*c.limits), func(l model.Limit) bool { return !l.From.After(c.now) })
	if len(coming) == 0 {
		return
	}
	ledger := c.network.NewLedger()
	outlets, sessions := c.plannedSessions(state)
	for slot := 1; slot < len(state.Plan); slot++ {
		s := &state.Plan[slot]
		if !slices.ContainsFunc(coming, func(l model.Limit) bool { return l.Overlaps(s.Start, s.End) }) {
			continue
		}
		ledger.Reset(&grid.Conditions{From: s.Start, To: s.End, BaseKW: s.BaseKW, Panels: now.Panels, Limits: *c.limits})
		for i, session := range sessions {
			if slot < len(session.PlannedKW) {
				ledger.Add(outlets[i], session.PlannedKW[slot])
			}
		}
		for i, session := range sessions {
			if slot < len(session.PlannedKW) {
				cutKW := session.PlannedKW[slot] * (1 - ledger.AllowedShare(outlets[i]))
				session.PlannedKW[slot], s.ChargingKW = session.PlannedKW[slot]-cutKW, s.ChargingKW-cutKW
			}
		}
	}
}

func (c *Core) plannedSessions(state *State) (outlets []*grid.Outlet, sessions []*SessionState) {
	for i := range state.Outlets {
		if o := &state.Outlets[i]; o.Session != nil {
			outlets, sessions = append(outlets, &c.byID[o.Charger].profiles.Outlet), append(sessions, o.Session)
		}
	}
	return outlets, sessions
}
