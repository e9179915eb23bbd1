package control

// What the fault simulation requires. All of it is worked out from the virtual chargers, not from the controller.

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/live/virtual"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
)

const (
	firstRegisterWh = 15_800_000
	// Chargers report whole watt-hours and nominal watts, so the building's load is known only nearly.
	estimateKW = 0.15
)

// foreseeable is what a station offers, unless no controller could have known: it delivers with no transaction, or
// has thrown a profile away.
func foreseeable(st *station, n int) virtual.Flow {
	if st.Config().FreeVend || len(st.lacks) > 0 {
		return virtual.Flow{}
	}
	return st.Offered(n)
}

// checkSafety holds what the chargers offer against the limits. Nobody can foresee a rise in the building's load, so
// it counts at the lowest that it has truly been within the life of a reading and of a loan.
func (s *storm) checkSafety() {
	s.tally["checks"]++
	buildingKW := 0.0
	if live := &s.config.Site.Live; live.Meter != nil {
		s.bases = slices.DeleteFunc(s.bases, func(b base) bool { return s.now.Sub(b.at) > live.Meter.Lifetime()+live.Failsafe() })
		buildingKW = s.buildingKW
		for _, b := range s.bases {
			buildingKW = min(buildingKW, b.kw)
		}
		buildingKW -= estimateKW
	}
	if s.failure == nil {
		s.failure = s.overload(foreseeable, buildingKW, s.promisedKW())
	}
}

// readMeter tells the controller the grid meter. The controller takes the chargers' last readings off it, so a
// vehicle that has slowed since its last reading makes the building look that much quieter.
func (s *storm) readMeter() {
	unreportedKW := 0.0
	for _, st := range s.stations {
		for n := 1; n <= st.Config().Outlets; n++ {
			if last := s.lastReadings[outletKey{st, n}]; s.now.Add(st.skew).Sub(last.At) < time.Minute {
				drawn := st.Drawn(n)
				fallAmps := max(last.Amps[0].Or(last.PowerW.Number/3/phaseVolts)-drawn.Amps, 0)
				unreportedKW += 3 * fallAmps * phaseVolts / 1000
			}
		}
	}
	if unreportedKW > estimateKW {
		s.note("meter readings after an unreported fall")
		s.bases = append(s.bases, base{s.now, s.buildingKW - unreportedKW})
	}
	s.note("meter readings")
	s.pushMeter()
}

type outletKey struct {
	station *station
	number  int
}

// promisedKW is the most that the site's neighbours on its feeder expect of it now.
func (s *storm) promisedKW() float64 {
	switch feeder := s.config.Feeder; {
	case feeder == nil:
		return model.Unlimited()
	case s.now.Sub(s.promise.at) < feeder.Hold:
		return s.promise.kw
	default:
		return feeder.ShareKW
	}
}

// heal ends the faults. The site must then come to keep to the building's true load and to the operator's limit,
// with every charger counted, and leave no vehicle stranded.
func (s *storm) heal() {
	s.disk.isFull, s.fate = false, answered
	s.healProxies()
	if s.c == nil {
		s.boot()
	}
	for _, finish := range s.answers {
		finish()
	}
	s.connect(s.stations...)
	s.pushesMeter = s.config.Site.Live.Meter != nil
	s.run(100 * time.Second)
	s.checkCaps()
	if s.policy == policy.Uncontrolled {
		return
	}
	s.failure = cmp.Or(s.failure, s.avoidableOverload())
	// Trying one remedy after another takes its time.
	stranded := s.stranded()
	for waited := 0; stranded != nil && s.failure == nil && waited < 10; waited++ {
		s.run(time.Minute)
		stranded = s.stranded()
	}
	s.failure = cmp.Or(s.failure, stranded)
}

