package plan

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/admm"
	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
)

var midnight = time.Date(2025, 1, 30, 0, 0, 0, 0, time.UTC)

func at(hours float64) time.Time { return midnight.Add(time.Duration(hours * float64(time.Hour))) }

func session(from, to, kWh, kw float64) model.Session {
	return model.Session{ID: "car", Arrival: at(from), Departure: at(to), EnergyKWh: kWh, MaxKW: kw}
}

func cheapNight() *model.Tariff {
	return &model.Tariff{Rates: []model.Rate{{When: model.Period{ToMinute: 4 * 60}, PricePerKWh: 0.1}, {PricePerKWh: 0.3}}}
}

func mustPlan(t testing.TB, site *model.Site, limitKW float64, tariff *model.Tariff, slot time.Duration, sessions ...model.Session) *Result {
	t.Helper()
	network, err := grid.New(site, limitKW)
	if err != nil {
		t.Fatal(err)
	}
	result, err := Plan(t.Context(), network, tariff, sessions, Options{Slot: slot, Settings: admm.Settings{Gap: 1e-7}})
	if err != nil {
		t.Fatal(err)
	}
	if result.Status != admm.Optimal {
		t.Fatalf("ended %s", result.Status)
	}
	return result
}

func expect(t *testing.T, what string, got, want float64) {
	t.Helper()
	if !(math.Abs(got-want) < 1e-3) {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

func TestVehiclesArePlannedTogether(t *testing.T) {
	result := mustPlan(t, nil, 5, cheapNight(), time.Hour, session(0, 8, 15, 11), session(0, 8, 15, 11))
	expect(t, "the cost", result.Cost, 20*0.1+10*0.3)
	expect(t, "the energy", result.DeliveredKWh, 30)
}

func TestNoSessions(t *testing.T) {
	result := mustPlan(t, nil, 5, cheapNight(), time.Hour)
	expect(t, "the cost", result.Cost, 0)
}

func TestANegativePriceDoesNotOverfill(t *testing.T) {
	result := mustPlan(t, nil, model.Unlimited(), model.FlatTariff(-0.2), time.Hour, session(0, 8, 10, 11))
	expect(t, "the cost", result.Cost, -2)
}

func TestShortfallsNameTheirCause(t *testing.T) {
	result := mustPlan(t, nil, 6, cheapNight(), time.Hour, session(0.25, 0.75, 10, 4), session(2, 4, 30, 11), session(6, 9, 3, 11))
	if len(result.Shortfalls) != 2 {
		t.Fatalf("the shortfalls are %+v", result.Shortfalls)
	}
	brief, limited := result.Shortfalls[0], result.Shortfalls[1]
	expect(t, "the brief stay's shortfall", brief.KWh, 8)
	expect(t, "the part of it due to the stay", brief.StayKWh, 8)
	expect(t, "the limited stay's shortfall", limited.KWh, 18)
	expect(t, "the part of it due to the stay", limited.StayKWh, 8)
	if brief.Limit != nil || limited.Limit == nil || limited.Limit.String() != "the site limit" {
		t.Errorf("the limits blamed are %v and %v", brief.Limit, limited.Limit)
	}
}

func TestALimitOfZeroAllowsNothing(t *testing.T) {
	result := mustPlan(t, nil, 0, cheapNight(), time.Hour, session(0, 8, 10, 11))
	if result.DeliveredKWh != 0 || result.Shortfalls[0].Limit == nil {
		t.Errorf("delivered %v kWh, with the shortfalls %+v", result.DeliveredKWh, result.Shortfalls)
	}
}

func TestEnergyComesBeforeMoneyAtAnyPriority(t *testing.T) {
	tariff := cheapNight()
	tariff.DemandCharges = []model.DemandCharge{{PricePerKW: 20}}
	humble := session(5, 5.25, 2, 11)
	humble.Priority = 0.001
	result := mustPlan(t, nil, model.Unlimited(), tariff, 5*time.Minute, humble)
	expect(t, "the energy", result.DeliveredKWh, 2)
	expect(t, "the cost", result.Cost, 2*0.3+8*20)
}

func TestEachMonthHasItsOwnPeak(t *testing.T) {
	tariff := model.FlatTariff(0)
	tariff.DemandCharges = []model.DemandCharge{{PricePerKW: 10}}
	for _, slot := range []time.Duration{5 * time.Minute, 20 * time.Minute, time.Hour} {
		result := mustPlan(t, nil, model.Unlimited(), tariff, slot, session(0, 4, 8, 11), session(24, 28, 12, 11), session(48, 52, 20, 11))
		expect(t, "the cost at slots of "+slot.String(), result.Cost, 3*10+5*10)
	}
}

func TestSolarSurplusCostsWhatItsExportWouldEarn(t *testing.T) {
	site := &model.Site{SolarKW: model.Series{{Start: at(0), End: at(10)}, {Start: at(10), End: at(12), Value: 4}, {Start: at(12), End: at(24)}}}
	tariff := cheapNight()
	tariff.ExportPerKWh = 0.05
	result := mustPlan(t, site, model.Unlimited(), tariff, time.Hour, session(8, 16, 10, 11))
	expect(t, "the cost", result.Cost, 8*0.05+2*0.3)
}

func TestDaysOf23And25Hours(t *testing.T) {
	berlin, err := time.LoadLocation("Europe/Berlin")
	if err != nil {
		t.Fatal(err)
	}
	tariff := cheapNight()
	tariff.Zone = berlin
	for _, day := range []struct {
		month      time.Month
		day        int
		cheapHours float64
	}{{time.March, 30, 3}, {time.October, 26, 5}} {
		from := time.Date(2025, day.month, day.day, 0, 0, 0, 0, berlin)
		result := mustPlan(t, nil, 1, tariff, 15*time.Minute, model.Session{Arrival: from, Departure: from.AddDate(0, 0, 1), EnergyKWh: 10, MaxKW: 11})
		expect(t, "the cost in "+day.month.String(), result.Cost, day.cheapHours*0.1+(10-day.cheapHours)*0.3)
	}
}

func TestAnAbsurdHorizonIsRefused(t *testing.T) {
	network, _ := grid.New(nil, 10)
	for _, years := range []int{20, 2000} {
		ancient := session(0, 8, 10, 11)
		ancient.Arrival, ancient.Departure = ancient.Arrival.AddDate(-years, 0, 0), ancient.Departure.AddDate(-years, 0, 0)
		_, err := Plan(t.Context(), network, cheapNight(), []model.Session{ancient, session(0, 8, 10, 11)}, Options{Slot: 5 * time.Minute})
		if err == nil || !strings.Contains(err.Error(), "check the dates") {
			t.Errorf("%d years: %v", years, err)
		}
	}
}
