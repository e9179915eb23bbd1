package sizing

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
	"github.com/evenwatt/evenwatt/internal/study/sim"
)

// weeks has as many vehicles on each day of each week as given. Each stays four hours for 40 kWh, and takes up to 22 kW.
func weeks(vehicles ...int) (sessions []model.Session) {
	for day := range 7 * len(vehicles) {
		for i := range vehicles[day/7] {
			arrival := start.AddDate(0, 0, day)
			sessions = append(sessions, model.Session{ID: fmt.Sprint(day, "-", i), Arrival: arrival, Departure: arrival.Add(4 * time.Hour), EnergyKWh: 40, MaxKW: 22})
		}
	}
	return sessions
}

func advise(t *testing.T, site *model.Site, sessions []model.Session, brief Brief) *Advice {
	t.Helper()
	site.LineVoltage, brief.Policy, brief.BatteryHours, brief.Prices.Years = 400, policy.Equal, 2, 10
	network, err := grid.New(site, brief.LimitKW)
	if err != nil {
		t.Fatal(err)
	}
	sizer, err := NewSizer(&sim.Scenario{Network: network, Tariff: model.FlatTariff(0.2), Sessions: sessions, Slot: time.Hour, SkipSchedule: true}, 1)
	if err != nil {
		t.Fatal(err)
	}
	advice, err := sizer.Advise(t.Context(), brief)
	if err != nil {
		t.Fatal(err)
	}
	return advice
}

func TestTheMarginComesFromTheSpread(t *testing.T) {
	// The weeks need 20, 30 and 40 kW: a mean of 30 and a deviation of 10 make 50 kW, or 72 A.
	a := advise(t, &model.Site{}, weeks(2, 3, 4), Brief{LimitKW: model.Unlimited()})
	if math.Abs(a.Need.LimitKW-40) > 0.2 || a.Margin.Unit != "week" || math.Abs(a.Margin.Share-0.25) > 0.011 {
		t.Errorf("%g kW, with the margin %+v", a.Need.LimitKW, a.Margin)
	}
	if o := a.Recommended; o.Connection.FuseAmps != 80 || o.Outlets != 4 || o.Fit != Serves || a.Baseline().Connection.FuseAmps != 160 {
		t.Errorf("%+v, against %+v", o, a.Baseline())
	}
}

func TestNothingIsBoughtForTheLastOfAMargin(t *testing.T) {
	for presentKW, wantAddedKW := range map[float64]float64{49: 0, 45: 10} {
		if o := advise(t, &model.Site{}, weeks(2, 3, 4), Brief{LimitKW: presentKW}).Recommended; o.AddedKW != wantAddedKW {
			t.Errorf("with %g kW of the 50 designed: %+v", presentKW, o)
		}
	}
}

func TestPricesDecideBetweenABatteryAndAnUpgrade(t *testing.T) {
	// 40 kW for four hours on the 25 kW that there are leave 60 kWh to a battery.
	for perKW, want := range map[float64]Kind{100: Managed, 5000: BatteryInstead} {
		prices := Prices{PerOutlet: new(1000.0), PerAddedKW: &perKW, PerBatteryKWh: new(400.0)}
		a := advise(t, &model.Site{Circuits: []model.Circuit{{ID: "main", Rating: model.Rating{MaxKW: 25, MaxAmps: model.Unlimited()}}}},
			weeks(4, 4, 4), Brief{LimitKW: model.Unlimited(), Prices: prices})
		battery, kept := a.Option(BatteryInstead), a.Option(KeepConnection)
		if a.Recommended.Kind != want || battery == nil || battery.BatteryKWh < 75 || battery.BatteryKWh > 150 || kept.Fit != FallsShort {
			t.Fatalf("at %g per kW: %s, with the battery %+v", perKW, a.Recommended.Kind, battery)
		}
		// A fuse of 63 A carries 44 kW, 19 more than there are. Each day takes 160 kWh.
		wantCosts := Costs{Outlets: 4000, Connection: 19 * perKW, Electricity: 160 * 365 * 0.2, Repayment: 400 + 1.9*perKW}
		if got := a.Managed().Costs; got != wantCosts {
			t.Errorf("the costs are %+v, want %+v", got, wantCosts)
		}
	}
}

