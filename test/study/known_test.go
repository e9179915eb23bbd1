package study_test

import (
	"encoding/csv"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/testkit/sharedtest"
)

type measures struct {
	Policy       string
	Objective    float64
	RequestedKWh float64 `json:"requested_kwh"`
	DeliveredKWh float64 `json:"delivered_kwh"`
	PeakKW       float64 `json:"peak_kw"`
	LimitKW      float64 `json:"limit_kw"`
	Bill         float64
}

// compared returns the results of simulate or size by policy.
func compared(t *testing.T, args ...string) map[string]measures {
	t.Helper()
	byPolicy := map[string]measures{}
	for _, result := range runJSON[struct{ Results []measures }](t, args...).Results {
		byPolicy[result.Policy] = result
	}
	return byPolicy
}

func near(t *testing.T, what string, got, want, share float64) {
	t.Helper()
	if !(math.Abs(got-want) <= share*math.Abs(want)) {
		t.Errorf("%s is %.4f, want %.4f within %g of it", what, got, want, share)
	}
}

func bench(t *testing.T, name string) string {
	t.Helper()
	return sharedtest.Path(t, "bench/"+name)
}

func TestPlanReachesKnownObjectives(t *testing.T) {
	for _, c := range []struct {
		sessions, limitKW string
		objective         float64
	}{{"fleet-700.csv", "350", 4843.983}, {"fleet-10000.csv", "5000", 67820.38}} {
		got := runJSON[measures](t, "plan", "--sessions", bench(t, c.sessions), "--tariff", bench(t, "three-level.yaml"), "--limit-kw", c.limitKW, "--wear", "0.08")
		near(t, c.sessions, got.Objective, c.objective, 1e-4)
	}
}

func TestKnownBills(t *testing.T) {
	for _, c := range []struct {
		sessions                      string
		uncontrolled, peakKW, optimum float64
	}{{"jpl-2019-06.csv", 7123.59, 304.2, 4418.37}, {"jpl-2019-07.csv", 6936.03, 276.2, 4680.06}} {
		month := []string{"--sessions", bench(t, c.sessions), "--tariff", bench(t, "sce-tou-ev-4.yaml"), "--slot", "5m", "--wear", "0"}
		got := compared(t, append([]string{"simulate", "--policy", "uncontrolled"}, month...)...)["uncontrolled"]
		near(t, c.sessions+": the uncontrolled bill", got.Bill, c.uncontrolled, 1e-5)
		near(t, c.sessions+": the uncontrolled peak", got.PeakKW, c.peakKW, 2e-4)
		near(t, c.sessions+": the best bill", runJSON[measures](t, append([]string{"plan"}, month...)...).Bill, c.optimum, 1e-4)
	}
}

func TestKnownEnergyUnderALimit(t *testing.T) {
	for limitKW, optimumKWh := range map[float64]float64{10: 5260.665, 20: 7883.266, 30: 8834.265} {
		path := filepath.Join(t.TempDir(), "schedule.csv")
		limit := strconv.FormatFloat(limitKW, 'f', -1, 64)
		got := compared(t, "simulate", "--sessions", bench(t, "caltech-2019-03.csv"), "--slot", "5m", "--limit-kw", limit,
			"--policy", "hindsight,uncontrolled,fcfs,edf,llf", "--schedule", path)
		near(t, "hindsight at "+limit+" kW", got["hindsight"].DeliveredKWh, optimumKWh, 2e-4)
		near(t, "uncontrolled", got["uncontrolled"].DeliveredKWh, 0.99884*8900.523, 1e-5)
		for name, drawn := range readSchedule(t, path) {
			near(t, name+": the schedule's energy", drawn.kwh, got[name].DeliveredKWh, 1e-7)
			if name == "uncontrolled" {
				near(t, "the uncontrolled peak", drawn.highestKW, 99, 1e-3)
			} else if drawn.highestKW > limitKW+1e-6 {
				t.Errorf("%s draws %g kW under a limit of %g", name, drawn.highestKW, limitKW)
			}
		}
		for name, publishedPercent := range map[string]float64{"llf": 58.56, "edf": 57.63, "fcfs": 54.74} {
			if limitKW == 10 {
				near(t, name+"'s share", 100*got[name].DeliveredKWh/got[name].RequestedKWh, publishedPercent, 1.1/publishedPercent)
			}
		}
	}
}

type drawn struct{ kwh, highestKW float64 }

// readSchedule sums up a schedule by policy, with no help from the program that wrote it.
func readSchedule(t *testing.T, path string) map[string]drawn {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	rows, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
	if err != nil || len(rows) < 2 {
		t.Fatalf("%d rows, %v", len(rows), err)
	}
	sums, changes := map[string]drawn{}, map[string]map[int64]float64{}
	for _, row := range rows[1:] {
		start, startErr := time.Parse(time.RFC3339, row[2])
		end, endErr := time.Parse(time.RFC3339, row[3])
		kw, err := strconv.ParseFloat(row[4], 64)
		if startErr != nil || endErr != nil || err != nil || kw <= 0 || !end.After(start) {
			t.Fatalf("bad row %q", row)
		}
		if changes[row[0]] == nil {
			changes[row[0]] = map[int64]float64{}
		}
		changes[row[0]][start.UnixNano()] += kw
		changes[row[0]][end.UnixNano()] -= kw
		sums[row[0]] = drawn{kwh: sums[row[0]].kwh + kw*end.Sub(start).Hours()}
	}
	for name, change := range changes {
		sum, kw := sums[name], 0.0
		for _, at := range slices.Sorted(maps.Keys(change)) {
			kw += change[at]
			sum.highestKW = max(sum.highestKW, kw)
		}
		sums[name] = sum
	}
	return sums
}

func TestBuiltInExampleShowsTheProductsWorth(t *testing.T) {
	got := compared(t, "simulate")
	if smart, fcfs := got["smart"], got["fcfs"]; smart.DeliveredKWh < fcfs.DeliveredKWh || smart.Bill > 0.75*fcfs.Bill {
		t.Errorf("smart has %+v, and fcfs %+v", smart, fcfs)
	}
	sizes := compared(t, "size", "--policy", "smart,fcfs")
	if smart, fcfs := sizes["smart"].LimitKW, sizes["fcfs"].LimitKW; smart <= 0 || smart > 0.75*fcfs {
		t.Errorf("smart needs %g kW, and fcfs %g", smart, fcfs)
	}
}

// A size that size gives must be enough for simulate, and a smaller one not.
func TestSizeAgreesWithSimulate(t *testing.T) {
	inputs := []string{"--sessions", filepath.Join(sharedtest.Root(t), "examples", "sessions.csv"), "--policy", "fcfs"}
	limitKW := compared(t, append([]string{"size", "--target-percent", "95"}, inputs...)...)["fcfs"].LimitKW
	for kw, want := range map[float64]bool{limitKW: true, limitKW - 0.2: false} {
		got := compared(t, append([]string{"simulate", "--limit-kw", strconv.FormatFloat(kw, 'f', 1, 64)}, inputs...)...)["fcfs"]
		if enough := got.DeliveredKWh >= 0.95*got.RequestedKWh; enough != want {
			t.Errorf("%g kW delivers %g of %g kWh", kw, got.DeliveredKWh, got.RequestedKWh)
		}
	}
}
