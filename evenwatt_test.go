package evenwatt_test

import (
	"context"
	"errors"
	"go/ast"
	"go/parser"
	"go/token"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/evenwatt/evenwatt"
	"github.com/evenwatt/evenwatt/internal/testkit/sharedtest"
)

var noon = time.Date(2026, time.March, 2, 12, 0, 0, 0, time.UTC)

func van() evenwatt.Session {
	return evenwatt.Session{ID: "van", Arrival: noon, Departure: noon.Add(2 * time.Hour), EnergyKWh: 10, MaxKW: 11}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func loaded[T any](value T, _ []string, err error) T { return must(value, err) }

func failure[T any](_ T, err error) error { return err }

func loadFailure[T any](_ T, _ []string, err error) error { return err }

func TestBadValuesGetErrors(t *testing.T) {
	withSession := func(change func(*evenwatt.Session)) error {
		session := van()
		change(&session)
		return failure(evenwatt.Plan(t.Context(), loaded(evenwatt.LoadSite("examples/site.yaml", nil)), nil, []evenwatt.Session{van(), session}))
	}
	withOption := func(option evenwatt.Option) error {
		return failure(evenwatt.Plan(t.Context(), nil, nil, []evenwatt.Session{van()}, option))
	}
	byURL := filepath.Join(t.TempDir(), "tariff.yaml")
	if err := os.WriteFile(byURL, []byte("prices: https://prices.example/today\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	lastYear := must(evenwatt.NewTariff(noon.AddDate(-1, 0, 0), time.Hour, []float64{1}))
	for want, err := range map[string]error{
		`sessions[1] "van": energy is NaN`: withSession(func(s *evenwatt.Session) { s.EnergyKWh = math.NaN() }),
		"maximum power is 0":               withSession(func(s *evenwatt.Session) { s.MaxKW = 0 }),
		"not after arrival":                withSession(func(s *evenwatt.Session) { s.Departure = s.Arrival }),
		"both needed":                      withSession(func(s *evenwatt.Session) { *s = evenwatt.Session{} }),
		"phases is 4":                      withSession(func(s *evenwatt.Session) { s.Phases = 4 }),
		"priority is -1":                   withSession(func(s *evenwatt.Session) { s.Priority = -1 }),
		`"bay-9" is not in the site`:       withSession(func(s *evenwatt.Session) { s.Charger = "bay-9" }),
		"check the dates": withSession(func(s *evenwatt.Session) {
			s.Arrival, s.Departure = s.Arrival.AddDate(900, 0, 0), s.Departure.AddDate(900, 0, 0)
		}),
		"slot is 0s":              withOption(evenwatt.WithSlot(0)),
		"wear is +Inf":            withOption(evenwatt.WithWear(math.Inf(1))),
		"gap is 0":                withOption(evenwatt.WithGap(0)),
		"limit is NaN":            failure(evenwatt.NewSite(math.NaN())),
		"at least one price":      failure(evenwatt.NewTariff(noon, time.Hour, nil)),
		"step is -1h":             failure(evenwatt.NewTariff(noon, -time.Hour, []float64{1})),
		"pricesPerKWh[1] is NaN":  failure(evenwatt.NewTariff(noon, time.Hour, []float64{1, math.NaN()})),
		"2025":                    failure(evenwatt.Plan(t.Context(), nil, lastYear, []evenwatt.Session{van()})),
		"context is nil":          failure(evenwatt.Plan(nil, nil, nil, nil)), //nolint:staticcheck // the mistake under test
		"examples/tariff.yaml":    loadFailure(evenwatt.LoadSite("examples/tariff.yaml", nil)),
		"examples/prices.csv":     loadFailure(evenwatt.LoadSessions("examples/prices.csv", nil)),
		"its prices from a URL; ": loadFailure(evenwatt.LoadTariff(byURL, nil)),
	} {
		if err == nil || !strings.Contains(err.Error(), want) || !strings.HasPrefix(err.Error(), "evenwatt: ") {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestMissingFilesCanBeToldByTheirError(t *testing.T) {
	for _, err := range []error{
		loadFailure(evenwatt.LoadSite("missing", nil)), loadFailure(evenwatt.LoadTariff("missing", nil)), loadFailure(evenwatt.LoadSessions("missing", nil)),
	} {
		if !errors.Is(err, os.ErrNotExist) {
			t.Errorf("%v is not os.ErrNotExist", err)
		}
	}
}

func TestZeroValuesWork(t *testing.T) {
	schedule := must(evenwatt.Plan(t.Context(), &evenwatt.Site{}, &evenwatt.Tariff{}, []evenwatt.Session{van()}, evenwatt.Option{}))
	if math.Abs(schedule.DeliveredKWh-10) > 1e-6 || math.Abs(schedule.EnergyCost-2) > 1e-6 {
		t.Errorf("got %+v, want 10 kWh for 2", schedule)
	}
	if empty := must(evenwatt.Plan(t.Context(), nil, nil, nil)); len(empty.Charges) != 0 || !empty.Optimal {
		t.Errorf("no sessions gave %+v", empty)
	}
}

func TestCancellingIsAnErrorAndADeadlineIsNot(t *testing.T) {
	site, sessions := must(evenwatt.NewSite(20)), loaded(evenwatt.LoadSessions("examples/sessions.csv", nil))
	tariff := loaded(evenwatt.LoadTariff("examples/prices.csv", nil))
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := evenwatt.Plan(cancelled, site, tariff, sessions); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	late, cancel := context.WithTimeout(t.Context(), 0)
	defer cancel()
	if schedule := must(evenwatt.Plan(late, site, tariff, sessions)); schedule.Optimal || schedule.PeakKW > 20+1e-6 {
		t.Errorf("optimal is %t with a peak of %g kW", schedule.Optimal, schedule.PeakKW)
	}
}

func TestPlansMayShareTheirInputs(t *testing.T) {
	site, sessions := loaded(evenwatt.LoadSite("examples/site.yaml", nil)), loaded(evenwatt.LoadSessions("examples/sessions.csv", nil))
	tariff, before := loaded(evenwatt.LoadTariff("examples/prices.csv", nil)), slices.Clone(sessions)
	var costs [4]float64
	var group sync.WaitGroup
	for i := range costs {
		group.Go(func() { costs[i] = must(evenwatt.Plan(t.Context(), site, tariff, sessions)).EnergyCost })
	}
	group.Wait()
	if slices.Min(costs[:]) != slices.Max(costs[:]) || !slices.Equal(sessions, before) {
		t.Errorf("the costs are %v, or the sessions changed", costs)
	}
}

func TestScheduleKeepsItsPromises(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		limitKW := float64(rapid.IntRange(0, 30).Draw(t, "limit"))
		prices := rapid.SliceOfN(rapid.SampledFrom([]float64{-0.1, 0, 0.1, 0.4}), 12, 12).Draw(t, "prices")
		sessions := rapid.SliceOfN(rapid.Custom(func(t *rapid.T) evenwatt.Session {
			arrival := noon.Add(time.Duration(rapid.IntRange(0, 360).Draw(t, "arrival")) * time.Minute)
			return evenwatt.Session{
				Arrival: arrival, Departure: arrival.Add(time.Duration(rapid.IntRange(1, 360).Draw(t, "stay")) * time.Minute),
				EnergyKWh: float64(rapid.IntRange(0, 40).Draw(t, "energy")), MaxKW: float64(rapid.IntRange(1, 22).Draw(t, "power")),
			}
		}), 0, 6).Draw(t, "sessions")
		schedule, err := evenwatt.Plan(t.Context(), must(evenwatt.NewSite(limitKW)), must(evenwatt.NewTariff(noon, time.Hour, prices)), sessions)
		if err != nil {
			t.Fatal(err)
		}
		const slack = 1e-4
		loadKW, cost := map[time.Time]float64{}, 0.0
		for i, charge := range schedule.Charges {
			session, kwh := sessions[i], 0.0
			for _, slot := range charge.Slots {
				parked := min(slot.End.Sub(noon), session.Departure.Sub(noon)) - max(slot.Start.Sub(noon), session.Arrival.Sub(noon))
				slotKWh := slot.KW * slot.End.Sub(slot.Start).Hours()
				if slotKWh > session.MaxKW*parked.Hours()+slack {
					t.Fatalf("%+v is more than session %d can take", slot, i)
				}
				if loadKW[slot.Start] += slot.KW; loadKW[slot.Start] > limitKW+slack {
					t.Fatalf("%g kW at %s", loadKW[slot.Start], slot.Start)
				}
				kwh, cost = kwh+slotKWh, cost+slotKWh*prices[slot.Start.Sub(noon)/time.Hour]
			}
			if math.Abs(kwh-charge.DeliveredKWh) > slack || kwh > session.EnergyKWh+slack || kwh+charge.ShortKWh < 0.99*session.EnergyKWh-0.02 {
				t.Fatalf("session %d wants %g kWh, its slots give %g, and its charge says %+v", i, session.EnergyKWh, kwh, charge)
			}
		}
		if math.Abs(cost-schedule.EnergyCost) > slack {
			t.Fatalf("the slots cost %g, the schedule says %g", cost, schedule.EnergyCost)
		}
	})
}

func TestKnownOptimum(t *testing.T) {
	schedule := must(evenwatt.Plan(t.Context(), must(evenwatt.NewSite(350)),
		loaded(evenwatt.LoadTariff(sharedtest.Path(t, "bench/three-level.yaml"), nil)),
		loaded(evenwatt.LoadSessions(sharedtest.Path(t, "bench/fleet-700.csv"), nil)), evenwatt.WithWear(0.08)))
	if objective := schedule.EnergyCost + schedule.WearCost; math.Abs(objective/4843.983-1) > 1e-4 {
		t.Errorf("the objective is %g", objective)
	}
}

// Every exported name is a promise for good, so a new one must be added here on purpose.
func TestExportedSurface(t *testing.T) {
	var exported []string
	for _, path := range must(filepath.Glob("*.go")) {
		if strings.HasSuffix(path, "_test.go") {
			continue
		}
		file := must(parser.ParseFile(token.NewFileSet(), path, nil, 0))
		ast.FileExports(file)
		ast.Inspect(file, func(node ast.Node) bool {
			switch node := node.(type) {
			case *ast.FuncDecl:
				exported, node.Body = append(exported, node.Name.Name), nil
			case *ast.TypeSpec:
				exported = append(exported, node.Name.Name)
			case *ast.ValueSpec:
				exported = append(exported, node.Names[0].Name)
			case *ast.SelectorExpr:
				if from := node.X.(*ast.Ident).Name; from != "time" && from != "context" {
					t.Errorf("%s exposes %s.%s", path, from, node.Sel.Name)
				}
			}
			return true
		})
	}
	slices.Sort(exported)
	const want = "BuiltinPolicy Charge DemandCharge Limit LoadSessions LoadSite LoadTariff NewPolicy NewSite NewTariff Observation Option Plan Policy " +
		"Price Replay Schedule Session Simulate Site Slot Tariff Vehicle WithGap WithSlot WithWear"
	if got := strings.Join(exported, " "); got != want {
		t.Errorf("exported: %s\nwant:     %s", got, want)
	}
}
