package charts

import (
	"math"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/study"
	"github.com/evenwatt/evenwatt/internal/study/sim"
)

var midnight = time.Date(2026, time.March, 2, 0, 0, 0, 0, time.UTC)

func minute(n int) time.Time { return midnight.Add(time.Duration(n) * time.Minute) }

func draw(t *testing.T, slot time.Duration, sessions []model.Session, rows ...sim.Row) *timeline {
	t.Helper()
	network, err := grid.New(nil, 20)
	if err != nil {
		t.Fatal(err)
	}
	run := study.Run{Result: &sim.Result{Policy: "smart", Outcomes: make([]sim.Outcome, len(sessions))}, Rows: slices.Values(rows)}
	var set Set
	set.Timeline(&sim.Scenario{Network: network, Tariff: model.FlatTariff(0.2), Sessions: sessions, Slot: slot}, time.UTC, []study.Run{run}, "smart", "smart")
	if set.err != nil {
		t.Fatal(set.err)
	}
	return set.data.Timeline
}

func TestTimeline(t *testing.T) {
	got := draw(t, time.Hour,
		[]model.Session{
			{Arrival: minute(30), Departure: minute(300), MaxKW: 10},
			{Arrival: minute(60), Departure: minute(120), MaxKW: 5},
			{Arrival: minute(240), Departure: minute(300), MaxKW: 5},
		},
		sim.Row{Session: 0, Start: minute(30), End: minute(120), KW: 10},
		sim.Row{Session: 1, Start: minute(60), End: minute(120), KW: 2},
		sim.Row{Session: 2, Start: minute(240), End: minute(300), KW: 0.001})
	for _, c := range [][2]any{
		{got.Runs[0].LoadKW, steps{5.0, 1, 12.0, 1, 0.0, 3}},
		{got.LimitKW, steps{20.0, 5}},
		{got.Runs[0].Power, []string{"z2a3", "k", "b"}},
		{[]int{got.Stays[0].Lane, got.Stays[1].Lane, got.Stays[2].Lane, got.Lanes}, []int{0, 1, 1, 2}},
		{got.Busiest, seconds(minute(60))},
	} {
		if !reflect.DeepEqual(c[0], c[1]) {
			t.Errorf("got %v, want %v", c[0], c[1])
		}
	}
}

func TestRowsOnOtherSlotsKeepTheirEnergy(t *testing.T) {
	got := draw(t, time.Hour, []model.Session{{Arrival: minute(65), Departure: minute(115), MaxKW: 10}},
		sim.Row{Start: minute(30), End: minute(90), KW: 3}, sim.Row{Start: minute(90), End: minute(150), KW: 4})
	if want := (steps{7.0, 1}); !reflect.DeepEqual(got.Runs[0].LoadKW, want) {
		t.Errorf("got %v, want %v", got.Runs[0].LoadKW, want)
	}
}

func TestLargeStudiesAreThinned(t *testing.T) {
	sessions := make([]model.Session, 2*maxStays+1)
	for i := range sessions {
		sessions[i] = model.Session{Arrival: minute(5 * i), Departure: minute(5*i + 3), MaxKW: 7}
	}
	got := draw(t, time.Minute, sessions)
	if got.Slots > maxSlots || got.Step != 180 || len(got.Stays) != len(sessions)/3+1 {
		t.Errorf("%d slots of %g s, and %d stays", got.Slots, got.Step, len(got.Stays))
	}
}

func TestOffsetsFollowAClockChange(t *testing.T) {
	berlin, err := time.LoadLocation("Europe/Berlin")
	if err != nil {
		t.Skip(err)
	}
	change := time.Date(2026, time.March, 29, 1, 0, 0, 0, time.UTC)
	want := [][2]int64{{midnight.Unix(), 3600}, {change.Unix(), 7200}}
	if got := offsets(berlin, midnight, midnight.AddDate(0, 2, 0)); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestNegativeBarsRunLeft(t *testing.T) {
	panel := BarPanel{Bars: []Bar{{Value: -1}, {Value: 3}, {Value: math.NaN()}}}
	for i, want := range [][2]float64{{0, 25}, {25, 75}, {0, 0}} {
		if got := panel.Extent(panel.Bars[i]); got != want {
			t.Errorf("bar %d: got %v, want %v", i, got, want)
		}
	}
}
