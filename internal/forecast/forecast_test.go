package forecast

import (
	"math"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

var monday = time.Date(2026, time.March, 2, 0, 0, 0, 0, time.UTC)

func at(hours float64) time.Time { return monday.Add(time.Duration(hours * float64(time.Hour))) }

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %g, want %g", what, got, want)
	}
}

// office has seen three weeks in which ann stays 9 hours for 10 kWh and bob 3 hours for 20, both from 08:00.
func office(change func(*Visit)) *Site {
	s := New(nil, 0)
	for day := range 21 {
		start := float64(24*day + 8)
		for _, v := range []Visit{
			{Driver: "ann", Arrival: at(start), Departure: at(start + 9), KWh: 10, MaxKW: 10, Full: true},
			{Driver: "bob", Arrival: at(start), Departure: at(start + 3), KWh: 20, MaxKW: 10, Full: true},
		} {
			change(&v)
			s.Learn(v)
		}
	}
	return s
}

const today = 21*24 + 8

func arrive(s *Site, driver string) *Visit {
	v := s.Open(driver, at(today))
	v.Driver, v.MaxKW = driver, 10
	return v
}

func TestADriverIsForecastByTheirOwnVisitsAndAStrangerByAll(t *testing.T) {
	s := office(func(*Visit) {})
	ann, bob := s.Stay(arrive(s, "ann"), at(today), nil), s.Stay(arrive(s, "bob"), at(today), nil)
	near(t, "ann's stay", ann.Departure(0.5).Sub(at(today)).Hours(), 9, 0.01)
	near(t, "ann's need", ann.NeedKWh(0.9), 10, 0.5)
	near(t, "bob's laxity", bob.LaxityHours(), 1, 0.1)
	stranger := arrive(s, "eve")
	stay := s.Stay(stranger, at(today), nil)
	near(t, "the chance that a stranger is gone after 4 hours", stay.GoneShares([]float64{4, 1}, 10)[1], 0.5, 0.1)
	stay = s.Stay(stranger, at(today+4), stay)
	near(t, "the stay of one who is still there then", stay.Departure(0.1).Sub(at(today)).Hours(), 9, 0.01)
	if empty := New(nil, 0); empty.Stay(arrive(empty, "ann"), at(today), nil) != nil {
		t.Error("a forecast from no visits")
	}
}

func TestAStatementIsReliedOnAsFarAsStatementsHaveHeld(t *testing.T) {
	for _, hoursTooLate := range []float64{0, 4} {
		s := office(func(v *Visit) {
			v.StatedDeparture, v.StatedKWh = v.Departure.Add(time.Duration(hoursTooLate)*time.Hour), v.KWh
		})
		v := arrive(s, "bob")
		v.StatedDeparture, v.StatedKWh = at(today+3+hoursTooLate), 20
		stay := s.Stay(v, at(today), nil)
		if (stay == nil) != (hoursTooLate == 0) {
			t.Fatalf("statements %g hours late give the forecast %+v", hoursTooLate, stay)
		}
		if stay != nil {
			near(t, "the real stay", stay.Departure(0.5).Sub(at(today)).Hours(), 3, 0.01)
		}
	}
}

func TestMissedEnergyIsEstimatedAndRaisesCaution(t *testing.T) {
	s, allowed := office(func(*Visit) {}), [kindCount]float64{0.01, 0.01}
	before := s.Caution(allowed)
	arrive(s, "bob")
	near(t, "the energy missed", s.End("bob", at(today+3), 5, false).MissedKWh, 15, 0.1)
	if after := s.Caution(allowed); after[Silent] < 2*before[Silent] || after[Stating] != before[Stating] {
		t.Errorf("caution went from %v to %v", before, after)
	}
}

func TestVisitsAreForgottenAfterTheRetention(t *testing.T) {
	s := office(func(*Visit) {})
	s.Advance(at(today).Add(DefaultRetention - 2*day - time.Hour))
	if got := s.Summary(); got.Visits != 4 || got.Drivers != 2 {
		t.Errorf("%+v; want the last two days", got)
	}
	s.Advance(at(today).Add(DefaultRetention))
	if got := s.Summary(); got != (Summary{}) {
		t.Errorf("%+v; want nothing", got)
	}
}

func TestThePeakTargetIsTheLeastThatFillsTheUsualDay(t *testing.T) {
	// Bob needs 20 kWh in 3 hours, and ann can wait for him.
	stakes := Stakes{AllowedShare: [kindCount]float64{0.01}, PerKWh: [kindCount]float64{2}}
	kw := office(func(*Visit) {}).PeakTarget(at(today), model.FlatTariff(0.2), &model.DemandCharge{PricePerKW: 15}, &stakes, 0)
	near(t, "the target", kw, 7.5, 1)
}

func TestLoadFollowsItsUsualDayAndThePresentSky(t *testing.T) {
	s := New(nil, 0)
	for hour := range 21 * 24 {
		buildingKW, solarKW := 10.0, 0.0
		if isDay := hour%24 >= 8 && hour%24 < 16; isDay && hour/24%7 < 5 {
			buildingKW, solarKW = 30, 20
		} else if isDay {
			solarKW = 20
		}
		s.Measure(at(float64(hour)), at(float64(hour+1)), buildingKW, solarKW)
	}
	base := s.Base(at(today+1), 30, 0)
	if soon := base(at(today+1.25), at(today+1.5)); soon < 25 {
		t.Errorf("%g kW just after a dark moment, want nearly the building's 30", soon)
	}
	near(t, "tonight", base(at(today+14), at(today+15)), 10, 0.5)
	near(t, "tomorrow noon", base(at(today+28), at(today+29)), 10, 1)
	near(t, "Saturday noon", base(at(today+124), at(today+125)), -10, 1.5)
}

func TestPricesAreKnownOncePublishedAndForecastBeyond(t *testing.T) {
	tariff := &model.Tariff{}
	for hour := range 10 * 24 {
		tariff.Prices = append(tariff.Prices, model.Interval{Start: at(float64(hour)), End: at(float64(hour + 1)), Value: float64(hour % 24)})
	}
	for hour, want := range map[float64][2]float64{72 + 12.9: {96, 72 + 13}, 72 + 13: {120, 96 + 13}} {
		known, until := Published(tariff, at(hour))
		if _, end := known.Prices.Span(); !end.Equal(at(want[0])) || !until.Equal(at(want[1])) {
			t.Errorf("at hour %g prices are known to %v, until %v", hour, end, until)
		}
		near(t, "a later price", ExtendPrices(known, 4*day).MeanPrice(at(144+7), at(144+8)), 7, 1e-9)
	}
}
