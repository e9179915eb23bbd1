package sim

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
)

func oneOf[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

func randomSite(t *testing.T, random *rand.Rand, chargers int) *model.Site {
	rating := func() model.Rating {
		return model.Rating{MaxAmps: oneOf(random, 0, 10, 25, 25, 63, 63, model.Unlimited()), MaxKW: oneOf(random, 15, model.Unlimited())}
	}
	site := &model.Site{
		LineVoltage: oneOf[float64](random, 208, 400),
		Circuits: []model.Circuit{
			{ID: "main", Rating: rating()},
			{ID: "sub", Parent: "main", Rating: rating(), Timed: []model.TimedRating{{When: model.Period{FromMinute: 600, ToMinute: 900}, Rating: rating()}}},
		},
		Care: oneOf(random, model.Care{}, model.Care{FirstKWh: 4, DepartureMargin: time.Hour}),
	}
	if random.IntN(2) == 0 {
		site.BuildingKW = model.Series{{Start: at(0), End: at(200), Value: 6}}
		site.SolarKW = model.Series{{Start: at(0), End: at(9)}, {Start: at(9), End: at(15), Value: 14}, {Start: at(15), End: at(24)}}
	}
	for i := range chargers {
		wiring, err := model.ParseWiring(oneOf(random, "L1", "L2", "L1-L2", "L3-L1", "L2,L3,L1", "dc"))
		if err != nil {
			t.Fatal(err)
		}
		site.Chargers = append(site.Chargers, model.Charger{
			ID: fmt.Sprint(i), Circuit: oneOf(random, "main", "sub"), Wiring: wiring, MaxKW: 22, NeverPause: random.IntN(5) == 0,
			MinAmps: oneOf[float64](random, 0, 6, 8), MaxAmps: 32, StepAmps: oneOf[float64](random, 0, 1, 8),
		})
	}
	return site
}

// randomScenario covers no vehicles, a limit of 0, many times more demand than supply, no wear, flat, zero and
// negative prices, and stays from under a slot to several days that begin at any second.
func randomScenario(t *testing.T, seed uint64) *Scenario {
	random := rand.New(rand.NewPCG(seed, 0))
	sessions := make([]model.Session, oneOf(random, 0, 1, 4, 8, 12))
	var site *model.Site
	if random.IntN(3) > 0 {
		site = randomSite(t, random, len(sessions))
	}
	for i := range sessions {
		from := 20 * random.Float64()
		s := visit(from, from+oneOf(random, 0.05, 1, 3, 6, 6, 10, 10, 60)*(0.5+random.Float64()), oneOf(random, 0, 0.01, 5, 20, 20, 90))
		s.Charger, s.MaxKW, s.Phases, s.Priority = fmt.Sprint(i), oneOf(random, 1, 3.7, 11, 50), random.IntN(4), oneOf(random, 0, 0.5, 100)
		s.StatedDeparture = oneOf(random, time.Time{}, time.Time{}, s.Departure.Add(time.Hour), s.Departure.Add(-time.Hour))
		sessions[i] = s
	}
	s := scene(t, site, oneOf(random, 0, 2, 12, 30, model.Unlimited()), sessions...)
	s.Tariff = oneOf(random, cheapNights(), cheapNights(), model.FlatTariff(0.3), model.FlatTariff(0))
	s.Tariff.SurchargePerKWh = oneOf(random, 0, 0, -0.2)
	s.Tariff.DemandCharges = oneOf(random, nil, []model.DemandCharge{{PricePerKW: 12}, {PricePerKW: 3, When: []model.Period{{FromMinute: 720, ToMinute: 1080}}}})
	s.Slot, s.Wear = oneOf(random, 7*time.Minute, 15*time.Minute, time.Hour), oneOf(random, 0, 0.01)
	s.Chargers = oneOf(random, nil, nil, nil, new(3))
	s.Behaviour = oneOf(random, Behaviour{}, Behaviour{}, Behaviour{TaperShare: 0.3, LossShare: 0.1, EarlyShare: 0.5, EarlyBy: time.Hour, Seed: seed})
	s.Drivers = oneOf(random, DriversDefault, DriversDefault, DriversStated, DriversSilent)
	return s
}

// checkSchedule audits the rows alone, without the simulator's own accounts.
func checkSchedule(t *testing.T, s *Scenario, r *Result) {
	outlets, err := s.Network.Outlets(s.Sessions)
	if err != nil {
		t.Fatal(err)
	}
	ledger, kwh := s.Network.NewLedger(), make([]float64, len(s.Sessions))
	for _, row := range r.Schedule {
		session := &s.Sessions[row.Session]
		if !(row.KW > 0 && row.KW <= min(session.MaxKW, outlets[row.Session].MaxKW)+1e-9) ||
			row.Start.Before(session.Arrival) || row.End.After(session.Departure) || !row.End.After(row.Start) {
			t.Fatalf("row %+v does not fit %+v", row, session)
		}
		kwh[row.Session] += row.KW * row.End.Sub(row.Start).Hours() * (1 - s.Behaviour.LossShare)
		conditions := s.Network.Expected(row.Start, row.Start.Truncate(s.Slot).Add(s.Slot))
		if r.Policy != Hindsight {
			// Hindsight plans with the slot's mean, and the others follow the meter.
			conditions.BaseKW = s.Network.Site().BaseKW(row.Start, row.Start)
		}
		ledger.Reset(&conditions)
		for _, other := range r.Schedule {
			if !other.Start.After(row.Start) && other.End.After(row.Start) {
				ledger.Add(&outlets[other.Session], other.KW)
			}
		}
		if usage, over := ledger.Overload(); over && r.Policy != policy.Uncontrolled {
			t.Fatalf("overload at %v: %+v", row.Start, usage)
		}
	}
	for i, outcome := range r.Outcomes {
		near(t, "a session's energy in the rows", kwh[i], outcome.DeliveredKWh, 1e-6)
		if (outcome.ShortKWh > 0) != (outcome.Cause != "") {
			t.Errorf("outcome %+v has a shortfall or a cause, but not both", outcome)
		}
	}
}

func TestEveryPolicyHoldsLimitsAndOverfillsNothing(t *testing.T) {
	for seed := range uint64(80) {
		s := randomScenario(t, seed)
		for _, name := range []string{policy.Smart, policy.FCFS, policy.EDF, policy.LLF, policy.Equal, policy.Uncontrolled, Hindsight} {
			t.Run(fmt.Sprint(seed, "/", name), func(t *testing.T) {
				r := replayed(t, s, name)
				checkSchedule(t, s, r)
				measured := Measure(s, r.Schedule)
				near(t, "the schedule's bill", measured.Bill, r.Bill, 1e-6)
				near(t, "the schedule's peak", measured.PeakKW, r.PeakKW, 1e-6)
				near(t, "the schedule's starts", float64(measured.Starts), float64(r.Starts), 0)
			})
		}
	}
}

func TestRunsRepeatExactly(t *testing.T) {
	for seed := range uint64(15) {
		s := randomScenario(t, seed)
		if !reflect.DeepEqual(replayed(t, s, policy.Smart), replayed(t, s, policy.Smart)) {
			t.Errorf("seed %d: two runs differ", seed)
		}
	}
}

func TestNoPolicyDeliversMoreThanHindsight(t *testing.T) {
	for seed := range uint64(40) {
		s := randomScenario(t, seed)
		s = scene(t, nil, 8, s.Sessions...)
		for i := range s.Sessions {
			s.Sessions[i].Priority = 0
		}
		bestKWh := replayed(t, s, Hindsight).DeliveredKWh
		for _, name := range []string{policy.Smart, policy.LLF, policy.Equal} {
			if kwh := replayed(t, s, name).DeliveredKWh; kwh > bestKWh*1.001 {
				t.Errorf("seed %d: %s delivers %g kWh, hindsight %g", seed, name, kwh, bestKWh)
			}
		}
	}
}
