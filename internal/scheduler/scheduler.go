// Package scheduler puts a policy, the forecasts and dispatch together, with everything that policies share:
// drivers' overrides, learning from meters and a safe fallback. The simulator and live control both call it.
package scheduler

import (
	"context"
	"fmt"
	"maps"
	"math"
	"time"

	"github.com/evenwatt/evenwatt/internal/dispatch"
	"github.com/evenwatt/evenwatt/internal/forecast"
	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
	"github.com/evenwatt/evenwatt/internal/policy/baseline"
)

const (
	// assumedNeedKWh stands in for an unknown need when looking ahead.
	assumedNeedKWh = 30
	// These ranks put boosted vehicles ahead of every policy's own, and those without a request behind.
	boostRank, unrequestedRank = -1e12, 1e12
	toleranceKW                = 1e-6
)

// Setting is what one charger should be told.
type Setting struct {
	// KW is 0 or a power that the charger accepts. Amps is the same for each phase in use, or 0 for a charger
	// that is set in kW.
	KW, Amps float64
	Reason   model.Reason
	// Limited is set where Reason.Limit allows no higher setting, and the vehicle could have used one.
	Limited bool
}

// Decision is a Scheduler's answer. It is valid until the next one.
type Decision struct {
	// Settings has one entry for each of the observation's vehicles. Together they fit every limit.
	Settings []Setting
	// Fallback is why the policy gave no answer, so that power was shared equally instead; else nil.
	Fallback error
}

// Scheduler makes the decisions for one site. It remembers vehicles by their ID, and forgets one as soon as a
// observation leaves it out. It is not safe for concurrent use.
type Scheduler struct {
	policy policy.Policy
	config policy.Config
	// needsRequests is set for a policy that must know each vehicle's need and departure.
	needsRequests, ignoresLimits bool
	// hedges is set for one that can plan a vehicle from a forecast of its stay.
	hedges bool

	fair       *baseline.Equal
	dispatcher *dispatch.Dispatcher
	filler     filler
	memories   map[string]*memory
	decisions  uint64

	// view is the observation as the policy sees it, and entries has each vehicle that wants energy, in the order
	// boosted, without a request, the policy's.
	view     policy.Observation
	entries  []entry
	groups   [groupCount][]entry
	vehicles []policy.Vehicle
	targets  []policy.Target
	requests []dispatch.Request
	decision Decision
	// entryOf maps the observation's vehicles to entries, or to -1.
	entryOf []int
	// prompt counts the first entries, which are served at once and not by the policy.
	prompt int
	// followsTotal is the policy's FollowTotal.
	followsTotal bool
}

const (
	boostGroup = iota
	unrequestedGroup
	// Vehicles without a request, but with a forecast.
	habitGroup
	policyGroup
	groupCount
)

type entry struct {
	index  int
	memory *memory
	seen   policy.Vehicle
}

// For returns a scheduler for a policy that needs each vehicle's need and departure. Vehicles that lack
// either get an equal share at once, and the policy plans around them.
func For(p policy.Policy, config policy.Config) *Scheduler {
	if config.Forecast == nil {
		config.Forecast = forecast.New(config.Network.Site().Zone, 0)
	}
	return &Scheduler{
		policy: p, config: config, needsRequests: true,
		fair: baseline.NewEqual(config.Network), dispatcher: dispatch.New(config.Network), memories: map[string]*memory{},
	}
}

// ForAll returns a scheduler for a policy that also decides for vehicles without a need or a departure.
func ForAll(p policy.Policy, config policy.Config) *Scheduler {
	s := For(p, config)
	s.needsRequests = false
	return s
}

// Decide returns a setting for each vehicle, at any instant. It always answers: if the policy fails or ctx ends
// first, power is shared equally.
func (s *Scheduler) Decide(ctx context.Context, observation *policy.Observation) *Decision {
	s.decision = Decision{Settings: zeroed(s.decision.Settings, len(observation.Vehicles))}
	reserved := s.view.Reserved[:0]
	reserved = append(reserved, observation.Reserved...)
	s.view = *observation
	s.view.Reserved, s.view.Forecast = reserved, s.config.Forecast
	s.config.Forecast.Advance(observation.From)
	if !s.view.To.After(s.view.From) {
		s.view.To = s.view.From.Add(s.config.Slot)
	}
	conditions := s.view.Conditions

	s.observe(observation)
	softCapKW := s.allocate(ctx)
	s.request()
	if s.ignoresLimits {
		for i := range s.requests {
			s.set(i, dispatch.Grant{KW: dispatch.CeilKW(s.requests[i].Outlet, s.requests[i].UsableKW)})
		}
		return &s.decision
	}
	for i, grant := range s.dispatcher.Dispatch(&conditions, s.requests, softCapKW) {
		s.set(i, grant)
	}
	return &s.decision
}

