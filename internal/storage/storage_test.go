package storage

import (
	"math"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/billing"
	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
)

var monday = time.Date(2026, 6, 1, 0, 0, 0, 0, time.UTC)

// dearNoon costs five times as much from 12:00 to 18:00.
func dearNoon(demandCharges ...model.DemandCharge) *model.Tariff {
	return &model.Tariff{Rates: []model.Rate{{When: model.Period{FromMinute: 720, ToMinute: 1080}, PricePerKWh: 0.5}, {PricePerKWh: 0.1}}, DemandCharges: demandCharges}
}

// play runs a lossless battery of 100 kWh and 50 kW, full at first, and returns the site's import in each hour.
func play(t *testing.T, rule Rule, tariff *model.Tariff, limitKW float64, days int, loadKW func(day, hour int) float64) [][24]float64 {
	network, err := grid.New(&model.Site{Batteries: []model.Battery{{CapacityKWh: 100, MaxKW: 50, RoundTrip: 1, WearPerKWh: 0.01}}}, limitKW)
	if err != nil {
		t.Fatal(err)
	}
	importKW, meter, ledger, stored := make([][24]float64, days), billing.NewMeter(tariff), network.NewLedger(), []float64{100}
	for w := range days * horizon {
		from, day, hour := monday.Add(time.Duration(w)*model.DemandWindow), w/horizon, w%horizon/4
		meter.MoveTo(from)
		o := Observation{From: from, To: from.Add(model.DemandWindow), Tariff: tariff, PaidKW: meter.PaidKW(), StoredKWh: stored}
		o.LoadKW, o.ChargingKW = loadKW(day, hour), loadKW(day, hour)
		ledger.Reset(&grid.Conditions{BaseKW: o.LoadKW})
		kw := Dispatch(network, rule, &o, ledger)[0]
		if stored[0] += kw * windowHours; stored[0] < -1e-9 || stored[0] > 100+1e-9 || math.Abs(kw) > 50 {
			t.Fatalf("at %v it draws %v kW and holds %v kWh", from, kw, stored[0])
		}
		if smart, learns := rule.(*Smart); learns {
			smart.Observe(o.From, o.To, o.LoadKW)
		}
		meter.Add(o.From, o.To, o.LoadKW+kw)
		importKW[day][hour] += (o.LoadKW + kw) / 4
	}
	return importKW
}

func office(_, hour int) float64 {
	if hour >= 8 && hour < 16 {
		return 60
	}
	return 0
}

func TestPeakShavingHoldsThePeakUntilItIsEmpty(t *testing.T) {
	days := play(t, PeakShaving{}, dearNoon(model.DemandCharge{PricePerKW: 10, FreeKW: 40}), model.Unlimited(), 1, office)
	if day := days[0]; day[8] != 40 || day[12] != 40 || day[13] != 60 || day[16] != 50 || day[18] != 0 {
		t.Errorf("the site imports %v", day)
	}
}

func TestEveryRuleHoldsALimitThatTheLoadBreaks(t *testing.T) {
	for _, rule := range []Rule{PeakShaving{}, &Smart{}} {
		for _, day := range play(t, rule, dearNoon(), 50, 4, office) {
			for hour, kw := range day {
				if kw > 50+1e-9 {
					t.Errorf("%T imports %v kW in hour %d", rule, kw, hour)
				}
			}
		}
	}
}

func TestSmartSpreadsItsEnergyOverAPeak(t *testing.T) {
	for d, day := range play(t, &Smart{}, dearNoon(model.DemandCharge{PricePerKW: 10}), model.Unlimited(), 4, office) {
		// No battery could hold less than 47.5 kW.
		for hour, kw := range day {
			if kw > 52 {
				t.Errorf("day %d has %v kW in hour %d", d, kw, hour)
			}
		}
	}
}

func TestSmartSellsInDearHoursAndKeepsAReserveOnlyForAPeakThatCosts(t *testing.T) {
	soldKWh := func(tariff *model.Tariff) (kWh float64) {
		day := play(t, &Smart{}, tariff, model.Unlimited(), 4, office)[3]
		for hour := 12; hour < 18; hour++ {
			kWh += office(0, hour) - day[hour]
		}
		return kWh
	}
	if free, charged := soldKWh(dearNoon()), soldKWh(dearNoon(model.DemandCharge{PricePerKW: 10, FreeKW: 70})); math.Abs(free-100) > 1e-6 || math.Abs(charged-95) > 1e-6 {
		t.Errorf("it sells %v kWh without a demand charge, and %v with one", free, charged)
	}
}

func TestSmartDoesNotCycleAtAFlatPrice(t *testing.T) {
	for _, price := range []float64{0.2, -0.2} {
		for d, day := range play(t, &Smart{}, model.FlatTariff(price), model.Unlimited(), 3, office) {
			for hour, kw := range day {
				if kw != office(d, hour) {
					t.Errorf("at %v, day %d has %v kW in hour %d", price, d, kw, hour)
				}
			}
		}
	}
}

func TestBatteriesShareATargetAndLeaveOutOneThatIsAway(t *testing.T) {
	b := model.Battery{CapacityKWh: 100, MaxKW: 20, RoundTrip: 1}
	network, _ := grid.New(&model.Site{Batteries: []model.Battery{b, b, b}}, model.Unlimited())
	ledger := network.NewLedger()
	ledger.Reset(&grid.Conditions{BaseKW: 32})
	o := Observation{From: monday, To: monday.Add(time.Minute), Tariff: dearNoon(model.DemandCharge{PricePerKW: 1}), LoadKW: 32, StoredKWh: []float64{75, math.NaN(), 25}}
	if kw := Dispatch(network, PeakShaving{}, &o, ledger); kw[0] != -20 || kw[1] != 0 || kw[2] != -12 {
		t.Errorf("they draw %v", kw)
	}
}

func TestAVehicleGivesOnlyWhatCheaperHoursCanRefill(t *testing.T) {
	terms, from := model.DischargeTerms{RoundTrip: 0.8, WearPerKWh: 0.05}, monday.Add(17*time.Hour+45*time.Minute)
	for name, c := range map[string]struct {
		dueIn           time.Duration
		needKWh, wantKW float64
	}{"all night": {12 * time.Hour, 20, 10}, "no time": {15 * time.Minute, 0, 0}, "time for its need only": {135 * time.Minute, 10, 0}, "time for 1 kWh more": {135 * time.Minute, 9, 3.2}} {
		o := Observation{From: from, To: from.Add(model.DemandWindow), Tariff: dearNoon(), LoadKW: 30}
		v := Vehicle{Due: from.Add(c.dueIn), NeedKWh: c.needKWh, UsableKWh: 20, ChargeKW: 10, DischargeKW: 10, RoomKW: 100, Among: 1}
		if kw := (&Trader{}).TargetKW(&o, &v, terms); math.Abs(kw-c.wantKW) > 1e-9 {
			t.Errorf("%s: it gives %v kW, want %v", name, kw, c.wantKW)
		}
	}
}
