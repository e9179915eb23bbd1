package sim

import (
	"fmt"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/input"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
	"github.com/evenwatt/evenwatt/internal/testkit/sharedtest"
)

const caltech = "caltech-2019-03.csv"

// month is a real month at 5-minute slots with its utility's tariff. The site may be "".
func month(t testing.TB, sessions, site string, limitKW float64) *Scenario {
	t.Helper()
	files := input.Files{Sessions: sharedtest.Path(t, "bench/"+sessions), Tariff: sharedtest.Path(t, "bench/sce-tou-ev-4.yaml")}
	if site != "" {
		files.Site = sharedtest.Path(t, "bench/"+site)
	}
	in, err := input.Load(files, input.Options{})
	if err != nil {
		t.Fatal(err)
	}
	s := scene(t, in.Site, limitKW, in.Sessions...)
	s.Tariff, s.Slot, s.Wear = in.Tariff, 5*time.Minute, in.Tariff.DefaultWear()
	return s
}

// The optima are HiGHS's, and the baselines' shares are those that Caltech published.
func TestKnownEnergyFigures(t *testing.T) {
	for limitKW, optimumKWh := range map[float64]float64{10: 5260.665, 20: 7883.266, 30: 8834.265} {
		near(t, fmt.Sprint("hindsight's energy at ", limitKW, " kW"), replayed(t, month(t, caltech, "", limitKW), Hindsight).DeliveredKWh, optimumKWh, 1e-4*optimumKWh)
	}
	s := month(t, caltech, "", 10)
	uncontrolled := replayed(t, s, policy.Uncontrolled)
	near(t, "uncontrolled's share", 100*uncontrolled.DeliveredShare(), 99.884, 0.001)
	near(t, "uncontrolled's highest load", uncontrolled.HighestKW, 99, 0.05)
	for name, percent := range map[string]float64{policy.LLF: 58.56, policy.EDF: 57.63, policy.FCFS: 54.74} {
		near(t, name+"'s share", 100*replayed(t, s, name).DeliveredShare(), percent, 1.1)
	}
}

func TestSmartsEnergyOnSitesShortOfPower(t *testing.T) {
	for _, c := range []struct {
		site                       string
		limitKW, optimumKWh, share float64
	}{
		{"", 10, 5260.665, 0.993},
		{"caltech-10kw-ideal.yaml", model.Unlimited(), 4710.2, 0.987},
		{"caltech-30kw.yaml", model.Unlimited(), 8423.5, 0.97},
	} {
		s := month(t, caltech, c.site, c.limitKW)
		r := replayed(t, s, policy.Smart)
		if r.DeliveredKWh < c.share*c.optimumKWh || r.Starts > 3*len(s.Sessions) || r.Overloads.Duration > 0 {
			t.Errorf("%+v: %g kWh, %d starts, overloads %+v", c, r.DeliveredKWh, r.Starts, r.Overloads)
		}
	}
}

func TestBillsWithADemandCharge(t *testing.T) {
	for file, want := range map[string]struct{ uncontrolled, optimum float64 }{
		"jpl-2019-06.csv": {7123.59, 4418.37}, "jpl-2019-07.csv": {6936.03, 4680.06},
	} {
		s := month(t, file, "", model.Unlimited())
		s.Wear = 0
		near(t, file+": uncontrolled's bill", replayed(t, s, policy.Uncontrolled).Bill, want.uncontrolled, 0.01)
		near(t, file+": hindsight's bill", replayed(t, s, Hindsight).Bill, want.optimum, 2e-4*want.optimum)
		if r := replayed(t, s, policy.Smart); r.DeliveredShare() < 0.999 || r.Bill > 1.03*want.optimum {
			t.Errorf("%s: smart delivers %g of the energy for %g", file, r.DeliveredShare(), r.Bill)
		}
	}
}

func BenchmarkSmartMonth(b *testing.B) {
	s := month(b, "jpl-2019-06.csv", "", model.Unlimited())
	for b.Loop() {
		replayed(b, s, policy.Smart)
	}
}
