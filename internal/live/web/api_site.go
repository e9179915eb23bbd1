package web

import (
	"context"
	"net/http"
	"time"

	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/live/web/wire"
	"github.com/evenwatt/evenwatt/internal/model"
)

func (h *Handler) addSiteRoutes(api routes) {
	add(api, operation(http.MethodGet, "/state", "get-state", "The site now: load, limits, outlets, sessions and warnings"), h.getState)
	add(api, eventsOperation(), h.getEvents)
	add(api, operation(http.MethodGet, "/timeline", "get-timeline", "Load, limit and price in the past and in the plan"), h.getTimeline)
	add(api, operation(http.MethodPut, "/limit", "set-limit", "Set the temporary limit, replacing the last one"), h.setLimit)
	add(api, operation(http.MethodDelete, "/limit", "clear-limit", "Lift the temporary limit"), h.clearLimit)
	h.addLimitRoutes(api)
	h.addMeterRoutes(api)
	h.addHabitRoutes(api)
	add(api, operation(http.MethodPost, "/chargers/{charger}/start", "start-session", "Ask a charger to start a session"), h.startSession)
	add(api, operation(http.MethodGet, "/links", "get-links", "The address for chargers, and each outlet's link for drivers"), h.getLinks)
}

func (h *Handler) state() *wire.State {
	state := wire.NewState(h.controller.State())
	state.Demo = h.demo != nil
	return state
}

func (h *Handler) getState(context.Context, *none) (*answer[*wire.State], error) {
	return &answer[*wire.State]{h.state()}, nil
}

type timelineQuery struct {
	PastHours int `query:"past_hours" default:"24" minimum:"1" maximum:"744"`
}

func (h *Handler) getTimeline(ctx context.Context, in *timelineQuery) (*answer[*wire.Timeline], error) {
	state := h.controller.State()
	to := state.Now
	if len(state.Plan) > 0 {
		to = state.Plan[0].Start
	}
	from := to.Add(-time.Duration(in.PastHours) * time.Hour).Truncate(model.DemandWindow)
	past, err := h.controller.History(ctx, from, to, model.DemandWindow)
	if last := len(past) - 1; last >= 0 {
		past[last].End = model.Earlier(past[last].End, to)
	}
	return &answer[*wire.Timeline]{wire.NewTimeline(state, past)}, err
}

func (h *Handler) setLimit(ctx context.Context, in *struct{ Body wire.TemporaryLimit }) (*none, error) {
	limit := model.Limit{Source: model.LimitOperator, MaxKW: in.Body.KW, From: in.Body.From, Until: in.Body.Until}
	return nil, h.controller.Do(ctx, core.SetLimit{Limit: limit})
}

func (h *Handler) clearLimit(ctx context.Context, _ *none) (*none, error) {
	return nil, h.controller.Do(ctx, core.ClearLimit{Source: model.LimitOperator})
}

type startInput struct {
	Charger   string `path:"charger"`
	Connector int    `query:"connector" default:"1" minimum:"1"`
	Tag       string `query:"tag" doc:"The card to charge under; one of Evenwatt's own if left out."`
}

func (h *Handler) startSession(ctx context.Context, in *startInput) (*none, error) {
	return nil, h.controller.RemoteStart(ctx, in.Charger, in.Connector, in.Tag)
}