// avoidableOverload holds what is drawn against the limits. A charger in free mode may obey none, so an overload is
// excused if that charger causes it alone, the others add nothing to it, and the site warns of it.
func (s *storm) avoidableOverload() error {
	state := s.c.State()
	overload := func(counts func(isFree bool) bool) error {
		return s.overload(func(st *station, n int) (flow virtual.Flow) {
			if counts(st.Config().FreeVend) {
				flow = st.Drawn(n)
			}
			return flow
		}, s.buildingKW-estimateKW, s.capKW(state.Limits))
	}
	byAll, byFree := overload(func(bool) bool { return true }), overload(func(isFree bool) bool { return isFree })
	isWarnedOf := slices.ContainsFunc(state.Warnings, func(w core.Warning) bool { return w.Code == core.Overcommitted })
	if byAll == nil || byFree == nil || byAll.Error() != byFree.Error() || !isWarnedOf {
		return byAll
	}
	s.note("overloads by a free mode alone")
	return overload(func(isFree bool) bool { return !isFree })
}

// stranded returns an error for a vehicle that is meant to charge and is offered nothing, or is not known at all.
func (s *storm) stranded() error {
	for _, st := range s.stations {
		for n := 1; n <= st.Config().Outlets; n++ {
			session := s.outlet(st, n).Session
			_, isRunning := st.Transaction(n)
			isWarnedOf := slices.ContainsFunc(s.c.State().Warnings, func(w core.Warning) bool {
				return w.Code == core.Overcommitted || w.Subject == st.spec.ID && (w.Code == core.ChargerOutOfWrites || w.Code == core.ChargerWithholdsCurrent)
			})
			if isRunning != (session != nil) || isRunning && session.TargetKW > 0 && st.Offered(n).Amps == 0 && !isWarnedOf {
				return fmt.Errorf("%s/%d is stranded: it has a transaction %v and a session %v", st.spec.ID, n, isRunning, session != nil)
			}
		}
	}
	return nil
}

// visit runs an empty session on each outlet. The first and last of them tell the registers, which a charger that
// discards its first start or its last stop never would.
func (s *storm) visit() {
	for _, st := range s.stations {
		for n := 1; n <= st.Config().Outlets && !st.Config().FreeVend; n++ {
			s.must(st.Plug(n, virtual.Vehicle{Tag: "visitor"}))
			st.Unplug(n)
			s.transactions++
		}
		s.report(st)
	}
}

// checkEnergy compares the stored sessions with the chargers' own registers.
func (s *storm) checkEnergy() {
	s.check, s.pushesMeter = nil, false
	for _, st := range s.stations {
		for n := 1; n <= st.Config().Outlets; n++ {
			st.Unplug(n)
		}
	}
	s.run(2 * time.Second)
	s.visit()
	sessions := s.ended()
	s.tally["sessions"] += len(sessions)
	if open := len(s.running()); open > 0 || s.transactions > 0 && len(sessions) != s.transactions {
		s.failure = fmt.Errorf("%d transactions left %d finished sessions and %d open ones", s.transactions, len(sessions), open)
	}
	for _, st := range s.stations {
		for n := 1; n <= st.Config().Outlets && !st.Config().FreeVend; n++ {
			storedWh, slackWh := 0.0, 1.0
			for i := range sessions {
				if sessions[i].Charger == st.spec.ID && sessions[i].Connector == n {
					storedWh += sessions[i].EnergyKWh * 1000
					if st.Config().ZeroRegisterEvery > 0 {
						// Where a session's first or last register is missing, so is the energy of one interval.
						slackWh += 400
					}
				}
			}
			s.tally["watt-hours"] += int(storedWh)
			if trueWh := st.RegisterWh(n) - firstRegisterWh*float64(n); storedWh > trueWh+slackWh || storedWh < trueWh-slackWh {
				s.failure = cmp.Or(s.failure, fmt.Errorf("%s/%d delivered %.0f Wh, and its sessions hold %.0f Wh", st.spec.ID, n, trueWh, storedWh))
			}
		}
	}
}
