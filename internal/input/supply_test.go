package input_test

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/input"
	"github.com/evenwatt/evenwatt/internal/input/inputtest"
	"github.com/evenwatt/evenwatt/internal/model"
)

// roomKW returns what charger a may draw beside others, by the exact account, and checks that the linear one agrees.
func roomKW(t *testing.T, siteText string, drawnKW map[string]float64) float64 {
	t.Helper()
	site, _, err := inputtest.ParseSite("site.yaml", []byte(siteText), input.Options{})
	if err != nil {
		t.Fatal(err)
	}
	network, err := grid.New(site, model.Unlimited())
	if err != nil {
		t.Fatal(err)
	}
	noon := at(t, "2026-03-02T12:00Z")
	conditions := network.Expected(noon, noon.Add(time.Hour))
	for id, kw := range drawnKW {
		outlet, _ := network.Outlet(id, 0)
		conditions.Reserved = append(conditions.Reserved, grid.Draw{Outlet: outlet, KW: kw})
	}
	outlet, _ := network.Outlet("a", 0)
	ledger, bounds, linearKW := network.NewLedger(), make([]float64, len(network.Rows())), math.Inf(1)
	ledger.Reset(&conditions)
	network.Bounds(&conditions, bounds)
	for _, term := range network.Routes()[outlet.Route] {
		linearKW = min(linearKW, bounds[term.Row]/term.PerKW)
	}
	exactKW, _ := ledger.HeadroomKW(&outlet)
	if !near(linearKW, exactKW) {
		t.Errorf("the rows leave %g kW and the ledger %g", linearKW, exactKW)
	}
	return exactKW
}

func TestEachSupplyLeavesWhatItsLinesCarry(t *testing.T) {
	const split, single = "supply: split-phase\ncircuits: [{id: main, max_amps: 100}]\n", "supply: single-phase\ncircuits: [{id: main, max_amps: 60}]\n"
	for name, c := range map[string]struct {
		site    string
		drawnKW map[string]float64
		wantKW  float64
	}{
		"a building on both legs": {split + "building_load: {kw: 12}\nchargers: [{id: a, max_amps: 80}]", nil, 50 * 0.24},
		"solar on both legs":      {split + "solar: {kw: 2.4}\nchargers: [{id: a, max_amps: 80}]", nil, 110 * 0.24},
		"120 V on one leg":        {split + "chargers: [{id: a, max_amps: 80}, {id: b, wiring: L2, max_amps: 16}]", map[string]float64{"b": 1.2}, 90 * 0.24},
		"dc on both legs":         {split + "chargers: [{id: a, wiring: dc, max_kw: 50}]", nil, 24},
		"no chargers listed":      {single + "building_load: {kw: 4.6}", nil, 40 * 0.23},
		"a building on one line":  {single + "building_load: {kw: 6.9}\nchargers: [{id: a, max_kw: 7.4}]", nil, 30 * 0.23},
		"a cabinet":               {"building_load: {kw: 90}\nchargers: [{id: a, wiring: dc, connectors: 2, shared_kw: 150}]", map[string]float64{"a": 100}, 50},
		"a cabinet on a circuit":  {"circuits: [{id: main, max_kw: 120}]\nchargers: [{id: a, wiring: dc, shared_kw: 150}]", map[string]float64{"a": 100}, 20},
		"a twin on one cable":     {single + "chargers: [{id: a, max_amps: 32, connectors: 2, shared_amps: 32}]", map[string]float64{"a": 4.6}, 12 * 0.23},
	} {
		if got := roomKW(t, c.site, c.drawnKW); !near(got, c.wantKW) {
			t.Errorf("%s: %g kW is left, want %g", name, got, c.wantKW)
		}
	}
}

func TestWhatASupplyCannotHaveIsRefused(t *testing.T) {
	for text, want := range map[string]string{
		"supply: two-phase":                                                           "line 1: supply is \"two-phase\"",
		"supply: split-phase\nline_voltage: 120":                                      "so write 240",
		"supply: single-phase\nline_voltage: 400":                                     "line 2: line_voltage is 400",
		"supply: split-phase\nchargers: [{id: a, wiring: L2-L3}]":                     "line 2: wiring L2-L3 does not exist",
		"supply: split-phase\nchargers: [{id: a, wiring: [L1, L2]}]":                  "it must be L1-L2",
		"supply: single-phase\nchargers: [{id: a, wiring: L2}]":                       "it must be L1 or dc",
		"chargers: [{id: a, wiring: dc, max_kw: 1, shared_kw: -1}]":                   "shared_kw is -1",
		"chargers: [{id: a, wiring: dc, max_kw: 1, shared_kw: }]":                     "shared_kw has no value",
		"circuits: [{id: a (shared)}]\nchargers: [{id: a, wiring: dc, shared_kw: 1}]": "rename that circuit",
	} {
		_, _, err := inputtest.ParseSite("site.yaml", []byte(text), input.Options{})
		wantError(t, err, want)
	}
}

func TestASiteThatLooksLikeAnotherSupplyIsNoted(t *testing.T) {
	const chargers = "\ncharger_defaults: {max_amps: 32}\nchargers: "
	for text, want := range map[string]string{
		"line_voltage: 240" + chargers + "[{id: a, wiring: L1-L2}]":                         "split-phase",
		"line_voltage: 240" + chargers + "[{id: a}]":                                        "split-phase",
		"line_voltage: 230" + chargers + "[{id: a, wiring: L1}]":                            "single-phase",
		"building_load: {kw: 3}" + chargers + "[{id: a, wiring: L1}]":                       "single-phase",
		"supply: three-phase\nline_voltage: 240" + chargers + "[{id: a, wiring: L1-L2}]":    "",
		"line_voltage: 240" + chargers + "[{id: a, wiring: L1-L2}, {id: b, wiring: L2-L3}]": "",
		"line_voltage: 208" + chargers + "[{id: a, wiring: L1-L2}]":                         "",
		"building_load: {kw: 3}" + chargers + "[{id: a}]":                                   "",
	} {
		_, notes, err := inputtest.ParseSite("site.yaml", []byte(text), input.Options{})
		all := strings.Join(notes, "\n")
		if err != nil || strings.Contains(all, "the site looks "+want) != (want != "") {
			t.Errorf("%s: got %q, %v; want %q", text, notes, err, want)
		}
	}
}
