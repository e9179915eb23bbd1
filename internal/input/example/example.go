// Package example is a made-up office car park, which the commands study when they are given no sessions.
package example

import (
	"embed"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/input"
	"github.com/evenwatt/evenwatt/internal/model"
)

// WeekFrom and WeekTo are the first and last day of a busy week, for work that would take too long on the month.
const (
	WeekFrom = "2026-02-16"
	WeekTo   = "2026-02-20"
)

//go:embed site.yaml tariff.yaml
var files embed.FS

// Load returns the site, its tariff, and those of its sessions that arrive between the bounds.
func Load(from, to input.Bound) (*input.Inputs, error) {
	in, err := input.Load(input.Files{Site: "site.yaml", Tariff: "tariff.yaml", FS: files}, input.Options{})
	if err != nil {
		return nil, err
	}
	if in.Sessions = input.Select(month(in.Site), from.Start(in.Zone), to.End(in.Zone)); len(in.Sessions) == 0 {
		return nil, errors.New("no session arrives in the period of --from and --to; the built-in example is February 2026")
	}
	return in, nil
}

// habit is how a kind of driver uses the car park. Hours count from midnight.
type habit struct {
	name                         string
	perWorkday, perDayOff        int
	arrivalHour, arrivalSpread   float64
	stayHours, staySpread        float64
	leastEnergyKWh, topEnergyKWh float64
}

var habits = []habit{
	{"staff", 15, 1, 8.2, 0.6, 8.6, 0.8, 6, 26},
	{"visitor", 4, 1, 12, 1.8, 2.6, 0.5, 5, 15},
	{"van", 4, 0, 17.6, 0.4, 13.3, 0.3, 28, 52},
}

// month returns the stays of one calendar month, since that is what a demand charge is billed on. They are
// the same on every call, sorted by arrival, and no two share a charger of the site at once.
func month(site *model.Site) []model.Session {
	random := rand.New(rand.NewPCG(2026, 2))
	var sessions []model.Session
	for day := time.Date(2026, time.February, 1, 0, 0, 0, 0, site.Zone); day.Month() == time.February; day = day.AddDate(0, 0, 1) {
		for _, h := range habits {
			count := h.perWorkday
			if day.Weekday() == time.Saturday || day.Weekday() == time.Sunday {
				count = h.perDayOff
			}
			for i := range count {
				session := h.draw(random, day)
				session.ID = fmt.Sprintf("%s-%02d%02d", h.name, day.Day(), i+1)
				sessions = append(sessions, session)
			}
		}
	}
	slices.SortStableFunc(sessions, func(a, b model.Session) int { return a.Arrival.Compare(b.Arrival) })
	return park(random, sessions, site.Chargers)
}

func (h *habit) draw(random *rand.Rand, day time.Time) model.Session {
	around := func(hours, spread float64) time.Duration {
		deviation := max(-2, min(2, random.NormFloat64()))
		return time.Duration((hours + spread*deviation) * float64(time.Hour)).Round(time.Minute)
	}
	session := model.Session{Arrival: day.Add(around(h.arrivalHour, h.arrivalSpread)), MaxKW: 11}
	session.Departure = session.Arrival.Add(around(h.stayHours, h.staySpread))
	session.EnergyKWh = math.Round(10*(h.leastEnergyKWh+random.Float64()*(h.topEnergyKWh-h.leastEnergyKWh))) / 10
	// The smallest needs are those of plug-in hybrids, which charge on one phase.
	if session.EnergyKWh < 9 {
		session.MaxKW, session.Phases = 3.6, 1
	}
	// Drivers ask for no more than their stay allows.
	session.EnergyKWh = min(session.EnergyKWh, math.Floor(0.9*session.MaxKW*session.Departure.Sub(session.Arrival).Hours()))
	return session
}

// park gives each arrival a free charger at random. A driver who finds none goes elsewhere.
func park(random *rand.Rand, arrivals []model.Session, chargers []model.Charger) []model.Session {
	freeFrom := make([]time.Time, len(chargers))
	var parked []model.Session
	for _, session := range arrivals {
		for _, c := range random.Perm(len(chargers)) {
			if freeFrom[c].Before(session.Arrival) {
				session.Charger, freeFrom[c] = chargers[c].ID, session.Departure
				parked = append(parked, session)
				break
			}
		}
	}
	return parked
}
