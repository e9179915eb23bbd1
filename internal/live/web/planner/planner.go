// Package planner plans sessions that a request describes in full, for those who keep their own OCPP back end. It
// knows nothing of the live site, opens no file and fetches no URL.
package planner

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"testing/fstest"
	"time"

	"github.com/evenwatt/evenwatt/internal/admm"
	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/input"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/study"
	"github.com/evenwatt/evenwatt/internal/study/report"
	"github.com/evenwatt/evenwatt/internal/study/sim"
)

// Limits on one plan, which shares its machine with a live site.
const (
	MaxBodyBytes = 4 << 20
	maxSlots     = 10_000
	maxDays      = 366
	// maxCells bounds both the slots of all stays together, and the slots times the site's limits.
	maxCells  = 2_000_000
	timeLimit = 20 * time.Second
)

// Solve plans a request. Past the time limit it gives the best safe plan so far. Unless the context has ended, an
// error is a fault in the request.
func Solve(ctx context.Context, request *Request) (*Result, error) {
	in, err := request.load()
	if err != nil {
		return nil, err
	}
	scenario, err := request.scenario(in)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, timeLimit)
	defer cancel()
	planned, err := study.Plan(ctx, scenario, admm.Settings{})
	if err != nil {
		return nil, err
	}
	return &Result{report.Plan{Subject: &report.Subject{Scenario: scenario, Zone: in.Zone, Notes: in.Notes}, Planned: planned}}, nil
}

// load reads the site and the tariff as the commands do, but from a file system that holds only the request.
func (r *Request) load() (*input.Inputs, error) {
	memory := fstest.MapFS{}
	files := input.Files{FS: memory}
	for name, document := range r.Files {
		memory[name] = &fstest.MapFile{Data: document}
	}
	if len(r.Site) > 0 {
		files.Site, memory["site"] = "site", &fstest.MapFile{Data: r.Site}
	}
	if len(r.Tariff) > 0 {
		files.Tariff, memory["tariff"] = "tariff", &fstest.MapFile{Data: r.Tariff}
	}
	for name, file := range memory {
		// An archive could unpack to far more than a request may hold.
		if strings.ContainsFunc(string(file.Data), func(c rune) bool { return c < ' ' && !strings.ContainsRune("\t\r\n", c) }) {
			return nil, fmt.Errorf("%q is not text", name)
		}
	}
	var options input.Options
	if r.Timezone != "" {
		var err error
		if options.Zone, err = input.LoadZone(r.Timezone); err != nil {
			return nil, fmt.Errorf("timezone: %w", err)
		}
	}
	in, err := input.Load(files, options)
	if err == nil && in.Tariff.PricesURL != "" {
		err = errors.New("tariff: prices are not fetched from a URL here; send them in the request")
	}
	return in, err
}

func (r *Request) scenario(in *input.Inputs) (*sim.Scenario, error) {
	scenario := &sim.Scenario{Tariff: in.Tariff, Slot: time.Duration(r.SlotMinutes) * time.Minute, Wear: *cmp.Or(r.Wear, new(in.Tariff.DefaultWear()))}
	scenario.Slot = cmp.Or(scenario.Slot, study.DefaultSlot)
	err := cmp.Or(study.CheckSlot(scenario.Slot), study.CheckWear(scenario.Wear))
	if err != nil {
		return nil, err
	}
	if scenario.Network, err = grid.New(in.Site, *cmp.Or(r.LimitKW, new(model.Unlimited()))); err != nil {
		return nil, err
	}
	ids := make(map[string]bool, len(r.Sessions))
	for i := range r.Sessions {
		session, err := r.Sessions[i].inSite(scenario.Network)
		session.ID = cmp.Or(session.ID, strconv.Itoa(i+1))
		if err == nil && ids[session.ID] {
			err = fmt.Errorf("the id %q is used twice", session.ID)
		}
		if err != nil {
			return nil, fmt.Errorf("sessions[%d]: %w", i, err)
		}
		ids[session.ID] = true
		scenario.Sessions = append(scenario.Sessions, session)
	}
	if len(scenario.Sessions) == 0 {
		return scenario, nil
	}
	from, to := model.Span(scenario.Sessions)
	if err := checkWork(scenario, to.Sub(from)); err != nil {
		return nil, err
	}
	return scenario, input.CheckCoverage(in.Tariff, from, to)
}

func (s *Session) inSite(network *grid.Network) (model.Session, error) {
	site := network.Site()
	session := model.Session{
		ID: s.ID, Charger: s.Charger, Arrival: site.Local(s.Arrival), Departure: site.Local(s.Departure),
		EnergyKWh: s.EnergyKWh, MaxKW: cmp.Or(s.MaxKW, input.DefaultKW), Phases: s.Phases, Priority: s.Priority,
	}
	if s.Charger != "" && len(site.Chargers) > 0 {
		outlet, err := network.Outlet(s.Charger, s.Phases)
		if err != nil {
			return session, err
		}
		session.MaxKW = cmp.Or(s.MaxKW, min(max(outlet.MaxKW, input.DefaultKW), model.MaxSessionKW))
	}
	return session, session.Validate()
}

func checkWork(scenario *sim.Scenario, horizon time.Duration) error {
	const advice = "use longer slots, a shorter period, or the plan command"
	if horizon/scenario.Slot > maxSlots || horizon > maxDays*24*time.Hour {
		return fmt.Errorf("the sessions span more than %d slots or %d days; %s", maxSlots, maxDays, advice)
	}
	if limits := len(scenario.Network.Rows()); limits*int(horizon/scenario.Slot) > maxCells {
		return fmt.Errorf("the site's %d limits, times the slots, come to more than %d; %s", limits, maxCells, advice)
	}
	staySlots := 0
	for i := range scenario.Sessions {
		staySlots += int(scenario.Sessions[i].Departure.Sub(scenario.Sessions[i].Arrival)/scenario.Slot) + 1
	}
	if staySlots > maxCells {
		return fmt.Errorf("the stays add up to more than %d slots; %s", maxCells, advice)
	}
	return nil
}
