package scheduler

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
	"github.com/evenwatt/evenwatt/internal/scheduler/triage"
)

// A vehicle is chosen only if a little more than its need fits, which rounding to a charger's steps may cost. Once
// chosen it is favoured, so that the list of those who go short holds still.
const (
	spareShare, spareShareInSteps = 0.005, 0.03
	chosenLeewayKWh               = 0.5
	chosenRankShare               = 0.8
)

// filler serves a site that would rather fill most vehicles than leave all a little short. It only raises the
// priority of those that triage chooses; the policy does the rest.
type filler struct {
	// chosen holds the last choice, by lasting id, so that it follows an expected vehicle when it arrives.
	chosen map[string]bool
}

func lastingID(v *policy.Vehicle) string { return cmp.Or(v.Driver, v.ID) }

// reweigh changes the priorities of the observation's vehicles, and of its own copy of the expected ones.
func (f *filler) reweigh(network *grid.Network, o *policy.Observation) {
	if network.Site().WhenShort != model.FillMost || len(o.Vehicles) == 0 {
		return
	}
	o.Expected = slices.Clone(o.Expected)
	var all []*policy.Vehicle
	for _, list := range [][]policy.Vehicle{o.Vehicles, o.Expected} {
		for i := range list {
			if v := &list[i]; v.Departure.After(o.From) && !math.IsInf(v.NeedKWh, 1) {
				all = append(all, v)
			}
		}
	}
	problem := f.problem(network, o, all)
	filled := triage.Choose(problem)
	f.chosen = map[string]bool{}
	var priorities []float64
	for i, v := range slices.Backward(all) {
		f.chosen[lastingID(v)], priorities = filled[i], append(priorities, problem.Vehicles[i].Priority)
	}
	if !slices.Contains(filled, false) {
		return
	}
	// Each priority splits into two levels, and each level weighs more than the one below.
	slices.Sort(priorities)
	priorities = slices.Compact(priorities)
	step := min(2, math.Pow(model.MaxPriority, 1/float64(2*len(priorities))))
	for i, v := range all {
		level := 2 * slices.Index(priorities, problem.Vehicles[i].Priority)
		if filled[i] {
			level++
		}
		v.Priority = math.Pow(step, float64(level))
	}
}

func (f *filler) problem(network *grid.Network, o *policy.Observation, vehicles []*policy.Vehicle) *triage.Problem {
	edges, ahead, problem := triageEdges(o, vehicles), o.ConditionsAhead(network), &triage.Problem{}
	for t := range len(edges) - 1 {
		conditions, room := ahead(edges[t], edges[t+1]), make([]float64, len(network.Rows()))
		network.Bounds(&conditions, room)
		for k := range room {
			room[k] *= edges[t+1].Sub(edges[t]).Hours()
		}
		problem.Room = append(problem.Room, room)
	}
	for _, v := range vehicles {
		claim := triage.Vehicle{Priority: cmp.Or(v.Priority, 1), Rank: v.NeedKWh, Route: network.Routes()[v.Outlet.Route], MostKWh: make([]float64, len(problem.Room))}
		kw, aloneKWh := min(v.MaxKW, v.Outlet.MaxKW, model.MaxSessionKW), 0.0
		for t := range claim.MostKWh {
			claim.MostKWh[t] = kw * max(model.Earlier(edges[t+1], v.Departure).Sub(model.Later(edges[t], v.Arrival)).Hours(), 0)
			aloneKWh += claim.MostKWh[t]
		}
		// What fits after the horizon need not fit within it.
		needKWh := max(v.NeedKWh-kw*max(v.Departure.Sub(edges[len(edges)-1]).Hours(), 0), 0)
		spare := spareShare
		if v.Outlet.StepKW > 0 {
			spare = spareShareInSteps
		}
		if claim.NeedKWh = min(needKWh*(1+spare), max(needKWh, aloneKWh)); f.chosen[lastingID(v)] {
			claim.NeedKWh, claim.Rank = max(needKWh-chosenLeewayKWh, 0), chosenRankShare*claim.Rank
		}
		problem.Vehicles = append(problem.Vehicles, claim)
	}
	return problem
}

// triageEdges cuts the time until the last departure into half hours, and at the next arrivals and departures.
func triageEdges(o *policy.Observation, vehicles []*policy.Vehicle) []time.Time {
	const step, exactEdges = 30 * time.Minute, 64
	edges, last := []time.Time{o.From, o.To}, o.To
	for _, v := range vehicles {
		edges, last = append(edges, model.Later(v.Arrival, o.From), v.Departure), model.Later(last, v.Departure)
	}
	sorted := func() []time.Time {
		slices.SortFunc(edges, time.Time.Compare)
		return slices.CompactFunc(edges, time.Time.Equal)
	}
	edges, last = sorted(), model.Earlier(last, o.From.Add(policy.Horizon))
	edges = slices.DeleteFunc(edges[:min(len(edges), exactEdges)], last.Before)
	for at := o.From.Truncate(step).Add(step); at.Before(last); at = at.Add(step) {
		edges = append(edges, at)
	}
	edges = append(edges, last)
	return sorted()
}
