package sim

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
)

// daily repeats sessions for some days.
func daily(days int, sessions ...model.Session) []model.Session {
	var all []model.Session
	for day := range days {
		for _, s := range sessions {
			s.Arrival, s.Departure = s.Arrival.AddDate(0, 0, day), s.Departure.AddDate(0, 0, day)
			all = append(all, s)
		}
	}
	return all
}

func TestSmartPlansVehiclesTogether(t *testing.T) {
	// The night holds 80 of the 120 kWh; each vehicle alone would wait for it.
	r := replayed(t, scene(t, nil, 10, visit(16, 30, 40), visit(16, 30, 40), visit(16, 30, 40)), policy.Smart)
	near(t, "energy", r.DeliveredKWh, 120, 0.01)
	near(t, "bill", r.Bill, 80*0.1+40*0.4, 0.1)
}

func TestSmartLeavesTheCheapHoursToThoseWhoNeedThem(t *testing.T) {
	r := replayed(t, scene(t, nil, 10, daily(4, visit(16, 30, 40), visit(22, 30, 75))...), policy.Smart)
	for i, outcome := range r.Outcomes[2:] {
		if outcome.ShortKWh > 0 {
			t.Errorf("session %d, after the first night, is %g kWh short", i+2, outcome.ShortKWh)
		}
	}
}

func TestSmartTakesNegativePricesWithoutOverfilling(t *testing.T) {
	s := scene(t, nil, 99, visit(18, 32, 20))
	s.Tariff.Rates[0].PricePerKWh, s.Tariff.Rates[1].PricePerKWh = -0.2, 0
	r := replayed(t, s, policy.Smart)
	near(t, "metered energy", r.MeteredKWh, 20, 1e-6)
	near(t, "bill", r.Bill, -4, 0.01)
}

func TestSmartBreaksTiesEarly(t *testing.T) {
	s := scene(t, nil, 99, visit(8, 18, 20))
	s.Wear = 0
	near(t, "energy after two hours", kwhBy(replayed(t, s, policy.Smart), 0, at(10)), 20, 1e-6)
}

func TestSmartFollowsTheLocalClockOnItsLongAndShortDays(t *testing.T) {
	berlin, err := time.LoadLocation("Europe/Berlin")
	if err != nil {
		t.Skip(err)
	}
	for date, cheapHours := range map[string]float64{"2026-03-28": 7, "2026-10-24": 9} {
		arrival, err := time.ParseInLocation(time.DateTime, date+" 18:00:00", berlin)
		if err != nil {
			t.Fatal(err)
		}
		s := scene(t, nil, 99, model.Session{Arrival: arrival.UTC(), Departure: arrival.Add(16 * time.Hour).UTC(), EnergyKWh: 100, MaxKW: 10})
		s.Tariff.Zone = berlin
		near(t, date+"'s bill", replayed(t, s, policy.Smart).Bill, 10*cheapHours*0.1+(100-10*cheapHours)*0.4, 0.02)
	}
}

func TestSmartChargesBeyondThePublishedPricesAndItsHorizon(t *testing.T) {
	s := scene(t, nil, 99, visit(0, 24*30, 60))
	s.Tariff = &model.Tariff{Prices: model.Series{{Start: at(0), End: at(6), Value: 0.1}, {Start: at(6), End: at(24), Value: 0.4}}}
	r := replayed(t, s, policy.Smart)
	near(t, "energy", r.DeliveredKWh, 60, 1e-3)
	near(t, "cost per kWh", r.CostPerKWh(), 0.1, 0.01)
}

func TestSmartSharesAShortageByNeedAndPriority(t *testing.T) {
	s := scene(t, nil, 5, visit(0, 6, 20), visit(0, 6, 40))
	r := replayed(t, s, policy.Smart)
	near(t, "the smaller need's energy", r.Outcomes[0].DeliveredKWh, 10, 1)
	near(t, "all energy", r.DeliveredKWh, 30, 0.01)
	s.Sessions[0].Priority = 3
	near(t, "its energy with priority", replayed(t, s, policy.Smart).Outcomes[0].DeliveredKWh, 20, 0.1)
}

func TestSmartKeepsTheSitesCare(t *testing.T) {
	site := &model.Site{Care: model.Care{FirstKWh: 5, DepartureMargin: 2 * time.Hour}}
	r := replayed(t, scene(t, site, 10, visit(18, 30, 30), visit(18, 30, 30)), policy.Smart)
	for i := range r.Outcomes {
		near(t, "energy before the cheap hours", kwhBy(r, i, at(22)), 5, 0.3)
		near(t, "energy within an hour and a half", kwhBy(r, i, at(19.5)), 5, 0.3)
		near(t, "energy two hours before departure", kwhBy(r, i, at(28)), 30, 0.1)
	}
}

