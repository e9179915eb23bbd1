package web

import (
	"context"
	"net/http"
	"reflect"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"
	"golang.org/x/sync/semaphore"

	"github.com/evenwatt/evenwatt/internal/live/web/planner"
)

// maxTurnWait is how long a plan or an import may wait for its turn.
const maxTurnWait = 20 * time.Second

func (h *Handler) addPlanRoute(api routes) {
	op := operation(http.MethodPost, "/plan", "plan", "The best schedule for the sessions in the request; nothing is stored or sent to a charger")
	op.MaxBodyBytes, op.BodyReadTimeout = planner.MaxBodyBytes, readTimeout
	schema := api.OpenAPI().Components.Schemas.Schema(reflect.TypeFor[planner.Answer](), true, "")
	op.Responses = map[string]*huma.Response{"200": {Description: "The plan.", Content: map[string]*huma.MediaType{"application/json": {Schema: schema}}}}
	op.Middlewares = huma.Middlewares{oneAtATime()}
	add(api, op, h.plan)
}

// oneAtATime queues requests before their bodies are read, which bounds the memory that they take from the live site.
func oneAtATime() func(huma.Context, func(huma.Context)) {
	turn := semaphore.NewWeighted(1)
	return func(call huma.Context, next func(huma.Context)) {
		ctx, cancel := context.WithTimeout(call.Context(), maxTurnWait)
		defer cancel()
		if turn.Acquire(ctx, 1) != nil {
			_, w := humago.Unwrap(call)
			writeProblem(w, http.StatusTooManyRequests, "other calls to this route are under way; try again")
			return
		}
		defer turn.Release(1)
		next(call)
	}
}

func (h *Handler) plan(ctx context.Context, in *struct{ Body planner.Request }) (*huma.StreamResponse, error) {
	ctx, cancel := h.untilClosed(ctx)
	defer cancel()
	result, err := planner.Solve(ctx, &in.Body)
	if ctx.Err() != nil {
		return nil, huma.Error503ServiceUnavailable("the server is shutting down")
	}
	if err != nil {
		return nil, huma.Error422UnprocessableEntity(err.Error())
	}
	return &huma.StreamResponse{Body: func(out huma.Context) {
		out.SetHeader("Content-Type", "application/json")
		h.abortOn(result.WriteJSON(out.BodyWriter()))
	}}, nil
}
