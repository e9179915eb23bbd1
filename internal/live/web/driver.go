package web

import (
	"cmp"
	"context"
	"crypto/hmac"
	"errors"
	"net/http"
	"strconv"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/evenwatt/evenwatt/internal/link/ocpp"
	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/live/web/access"
	"github.com/evenwatt/evenwatt/internal/live/web/pages"
	"github.com/evenwatt/evenwatt/internal/live/web/wire"
	"github.com/evenwatt/evenwatt/internal/model"
)

// standing is what a visitor of a driver's link is to its outlet.
type standing string

const (
	vacant    standing = "vacant"
	unclaimed standing = "unclaimed"
	mine      standing = "mine"
	taken     standing = "taken"
)

// driverView is all that a link shows. Until a visitor has claimed the session, it says only that there is one.
type driverView struct {
	wire.Site
	Charger string `json:"charger"`
	// Connector is left out where the charger has only one.
	Connector   int      `json:"connector,omitempty"`
	InService   bool     `json:"in_service"`
	PricePerKWh float64  `json:"price_per_kwh"`
	Standing    standing `json:"standing"`
	// Visit is sent back with a wish, so that a page left open cannot claim the next driver's vehicle.
	Visit  string       `json:"visit,omitempty"`
	Charge *wire.Charge `json:"charge,omitempty"`
}

type linkPath struct {
	Key string `path:"key"`
}

type wishInput struct {
	Key  string `path:"key"`
	Body struct {
		Visit string `json:"visit"`
		// Request is left out for "charge now".
		Request *newRequest `json:"request,omitempty"`
	}
}

func (h *Handler) addDriverRoutes(api routes) {
	add(api, pageOperation(http.MethodGet, "/d/{key}/view"), h.getDriverView)
	add(api, pageOperation(http.MethodPut, "/d/{key}/wish"), h.putWish)
}

func (h *Handler) driverPage(w http.ResponseWriter, r *http.Request) {
	if h.outletByKey(h.controller.State(), r.PathValue("key")) == nil {
		pages.Page{Name: pages.Driver, Problem: "unknown"}.Write(w, http.StatusNotFound)
		return
	}
	access.GreetDriver(w, r)
	pages.Page{Name: pages.Driver}.Write(w, http.StatusOK)
}

func (h *Handler) linkedOutlet(key string) (*core.State, *core.OutletState, error) {
	state := h.controller.State()
	outlet := h.outletByKey(state, key)
	if outlet == nil {
		return nil, nil, huma.Error404NotFound("this link leads to no charger")
	}
	return state, outlet, nil
}

func (h *Handler) getDriverView(ctx context.Context, in *linkPath) (*answer[*driverView], error) {
	state, outlet, err := h.linkedOutlet(in.Key)
	if err != nil {
		return nil, err
	}
	view := &driverView{
		Site: wire.NewSite(state), Charger: outlet.Charger, PricePerKWh: state.PricePerKWh,
		InService: outlet.Online && outlet.Status != ocpp.Faulted && outlet.Status != ocpp.Unavailable,
		Standing:  h.standing(requestOf(ctx), outlet.Session),
	}
	for i := range state.Outlets {
		if other := &state.Outlets[i]; other != outlet && other.Charger == outlet.Charger {
			view.Connector = outlet.Connector
		}
	}
	if view.Standing == unclaimed || view.Standing == mine {
		view.Visit = h.secret.VisitKey(sessionName(outlet.Session))
	}
	if view.Standing == mine {
		view.Charge = &wire.NewPlannedSession(state, outlet.Session).Charge
	}
	return &answer[*driverView]{view}, nil
}

func (h *Handler) standing(r *http.Request, session *core.SessionState) standing {
	switch {
	case session == nil:
		return vacant
	case session.Claim == "":
		return unclaimed
	case hmac.Equal([]byte(session.Claim), []byte(h.secret.Claim(r, sessionName(session)))):
		return mine
	}
	return taken
}

func sessionName(session *core.SessionState) string { return strconv.FormatInt(session.ID, 10) }

// putWish claims the session for the browser, unless another has, and then sets its request or boosts it.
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
	if err := h.grant(ctx, session, claim, in.Body.Request); err != nil {
		return nil, err
	}
	return h.getDriverView(ctx, &linkPath{in.Key})
}

// grant claims first, so that of two drivers at once only one is heard, and takes a new claim back if the wish fails.
func (h *Handler) grant(ctx context.Context, session *core.SessionState, claim string, request *newRequest) (err error) {
	if request == nil && session.Mode == model.ModePaused {
		return huma.Error409Conflict("the operator has paused this charger")
	}
	isNew := session.Claim == ""
	if isNew {
		if err := h.controller.Do(ctx, core.Claim{Session: session.ID, Claim: claim}); err != nil {
			return err
		}
	}
	if request == nil {
		err = h.controller.Do(ctx, core.SetMode{Session: session.ID, Mode: model.ModeBoost})
	} else {
		err = h.controller.Do(ctx, core.SetRequest{Session: session.ID, Request: request.from(model.SourceDriver)})
	}
	if isNew && errors.Is(err, core.ErrInvalid) {
		return cmp.Or(h.controller.Do(ctx, core.ReleaseClaim{Session: session.ID}), err)
	}
	return err
}
