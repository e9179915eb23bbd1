package generate_test

import (
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/input"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
	"github.com/evenwatt/evenwatt/internal/study/generate"
	"github.com/evenwatt/evenwatt/internal/study/sim"
	"github.com/evenwatt/evenwatt/internal/study/sizing"
	"github.com/evenwatt/evenwatt/internal/testkit/sharedtest"
)

var workplace, homes, depot = generate.Kinds[0], generate.Kinds[1], generate.Kinds[2]

func must[T any](value T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

// needKW is the connection for 99% of the energy under equal sharing, which asks nothing of drivers.
func needKW(t *testing.T, sessions []model.Session) float64 {
	t.Helper()
	network := must(grid.New(nil, model.Unlimited()))(t)
	scenario := &sim.Scenario{Network: network, Tariff: model.FlatTariff(0.2), Sessions: sessions, Slot: 15 * time.Minute, SkipSchedule: true}
	return must(must(sizing.NewSizer(scenario, 0.99))(t).Find(t.Context(), policy.Equal, sim.DriversSilent))(t).LimitKW
}

// compare tells the generator only a real site's total energy and its vehicles' power, beside what the site holds.
func compare(t *testing.T, name string, recorded []model.Session, site generate.Site) {
	t.Helper()
	const seeds = 3
	kwh, generatedKW := 0.0, 0.0
	for _, s := range recorded {
		kwh += s.EnergyKWh
	}
	weeks := site.To.Sub(site.From).Hours() / (7 * 24)
	if site.Vehicles == 0 {
		site.Vehicles = int(math.Round(float64(len(recorded)) / weeks / site.StaysPerWeek))
	}
	site.MaxKW, site.KMPerDay = recorded[0].MaxKW, kwh/weeks/float64(site.Vehicles*site.DaysPerWeek)/site.KWhPer100KM*100
	for site.Seed = 1; site.Seed <= seeds; site.Seed++ {
		generatedKW += needKW(t, slices.Collect(site.Sessions())) / seeds
	}
	recordedKW := needKW(t, recorded)
	t.Logf("%s, %d vehicles: %.1f kW recorded, %.1f kW generated, %+.0f%%", name, site.Vehicles, recordedKW, generatedKW, 100*(generatedKW/recordedKW-1))
	if math.Abs(generatedKW/recordedKW-1) > 0.25 {
		t.Fail()
	}
}

func TestGeneratedSitesNeedAboutTheConnectionOfRealOnes(t *testing.T) {
	for _, c := range []struct {
		file, month string
		kind        *generate.Kind
	}{
		{"office-2019.csv", "2019-07", workplace}, {"campus-2019.csv", "2019-04", workplace},
		{"homes-2024.csv", "2024-09", homes}, {"homes-2024.csv", "2024-11", homes},
	} {
		month := must(input.ParseBound(c.month))(t)
		in := must(input.Load(input.Files{Sessions: sharedtest.Path(t, "bench/"+c.file), From: month, To: month}, input.Options{}))(t)
		compare(t, c.file+" "+c.month, in.Sessions, generate.Site{Kind: c.kind, Use: c.kind.Usual, From: month.Start(time.UTC), To: month.End(time.UTC)})
	}
	for _, fleet := range []string{"beverage", "warehouse", "food"} {
		recorded, site := trucks(t, fleet)
		compare(t, fleet, recorded, site)
	}
}

// trucks deals a fleet's undated days with one shift out to 20 trucks for four weeks, at 1.8 kWh a mile.
func trucks(t *testing.T, fleet string) ([]model.Session, generate.Site) {
	t.Helper()
	file := must(os.Open(sharedtest.Path(t, "data/fleets/nrel_"+fleet+".csv")))(t)
	defer file.Close()
	rows, shifts := must(csv.NewReader(file).ReadAll())(t), map[string]int{}
	rows = slices.DeleteFunc(rows, func(row []string) bool { return row[4] != "1" })
	for _, row := range rows {
		shifts[row[0]]++
	}
	rows = slices.DeleteFunc(rows, func(row []string) bool { return shifts[row[0]] > 1 })
	var outs, backs []time.Duration
	for _, row := range rows {
		midnight := must(time.Parse(time.TimeOnly, "00:00:00"))(t)
		outs = append(outs, must(time.Parse(time.TimeOnly, row[1]))(t).Sub(midnight))
		backs = append(backs, must(time.Parse(time.TimeOnly, row[2]))(t).Sub(midnight))
	}
	monday := time.Date(2026, time.March, 2, 0, 0, 0, 0, time.UTC)
	workday := func(n int) time.Time { return monday.AddDate(0, 0, n/5*7+n%5) }
	var sessions []model.Session
	for i := range 20 * 20 {
		day, today, next := i%20, i%len(rows), (i+1)%len(rows)
		sessions = append(sessions, model.Session{
			ID: fmt.Sprint(i), Arrival: workday(day).Add(backs[today]), Departure: workday(day + 1).Add(outs[next] + time.Minute),
			EnergyKWh: 1.8 * must(strconv.ParseFloat(rows[today][5], 64))(t), MaxKW: 100,
		})
	}
	site := generate.Site{Kind: depot, Use: depot.Usual, Vehicles: 20, From: monday, To: workday(20)}
	slices.Sort(outs)
	slices.Sort(backs)
	site.Leave, site.Arrive = outs[len(outs)/2], backs[len(backs)/2]
	return sessions, site
}
