package sim

import (
	"context"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/plan"
	"github.com/evenwatt/evenwatt/internal/policy"
	"github.com/evenwatt/evenwatt/internal/scheduler"
)

// maxExactValues bounds the size of a plan whose slots are also cut at every arrival and departure.
const maxExactValues = 5_000_000

// hindsight plans with everything known, and returns a scheduler that follows that plan.
func (r *run) hindsight(ctx context.Context, config policy.Config) (*scheduler.Scheduler, error) {
	for i := range r.sessions {
		r.told[i] = model.Request{Departure: r.sessions[i].Departure, EnergyKWh: r.sessions[i].EnergyKWh}
	}
	sessions := slices.Clone(r.sessions)
	for i := range sessions {
		if !r.mayDischarge(i) {
			sessions[i].Discharge = model.Discharge{}
		}
		sessions[i].EnergyKWh = min(sessions[i].EnergyKWh/(1-r.scenario.Behaviour.LossShare), model.MaxSessionEnergyKWh)
	}
	edges, err := exactEdges(sessions, config.Slot)
	if err != nil {
		return nil, err
	}
	best, err := plan.Plan(ctx, config.Network, r.scenario.Tariff.ForSessions(sessions), sessions, plan.Options{Slot: config.Slot, Edges: edges, Wear: config.Wear})
	if err != nil {
		return nil, err
	}
	r.planned, r.discharging.best = edges, best
	replay := newReplay(best.Solution)
	if batteries := config.Network.Site().Batteries; len(batteries) > 0 {
		r.batteryRule = newBatteryReplay(best, batteries)
		for b := range batteries {
			floats.Sub(replay.underPeakKW, best.BatteryKW(b))
		}
	}
	return scheduler.For(replay, config), nil
}

// exactEdges adds arrivals and departures to the slots' edges where that is affordable. Limits hold in a plan as
// means over its slots, and in a replay at every instant, so only then can all of the plan be played.
func exactEdges(sessions []model.Session, slot time.Duration) ([]time.Time, error) {
	from, to := model.Span(sessions)
	even, err := plan.EvenEdges(from, to, slot)
	if err != nil {
		return nil, err
	}
	exact := slices.Clone(even)
	for i := range sessions {
		exact = append(exact, sessions[i].Arrival, sessions[i].Departure)
	}
	slices.SortFunc(exact, time.Time.Compare)
	exact = slices.CompactFunc(exact, time.Time.Equal)
	values := 0
	for i := range sessions {
		first, _ := slices.BinarySearchFunc(exact, sessions[i].Arrival, time.Time.Compare)
		last, _ := slices.BinarySearchFunc(exact, sessions[i].Departure, time.Time.Compare)
		values += last - first
	}
	if values > maxExactValues {
		return even, nil
	}
	return exact, nil
}

// underPeakKW is how much vehicles and batteries can draw in each slot without raising a peak above the plan's.
func underPeakKW(best *plan.Solution) []float64 {
	totalKW := best.TotalKW()
	roomKW := slices.Repeat([]float64{model.Unlimited()}, len(totalKW))
	for _, peak := range best.Frame.Grid.Peaks {
		loadsKW, levelKW := plan.PeakLoads(&peak, totalKW)
		for w, window := range peak.Windows {
			for j := range window.Weights {
				t := window.First + j
				roomKW[t] = min(roomKW[t], totalKW[t]+levelKW-loadsKW[w])
			}
		}
	}
	return roomKW
}

// replay is the policy that follows a finished plan.
type replay struct {
	best        *plan.Solution
	underPeakKW []float64
	// progress has an entry for each session.
	progress []progress
}

// progress is the energy that a session was to have after some of its slots, and after all.
type progress struct {
	slots           int
	doneKWh, allKWh float64
}

func newReplay(best *plan.Solution) *replay {
	p := &replay{best, underPeakKW(best), make([]progress, len(best.Vehicles))}
	for i := range p.progress {
		p.progress[i].allKWh = best.DeliveredKWh(i)
		// What some vehicles give, the others may draw on top.
		for j, kw := range best.KW(i) {
			p.underPeakKW[int(best.Vehicles[i].First)+j] -= min(kw, 0)
		}
	}
	return p
}

// Allocate looks no further than the plan's present slot, since the simulator decides again at each of its edges.
func (p *replay) Allocate(_ context.Context, s *policy.Observation, allocation *policy.Allocation) error {
	slot := p.best.Frame.Slot(s.From)
	for i := range s.Vehicles {
		allocation.Targets[i] = p.follow(s, &s.Vehicles[i], slot)
	}
	allocation.SoftCapKW, allocation.FollowTotal = p.underPeakKW[slot], p.best.Frame.BaseKW[slot] < 0
	return nil
}

func (p *replay) follow(s *policy.Observation, v *policy.Vehicle, slot int) policy.Target {
	frame, session := p.best.Frame, sessionOf(v)
	kw, due, first := p.best.KW(session), &p.progress[session], int(p.best.Vehicles[session].First)
	for ; first+due.slots < slot; due.slots++ {
		due.doneKWh += p.best.StoredKW(session, kw[due.slots]) * frame.Grid.Hours[first+due.slots]
	}
	if kw[due.slots] < -tinyKW {
		return policy.Target{}
	}
	from, to := model.Later(frame.Edges[slot], v.Arrival), model.Earlier(frame.Edges[slot+1], v.Departure)
	shareKW := max(kw[due.slots], 0) * frame.Grid.Hours[slot] / to.Sub(from).Hours()
	leftHours := v.Departure.Sub(s.From).Hours()
	target := policy.Target{KW: shareKW, Rank: leftHours - v.NeedKWh/v.MaxKW, MayRunAhead: shareKW > 0 && frame.BaseKW[slot] >= 0}

	// A charger's steps, a taper or a queue can keep a vehicle from its plan. It catches up from spare capacity, and
	// at the last moment at any cost.
	hours := min(s.Hours(), leftHours)
	unplannedKWh := max(v.DeliveredKWh+v.NeedKWh-due.allKWh, 0)
	if behindKWh := due.doneKWh + unplannedKWh + shareKW*s.From.Sub(from).Hours() - v.DeliveredKWh; behindKWh > policy.FullKWh && frame.BaseKW[slot] >= 0 {
		target.UpToKW = shareKW + behindKWh/hours
	}
	if lateKWh := due.allKWh - v.DeliveredKWh - v.MaxKW*(leftHours-hours); lateKWh > policy.FullKWh {
		target.KW, target.Urgent = max(shareKW, lateKWh/hours), true
	}
	return target
}
