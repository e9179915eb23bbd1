// Package forecast says what a site can expect, from nothing but its own past: when each vehicle will leave and
// what it needs, who will arrive, what the building will draw and the sun give, and what a lower peak would cost.
// The simulator and live control feed it alike. It has no clock and does no I/O.
package forecast

import (
	"slices"
	"sort"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

const (
	day = 24 * time.Hour
	// DefaultRetention is how long visits are remembered unless a site says otherwise.
	DefaultRetention = 120 * day
	// MaxVisits bounds the memory. Beyond it the oldest visits are forgotten first.
	MaxVisits = 50_000
)

// Site is what has been learnt about one site. It is not safe for concurrent use.
type Site struct {
	zone      *time.Location
	retention time.Duration
	// visits are in order of arrival. open finds those that have not ended by their session's id, and byDriver
	// lists each driver's ended ones.
	visits   []*Visit
	open     map[string]*Visit
	byDriver map[string][]*Visit
	pool     pool
	// doubts is set where a remembered statement did not hold, and doubtsEnergy where one of energy did not.
	doubts, doubtsEnergy bool
	// prunedAt is when old visits were last dropped.
	prunedAt time.Time

	building, solar profile
	service         serviceCache
	replays         map[replayKey]*replay
	// lastRungs has the last peak target for each demand charge, by name.
	lastRungs map[string]int
}

// New returns a site that knows nothing yet. A nil zone is UTC, and a retention of 0 is the default.
func New(zone *time.Location, retention time.Duration) *Site {
	if zone == nil {
		zone = time.UTC
	}
	if retention == 0 {
		retention = DefaultRetention
	}
	return &Site{zone: zone, retention: retention, open: map[string]*Visit{}, byDriver: map[string][]*Visit{}}
}

// Open returns the visit of a session that is under way, which the caller keeps up to date until it calls End.
func (s *Site) Open(id string, arrival time.Time) *Visit {
	v := s.open[id]
	if v == nil {
		v = &Visit{Arrival: arrival, Departure: arrival}
		s.open[id] = v
		s.insert(v)
	}
	return v
}

// End learns from a session that was opened, and returns its visit. It returns nil for any other session, and for
// one that took no energy and wanted none.
func (s *Site) End(id string, departure time.Time, kwh float64, full bool) *Visit {
	v := s.open[id]
	if v == nil {
		return nil
	}
	delete(s.open, id)
	v.Departure, v.KWh, v.Full = departure, max(v.KWh, kwh), v.Full || full
	if !v.isUsable() {
		s.visits = slices.DeleteFunc(s.visits, func(other *Visit) bool { return other == v })
		return nil
	}
	v.traits = s.traitsOf(v)
	v.MissedKWh = s.estimateMissedKWh(v)
	s.index(v)
	return v
}

// Learn takes in a visit that ended before this Site was made: a stored one, or a row of an export. Visits should
// come in order of arrival.
func (s *Site) Learn(v Visit) {
	if v.isUsable() {
		v.traits = s.traitsOf(&v)
		s.insert(&v)
		s.index(&v)
	}
}

func (v *Visit) isUsable() bool {
	return v.Departure.After(v.Arrival) && v.MaxKW > 0 && v.MaxKW <= model.MaxSessionKW &&
		(v.KWh > 0 || v.KWh == 0 && !v.Full) && v.MissedKWh >= 0
}

func (s *Site) insert(v *Visit) {
	s.visits = slices.Insert(s.visits, s.firstAfter(v.Arrival), v)
}

func (s *Site) index(v *Visit) {
	v.ended = true
	if v.Timetabled {
		return
	}
	if v.Driver != "" {
		s.byDriver[v.Driver] = append(s.byDriver[v.Driver], v)
	}
	s.doubts, s.doubtsEnergy = s.doubts || !v.keptStatement(), s.doubtsEnergy || !v.keptEnergy()
	s.pool.added++
	s.service.added++
}

// Advance tells the time, so that visits past their retention are forgotten.
func (s *Site) Advance(now time.Time) {
	if since := now.Sub(s.prunedAt); since >= 0 && since < day && len(s.visits) <= MaxVisits+MaxVisits/10 {
		return
	}
	s.prunedAt = now
	if old := max(s.firstAfter(now.Add(-s.retention)), len(s.visits)-MaxVisits); old > 0 {
		s.visits = slices.Delete(s.visits, 0, old)
		s.reindex()
	}
}

func (s *Site) reindex() {
	clear(s.byDriver)
	s.doubts, s.doubtsEnergy, s.pool = false, false, pool{}
	for _, v := range s.visits {
		if v.ended {
			s.index(v)
		}
	}
	for id, v := range s.open {
		if len(s.visits) == 0 || v.Arrival.Before(s.visits[0].Arrival) {
			delete(s.open, id)
		}
	}
}

func (s *Site) firstAfter(t time.Time) int {
	return sort.Search(len(s.visits), func(i int) bool { return s.visits[i].Arrival.After(t) })
}

// between returns the visits that began in (from, to].
func (s *Site) between(from, to time.Time) []*Visit {
	first := s.firstAfter(from)
	return s.visits[first:max(s.firstAfter(to), first)]
}

func isWeekend(d time.Weekday) bool { return d == time.Saturday || d == time.Sunday }

// Doubts reports whether any remembered statement did not hold.
func (s *Site) Doubts() bool { return s.doubts }
