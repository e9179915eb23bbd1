package control

import (
	"math"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/live/virtual"
	"github.com/evenwatt/evenwatt/internal/model"
)

// pastNights is an export in which a driver has stayed for 20 hours from this time of day, and taken 10 kWh.
func pastNights(now time.Time, driver string, nights int) (sessions []model.Session) {
	for back := nights; back > 0; back-- {
		arrival := now.AddDate(0, 0, -back)
		sessions = append(sessions, model.Session{Driver: driver, Arrival: arrival, Departure: arrival.Add(20 * time.Hour), EnergyKWh: 10, MaxKW: 22})
	}
	return sessions
}

// habitSite lets silent drivers wait, for the cheap hours from 01:00.
func habitSite(t *testing.T) *world {
	site := smallSite(63, threePhase)
	site.Care = model.Care{ServicePercent: 97, HabitRetention: 30 * 24 * time.Hour}
	return started(t, site, onSQLite, withTariff(cheapHours(1, 3, 0.05)))
}

func (w *world) wantHabits(visits, drivers int) {
	w.t.Helper()
	if got := w.c.Habits(); got.Visits != visits || got.Drivers != drivers {
		w.t.Fatalf("remembers %+v, want %d visits by %d drivers", got, visits, drivers)
	}
}

func TestASiteStartsFromAnExportAndKeepsItOverARestart(t *testing.T) {
	w := habitSite(t)
	for _, want := range []int{29, 0} {
		if added, err := w.c.LearnFrom(w.ctx, pastNights(w.now, hungry.Tag, 40)); added != want || err != nil {
			t.Fatalf("added %d, %v; want %d", added, err, want)
		}
	}
	w.restart()
	w.connect(w.stations...)
	w.plug(0, hungry)
	w.run(5 * time.Minute)
	w.wantHabits(29, 1)
	w.wantReason(0, model.ReasonUsuallyStays)
	w.wantAmps(0)
}

func TestAVisitIsLearntKeptAndForgotten(t *testing.T) {
	w := habitSite(t)
	w.plug(0, virtual.Vehicle{Tag: "04a2b3c4", EnergyWh: 1000})
	w.run(10 * time.Minute)
	w.stations[0].Unplug(1)
	w.run(time.Minute)
	w.restart()
	w.settle()
	w.wantHabits(1, 1)
	if got := w.c.Habits(); got.MissedKWh != 0 || math.Abs(got.NeedKWh-1) > 0.01 {
		t.Errorf("%+v; want a visit that was filled with 1 kWh", got)
	}

	if visits, err := w.c.ForgetDriver(w.ctx, "04A2B3C4"); visits != 1 || err != nil {
		t.Fatal(visits, err)
	}
	w.wantHabits(1, 0)
	stored, err := w.c.storedVisits(w.ctx)
	if err != nil || len(stored) != 1 || stored[0].Driver != "" {
		t.Fatalf("the store holds %+v, %v", stored, err)
	}

	w.kill()
	w.now = w.now.AddDate(0, 0, 31)
	w.boot()
	w.settle()
	w.wantHabits(0, 0)
	if stored, err := w.c.storedVisits(w.ctx); err != nil || len(stored) != 0 {
		t.Errorf("after the retention the store holds %+v, %v", stored, err)
	}
}
