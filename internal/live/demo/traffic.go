package demo

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/live/virtual"
	"github.com/evenwatt/evenwatt/internal/model"
)

// visit is a made-up vehicle's stay.
type visit struct {
	arrival, departure time.Time
	vehicle            virtual.Vehicle
	// tells is whether the driver or the vehicle says when it leaves and what it needs.
	tells bool
}

// crowd is a kind of driver. Hours count from midnight of the day of arrival, and each pair is a range.
type crowd struct {
	perOutlet                 float64
	arrival, leave, energyKWh [2]float64
}

var crowds = []crowd{
	{0.70, [2]float64{6.5, 9.9}, [2]float64{15.5, 18.5}, [2]float64{9, 32}},  // commuters
	{0.12, [2]float64{10, 13}, [2]float64{15, 17}, [2]float64{6, 14}},        // callers
	{0.55, [2]float64{16.5, 21}, [2]float64{29.8, 31.5}, [2]float64{18, 48}}, // vans and neighbours, overnight
}

// traffic makes up each day's visits as the day comes. It is seeded, so every demo tells the same story.
type traffic struct {
	random  *rand.Rand
	site    *model.Site
	outlets int
	// day makes up the visits that begin on nextDay.
	day func(*traffic) []visit
	// nextDay is the first midnight for which there are no visits yet.
	nextDay time.Time
	coming  []visit
}

// newTraffic begins the day before the start, whose vehicles may still be there.
func newTraffic(site *model.Site, outlets int, day func(*traffic) []visit, start time.Time) *traffic {
	year, month, date := start.Date()
	return &traffic{
		random: rand.New(rand.NewPCG(7, 7)), site: site, outlets: outlets, day: day,
		nextDay: time.Date(year, month, date-1, 0, 0, 0, 0, start.Location()),
	}
}

// arrivals returns the vehicles that have come since it was last asked, and would not have left again.
func (t *traffic) arrivals(now time.Time) (due []visit) {
	for ; !t.nextDay.After(now); t.nextDay = t.nextDay.AddDate(0, 0, 1) {
		t.coming = append(t.coming, t.day(t)...)
		slices.SortFunc(t.coming, func(a, b visit) int { return a.arrival.Compare(b.arrival) })
	}
	for ; len(t.coming) > 0 && !t.coming[0].arrival.After(now); t.coming = t.coming[1:] {
		v := t.coming[0]
		// One that finds the demo begun in mid-stay wants only what is left of its energy.
		if left := v.departure.Sub(now); left > 30*time.Minute {
			v.vehicle.EnergyWh = 1000 * math.Ceil(v.vehicle.EnergyWh/1000*left.Hours()/v.departure.Sub(v.arrival).Hours())
			due = append(due, v)
		}
	}
	return due
}

func officeDay(t *traffic) (visits []visit) {
	for _, crowd := range crowds {
		for range int(math.Round(crowd.perOutlet * float64(t.outlets))) {
			visits = append(visits, t.invent(crowd))
		}
	}
	return visits
}

func (t *traffic) invent(crowd crowd) visit {
	between := func(bounds [2]float64) float64 { return bounds[0] + t.random.Float64()*(bounds[1]-bounds[0]) }
	at := func(hours [2]float64) time.Time {
		return t.nextDay.Add(time.Duration(between(hours) * float64(time.Hour)))
	}
	v := visit{
		arrival: at(crowd.arrival), departure: at(crowd.leave).Round(15 * time.Minute), tells: t.random.Float64() < 0.85,
		vehicle: virtual.Vehicle{Tag: fmt.Sprintf("%08X", t.random.Uint32()), EnergyWh: 1000 * between(crowd.energyKWh)},
	}
	if t.random.Float64() < 0.12 { // a plug-in hybrid
		v.vehicle.Phases, v.vehicle.MaxW, v.vehicle.EnergyWh = 1, 3680, min(v.vehicle.EnergyWh/2, 11000)
	}
	return v
}
