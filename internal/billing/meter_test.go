package billing_test

import (
	"encoding/json"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/billing"
	"github.com/evenwatt/evenwatt/internal/model"
)

func at(month time.Month, day, hour, minute int) time.Time {
	return time.Date(2026, month, day, hour, minute, 0, 0, time.UTC)
}

func near(t *testing.T, what string, got, want float64) {
	t.Helper()
	if math.Abs(got-want) > 1e-9 {
		t.Errorf("%s is %g, want %g", what, got, want)
	}
}

func twoCharges() *model.Tariff {
	tariff := model.FlatTariff(0.2)
	tariff.ExportPerKWh = 0.05
	tariff.DemandCharges = []model.DemandCharge{
		{Name: "always", PricePerKW: 10},
		{Name: "evening", PricePerKW: 3, When: []model.Period{{FromMinute: 17 * 60, ToMinute: 20 * 60}}},
	}
	return tariff
}

func TestBillsByMonth(t *testing.T) {
	meter := billing.NewMeter(twoCharges())
	meter.Add(at(1, 5, 9, 10), at(1, 5, 9, 20), 60) // 5 kWh in each of two windows
	meter.Add(at(1, 5, 12, 0), at(1, 5, 14, 0), -10)
	meter.Add(at(1, 31, 19, 0), at(2, 1, 1, 0), 8)
	bills := meter.Bills()
	if len(bills) != 2 || bills[0].Month != "2026-01" || bills[1].Month != "2026-02" {
		t.Fatalf("bills: %+v", bills)
	}
	near(t, "January's energy", bills[0].EnergyCost, 50*0.2-20*0.05)
	near(t, "January's demand", bills[0].DemandCost, 20*10+8*3)
	near(t, "February's bill", bills[1].Cost(), 8*0.2+8*10)
	near(t, "the peak", billing.Total(bills).PeakKW, 20)
}

func TestStoredPeaksSurviveARestartAndANewTariff(t *testing.T) {
	var stored billing.Peaks
	if err := json.Unmarshal([]byte(`{"month":"2026-01","kw":30,"by_charge":{"always":30,"evening":12,"old":7}}`), &stored); err != nil {
		t.Fatal(err)
	}
	meter := billing.NewMeter(twoCharges())
	if err := meter.Restore(stored); err != nil {
		t.Fatal(err)
	}
	meter.Resume(at(1, 9, 18, 5), 3)
	meter.Add(at(1, 9, 18, 5), at(1, 9, 18, 15), 6)
	swapped := twoCharges()
	slices.Reverse(swapped.DemandCharges)
	meter.SetTariff(swapped)
	if paid := meter.PaidKW(); !slices.Equal(paid, []float64{16, 30}) || meter.PeakKW() != 30 {
		t.Errorf("paid for %v kW, with a peak of %g", paid, meter.PeakKW())
	}
	const want = `[{"month":"2026-01","kw":30,"by_charge":{"always":30,"evening":16,"old":7}}]`
	if got, _ := json.Marshal(meter.TakeUnsaved()); string(got) != want || meter.TakeUnsaved() != nil {
		t.Errorf("to be stored, and only once: %s", got)
	}
	if meter.Restore(billing.Peaks{Month: "January"}) == nil {
		t.Error("a month that is none was restored")
	}
}
