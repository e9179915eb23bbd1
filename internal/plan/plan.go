package plan

import (
	"context"
	"fmt"
	"time"

	"github.com/evenwatt/evenwatt/internal/admm"
	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
)

// Options are the choices that a plan leaves to its caller.
type Options struct {
	Slot time.Duration
	// Edges, if set, replaces even slots. It must cover the sessions.
	Edges    []time.Time
	Wear     float64
	Settings admm.Settings
}

// Result is the best schedule for sessions that are all known. Its vehicles are the sessions, in order.
type Result struct {
	*Solution
	// SolveTime runs from the sessions to their schedule.
	SolveTime                  time.Duration
	RequestedKWh, DeliveredKWh float64
	Shortfalls                 []Shortfall
}

// Shortfall is energy that a session does not get.
type Shortfall struct {
	// Session indexes the sessions.
	Session int
	KWh     float64
	// StayKWh is the part that the stay is too short for even at full power.
	StayKWh float64
	// Limit withholds the rest; it is nil where the stay alone is to blame.
	Limit *grid.Limit
}

// Plan finds the optimal schedule, for the site's batteries too. It uses real departures, and treats chargers as continuously adjustable.
func Plan(ctx context.Context, network *grid.Network, tariff *model.Tariff, sessions []model.Session, options Options) (*Result, error) {
	began := time.Now()
	inputs := Inputs{Network: network, Tariff: tariff, Wear: options.Wear}
	for i := range sessions {
		if err := sessions[i].Validate(); err != nil {
			return nil, fmt.Errorf("session %q: %w", sessions[i].ID, err)
		}
		inputs.HighestKW = max(inputs.HighestKW, sessions[i].MaxKW)
	}
	edges := options.Edges
	if edges == nil {
		from, to := model.Span(sessions)
		var err error
		if edges, err = EvenEdges(from, to, options.Slot); err != nil {
			return nil, err
		}
	}
	frame, err := NewFrame(&inputs, edges)
	if err != nil {
		return nil, err
	}
	vehicles, err := frame.Vehicles(sessions)
	if err != nil {
		return nil, err
	}
	solution, err := frame.solveMerged(ctx, frame.withStorage(tariff, sessions, vehicles), options.Settings)
	if err != nil {
		return nil, err
	}
	solution.Vehicles = solution.Vehicles[:len(sessions)]
	result := &Result{Solution: solution}
	for i := range sessions {
		result.account(i, &sessions[i])
	}
	result.SolveTime = time.Since(began)
	return result, nil
}

// Vehicles states whole sessions, each at its charger.
func (f *Frame) Vehicles(sessions []model.Session) ([]admm.Vehicle, error) {
	vehicles := make([]admm.Vehicle, len(sessions))
	err := f.network.Seat(sessions, func(i int, outlet grid.Outlet) {
		s := &sessions[i]
		vehicles[i] = f.Vehicle(Stay{s.Arrival, s.Departure, s.EnergyKWh, min(s.MaxKW, outlet.MaxKW), outlet.Route, s.Weight()})
	})
	return vehicles, err
}

func (r *Result) account(i int, session *model.Session) {
	deliveredKWh := r.Solution.DeliveredKWh(i)
	r.RequestedKWh += session.EnergyKWh
	r.DeliveredKWh += deliveredKWh
	if model.Served(session.EnergyKWh, deliveredKWh) {
		return
	}
	reachKWh := min(r.Vehicles[i].MaxKW*session.Departure.Sub(session.Arrival).Hours(), session.EnergyKWh)
	shortfall := Shortfall{Session: i, KWh: session.EnergyKWh - deliveredKWh}
	shortfall.StayKWh = min(session.EnergyKWh-reachKWh, shortfall.KWh)
	if !model.Served(reachKWh, deliveredKWh) {
		if limit, found := r.TightestLimit(i); found {
			shortfall.Limit = &limit
		}
	}
	r.Shortfalls = append(r.Shortfalls, shortfall)
}
