package sim

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/policy"
)

// commuters are drivers who come at about 17:00 and leave at about 07:00, and one who is gone by 21:00.
func commuters(days int) []model.Session {
	random := rand.New(rand.NewPCG(5, 6))
	var sessions []model.Session
	for day := range days {
		for driver, leaves := range []float64{31, 31, 31, 21} {
			start := float64(24 * day)
			s := visit(start+17+random.Float64()/2, start+leaves+random.Float64(), 12+8*random.Float64())
			s.Driver = fmt.Sprint("d", driver)
			sessions = append(sessions, s)
		}
	}
	return sessions
}

func silentScene(t *testing.T, servicePercent, limitKW float64) *Scenario {
	s := scene(t, &model.Site{Care: model.Care{ServicePercent: servicePercent}}, limitKW, commuters(30)...)
	s.Drivers = DriversSilent
	return s
}

func TestSilentDriversWaitForMoneyOnlyBelowFullService(t *testing.T) {
	atOnce := replayed(t, silentScene(t, 100, 99), policy.Uncontrolled)
	near(t, "the bill at 100", replayed(t, silentScene(t, 100, 99), policy.Smart).Bill, atOnce.Bill, 1e-6)
	r := replayed(t, silentScene(t, 99, 99), policy.Smart)
	if r.DeliveredShare() < 0.99 || r.Bill > 0.7*atOnce.Bill {
		t.Errorf("at 99, %g of the energy for %g, against %g at once", r.DeliveredShare(), r.Bill, atOnce.Bill)
	}
}

func TestHabitsDecideWhoGoesFirstAtFullService(t *testing.T) {
	lastWeekShortKWh := func(name string) (kwh float64) {
		outcomes := replayed(t, silentScene(t, 100, 10), name).Outcomes
		for _, outcome := range outcomes[len(outcomes)-28:] {
			kwh += outcome.ShortKWh
		}
		return kwh
	}
	if smart, equal := lastWeekShortKWh(policy.Smart), lastWeekShortKWh(policy.Equal); smart > 1 || equal < 20 {
		t.Errorf("smart leaves %g kWh short and equal %g; want next to none, and much", smart, equal)
	}
}

// weather is hourly values around a daily curve. From the hour changeAt on they are other ones.
func weather(seed uint64, hours, changeAt int, size float64) (series model.Series) {
	random := rand.New(rand.NewPCG(seed, 0))
	for hour := range hours {
		value := size * random.Float64() * max(math.Sin(float64(hour%24-6)*math.Pi/12), 0.1)
		if hour >= changeAt {
			value = size - value
		}
		series = append(series, model.Interval{Start: at(float64(hour)), End: at(float64(hour + 1)), Value: value})
	}
	return series
}

func TestChangingTheFutureLeavesThePastUnchanged(t *testing.T) {
	// At 12:00 on the tenth day the prices of the next are not yet published.
	const days, now, never = 12, 9*24 + 12, 1 << 20
	past := func(name string, drivers Drivers, foresight bool, changeAt int) []Row {
		site := &model.Site{
			BuildingKW: weather(1, 24*days, changeAt, 5), SolarKW: weather(2, 24*days, changeAt, 20), Care: model.Care{ServicePercent: 98},
		}
		sessions := commuters(days - 1)
		for i := range sessions {
			s := &sessions[i]
			s.Arrival, s.Departure = s.Arrival.Add(-8*time.Hour), s.Departure.Add(4*time.Hour)
			s.StatedDeparture, s.StatedEnergyKWh, s.EnergyKWh = s.Arrival.Add(26*time.Hour), 45, s.EnergyKWh+30
			if s.Departure.After(at(float64(changeAt))) {
				s.Departure, s.EnergyKWh = s.Departure.Add(time.Hour), s.EnergyKWh+5
			}
		}
		s := scene(t, site, 30, sessions...)
		s.Tariff = &model.Tariff{Prices: weather(3, 24*days, changeAt+12, 0.5), DemandCharges: []model.DemandCharge{{PricePerKW: 5}}}
		s.Wear, s.WearIsDefault, s.Drivers, s.Foresight, s.Slot = s.Tariff.DefaultWear(), true, drivers, foresight, time.Hour
		return slices.DeleteFunc(replayed(t, s, name).Schedule, func(row Row) bool { return !row.Start.Before(at(now)) })
	}
	for _, name := range []string{policy.Smart, policy.BPCS, policy.LLF} {
		for _, drivers := range []Drivers{DriversStated, DriversSilent} {
			if !slices.Equal(past(name, drivers, false, never), past(name, drivers, false, now)) {
				t.Errorf("%s with %s drivers saw the future", name, drivers)
			}
		}
	}
	if slices.Equal(past(policy.Smart, DriversStated, true, never), past(policy.Smart, DriversStated, true, now)) {
		t.Error("the change makes no difference even with foresight, so it proves nothing")
	}
}
