package scheduler

import (
	"math"
	"time"

	"github.com/evenwatt/evenwatt/internal/dispatch"
	"github.com/evenwatt/evenwatt/internal/forecast"
	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
)

const (
	// A vehicle that draws less than this share of its setting, less followingAmps, is limiting itself. One that
	// follows its setting stays somewhat below it too, and must not be lowered step by step for that.
	followingShare, followingAmps = 0.9, 1
	// A vehicle that limits itself is left this much above its draw, so that a rise shows.
	probeShare, probeAmps = 1.15, 1.5
	// probeKW is the same for a vehicle that draws next to nothing.
	probeKW = 0.2
	// Losses are judged once this much has been metered, and are never taken to exceed worstEfficiency.
	lossSampleKWh   = 0.3
	worstEfficiency = 0.7
)

// memory is what the Scheduler keeps about a vehicle between decisions.
type memory struct {
	decision uint64
	outlet   grid.Outlet
	visit    *forecast.Visit
	// request is the last one dispatched, and setKW its answer, from requestedAt and meant to last until plannedTo.
	request                dispatch.Request
	setKW                  float64
	requestedAt, plannedTo time.Time
	started                bool
	// capKW is the most that the vehicle has lately been willing to draw.
	capKW float64
	// stopped is set while it draws next to nothing of what it is offered.
	stopped bool
	// The need was baseNeedKWh when the meter read baseMeterKWh, and lastNeedKWh at the last decision.
	baseNeedKWh, baseMeterKWh, lastNeedKWh, lastMeterKWh float64
	// efficiency is the fall in need for each kWh metered.
	efficiency float64
}

func newMemory(v *policy.Vehicle) *memory {
	return &memory{
		visit: &forecast.Visit{Arrival: v.Arrival}, capKW: model.Unlimited(), efficiency: 1,
		baseNeedKWh: v.NeedKWh, lastNeedKWh: v.NeedKWh, baseMeterKWh: v.DeliveredKWh, lastMeterKWh: v.DeliveredKWh,
	}
}

// observe learns from a vehicle's meter, and returns the vehicle as policies should see it.
func (m *memory) observe(v *policy.Vehicle) policy.Vehicle {
	m.outlet = v.Outlet
	m.started = m.started || v.SetKW > 0 || v.DeliveredKWh > 0
	seen := *v
	seen.MaxKW = min(v.MaxKW, v.Outlet.MaxKW, model.MaxSessionKW)
	m.learnDraw(v, seen.MaxKW)
	m.learnLosses(v)
	seen.MaxKW = min(seen.MaxKW, m.capKW)
	seen.NeedKWh /= m.efficiency
	if !(seen.Priority > 0) {
		seen.Priority = 1
	}
	return seen
}

func (m *memory) learnDraw(v *policy.Vehicle, ratedKW float64) {
	if !v.Measured || v.SetKW <= 0 {
		return
	}
	m.stopped = v.DrawnKW < min(v.SetKW/2, probeKW)
	switch offeredKW := min(v.SetKW, ratedKW); {
	case v.DrawnKW < followingShare*offeredKW-followingAmps*v.Outlet.KWPerAmp:
		m.capKW = max(v.DrawnKW*probeShare+probeAmps*v.Outlet.KWPerAmp, v.Outlet.MinKW, probeKW)
	case offeredKW > followingShare*m.capKW-v.Outlet.StepKW:
		m.capKW = max(m.capKW, 2*offeredKW)
	}
}

func (m *memory) learnLosses(v *policy.Vehicle) {
	// A need that did not move with the meter was changed by the driver, and says nothing about losses.
	const roundingKWh = 1e-6
	fallKWh, meteredKWh := m.lastNeedKWh-v.NeedKWh, v.DeliveredKWh-m.lastMeterKWh
	if !(fallKWh >= worstEfficiency*meteredKWh-roundingKWh && fallKWh <= meteredKWh+roundingKWh) {
		m.baseNeedKWh, m.baseMeterKWh = v.NeedKWh, v.DeliveredKWh
	}
	m.lastNeedKWh, m.lastMeterKWh = v.NeedKWh, v.DeliveredKWh
	if sampleKWh := v.DeliveredKWh - m.baseMeterKWh; sampleKWh >= lossSampleKWh {
		m.efficiency = min(max((m.baseNeedKWh-v.NeedKWh+roundingKWh)/sampleKWh, worstEfficiency), 1)
	}
}

// lostKWh is what a vehicle that is gone by now missed by leaving early or by slowing down near the end, and could
// have had at full power from the start.
func (m *memory) lostKWh(now time.Time) float64 {
	early, slowed := m.visit.Departure.After(m.plannedTo), m.capKW < m.visit.MaxKW
	// A vehicle that had stopped drawing was full, whatever its driver asked for.
	if m.request.Outlet == nil || math.IsInf(m.lastNeedKWh, 1) || m.stopped || !early && !slowed {
		return 0
	}
	left := model.Earlier(now, m.plannedTo)
	lastKWh := min(m.setKW, m.visit.MaxKW, m.capKW) * left.Sub(m.requestedAt).Hours()
	reachKWh := m.visit.MaxKW * left.Sub(m.visit.Arrival).Hours()
	return max(min(m.lastNeedKWh, reachKWh-m.lastMeterKWh)-lastKWh, 0)
}

// Remember tells a new Scheduler of a session that has ended within the last History, so that a restart does not
// cost it what it knew of the site's days.
func (s *Scheduler) Remember(session *model.Session, outlet *grid.Outlet) {
	if session.Departure.After(session.Arrival) && session.EnergyKWh > 0 {
		s.history.Add(&forecast.Visit{Arrival: session.Arrival, Departure: session.Departure, KWh: session.EnergyKWh, MaxKW: outlet.MaxKW, Route: outlet.Route})
	}
}

func (m *memory) updateVisit(vehicle *policy.Vehicle, until time.Time) {
	v := m.visit
	v.Departure, v.KWh = model.Later(vehicle.Departure, until), vehicle.DeliveredKWh
	if vehicle.NeedKWh > 0 && !math.IsInf(vehicle.NeedKWh, 1) {
		v.KWh += vehicle.NeedKWh
	}
	v.MaxKW, v.Route = min(vehicle.MaxKW, vehicle.Outlet.MaxKW), vehicle.Outlet.Route
}
