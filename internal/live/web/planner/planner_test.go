package planner

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

const (
	van    = `{"arrival": "2031-03-03T00:00:00Z", "departure": "2031-03-03T02:00:00Z", "energy_kwh": 6, "max_kw": 10}`
	prices = "start,end,price_per_kwh\n2031-03-03T00:00:00Z,2031-03-03T01:00:00Z,0.5\n2031-03-03T01:00:00Z,2031-03-03T02:00:00Z,0.1\n"
)

func solve(t *testing.T, body string) (answer Answer, err error) {
	t.Helper()
	var request Request
	if err := json.Unmarshal([]byte(body), &request); err != nil {
		t.Fatal(err)
	}
	result, err := Solve(t.Context(), &request)
	if err != nil {
		return answer, err
	}
	var text bytes.Buffer
	if err := result.WriteJSON(&text); err != nil {
		t.Fatal(err)
	}
	if err := json.Unmarshal(text.Bytes(), &answer); err != nil {
		t.Fatalf("%v in %s", err, &text)
	}
	return answer, nil
}

// Under 4 kW, the cheap hour takes 4 kWh at 0.1 and the dear one 2 at 0.5, however the terms are written.
func TestPlanIsTheKnownOptimum(t *testing.T) {
	for _, terms := range []string{
		fmt.Sprintf(`"limit_kw": 4, "tariff": %q`, prices),
		`"limit_kw": 4, "tariff": {"rates": [{"from": "01:00", "to": "02:00", "price": 0.1}, {"price": 0.5}]}`,
		`"limit_kw": 4, "timezone": "Asia/Shanghai", "tariff": "rates: [{from: '09:00', to: '10:00', price: 0.1}, {price: 0.5}]"`,
		`"limit_kw": 4, "tariff": [{"start": "2031-03-03T00:00:00Z", "end": "2031-03-03T01:00:00Z", "price_per_kwh": 0.5},
			{"start": "2031-03-03T01:00:00Z", "end": "2031-03-03T02:00:00Z", "price_per_kwh": 0.1}]`,
		fmt.Sprintf(`"site": {"circuits": [{"id": "main", "max_kw": 4}]}, "tariff": {"prices": "day.csv"}, "files": {"day.csv": %q}`, prices),
	} {
		answer, err := solve(t, `{"sessions": [`+van+`], "wear": 0, "slot_minutes": 60, `+terms+`}`)
		if err != nil {
			t.Errorf("%s: %v", terms, err)
			continue
		}
		if len(answer.Schedule) != 2 || answer.Schedule[0].ID != "1" || math.Abs(answer.Schedule[1].KW-4) > 0.01 ||
			math.Abs(answer.Objective-1.4) > 0.01 || answer.Status != "optimal" || answer.DeliveredKWh < 5.999 {
			t.Errorf("%s: got %+v", terms, answer)
		}
	}
}

func TestNothingToPlanAndNoPowerAreAnswers(t *testing.T) {
	if answer, err := solve(t, `{"sessions": []}`); err != nil || answer.Schedule == nil {
		t.Errorf("got %+v, %v", answer, err)
	}
	if answer, err := solve(t, `{"sessions": [`+van+`], "limit_kw": 0}`); err != nil || len(answer.Schedule) != 0 || len(answer.Shortfalls) != 1 {
		t.Errorf("got %+v, %v", answer, err)
	}
}

func TestRequestReachesNoFileAndNoURL(t *testing.T) {
	dir := t.TempDir()
	t.Chdir(dir)
	file := filepath.Join(dir, "prices.csv")
	if err := os.WriteFile(file, []byte(prices), 0o600); err != nil {
		t.Fatal(err)
	}
	t.Setenv("PLANNER_TEST", "hidden-value")
	feed := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("the URL was fetched") }))
	defer feed.Close()
	for _, terms := range []string{
		fmt.Sprintf(`"tariff": {"prices": %q}`, file),
		`"tariff": {"prices": "prices.csv"}`,
		`"tariff": "prices.csv"`,
		fmt.Sprintf(`"tariff": {"prices": {"url": %q}}`, feed.URL),
		fmt.Sprintf(`"site": {"building_load": {"file": %q, "column": "price_per_kwh", "unit": "kW"}}`, file),
		`"site": {"timezone": "${PLANNER_TEST}"}`,
		`"tariff": "PK\u0003\u0004"`,
	} {
		if _, err := solve(t, `{"sessions": [`+van+`], `+terms+`}`); err == nil || strings.Contains(err.Error(), "hidden-value") {
			t.Errorf("%s: got %v", terms, err)
		}
	}
}

func TestFaultsAndExcessAreNamed(t *testing.T) {
	lasting := func(until string) string { return strings.Replace(van, "2031-03-03T02", until, 1) }
	for body, cause := range map[string]string{
		`{"sessions": [` + van + `,` + lasting("2031-03-02T00") + `]}`:                                                          "sessions[1]: departure is not after arrival",
		`{"sessions": [` + lasting("2031-12-01T00") + `]}`:                                                                      "more than 10000 slots",
		`{"sessions": [` + strings.Repeat(lasting("2031-06-01T00")+",", 300) + van + `]}`:                                       "more than 2000000 slots",
		`{"sessions": [` + van + `], "site": {"circuts": []}}`:                                                                  "circuts",
		`{"sessions": [` + van + `], "timezone": "Mars/Base"}`:                                                                  "timezone",
		fmt.Sprintf(`{"sessions": [%s], "tariff": %q}`, strings.ReplaceAll(van, "2031", "2030"), prices):                        "2030",
		`{"sessions": [{"charger": "B", ` + van[1:] + `], "site": {"chargers": [{"id": "A", "wiring": "L1", "max_amps": 16}]}}`: `sessions[0]: charger "B"`,
	} {
		if _, err := solve(t, body); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%.200s: got %v, want %q", body, err, cause)
		}
	}
}
