package web

import (
	"context"
	"net/http"

	"github.com/danielgtaylor/huma/v2"
)

type outletName struct {
	Charger   string `json:"charger,omitempty"`
	Connector int    `json:"connector,omitempty"`
}

func (h *Handler) addDemoRoutes(api routes) {
	add(api, pageOperation(http.MethodPost, apiPrefix+"/demo/plug-in"), h.plugIn)
	add(api, pageOperation(http.MethodPost, apiPrefix+"/demo/unplug"), h.unplug)
}

func (h *Handler) plugIn(ctx context.Context, in *struct{ Body outletName }) (*answer[outletName], error) {
	charger, connector, err := h.demo.PlugIn(ctx, in.Body.Charger, in.Body.Connector)
	if err != nil {
		return nil, huma.Error409Conflict(err.Error())
	}
	return &answer[outletName]{outletName{charger, connector}}, nil
}

func (h *Handler) unplug(ctx context.Context, in *struct{ Body outletName }) (*none, error) {
	if err := h.demo.Unplug(ctx, in.Body.Charger, in.Body.Connector); err != nil {
		return nil, huma.Error409Conflict(err.Error())
	}
	return nil, nil
}
