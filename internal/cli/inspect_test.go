package cli

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/evenwatt/evenwatt/internal/testkit/sharedtest"
)

// runOnStdin runs a command line with a file on standard input.
func runOnStdin(t *testing.T, wantStatus int, stdin string, args ...string) (stdout, stderr string) {
	t.Helper()
	var out, errOut bytes.Buffer
	if status := Main(t.Context(), args, strings.NewReader(stdin), &out, &errOut); status != wantStatus {
		t.Fatalf("%v: status %d, want %d\n%s", args, status, wantStatus, &errOut)
	}
	return out.String(), errOut.String()
}

func wantJSONKeys(t *testing.T, text string, want map[string]string) {
	t.Helper()
	var got map[string]any
	if err := json.Unmarshal([]byte(text), &got); err != nil {
		t.Fatal(err)
	}
	for key, value := range want {
		if fmt.Sprint(got[key]) != value {
			t.Errorf("%s is %v, want %s", key, got[key], value)
		}
	}
}

const germanExport = "Beginn;Ende;Energie (kWh)\n13.05.2024 18:00;14.05.2024 06:00;10,5\n13.06.2024 18:00;14.06.2024 06:00;2\n13.06.2024 19:00;;4\n"

func TestInspectFindsEachKind(t *testing.T) {
	for file, want := range map[string]map[string]string{
		germanExport: {"kind": "sessions", "rows": "3", "usable": "2", "energy_kwh": "12.5", "skipped": "map[no departure:1]",
			"skipped_lines": "map[no departure:[4]]", "from": "2024-05-13T18:00:00+02:00"},
		"start,charging_time,energy_kwh\n2024-01-01T00:00Z,1:00:00,5":                     {"kind": "sessions", "rows": "1", "usable": "0"},
		"start,end,EUR/MWh\n2024-01-01T00:00Z,2024-01-01T01:00Z,-50":                      {"kind": "prices", "intervals": "1", "min": "-0.05", "max": "-0.05", "skipped": "map[]"},
		"time,load_kw\n2024-01-01T00:00Z,4\n2024-01-01T00:30Z,8":                          {"kind": "load", "max": "8", "energy_kwh": "6"},
		"rates: [{price: 0.1}]\nsurcharge: 0.1\ntax_percent: 50\ndemand_charge: 9":        {"kind": "tariff", "min": "0.3", "demand_charge": "9"},
		"circuits: [{id: main, max_kw: 5}]\nchargers: [{id: a, wiring: L1, max_amps: 9}]": {"kind": "site", "circuits": "1", "chargers": "1"},
	} {
		stdout, _ := runOnStdin(t, exitResult, file, "inspect", "-", "--format", "json", "--timezone", "Europe/Berlin")
		wantJSONKeys(t, stdout, want)
		if text, _ := runOnStdin(t, exitResult, file, "inspect", "-"); !strings.Contains(text, "Kind            "+want["kind"]) {
			t.Errorf("the table lacks the kind:\n%s", text)
		}
	}
}

func TestReadingFlags(t *testing.T) {
	stdout, stderr := runOnStdin(t, exitResult, germanExport, "inspect", "-", "--format", "json", "--from", "2024-06", "--to", "2024-06-13", "--unit", "energy=Wh")
	wantJSONKeys(t, stdout, map[string]string{"usable": "1", "energy_kwh": "0.002"})
	if !strings.Contains(stderr, "line 4: no departure") {
		t.Errorf("the skipped row is not reported:\n%s", stderr)
	}
	if _, stderr := runOnStdin(t, exitFailure, germanExport, "plan", "--sessions", "-", "--strict"); !strings.Contains(stderr, "standard input, line 4") {
		t.Errorf("--strict gave %s", stderr)
	}
	for _, flags := range []string{
		"--timezone Mars", "--timezone Local", "--column energy", "--column colour=a", "--unit energy=kW", "--unit id=kW", "--date-order myd", "--decimal dot",
		"--encoding morse", "--default-kw 0", "--default-kw NaN", "--from June", "--from 2024-06 --to 2024-05", "--kind poem",
	} {
		runOnStdin(t, exitWrongCall, germanExport, append([]string{"inspect", "-"}, strings.Fields(flags)...)...)
	}
}

