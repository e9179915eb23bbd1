// Package generate makes up the sessions of a site that has none yet, from a few plain numbers.
package generate

import (
	"fmt"
	"iter"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

// idPrefix starts each id, so that a report can tell its reader that the sessions were not measured.
const idPrefix = "generated-"

// Generated reports whether sessions came from this package.
func Generated(sessions []model.Session) bool {
	return len(sessions) > 0 && !slices.ContainsFunc(sessions, func(s model.Session) bool { return !strings.HasPrefix(s.ID, idPrefix) })
}

// Use is how a site's vehicles are used, on average.
type Use struct {
	// KMPerDay is driven on each of DaysPerWeek days, counted from Monday, and recharged here.
	KMPerDay, KWhPer100KM float64
	DaysPerWeek           int
	// StaysPerWeek is how often a vehicle plugs in.
	StaysPerWeek float64
	MaxKW        float64
	// Arrive and Leave are the usual times of day.
	Arrive, Leave time.Duration
}

// Site is what to make sessions for.
type Site struct {
	Kind *Kind
	Use
	Vehicles int
	// Vehicles arrive from the day of From up to that before To, on the clock of From's location.
	From, To time.Time
	Seed     uint64
}

// driver has lasting habits. Each is a standard normal deviate, or a factor whose mean over the drivers is 1.
type driver struct {
	id                     string
	arrives, leaves        float64
	energyShare, staysRate float64
	// irregular drivers of a workplace come later in the day.
	irregular bool
	awayFrom  time.Time
	// owedKWh is what earlier stays were too short for.
	owedKWh float64
}

// Sessions yields the site's stays in order of arrival. The same site gives the same stays.
func (s *Site) Sessions() iter.Seq[model.Session] {
	return func(yield func(model.Session) bool) {
		random := rand.New(rand.NewPCG(s.Seed, 0))
		drivers, count := s.drivers(random), 0
		for day := s.From; day.Before(s.To); day = day.AddDate(0, 0, 1) {
			for _, session := range s.day(random, drivers, day) {
				count++
				if session.ID = fmt.Sprintf("%s%06d", idPrefix, count); !yield(session) {
					return
				}
			}
		}
	}
}

func (s *Site) drivers(random *rand.Rand) []driver {
	n := s.Vehicles
	arrives, leaves, irregular := deviates(random, n), deviates(random, n), random.Perm(n)
	energy, rate := factors(random, n, s.Kind.energyBetween), factors(random, n, s.Kind.staysBetween)
	drivers, weekly := make([]driver, n), 0.0
	for i := range drivers {
		drivers[i] = driver{
			id: fmt.Sprintf("%s-%03d", s.Kind.vehicle, i+1), arrives: arrives[i], leaves: leaves[i], energyShare: energy[i], staysRate: rate[i],
			irregular: float64(irregular[i])+0.5 < s.Kind.irregularShare*float64(n),
		}
		for weekday := range time.Weekday(7) {
			weekly += energy[i] * s.chance(&drivers[i], weekday)
		}
	}
	// Whatever the draw, the fleet's energy comes to its distance.
	for i := range drivers {
		drivers[i].energyShare *= float64(n) / weekly
	}
	return drivers
}

// deviates are evenly spaced quantiles in random order, so that a small fleet is as typical as a large one.
func deviates(random *rand.Rand, n int) []float64 {
	values := make([]float64, n)
	for i, rank := range random.Perm(n) {
		values[i] = math.Sqrt2 * math.Erfinv(2*(float64(rank)+0.5)/float64(n)-1)
	}
	return values
}

// factors are log-normal, with a mean of 1.
func factors(random *rand.Rand, n int, sigma float64) []float64 {
	values, sum := deviates(random, n), 0.0
	for i := range values {
		values[i] = math.Exp(sigma * values[i])
		sum += values[i]
	}
	for i := range values {
		values[i] *= float64(n) / sum
	}
	return values
}

func (s *Site) works(weekday time.Weekday) bool { return (int(weekday)+6)%7 < s.DaysPerWeek }

// chance is that of a driver plugging in on a day.
func (s *Site) chance(d *driver, weekday time.Weekday) float64 {
	working := float64(s.DaysPerWeek)
	chance := d.staysRate * s.StaysPerWeek / (working + (7-working)*s.Kind.dayOffShare)
	if !s.works(weekday) {
		chance *= s.Kind.dayOffShare
	}
	return min(chance, 1)
}

func (s *Site) day(random *rand.Rand, drivers []driver, day time.Time) []model.Session {
	var sessions []model.Session
	weekKWh := s.KMPerDay * float64(s.DaysPerWeek) * s.KWhPer100KM / 100 * factor(random, s.Kind.energyByDay)
	for i := range drivers {
		d := &drivers[i]
		if random.Float64() >= s.chance(d, day.Weekday()) {
			continue
		}
		d.owedKWh += weekKWh * d.energyShare * factor(random, s.Kind.energyWithin)
		if session, stays := s.stay(d, day, s.Kind.stay(&draw{random, s, d, day.Weekday()})); stays {
			sessions = append(sessions, session)
		}
	}
	slices.SortStableFunc(sessions, func(a, b model.Session) int { return a.Arrival.Compare(b.Arrival) })
	return sessions
}

// stay gives a driver as much of what is owed as the stay allows, unless the vehicle is still here from the last.
func (s *Site) stay(d *driver, day time.Time, h hours) (model.Session, bool) {
	const usableShare, leastKWh, lastMinute = 0.95, 0.5, 24 - 1.0/60
	arrive := min(max(h.arrive, 0), lastMinute)
	session := model.Session{Driver: d.id, Arrival: clock(day, arrive), Departure: clock(day, h.leave), MaxKW: s.MaxKW}
	session.Departure = model.Later(session.Departure, session.Arrival.Add(20*time.Minute))
	reachKWh := min(usableShare*s.MaxKW*session.Departure.Sub(session.Arrival).Hours(), model.MaxSessionEnergyKWh)
	session.EnergyKWh = math.Floor(100*min(d.owedKWh, reachKWh)) / 100
	if session.Arrival.Before(d.awayFrom) || session.EnergyKWh < min(leastKWh, reachKWh/2) {
		return session, false
	}
	// A vehicle that falls further behind than one more such stay charges elsewhere.
	d.awayFrom, d.owedKWh = session.Departure, min(d.owedKWh-session.EnergyKWh, max(reachKWh, session.MaxKW*8))
	if stated := clock(day, h.stated); h.stated > 0 && stated.After(session.Arrival) {
		session.StatedDeparture, session.StatedEnergyKWh = stated, session.EnergyKWh
	}
	return session, true
}

// clock is a time so many hours on the wall clock after a day's midnight, to the minute.
func clock(day time.Time, hours float64) time.Time {
	return time.Date(day.Year(), day.Month(), day.Day(), 0, int(math.Round(60*hours)), 0, 0, day.Location())
}

// factor is log-normal, with a mean of 1.
func factor(random *rand.Rand, sigma float64) float64 {
	return math.Exp(sigma*normal(random) - sigma*sigma/2)
}

// normal is a standard normal deviate without the far tails, which no day has room for.
func normal(random *rand.Rand) float64 { return max(-3, min(3, random.NormFloat64())) }