func TestSmartUsesSolarSurplusAndAvoidsTheBuildingsPeak(t *testing.T) {
	steps := func(from, to, kw, otherKW float64) model.Series {
		return model.Series{{Start: at(0), End: at(from), Value: otherKW}, {Start: at(from), End: at(to), Value: kw}, {Start: at(to), End: at(24), Value: otherKW}}
	}
	s := scene(t, &model.Site{BuildingKW: steps(8, 10, 20, 2), SolarKW: steps(11, 15, 10, 0)}, 22, visit(8, 17, 30))
	s.Foresight = true
	s.Tariff.ExportPerKWh, s.Tariff.DemandCharges = 0.05, []model.DemandCharge{{PricePerKW: 10}}
	r := replayed(t, s, policy.Smart)
	near(t, "bill", r.Bill, 30*0.05, 0.05)
	near(t, "peak", r.PeakKW, 20, 0.01)
	near(t, "the building's own bill", r.BuildingBill, 200+(40+2+4)*0.4-32*0.05, 1e-6)
}

func TestSmartPlansAroundATimedLimit(t *testing.T) {
	night := model.TimedRating{When: model.Period{FromMinute: 23 * 60, ToMinute: 6 * 60}, Rating: model.Rating{MaxAmps: model.Unlimited(), MaxKW: 2}}
	site := &model.Site{LineVoltage: 400, Circuits: []model.Circuit{
		{ID: "main", Rating: model.Rating{MaxAmps: model.Unlimited(), MaxKW: 10}, Timed: []model.TimedRating{night}},
	}}
	r := replayed(t, scene(t, site, model.Unlimited(), visit(18, 30, 40)), policy.Smart)
	near(t, "energy", r.DeliveredKWh, 40, 0.01)
	near(t, "bill", r.Bill, 24*0.1+16*0.4, 0.05)
}

func TestSmartCountsOnNoMoreThanTheCircuitInAStaysLastMinutes(t *testing.T) {
	near(t, "energy", replayed(t, scene(t, nil, 5, visit(18, 22+1.0/12, 10)), policy.Smart).DeliveredKWh, 10, 0.01)
}

func TestSmartMakesUpForLosses(t *testing.T) {
	s := scene(t, nil, 99, visit(18, 30, 70))
	s.Behaviour.LossShare = 0.1
	r := replayed(t, s, policy.Smart)
	near(t, "energy", r.DeliveredKWh, 70, 0.01)
	near(t, "metered energy", r.MeteredKWh, 70/0.9, 0.02)
}

func TestSmartLearnsThatDriversLeaveEarly(t *testing.T) {
	s := scene(t, nil, 99, daily(10, visit(8, 18, 20), visit(9, 17, 20))...)
	s.Behaviour = Behaviour{EarlyShare: 1, EarlyBy: 3 * time.Hour}
	outcomes := replayed(t, s, policy.Smart).Outcomes
	if first, last := outcomes[0].ShortKWh, outcomes[len(outcomes)-1].ShortKWh; first < 1 || last > 0 {
		t.Errorf("the first driver is %g kWh short and the last %g; want some and none", first, last)
	}
}

func TestSmartDeliversWhatFCFSDoesAtAnyNumberOfChargers(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	var sessions []model.Session
	for range 150 {
		from, stay := float64(random.IntN(96))/4, float64(4+random.IntN(28))/4
		sessions = append(sessions, visit(from, from+stay, 10*stay*(0.1+0.5*random.Float64())))
	}
	for _, chargers := range []int{0, 1, 5, 10, 20, 40, 80, 150} {
		t.Run(fmt.Sprint(chargers), func(t *testing.T) {
			s := scene(t, nil, 400, sessions...)
			s.Chargers = &chargers
			smart, fcfs := replayed(t, s, policy.Smart), replayed(t, s, policy.FCFS)
			if smart.DeliveredKWh < fcfs.DeliveredKWh-1e-3 {
				t.Errorf("smart delivers %g kWh, fcfs %g", smart.DeliveredKWh, fcfs.DeliveredKWh)
			}
			if chargers == 150 && smart.Bill > 0.95*fcfs.Bill {
				t.Errorf("with plenty of chargers smart pays %g, fcfs %g", smart.Bill, fcfs.Bill)
			}
		})
	}
}
