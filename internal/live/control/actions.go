package control

import (
	"context"
	"crypto/subtle"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/live/store"
	"github.com/evenwatt/evenwatt/internal/model"
)

const (
	maxRequestStay = 31 * 24 * time.Hour
	// operatorTag starts a transaction for which the operator names no tag. maxTagLength is 1.6's bound.
	operatorTag, maxTagLength = "evenwatt", 20
	// remoteTagLifetime is how long a remote start's tag is admitted on its charger, listed or not.
	remoteTagLifetime = 5 * time.Minute
)

// act makes a change, stores it and plans anew, so that the caller's next State shows the outcome.
func (c *Controller) act(ctx context.Context, change func() error) error {
	c.mu.Lock()
	err := change()
	if err == nil {
		c.replan()
	}
	c.mu.Unlock()
	if err != nil {
		return err
	}
	err = c.commit(ctx)
	c.decide(ctx, false)
	return err
}

func (c *Controller) actOnSession(ctx context.Context, id int64, change func(*session) error) error {
	return c.act(ctx, func() error {
		s, err := c.running(id)
		if err == nil {
			c.unsaved.addSession(s)
			err = change(s)
		}
		return err
	})
}

func (c *Controller) running(id int64) (*session, error) {
	if s := c.sessions[id]; s != nil {
		return s, nil
	}
	return nil, fmt.Errorf("%w: no session %d is under way", ErrNotFound, id)
}

// Session returns a session's record, whether it has ended or not.
func (c *Controller) Session(ctx context.Context, id int64) (*store.Session, error) {
	s, err := c.config.Store.SessionByID(ctx, id)
	if s == nil && err == nil {
		err = fmt.Errorf("%w: there is no session %d", ErrNotFound, id)
	}
	return s, err
}

// SetRequest says what a vehicle should leave with, and when. It ends a boost. The zero request takes it back.
func (c *Controller) SetRequest(ctx context.Context, id int64, request store.Request) error {
	return c.actOnSession(ctx, id, func(s *session) error { return s.request(request, c.Now()) })
}

func (s *session) request(request store.Request, now time.Time) error {
	switch stay := request.Departure.Sub(now); {
	case !request.Departure.IsZero() && stay <= 0:
		return fmt.Errorf("%w: the departure is in the past", ErrInvalid)
	case stay > maxRequestStay:
		return fmt.Errorf("%w: the departure is more than %.0f days away", ErrInvalid, maxRequestStay.Hours()/24)
	case !(request.EnergyKWh >= 0 && request.EnergyKWh <= model.MaxSessionEnergyKWh):
		return fmt.Errorf("%w: the energy is %g kWh; it must be from 0 to %g", ErrInvalid, request.EnergyKWh, float64(model.MaxSessionEnergyKWh))
	}
	s.Request = request
	if s.Mode == store.ModeBoost {
		s.Mode = store.ModeSmart
	}
	return nil
}

// Quote says what a request would lead to, without making it.
func (c *Controller) Quote(ctx context.Context, id int64, request store.Request) (Outlook, error) {
	c.mu.Lock()
	s, err := c.running(id)
	if err != nil {
		c.mu.Unlock()
		return Outlook{}, err
	}
	// The question is asked of the real site, with the request in place only while the lock is held.
	h, original := c.horizonAt(c.Now()), s.Session
	err = s.request(request, h.now)
	q, trial := c.ask(&h), *s
	s.Session = original
	c.mu.Unlock()
	if err != nil {
		return Outlook{}, err
	}
	i := slices.Index(q.sessions, s)
	if i < 0 {
		return Outlook{}, fmt.Errorf("%w, or takes no limits, so nothing can be promised", ErrOffline)
	}
	decider, err := c.newScheduler(q.config)
	if err != nil {
		return Outlook{}, err
	}
	q.isFirst = true
	decision, err := c.consult(ctx, decider, q)
	if err != nil {
		return Outlook{}, err
	}
	trial.outlook, trial.reason = scaled(decider.Outlook(i), q.shares[i]), decision.Settings[i].Reason
	c.mu.Lock()
	defer c.mu.Unlock()
	return trial.describeOutlook(c.slotEdges(h.now), c.entitlements(h.now)), nil
}

