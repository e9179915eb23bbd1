// Package evenwatt plans the charging of electric vehicles that share a grid connection.
//
// Give [Plan] a [Site], a [Tariff] and the vehicles' sessions. Its [Schedule] holds every limit, delivers as much
// energy as they allow, and then makes the bill plus battery wear as low as it can. [Simulate] replays
// the same sessions under a [Policy] that does not know the future: one of Evenwatt's, or your own.
//
// Power is in kW, energy in kWh, and money in the main unit of the tariff's currency. Sites and tariffs never
// change once made, and any number of plans may use them at once.
package evenwatt

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/evenwatt/evenwatt/internal/admm"
	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/input"
	"github.com/evenwatt/evenwatt/internal/input/solar"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/study"
	"github.com/evenwatt/evenwatt/internal/study/sim"
)

// Plan finds the best schedule for sessions that are all known in advance. A nil site has no limits, and a nil
// tariff a flat price.
//
// Energy that cannot be delivered is no error: the schedule says who is left short. Nor is passing the context's
// deadline, which gives the best safe schedule so far. Cancelling the context returns its error.
func Plan(ctx context.Context, site *Site, tariff *Tariff, sessions []Session, options ...Option) (*Schedule, error) {
	scenario, gap, err := prepare(ctx, site, tariff, sessions, options)
	if err != nil {
		return nil, wrap(err)
	}
	planned, err := study.Plan(ctx, scenario, admm.Settings{Gap: gap})
	if err != nil {
		return nil, wrap(err)
	}
	return newSchedule(planned, sessions), nil
}

func prepare(ctx context.Context, site *Site, tariff *Tariff, sessions []Session, options []Option) (_ *sim.Scenario, gap float64, _ error) {
	if ctx == nil {
		return nil, 0, errors.New("the context is nil")
	}
	scenario, err := newScenario(site, tariff, sessions)
	if err != nil {
		return nil, 0, err
	}
	chosen := settings{slot: study.DefaultSlot, wear: scenario.Tariff.DefaultWear(), isWearDefault: true, gap: admm.DefaultGap}
	for _, option := range options {
		if option.apply != nil {
			option.apply(&chosen)
		}
	}
	scenario.Slot, scenario.Wear, scenario.WearIsDefault = chosen.slot, chosen.wear, chosen.isWearDefault
	return scenario, chosen.gap, chosen.validate()
}

func newScenario(site *Site, tariff *Tariff, sessions []Session) (*sim.Scenario, error) {
	layout, limitKW := site.layout()
	scenario := &sim.Scenario{Tariff: tariff.terms(), Sessions: make([]model.Session, len(sessions)), SkipSchedule: true}
	layout.Zone = cmp.Or(layout.Zone, scenario.Tariff.Zone, scenario.Tariff.PricesZone)
	scenario.Tariff.Zone = cmp.Or(scenario.Tariff.Zone, layout.Zone)
	for i, s := range sessions {
		scenario.Sessions[i] = model.Session{
			ID: s.ID, Charger: s.Charger, Arrival: s.Arrival.Round(0), Departure: s.Departure.Round(0),
			EnergyKWh: s.EnergyKWh, MaxKW: s.MaxKW, Phases: s.Phases, Priority: s.Priority,
		}
		if err := scenario.Sessions[i].Validate(); err != nil {
			return nil, fmt.Errorf("sessions[%d] %q: %w", i, s.ID, err)
		}
	}
	var err error
	if from, to := model.Span(scenario.Sessions); len(sessions) > 0 {
		if err = input.CheckCoverage(scenario.Tariff, from, to); err != nil {
			return nil, err
		}
	}
	solar.Fill(&layout, scenario.Sessions)
	scenario.Network, err = grid.New(&layout, limitKW)
	return scenario, err
}

func wrap(err error) error { return fmt.Errorf("evenwatt: %w", err) }

// Option changes a default of [Plan] or [Simulate].
type Option struct{ apply func(*settings) }

// WithSlot sets the length of a time slot, from a second to a day. The default is 15 minutes.
func WithSlot(length time.Duration) Option { return Option{func(s *settings) { s.slot = length }} }

// WithWear makes charging at q kW cost sigma/2·q² an hour, which spreads each charge out. With 0 only the bill
// counts. The default is 3% of the tariff's typical price.
func WithWear(sigma float64) Option {
	return Option{func(s *settings) { s.wear, s.isWearDefault = sigma, false }}
}

// WithGap ends the search once the schedule is proven within this share of the optimum. The default is 1e-4.
func WithGap(share float64) Option { return Option{func(s *settings) { s.gap = share }} }

type settings struct {
	slot          time.Duration
	wear, gap     float64
	isWearDefault bool
}

func (s *settings) validate() error {
	return cmp.Or(study.CheckSlot(s.slot), study.CheckWear(s.wear), study.CheckGap(s.gap))
}
