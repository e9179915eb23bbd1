package relay

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/link/ocpp/ocppj"
	"github.com/evenwatt/evenwatt/internal/model"
)

// The caps of an outlet are worked out for capHorizon or for maxCapSteps periods, and again halfway through.
const capHorizon, maxCapSteps = 48 * time.Hour, 200

// segment is a stretch of time with one cap, or with model.Unlimited. A zero until stands for ever.
type segment struct {
	from, until time.Time
	kw          float64
}

// updateCaps turns the profiles into limits: on each connector, and for connector 0 on their sum.
func (r *Relay) updateCaps() {
	p := &r.profiles
	if !p.isChanged && (p.renewAt.IsZero() || r.now.Before(p.renewAt)) {
		return
	}
	p.isChanged, p.renewAt = false, time.Time{}
	limits := map[int]model.Limits{}
	for _, outlet := range r.outlets() {
		segments := r.segments(capHorizon, func(t time.Time) (float64, time.Time) { return r.capAt(outlet, t) })
		if end := segments[len(segments)-1].until; !end.IsZero() {
			p.renewAt = earliest(p.renewAt, r.now.Add(min(end.Sub(r.now), capHorizon)/2+time.Second))
		}
		segments[0].from = time.Time{}
		for _, s := range segments {
			if s.kw != model.Unlimited() {
				limits[outlet] = append(limits[outlet], model.Limit{Source: model.LimitBackend, From: s.from, Until: s.until, MaxKW: s.kw})
			}
		}
	}
	if !maps.EqualFunc(limits, p.limits, slices.Equal) {
		p.limits, r.out.Limits = limits, limits
	}
}

// outlets lists 0, the connectors of the site file, and any other that has a transaction.
func (r *Relay) outlets() (outlets []int) {
	for outlet := range r.config.Connectors + 1 {
		outlets = append(outlets, outlet)
	}
	for _, t := range r.Running {
		if t.Outlet > r.config.Connectors {
			outlets = append(outlets, t.Outlet)
		}
	}
	return outlets
}

// segments follows a cap from now on. capAt returns its value at a time, and the next time at which it may change.
func (r *Relay) segments(horizon time.Duration, capAt func(time.Time) (float64, time.Time)) (segments []segment) {
	for t, steps := r.now, 0; !t.IsZero() && t.Sub(r.now) < horizon && steps < maxCapSteps; steps++ {
		kw, next := capAt(t)
		if last := len(segments) - 1; last >= 0 && segments[last].kw == kw {
			segments[last].until = next
		} else {
			segments = append(segments, segment{t, next, kw})
		}
		t = next
	}
	return segments
}

// capAt applies OCPP's precedence: a TxProfile over a default, then the higher stack level, then a connector's own
// default over the station's.
func (r *Relay) capAt(outlet int, at time.Time) (kw float64, next time.Time) {
	var t *transaction
	if outlet > 0 {
		t = r.runningOn(outlet)
	}
	if t != nil && t.IsRevoked {
		return 0, time.Time{}
	}
	kw = model.Unlimited()
	var winner *profile
	for _, p := range r.profiles.all {
		schedule, applies := p.on(outlet, t)
		if !applies {
			continue
		}
		next = earliest(next, nextEdge(&schedule, at))
		if period, ok := schedule.PeriodAt(at, time.Time{}); ok && (winner == nil || p.outranks(winner)) {
			winner, kw = p, r.toKW(period.Limit, schedule.Unit)
		}
	}
	return kw, next
}

func (p *profile) outranks(other *profile) bool {
	a, b := &p.parsed, &other.parsed
	return cmp.Or(cmp.Compare(a.Purpose, b.Purpose), cmp.Compare(a.StackLevel, b.StackLevel), cmp.Compare(p.Outlet, other.Outlet)) > 0
}

// on returns the profile with a definite start, if it applies to an outlet where t, which may be nil, is running.
func (p *profile) on(outlet int, t *transaction) (schedule ocpp.Profile, applies bool) {
	schedule = p.parsed
	switch schedule.Purpose {
	case ocpp.StationMax:
		applies = outlet == 0
	case ocpp.TxDefault:
		applies = outlet > 0 && (p.Outlet == 0 || p.Outlet == outlet)
	default:
		applies = t != nil && p.Transaction == t.ID
	}
	if schedule.Kind == ocpp.Relative {
		schedule.Kind, schedule.Start = ocpp.Absolute, time.Time{}
	}
	// A schedule without a start counts from the start of charging. Before that, its first period is what is to come.
	if schedule.Start.IsZero() {
		if schedule.Start = p.Received; t != nil {
			schedule.Start = cmp.Or(t.Ready, t.Started)
		} else if outlet > 0 {
			schedule.Duration, schedule.Periods = 0, schedule.Periods[:1]
		}
	}
	return schedule, applies
}

