package web

import (
	"context"
	"encoding/json"
	"net/http"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/live/web/wire"
	"github.com/evenwatt/evenwatt/internal/model"
)

func (h *Handler) addLimitRoutes(api routes) {
	add(api, operation(http.MethodGet, "/limits", "get-limits", "Every limit from outside the site file, in force or to come"), h.getLimits)
	add(api, operation(http.MethodPut, "/limits/{source}/{id}", "set-named-limit", "Set a limit beside the others, or replace the one of this name"), h.setNamedLimit)
	add(api, operation(http.MethodDelete, "/limits/{source}/{id}", "clear-named-limit", "Lift a limit"), h.clearNamedLimit)
	add(api, operation(http.MethodGet, "/section-14a", "get-section-14a", "The §14a signal, and the record of each time that it came"), h.getSection14a)
	add(api, operation(http.MethodPut, "/section-14a", "set-section-14a", "Give the §14a signal"), h.setSection14a)
	add(api, operation(http.MethodDelete, "/section-14a", "clear-section-14a", "End the §14a signal that the API gave"), h.clearSection14a)
}

type limitList struct {
	Limits []wire.OutsideLimit `json:"limits"`
}

func (h *Handler) getLimits(context.Context, *none) (*answer[limitList], error) {
	return &answer[limitList]{limitList{wire.NewOutsideLimits(h.controller.State())}}, nil
}

type limitPath struct {
	Source model.LimitSource `path:"source" doc:"Your own name, such as grid-operator."`
	ID     string            `path:"id"`
}

type limitTerms struct {
	KW           float64   `json:"kw" minimum:"0" maximum:"1000000" doc:"0 means 0."`
	From         time.Time `json:"from,omitzero" doc:"Now, if left out."`
	Until        time.Time `json:"until,omitzero" doc:"Until it is lifted, if left out."`
	Circuit      string    `json:"circuit,omitempty" doc:"The whole site, if left out."`
	ChargersOnly bool      `json:"chargers_only,omitempty" doc:"The building is exempt, and surplus solar power comes on top."`
}

type limitChange struct {
	Source model.LimitSource `path:"source" doc:"Your own name, such as grid-operator."`
	ID     string            `path:"id"`
	Body   limitTerms
}

func (h *Handler) setNamedLimit(ctx context.Context, in *limitChange) (*none, error) {
	if err := model.CheckLimitName(in.Source, in.ID); err != nil {
		return nil, huma.Error422UnprocessableEntity(err.Error())
	}
	terms := in.Body
	return nil, h.controller.Do(ctx, core.SetLimit{Limit: model.Limit{
		Source: in.Source, ID: in.ID, MaxKW: terms.KW, From: terms.From, Until: terms.Until, Circuit: terms.Circuit, ChargersOnly: terms.ChargersOnly,
	}})
}

func (h *Handler) clearNamedLimit(ctx context.Context, in *limitPath) (*none, error) {
	if err := model.CheckLimitName(in.Source, in.ID); err != nil {
		return nil, huma.Error422UnprocessableEntity(err.Error())
	}
	return nil, h.controller.Do(ctx, core.ClearLimit{Source: in.Source, ID: in.ID})
}

func (h *Handler) getSection14a(ctx context.Context, _ *none) (*answer[*wire.Section14a], error) {
	documents, err := h.controller.Records().Documents(ctx, core.DimmingKind)
	if err != nil {
		return nil, err
	}
	records := make([]core.Dimming, len(documents))
	for i, document := range documents {
		if err := json.Unmarshal([]byte(document.JSON), &records[i]); err != nil {
			return nil, err
		}
	}
	return &answer[*wire.Section14a]{wire.NewSection14a(h.controller.State(), records)}, nil
}

type gridSignal struct {
	KW    *float64  `json:"kw,omitempty" minimum:"0" maximum:"1000000" doc:"The power that the grid operator allows. If left out, that of the formula."`
	Until time.Time `json:"until,omitzero" doc:"Until it is ended, if left out."`
}

func (h *Handler) setSection14a(ctx context.Context, in *struct{ Body *gridSignal }) (*none, error) {
	signal := core.Dim{Input: core.ByAPI, IsOn: true}
	if in.Body != nil {
		signal.MaxKW, signal.Until = in.Body.KW, in.Body.Until
	}
	return nil, h.controller.Do(ctx, signal)
}

func (h *Handler) clearSection14a(ctx context.Context, _ *none) (*none, error) {
	return nil, h.controller.Do(ctx, core.Dim{Input: core.ByAPI})
}
