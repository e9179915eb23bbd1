package input_test

import (
	"encoding/json"
	"testing"
	"testing/fstest"
	"time"

	"github.com/evenwatt/evenwatt/internal/billing"
	"github.com/evenwatt/evenwatt/internal/input"
	"github.com/evenwatt/evenwatt/internal/model"
)

// drawn is a power held for ten hours.
type drawn struct {
	from string
	kw   float64
}

func wantBills(t *testing.T, tariff *model.Tariff, draws []drawn, want ...[2]float64) {
	t.Helper()
	meter := billing.NewMeter(tariff)
	for _, d := range draws {
		meter.Add(at(t, d.from), at(t, d.from).Add(10*time.Hour), d.kw)
	}
	bills := meter.Bills()
	if len(bills) != len(want) {
		t.Fatalf("bills: %+v", bills)
	}
	for i, bill := range bills {
		if !near(bill.EnergyCost, want[i][0]) || !near(bill.DemandCost, want[i][1]) {
			t.Errorf("%+v; want energy and demand of %v", bill, want[i])
		}
	}
}

func tariffOf(t *testing.T, yaml, urdb string) *model.Tariff {
	t.Helper()
	files := fstest.MapFS{"t.yaml": {Data: []byte("timezone: UTC\n" + yaml)}, "u.json": {Data: []byte(urdb)}}
	in, err := input.Load(input.Files{Tariff: "t.yaml", FS: files}, input.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return in.Tariff
}

func TestHolidaysCountAsSundays(t *testing.T) {
	tariff := tariffOf(t, "holidays: [NO, 12-24]\nrates: [{days: mon-fri, price: 0.3}, {price: 0.1}]\ndemand_charges: [{days: mon-fri, price: 5}]", "")
	wantBills(t, tariff, []drawn{{"2026-12-23T08:00Z", 1}, {"2026-12-24T08:00Z", 10}, {"2026-12-25T08:00Z", 10}}, [2]float64{3 + 10 + 10, 5})
}

func TestTiersGoByTheMonth(t *testing.T) {
	tariff := tariffOf(t, `
tax_percent: 10
rates:
  - {days: sun, price: 0.1}
  - {price: 0.2, tiers: [{above_kwh_per_day: 10, price: 0.4}]}
demand_charges:
  - {price: 0, tiers: [{above_kw: 10, price: 8}, {above_kw: 30, price: 5}]}`, "")
	// Half of June's 600 kWh lies above 30 days' allowance, so the weekday's 400 kWh cost 0.3 each.
	wantBills(t, tariff, []drawn{{"2026-06-01T08:00Z", 40}, {"2026-06-07T08:00Z", 20}, {"2026-07-01T08:00Z", 5}},
		[2]float64{1.1 * (400*0.3 + 200*0.1), 20*8 + 10*5}, [2]float64{1.1 * 50 * 0.2, 0})
}

func TestARatchetLooksBack(t *testing.T) {
	tariff := tariffOf(t, `
rates: [{price: 0}]
ratchet: {percent: 80, look_back_months: 2}
demand_charges: [{months: jun-sep, price: 10}, {months: oct-may, price: 2}]`, "")
	wantBills(t, tariff, []drawn{{"2026-09-01T08:00Z", 100}, {"2026-10-01T08:00Z", 10}, {"2026-11-01T08:00Z", 90}, {"2026-12-01T08:00Z", 10}},
		[2]float64{0, 1000}, [2]float64{0, 160}, [2]float64{0, 180}, [2]float64{0, 144})
}

func TestURDBTiersAndLookBack(t *testing.T) {
	hours, _ := json.Marshal([12][24]int{})
	tariff := tariffOf(t, "urdb: u.json", `{"energyweekdayschedule": `+string(hours)+`, "energyweekendschedule": `+string(hours)+`,
		"energyratestructure": [[{"rate": 0.2, "max": 4, "unit": "kWh/kW"}, {"rate": 0.09, "adj": 0.01, "max": 1e38}]],
		"flatdemandstructure": [[{"rate": 6, "max": 50}, {"rate": 3}]],
		"lookbackpercent": 0.5, "lookbackrange": 0, "lookbackmonths": [false, false, false, false, false, true, true, 1, 0, 0, 0, 0]}`)
	// May's peak is outside the months that the look-back counts.
	wantBills(t, tariff, []drawn{{"2026-05-01T08:00Z", 100}, {"2026-08-01T08:00Z", 40}, {"2026-12-01T08:00Z", 10}},
		[2]float64{400*0.2 + 600*0.1, 450}, [2]float64{160*0.2 + 240*0.1, 240}, [2]float64{40*0.2 + 60*0.1, 120})
}

func TestStaysThatSpillOverBearNoSecondCharge(t *testing.T) {
	tariff := tariffOf(t, "rates: [{price: 0}]\ndemand_charges: [{months: jun-sep, price: 10}, {months: oct-may, price: 2}]", "")
	september := tariff.ForSessions([]model.Session{{Arrival: at(t, "2026-09-30T20:00Z")}})
	wantBills(t, september, []drawn{{"2026-09-30T20:00Z", 5}, {"2026-10-01T06:00Z", 7}}, [2]float64{0, 70})
}