// observe updates the memories, and sorts the vehicles that want energy into their groups.
func (s *Scheduler) observe(observation *policy.Observation) {
	s.decisions++
	for g := range s.groups {
		s.groups[g] = s.groups[g][:0]
	}
	s.entryOf = zeroed(s.entryOf, len(observation.Vehicles))
	for i := range observation.Vehicles {
		v := &observation.Vehicles[i]
		m := s.memories[v.ID]
		if m == nil {
			m = newMemory(v)
			s.memories[v.ID] = m
		}
		m.decision, s.entryOf[i] = s.decisions, -1
		seen, group := m.observe(v, observation.From), policyGroup
		if s.hedges {
			s.record(m, &seen)
		}
		if v.Paused || !(v.NeedKWh > policy.FullKWh) {
			// A pause neither runs up a debt nor counts as a loss.
			m.request = dispatch.Request{}
		}
		switch {
		case v.Paused:
			s.decision.Settings[i].Reason.Code = model.ReasonPaused
			continue
		case !(v.NeedKWh > policy.FullKWh):
			s.decision.Settings[i].Reason.Code = model.ReasonDone
			continue
		case !(seen.MaxKW > 0):
			s.decision.Settings[i].Reason.Code = model.ReasonVehicleDrawsLess
			continue
		case v.Boost:
			group = boostGroup
		case s.needsRequests && (math.IsInf(v.NeedKWh, 1) || !v.Departure.After(observation.From)):
			if group = unrequestedGroup; seen.Stay != nil {
				group = habitGroup
			}
		}
		s.groups[group] = append(s.groups[group], entry{i, m, seen})
	}
	if len(s.memories) > len(observation.Vehicles) {
		maps.DeleteFunc(s.memories, func(_ string, m *memory) bool { return m.decision != s.decisions })
	}
	s.entries, s.vehicles = s.entries[:0], s.vehicles[:0]
	for _, group := range s.groups {
		for i := range group {
			s.entryOf[group[i].index] = len(s.entries)
			s.entries, s.vehicles = append(s.entries, group[i]), append(s.vehicles, group[i].seen)
		}
	}
}

// allocate fills s.targets group by group, each around those before it, and returns the soft cap on them all.
func (s *Scheduler) allocate(ctx context.Context) float64 {
	s.targets = zeroed(s.targets, len(s.entries))
	boosted := len(s.groups[boostGroup])
	prompt := boosted + len(s.groups[unrequestedGroup])
	s.serveFairly(0, boosted, boosted, boostRank)
	if habits := len(s.groups[habitGroup]); habits > 0 && !s.habitsMatter(boosted, prompt+habits) {
		prompt += habits
	}
	s.serveFairly(boosted, prompt, len(s.entries), unrequestedRank)
	s.prompt = prompt

	s.view.Vehicles = s.vehicles[prompt:]
	s.filler.reweigh(s.config.Network, &s.view)
	allocation := policy.Allocation{Targets: s.targets[prompt:], SoftCapKW: model.Unlimited()}
	clear(allocation.Targets)
	s.decision.Fallback = s.ask(ctx, &allocation)
	if s.followsTotal = allocation.FollowTotal && s.decision.Fallback == nil; s.decision.Fallback != nil {
		s.fair.Share(&s.view, allocation.Targets)
		return model.Unlimited()
	}
	for i := range prompt {
		allocation.SoftCapKW += min(dispatch.CeilKW(&s.vehicles[i].Outlet, s.targets[i].KW), s.view.UsableKW(&s.vehicles[i]))
	}
	return allocation.SoftCapKW
}

// habitsMatter reports whether vehicles without a request may have to wait: for money's sake, or because one of the
// entries [from, to) would get less than it can use if all shared equally.
func (s *Scheduler) habitsMatter(from, to int) bool {
	if s.mayWaitForMoney() {
		return true
	}
	s.view.Vehicles = s.vehicles[from:]
	s.fair.Share(&s.view, s.targets[from:])
	for i := from; i < to; i++ {
		if s.targets[i].KW < s.view.UsableKW(&s.vehicles[i])-toleranceKW {
			return true
		}
	}
	return false
}

// serveFairly commits to entries [from, to) what they would get if all of [from, among) shared equally.
func (s *Scheduler) serveFairly(from, to, among int, rank float64) {
	if from == to {
		return
	}
	s.view.Vehicles = s.vehicles[from:among]
	s.fair.Share(&s.view, s.targets[from:among])
	for i := from; i < to; i++ {
		v, target := &s.vehicles[i], &s.targets[i]
		target.Rank += rank
		s.view.Reserved = append(s.view.Reserved, grid.Draw{Outlet: v.Outlet, KW: target.KW, Until: s.finishAt(v, target.KW)})
	}
}

