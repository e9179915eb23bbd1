package core

import (
	"time"

	"github.com/evenwatt/evenwatt/internal/live/check"
	"github.com/evenwatt/evenwatt/internal/model"
)

// isChecked reports whether a check is under way on the connector.
func (cn *connector) isChecked() bool {
	k := &cn.charger.check
	return k.running != nil && k.Report.Connector == cn.number
}

// checkOrders are those of the check that sets the connector's limit, or zero if none does.
func (cn *connector) checkOrders() check.Orders {
	if !cn.isChecked() {
		return check.Orders{}
	}
	return cn.charger.check.carriedOut
}

func (c *Core) checkView(cn *connector) *check.View {
	p := &cn.charger.profiles
	if s := cn.session; s != nil {
		s.showRegisterToCheck(c.now)
	}
	v := cn.charger.check.seen
	v.Now, v.Charger, v.Standing, v.Status = c.now, p, cn.profiles.Standing(), cn.status.State
	if s := cn.session; s != nil {
		v.Session, v.IsHeld = s.ID, !s.wantsEnergy()
	}
	if ch := cn.charger; ch.doubt != "" && c.now.Sub(ch.doubtAt) < newsTime {
		// A register that is known to be wrong proves nothing.
		v.RegisterAt = time.Time{}
	}
	v.DrawnKW, v.DrawnFrom, v.RoomKW = cn.drawAsSettingKW(), cn.draw.from, c.checkRoomKW(cn)
	v.CouldHaveFullPower = c.roomIfOthersGiveWayKW(cn.charger, cn.charger.connectors) >= p.FullKW*float64(len(p.Connectors))-toleranceKW
	return &v
}

func (s *session) showRegisterToCheck(now time.Time) {
	seen := &s.connector.charger.check.seen
	if s.LastWh != nil && (*s.LastWh != seen.RegisterWh || seen.RegisterAt.IsZero()) {
		seen.RegisterWh, seen.RegisterAt = *s.LastWh, now
	}
}

// showStopToCheck tells of a session that may have been too short for a Tick to see.
func (s *session) showStopToCheck(now time.Time) {
	if cn := s.connector; cn.isChecked() {
		s.showRegisterToCheck(now)
		cn.charger.check.seen.Stop = check.Stop{At: now, WasAtZero: s.limit.LimitKW == 0 && s.wantsEnergy()}
	}
}

// checkRoomKW is the highest limit that a check may give the connector.
func (c *Core) checkRoomKW(cn *connector) float64 {
	kw := min(c.roomIfOthersGiveWayKW(cn.charger, []*connector{cn})-cn.profiles.ToleratedOverKW, cn.charger.profiles.Outlet.MaxKW)
	if s := cn.session; s != nil {
		kw = min(kw, s.backendCapKW(c.now))
	}
	return max(kw, 0)
}

// roomIfOthersGiveWayKW is what some of a charger's connectors could have, if all others were at the least that
// they can be counted at.
func (c *Core) roomIfOthersGiveWayKW(own *charger, connectors []*connector) float64 {
	span, ledger := c.shared.Near(), c.network.NewLedger()
	ledger.Reset(new(c.plannedConditions(span)))
	leastKW := func(cn *connector) float64 { return cn.reservedKW(span, false, cn.profiles.FloorKW()) }
	for _, ch := range c.chargers {
		for _, cn := range ch.connectors {
			ledger.Add(&ch.profiles.Outlet, leastKW(cn))
		}
	}
	for _, cn := range connectors {
		ledger.Add(&own.profiles.Outlet, -leastKW(cn))
	}
	kw, _ := ledger.HeadroomKW(&own.profiles.Outlet)
	return kw
}

// checkTarget is the check's limit, which yields to the site's limits like any other.
func (c *Core) checkTarget(cn *connector) (float64, model.Reason) {
	return min(cn.checkOrders().LimitKW, c.checkRoomKW(cn)), model.Reason{Code: model.ReasonBeingChecked}
}