// SetMode boosts or pauses a session, or returns it to the plan.
func (c *Controller) SetMode(ctx context.Context, id int64, mode store.Mode) error {
	if mode != store.ModeSmart && mode != store.ModeBoost && mode != store.ModePaused {
		return fmt.Errorf("%w: the mode is %q; it must be smart, boost or paused", ErrInvalid, mode)
	}
	return c.actOnSession(ctx, id, func(s *session) error {
		if s.Mode == store.ModeDenied {
			return fmt.Errorf("%w: the session has no tag that may charge here", ErrInvalid)
		}
		s.Mode = mode
		return nil
	})
}

// Claim ties a session to the first driver who asks. The same claim may be made again.
func (c *Controller) Claim(ctx context.Context, id int64, claim string) error {
	if claim == "" {
		return fmt.Errorf("%w: the claim is empty", ErrInvalid)
	}
	return c.actOnSession(ctx, id, func(s *session) error {
		if s.Claim != "" && subtle.ConstantTimeCompare([]byte(s.Claim), []byte(claim)) != 1 {
			return ErrClaimed
		}
		s.Claim = claim
		return nil
	})
}

// ReleaseClaim lets another driver claim a session.
func (c *Controller) ReleaseClaim(ctx context.Context, id int64) error {
	return c.actOnSession(ctx, id, func(s *session) error {
		s.Claim = ""
		return nil
	})
}

// SetLimit replaces the temporary limit. A zero From is now.
func (c *Controller) SetLimit(ctx context.Context, limit TemporaryLimit) error {
	now := c.Now()
	limit.From = model.Later(limit.From, now)
	switch {
	case !(limit.KW >= 0) || math.IsInf(limit.KW, 1):
		return fmt.Errorf("%w: the limit is %g kW; it must be 0 or more", ErrInvalid, limit.KW)
	case !limit.Until.After(limit.From):
		return fmt.Errorf("%w: the limit must end in the future, and after it starts", ErrInvalid)
	case limit.Until.Sub(now) > model.MaxStay:
		return fmt.Errorf("%w: the limit ends more than a year from now; put it in the site file", ErrInvalid)
	}
	c.log.Info("temporary limit set", "kw", limit.KW, "from", limit.From, "until", limit.Until)
	return c.replaceLimit(ctx, &limit)
}

// ClearLimit ends the temporary limit, if there is one.
func (c *Controller) ClearLimit(ctx context.Context) error {
	c.log.Info("temporary limit cleared")
	return c.replaceLimit(ctx, nil)
}

func (c *Controller) replaceLimit(ctx context.Context, limit *TemporaryLimit) error {
	return c.act(ctx, func() error {
		c.limit = limit
		c.unsaved.addDocument(limitKind, "site", limit)
		return nil
	})
}

// lowestKW is the limit if it holds at any time in the span, and else model.Unlimited. The limit may be nil.
func (l *TemporaryLimit) lowestKW(s span) float64 {
	if l == nil || !l.Until.After(s.from) || !s.to.IsZero() && !l.From.Before(s.to) && l.From.After(s.from) {
		return model.Unlimited()
	}
	return l.KW
}

// RemoteStart asks a charger to begin a transaction. The tag need not be one that the site lists.
func (c *Controller) RemoteStart(ctx context.Context, chargerID string, connector int, tag string) error {
	if len(tag) > maxTagLength {
		return fmt.Errorf("%w: the tag is longer than %d characters", ErrInvalid, maxTagLength)
	}
	if tag == "" {
		tag = operatorTag
	}
	c.mu.Lock()
	ch := c.byID[chargerID]
	if ch == nil || connector < 1 || connector > len(ch.outlets) {
		c.mu.Unlock()
		return fmt.Errorf("%w: the site has no charger %q with a connector %d", ErrNotFound, chargerID, connector)
	}
	link := ch.link
	if link != nil {
		ch.remoteTag, ch.remoteTagUntil = tag, c.Now().Add(remoteTagLifetime)
	}
	c.mu.Unlock()
	return order(link, func() error { return link.RemoteStart(ctx, connector, tag) })
}

// RemoteStop asks a charger to end a session's transaction.
func (c *Controller) RemoteStop(ctx context.Context, id int64) error {
	c.mu.Lock()
	s, err := c.running(id)
	if err != nil {
		c.mu.Unlock()
		return err
	}
	link, transaction := s.outlet.charger.link, s.Transaction
	c.mu.Unlock()
	return order(link, func() error { return link.RemoteStop(ctx, transaction) })
}

func order(link ocpp.Charger, call func() error) error {
	if link == nil {
		return ErrOffline
	}
	if err := call(); err != nil {
		return fmt.Errorf("%w: %w", ErrRefused, err)
	}
	return nil
}