// nextEdge returns the first time after t at which a schedule may change, or zero.
func nextEdge(p *ocpp.Profile, t time.Time) (next time.Time) {
	if !p.ValidTo.IsZero() && !t.Before(p.ValidTo) {
		return time.Time{}
	}
	consider := func(edge time.Time) {
		if edge.After(t) {
			next = earliest(next, edge)
		}
	}
	start := p.Start
	if cycle := p.Kind.Cycle(); cycle > 0 && !t.Before(start) {
		start = start.Add(t.Sub(start).Truncate(cycle))
		consider(start.Add(cycle))
	}
	for _, edge := range [...]time.Time{p.ValidFrom, p.ValidTo, start.Add(p.Duration)} {
		consider(edge)
	}
	elapsed := t.Sub(start)
	if i := slices.IndexFunc(p.Periods, func(period ocpp.Period) bool { return period.Offset > elapsed }); i >= 0 {
		consider(start.Add(p.Periods[i].Offset))
	}
	return next
}

// toKW takes amps as the current on each of the charger's phases, whatever number of phases the profile names.
func (r *Relay) toKW(limit float64, unit ocpp.Unit) float64 {
	const mostKW = 1e6
	perAmp := r.config.KWPerAmp
	if unit == ocpp.Amps {
		return min(limit*perAmp, mostKW)
	}
	// Watts are reckoned at a nominal 230 V where the site has 230.9 V, and 4,140 W must not fall short of 6 A.
	if kw := limit / 1000; perAmp > 0 && math.Ceil(kw/perAmp)*perAmp <= kw*1.005 {
		return min(math.Ceil(kw/perAmp)*perAmp, mostKW)
	}
	return min(limit/1000, mostKW)
}

// compositeSchedule answers a GetCompositeSchedule from the back end's own profiles and the charger's rating.
func (r *Relay) compositeSchedule(payload value) value {
	outlet, seconds := outletOf(payload), min(payload.get("duration").int(), math.MaxInt32)
	unit, perKW := ocpp.Watts, 1000.0
	if asked := payload.get("chargingRateUnit"); asked.is("A") || asked == nil && r.config.KWPerAmp > 0 {
		unit, perKW = ocpp.Amps, 1/r.config.KWPerAmp
	}
	if !slices.Contains(r.outlets(), outlet) || seconds <= 0 || math.IsInf(perKW, 0) {
		return status("Rejected")
	}
	var periods []object
	segments := r.segments(time.Duration(seconds)*time.Second, func(t time.Time) (float64, time.Time) { return r.compositeAt(outlet, t) })
	for _, s := range segments {
		offset := math.Ceil(s.from.Sub(r.now).Seconds())
		periods = append(periods, object{"startPeriod": offset, "limit": math.Floor(s.kw*perKW*10+1e-6) / 10})
	}
	if end := segments[len(segments)-1].until; !end.IsZero() {
		seconds = min(seconds, int(math.Ceil(end.Sub(r.now).Seconds())))
	}
	start := ocppj.Timestamp(r.now)
	schedule := object{"duration": seconds, "chargingRateUnit": unit, "chargingSchedulePeriod": periods}
	if r.backend.version == ocpp.V16 {
		// The errata forbid a startSchedule here.
		return encode(object{"status": "Accepted", "connectorId": outlet, "scheduleStart": start, "chargingSchedule": schedule})
	}
	schedule["evseId"], schedule["scheduleStart"] = outlet, start
	return encode(object{"status": "Accepted", "schedule": schedule})
}

func (r *Relay) compositeAt(outlet int, t time.Time) (kw float64, next time.Time) {
	stationKW, next := r.capAt(0, t)
	for _, connector := range r.outlets()[1:] {
		if outlet == 0 || outlet == connector {
			capKW, edge := r.capAt(connector, t)
			kw, next = kw+min(capKW, r.config.MaxKW), earliest(next, edge)
		}
	}
	return min(kw, stationKW), next
}
