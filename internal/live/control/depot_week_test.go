package control

import (
	"encoding/csv"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"strconv"
	"testing"
	"time"

	"github.com/evenwatt/evenwatt/internal/grid"
	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/live/virtual"
	"github.com/evenwatt/evenwatt/internal/model"
	"github.com/evenwatt/evenwatt/internal/scheduler/triage"
	"github.com/evenwatt/evenwatt/internal/testkit/sharedtest"
)

// The depot has thirty trucks, two to a cabinet. Their days are real: NREL's delivery fleets (Borlaug et al. 2021),
// at that study's 1.8 kWh a mile. The connection is a tenth above the least that hindsight needs.
const (
	weekTrucks, weekNights                = 30, 7
	truckKWh, truckTargetPercent          = 550, 90
	truckMeteredKWh                       = truckKWh / 0.94
	weekCabinetKW, weekConnectionKW       = 150, 255
	kWhPerMile, longestDayKWh, weekStride = 1.8, 400, 5 * time.Minute
)

// workday is a truck's day away, as times since midnight.
type workday struct {
	leaves, returns time.Duration
	kwh             float64
}

// readWorkdays leaves out the days that run through midnight, and those too long for the battery.
func readWorkdays(t *testing.T, fleet string) (days []workday) {
	file, err := os.Open(sharedtest.Path(t, "data/fleets/nrel_"+fleet+".csv"))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	rows, err := csv.NewReader(file).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	var day workday
	var at time.Duration
	for i, row := range rows[1:] {
		seconds, _ := strconv.Atoi(row[3])
		miles, _ := strconv.ParseFloat(row[5], 64)
		end := at + time.Duration(seconds)*time.Second
		if row[4] == "1" {
			if day.returns == 0 {
				day.leaves = at.Truncate(weekStride)
			}
			day.returns, day.kwh = end.Round(weekStride), day.kwh+kWhPerMile*miles
		}
		if at = end; i+2 == len(rows) || rows[i+2][0] != row[0] {
			if day.leaves > 0 && day.returns < 24*time.Hour && day.kwh < longestDayKWh {
				days = append(days, day)
			}
			day, at = workday{}, 0
		}
	}
	return days
}

// night is one truck's stay as it really happens, and what the depot said of it.
type night struct {
	truck                   int
	due, arrival, departure time.Time
	needKWh                 float64

	startKWh, gotKWh     float64
	warnedAt, notReadyAt time.Time
}

// newWeek gives each truck a timetable with its real departures and returns, but only its mean energy. One return in
// eight is then made up to three hours late, and on each night one leaves only forty minutes.
func newWeek(t *testing.T, start time.Time) (*model.Site, []*night) {
	text := fmt.Sprintf("timezone: UTC\nfailsafe_after: 1h\nwhen_short: fill\ncircuits:\n  - {id: main, max_kw: %d}\n", weekConnectionKW)
	chargers := "chargers:\n"
	for i := range weekTrucks / 2 {
		text += fmt.Sprintf("  - {id: cabinet%d, parent: main, max_kw: %d}\n", i, weekCabinetKW)
		chargers += fmt.Sprintf("  - {id: dc%d, circuit: cabinet%[1]d, wiring: dc, max_kw: %d, connectors: 2}\n", i, weekCabinetKW)
	}
	site, random := siteOf(t, text+chargers), rand.New(rand.NewPCG(17, 17))
	fleets := [][]workday{readWorkdays(t, "beverage"), readWorkdays(t, "food"), readWorkdays(t, "warehouse")}
	var nights []*night
	for truck := range weekTrucks {
		pool, days, meanKWh := fleets[truck%3], make([]workday, weekNights+1), 0.0
		for d := range days {
			days[d] = pool[(truck/3*len(days)+d)%len(pool)]
			meanKWh += days[d].kwh / float64(len(days))
		}
		v := model.Vehicle{ID: fmt.Sprint("truck", truck), Tags: []string{fmt.Sprintf("VID:0200000000%02X", truck)}, BatteryKWh: truckKWh, Margin: 15 * time.Minute}
		for d, day := range days {
			midnight := start.AddDate(0, 0, d)
			v.Timetable.Trips = append(v.Timetable.Trips, model.Trip{
				Date: midnight.Format(time.DateOnly), Minute: int(day.leaves.Minutes()), AwayMinutes: int((day.returns - day.leaves).Minutes()),
				EnergyKWh: math.Round(meanKWh), SoCPercent: truckTargetPercent,
			})
			if d == weekNights {
				break
			}
			n := &night{truck: truck, due: midnight.Add(day.returns), departure: midnight.AddDate(0, 0, 1).Add(days[d+1].leaves), needKWh: day.kwh / truckKWh * truckMeteredKWh}
			if n.arrival = n.due; random.IntN(8) == 0 {
				n.arrival = n.due.Add(time.Duration(1+random.IntN(36)) * weekStride)
			}
			if latest := n.departure.Add(-40 * time.Minute); truck == 4*d || n.arrival.After(latest) {
				n.arrival = latest
			}
			nights = append(nights, n)
		}
		if err := site.Fleet.Add(v); err != nil {
			t.Fatal(err)
		}
	}
	return site, nights
}