func TestInspectWritesNoFormulaAndNoPassword(t *testing.T) {
	const site = "name: =cmd|calc\nchargers: [{id: a, wiring: L1, max_amps: 9, password: hunter2}]"
	for _, format := range formats {
		stdout, stderr := runOnStdin(t, exitResult, site, "inspect", "-", "--format", format)
		if strings.Contains(stdout+stderr, "hunter2") || (format == "csv" && !strings.Contains(stdout, "'=cmd")) {
			t.Errorf("%s:\n%s", format, stdout)
		}
	}
}

func TestInitWritesASiteAndReplacesNothing(t *testing.T) {
	t.Chdir(t.TempDir())
	runOnStdin(t, exitResult, "", "init")
	stdout, _ := runOnStdin(t, exitResult, "", "inspect", "site.yaml", "--format", "json")
	wantJSONKeys(t, stdout, map[string]string{"kind": "site", "chargers": "4", "notes": "[]"})
	runOnStdin(t, exitResult, germanExport, "simulate", "--sessions", "-", "--site", "site.yaml", "--policy", "edf", "--to", "2024-05")

	if err := os.WriteFile("site.yaml", []byte("mine"), 0o600); err != nil {
		t.Fatal(err)
	}
	runOnStdin(t, exitFailure, "", "init")
	if kept, _ := os.ReadFile("site.yaml"); string(kept) != "mine" {
		t.Errorf("the file now holds %q", kept)
	}
}

func TestPlanFetchesATariffsURL(t *testing.T) {
	market := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprintf(w, "start,end,A (EUR/MWh),B (EUR/MWh)\n%sT00:00Z,%[1]sT24:00Z,100,400\n", r.URL.Query().Get("date"))
	}))
	defer market.Close()
	tariff := filepath.Join(t.TempDir(), "tariff.yaml")
	if err := os.WriteFile(tariff, []byte("timezone: UTC\nprices: {url: '"+market.URL+"/?date={day}', area: B}"), 0o600); err != nil {
		t.Fatal(err)
	}
	stdout, _ := runOnStdin(t, exitResult, germanExport, "plan", "--sessions", "-", "--tariff", tariff, "--to", "2024-05", "--wear", "0", "--format", "json")
	var plan struct{ Objective float64 }
	if err := json.Unmarshal([]byte(stdout), &plan); err != nil || fmt.Sprintf("%.2f", plan.Objective) != "4.20" {
		t.Errorf("10.5 kWh at 0.40 cost %g (%v)", plan.Objective, err)
	}
}

func TestPublishedSessionsSimulate(t *testing.T) {
	for name, lastDay := range map[string]string{
		"acn_jpl_2021-09_week.json": "2021-09-07", "acn_sustaingym_caltech_2019-05_08.csv.gz": "2019-05-01", "acn_sustaingym_jpl_2019-05_08.csv.gz": "2019-05-01",
		"boulder_2021-03.csv": "2018-01-05", "norway_sorensen.csv": "2018-12-24", "nl_laadpaaldata_2018.csv": "2018-01-02", "epfl_desl_dc_sessions.xlsx": "2022-04-14",
	} {
		stdout, _ := runOnStdin(t, exitResult, "", "simulate", "--sessions", sharedtest.Path(t, "data/sessions/"+name), "--to", lastDay, "--policy", "smart", "--format", "json")
		var summary struct {
			Results []struct {
				DeliveredKWh float64 `json:"delivered_kwh"`
			}
		}
		if err := json.Unmarshal([]byte(stdout), &summary); err != nil || len(summary.Results) != 1 || !(summary.Results[0].DeliveredKWh > 0) {
			t.Errorf("%s: %v in %s", name, err, stdout)
		}
	}
}
