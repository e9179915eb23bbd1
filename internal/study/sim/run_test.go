package sim

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
	"github.com/evenwatt/evenwatt/internal/scheduler"
)

var monday = time.Date(2026, time.March, 9, 0, 0, 0, 0, time.UTC)

func at(hours float64) time.Time {
	return monday.Add(time.Duration(hours * float64(time.Hour)).Round(time.Second))
}

// visit is a session at 10 kW, with its times in hours from monday.
func visit(from, to, kwh float64) model.Session {
	return model.Session{Arrival: at(from), Departure: at(to), EnergyKWh: kwh, MaxKW: 10}
}

// cheapNights costs 0.1 from 22:00 to 06:00, and 0.4 otherwise.
func cheapNights() *model.Tariff {
	return &model.Tariff{Rates: []model.Rate{{When: model.Period{FromMinute: 22 * 60, ToMinute: 6 * 60}, PricePerKWh: 0.1}, {PricePerKWh: 0.4}}}
}

func scene(t testing.TB, site *model.Site, limitKW float64, sessions ...model.Session) *Scenario {
	t.Helper()
	network, err := grid.New(site, limitKW)
	if err != nil {
		t.Fatal(err)
	}
	for i := range sessions {
		sessions[i].ID = fmt.Sprint("s", i)
	}
	tariff := cheapNights()
	return &Scenario{Network: network, Tariff: tariff, Sessions: sessions, Slot: 15 * time.Minute, Wear: tariff.DefaultWear()}
}

func replayed(t testing.TB, scenario *Scenario, name string) *Result {
	t.Helper()
	result, err := Run(t.Context(), scenario, name)
	if err != nil {
		t.Fatal(err)
	}
	if result.Fallbacks > 0 {
		t.Errorf("%s fell back %d times", name, result.Fallbacks)
	}
	return result
}

func near(t testing.TB, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %g, want %g", what, got, want)
	}
}

// kwhBy is what a session has drawn by a time.
func kwhBy(result *Result, session int, by time.Time) float64 {
	kwh := 0.0
	for _, row := range result.Schedule {
		if row.Session == session && row.Start.Before(by) {
			kwh += row.KW * model.Earlier(row.End, by).Sub(row.Start).Hours()
		}
	}
	return kwh
}

func TestMeasuresOfAKnownRun(t *testing.T) {
	// The last session lies in April, which has a peak of its own: 1 kWh within one quarter of an hour.
	s := scene(t, nil, 15, visit(21, 30, 20), visit(21.5, 30, 10), visit(24*24+1.0/12, 24*24+1, 1))
	s.Tariff.DemandCharges, s.Slot = []model.DemandCharge{{PricePerKW: 2}}, 5*time.Minute
	r := replayed(t, s, policy.Uncontrolled)
	near(t, "energy cost", r.EnergyCost, 15*0.4+16*0.1, 1e-9)
	near(t, "demand cost", r.DemandCost, 2*20+2*4, 1e-9)
	near(t, "peak", r.PeakKW, 20, 1e-9)
	near(t, "wear", r.Wear, 300+(100+4)/12.0, 1e-9)
	near(t, "mean charging time", r.MeanChargingHours, (3+1.0/6)/3, 1e-9)
	if r.Starts != 3 || r.FullyServed != 3 || r.Overloads.Duration != time.Hour || r.Overloads.Worst.Load != 20 {
		t.Errorf("%d starts, %d served, overloads %+v; want 3, 3 and an hour at 20 kW", r.Starts, r.FullyServed, r.Overloads)
	}
}

func TestBaselinesServeInTheirOrder(t *testing.T) {
	// At 01:00 the first came earliest, the second leaves soonest and the third has the least slack.
	s := scene(t, nil, 10, visit(0.75, 9, 20), visit(1, 4, 5), visit(1, 6, 45))
	for name, want := range map[string][3]float64{
		policy.FCFS: {10, 0, 0}, policy.EDF: {0, 10, 0}, policy.LLF: {0, 0, 10}, policy.Equal: {10.0 / 3, 10.0 / 3, 10.0 / 3},
	} {
		r := replayed(t, s, name)
		for i := range want {
			near(t, fmt.Sprint(name, ": power of vehicle ", i), 4*(kwhBy(r, i, at(1.25))-kwhBy(r, i, at(1))), want[i], 1e-6)
		}
	}
}

