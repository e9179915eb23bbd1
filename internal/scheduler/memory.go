package scheduler

import (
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
	// stay is the last forecast made for the vehicle.
	stay *forecast.Stay
	// request is the last one dispatched, at requestedAt.
	request     dispatch.Request
	requestedAt time.Time
	started     bool
	// ratedKW is the most that the vehicle and its charger are said to allow.
	ratedKW float64
	// capKW is the most that the vehicle has lately been willing to draw.
	capKW float64
	// stopped is set while it draws next to nothing of what it is offered.
	stopped bool
	// ownMaxKW is its power before any taper, highestKW the most that it has drawn, and taperHours the time at
	// ownMaxKW that it has lost by drawing less than it was offered.
	ownMaxKW, highestKW, taperHours float64
	// The need was baseNeedKWh when the meter read baseMeterKWh, and lastNeedKWh at the last decision.
	baseNeedKWh, baseMeterKWh, lastNeedKWh, lastMeterKWh float64
	// efficiency is the fall in need for each kWh metered.
	efficiency float64
}

func newMemory(v *policy.Vehicle) *memory {
	return &memory{
		capKW: model.Unlimited(), ownMaxKW: model.Unlimited(), efficiency: 1,
		baseNeedKWh: v.NeedKWh, lastNeedKWh: v.NeedKWh, baseMeterKWh: v.DeliveredKWh, lastMeterKWh: v.DeliveredKWh,
	}
}

// observe learns from a vehicle's meter, and returns the vehicle as policies should see it.
func (m *memory) observe(v *policy.Vehicle, now time.Time) policy.Vehicle {
	m.outlet = v.Outlet
	m.started = m.started || v.SetKW > 0 || v.DeliveredKWh > 0
	seen := *v
	seen.MaxKW = min(v.MaxKW, v.Outlet.MaxKW, model.MaxSessionKW)
	m.ratedKW = seen.MaxKW
	m.learnDraw(v, seen.MaxKW)
	m.learnLosses(v)
	m.learnTaper(v, seen.MaxKW, now)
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

// learnTaper tells a vehicle that is slower than its charger from one that slows down as it fills.
func (m *memory) learnTaper(v *policy.Vehicle, ratedKW float64, now time.Time) {
	if !v.Measured || v.SetKW <= 0 || m.stopped {
		return
	}
	m.highestKW = max(m.highestKW, v.DrawnKW)
	switch offeredKW := min(v.SetKW, ratedKW); {
	case v.DrawnKW >= followingShare*offeredKW-followingAmps*v.Outlet.KWPerAmp:
		m.ownMaxKW = max(m.ownMaxKW, m.highestKW)
	case v.DrawnKW >= followingShare*m.highestKW:
		m.ownMaxKW = m.highestKW
	case !m.requestedAt.IsZero():
		m.taperHours += (1 - v.DrawnKW/min(m.ownMaxKW, ratedKW)) * max(now.Sub(m.requestedAt).Hours(), 0)
	}
}
