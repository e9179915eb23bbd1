package web

import (
	"context"
	"net/http"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/live/store"
	"github.com/evenwatt/evenwatt/internal/live/web/wire"
	"github.com/evenwatt/evenwatt/internal/model"
)

func (h *Handler) addSessionRoutes(api routes) {
	add(api, operation(http.MethodGet, "/sessions", "list-sessions", "Sessions under way and finished, with totals"), h.listSessions)
	add(api, operation(http.MethodGet, "/sessions/{id}", "get-session", "One session, with its schedule"), h.getSession)
	add(api, operation(http.MethodPut, "/sessions/{id}/request", "set-request", "Say when a vehicle leaves and what it needs"), h.setRequest)
	add(api, operation(http.MethodDelete, "/sessions/{id}/request", "clear-request", "Withdraw the request"), h.clearRequest)
	add(api, operation(http.MethodPut, "/sessions/{id}/mode", "set-mode", "Boost, pause, or follow the plan"), h.setMode)
	add(api, operation(http.MethodDelete, "/sessions/{id}/claim", "release-claim", "Let another phone claim the session"), h.releaseClaim)
	add(api, operation(http.MethodPost, "/sessions/{id}/stop", "stop-session", "Ask the charger to end the session"), h.stopSession)

	export := operation(http.MethodGet, "/export", "export-sessions", "Finished sessions as the CSV that simulate reads")
	export.Responses = textResponse("text/csv", "One row for each session, oldest first.")
	add(api, export, h.export)
}

func textResponse(contentType, description string) map[string]*huma.Response {
	content := map[string]*huma.MediaType{contentType: {Schema: &huma.Schema{Type: huma.TypeString}}}
	return map[string]*huma.Response{"200": {Description: description, Content: content}}
}

// Period chooses finished sessions by their start. It is exported only so that its fields can be embedded.
type Period struct {
	From time.Time `query:"from" doc:"Only sessions that started at or after this time."`
	To   time.Time `query:"to" doc:"Only sessions that started before this time."`
}

type sessionsQuery struct {
	Period
	Limit  int `query:"limit" default:"100" minimum:"1" maximum:"1000"`
	Offset int `query:"offset" minimum:"0"`
}

func (h *Handler) listSessions(ctx context.Context, in *sessionsQuery) (*answer[*wire.Sessions], error) {
	records, filter := h.controller.Records(), store.SessionFilter(in.Period)
	finished, err := records.EndedSessions(ctx, filter, in.Limit, in.Offset)
	if err != nil {
		return nil, err
	}
	totals, err := records.Totals(ctx, filter)
	return &answer[*wire.Sessions]{wire.NewSessions(h.controller.State(), finished, totals)}, err
}

func (h *Handler) export(ctx context.Context, in *Period) (*huma.StreamResponse, error) {
	state := h.controller.State()
	now := state.Site.Local(state.Now)
	return &huma.StreamResponse{Body: func(out huma.Context) {
		out.SetHeader("Content-Type", "text/csv; charset=utf-8")
		out.SetHeader("Content-Disposition", `attachment; filename="sessions-`+now.Format(time.DateOnly)+`.csv"`)
		h.abortOn(h.controller.Records().ExportCSV(ctx, out.BodyWriter(), store.SessionFilter(*in), now.Location()))
	}}, nil
}

type sessionPath struct {
	ID int64 `path:"id"`
}

// sessionChange is a body sent to a session.
type sessionChange[Body any] struct {
	ID   int64 `path:"id"`
	Body Body
}

type sessionAnswer = answer[*wire.Session]

func (h *Handler) getSession(ctx context.Context, in *sessionPath) (*sessionAnswer, error) {
	return h.sessionAfter(ctx, in.ID, nil)
}

// sessionAfter answers with the session as a change has left it, or with the change's error.
func (h *Handler) sessionAfter(ctx context.Context, id int64, changeErr error) (*sessionAnswer, error) {
	if changeErr != nil {
		return nil, changeErr
	}
	state := h.controller.State()
	for i := range state.Outlets {
		if active := state.Outlets[i].Session; active != nil && active.ID == id {
			return &sessionAnswer{wire.NewPlannedSession(state, active)}, nil
		}
	}
	record, err := h.controller.Session(ctx, id)
	if err != nil {
		return nil, err
	}
	return &sessionAnswer{wire.NewSession(state.Site, record)}, nil
}

type newRequest struct {
	Departure time.Time `json:"departure"`
	EnergyKWh float64   `json:"energy_kwh" exclusiveMinimum:"0" doc:"Counted from the start of the session."`
}

// Resolve refuses the zero time, which the controller would take for a departure that was not stated.
func (r *newRequest) Resolve(huma.Context) []error {
	if r.Departure.IsZero() {
		return []error{&huma.ErrorDetail{Location: "body.departure", Message: "a departure in the future is needed"}}
	}
	return nil
}

func (r *newRequest) from(source model.RequestSource) model.Request {
	return model.Request{Source: source, Departure: r.Departure, EnergyKWh: r.EnergyKWh}
}

func (h *Handler) setRequest(ctx context.Context, in *sessionChange[newRequest]) (*sessionAnswer, error) {
	return h.sessionAfter(ctx, in.ID, h.controller.Do(ctx, core.SetRequest{Session: in.ID, Request: in.Body.from(model.SourceOperator)}))
}

func (h *Handler) clearRequest(ctx context.Context, in *sessionPath) (*sessionAnswer, error) {
	return h.sessionAfter(ctx, in.ID, h.controller.Do(ctx, core.SetRequest{Session: in.ID, Request: model.Request{}}))
}

type newMode struct {
	Mode model.Mode `json:"mode" enum:"smart,boost,paused" doc:"A boost is as fast as the limits allow, whatever the price."`
}

func (h *Handler) setMode(ctx context.Context, in *sessionChange[newMode]) (*sessionAnswer, error) {
	return h.sessionAfter(ctx, in.ID, h.controller.Do(ctx, core.SetMode{Session: in.ID, Mode: in.Body.Mode}))
}

func (h *Handler) releaseClaim(ctx context.Context, in *sessionPath) (*sessionAnswer, error) {
	return h.sessionAfter(ctx, in.ID, h.controller.Do(ctx, core.ReleaseClaim{Session: in.ID}))
}

func (h *Handler) stopSession(ctx context.Context, in *sessionPath) (*none, error) {
	return nil, h.controller.RemoteStop(ctx, in.ID)
}
