package core

import (
	"math"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/live/profile"
	"github.com/evenwatt/evenwatt/internal/live/safety"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/scheduler"
)

// policyRetry is how soon a policy that gave no answer is asked again.
const policyRetry = 30 * time.Second

// plan is the standing of the last decision.
type plan struct {
	// isDue is set by reconcile, where something that the last decision rested on has changed, and isUrgent
	// where that concerns the whole site.
	isDue, isUrgent bool
	// decidedAt is zero before the first decision. The next regular one is due at renewAt.
	decidedAt, renewAt time.Time
	// epoch counts the changes that the scheduler cannot follow.
	epoch int
	// isContended is set where a limit held some vehicle back.
	isContended bool
	// fallback is why the policy gave no answer, or nil.
	fallback error
}

func (c *Core) isDecisionDue() bool {
	return c.plan.isDue || !c.now.Before(c.plan.renewAt) || c.now.Before(c.plan.decidedAt)
}

// Decide returns a SolveRequest if a decision is due. Any number of events may share one. The next Decide must
// wait for the Solved event.
type Decide struct{}

func (Decide) apply(c *Core) error {
	c.out.IsChanged = false
	if c.reconcile(); !c.isDecisionDue() {
		return nil
	}
	if c.sharesAreDue {
		c.divideShares()
	}
	c.out.Solve = c.solveRequest(nil)
	c.targetUnplanned(c.out.Solve)
	// Reconcile before clearing isDue, so that this step's own changes cause no second decision.
	c.reconcile()
	c.plan.isDue, c.plan.isUrgent, c.plan.renewAt = false, false, c.slotEnd()
	return nil
}

// targetUnplanned gives a limit to each session that the request leaves out. It lies within what is reserved.
func (c *Core) targetUnplanned(r *SolveRequest) {
	ledger := c.network.NewLedger()
	ledger.Reset(&r.Conditions)
	_, isOvercommitted := ledger.Overload()
	span, planned := c.shared.Near(), r.sessions
	c.shared.IsLastingRoomWanted = false
	for _, ch := range c.chargers {
		for _, cn := range ch.connectors {
			c.shared.IsLastingRoomWanted = c.shared.IsLastingRoomWanted || cn.profiles.WantsLastingRoom()
			s := cn.session
			if s == nil {
				continue
			}
			// The request lists its sessions in this same order.
			s.isPlanned = len(planned) > 0 && planned[0] == s
			if s.limit.MustEnd = !s.isPlanned && cn.profiles.LacksOwnShare() && cn.isSteerable() && !keepsItsMinimum(ledger, &ch.profiles); s.isPlanned {
				planned = planned[1:]
				continue
			}
			kw, reason := s.unplannedTarget(span, isOvercommitted)
			if cn.checkOrders().Steers && s.wantsEnergy() {
				kw, reason = c.checkTarget(cn)
			}
			c.setTarget(s, kw, reason)
			s.outlook = model.Outlook{}
		}
	}
}

// keepsItsMinimum reports whether the minimum that the ledger has reserved for a connector fits, and else takes it out.
func keepsItsMinimum(ledger *grid.Ledger, ch *profile.Charger) bool {
	ledger.Add(&ch.Outlet, -ch.LowestKW())
	if roomKW, _ := ledger.HeadroomKW(&ch.Outlet); roomKW < ch.LowestKW()-toleranceKW {
		return false
	}
	ledger.Add(&ch.Outlet, ch.LowestKW())
	return true
}

func (s *session) unplannedTarget(span safety.Span, isOvercommitted bool) (float64, model.Reason) {
	cn, profiles := s.connector, s.profiles()
	kw, uncontrolled := min(s.limit.TargetKW, max(cn.profiles.BoundKW(span), cn.profiles.PermittedKW(span))), model.Reason{Code: model.ReasonUncontrolled}
	switch {
	case !s.wantsEnergy():
		return 0, model.Reason{Code: model.ReasonDone}
	case cn.profiles.DisobedientKW > 0 && isOvercommitted:
		return min(kw, profiles.ShareKW), uncontrolled
	case profiles.IsUnbounded() && isOvercommitted:
		return profiles.ShareKW, uncontrolled
	case profiles.IsUnbounded():
		return profiles.Outlet.MaxKW, uncontrolled
	case cn.isSteerable():
		return cn.profiles.FloorKW(), s.reason
	case !cn.isUnreliable():
		return cn.profiles.FloorKW(), model.Reason{Code: model.ReasonSafeShare}
	case s.limit.HasTarget && s.limit.Failures()+profiles.Failures() == 0 && cn.profiles.DisobedientKW == 0:
		// It is only slow to answer, or offline.
		return kw, s.reason
	}
	return kw, uncontrolled
}

// setTarget touches the session's charger only if its limit has to change.
func (c *Core) setTarget(s *session, kw float64, reason model.Reason) {
	kw, reason = s.withinBackendCap(kw, reason, c.now)
	hadTarget, beforeKW, beforeCapKW := s.limit.HasTarget, s.limit.TargetKW, s.limit.CapKW
	s.connector.profiles.SetTarget(kw)
	s.reason, s.limit.CapKW = reason, s.backendCapKW(c.now)
	if !hadTarget || s.limit.TargetKW != beforeKW || s.limit.CapKW != beforeCapKW {
		c.touch(s.connector.charger)
	}
}

// Solved is the scheduler's answer to a SolveRequest.
type Solved struct {
	Request  *SolveRequest
	Decision *scheduler.Decision
	Took     time.Duration
}

func (e Solved) apply(c *Core) error {
	r := e.Request
	for i, kw := range c.steady(r, e.Decision.Settings) {
		if s := r.sessions[i]; s.isRunning() {
			c.adopt(s, kw*r.scales[i].toSetting, e.Decision.Settings[i].Reason)
			if v := &r.Vehicles[i]; v.Measured && math.Abs(kw-v.SetKW) <= toleranceKW {
				s.assumedKW = v.DrawnKW * r.scales[i].toSetting
			}
		}
	}
	c.plan.isContended = slices.ContainsFunc(e.Decision.Settings, func(s scheduler.Setting) bool { return s.Limited })
	c.plan.decidedAt, c.plan.fallback = e.Request.From, e.Decision.Fallback
	c.counters.Decisions++
	c.counters.DecisionSeconds = e.Took.Seconds()
	if e.Decision.Fallback != nil {
		c.counters.Fallbacks++
		c.plan.renewAt = model.Earlier(c.plan.renewAt, e.Request.From.Add(policyRetry))
	}
	return nil
}

func (c *Core) adopt(s *session, kw float64, reason model.Reason) {
	if floorKW := s.connector.profiles.FloorKW(); kw < floorKW-toleranceKW && s.wantsEnergy() {
		// The scheduler gave less than the default allows anyway. Pin the session there, and plan the others again.
		kw, reason.Code, s.pinnedUntil = floorKW, model.ReasonHeldByLimit, c.plan.renewAt
		c.touch(s.connector.charger)
	}
	c.setTarget(s, kw, reason)
	s.assumedKW = kw
}

// Projected brings what the last decision holds in store for each of its vehicles. Only people read that, so it
// may be left out while decisions follow each other closely.
type Projected struct {
	Request  *SolveRequest
	Outlooks []model.Outlook
}

func (e Projected) apply(*Core) error {
	for i, s := range e.Request.sessions {
		s.outlook = e.Request.realOutlook(i, e.Outlooks[i])
	}
	return nil
}
