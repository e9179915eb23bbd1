package sim

import (
	"context"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/dispatch"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/plan"
	"github.com/evenwatt/evenwatt/internal/policy"
)

// maxExactValues bounds the size of a plan whose slots are also cut at every arrival and departure.
const maxExactValues = 5_000_000

// hindsight plans with everything known, and returns a scheduler that follows that plan.
func (r *run) hindsight(ctx context.Context, config policy.Config) (*policy.Scheduler, error) {
	r.seesFuture = true
	sessions := slices.Clone(r.sessions)
	for i := range sessions {
		sessions[i].EnergyKWh = min(sessions[i].EnergyKWh/(1-r.scenario.Behaviour.LossShare), model.MaxSessionEnergyKWh)
	}
	edges, err := exactEdges(sessions, config.Slot)
	if err != nil {
		return nil, err
	}
	best, err := plan.Plan(ctx, config.Network, r.scenario.Tariff, sessions, plan.Options{Slot: config.Slot, Edges: edges, Wear: config.Wear})
	if err != nil {
		return nil, err
	}
	r.planned = edges
	return policy.NewScheduler(&replay{best: best.Solution, sessions: sessions, progress: make([]progress, len(sessions))}, config), nil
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

// replay is the policy that follows a finished plan.
type replay struct {
	best     *plan.Solution
	sessions []model.Session
	progress []progress
}

// progress is the energy that a session was to have by the start of one of its slots.
type progress struct {
	slots int
	kwh   float64
}

func (p *replay) Wish(_ context.Context, s *policy.Situation, wishes *policy.Wishes) error {
	frame := p.best.Frame
	// The plan's power may change at its next edge, and the simulator decides again there.
	slot := frame.Slot(s.From)
	for i := range s.Vehicles {
		v := &s.Vehicles[i]
		session := sessionOf(v)
		kw, done := p.best.KW(session), &p.progress[session]
		first := int(p.best.Vehicles[session].First)
		for ; first+done.slots < slot; done.slots++ {
			done.kwh += kw[done.slots] * frame.Grid.Hours[first+done.slots]
		}
		from, to := model.Later(frame.Edges[slot], v.Arrival), model.Earlier(frame.Edges[slot+1], v.Departure)
		shareKW := kw[done.slots] * frame.Grid.Hours[slot] / to.Sub(from).Hours()
		behindKWh := done.kwh + shareKW*s.From.Sub(from).Hours() - v.DeliveredKWh
		wish := policy.Wish{KW: shareKW, Rank: v.Departure.Sub(s.From).Hours()}
		// A charger's steps, a taper or a queue can keep a vehicle from its plan; it catches up when the limits allow.
		lateKWh := behindKWh + shareKW*to.Sub(s.From).Hours()
		wish.Urgent = lateKWh > v.MaxKW*v.Departure.Sub(s.To).Hours()
		if wish.Urgent || behindKWh > policy.FullKWh+dispatch.RoundingKWh(&v.Outlet) {
			wish.UpToKW = shareKW + behindKWh/min(s.Hours(), wish.Rank)
		}
		wishes.Each[i] = wish
	}
	return nil
}
