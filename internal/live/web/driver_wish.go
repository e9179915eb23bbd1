package web

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/live/web/access"
	"github.com/evenwatt/evenwatt/internal/model"
)

type wishInput struct {
	Key  string `path:"key"`
	Body wish
}

// wish is what a driver asks. With nothing but Visit, it is "charge now".
type wish struct {
	Visit   string      `json:"visit"`
	Request *newRequest `json:"request,omitempty"`
	// Seen is the view's Version when the driver chose to replace the request that it showed.
	Seen string `json:"seen,omitempty"`
	// Follow only claims the session.
	Follow bool `json:"follow,omitempty"`
	// Stand makes the session's request the card's standing answer, or drops that.
	Stand *bool `json:"stand,omitempty"`
}

// event returns nil for a wish that changes nothing.
func (w *wish) event(session *core.SessionState) (core.Event, error) {
	switch {
	case w.Request != nil:
		return core.SetDriverRequest{SetRequest: core.SetRequest{Session: session.ID, Request: w.Request.from(model.SourceDriver)}, Seen: w.Seen}, nil
	case w.Stand != nil:
		return core.KeepAnswer{Session: session.ID, Keep: *w.Stand}, nil
	case w.Follow:
		return nil, nil
	case session.Mode == model.ModePaused:
		return nil, huma.Error409Conflict("the operator has paused this charger")
	}
	return core.SetMode{Session: session.ID, Mode: model.ModeBoost}, nil
}

// putWish claims the session for the browser, unless another has, and then grants the wish.
func (h *Handler) putWish(ctx context.Context, in *wishInput) (*answer[*driverView], error) {
	_, outlet, err := h.linkedOutlet(in.Key)
	if err != nil {
		return nil, err
	}
	r, session := requestOf(ctx), outlet.Session
	if h.standing(r, session) == taken {
		return nil, core.ErrClaimed
	}
	if session == nil || in.Body.Visit != h.secret.VisitKey(sessionName(session)) {
		return nil, huma.Error409Conflict("that vehicle has left")
	}
	claim := h.secret.Claim(r, sessionName(session))
	if claim == "" {
		return nil, huma.Error400BadRequest("this page needs its cookie to know you again")
	}
	if !h.rates.wishes.Allow(access.Caller(r)+in.Key, time.Now()) {
		return nil, tooBusy("too many changes; wait a moment")
	}
	if err := h.grant(ctx, session, claim, &in.Body); errors.Is(err, core.ErrUnseenRequest) {
		return nil, huma.Error412PreconditionFailed(err.Error())
	} else if err != nil {
		return nil, err
	}
	return h.getDriverView(ctx, &linkPath{in.Key})
}

// grant claims first, so that of two drivers at once only one is heard, and takes a new claim back if the wish fails.
func (h *Handler) grant(ctx context.Context, session *core.SessionState, claim string, w *wish) error {
	event, err := w.event(session)
	isNew := session.Claim == ""
	if err == nil && isNew {
		err = h.controller.Do(ctx, core.Claim{Session: session.ID, Claim: claim})
	}
	if err != nil || event == nil {
		return err
	}
	err = h.controller.Do(ctx, event)
	if isNew && (errors.Is(err, core.ErrInvalid) || errors.Is(err, core.ErrUnseenRequest)) {
		return cmp.Or(h.controller.Do(ctx, core.ReleaseClaim{Session: session.ID}), err)
	}
	return err
}