// finishAt is when a vehicle that keeps drawing kw stops: full, gone, or at the end of any useful look-ahead.
func (s *Scheduler) finishAt(v *policy.Vehicle, kw float64) time.Time {
	const longestHours = 48
	needKWh := v.NeedKWh
	if math.IsInf(needKWh, 1) {
		needKWh = assumedNeedKWh
	}
	end := s.view.From.Add(duration(min(needKWh/kw, longestHours)))
	if v.Departure.After(s.view.From) {
		return model.Earlier(end, v.Departure)
	}
	return end
}

// ask calls the policy and checks its answer.
func (s *Scheduler) ask(ctx context.Context, allocation *policy.Allocation) error {
	if err := s.policy.Allocate(ctx, &s.view, allocation); err != nil {
		return err
	}
	for i := range allocation.Targets {
		if w := &allocation.Targets[i]; math.IsNaN(w.KW + w.UpToKW + w.Rank + allocation.SoftCapKW) {
			return fmt.Errorf("the policy's target for %q is not a number", s.view.Vehicles[i].ID)
		}
	}
	return nil
}

func (s *Scheduler) request() {
	s.requests = s.requests[:0]
	for i := range s.entries {
		v, m, target := &s.vehicles[i], s.entries[i].memory, &s.targets[i]
		r := dispatch.Request{
			Outlet: &m.outlet, UsableKW: s.view.UsableKW(v), UpToKW: target.UpToKW, Rank: target.Rank,
			Running: v.SetKW > 0, Started: m.started, Pooled: s.followsTotal && i >= s.prompt,
		}
		r.ShareKW = min(max(target.KW, 0), r.UsableKW)
		r.Urgent, r.MayRunAhead = target.Urgent || v.Boost, target.MayRunAhead
		if m.request.Outlet != nil {
			r.OwedKWh = m.request.Owed(v.SetKW, s.view.From.Sub(m.requestedAt))
		}
		m.request, m.requestedAt = r, s.view.From
		s.requests = append(s.requests, r)
	}
}

// set records a grant with its reason.
func (s *Scheduler) set(i int, grant dispatch.Grant) {
	v, r := &s.vehicles[i], &s.requests[i]
	setting := &s.decision.Settings[s.entries[i].index]
	*setting = Setting{KW: grant.KW, Reason: s.targets[i].Reason}
	if v.Outlet.KWPerAmp > 0 {
		const microampsPerAmp = 1e6
		setting.Amps = math.Round(grant.KW/v.Outlet.KWPerAmp*microampsPerAmp) / microampsPerAmp
	}
	atMost := grant.KW >= r.UsableKW-toleranceKW
	// A full line explains nothing about a vehicle that would not have been given more anyway.
	isHeld := grant.Limited && max(r.ShareKW-r.Outlet.StepKW/2, r.UpToKW) > grant.KW+toleranceKW
	switch {
	case atMost && (v.MaxKW == s.entries[i].memory.capKW || v.MaxKW == probeKW):
		setting.Reason = model.Reason{Code: model.ReasonVehicleDrawsLess}
	case atMost:
		setting.Reason = model.Reason{Code: model.ReasonFullPower}
	case setting.Reason.Code == model.ReasonUsuallyStays:
		if grant.KW > 0 {
			setting.Reason.Until = time.Time{}
		}
	case grant.KW == 0 && setting.Reason.Code == model.ReasonWaitingForPrice:
	case grant.Limited && grant.KW == 0 && r.ShareKW > toleranceKW:
		setting.Reason = model.Reason{Code: model.ReasonTakingTurns}
	case isHeld:
		setting.Reason = model.Reason{Code: s.limitCode(grant.Limit)}
	case grant.KW > 0 && setting.Reason.Code == model.ReasonAvoidingPeak:
		setting.Reason.Until = time.Time{}
	case grant.KW > 0 || setting.Reason.Code == "":
		setting.Reason = model.Reason{Code: model.ReasonSpreading}
	}
	if grant.Limited && !atMost {
		setting.Limited, setting.Reason.Limit = true, grant.Limit
	}
}

func (s *Scheduler) limitCode(at model.Bottleneck) model.ReasonCode {
	if limit := s.config.Network.ListedLimit(at, &s.view.Conditions); limit != nil && limit.Source != model.LimitFeeder {
		return model.ReasonHeldByTemporaryLimit
	}
	return model.ReasonHeldByLimit
}

func duration(hours float64) time.Duration { return time.Duration(hours * float64(time.Hour)) }

// zeroed returns n zero values, in the old slice's memory where they fit.
func zeroed[T any](old []T, n int) []T { return append(old[:0], make([]T, n)...) }
