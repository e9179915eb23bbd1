package sim

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/evenwatt/evenwatt/internal/forecast"
	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
	"github.com/evenwatt/evenwatt/internal/policy/custom"
	"github.com/evenwatt/evenwatt/internal/scheduler"
	"github.com/evenwatt/evenwatt/internal/storage"
)

// Hindsight names the plan made with every session known in advance, replayed like any other policy.
const Hindsight = "hindsight"

const (
	// Beyond crowd vehicles, arrivals and departures are gathered for crowdDelay a vehicle before the next
	// decision. Without it a run's cost would grow with the square of the fleet.
	crowd      = 200
	crowdDelay = 100 * time.Millisecond
	// tinyKW is no power at all, but for floating-point error.
	tinyKW        = 1e-6
	tinyKWh       = policy.FullKWh
	progressSteps = 200
)

// Policies lists the names that Run accepts.
func Policies() []string { return append(scheduler.Names(), Hindsight) }

// Describe says in a line what a policy does, or returns an error that lists the policies there are.
func Describe(name string) (string, error) {
	if name == Hindsight {
		return "follows a plan made with every session known in advance: a yardstick that no site can run", nil
	}
	if text, found := scheduler.Describe(name); found {
		return text, nil
	}
	return "", fmt.Errorf("there is no policy %q; choose from %s", name, strings.Join(Policies(), ", "))
}

// Run replays a scenario with the named policy.
func Run(ctx context.Context, scenario *Scenario, name string) (*Result, error) {
	start := scenario.Own[name]
	if _, err := Describe(name); err != nil && start == nil {
		return nil, err
	}
	r, err := newRun(scenario, name)
	if err != nil {
		return nil, err
	}
	config := policy.Config{Network: scenario.Network, Slot: scenario.Slot, Wear: scenario.Wear, Forecast: r.past.forecast}
	config.DefaultWear = scenario.WearIsDefault && !r.foresees && len(scenario.Tariff.Prices) > 0
	switch {
	case start != nil:
		rule, stop, err := start()
		if err != nil {
			return nil, err
		}
		defer stop()
		r.scheduler = scheduler.ForAll(custom.New(rule, config, r.identify), config)
	case name == Hindsight:
		r.scheduler, err = r.hindsight(ctx, config)
	default:
		r.scheduler, err = scheduler.New(name, config)
	}
	if err != nil {
		return nil, err
	}
	return r.play(ctx)
}

// run is the state of one replay.
type run struct {
	scenario  *Scenario
	scheduler *scheduler.Scheduler
	// sessions are as they really happen, and outlets are theirs.
	sessions []model.Session
	outlets  []grid.Outlet
	// told has what the policy is told of each session.
	told []model.Request
	// foresees shows the policy building load, solar power and prices before their time.
	foresees bool
	past     past
	fleet    fleet
	// planned lists the coming instants at which a replayed plan needs a decision.
	planned []time.Time

	// coming and queue list sessions by arrival. plugged and observation.Vehicles are parallel.
	coming, queue []int
	plugged       []stay
	observation   policy.Observation

	batteryRule storage.Rule
	discharging discharging

	ledger *grid.Ledger
	books  *books
	tally  *tally
}

// stay is what the simulator knows of a plugged-in vehicle, and the policy does not.
type stay struct {
	session int
	// needKWh is what the vehicle will still take.
	needKWh float64
	// row indexes the vehicle's latest row in the schedule, or is -1.
	row  int
	held []heldBack
	sales
}

func newRun(scenario *Scenario, name string) (*run, error) {
	if err := scenario.validate(); err != nil {
		return nil, err
	}
	r := &run{
		scenario: scenario, sessions: scenario.Behaviour.actual(scenario.Sessions), told: scenario.Statements(),
		ledger: scenario.Network.NewLedger(), books: newBooks(scenario), tally: newTally(name, len(scenario.Sessions)),
		batteryRule: batteryRule(name), discharging: discharging{byTrader: name == policy.Smart, byPlan: name == Hindsight},
	}
	r.foresees, r.past.forecast = scenario.Foresight || name == Hindsight, forecast.New(scenario.Network.Site().Zone, 0)
	var err error
	if r.outlets, err = scenario.Network.Outlets(r.sessions); err != nil {
		return nil, err
	}
	r.observation.Tariff = scenario.Tariff
	if scenario.Chargers != nil {
		r.observation.Station = &policy.Station{}
	}
	for i := range r.sessions {
		if r.sessions[i].EnergyKWh > policy.FullKWh || r.mayDischarge(i) {
			r.coming = append(r.coming, i)
		}
	}
	slices.SortStableFunc(r.coming, func(a, b int) int { return r.sessions[a].Arrival.Compare(r.sessions[b].Arrival) })
	if slots := r.busySlots(); slots > MaxBusySlots {
		return nil, fmt.Errorf("vehicles are present for %d slots of %v, and a run takes %d: use longer slots or a shorter period",
			slots, scenario.Slot, MaxBusySlots)
	}
	return r, nil
}