func TestNoBatteryMakesUpForTooLittleEnergy(t *testing.T) {
	a := advise(t, &model.Site{}, weeks(4)[:1], Brief{LimitKW: 1.5})
	if a.Option(BatteryInstead) != nil || a.NoBatteryKWh == 0 || a.Recommended != a.Managed() {
		t.Errorf("%+v", a)
	}
}

func TestVehiclesOnOneLineNeedALargerFuse(t *testing.T) {
	site, sessions := &model.Site{}, weeks(2)
	for i := range sessions {
		sessions[i].EnergyKWh = 24
	}
	for _, id := range []string{"a", "b"} {
		site.Chargers = append(site.Chargers, model.Charger{ID: id, Wiring: model.Wiring{Kind: model.ToNeutral, Lines: [3]uint8{1}}, MaxAmps: 32, MaxKW: model.Unlimited()})
	}
	// 12 kW are 17 A on three lines, and 52 A on one.
	if o := advise(t, site, sessions, Brief{LimitKW: model.Unlimited()}).Recommended; o.Connection.FuseAmps != 63 || o.Fit != Serves {
		t.Errorf("%+v", o)
	}
}

func TestRefineStepsBothWays(t *testing.T) {
	for least, want := range map[int]int{0: 3, 4: 4, 5: 5, 7: 7, 8: 7} {
		at, found, err := refine(5, 10, func(n int) (bool, error) { return n >= least, nil })
		if at != want || found != (want >= least) || err != nil {
			t.Errorf("where %d is enough: %d, %v, %v", least, at, found, err)
		}
	}
}

func TestFuses(t *testing.T) {
	for _, c := range []struct {
		site     model.Site
		kw, want float64
	}{
		{model.Site{LineVoltage: 400}, 69.2, 100},
		{model.Site{LineVoltage: 400}, 69.4, 125},
		{model.Site{LineVoltage: 480}, 100, 175},
		{model.Site{LineVoltage: 240, Supply: model.SplitPhase}, 9.5, 50},
		{model.Site{LineVoltage: 240, Supply: model.SinglePhase}, 9.5, 40},
		{model.Site{LineVoltage: 400}, 5000, 0},
	} {
		if got := FusesFor(&c.site).For(c.kw); got.FuseAmps != c.want || got.KW < c.kw {
			t.Errorf("%g kW at %g V: %+v, want %g A", c.kw, c.site.LineVoltage, got, c.want)
		}
	}
}

func TestPaybackAndInterest(t *testing.T) {
	plain := Costs{Electricity: 1000}
	if years := (Costs{Battery: 3000, Electricity: 500}).PaybackYears(plain); years != 6 {
		t.Errorf("it pays back in %g years", years)
	}
	if years := (Costs{Battery: 3000, Electricity: 1000}).PaybackYears(plain); !math.IsInf(years, 1) {
		t.Errorf("saving nothing pays back in %g years", years)
	}
	if share := (&Prices{Years: 10, InterestShare: 0.05}).annuity(); math.Abs(share-0.1295) > 1e-4 {
		t.Errorf("the annuity is %g", share)
	}
}

func TestAMonthThatBeginsWithAWeekendIsWhole(t *testing.T) {
	day := func(d int) model.Session {
		return model.Session{Arrival: time.Date(2026, time.August, d, 9, 0, 0, 0, time.UTC)}
	}
	c := CoverageOf([]model.Session{day(3), day(28)}, model.FlatTariff(0))
	if c.Days != 31 || c.YearlyBill(31, 10) != 365+120 {
		t.Errorf("%+v", c)
	}
}
