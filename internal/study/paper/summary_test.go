package paper

import (
	"bytes"
	"encoding/json"
	"io"
	"strings"
	"testing"

	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
)

// madeUp gives results that no simulation stands behind.
func madeUp(options Options, day func(s setup, seed int) outcome) *Results {
	r := design(options)
	for s, outcomes := range r.outcomes {
		for seed := range outcomes {
			outcomes[seed] = day(s, seed)
		}
	}
	return r
}

func TestClaimsCompareEachFleetWithItsOwnFCFS(t *testing.T) {
	r := madeUp(defaults(3), func(s setup, seed int) outcome {
		size, luck := float64(1+seed), 0.01*float64(seed-1)
		o := outcome{10 * size, 10 * size, size, size, 10}
		if s.policy == policy.BPCS {
			o.cost, o.wear, o.slotsUsed = size*(0.9+luck), size*(0.5+luck), 12
			if s.vehicles == 300 {
				o.cost = size * (0.83 + luck)
			}
			if s.chargers == 150 {
				o.wear, o.deliveredKWh = 0, o.deliveredKWh*(0.8+luck)
			}
		}
		return o
	})
	text := strings.Join(strings.Fields(r.Text()), " ")
	for _, want := range []string{
		"one of which we reproduce",
		"1 cost 300 vehicles -18.3 -17.0 ± 1.0 yes",
		"-33.0 -50.0 ± 1.0 no: larger",
		"+42.8 +20.0 ± 0.0 no: smaller",
		"2 cost over 150 chargers -18.0 -10.0 ± 1.0 no: smaller",
		"2 wear over 150 chargers -32.9 -50.0 ± 1.0 no: larger",
		"bpcs delivers less than fcfs on 3 of 21 days, at worst 21% less, with 150 chargers.",
		"smart delivers at least what fcfs does on all 21 days.",
	} {
		if !strings.Contains(text, want) {
			t.Errorf("no %q in\n%s", want, r.Text())
		}
	}
}

func TestASavingIsNegativeAtNegativePrices(t *testing.T) {
	r := madeUp(defaults(1), func(s setup, _ int) outcome {
		if s.policy == policy.FCFS {
			return outcome{1, 1, -10, 1, 1}
		}
		return outcome{1, 1, -12, 1, 1}
	})
	near(t, "the change in cost", r.claims()[0].bpcs.mean(), -0.2, 1e-12)
}

// One seed has no deviation, and free energy no percentage.
func TestEveryOutputSurvivesMissingFiguresAndAnOddName(t *testing.T) {
	options := defaults(1)
	options.Tariff = OwnTariff("=<b>\x1b", model.FlatTariff(0))
	r := madeUp(options, func(setup, int) outcome { return outcome{1, 1, 0, 1, 1} })
	outputs := map[string]string{"text": r.Text()}
	for _, file := range append(Files(),
		File{"report", func(r *Results, w io.Writer) error {
			report, err := r.Page()
			if err != nil {
				return err
			}
			return report.Write(w)
		}},
		File{"json", func(r *Results, w io.Writer) error { return json.NewEncoder(w).Encode(r.JSON()) }},
		File{"csv", func(r *Results, w io.Writer) error { return r.CSV().WriteCSV(w) }},
	) {
		var out bytes.Buffer
		if err := file.Write(r, &out); err != nil {
			t.Fatalf("%s: %v", file.Name, err)
		}
		outputs[file.Name] = out.String()
	}
	for name, unwanted := range map[string][]string{
		"text": {"NaN", "Inf", "\x1b"}, "csv": {"NaN"}, "report": {"<b>", "NaN%"}, "assumptions.csv": {"\n="},
	} {
		for _, text := range unwanted {
			if strings.Contains(outputs[name], text) {
				t.Errorf("%s holds %q", name, text)
			}
		}
	}
}