func (r *run) busySlots() int64 {
	if from, to := model.Span(r.sessions); len(r.books.storedKWh) > 0 {
		return int64(to.Sub(from) / r.scenario.Slot)
	}
	var slots int64
	var until time.Time
	for _, i := range r.coming {
		if s := &r.sessions[i]; s.Departure.After(until) {
			until, slots = s.Departure, slots+int64(s.Departure.Sub(model.Later(s.Arrival, until))/r.scenario.Slot)
		}
	}
	return slots
}

func (r *run) play(ctx context.Context) (*Result, error) {
	var now time.Time
	arrivals, reported := len(r.coming), 0
	for len(r.coming)+len(r.queue)+len(r.plugged) > 0 {
		if len(r.queue)+len(r.plugged) == 0 {
			if err := r.idleBatteries(ctx, now, r.sessions[r.coming[0]].Arrival); err != nil {
				return nil, err
			}
			now = model.Later(now, r.sessions[r.coming[0]].Arrival)
		}
		r.admit(now)
		next, err := r.step(ctx, now)
		if err != nil {
			return nil, err
		}
		now = next
		r.release(now)
		done := arrivals - len(r.coming) - len(r.queue) - len(r.plugged)
		if r.scenario.Progress != nil && done*progressSteps/arrivals > reported {
			reported = done * progressSteps / arrivals
			r.scenario.Progress(float64(done) / float64(arrivals))
		}
	}
	_, last := model.Span(r.sessions)
	if err := r.idleBatteries(ctx, now, last); err != nil {
		return nil, err
	}
	r.books.close(r.tally.result)
	return r.tally.close(r.sessions), nil
}

// admit queues the vehicles that have arrived, and plugs in as many as there are chargers.
func (r *run) admit(now time.Time) {
	for len(r.coming) > 0 && !r.sessions[r.coming[0]].Arrival.After(now) {
		r.queue, r.coming = append(r.queue, r.coming[0]), r.coming[1:]
	}
	waiting := r.queue[:0]
	for _, i := range r.queue {
		session := &r.sessions[i]
		r.tally.result.Outcomes[i].Waited = model.Earlier(now, session.Departure).Sub(session.Arrival)
		switch {
		case !session.Departure.After(now):
			r.explain(&stay{session: i})
		case r.scenario.Chargers != nil && len(r.plugged) >= *r.scenario.Chargers:
			waiting = append(waiting, i)
		default:
			r.plugIn(i)
		}
	}
	r.queue = waiting
	if station := r.observation.Station; station != nil {
		*station = policy.Station{FreeChargers: *r.scenario.Chargers - len(r.plugged), Waiting: len(r.queue)}
	}
}

func (r *run) plugIn(i int) {
	session := &r.sessions[i]
	vehicle := policy.Vehicle{
		ID: strconv.Itoa(i), Outlet: r.outlets[i], Arrival: session.Arrival, Departure: r.told[i].Departure,
		Driver: session.Driver, NeedKWh: statedNeedKWh(&r.told[i], 0), MaxKW: session.MaxKW, Priority: session.Priority,
	}
	if r.tally.result.Policy != Hindsight {
		r.fleet.plugIn(r.scenario, session, &vehicle)
	}
	r.plugged = append(r.plugged, stay{session: i, needKWh: session.EnergyKWh, row: -1})
	r.observation.Vehicles = append(r.observation.Vehicles, vehicle)
}

// sessionOf finds the session's index in the ID that plugIn gave.
func sessionOf(v *policy.Vehicle) int {
	i, _ := strconv.Atoi(v.ID)
	return i
}

func (r *run) identify(v *policy.Vehicle) (session int, id string) {
	return sessionOf(v), r.sessions[sessionOf(v)].ID
}

// release unplugs the vehicles that are full or have left.
func (r *run) release(now time.Time) {
	vehicles, kept := r.observation.Vehicles, 0
	for i := range r.plugged {
		if r.plugged[i].needKWh <= policy.FullKWh && !r.mayDischarge(r.plugged[i].session) || !r.sessions[r.plugged[i].session].Departure.After(now) {
			r.explain(&r.plugged[i])
			r.past.park(parked{vehicles[i].ID, r.sessions[r.plugged[i].session].Departure, vehicles[i].DeliveredKWh, r.plugged[i].needKWh <= policy.FullKWh})
			continue
		}
		if kept < i {
			r.plugged[kept], vehicles[kept] = r.plugged[i], vehicles[i]
		}
		kept++
	}
	r.plugged, r.observation.Vehicles = r.plugged[:kept], vehicles[:kept]
}

