package sizing

import (
	"slices"
	"sort"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

// Outlets is how many vehicles must be able to plug in at once, where each keeps its outlet until it leaves.
type Outlets struct {
	// Needed gives the target's share of arrivals a free outlet in every month or week, and ForAll gives all one.
	Needed, ForAll int
	// TurnedAway counts the sessions that find none of the Needed free.
	TurnedAway int
	// Present is the number that the site has.
	Present int
}

func outletsFor(site *model.Site, sessions []model.Session, coverage Coverage, share float64) Outlets {
	sessions = slices.SortedStableFunc(slices.Values(sessions), func(a, b model.Session) int { return a.Arrival.Compare(b.Arrival) })
	fewest := func(sessions []model.Session, share float64) int {
		return sort.Search(len(sessions), func(outlets int) bool {
			return float64(turnedAway(sessions, outlets)) <= (1-share+slack)*float64(len(sessions))
		})
	}
	o := Outlets{Needed: fewest(sessions, share), ForAll: fewest(sessions, 1+slack)}
	periods, _ := coverage.split(sessions)
	for _, period := range periods {
		o.Needed = max(o.Needed, fewest(period, share))
	}
	o.TurnedAway = turnedAway(sessions, o.Needed)
	for _, charger := range site.Chargers {
		o.Present += max(charger.Connectors, 1)
	}
	return o
}

// turnedAway needs sessions in order of arrival.
func turnedAway(sessions []model.Session, outlets int) (count int) {
	var departures []time.Time // rising
	for i := range sessions {
		s := &sessions[i]
		for len(departures) > 0 && !departures[0].After(s.Arrival) {
			departures = departures[1:]
		}
		if len(departures) >= outlets {
			count++
			continue
		}
		at, _ := slices.BinarySearchFunc(departures, s.Departure, time.Time.Compare)
		departures = slices.Insert(departures, at, s.Departure)
	}
	return count
}

// mostlyByDay reports whether drivers would be awake to move their vehicles.
func mostlyByDay(site *model.Site, sessions []model.Session) bool {
	overnight := 0
	for i := range sessions {
		if site.Local(sessions[i].Arrival).YearDay() != site.Local(sessions[i].Departure).YearDay() {
			overnight++
		}
	}
	return 5*overnight < len(sessions)
}
