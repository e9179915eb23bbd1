package core

import (
	"errors"
	"fmt"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

const (
	maxStandingAnswers = 10_000
	// A standing answer holds for a stay up to standingLeeway longer than the one that it was given for. Whoever comes
	// at quite another time probably leaves at another too.
	standingLeeway = 4 * time.Hour
)

// ErrUnseenRequest refuses a driver's request that would replace one which the driver has not been shown.
var ErrUnseenRequest = errors.New("a request has been set for this vehicle; look at it before you replace it")

// RequestVersion changes when a request does in a way that a driver should know of. It is "" for one that a driver may
// replace unseen. A timetable's energy follows the state of charge, and does not count.
func RequestVersion(r model.Request) string {
	switch r.Source {
	case model.SourceOperator:
		return fmt.Sprintf("%s %d %g", r.Source, r.Departure.Unix(), r.EnergyKWh)
	case model.SourceTimetable:
		return fmt.Sprintf("%s %d", r.Source, r.Departure.Unix())
	}
	return ""
}

// SetDriverRequest is SetRequest from a driver's phone. Seen is the RequestVersion that the phone has shown.
type SetDriverRequest struct {
	SetRequest
	Seen string
}

func (e SetDriverRequest) apply(c *Core) error {
	s, err := c.session(e.Session)
	if err != nil {
		return err
	}
	if version := RequestVersion(s.Request); version != "" && version != e.Seen {
		return ErrUnseenRequest
	}
	return s.setRequest(e.Request, c.now)
}

// StandingAnswer is a request that a driver has made for every day on which their card is shown. Its JSON is a
// stored form.
type StandingAnswer struct {
	// Minute is the departure, counted from midnight on the site's clock.
	Minute    int           `json:"minute"`
	EnergyKWh float64       `json:"energy_kwh"`
	Stay      time.Duration `json:"stay_ns"`
}

// mayStand reports whether the session's tag is one driver's own, and has no timetable.
func (s *session) mayStand() bool {
	return s.Tag != "" && s.Tag != OperatorTag && s.Mode != model.ModeDenied && (s.known == nil || len(s.known.Timetable.Trips) == 0)
}

// isTagShared notices chargers that need no card and send the same tag for everyone.
func (c *Core) isTagShared(s *session) bool {
	for _, other := range c.sessions {
		if other != s && other.Tag == s.Tag {
			return true
		}
	}
	return false
}

// KeepAnswer makes a session's request the standing answer of its card, or drops the card's answer.
type KeepAnswer struct {
	Session int64
	Keep    bool
}

func (e KeepAnswer) apply(c *Core) error {
	s, err := c.session(e.Session)
	if err != nil {
		return err
	}
	key, request := model.TagKey(s.Tag), s.Request
	switch stay := request.Departure.Sub(s.Started); {
	case !e.Keep:
		c.dropStandingAnswer(key)
	case !s.mayStand() || c.isTagShared(s):
		return fmt.Errorf("%w: this charge was not started with a card of your own", ErrInvalid)
	case request.EnergyKWh == 0 || stay <= 0 || stay > 24*time.Hour:
		return fmt.Errorf("%w: only an amount and a departure within a day can be kept", ErrInvalid)
	case len(c.fleet.standing) >= maxStandingAnswers:
		return fmt.Errorf("%w: the site keeps no more than %d standing answers", ErrInvalid, maxStandingAnswers)
	default:
		hour, minute, _ := c.site.Local(request.Departure).Clock()
		c.fleet.standing[key] = StandingAnswer{hour*60 + minute, request.EnergyKWh, stay}
		c.storeDocument(standingKind, key, c.fleet.standing[key], new(""))
	}
	return nil
}

func (c *Core) dropStandingAnswer(key string) {
	if _, found := c.fleet.standing[key]; found {
		delete(c.fleet.standing, key)
		c.storeDocument(standingKind, key, nil, new(""))
	}
}

func (c *Core) applyStandingAnswer(s *session) {
	key := model.TagKey(s.Tag)
	answer, found := c.fleet.standing[key]
	if !found || !s.mayStand() || s.Request.Source != model.SourceNone {
		return
	}
	if c.isTagShared(s) {
		c.dropStandingAnswer(key)
		return
	}
	daily := model.Timetable{Trips: []model.Trip{{Minute: answer.Minute}}}
	if next, _ := daily.Next(c.site.Local(c.now)); next.At.Sub(s.Started) <= answer.Stay+standingLeeway {
		s.Request = model.Request{Source: model.SourceDriver, Departure: next.At, EnergyKWh: answer.EnergyKWh}
	}
}

// DriverHints help a driver's page to ask well.
type DriverHints struct {
	// MayStand is set where the session's request can become a standing answer. Standing is its card's, or nil.
	MayStand bool
	Standing *StandingAnswer
	// KWhPerPercent is 0 for a battery of unknown size.
	KWhPerPercent float64
}

func (c *Core) driverHints(s *session) DriverHints {
	hints := DriverHints{MayStand: s.mayStand()}
	if len(c.fleet.standing) > 0 {
		if answer, found := c.fleet.standing[model.TagKey(s.Tag)]; found {
			hints.Standing = &answer
		}
	}
	if s.known != nil {
		hints.KWhPerPercent = s.known.KWhPerPercent(s.connector.charger.spec.Wiring.Kind)
	}
	return hints
}
