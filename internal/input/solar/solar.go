// Package solar estimates an array's power from its size and place, under made-up weather, for studies of sites that
// have no measured series.
package solar

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

const (
	step = model.DemandWindow
	// performanceRatio is what heat, dirt, cables and the inverter leave of a panel's rating.
	performanceRatio = 0.83
	// A day's clearness lies between these.
	overcast, cloudless = 0.08, 0.76
)

// Fill gives a site that describes its array the power for the time that the sessions take. Weather depends on the
// date alone, so a shorter study sees the same days as a longer one.
func Fill(site *model.Site, sessions []model.Session) {
	if site.SolarArray == nil || len(sessions) == 0 {
		return
	}
	from, to := model.Span(sessions)
	a, scale := newArray(site), 1.0
	if want := site.SolarArray.YearlyKWhPerKWp; want > 0 {
		scale = want / max(a.yearlyKWhPerKWp(), 1)
	}
	site.SolarKW = a.series(from.Truncate(step).Add(-24*time.Hour), to.Add(48*time.Hour))
	for i := range site.SolarKW {
		value := &site.SolarKW[i].Value
		*value = site.SolarArray.KWp * min(*value*scale, 1)
	}
}

// YearlyKWhPerKWp is the yield that Fill comes to over the years, for a site that describes its array.
func YearlyKWhPerKWp(site *model.Site) float64 {
	if given := site.SolarArray.YearlyKWhPerKWp; given > 0 {
		return given
	}
	return newArray(site).yearlyKWhPerKWp()
}

// array is 1 kWp in a place.
type array struct {
	latitude, longitude float64
	panel               direction
}

func newArray(site *model.Site) *array {
	const usualTilt = 20
	given := site.SolarArray
	// Without a longitude, the sun is highest at noon of the zone's winter time.
	_, january := site.Local(time.Date(2025, time.January, 1, 0, 0, 0, 0, time.UTC)).Zone()
	_, july := site.Local(time.Date(2025, time.July, 1, 0, 0, 0, 0, time.UTC)).Zone()
	toEquator := 180.0
	if given.Latitude < 0 {
		toEquator = 0
	}
	return &array{
		latitude: given.Latitude, longitude: valueOr(given.Longitude, float64(min(january, july))/3600*15),
		panel: facing(valueOr(given.Tilt, usualTilt), valueOr(given.Azimuth, toEquator)),
	}
}

func valueOr(value *float64, otherwise float64) float64 {
	if value == nil {
		return otherwise
	}
	return *value
}

func (a *array) yearlyKWhPerKWp() float64 {
	const years = 4
	from, kwh := time.Date(2020, time.January, 1, 0, 0, 0, 0, time.UTC), 0.0
	for _, interval := range a.series(from, from.AddDate(years, 0, 0)) {
		kwh += interval.Value * interval.End.Sub(interval.Start).Hours()
	}
	return kwh / years
}

func (a *array) series(from, to time.Time) model.Series {
	var values model.Series
	var today weather
	for at := from; at.Before(to); at = at.Add(step) {
		middle, kw := at.Add(step/2), 0.0
		if sun := sunAt(middle, a.latitude, a.longitude); sun.up > 0 {
			solarTime := middle.UTC().Add(time.Duration(a.longitude / 15 * float64(time.Hour)))
			if day := solarTime.Truncate(24 * time.Hour); !day.Equal(today.day) {
				today = newWeather(day, a.latitude)
			}
			kw = min(performanceRatio*irradianceKW(sun, a.panel, today.clearness(solarTime)), 1)
		}
		if last := len(values) - 1; kw == 0 && last >= 0 && values[last].Value == 0 {
			values[last].End = at.Add(step)
		} else {
			values = append(values, model.Interval{Start: at, End: at.Add(step), Value: kw})
		}
	}
	return values
}

// weather is one day's clearness, at each full hour.
type weather struct {
	day    time.Time
	hourly [25]float64
}

func newWeather(day time.Time, latitude float64) weather {
	number := uint64(day.Unix() / (24 * 60 * 60))
	random := rand.New(rand.NewPCG(number, 1))
	// Half of a day's luck is yesterday's, so that dull days come in spells.
	luck := (random.NormFloat64() + rand.New(rand.NewPCG(number-1, 1)).NormFloat64()) / math.Sqrt2
	mean := (usualClearness(day, latitude) - overcast) / (cloudless - overcast)
	// A uniform draw to this power has the mean that is wanted.
	sunny := math.Pow(math.Erfc(-luck/math.Sqrt2)/2, 1/mean-1)
	w := weather{day: day}
	for hour := range w.hourly {
		// Clouds come and go on mixed days, and not on clear or grey ones.
		passing := (2*random.Float64() - 1) * min(sunny, 1-sunny)
		w.hourly[hour] = overcast + (cloudless-overcast)*(sunny+passing)
	}
	return w
}

func (w *weather) clearness(at time.Time) float64 {
	hour, part := math.Modf(at.Sub(w.day).Hours())
	return (1-part)*w.hourly[int(hour)] + part*w.hourly[int(hour)+1]
}

// climates give the mean clearness of inhabited land, and how far summer lies above it, every 10° from the equator.
var climates = [...]struct{ mean, summer float64 }{
	{0.50, 0}, {0.54, 0}, {0.58, 0}, {0.60, 0.01}, {0.55, 0.05}, {0.42, 0.07}, {0.38, 0.09}, {0.36, 0.08},
}

func usualClearness(day time.Time, latitude float64) float64 {
	const clearestDay = 165
	index, part := math.Modf(min(math.Abs(latitude)/10, float64(len(climates))-1.001))
	low, high := climates[int(index)], climates[int(index)+1]
	season := math.Copysign(1, latitude) * math.Cos(2*math.Pi*float64(day.YearDay()-clearestDay)/365)
	return (1-part)*(low.mean+low.summer*season) + part*(high.mean+high.summer*season)
}
