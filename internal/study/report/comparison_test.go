package report

import (
	"math"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/study"
	"github.com/evenwatt/evenwatt/internal/study/sim"
)

// outcome is a run on a need of 100 kWh, at an even 10 kW.
func outcome(policy string, deliveredKWh, bill float64) study.Run {
	return study.Run{Result: &sim.Result{Policy: policy, Measures: sim.Measures{
		RequestedKWh: 100, DeliveredKWh: deliveredKWh, Bill: bill, PeakKW: 10, Wear: 10 * deliveredKWh,
	}}}
}

func overloading(run study.Run) study.Run {
	run.Overloads = sim.Overloads{Duration: 2 * time.Hour, Worst: grid.Usage{Limit: grid.Limit{Circuit: "main", Line: 2}, Load: 80, Max: 63}}
	return run
}

// compare takes its last run for uncontrolled charging.
func compare(runs ...study.Run) *Comparison {
	network, _ := grid.New(nil, model.Unlimited())
	scenario := &sim.Scenario{Network: network, Tariff: &model.Tariff{Currency: "EUR"}, Sessions: make([]model.Session, 1)}
	return Compare(&Subject{Scenario: scenario, Zone: time.UTC}, runs, runs[len(runs)-1])
}

func TestFinding(t *testing.T) {
	uncontrolled := outcome("uncontrolled", 100, 40)
	tripping := overloading(outcome("uncontrolled", 100, 40))
	for want, c := range map[string]*Comparison{
		"each kWh costs 25% less than with uncontrolled charging. The bill is EUR 30.00 against EUR 40.00": compare(outcome("smart", 100, 30), uncontrolled),
		"costs 25% more than with uncontrolled":                  compare(outcome("smart", 100, 50), uncontrolled),
		"costs 100% less than with uncontrolled":                 compare(outcome("smart", 100, -20), outcome("uncontrolled", 100, -10)),
		"costs EUR 0.200 less than with uncontrolled":            compare(outcome("smart", 100, -20), outcome("uncontrolled", 100, 0)),
		"Each kWh costs about the same":                          compare(outcome("smart", 100, 0), outcome("uncontrolled", 100, 0)),
		"so their bills do not compare":                          compare(outcome("smart", 80, 8), uncontrolled),
		"costs 50% less than with first-come-first-served":       compare(outcome("fcfs", 100, 20), outcome("smart", 100, 10), tripping),
		"where first-come-first-served delivers 60.0%":           compare(outcome("smart", 90, 18), outcome("fcfs", 60, 6), tripping),
		"delivers 50.0% of the energy requested for EUR 5.00":    compare(outcome("fcfs", 50, 5), tripping),
		"for 2 h, at worst with 80 A against the 63 A of main, ": compare(tripping),
		"delivers 99.99% of":                                     compare(outcome("smart", 99.999, 30), uncontrolled),
	} {
		if sentence, detail := c.finding(); !strings.Contains(sentence+" "+detail, want) {
			t.Errorf("%q lacks %q", sentence+" "+detail, want)
		}
	}
}

func TestDeliveringLessNeverLooksCheaper(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var runs []study.Run
		for _, policy := range []string{"smart", "fcfs", "edf", "uncontrolled"} {
			runs = append(runs, outcome(policy, float64(rapid.IntRange(0, 100).Draw(t, "kWh")), float64(rapid.IntRange(-10, 50).Draw(t, "bill"))))
		}
		if rapid.Bool().Draw(t, "overloads") {
			overloading(runs[3])
		}
		c := compare(runs...)
		for i, row := range c.table().Rows {
			for _, other := range runs {
				if other.Overloads.Duration == 0 && runs[i].DeliveredKWh < other.DeliveredKWh && strings.HasSuffix(row.Cells[len(row.Cells)-1], "%") {
					t.Fatalf("%s shows a saving:\n%s", runs[i].Policy, c.table())
				}
			}
			if index := wearIndex(&runs[i].Measures, &runs[3].Measures); !math.IsNaN(index) && index != 100 {
				t.Fatalf("the same power has the wear index %g", index)
			}
		}
		if text := c.Text(); strings.Contains(text, "NaN") || strings.Contains(text, "Inf") {
			t.Fatal(text)
		}
	})
}
