package cli

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"image/png"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/evenwatt/evenwatt/internal/input"
	"github.com/evenwatt/evenwatt/internal/study/paper"
)

func runPaper(t *testing.T, wantStatus int, args ...string) (stdout, stderr string) {
	t.Helper()
	var out, errs bytes.Buffer
	if status := Main(t.Context(), append([]string{"paper"}, args...), strings.NewReader(""), &out, &errs); status != wantStatus {
		t.Fatalf("paper %v: status %d, want %d\n%s", args, status, wantStatus, &errs)
	}
	return out.String(), errs.String()
}

func TestPaperWritesItsFiguresAndTables(t *testing.T) {
	t.Chdir(t.TempDir())
	stdout, _ := runPaper(t, exitResult, "--seeds", "1", "--seed", "4", "--tariff", "beijing", "--format", "json", "--report", "paper.html")
	var summary struct {
		Tariff  string
		Results []struct {
			Published float64 `json:"published_percent"`
			BPCS      float64 `json:"bpcs_percent"`
		}
	}
	if err := json.Unmarshal([]byte(stdout), &summary); err != nil || summary.Tariff != "beijing" || len(summary.Results) != 5 {
		t.Fatalf("got %v:\n%s", err, stdout)
	}
	for i, published := range []float64{-18.3, -33, 42.8, -18, -32.9} {
		if got := summary.Results[i]; got.Published != published || got.BPCS*published <= 0 {
			t.Errorf("got %+v, want a change in the direction of %g", got, published)
		}
	}
	read := func(name string) *bytes.Buffer {
		data, err := os.ReadFile(filepath.Join("paper-results", name))
		if err != nil {
			t.Fatal(err)
		}
		return bytes.NewBuffer(data)
	}
	for name, rows := range map[string]int{"figure-1": 7 * 6, "figure-2": 7 * 4, "cost-against-wear": 8 * 5} {
		if _, err := png.Decode(read(name + ".png")); err != nil {
			t.Errorf("%s: %v", name, err)
		}
		if records, err := csv.NewReader(read(name + ".csv")).ReadAll(); err != nil || len(records) != 1+rows {
			t.Errorf("%s: %d lines, %v", name, len(records), err)
		}
	}
	if images := strings.Count(read("../paper.html").String(), "data:image/png"); images != 3 {
		t.Errorf("the report holds %d figures", images)
	}
}

func TestPaperPrintsAFleetThatReadsBack(t *testing.T) {
	stdout, _ := runPaper(t, exitResult, "--fleet", "50", "--seed", "3", "--reading", "need")
	read, err := input.ReadSessions("fleet.csv", strings.NewReader(stdout), input.Options{Strict: true})
	if err != nil || len(read.List) != 50 {
		t.Fatalf("got %v:\n%s", err, stdout)
	}
	for _, want := range paper.Fleet(50, paper.Need, 3) {
		for _, got := range read.List {
			same := got.Arrival.Equal(want.Arrival) && got.Departure.Equal(want.Departure) && got.EnergyKWh == want.EnergyKWh && got.MaxKW == want.MaxKW
			if got.ID == want.ID && !same {
				t.Errorf("got %+v, want %+v", got, want)
			}
		}
	}
}

func TestPaperRefusesBeforeItWorks(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, text := range map[string]string{
		"tariff.yaml": "rates: [{price: 0.3}]\n",
		"noon.csv":    "start,price_eur_per_kwh\n2024-06-01T12:00:00Z,0.1\n2024-06-01T13:00:00Z,0.2\n",
	} {
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for _, c := range []struct {
		args, want string
		status     int
	}{
		{"--seeds 0", "--seeds is 0", exitWrongCall},
		{"--seeds 1001", "from 1 to 1000", exitWrongCall},
		{"--seed 18446744073709551615", "at most", exitWrongCall},
		{"--reading both", "choose stay or need", exitWrongCall},
		{"--policy llf", "choose bpcs or bpcs-qzr", exitWrongCall},
		{"--wear NaN", "--wear", exitWrongCall},
		{"--fleet 0", "--fleet is 0", exitWrongCall},
		{"--fleet 5 --report r.html", "no effect", exitWrongCall},
		{"--report -", "name of a file", exitWrongCall},
		{"--tariff shenzhen", "shanghai, beijing", exitFailure},
		{"--tariff noon.csv", "a whole day's prices", exitFailure},
		{"--out tariff.yaml", "--out", exitFailure},
		{"--report missing/r.html", "does not exist", exitFailure},
		{"--tariff tariff.yaml --report tariff.yaml", "input", exitFailure},
	} {
		if stdout, stderr := runPaper(t, c.status, strings.Fields(c.args)...); stdout != "" || !strings.Contains(stderr, c.want) {
			t.Errorf("%s: got %q and %q, want an error with %q", c.args, stdout, stderr, c.want)
		}
	}
}
