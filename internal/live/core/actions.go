package core

import (
	"crypto/subtle"
	"fmt"
	"time"

	"github.com/evenwatt/evenwatt/internal/model"
)

const (
	maxRequestStay = 31 * 24 * time.Hour
	// remoteTagLifetime is how long a remote start's tag is admitted on its charger.
	remoteTagLifetime = 5 * time.Minute
)

// SetRequest says what a vehicle should leave with, and when. It ends a boost. The zero request takes it back.
type SetRequest struct {
	Session int64
	Request model.Request
}

func (e SetRequest) apply(c *Core) error {
	s, err := c.session(e.Session)
	if err != nil {
		return err
	}
	return s.setRequest(e.Request, c.now)
}

func (s *session) setRequest(request model.Request, now time.Time) error {
	switch stay := request.Departure.Sub(now); {
	case !request.Departure.IsZero() && stay <= 0:
		return fmt.Errorf("%w: the departure is in the past", ErrInvalid)
	case stay > maxRequestStay:
		return fmt.Errorf("%w: the departure is more than %.0f days away", ErrInvalid, maxRequestStay.Hours()/24)
	case !(request.EnergyKWh >= 0 && request.EnergyKWh <= model.MaxSessionEnergyKWh):
		return fmt.Errorf("%w: the energy is %g kWh; it must be from 0 to %g", ErrInvalid, request.EnergyKWh, float64(model.MaxSessionEnergyKWh))
	}
	s.Request = request
	if s.Mode == model.ModeBoost {
		s.Mode = model.ModeSmart
	}
	return nil
}

// SetMode boosts or pauses a session, or returns it to the plan.
type SetMode struct {
	Session int64
	Mode    model.Mode
}

func (e SetMode) apply(c *Core) error {
	if e.Mode != model.ModeSmart && e.Mode != model.ModeBoost && e.Mode != model.ModePaused {
		return fmt.Errorf("%w: the mode is %q; it must be smart, boost or paused", ErrInvalid, e.Mode)
	}
	s, err := c.session(e.Session)
	if err != nil {
		return err
	}
	if s.Mode == model.ModeDenied {
		return fmt.Errorf("%w: the session has no tag that may charge here", ErrInvalid)
	}
	s.Mode = e.Mode
	return nil
}

// Claim ties a session to the first driver who asks. The same claim may be made again.
type Claim struct {
	Session int64
	Claim   string
}

func (e Claim) apply(c *Core) error {
	if e.Claim == "" {
		return fmt.Errorf("%w: the claim is empty", ErrInvalid)
	}
	s, err := c.session(e.Session)
	if err != nil {
		return err
	}
	if s.Claim != "" && subtle.ConstantTimeCompare([]byte(s.Claim), []byte(e.Claim)) != 1 {
		return ErrClaimed
	}
	s.Claim = e.Claim
	return nil
}

// ReleaseClaim lets another driver claim a session.
type ReleaseClaim struct{ Session int64 }

func (e ReleaseClaim) apply(c *Core) error {
	s, err := c.session(e.Session)
	if err == nil {
		s.Claim = ""
	}
	return err
}

// ExpectRemoteStart admits a tag on one charger for a few minutes, whether the site lists it or not.
type ExpectRemoteStart struct {
	Charger   string
	Connector int
	Tag       string
}

func (e ExpectRemoteStart) apply(c *Core) error {
	ch, err := c.charger(e.Charger)
	switch {
	case err != nil || e.Connector < 1 || e.Connector > len(ch.connectors):
		return fmt.Errorf("%w: the site has no charger %q with a connector %d", ErrNotFound, e.Charger, e.Connector)
	case !ch.profiles.IsOnline:
		return ErrOffline
	}
	ch.remoteTag, ch.remoteTagUntil = e.Tag, c.now.Add(remoteTagLifetime)
	return nil
}

// Transaction returns the charger and the transaction id of a running session.
func (c *Core) Transaction(session int64) (charger, id string, err error) {
	s, err := c.session(session)
	if err != nil {
		return "", "", err
	}
	return s.Charger, s.Transaction, nil
}
