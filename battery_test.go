package evenwatt_test

import (
	"math"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt"
)

func TestAScheduleShowsTheBatteryThatItCountsOn(t *testing.T) {
	path := filepath.Join(t.TempDir(), "site.yaml")
	text := "circuits: [{id: main, max_kw: 5}]\nbatteries: [{id: store, capacity_kwh: 20, max_kw: 10, round_trip_percent: 100}]\n"
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	site, _, err := evenwatt.LoadSite(path, time.UTC)
	if err != nil {
		t.Fatal(err)
	}
	start := time.Date(2026, 6, 1, 8, 0, 0, 0, time.UTC)
	sessions := []evenwatt.Session{
		{Arrival: start, Departure: start.Add(time.Hour), EnergyKWh: 9, MaxKW: 11},
		{Arrival: start, Departure: start.Add(2 * time.Hour), MaxKW: 11},
	}
	schedule, err := evenwatt.Plan(t.Context(), site, nil, sessions, evenwatt.WithSlot(time.Hour))
	if err != nil {
		t.Fatal(err)
	}
	if slots := schedule.Batteries["store"]; math.Abs(schedule.DeliveredKWh-9) > 0.01 || len(slots) != 2 || slots[0].KW > -3.99 {
		t.Errorf("it delivers %v kWh, and the battery draws %v", schedule.DeliveredKWh, slots)
	}
}
