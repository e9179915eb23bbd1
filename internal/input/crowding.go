package input

import (
	"fmt"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/input/source"
)

// outlets holds the departure of the vehicle that each outlet had last.
type outlets []time.Time

// take seats a vehicle, unless every outlet still has one.
func (o outlets) take(arrival, departure time.Time) bool {
	free := slices.IndexFunc(o, func(until time.Time) bool { return !until.After(arrival) })
	if free >= 0 {
		o[free] = departure
	}
	return free >= 0
}

// noteCrowding tells of sessions that the site has no outlet for. They are charged all the same, since they did take place.
func (l *loader) noteCrowding(file string) {
	if len(l.Site.Chargers) == 0 {
		return
	}
	var all outlets
	byCharger := make(map[string]outlets, len(l.Site.Chargers))
	for _, c := range l.Site.Chargers {
		byCharger[c.ID] = make(outlets, max(c.Connectors, 1))
		all = append(all, byCharger[c.ID]...)
	}
	var crowded source.Skip
	for i := range l.Sessions {
		s := &l.Sessions[i]
		if s.Charger != "" && !byCharger[s.Charger].take(s.Arrival, s.Departure) || !all.take(s.Arrival, s.Departure) {
			crowded.Add(l.Lines[i])
		}
	}
	if l.ExtraOutlets = crowded.Count; crowded.Count > 0 {
		l.Notes = append(l.Notes, source.Printable(fmt.Sprintf(
			"%s: %s found no free outlet (at %s) and got an extra one on the same circuits; check the site's chargers and their connectors",
			file, source.Count(crowded.Count, "session"), crowded.Where())))
	}
}
