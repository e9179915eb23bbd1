package meter

import (
	"flag"
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/evenwatt/evenwatt/internal/model"
)

func TestCorrections(t *testing.T) {
	type lines = [3]float64
	for name, c := range map[string]struct {
		config model.Meter
		given  Reading
		want   lines
	}{
		"a roof exports, and only the total has a sign": {model.Meter{}, Reading{KW: -19.3, Amps: &lines{28, 28, 28}}, lines{-28, -28, -28}},
		"one line may import":                           {model.Meter{}, Reading{KW: -12, Amps: &lines{4, 28, 28}}, lines{4, -28, -28}},
		"the total cannot tell":                         {model.Meter{}, Reading{KW: -2.3, Amps: &lines{10, 10, 10}}, lines{10, 10, 10}},
		"the currents have signs":                       {model.Meter{}, Reading{KW: -9, Amps: &lines{1, -20, -20}}, lines{1, -20, -20}},
		"reactive current is no room":                   {model.Meter{}, Reading{0, &lines{20, 0, 0}, &lines{-0.001, 0, 0}}, lines{-0.005, 0, 0}},
		"powers alone":                                  {model.Meter{}, Reading{0, nil, &lines{-2.3094, 2.3094, 0}}, lines{-10, 10, 0}},
		"inverted magnitudes":                           {model.Meter{Invert: true}, Reading{KW: -6.9, Amps: &lines{10, 10, 10}}, lines{10, 10, 10}},
		"inverted signed currents":                      {model.Meter{Invert: true}, Reading{KW: -2.3, Amps: &lines{-10, 5, -5}}, lines{10, -5, 5}},
		"rotated, behind transformers":                  {model.Meter{Scale: new(10.0), Lines: []string{"L2", "L3", "L1"}}, Reading{KW: 1, Amps: &lines{1, 2, 3}}, lines{30, 10, 20}},
	} {
		if got := c.given.Corrected(&c.config, europe); !alike(Reading{Amps: got.Amps}, Reading{Amps: &c.want}) {
			t.Errorf("%s: got %v, want %v", name, *got.Amps, c.want)
		}
	}
}

func TestALineThatImportsIsNeverTakenToExport(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var truth, magnitudes [3]float64
		reading := Reading{Amps: &magnitudes}
		for line := range truth {
			truth[line] = rapid.Float64Range(-100, 100).Draw(t, "amps")
			magnitudes[line] = math.Abs(truth[line])
			reading.KW += truth[line] * rapid.Float64Range(0.207, 0.253).Draw(t, "kV") * rapid.Float64Range(0, 1).Draw(t, "power factor")
		}
		for line, amps := range reading.Corrected(&model.Meter{}, europe).Amps {
			if amps < truth[line]-1e-9 {
				t.Fatalf("L%d counts as %g A", line+1, amps)
			}
		}
	})
}

func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	m.Run()
}