// step asks for a decision and plays it until the next one is due, which it returns.
func (r *run) step(ctx context.Context, now time.Time) (time.Time, error) {
	slotStart := now.Truncate(r.scenario.Slot)
	slotEnd := slotStart.Add(r.scenario.Slot)
	r.books.idleUntil(now)
	until := r.observe(now, slotEnd)
	// Policies flatten the load as if there were no batteries, which then shave what is left.
	r.observation.PeaksKW, r.observation.WindowKWh = r.books.unaided.PaidKW(), r.books.unaided.WindowKWh()
	r.offerSupport()
	r.offerDischarge()
	r.fleet.expect(r.scenario, &r.observation)
	decision := r.scheduler.Decide(ctx, &r.observation)
	if err := ctx.Err(); err != nil {
		return now, err
	}
	if decision.Fallback != nil {
		if r.scenario.Own[r.tally.result.Policy] != nil {
			// Results that are partly another policy's would mislead its author.
			return now, fmt.Errorf("at %s: %w", r.scenario.Network.Site().Local(now).Format(time.RFC3339), decision.Fallback)
		}
		r.tally.result.Fallbacks++
	}

	next, totalKWh := r.nextDecision(now, until), 0.0
	r.observation.Support, r.observation.Reserved = nil, nil
	r.ledger.Reset(&r.observation.Conditions)
	for i := range r.plugged {
		v, setting := &r.observation.Vehicles[i], &decision.Settings[i]
		if !(math.Abs(v.Outlet.FloorKW(setting.KW)-setting.KW) <= tinyKW) {
			return now, fmt.Errorf("policy %s set session %q to %g kW, which its charger does not accept",
				r.tally.result.Policy, r.sessions[r.plugged[i].session].ID, setting.KW)
		}
		totalKWh += r.draw(&r.plugged[i], v, setting, slotStart, now, next)
		r.ledger.Add(&v.Outlet, v.DrawnKW)
	}
	chargingKW := totalKWh / next.Sub(now).Hours()
	chargingKW -= r.dischargeVehicles(slotStart, now, next, chargingKW) / next.Sub(now).Hours()
	batteryKW := r.runBatteries(now, next, r.observation.BaseKW, chargingKW)
	r.tally.result.Overloads.check(r.ledger, now, next)
	r.books.chargeAndStore(now, next, chargingKW, batteryKW)
	return next, nil
}

// nextDecision is the slot's end, or the first arrival or departure before it.
func (r *run) nextDecision(now, slotEnd time.Time) time.Time {
	next := slotEnd
	if len(r.coming) > 0 {
		next = model.Earlier(next, r.sessions[r.coming[0]].Arrival)
	}
	for i := range r.plugged {
		next = model.Earlier(next, r.sessions[r.plugged[i].session].Departure)
	}
	gather := (time.Duration(max(len(r.plugged)-crowd, 0)) * crowdDelay).Truncate(time.Second)
	for len(r.planned) > 0 && !r.planned[0].After(now) {
		r.planned = r.planned[1:]
	}
	if len(r.planned) > 0 {
		slotEnd = model.Earlier(slotEnd, r.planned[0])
	}
	return model.Earlier(model.Later(next, now.Add(gather)), slotEnd)
}

// draw plays one vehicle under its setting, and returns the energy metered.
func (r *run) draw(stay *stay, v *policy.Vehicle, setting *scheduler.Setting, slotStart, from, to time.Time) float64 {
	session, behaviour := &r.sessions[stay.session], &r.scenario.Behaviour
	to = model.Earlier(to, session.Departure)
	hours, efficiency := to.Sub(from).Hours(), 1-behaviour.LossShare
	if setting.Limited {
		stay.holdBack(setting.Reason.Limit, (min(v.MaxKW, v.Outlet.MaxKW)-setting.KW)*hours)
	}
	v.SetKW, v.Measured = setting.KW, true
	v.DrawnKW = min(setting.KW, behaviour.mostKW(session, min(v.MaxKW, v.Outlet.MaxKW), stay.needKWh))
	if v.DrawnKW <= 0 {
		return 0
	}
	row := Row{Session: stay.session, Start: from, End: to, KW: min(v.DrawnKW, stay.needKWh/efficiency/hours)}
	v.DeliveredKWh += row.KW * hours
	stay.needKWh = max(stay.needKWh-row.KW*hours*efficiency, 0)
	v.NeedKWh = statedNeedKWh(&r.told[stay.session], session.EnergyKWh-stay.needKWh)
	r.tally.add(&row, efficiency)
	if !r.scenario.SkipSchedule {
		r.record(stay, &row, slotStart)
	}
	return row.KW * hours
}

// record adds a row to the schedule, or lengthens the last where only another vehicle's event came between.
func (r *run) record(stay *stay, row *Row, slotStart time.Time) {
	schedule := &r.tally.result.Schedule
	if stay.row >= 0 && row.Start.After(slotStart) {
		if last := &(*schedule)[stay.row]; last.End.Equal(row.Start) && last.KW == row.KW {
			last.End = row.End
			return
		}
	}
	stay.row = len(*schedule)
	*schedule = append(*schedule, *row)
}
