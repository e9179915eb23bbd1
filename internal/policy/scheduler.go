package policy

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/dispatch"
	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
)

const (
	// FullKWh is the need at or below which a vehicle counts as full.
	FullKWh = 1e-6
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
	Reason   Reason
	// Limited is set where Reason.Limit allows no higher setting, and the vehicle could have used one.
	Limited bool
}

// Decision is a Scheduler's answer. It is valid until the next one.
type Decision struct {
	// Settings has one entry for each of the situation's vehicles. Together they fit every limit.
	Settings []Setting
	// Fallback is why the policy gave no answer, so that power was shared equally instead; else nil.
	Fallback error
}

// Scheduler makes the decisions for one site. It remembers vehicles by their ID, and forgets one as soon as a
// situation leaves it out. It is not safe for concurrent use.
type Scheduler struct {
	policy Policy
	config Config
	// needsRequests is set for a policy that must know each vehicle's need and departure.
	needsRequests, ignoresLimits bool

	fair       *equal
	dispatcher *dispatch.Dispatcher
	memories   map[string]*memory
	decisions  uint64
	history    history

	// view is the situation as the policy sees it, and entries has each vehicle that wants energy, in the order
	// boosted, without a request, the policy's.
	view     Situation
	entries  []entry
	groups   [groupCount][]entry
	vehicles []Vehicle
	wishes   []Wish
	requests []dispatch.Request
	decision Decision
	// entryOf maps the situation's vehicles to entries, or to -1.
	entryOf []int
}

const (
	boostGroup = iota
	unrequestedGroup
	policyGroup
	groupCount
)

type entry struct {
	index  int
	memory *memory
	seen   Vehicle
}

// NewScheduler returns a scheduler for a policy that needs each vehicle's need and departure. Vehicles that lack
// either get an equal share at once, and the policy plans around them.
func NewScheduler(policy Policy, config Config) *Scheduler {
	return &Scheduler{
		policy: policy, config: config, needsRequests: true,
		fair: newEqual(config.Network), dispatcher: dispatch.New(config.Network), memories: map[string]*memory{},
	}
}

