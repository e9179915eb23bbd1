package forecast

import (
	"math"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

const (
	// LoadSpan is how far back building load and solar power are remembered.
	LoadSpan     = 28 * day
	quarter      = model.DemandWindow
	quartersADay = int(day / quarter)
	quartersKept = int(LoadSpan / quarter)
)

const (
	// A day's weight in a profile halves in halfLifeDays.
	halfLifeDays = 10.0
	// What is measured now, and differs from the profile, fades over these times.
	buildingFadeHours, solarFadeHours = 4.0, 5.0
)

// profile is the recent past of one power, by quarter-hours, and its usual day.
type profile struct {
	// past is a ring, and last the latest quarter in it, counted from 1970.
	past []measured
	last int64
	// usual and variance have a day for weekdays and one for weekends. They are NaN where nothing is known, and
	// were made in the three hours that usualPeriod counts.
	usual, variance [2][quartersADay]float64
	usualPeriod     int64
	highestKW       float64
}

type measured struct {
	quarter    int64
	kwh, hours float64
}

func quarterOf(t time.Time) int64 { return t.Truncate(quarter).Unix() / int64(quarter/time.Second) }

func (p *profile) place(q int64) *measured {
	return &p.past[(q%int64(quartersKept)+int64(quartersKept))%int64(quartersKept)]
}

func (p *profile) add(from, to time.Time, kw float64) {
	if p.past == nil {
		if kw == 0 {
			return
		}
		p.past = make([]measured, quartersKept)
	}
	for from = model.Later(from, to.Add(-LoadSpan)); from.Before(to); {
		until, q := model.Earlier(from.Truncate(quarter).Add(quarter), to), quarterOf(from)
		m := p.place(q)
		if m.quarter != q {
			*m = measured{quarter: q}
		}
		hours := until.Sub(from).Hours()
		m.kwh, m.hours, p.last, from = m.kwh+kw*hours, m.hours+hours, q, until
	}
}

// at returns the mean that was measured in a quarter.
func (p *profile) at(q int64) (kw float64, known bool) {
	if p.past == nil {
		return 0, false
	}
	if m := p.place(q); m.quarter == q && m.hours > 0 {
		return m.kwh / m.hours, true
	}
	return 0, false
}

// clock finds an instant in a profile's usual days.
func clock(local time.Time) (kind, place int) {
	hour, minute, _ := local.Clock()
	if isWeekend(local.Weekday()) {
		kind = 1
	}
	return kind, hour*4 + minute/15
}

// refresh makes the usual days anew every few hours. The other kind of day counts by otherWeight.
func (p *profile) refresh(zone *time.Location, otherWeight float64) {
	const quartersBetween = 12
	if p.usualPeriod == 1+p.last/quartersBetween {
		return
	}
	p.usualPeriod, p.highestKW = 1+p.last/quartersBetween, 0
	var sums, squares, weights [2][quartersADay]float64
	weight, decay := 1.0, math.Exp2(-1/halfLifeDays/float64(quartersADay))
	for q := p.last; q > p.last-int64(quartersKept); q, weight = q-1, weight*decay {
		if kw, known := p.at(q); known {
			kind, place := clock(time.Unix(q*int64(quarter/time.Second), 0).In(zone))
			sums[kind][place] += weight * kw
			squares[kind][place] += weight * kw * kw
			weights[kind][place] += weight
		}
	}
	for kind := range p.usual {
		for place := range p.usual[kind] {
			kw := (sums[kind][place] + otherWeight*sums[1-kind][place]) / (weights[kind][place] + otherWeight*weights[1-kind][place])
			p.variance[kind][place] = (squares[kind][place]+otherWeight*squares[1-kind][place])/(weights[kind][place]+otherWeight*weights[1-kind][place]) - kw*kw
			if p.usual[kind][place] = kw; kw > p.highestKW {
				p.highestKW = kw
			}
		}
	}
}

// usualKW is the usual power at an instant, or otherwiseKW where that time of day has not been seen.
func (p *profile) usualKW(local time.Time, otherwiseKW float64) float64 {
	kind, place := clock(local)
	if kw := p.usual[kind][place]; p.past != nil && !math.IsNaN(kw) {
		return kw
	}
	return otherwiseKW
}

// Measure records the mean building load and solar power over a span that has passed. Where only their difference is
// measured, it counts as the building's.
func (s *Site) Measure(from, to time.Time, buildingKW, solarKW float64) {
	s.building.add(from, to, buildingKW)
	s.solar.add(from, to, solarKW)
}

func (s *Site) pastBaseKW(at time.Time) float64 {
	buildingKW, _ := s.building.at(quarterOf(at))
	solarKW, _ := s.solar.at(quarterOf(at))
	return buildingKW - solarKW
}

// Base returns a forecast of the mean building load less solar power over any span ahead, given what they are now.
// Each follows its usual day. The building's present distance from it fades, and so does the sky's present ratio to it.
func (s *Site) Base(now time.Time, buildingKW, solarKW float64) func(from, to time.Time) float64 {
	if s.building.past == nil && s.solar.past == nil {
		return func(time.Time, time.Time) float64 { return buildingKW - solarKW }
	}
	const otherKindOfDay, dawnShare = 0.02, 0.1
	s.building.refresh(s.zone, otherKindOfDay)
	s.solar.refresh(s.zone, 1)
	local := now.In(s.zone)
	surpriseKW := buildingKW - s.building.usualKW(local, buildingKW)
	// At dawn a ratio of two small powers says little.
	usualKW, clearer := s.solar.usualKW(local, solarKW), 0.0
	if s.solar.highestKW > 0 {
		clearer = (solarKW - usualKW) / max(usualKW+dawnShare*s.solar.highestKW, solarKW)
	}
	return func(from, to time.Time) float64 {
		sum, count := 0.0, 0.0
		for at := from; at.Before(to) || count == 0; at, count = at.Add(quarter), count+1 {
			hours, then := at.Sub(now).Hours(), at.In(s.zone)
			sun := fade(hours / solarFadeHours)
			sum += s.building.usualKW(then, buildingKW-surpriseKW) + surpriseKW*fade(hours/buildingFadeHours)
			sum -= s.solar.usualKW(then, solarKW*sun) * (1 + clearer*sun)
		}
		return sum / count
	}
}

// BaseSpreadKW is the standard deviation of the error of Base at an instant: what past days differed by at that time of
// day, less the part that the present tells.
func (s *Site) BaseSpreadKW(now, at time.Time) float64 {
	kind, place := clock(at.In(s.zone))
	unknown := func(p *profile, fadeHours float64) float64 {
		if known := fade(at.Sub(now).Hours() / fadeHours); p.variance[kind][place] > 0 {
			return p.variance[kind][place] * (1 - known*known)
		}
		return 0
	}
	return math.Sqrt(unknown(&s.building, buildingFadeHours) + unknown(&s.solar, solarFadeHours))
}
