package forecast

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

const (
	// A day's replay lasts replaySteps demand windows at most.
	replaySteps = 2 * 96
	// A busier day is replayed with a sample of mostReplayed visits.
	mostReplayed = 200
)

// capRun is how one past day would have gone under a cap on the site's load.
type capRun struct {
	energyCost float64
	missedKWh  [kindCount]float64
}

// at returns the day's run under the cap on a rung. Each is made once.
func (r *replay) at(rung int) capRun {
	if capKW(rung) >= r.freePeakKW {
		return r.free
	}
	run, made := r.runs[rung]
	if !made {
		run, _ = r.run(capKW(rung))
		r.runs[rung] = run
	}
	return run
}

// replayed is a visit in a replay. Its times are in hours from the day's start.
type replayed struct {
	kind Kind
	// isFirst is set for one that never waits.
	isFirst                       bool
	from, to, needKWh, maxKW, kwh float64
	// drawn is the forecast that the visit began with, or nil where its statement was relied on, and stay what is left of it.
	drawn       *Stay
	stay        Stay
	laxityHours float64
}

// replayStep is one demand window of a replay.
type replayStep struct {
	baseKW, pricePerKWh float64
	isCapped            bool
}

// replay is one past day, ready to be played under any cap.
type replay struct {
	visits []replayed
	steps  []replayStep
	// scale is how many visits each one stands for.
	scale, exportPerKWh float64
	present             []*replayed
	needKWh             [kindCount]float64
	// free is the run without a cap, and runs has the others by rung.
	free       capRun
	freePeakKW float64
	runs       map[int]capRun
}

func (s *Site) replayDay(start, end time.Time, tariff *model.Tariff, charge *model.DemandCharge, silentFirst bool) *replay {
	visits := s.between(start, end)
	r := &replay{runs: map[int]capRun{}, scale: max(float64(len(visits))/mostReplayed, 1), exportPerKWh: tariff.ExportPerKWh}
	lastHours := day.Hours()
	for at := 0.0; int(at) < len(visits); at += r.scale {
		v := visits[int(at)]
		if !(v.MaxKW > 0) {
			continue
		}
		one := replayed{kind: v.Kind(), from: v.Arrival.Sub(start).Hours(), maxKW: v.MaxKW}
		one.to = min(one.from+v.usableHours(), replaySteps*model.DemandWindow.Hours())
		one.needKWh = min(v.needKWh(), one.maxKW*(one.to-one.from))
		one.isFirst = silentFirst && one.kind == Silent
		if v.ended && !v.Timetabled && !one.isFirst && (one.kind == Silent || s.doubts) {
			one.drawn = s.draw(v, &v.traits, 0, 0, true)
		}
		r.visits, lastHours = append(r.visits, one), max(lastHours, one.to)
		r.needKWh[one.kind] += r.scale * one.needKWh
	}
	for at := start; at.Sub(start).Hours() < lastHours; at = at.Add(model.DemandWindow) {
		r.steps = append(r.steps, replayStep{
			baseKW: s.pastBaseKW(at), pricePerKWh: tariff.MeanPrice(at, at.Add(model.DemandWindow)), isCapped: tariff.Counts(charge, at),
		})
	}
	r.free, r.freePeakKW = r.run(model.Unlimited())
	return r
}

// run serves the least laxity first under a cap, with only what was known at the time, and returns the peak too.
func (r *replay) run(capKW float64) (run capRun, peakKW float64) {
	const hours = float64(model.DemandWindow) / float64(time.Hour)
	r.present = r.present[:0]
	arrived := 0
	for t, step := range r.steps {
		now := float64(t) * hours
		for ; arrived < len(r.visits) && r.visits[arrived].from < now+hours; arrived++ {
			r.present = append(r.present, r.visits[arrived].begin())
		}
		r.present = slices.DeleteFunc(r.present, func(v *replayed) bool { return v.to <= now || v.needKWh-v.kwh < 1e-9 })
		roomKWh := model.Unlimited()
		if step.isCapped {
			roomKWh = max(capKW-step.baseKW, 0) * hours / r.scale
		}
		kwh := r.serve(now, now+hours, roomKWh) * r.scale
		surplusKWh := min(max(-step.baseKW, 0)*hours, kwh)
		run.energyCost += surplusKWh*r.exportPerKWh + (kwh-surplusKWh)*step.pricePerKWh
		if step.isCapped {
			peakKW = max(peakKW, step.baseKW+kwh/hours)
		}
	}
	for i := range r.visits {
		v := &r.visits[i]
		run.missedKWh[v.kind] += r.scale * max(v.needKWh-v.kwh, 0)
	}
	return run, peakKW
}

func (v *replayed) begin() *replayed {
	if v.kwh = 0; v.drawn != nil {
		outcomes := v.stay.outcomes[:0]
		outcomes = append(outcomes, v.drawn.outcomes...)
		v.stay = *v.drawn
		v.stay.outcomes = outcomes
	}
	return v
}

// serve hands out a step's energy, and returns how much was taken.
func (r *replay) serve(from, to, roomKWh float64) (kwh float64) {
	wanted := func(v *replayed) float64 { return min(v.needKWh-v.kwh, v.maxKW*(min(to, v.to)-max(from, v.from))) }
	for _, v := range r.present {
		kwh += wanted(v)
	}
	if kwh > roomKWh {
		for _, v := range r.present {
			if v.laxityHours = v.to - max(from, v.from) - (v.needKWh-v.kwh)/v.maxKW; v.drawn != nil {
				v.stay.advance(max(from-v.from, 0), v.kwh)
				v.laxityHours = v.stay.LaxityHours()
			}
			if v.isFirst {
				v.laxityHours = math.Inf(-1)
			}
		}
		slices.SortStableFunc(r.present, func(a, b *replayed) int { return cmp.Compare(a.laxityHours, b.laxityHours) })
	}
	kwh = 0
	for _, v := range r.present {
		taken := min(wanted(v), roomKWh-kwh)
		v.kwh, kwh = v.kwh+taken, kwh+taken
	}
	return kwh
}