// Decide returns a setting for each vehicle, at any instant. It always answers: if the policy fails or ctx ends
// first, power is shared equally.
func (s *Scheduler) Decide(ctx context.Context, situation *Situation) *Decision {
	s.decision = Decision{Settings: zeroed(s.decision.Settings, len(situation.Vehicles))}
	reserved, commitments := s.view.Reserved[:0], s.view.commitments[:0]
	reserved = append(reserved, situation.Reserved...)
	s.view = *situation
	s.view.Reserved, s.view.commitments, s.view.history = reserved, commitments, &s.history
	if !s.view.To.After(s.view.From) {
		s.view.To = s.view.From.Add(s.config.Slot)
	}
	conditions := s.view.Conditions

	s.observe(situation)
	softCapKW := s.wish(ctx)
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
func (s *Scheduler) observe(situation *Situation) {
	s.decisions++
	for g := range s.groups {
		s.groups[g] = s.groups[g][:0]
	}
	s.entryOf = zeroed(s.entryOf, len(situation.Vehicles))
	for i := range situation.Vehicles {
		v := &situation.Vehicles[i]
		m := s.memories[v.ID]
		if m == nil {
			m = newMemory(v)
			s.memories[v.ID] = m
			s.history.forgetBefore(situation.From.Add(-History))
			s.history.add(m.visit)
		}
		m.visit.update(v, s.view.To)
		m.decision, s.entryOf[i] = s.decisions, -1
		seen, group := m.observe(v), policyGroup
		if v.Paused || !(v.NeedKWh > FullKWh) {
			// A pause neither runs up a debt nor counts as a loss.
			m.request = dispatch.Request{}
		}
		switch {
		case v.Paused:
			s.decision.Settings[i].Reason.Kind = Paused
			continue
		case !(v.NeedKWh > FullKWh):
			s.decision.Settings[i].Reason.Kind = Full
			continue
		case !(seen.MaxKW > 0):
			s.decision.Settings[i].Reason.Kind = DrawsLess
			continue
		case v.Boost:
			group = boostGroup
		case s.needsRequests && (math.IsInf(v.NeedKWh, 1) || !v.Departure.After(situation.From)):
			group = unrequestedGroup
		}
		s.groups[group] = append(s.groups[group], entry{i, m, seen})
	}
	if len(s.memories) > len(situation.Vehicles) {
		s.forgetGone()
	}
	s.entries, s.vehicles = s.entries[:0], s.vehicles[:0]
	for _, group := range s.groups {
		for i := range group {
			s.entryOf[group[i].index] = len(s.entries)
			s.entries, s.vehicles = append(s.entries, group[i]), append(s.vehicles, group[i].seen)
		}
	}
}

// forgetGone hands the vehicles that the situation left out to history.
func (s *Scheduler) forgetGone() {
	var gone []string
	for id, m := range s.memories {
		if m.decision != s.decisions {
			gone = append(gone, id)
		}
	}
	// A map's order would make runs differ.
	slices.Sort(gone)
	for _, id := range gone {
		m := s.memories[id]
		s.history.left(m.visit, m.lostKWh(s.view.From))
		delete(s.memories, id)
	}
}

// wish fills s.wishes group by group, each around those before it, and returns the soft cap on them all.
func (s *Scheduler) wish(ctx context.Context) float64 {
	s.wishes = zeroed(s.wishes, len(s.entries))
	boosted := len(s.groups[boostGroup])
	prompt := boosted + len(s.groups[unrequestedGroup])
	s.serveFairly(0, boosted, boosted, boostRank)
	s.serveFairly(boosted, prompt, len(s.entries), unrequestedRank)

	s.view.Vehicles = s.vehicles[prompt:]
	wishes := Wishes{Each: s.wishes[prompt:], SoftCapKW: model.Unlimited()}
	clear(wishes.Each)
	if s.decision.Fallback = s.ask(ctx, &wishes); s.decision.Fallback != nil {
		s.fair.share(&s.view, wishes.Each)
		return model.Unlimited()
	}
	for i := range prompt {
		wishes.SoftCapKW += dispatch.CeilKW(&s.vehicles[i].Outlet, s.wishes[i].KW)
	}
	return wishes.SoftCapKW
}

// serveFairly commits to entries [from, to) what they would get if all of [from, among) shared equally.
func (s *Scheduler) serveFairly(from, to, among int, rank float64) {
	if from == to {
		return
	}
	s.view.Vehicles = s.vehicles[from:among]
	s.fair.share(&s.view, s.wishes[from:among])
	for i := from; i < to; i++ {
		v, wish := &s.vehicles[i], &s.wishes[i]
		wish.Rank += rank
		s.view.Reserved = append(s.view.Reserved, grid.Draw{Outlet: v.Outlet, KW: wish.KW})
		s.view.commitments = append(s.view.commitments, s.finishAt(v, wish.KW))
	}
}

// finishAt is when a vehicle that keeps drawing kw stops: full, gone, or at the end of any useful look-ahead.
func (s *Scheduler) finishAt(v *Vehicle, kw float64) time.Time {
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
func (s *Scheduler) ask(ctx context.Context, wishes *Wishes) error {
	if err := s.policy.Wish(ctx, &s.view, wishes); err != nil {
		return err
	}
	for i := range wishes.Each {
		if w := &wishes.Each[i]; math.IsNaN(w.KW + w.UpToKW + w.Rank + wishes.SoftCapKW) {
			return fmt.Errorf("the policy's wish for %q is not a number", s.view.Vehicles[i].ID)
		}
	}
	return nil
}

func (s *Scheduler) request() {
	s.requests = s.requests[:0]
	for i := range s.entries {
		v, m, wish := &s.vehicles[i], s.entries[i].memory, &s.wishes[i]
		r := dispatch.Request{
			Outlet: &m.outlet, UsableKW: s.view.UsableKW(v), UpToKW: wish.UpToKW, Rank: wish.Rank,
			Running: v.SetKW > 0, Started: m.started,
		}
		r.ShareKW = min(max(wish.KW, 0), r.UsableKW)
		r.Urgent, r.MayRunAhead = wish.Urgent || v.Boost, wish.MayRunAhead
		if m.request.Outlet != nil {
			r.OwedKWh = m.request.Owed(v.SetKW, s.view.From.Sub(m.requestedAt))
		}
		m.request, m.requestedAt, m.plannedTo = r, s.view.From, s.view.To
		s.requests = append(s.requests, r)
	}
}

// set records a grant with its reason.
func (s *Scheduler) set(i int, grant dispatch.Grant) {
	v, r := &s.vehicles[i], &s.requests[i]
	setting := &s.decision.Settings[s.entries[i].index]
	s.entries[i].memory.setKW = grant.KW
	*setting = Setting{KW: grant.KW, Reason: s.wishes[i].Reason}
	if v.Outlet.KWPerAmp > 0 {
		const microampsPerAmp = 1e6
		setting.Amps = math.Round(grant.KW/v.Outlet.KWPerAmp*microampsPerAmp) / microampsPerAmp
	}
	atMost := grant.KW >= r.UsableKW-toleranceKW
	// A full line explains nothing about a vehicle that would not have been given more anyway.
	isHeld := grant.Limited && max(r.ShareKW-r.Outlet.StepKW/2, r.UpToKW) > grant.KW+toleranceKW
	switch {
	case atMost && v.MaxKW == s.entries[i].memory.capKW:
		setting.Reason = Reason{Kind: DrawsLess}
	case atMost && v.Boost:
		setting.Reason = Reason{Kind: Boosted}
	case atMost:
		setting.Reason = Reason{Kind: FullPower}
	case grant.KW == 0 && setting.Reason.Kind == CheaperLater:
	case grant.Limited && grant.KW == 0 && r.ShareKW > toleranceKW:
		setting.Reason = Reason{Kind: TakingTurns}
	case isHeld:
		setting.Reason = Reason{Kind: HeldByLimit}
	case grant.KW > 0 && setting.Reason.Kind == UnderPeak:
		setting.Reason.Until = time.Time{}
	case grant.KW > 0 || setting.Reason.Kind == "":
		setting.Reason = Reason{Kind: OnPlan}
	}
	if grant.Limited && !atMost {
		setting.Limited, setting.Reason.Limit = true, grant.Limit
	}
}

// zeroed returns n zero values, in the old slice's memory where they fit.
func zeroed[T any](old []T, n int) []T { return append(old[:0], make([]T, n)...) }
