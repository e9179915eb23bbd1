package generate

import (
	"math"
	"math/rand/v2"
	"time"
)

// Kind is a kind of site, with the shape of its stays.
type Kind struct {
	Name string
	// Usual is its use where nothing else is known.
	Usual Use
	// vehicle starts the drivers' ids.
	vehicle string
	// These are standard deviations of logarithms: between drivers, within one driver's stays, and between whole days.
	energyBetween, energyWithin, energyByDay, staysBetween float64
	// dayOffShare is the traffic of a day off, against a working day's.
	dayOffShare, irregularShare float64
	stay                        func(*draw) hours
}

// Kinds are fitted to public data: workplaces to ACN-Data's JPL and Caltech car parks (Lee, Li and Low), homes to
// Norwegian apartment blocks (Sørensen et al.), and depots to NREL's delivery fleets (Borlaug et al.).
var Kinds = []*Kind{
	{
		Name: "workplace", vehicle: "car", stay: workplaceStay,
		Usual:         Use{KMPerDay: 40, KWhPer100KM: 20, DaysPerWeek: 5, StaysPerWeek: 3, MaxKW: 11, Arrive: 8 * time.Hour, Leave: 17 * time.Hour},
		energyBetween: 0.65, energyWithin: 0.35, energyByDay: 0.05, staysBetween: 0.35, dayOffShare: 0.1, irregularShare: 0.3,
	},
	{
		Name: "homes", vehicle: "car", stay: homeStay,
		Usual:         Use{KMPerDay: 35, KWhPer100KM: 20, DaysPerWeek: 7, StaysPerWeek: 3.7, MaxKW: 7.4, Arrive: 18 * time.Hour, Leave: 7*time.Hour + 30*time.Minute},
		energyBetween: 0.65, energyWithin: 0.4, energyByDay: 0.18, staysBetween: 0.4, dayOffShare: 1,
	},
	{
		Name: "depot", vehicle: "van", stay: depotStay,
		Usual:         Use{KMPerDay: 130, KWhPer100KM: 30, DaysPerWeek: 5, StaysPerWeek: 7, MaxKW: 11, Arrive: 17*time.Hour + 30*time.Minute, Leave: 8*time.Hour + 30*time.Minute},
		energyBetween: 0.35, energyWithin: 0.3,
	},
}

// hours count from the midnight before the arrival. stated is 0 where the driver says nothing.
type hours struct{ arrive, leave, stated float64 }

// draw is one driver's day.
type draw struct {
	random  *rand.Rand
	site    *Site
	driver  *driver
	weekday time.Weekday
}

func (d *draw) around(mean, sigma float64) float64 { return mean + sigma*normal(d.random) }

func (d *draw) between(low, high float64) float64 { return low + (high-low)*d.random.Float64() }

func (d *draw) happens(chance float64) bool { return d.random.Float64() < chance }

// usual returns the site's usual arrival, and the usual departure after it.
func (d *draw) usual() (arrive, leave float64) {
	arrive, leave = d.site.Arrive.Hours(), d.site.Leave.Hours()
	if leave <= arrive {
		leave += 24
	}
	return arrive, leave
}

// workplaceStay is a working day, cut short now and then. Irregular drivers come at midday or later.
func workplaceStay(d *draw) hours {
	arrive, leave := d.usual()
	day := leave - arrive
	if d.driver.irregular {
		arrive += day * d.between(0.25, 1)
		return hours{arrive: arrive, leave: max(d.around(leave+0.6, 1.2), arrive+d.between(1, 3))}
	}
	early := 0.7 * d.driver.arrives
	arrive = d.around(arrive+early, 0.35)
	if d.happens(0.18) {
		return hours{arrive: arrive, leave: arrive + day*d.between(0.25, 0.75)}
	}
	return hours{arrive: arrive, leave: d.around(leave+0.3+early+0.6*d.driver.leaves, 0.6)}
}

// homeArrivals are Norway's arrivals in each hour of the day, in percent. Their median is near 18:00.
var homeArrivals = [24]float64{2, 1, 0.2, 0.1, 0.1, 0.1, 0.3, 1, 1.4, 1.2, 1.7, 2.6, 3.2, 4, 5.3, 11, 14, 9, 9, 9.6, 9, 7, 5.6, 2.6}

// homeStay is an errand's pause, or a night. The later the arrival, the likelier the night.
func homeStay(d *draw) hours {
	usualArrive, usualLeave := d.usual()
	hour := weighted(d.random, homeArrivals[:])
	arrive := math.Mod(hour+usualArrive-18+0.8*d.driver.arrives+48, 24)
	if hour > 5 && !d.happens(max(0.1, min(0.95, (hour-9.5)/13.5))) {
		return hours{arrive: arrive, leave: arrive + math.Exp(d.around(0.8, 0.7))}
	}
	leave := d.around(usualLeave+0.5*d.driver.leaves, 0.25)
	if beforeWeekend := d.weekday >= time.Friday; beforeWeekend || d.happens(0.35) {
		leave += math.Exp(d.around(1.1, 0.65))
	}
	if leave = arrive + math.Mod(leave-arrive+48, 24); d.happens(0.08) {
		leave += 24
	}
	return hours{arrive: arrive, leave: leave}
}

// depotStay lasts until the vehicle's next shift, whose start the depot knows.
func depotStay(d *draw) hours {
	arrive, leave := d.usual()
	for !d.site.works((d.weekday + time.Weekday(leave/24)) % 7) {
		leave += 24
	}
	shift := math.Round(4*0.5*d.driver.leaves) / 4
	return hours{arrive: d.around(arrive+shift+0.7*d.driver.arrives, 1), leave: leave + shift + math.Abs(d.around(0, 0.25)), stated: leave + shift}
}

// weighted draws a point in [0, len(weights)), each unit as likely as its weight.
func weighted(random *rand.Rand, weights []float64) float64 {
	total := 0.0
	for _, weight := range weights {
		total += weight
	}
	left := total * random.Float64()
	for i, weight := range weights {
		if left < weight {
			return float64(i) + left/weight
		}
		left -= weight
	}
	return 0
}
