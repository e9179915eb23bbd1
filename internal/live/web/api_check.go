package web

import (
	"context"
	"net/http"

	"github.com/evenwatt/evenwatt/internal/live/check"
	"github.com/evenwatt/evenwatt/internal/live/core"
	"github.com/evenwatt/evenwatt/internal/live/web/wire"
)

type checkPath struct {
	Charger string `path:"charger"`
}

type startCheckInput struct {
	Charger   string `path:"charger"`
	Connector int    `query:"connector" default:"1" minimum:"1"`
}

type checkAnswer struct {
	Step int      `json:"step" minimum:"1" doc:"The prompt's step."`
	Amps *float64 `json:"amps,omitempty" doc:"The current on the busiest line."`
	KW   *float64 `json:"kw,omitempty" doc:"The power of a DC charger."`
	GoOn *bool    `json:"go_on,omitempty" doc:"Whether to try the power cycle."`
}

type answerCheckInput struct {
	Charger string `path:"charger"`
	Body    checkAnswer
}

func (h *Handler) addCheckRoutes(api routes) {
	const path = "/chargers/{charger}/check"
	add(api, operation(http.MethodPost, path, "start-check", "Begin the guided check of a charger"), h.startCheck)
	add(api, operation(http.MethodGet, path, "get-check", "The check that is under way, or else the last"), h.getCheck)
	add(api, operation(http.MethodPost, path+"/answer", "answer-check", "Answer the check's prompt"), h.answerCheck)
	add(api, operation(http.MethodDelete, path, "cancel-check", "End the check where it stands"), h.cancelCheck)
}

func (h *Handler) getCheck(_ context.Context, in *checkPath) (*answer[*wire.Check], error) {
	report, prompt, err := h.controller.Check(in.Charger)
	if err != nil {
		return nil, err
	}
	return &answer[*wire.Check]{wire.NewCheck(h.controller.State().Site, in.Charger, report, prompt)}, nil
}

// changeCheck answers with the check as the event has left it.
func (h *Handler) changeCheck(ctx context.Context, charger string, event core.Event) (*answer[*wire.Check], error) {
	if err := h.controller.Do(ctx, event); err != nil {
		return nil, err
	}
	return h.getCheck(ctx, &checkPath{charger})
}

func (h *Handler) startCheck(ctx context.Context, in *startCheckInput) (*answer[*wire.Check], error) {
	return h.changeCheck(ctx, in.Charger, core.StartCheck{Charger: in.Charger, Connector: in.Connector})
}

func (h *Handler) answerCheck(ctx context.Context, in *answerCheckInput) (*answer[*wire.Check], error) {
	reply := check.Answer{Step: in.Body.Step, Amps: in.Body.Amps, KW: in.Body.KW, GoesOn: in.Body.GoOn}
	return h.changeCheck(ctx, in.Charger, core.AnswerCheck{Charger: in.Charger, Answer: reply})
}

func (h *Handler) cancelCheck(ctx context.Context, in *checkPath) (*answer[*wire.Check], error) {
	return h.changeCheck(ctx, in.Charger, core.CancelCheck{Charger: in.Charger})
}