func TestShortfallsHaveTheirCause(t *testing.T) {
	early := visit(18, 21, 10)
	early.StatedDeparture = at(30)
	queue, taper := scene(t, nil, 99, visit(0, 4, 40), visit(0, 2, 10)), scene(t, nil, 99, visit(0, 1, 10))
	queue.Chargers, taper.Behaviour.TaperShare = new(1), 0.5
	for want, s := range map[Cause]*Scenario{
		StayTooShort: scene(t, nil, 99, visit(0, 1, 30)), AtLimit: scene(t, nil, 2, visit(0, 2, 10)),
		LeftEarly: scene(t, nil, 99, early), Queued: queue, Tapered: taper,
	} {
		outcomes := replayed(t, s, policy.Smart).Outcomes
		if got := outcomes[len(outcomes)-1]; got.Cause != want || got.ShortKWh <= 0 {
			t.Errorf("outcome %+v, want a shortfall for %q", got, want)
		}
	}
	if got := replayed(t, scene(t, nil, 2, visit(0, 2, 10)), Hindsight).Outcomes[0]; got.Cause != AtLimit {
		t.Errorf("hindsight's outcome is %+v, want a shortfall for the limit", got)
	}
}

func TestAFullVehicleHandsItsChargerOn(t *testing.T) {
	s := scene(t, nil, 99, visit(0, 9, 20), visit(1, 9, 10), visit(1.5, 9, 10))
	s.Chargers = new(1)
	for i, outcome := range replayed(t, s, policy.FCFS).Outcomes {
		near(t, fmt.Sprint("wait of vehicle ", i), outcome.Waited.Hours(), []float64{0, 1, 1.5}[i], 1e-9)
	}
}

func TestAStayShorterThanASlotGetsItsEnergy(t *testing.T) {
	s := scene(t, nil, 10, visit(1.05, 1.15, 1))
	for _, name := range Policies() {
		near(t, name+"'s energy", replayed(t, s, name).DeliveredKWh, 1, 1e-3)
	}
}

func TestNoPolicySeesTheFuture(t *testing.T) {
	present := []model.Session{visit(17, 30, 40), visit(18.1, 29, 30)}
	present[1].StatedDeparture = at(31)
	other := append(slices.Clone(present), visit(22.6, 26, 30))
	other[1].Departure = at(22.6)
	for _, name := range scheduler.Names() {
		a, b := replayed(t, scene(t, nil, 12, present...), name), replayed(t, scene(t, nil, 12, other...), name)
		for i := range present {
			near(t, name+": energy before the futures part", kwhBy(b, i, at(22.6)), kwhBy(a, i, at(22.6)), 1e-9)
		}
	}
}

func TestBadScenariosAreRefused(t *testing.T) {
	for name, spoil := range map[string]func(*Scenario){
		"slot":     func(s *Scenario) { s.Slot = 0 },
		"horizon":  func(s *Scenario) { s.Slot, s.Sessions[0].Departure = time.Second, at(24*300) },
		"wear":     func(s *Scenario) { s.Wear = math.NaN() },
		"chargers": func(s *Scenario) { s.Chargers = new(-1) },
		"session":  func(s *Scenario) { s.Sessions[0].MaxKW = -1 },
		"losses":   func(s *Scenario) { s.Behaviour.LossShare = 1 },
		"tariff":   func(s *Scenario) { s.Tariff = nil },
	} {
		s := scene(t, nil, 10, visit(0, 1, 1))
		spoil(s)
		if _, err := Run(t.Context(), s, policy.Smart); err == nil {
			t.Errorf("a bad %s is accepted", name)
		}
	}
}

func TestProgressEndsAtOneAndCancellingStops(t *testing.T) {
	s, last := scene(t, nil, 10, visit(0, 5, 10), visit(24, 30, 10)), 0.0
	s.Progress = func(done float64) { last = done }
	replayed(t, s, policy.Smart)
	near(t, "the last progress", last, 1, 0)
	ctx, cancel := context.WithCancel(t.Context())
	s.Progress = func(float64) { cancel() }
	if _, err := Run(ctx, s, policy.Smart); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled run returns %v", err)
	}
}
