package web

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/evenwatt/evenwatt/internal/link/notify"
)

func (h *Handler) addNotifyRoutes(api routes) {
	add(api, operation(http.MethodGet, "/receivers", "list-receivers", "Who is told of warnings, and whether that works"), h.listReceivers)
	add(api, operation(http.MethodPost, "/receivers/{name}/test", "test-receiver", "Send a receiver one message now"), h.testReceiver)
}

type receivers struct {
	Receivers []receiver `json:"receivers"`
}

type receiver struct {
	Name     string    `json:"name"`
	Channel  string    `json:"channel" doc:"webhook, ntfy or email."`
	Queued   int       `json:"queued" doc:"Events that are still to be sent."`
	LastSent time.Time `json:"last_sent,omitzero" doc:"Since the server started."`
	Problem  string    `json:"problem,omitempty" doc:"Why the last attempt failed."`
}

func (h *Handler) listReceivers(context.Context, *none) (*answer[receivers], error) {
	site, all := h.controller.State().Site, []receiver{}
	for _, status := range h.notifier.Statuses() {
		r := receiver{Name: status.Name, Channel: string(status.Channel), Queued: status.Waiting}
		if !status.SentAt.IsZero() {
			r.LastSent = site.Local(status.SentAt).Truncate(time.Second)
		}
		if status.Err != nil {
			r.Problem = status.Err.Error()
		}
		all = append(all, r)
	}
	return &answer[receivers]{receivers{all}}, nil
}

type receiverPath struct {
	Name string `path:"name"`
}

func (h *Handler) testReceiver(ctx context.Context, in *receiverPath) (*none, error) {
	state := h.controller.State()
	switch err := h.notifier.SendTest(ctx, state.Site.Local(state.Now), state.Site.Name, in.Name); {
	case errors.Is(err, notify.ErrNoReceiver):
		return nil, huma.Error404NotFound(err.Error())
	case err != nil:
		return nil, huma.Error502BadGateway(err.Error())
	}
	return nil, nil
}
