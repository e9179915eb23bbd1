package web

import (
	"context"
	"net/http"

	"github.com/danielgtaylor/huma/v2"

	"github.com/evenwatt/evenwatt/internal/link/proxy"
	"github.com/evenwatt/evenwatt/internal/live/web/wire"
)

type backendPath struct {
	Charger string `path:"charger"`
}

func (h *Handler) addBackendRoutes(api routes) {
	const messages = "/backends/{charger}/messages"
	add(api, operation(http.MethodGet, "/backends", "get-backends", "Each charger's link to its billing back end"), h.getBackends)
	add(api, operation(http.MethodGet, messages, "get-undelivered", "A charger's messages that its back end has not taken"), h.getUndelivered)
	add(api, operation(http.MethodDelete, messages, "discard-undelivered", "Discard the messages that will never be delivered"), h.discardUndelivered)
	add(api, operation(http.MethodPost, "/backends/{charger}/skip", "skip-message", "Set aside the message on which the back end keeps failing"), h.skipMessage)
}

func (h *Handler) getBackends(context.Context, *none) (*answer[wire.Backends], error) {
	var links []proxy.Link
	if h.proxy != nil {
		links = h.proxy.Links()
	}
	return &answer[wire.Backends]{wire.NewBackends(h.controller.State().Site, links)}, nil
}

var errNoBackend = huma.Error404NotFound(proxy.ErrNoLink.Error())

func (h *Handler) getUndelivered(_ context.Context, in *backendPath) (*answer[wire.Undelivered], error) {
	if h.proxy == nil {
		return nil, errNoBackend
	}
	messages, err := h.proxy.Undelivered(in.Charger)
	if err != nil {
		return nil, errNoBackend
	}
	return &answer[wire.Undelivered]{wire.NewUndelivered(h.controller.State().Site, messages)}, nil
}

func (h *Handler) discardUndelivered(_ context.Context, in *backendPath) (*none, error) {
	if h.proxy == nil || h.proxy.Discard(in.Charger) != nil {
		return nil, errNoBackend
	}
	return &none{}, nil
}

func (h *Handler) skipMessage(_ context.Context, in *backendPath) (*none, error) {
	if h.proxy == nil || h.proxy.Skip(in.Charger) != nil {
		return nil, errNoBackend
	}
	return &none{}, nil
}
