package reshape

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

// march has ten drivers who come at 8:00 on each day of March 2019, and whose energy tells the weekday.
func march(t *testing.T) []model.Session {
	t.Helper()
	zone, err := time.LoadLocation("Europe/Oslo")
	if err != nil {
		t.Fatal(err)
	}
	var sessions []model.Session
	for i := range 310 {
		at := time.Date(2019, time.March, 1+i/10, 8, 0, 0, 0, zone)
		sessions = append(sessions, model.Session{
			ID: fmt.Sprint(i), Driver: fmt.Sprint(i % 10), Arrival: at, Departure: at.Add(time.Hour), EnergyKWh: 1 + float64(at.Weekday()),
		})
	}
	return sessions
}

func check(t *testing.T, stays []Stay, year int, within time.Duration) {
	t.Helper()
	ids := map[string]bool{}
	for _, s := range stays {
		eight := time.Date(year, time.March, s.Arrival.Day(), 8, 0, 0, 0, s.Arrival.Location())
		if s.Arrival.Sub(eight).Abs() > within || s.EnergyKWh != 1+float64(s.Arrival.Weekday()) || s.Departure.Sub(s.Arrival) != time.Hour || ids[s.ID] {
			t.Fatalf("%+v", s)
		}
		ids[s.ID] = true
	}
}

func TestAMovedMonthStaysWholeAndKeepsItsWeekdays(t *testing.T) {
	sessions := march(t)
	for year := 2015; year < 2030; year++ {
		move := NewMove(sessions, year)
		stays := move.Sessions(sessions)
		if check(t, stays, year, 0); len(stays) != len(sessions) {
			t.Errorf("%d has %d sessions", year, len(stays))
		}
		var load model.Series
		for i := 0; i < len(sessions); i += 10 {
			load = append(load, model.Interval{Start: sessions[i].Arrival, End: sessions[i].Departure, Value: sessions[i].EnergyKWh})
		}
		load = move.Series(load, stays[0].Arrival, stays[len(stays)-1].Departure)
		for _, s := range stays {
			if kw := load.Mean(s.Arrival, s.Departure); math.Abs(kw-s.EnergyKWh) > 1e-9 {
				t.Fatalf("the load at %v is %g, want %g", s.Arrival, kw, s.EnergyKWh)
			}
		}
	}
}

func TestAFewDaysMoveWhole(t *testing.T) {
	sessions := march(t)[100:130]
	stays := NewMove(sessions, 2024).Sessions(sessions)
	if check(t, stays, 2024, 0); len(stays) != 30 {
		t.Errorf("%d sessions", len(stays))
	}
}

func TestScalingAddsWholeDrivers(t *testing.T) {
	for _, factor := range []float64{0.3, 1, 1.5, 4} {
		stays, drivers := Scale(march(t), factor), map[string]bool{}
		check(t, stays, 2019, jitter)
		for _, s := range stays {
			drivers[s.Driver] = true
		}
		if len(stays) != int(math.Round(310*factor)) || len(drivers) != int(math.Round(10*factor)) {
			t.Errorf("by %g: %d sessions of %d drivers", factor, len(stays), len(drivers))
		}
	}
}