// couldBeReady says which nights can all be served by someone who knows the whole week.
func couldBeReady(start time.Time, nights []*night, connectionKW float64) []bool {
	const slots = int((weekNights + 1) * 24 * time.Hour / weekStride)
	problem := &triage.Problem{}
	for range slots {
		room := []float64{connectionKW * weekStride.Hours()}
		for range weekTrucks / 2 {
			room = append(room, weekCabinetKW*weekStride.Hours())
		}
		problem.Room = append(problem.Room, room)
	}
	for _, n := range nights {
		v := triage.Vehicle{NeedKWh: n.needKWh, Rank: float64(n.departure.Unix()), Route: []grid.Term{{Row: 0, PerKW: 1}, {Row: 1 + n.truck/2, PerKW: 1}}, MostKWh: make([]float64, slots)}
		for slot := n.arrival.Sub(start) / weekStride; slot < n.departure.Sub(start)/weekStride; slot++ {
			v.MostKWh[slot] = weekCabinetKW * weekStride.Hours()
		}
		problem.Vehicles = append(problem.Vehicles, v)
	}
	return triage.Choose(problem)
}

// follow plays one instant of a night.
func (n *night) follow(w *world) {
	s, outlet := w.stations[n.truck/2], 1+n.truck%2
	switch {
	case w.now.Equal(n.arrival):
		n.startKWh = s.RegisterWh(outlet) / 1000
		emptyKWh := n.needKWh + truckMeteredKWh*(100-truckTargetPercent)/100
		w.must(s.Plug(outlet, virtual.Vehicle{Tag: fmt.Sprintf("VID:0200000000%02X", n.truck), BatteryWh: 1000 * truckMeteredKWh, EnergyWh: 1000 * emptyKWh}))
	case w.now.Equal(n.departure):
		n.gotKWh = s.RegisterWh(outlet)/1000 - n.startKWh
		s.Unplug(outlet)
	}
}

func (n *night) note(now time.Time, warnings []core.Warning) {
	for _, warning := range warnings {
		if now.Before(n.due) || !now.Before(n.departure) || warning.Subject != fmt.Sprint("truck", n.truck) {
			continue
		}
		if n.warnedAt.IsZero() {
			n.warnedAt = now
		}
		if n.notReadyAt.IsZero() && warning.Code == core.VehicleNotReady {
			n.notReadyAt = now
		}
	}
}

func TestADepotsWeek(t *testing.T) {
	start := monday.Truncate(24 * time.Hour)
	site, nights := newWeek(t, start)
	w := started(t, site, withTariff(cheapHours(0, 6, 0.12)), func(w *world) {
		w.now = start.Add(5 * time.Hour)
		for _, s := range w.stations {
			w.build(s, func(*virtual.Config) {})
		}
	})
	for _, s := range w.stations {
		s.ConfigureMeter(weekStride)
	}
	for ; w.now.Before(start.AddDate(0, 0, weekNights+1)); w.advance(weekStride) {
		for _, n := range nights {
			n.follow(w)
		}
		w.settle()
		warnings := w.c.State().Warnings
		for _, n := range nights {
			n.note(w.now, warnings)
		}
	}

	var late, ready, impossible, falseAlarms int
	worstKWh := 0.0
	for i, could := range couldBeReady(start, nights, weekConnectionKW) {
		n := nights[i]
		// A charger reports whole points, so that is how finely a target can be met.
		isReady := n.gotKWh >= n.needKWh-truckMeteredKWh/100
		lastChance := n.departure.Add(-time.Duration(n.needKWh / weekCabinetKW * float64(time.Hour)))
		if n.arrival.After(n.due) {
			late++
		}
		switch {
		case isReady && !n.notReadyAt.IsZero():
			falseAlarms++
			t.Logf("truck %d: a false alarm, %v before departure", n.truck, n.departure.Sub(n.notReadyAt))
			fallthrough
		case isReady:
			ready, worstKWh = ready+1, max(worstKWh, n.needKWh-n.gotKWh)
		case could:
			t.Errorf("could have been ready: %+v", *n)
		case n.warnedAt.IsZero() || n.warnedAt.After(lastChance) || n.notReadyAt.IsZero() || n.notReadyAt.After(n.arrival.Add(weekStride)):
			t.Errorf("announced too late: %+v", *n)
		default:
			impossible++
			t.Logf("truck %d: missing %v before departure, its last chance %v before, not ready %v before",
				n.truck, n.departure.Sub(n.warnedAt), n.departure.Sub(lastChance).Round(time.Minute), n.departure.Sub(n.notReadyAt))
		}
	}
	t.Logf("%d stays, %d late: %d ready (at worst %.1f kWh under), %d impossible and announced, %d false alarms",
		len(nights), late, ready, worstKWh, impossible, falseAlarms)
	if impossible == 0 || 20*falseAlarms > len(nights) {
		t.Errorf("%d were impossible, and %d alarms false", impossible, falseAlarms)
	}
}
